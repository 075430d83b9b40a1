import errno
import gc
import logging
import os
import re
import subprocess
import sys
import threading
from collections import namedtuple

import numba
import numpy as np
import pytest
from numba.core.codegen import CPUCodegen
from numba.core.compiler import CompileResult

from kc_cli import api
from kc_cli.cli import compile as compile_command
from kc_cli.cli import rehearsals
from kc_cli.numerics import jit, kernel_cache
from tests.support import KC, ROOT
from tests.test_layout import imports


def double(x):
    return 2 * x


@pytest.fixture
def roots(tmp_path, monkeypatch, caplog):
    """A package of one file and a user's cache, neither of which has a kernel yet."""
    (package := tmp_path / "package").joinpath("numerics").mkdir(parents=True)
    (package / "numerics/helper.py").write_text("one")
    monkeypatch.setattr(kernel_cache, "_PACKAGE", package)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setenv("KC_CACHE_DIR", str(tmp_path / "user"))
    caplog.set_level(logging.INFO, "kc")
    forget()
    yield package, tmp_path / "user"
    forget()


def forget():
    kernel_cache._folders.cache_clear()
    kernel_cache._source_digest.cache_clear()
    kernel_cache._said.clear()


def was_compiled():
    """Call a kernel as a new process would."""
    forget()
    compiled = jit.kernel(double)
    assert compiled(21) == 42
    return not compiled.stats.cache_hits


def entries(root):
    return sorted(path for path in root.glob("**/kernels-*/**/*") if path.is_file())


def test_only_a_first_use_compiles_and_says_so(roots, caplog):
    assert was_compiled() and "Compiling" in caplog.text
    caplog.clear()
    assert not was_compiled() and not caplog.text


def test_a_read_only_install_caches_elsewhere_and_notices_a_change(roots):
    package, user = roots
    (package / "__pycache__").touch()  # unlike a mode, this stops root too
    assert was_compiled() and not was_compiled()
    assert entries(user)
    (package / "numerics/helper.py").write_text("two")
    assert was_compiled()


def test_a_folder_that_was_filled_and_is_now_read_only_is_still_read(roots, monkeypatch):
    def probe(folder):
        if roots[0] in folder.parents:
            raise PermissionError

    assert was_compiled()
    monkeypatch.setattr(kernel_cache, "probe_folder", probe)
    assert not was_compiled()


def test_a_terminal_sees_how_far_compiling_is(roots, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert was_compiled() and re.search(r"Compiling: \d+ kernels? in", capsys.readouterr().err)
    assert not was_compiled() and not capsys.readouterr().err
    assert gc.isenabled()


def test_a_helper_is_compiled_once_for_all_constants(roots):
    helper = jit.inline(double)
    assert jit.vectorized(lambda x: helper(1) + helper(2) + helper(x))(3) == 12
    assert len(helper.signatures) == 1


def test_after_kc_compile_a_job_compiles_nothing(kc, tmp_path, monkeypatch, start_kc):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "kernels"))
    assert kc("compile", "reading").out.startswith("The compiled code is in")
    filled = entries(tmp_path)
    np.savetxt("wide.csv", np.random.default_rng(0).random((2000, 100)), delimiter=",")
    job = start_kc("inspect", "wide.csv")
    assert "Compiling" not in job.communicate()[1] and job.returncode == 0
    assert filled and entries(tmp_path) == filled
    assert kc("compile", "--metric", "euclid").refused("euclid", "euclidean")


@pytest.mark.parametrize("part", ["cover", "mean", "constrained"])
def test_the_solvers_rehearsals_are_valid_requests(part, monkeypatch):
    def hurried(values, k=None, select=api.select, **options):
        return select(values[:300], k, **options | {"time_limit": 0})

    monkeypatch.setattr(api, "select", hurried)
    rehearsals.Rehearsal(part, rehearsals.Points("euclidean", "float64")).perform()
    assert set(compile_command.PARTS) == set(rehearsals.PARTS)


def test_with_nowhere_to_write_it_compiles_each_time(roots, caplog):
    package, user = roots
    (package / "__pycache__").touch()
    user.touch()
    assert was_compiled() and was_compiled()
    assert "KC_CACHE_DIR" in caplog.text


@pytest.mark.parametrize(
    "owner, name", [(os, "fsync"), (CompileResult, "_reduce"), (CompileResult, "_rebuild")]
)
def test_a_cache_that_fails_says_so_and_promises_nothing(roots, caplog, monkeypatch, owner, name):
    def fail(*_):
        raise OSError(errno.ENOSPC, "the cause")

    monkeypatch.setattr(owner, name, fail)
    assert was_compiled() and was_compiled()
    assert re.search("later runs compile too: .*the cause", caplog.text)
    assert "at once" not in caplog.text


def with_zeros_in_the_machine_code(content):
    start = content.index(b".text") - 200
    return content[:start] + bytes(400) + content[start + 400 :]


@pytest.mark.parametrize(
    "damage", [with_zeros_in_the_machine_code, lambda whole: whole[:-1], lambda whole: b""]
)
def test_a_damaged_entry_is_never_loaded_and_is_compiled_anew(roots, monkeypatch, damage):
    assert was_compiled()
    entry = max(entries(roots[0]), key=lambda path: path.stat().st_size)
    entry.write_bytes(damage(entry.read_bytes()))
    with monkeypatch.context() as patch:
        patch.setattr(CompileResult, "_rebuild", lambda *_: pytest.fail("it was loaded"))
        assert was_compiled()
    assert not was_compiled()


@pytest.mark.parametrize(
    "owner, name, other",
    [
        (CPUCodegen, "magic_tuple", lambda _: ("x86_64", "another", "+features")),
        (sys, "version", "3.0"),
        (numba, "__version__", "0.1"),
        (np, "__version__", "0.1"),
        (numba.config, "BOUNDSCHECK", 1),
    ],
)
def test_another_machine_neither_takes_nor_spoils_an_entry(roots, monkeypatch, owner, name, other):
    assert was_compiled()
    ours = {path: path.read_bytes() for path in entries(roots[0])}
    with monkeypatch.context() as patch:
        patch.setattr(owner, name, other)
        assert was_compiled() and not was_compiled()
    assert all(path.read_bytes() == content for path, content in ours.items())
    assert not was_compiled()
    (theirs,) = set(entries(roots[0])) - set(ours)
    theirs.replace(*ours)
    assert was_compiled()


def first_field(pair):
    return pair.first


def test_closures_and_named_tuples_that_look_alike_have_an_entry_each(roots):
    def times(factor):
        return jit.kernel(lambda x: factor * x)

    assert [times(factor)(1) for factor in (2, 3)] == [2, 3]
    pairs = [namedtuple("Pair", fields)(1, 2) for fields in ("first second", "second first")]
    assert [jit.kernel(first_field)(pair) for pair in pairs] == [1, 2]


def test_a_new_folder_is_in_the_key_and_the_commands_are_not(roots):
    assert was_compiled()
    for folder, is_in_key in ("cli", False), ("new", True):
        (roots[0] / folder).mkdir()
        (roots[0] / folder / "constants.py").write_text("LIMIT = 1")
        assert was_compiled() == is_in_key


def test_the_key_has_each_source_that_can_compile_and_all_that_those_import():
    def module_of(path):
        return ".".join(path.relative_to(ROOT).with_suffix("").parts)

    compiles = re.compile(r"(import|from) (numba|llvmlite)|numerics(\.| import .*)(jit|simd)")
    sources = (ROOT / "kc_cli").rglob("*.py")
    needed = {module_of(path) for path in sources if compiles.search(path.read_text("utf-8"))}
    keyed = set(map(module_of, kernel_cache.compiled_sources()))
    assert "kc_cli.datasets.metrics" in needed and needed <= keyed
    # The package itself names the API for type checkers, and imports none of it.
    used = {name for own, name in imports() if own in keyed and own.split(".")[1][0] != "_"}
    packages = {name.split(".")[1] for name in used}
    assert packages and packages <= {name.split(".")[1] for name in keyed}


def test_an_entrys_path_is_no_longer_than_those_of_the_packages_bytecode(roots):
    """Windows allows 260 characters."""
    assert was_compiled()
    longest = "algorithms/bandit/__pycache__/random_sampling.cpython-312.pyc"
    assert all(len(str(path.relative_to(roots[0]))) < len(longest) for path in entries(roots[0]))


def test_threads_get_one_address_for_a_signature(roots):
    types, addresses = [numba.int32, numba.int64, numba.float64] * 2, set()
    threads = [
        threading.Thread(target=lambda t=t: addresses.add(jit.address_of(double, t))) for t in types
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert len(addresses) == 3


def test_without_the_jit_the_command_and_the_library_say_why(tmp_path):
    np.savetxt(tmp_path / "points.csv", np.random.default_rng(0).random((2000, 2)), delimiter=",")
    options = {"env": os.environ | {"NUMBA_DISABLE_JIT": "1"}, "capture_output": True, "text": True}
    command = subprocess.run([*KC, "select", tmp_path / "points.csv", "-k", "2"], **options)
    assert command.returncode == 2
    assert re.fullmatch(".*read as points.*\nError: NUMBA_DISABLE_JIT is set.*\n", command.stderr)
    program = "import kc_cli; kc_cli.select([[0], [1]] * 1000, 1)"
    library = subprocess.run([sys.executable, "-c", program], **options)
    assert "InputError: NUMBA_DISABLE_JIT is set" in library.stderr.splitlines()[-1]
