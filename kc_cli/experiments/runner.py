"""Executing the planned runs that are not stored yet, and storing each as it finishes."""

import logging
import time
from collections.abc import Generator, Mapping, Sequence
from contextlib import ExitStack, closing
from pathlib import Path

from tqdm import tqdm

from kc_cli.errors import InputError
from kc_cli.experiments.local import run_locally, worker_count
from kc_cli.experiments.plan import Plan, Run
from kc_cli.experiments.rows import Row
from kc_cli.experiments.store import open_store
from kc_cli.experiments.workload import Workload
from kc_cli.progress import redraw_seconds
from kc_cli.text import terminal_safe

log = logging.getLogger("kc")
_BAR = "{l_bar}{bar}| {elapsed} so far{postfix}"


def run_plans(
    plans: Mapping[Path, Plan],
    jobs: int | None,
    scheduler: str | None,
    force: bool,
    reuse: Sequence[Path],
) -> dict[Path, list[Row]]:
    """Run the plans, and return each folder's rows in order. A failed run has status `error`.

    The plans share the workers, and a run that is in several is made once.
    """
    name = next(iter(plans.values())).name if len(plans) == 1 else f"{len(plans)} experiments"
    data = {inputs: own for plan in plans.values() for inputs, own in plan.data.items()}
    runs = {run.id: run for plan in plans.values() for run in plan.runs}
    with ExitStack() as stack:
        stores = {
            out: stack.enter_context(open_store(out, plan, force, reuse))
            for out, plan in plans.items()
        }

        def store_everywhere(row: Row) -> None:
            for store in stores.values():
                store.offer(row)

        stored = {key: row for store in stores.values() for key, row in store.rows.items()}
        for row in stored.values():
            store_everywhere(row)
        if stored:
            log.info("%d of %d runs are stored already.", len(stored), len(runs))
        if missing := [run for run in runs.values() if run.id not in stored]:
            rest = Plan(name, list(dict.fromkeys(run.cell for run in missing)), data)
            with closing(_make(missing, rest, jobs, scheduler)) as rows:
                for row in rows:
                    store_everywhere(row)
        return {out: [stores[out].rows[run.id] for run in plans[out].runs] for out in plans}


def _make(
    runs: Sequence[Run], plan: Plan, jobs: int | None, scheduler: str | None
) -> Generator[Row, None, None]:
    """Yield rows as runs finish. The progress bar counts work, since run times vary widely."""
    workload, by_id = Workload(runs, plan.rough_sizes()), {run.id: run for run in runs}
    order, title = workload.schedule(), terminal_safe(plan.name)
    rows = _on_cluster(order, plan, scheduler) if scheduler else run_locally(order, jobs)
    workers, began = 1 if scheduler else worker_count(jobs, len(runs)), time.monotonic()
    # Progress can fall when a cell turns out slow; a negative `miniters` shows that too.
    bar = tqdm(
        None, title, 1.0, bar_format=_BAR, mininterval=redraw_seconds(), miniters=-1, smoothing=0
    )
    with closing(rows), bar:
        for count, row in enumerate(rows, 1):
            yield row
            workload.add(by_id[row["run_id"]], row.get("seconds") or 0)
            left = bar.format_interval(workload.seconds_left(workers, time.monotonic() - began))
            bar.set_postfix_str(f"{left} left, {count:,} of {len(runs):,} runs", refresh=False)
            bar.n = workload.share_done
            bar.update(0)


def _on_cluster(runs: Sequence[Run], plan: Plan, address: str) -> Generator[Row, None, None]:
    try:
        from kc_cli.experiments.cluster import run_on_cluster
    except ModuleNotFoundError:
        raise InputError("--scheduler needs Dask: install kc with the extra [cluster]") from None
    return run_on_cluster(runs, list(plan.data.values()), address)
