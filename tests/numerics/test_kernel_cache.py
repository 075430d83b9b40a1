import logging
import threading

import numba
import pytest

from kc_cli.numerics import jit, kernel_cache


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
    yield package, tmp_path / "user"
    kernel_cache.cache_folder.cache_clear()


def was_compiled():
    """Call a kernel as a new process would."""
    kernel_cache.cache_folder.cache_clear()
    kernel_cache._announce_compiling.cache_clear()
    compiled = jit.kernel(double)
    assert compiled(21) == 42
    return not compiled.stats.cache_hits


def test_only_a_first_use_compiles_and_says_so(roots, caplog):
    assert was_compiled() and "Compiling" in caplog.text
    caplog.clear()
    assert not was_compiled() and not caplog.text


def test_a_read_only_install_caches_elsewhere_and_notices_a_change(roots):
    package, user = roots
    (package / "__pycache__").touch()  # unlike a mode, this stops root too
    assert was_compiled() and not was_compiled()
    assert list(user.rglob("*.nbi"))
    (package / "numerics/helper.py").write_text("two")
    assert was_compiled()


def test_with_nowhere_to_write_it_compiles_each_time(roots, caplog):
    package, user = roots
    (package / "__pycache__").touch()
    user.touch()
    assert was_compiled() and was_compiled()
    assert "KC_CACHE_DIR" in caplog.text


@pytest.mark.parametrize("files, content", [("*.nbi", b""), ("*.nbi", b"\0" * 9), ("*.nbc", b"")])
def test_a_damaged_cache_is_rebuilt(roots, files, content):
    assert was_compiled()
    (damaged,) = roots[0].rglob(files)
    damaged.write_bytes(content)
    assert was_compiled() and not was_compiled()


def test_threads_leave_numbas_setting_alone(roots):
    types, addresses = [numba.int32, numba.int64, numba.float64] * 2, set()
    threads = [
        threading.Thread(target=lambda t=t: addresses.add(jit.address_of(double, t))) for t in types
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert len(addresses) == 3 and numba.config.CACHE_DIR == ""
