"""Real processes, really killed."""

import contextlib
import os
import random
import resource
import signal
import socket
import subprocess
import sys
import time
from concurrent import futures

import numpy as np
import psutil
import pytest

from kc_cli import processes
from kc_cli.experiments import local
from tests.support import count_lines, stored_rows, wait_until

KILLS = int(os.environ.get("KC_TEST_KILLS", 3))
INTERRUPTED_WORKER = """
import signal, sys
if "popen_loky" in " ".join(sys.orig_argv):
    signal.raise_signal(signal.SIGINT)
    print("A worker goes on.", file=sys.stderr, flush=True)
"""


@pytest.fixture(scope="module")
def rows_alone():
    return []


@pytest.fixture
def long_sweep(kc, config, made, rows_alone):
    """A config of many short runs, and the rows that it gives when left alone.

    From here on `kc` makes its runs in this process. `start_kc` has real workers.
    """
    path = config(repetitions=100 * max(KILLS, 3), sweep={"k": [3, 6]})
    if not rows_alone:
        assert kc("run", path, "--out", "alone").code == 0
        rows_alone += stored_rows("alone")
    return path, rows_alone


def shortened(rows, repetitions):
    """The option that ends the long sweep early, and the rows that it then gives."""
    kept = [row for row in rows if int(row["repetition"]) < repetitions]
    return f"--set=repetitions={repetitions}", kept


@pytest.fixture
def endless(config, tmp_path):
    """A tie under noise, which keeps a compiled kernel busy for good."""
    np.save(tmp_path / "tie.npy", np.array([[0.0], [1.0], [1.0]]))
    dataset = {"name": "points", "path": "tie.npy"}
    sweep = {"max_queries": [100, 10**15]}
    return config(
        dataset=dataset, oracle="gaussian", algorithm="ns_ts", k=2, repetitions=1, sweep=sweep
    )


def family(process):
    return psutil.Process(process.pid).children(recursive=True)


def kill_workers(process, most=None):
    with contextlib.suppress(psutil.NoSuchProcess):
        workers = [child for child in family(process) if "popen_loky" in " ".join(child.cmdline())]
        for worker in workers[:most]:
            worker.kill()


def are_gone(processes):
    def is_gone(process):
        with contextlib.suppress(psutil.NoSuchProcess):
            return process.status() == psutil.STATUS_ZOMBIE
        return True

    return all(map(is_gone, processes))


def test_a_sweep_killed_again_and_again_ends_with_the_same_rows(start_kc, kc, long_sweep, tmp_path):
    (path, expected), chance, file = long_sweep, random.Random(0), tmp_path / "out/runs.csv"
    kept = []
    for kill in range(KILLS):
        target = count_lines(file) + chance.randint(1, 80)
        process = start_kc("run", path, "--out", "out")
        if kill % 2:
            time.sleep(chance.uniform(0, 1))  # while it plans, or rearranges the folder
        else:
            wait_until(lambda: count_lines(file) >= target)  # noqa: B023
        children = family(process)
        process.kill()
        process.communicate()
        wait_until(lambda: are_gone(children), 10)  # noqa: B023
        kept += stored_rows("out", without=())[:-1]
    assert len(stored_rows("out")) < len(expected)
    assert kc("run", path, "--out", "out").code == 0
    assert stored_rows("out") == expected
    final = {row["run_id"]: row for row in stored_rows("out", without=())}
    assert all(final[row["run_id"]] == row for row in kept)  # `seconds` too, so none was redone


def test_a_dead_worker_costs_no_row(start_kc, long_sweep, tmp_path):
    path, expected = long_sweep
    process = start_kc("run", path, "--out", "out", "--jobs", 2)
    wait_until(lambda: count_lines(tmp_path / "out/runs.csv") > 5)
    kill_workers(process, most=1)
    process.communicate(timeout=120)
    assert process.returncode == 0
    assert stored_rows("out") == expected


def test_a_run_that_kills_its_workers_fails_alone(start_kc, kc, endless, tmp_path):
    process = start_kc("run", endless, "--out", "out", "--jobs", 2)
    wait_until(lambda: count_lines(tmp_path / "out/runs.csv") == 2)
    wait_until(lambda: kill_workers(process) or process.poll() is not None)
    _, errors = process.communicate(timeout=60)
    assert process.returncode == 1
    assert "worker died twice" in errors
    assert [row["status"] for row in stored_rows("out")] == ["budget", "error"]


def test_ctrl_c_stops_a_kernel_and_a_second_command_is_kept_out(start_kc, kc, endless, tmp_path):
    process = start_kc("run", endless, "--out", "out", "--jobs", 2)
    wait_until(lambda: count_lines(tmp_path / "out/runs.csv") == 2)
    assert kc("run", endless, "--out", "out").refused("another kc")
    children = family(process)
    os.killpg(process.pid, signal.SIGINT)
    _, errors = process.communicate(timeout=30)
    assert process.returncode == 130
    assert "Traceback" not in errors
    wait_until(lambda: are_gone(children), 10)
    assert len(stored_rows("out")) == 1


def test_ctrl_c_as_a_worker_is_started_ends_the_command(kc, config, monkeypatch):
    real_submit = processes.ProcessPoolExecutor.submit

    def submit(*arguments):
        signal.raise_signal(signal.SIGINT)
        return real_submit(*arguments)

    monkeypatch.setattr(processes.ProcessPoolExecutor, "submit", submit)
    assert kc("run", config(repetitions=1)).code == 130


def test_a_worker_ignores_ctrl_c_from_its_first_moment(start_kc, config, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(INTERRUPTED_WORKER)
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    process = start_kc("run", config(repetitions=1), env=environment)
    _, errors = process.communicate(timeout=120)
    assert process.returncode == 0 and errors.count("A worker goes on.") == 1


def test_every_wait_for_a_run_is_timed_as_windows_needs_for_ctrl_c(kc, config, monkeypatch):
    timeouts = set()

    def wait(runs, timeout=None, *arguments):
        timeouts.add(timeout)
        return futures.wait(runs, timeout, *arguments)

    monkeypatch.setattr(local, "wait", wait)
    assert kc("run", config(repetitions=1)).code == 0
    assert timeouts and None not in timeouts


def test_a_disk_that_fills_up_gets_a_message_and_loses_nothing(start_kc, kc, long_sweep):
    path, rows = long_sweep
    few, expected = shortened(rows, 30)

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))

    process = start_kc("run", path, "--out", "out", few, preexec_fn=small_disk)
    _, errors = process.communicate(timeout=120)
    assert process.returncode == 2
    assert "runs.csv: cannot write" in errors
    assert "Traceback" not in errors
    assert all(row in expected for row in stored_rows("out"))
    assert kc("run", path, "--out", "out", few).code == 0
    assert stored_rows("out") == expected


def test_a_folder_that_cannot_be_written_gets_a_message(kc, config):
    assert kc("run", config(), "--out", "points.npy/out").refused("points.npy/out", "cannot write")


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    """A client of a scheduler on loopback."""
    from distributed import Client

    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    process = dask(tmp_path_factory.mktemp("scheduler"), "scheduler", "--port", str(port))
    try:
        with Client(f"tcp://127.0.0.1:{port}", timeout=60, set_as_default=False) as client:
            yield client
    finally:
        process.kill()
        process.wait()


def dask(folder, *arguments):
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    command = [sys.executable, "-m", "dask", *arguments, *local]
    return subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)


@pytest.fixture
def start_worker(scheduler, tmp_path):
    """Start a worker in a folder where no config's path resolves."""
    (elsewhere := tmp_path / "elsewhere").mkdir()
    workers = []

    def start(*arguments):
        options = ["--nthreads", "1", "--no-nanny", *arguments]
        workers.append(dask(elsewhere, "worker", scheduler.scheduler.address, *options))
        return workers[-1]

    yield start
    for worker in workers:
        worker.kill()
        worker.wait()
    wait_until(lambda: not scheduler.nthreads())


def test_a_cluster_gives_the_local_rows_though_a_worker_dies(
    start_kc, kc, long_sweep, scheduler, start_worker, tmp_path
):
    (path, rows), address = long_sweep, scheduler.scheduler.address
    workers = [start_worker(), start_worker()]
    scheduler.wait_for_workers(2, timeout=60)
    few, expected = shortened(rows, 10)
    assert kc("run", path.name, "--scheduler", address, "--out", "whole", few).code == 0
    assert stored_rows("whole") == expected
    many, expected = shortened(rows, 100)
    process = start_kc("run", path.name, "--scheduler", address, "--out", "out", many)
    wait_until(lambda: count_lines(tmp_path / "out/runs.csv") > 20)
    workers[0].kill()
    assert count_lines(tmp_path / "out/runs.csv") < len(expected)
    process.communicate(timeout=120)
    assert process.returncode == 0
    assert stored_rows("out") == expected


def test_a_killed_kc_leaves_nothing_on_the_cluster(start_kc, endless, scheduler, start_worker):
    def running():
        return sum(scheduler.run(lambda dask_worker: dask_worker.state.executing_count).values())

    def plugins():
        names = scheduler.run_on_scheduler(
            lambda dask_scheduler: [*dask_scheduler.worker_plugins, *dask_scheduler.plugins]
        )
        return [name for name in names if name.startswith("kc-")]

    start_worker()
    for ending in signal.SIGKILL, signal.SIGTERM:
        address, budget = scheduler.scheduler.address, f"sweep.max_queries=[{10**15}]"
        process = start_kc("run", endless, "--scheduler", address, "--out", "out", "--set", budget)
        wait_until(running)
        assert plugins()
        process.send_signal(ending)
        wait_until(lambda: not running() and not plugins(), 60)


def test_a_worker_that_lacks_kc_is_named_though_it_comes_late(
    start_kc, config, scheduler, start_worker
):
    process = start_kc("run", config(), "--scheduler", scheduler.scheduler.address)
    assert any("no workers yet" in line for line in process.stderr)
    start_worker("--preload", "import sys; sys.modules['kc_cli'] = None")
    assert "install kc there too" in process.communicate(timeout=60)[1]
    assert process.returncode == 2


def test_a_bad_scheduler_address_gets_a_message(kc, config):
    assert kc("run", config(), "--scheduler", "bogus://127.0.0.1:1").refused("cannot connect")
