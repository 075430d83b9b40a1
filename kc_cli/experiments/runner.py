"""Make the runs of a plan that a folder lacks, and store each as it finishes."""

import logging
from collections.abc import Generator, Sequence
from contextlib import closing
from pathlib import Path

from tqdm import tqdm

from kc_cli.errors import InputError
from kc_cli.experiments.local import run_locally
from kc_cli.experiments.plan import Plan, Run
from kc_cli.experiments.rows import Row
from kc_cli.experiments.store import open_store
from kc_cli.progress import redraw_seconds
from kc_cli.text import terminal_safe

log = logging.getLogger("kc")


def run_plan(
    plan: Plan,
    out: Path,
    jobs: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    reuse: Sequence[Path] = (),
) -> list[Row]:
    """The rows of all the plan's runs, in its order. A failed run has status `error`."""
    with open_store(out, plan, force, reuse) as store:
        missing = plan.longest_first([run for run in plan.runs if run.id not in store.rows])
        if store.rows:
            log.info("%d of %d runs are stored already.", len(store.rows), len(plan.runs))
        if missing:
            rows = (
                _on_cluster(missing, plan, scheduler) if scheduler else run_locally(missing, jobs)
            )
            with closing(rows):
                title, pause = terminal_safe(plan.name), redraw_seconds()
                for row in tqdm(rows, title, len(missing), unit="run", mininterval=pause):
                    store.add(row)
        return [store.rows[run.id] for run in plan.runs]


def _on_cluster(runs: Sequence[Run], plan: Plan, address: str) -> Generator[Row, None, None]:
    try:
        from kc_cli.experiments.cluster import run_on_cluster
    except ModuleNotFoundError:
        raise InputError("--scheduler needs Dask: install kc with the extra [cluster]") from None
    return run_on_cluster(runs, list(plan.data.values()), address)
