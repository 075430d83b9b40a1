"""One run, from its data to its row. This is all that a worker does."""

from collections.abc import Callable
from functools import lru_cache

from kc_cli.algorithms.base import Result, Task
from kc_cli.algorithms.cover.demand import service
from kc_cli.algorithms.cover.solver import require_reach
from kc_cli.algorithms.exact.assignment import assign
from kc_cli.algorithms.exact.traversal import traverse
from kc_cli.datasets.instance import Instance
from kc_cli.errors import InputError
from kc_cli.experiments.cell import DatasetConfig
from kc_cli.experiments.instances import make_instance, sides_in
from kc_cli.experiments.plan import Run, task_of
from kc_cli.experiments.rows import SOLVER, Row
from kc_cli.experiments.user_algorithm import AlgorithmError
from kc_cli.oracles import ORACLES
from kc_cli.oracles.base import Oracle
from kc_cli.progress import without_bars
from kc_cli.selection.sides import Sides
from kc_cli.text import spreadsheet_safe
from kc_cli.theory.greedy import Greedy


@lru_cache(maxsize=64)
def _reference(
    sides: Sides, config: DatasetConfig, k: int, start: tuple[int, ...], radius: float | None
) -> Greedy:
    with without_bars():  # it is part of a run, and the runs have a bar of their own
        found = traverse(make_instance(sides, config), k, start, radius)
    return Greedy(found.centers, found.radii)


def perform(run: Run, sides: Sides, on_start: Callable[[Oracle], None] = lambda _: None) -> Row:
    cell, options = run.cell, run.cell.options
    algorithm = cell.load_algorithm()
    if sides.fingerprint != run.fingerprint:
        raise RuntimeError("the dataset has changed since the sweep began")
    if cell.version != run.version:
        raise RuntimeError(f"this worker has another version of {cell.algorithm.name}")
    instance, own = make_instance(sides, cell.dataset), sides_in(sides, cell.dataset)
    task, greedy = task_of(cell, own), None
    if instance.is_symmetric and task.counts_every_item:
        greedy = _reference(sides, cell.dataset, task.k, task.start, task.radius)
    oracle_seed, algorithm_seed = run.seed().spawn(2)
    oracle = ORACLES[cell.oracle.name].build(
        instance, oracle_seed, options.max_queries, **cell.oracle.params.model_dump()
    )
    on_start(oracle)
    result = algorithm.run(oracle, task, cell.algorithm.params, algorithm_seed)
    require_reach(result)
    if cell.algorithm.name == SOLVER:
        figures = _figures_of_the_solver(instance, task, result)
    elif greedy and result.centers == greedy.centers:
        figures = {"bottleneck": greedy.radii[-1]}
    else:
        figures = {"bottleneck": service(assign(instance, result.centers)[1], task).radius}
    figures["greedy_bottleneck"] = greedy.radii[-1] if greedy else None
    return run.columns() | {
        "m": 1 if oracle.model == "exact" else oracle.handle.m or None,
        "queries": result.queries,
        "centers": " ".join(map(str, own.sites.positions_of(result.centers))),
        "matches_greedy": greedy is not None and result.centers == greedy.centers,
        **{key: float(f"{x:.12g}") if isinstance(x, float) else x for key, x in figures.items()},
        "status": "ok" if result.finished else "budget",
        "certified": result.certified,
        "seconds": round(result.seconds, 6),
    }


def _figures_of_the_solver(instance: Instance, task: Task, result: Result) -> Row:
    """What the centers achieve is worked out again, from the centers alone."""
    served = service(assign(instance, result.centers)[1], task)
    return {
        "bottleneck": served.radius,
        **result.bounds._asdict(),
        "covered": served.covered,
        "mean_distance": served.mean_distance,
    }


def failure(run: Run, cause: BaseException | str) -> Row:
    says_it_all = isinstance(cause, str | AlgorithmError | InputError)
    text = str(cause) if says_it_all else f"{type(cause).__name__}: {cause}"
    return run.columns() | {
        "status": "error",
        "error": spreadsheet_safe(" ".join(text.split())[:300]),
    }
