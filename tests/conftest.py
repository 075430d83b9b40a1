import gc
import os
import signal
import subprocess
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import yaml

from kc_cli.algorithms.cover import small
from kc_cli.cli import main
from kc_cli.datasets.named import DatasetMissing, load_named
from kc_cli.experiments import runner
from kc_cli.experiments.instances import load_inputs
from kc_cli.experiments.perform import failure, perform
from kc_cli.solving import from_data
from tests.support import KC, Finished


def pytest_configure():
    """A shell starts a background job with Ctrl-C ignored, and the tests of it would then hang."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_modifyitems(items):
    """Two workers should neither compile the same kernels at once, nor end on a long test."""
    items.sort(key=lambda item: item.path.name not in ("test_traversal.py", "test_faults.py"))


def pytest_collection_finish():
    """Compiling and drawing make many objects, and each collection would walk all our modules."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    """Parallel workers share it, so that the images are decoded once."""
    own = tmp_path_factory.getbasetemp()
    shared = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("KC_CACHE_DIR", str(shared / "cache"))
        if folder := os.environ.get("KC_DATA_DIR"):
            patch.setenv("KC_DATA_DIR", str(Path(folder).resolve()))  # tests change folder
        yield


@pytest.fixture(scope="session", autouse=True)
def _no_wait_for_the_disk():
    """No test cuts the power. Those that kill a process start one of their own, which does wait."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "fsync", os.fstat)  # which still refuses a closed file
        yield


@pytest.fixture(scope="session")
def real(_own_cache):
    """The real datasets by name. Without them the test is skipped."""
    try:
        return {name: load_named(name) for name in ("tiny_imagenet", "zappos")}
    except DatasetMissing:
        pytest.skip("KC_DATA_DIR does not have the real datasets")


@pytest.fixture
def kc(capsys, tmp_path, monkeypatch):
    """Run the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        code = main(list(map(str, arguments)))
        return Finished(code, *capsys.readouterr())

    return run


@pytest.fixture
def start_kc(tmp_path):
    """Start the command as a process of its own, which cannot outlive the test."""
    processes = []

    def start(*arguments, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        command = [*KC, *map(str, arguments)]
        processes.append(
            subprocess.Popen(command, cwd=tmp_path, start_new_session=True, **pipes, **options)
        )
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.wait()


@pytest.fixture
def made(monkeypatch):
    """Make runs in this process, which spares starting workers, and list them."""
    runs_made = []

    def in_process(runs, jobs):
        load_once = cache(load_inputs)
        for run in runs:
            runs_made.append(run)
            try:
                yield perform(run, load_once(run.cell.inputs))
            except Exception as error:
                yield failure(run, error)

    monkeypatch.setattr(runner, "run_locally", in_process)
    return runs_made


@pytest.fixture
def large_solver(monkeypatch):
    """Send even small problems to the compiled solver of `cover`."""
    monkeypatch.setattr(small, "MAX_POINTS", 0)


@pytest.fixture(params=["small", "large"])
def either_solver(request, monkeypatch):
    """Have each solver of `cover` answer the small problems, with no help from the other."""
    if request.param == "large":
        request.getfixturevalue("large_solver")
    else:
        search = from_data.search_by_oracle

        def only_if_hurried(problem):
            assert problem.request.time_limit == 0 or problem.request.only_scores
            return search(problem)

        monkeypatch.setattr(from_data, "search_by_oracle", only_if_hurried)


@pytest.fixture
def no_data(monkeypatch):
    monkeypatch.delenv("KC_DATA_DIR", raising=False)


@pytest.fixture
def config(tmp_path):
    """Write a small config over 30 points, with any keys changed, and return its path."""
    rng = np.random.default_rng(0)
    np.save(tmp_path / "points.npy", rng.random((30, 1)) * rng.random((30, 200)))

    def write(**changes):
        values = {"name": "small", "dataset": {"name": "points", "path": "points.npy"}}
        values |= {"algorithm": {"name": "ds_ucb", "c_alpha": 0.02}, "k": 3, "repetitions": 3}
        path = tmp_path / "small.yaml"
        path.write_text(yaml.safe_dump(values | changes, sort_keys=False))
        return path

    return write
