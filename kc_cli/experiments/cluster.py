"""Runs on a Dask cluster, whose workers need kc installed but share no files with this machine."""

import logging
import time
import uuid
from collections.abc import Collection, Generator, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import replace
from queue import Empty, SimpleQueue
from weakref import WeakSet

import numpy as np
from distributed import (
    Client,
    Future,
    Reschedule,
    Scheduler,
    SchedulerPlugin,
    Worker,
    WorkerPlugin,
    get_worker,
)

from kc_cli.datasets import Dataset
from kc_cli.errors import InputError
from kc_cli.experiments.perform import failure, perform
from kc_cli.experiments.plan import Run
from kc_cli.experiments.rows import Row
from kc_cli.oracles.base import Oracle
from kc_cli.problem.data import ProblemData

log = logging.getLogger("kc")
_CONNECT_SECONDS = 10
_WAIT_SECONDS = 0.5  # Windows delivers Ctrl-C only between waits


class _Datasets(WorkerPlugin):
    """Ships the datasets as a plugin, which Dask gives to every worker, even one that joins later.

    Scattered data would be lost with the only worker that held it.
    """

    def __init__(self, by_fingerprint: Mapping[str, ProblemData]) -> None:
        self.by_fingerprint = by_fingerprint

    def setup(self, worker: Worker) -> None:
        self.running: WeakSet[Oracle] = WeakSet()
        self.ended = False

    def teardown(self, worker: Worker) -> None:
        self.ended = True
        for oracle in list(self.running):
            oracle.halt()

    def watch(self, oracle: Oracle) -> None:
        self.running.add(oracle)
        if self.ended:  # the plugin was torn down while the run's instance was being built
            oracle.halt()


class _CleanUp(SchedulerPlugin):
    """Ends the runs and frees the datasets once kc is gone, even if it was killed."""

    def __init__(self, name: str, client: str) -> None:
        self.name, self.client = name, client

    def remove_client(self, scheduler: Scheduler, client: str) -> None:
        if client == self.client:
            scheduler.remove_plugin(self.name)
            if self.name in scheduler.worker_plugins:
                scheduler.loop.add_callback(scheduler.unregister_worker_plugin, None, self.name)


def _perform(run: Run, plugin_name: str) -> Row:
    plugin = get_worker().plugins[plugin_name]
    row = perform(run, plugin.by_fingerprint[run.fingerprint], plugin.watch)
    if plugin.ended:
        raise Reschedule  # a halted run must not pass for one that met its budget
    return row


def _in_memory(data: ProblemData) -> ProblemData:
    def plain(dataset: Dataset) -> Dataset:
        return replace(dataset, values=np.asarray(dataset.values))  # rather than a mapped file

    sites = None if data.site_points is None else plain(data.site_points)
    return replace(data, dataset=plain(data.dataset), site_points=sites)


def run_on_cluster(
    runs: Sequence[Run], data: Sequence[ProblemData], address: str
) -> Generator[Row, None, None]:
    """Yield each run's row as it finishes. Dask moves the runs of a dead worker to the others."""
    needed = {run.fingerprint for run in runs}
    shipped = {data.fingerprint: _in_memory(data) for data in data if data.fingerprint in needed}
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # it logs what it then raises
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"--scheduler {address}: cannot connect: {error}") from None
    name = f"kc-{uuid.uuid4().hex}"
    with client:
        try:
            # A worker that lacks kc can say so only if it is there when the datasets arrive.
            if not _has_workers(client, address):
                log.info("The scheduler has no workers yet; waiting for one.")
                while not _has_workers(client, address):
                    time.sleep(_WAIT_SECONDS)
            try:
                client.register_plugin(_CleanUp(name, client.id), name=name)
                client.register_plugin(_Datasets(shipped), name=name)
            except Exception as error:  # Dask may pass on an ImportError as a plain Exception
                advice = "install kc there too" if "kc_cli" in str(error) else "cannot use it"
                raise InputError(f"--scheduler {address}: {advice}: {error}") from None
            futures = {
                client.submit(_perform, run, name, key=f"{name}-{run.id}", priority=-rank): run
                for rank, run in enumerate(runs)
            }
            for future in _as_completed(client, futures, address):
                try:
                    row = future.result()
                except Exception as error:
                    row = failure(futures[future], error)
                yield row
        finally:
            with suppress(Exception):  # the scheduler may be gone
                client.sync(client.unregister_worker_plugin, name, callback_timeout=1)


def _as_completed(client: Client, futures: Collection[Future], address: str) -> Iterator[Future]:
    """Yield futures as they finish, polling so that Ctrl-C works. Warn if no worker is left."""
    done: SimpleQueue[Future] = SimpleQueue()
    for future in futures:
        future.add_done_callback(done.put)
    left, had_workers = len(futures), True
    while left:
        try:
            yield done.get(timeout=_WAIT_SECONDS)
            left -= 1
        except Empty:
            has_workers = _has_workers(client, address)
            if had_workers and not has_workers:
                log.warning("No worker is left; waiting for one. One that lacks kc cannot join.")
            had_workers = has_workers


def _has_workers(client: Client, address: str) -> bool:
    try:
        return bool(client.nthreads())
    except (OSError, RuntimeError, AttributeError, CancelledError):  # depends on when it closed
        raise InputError(
            f"--scheduler {address}: the connection was lost; the finished runs are stored"
        ) from None
