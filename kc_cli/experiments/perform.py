"""Executing one run and making its row. This is all that a worker does."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from kc_cli.algorithms.constrained.allocation import allocation_of
from kc_cli.algorithms.cover.solver import require_reach
from kc_cli.errors import InputError, some_of
from kc_cli.experiments.cell import DatasetConfig
from kc_cli.experiments.instances import data_in, make_instance
from kc_cli.experiments.plan import Run
from kc_cli.experiments.rows import SCORECARD_COLUMNS, Row
from kc_cli.experiments.user_algorithm import AlgorithmError
from kc_cli.oracles import ORACLES
from kc_cli.oracles.base import Oracle
from kc_cli.problem.data import ProblemData
from kc_cli.problem.defaults import CONFIG
from kc_cli.problem.resolve import objective_of
from kc_cli.problem.scorecard import scorecard
from kc_cli.problem.task import task_for
from kc_cli.text import spreadsheet_safe
from kc_cli.theory.greedy import Greedy, exact_greedy

_MAX_NAMED_CENTERS = 12


@lru_cache(maxsize=64)
def _reference(
    data: ProblemData, config: DatasetConfig, k: int, start: tuple[int, ...], radius: float | None
) -> Greedy:
    return exact_greedy(make_instance(data, config), k, start, radius)


def perform(
    run: Run, data: ProblemData, on_start: Callable[[Oracle], None] = lambda _: None
) -> Row:
    cell, options = run.cell, run.cell.options
    algorithm = cell.load_algorithm()
    if data.fingerprint != run.fingerprint:
        raise RuntimeError("the dataset has changed since the sweep began")
    if cell.version != run.version:
        raise RuntimeError(f"this worker has another version of {cell.algorithm.name}")
    instance, own = make_instance(data, cell.dataset), data_in(data, cell.dataset)
    objective = objective_of(cell.request, own, CONFIG)
    task, greedy = task_for(options, own, objective, None), None
    if instance.is_symmetric and task.counts_every_item:
        greedy = _reference(data, cell.dataset, task.k, task.start, task.radius)
    oracle_seed, algorithm_seed = run.seed().spawn(2)
    oracle = ORACLES[cell.oracle.name].build(
        instance, oracle_seed, options.max_queries, **cell.oracle.params.model_dump()
    )
    on_start(oracle)
    result = algorithm.run(oracle, task, cell.algorithm.params, algorithm_seed)
    require_reach(result)
    result = result.without_proof() if options.only_scores else result
    figures: Row
    if greedy and result.centers == greedy.centers and not algorithm.is_exact_solver:
        figures = {"bottleneck": greedy.radii[-1]}
    else:  # score the centers independently of what the algorithm reported
        plan = allocation_of(instance, task, result)
        served = objective.score(plan, task)
        figures = {"bottleneck": served.radius}
        if algorithm.is_exact_solver:
            figures |= result.bounds._asdict()
            figures |= {"covered": served.covered, "mean_distance": served.mean_distance}
        if not objective.is_sequence:
            figures |= _plan_columns(result.centers, plan.distances, own)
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


def _plan_columns(centers: list[int], distances: np.ndarray, data: ProblemData) -> Row:
    card = scorecard(distances, data.weights, data.items.names)
    names = some_of([data.sites.names[center] for center in centers], _MAX_NAMED_CENTERS)
    return {column: getattr(card, field) for column, field in SCORECARD_COLUMNS.items()} | {
        "worst_item": card.worst_item and spreadsheet_safe(card.worst_item),
        "center_names": spreadsheet_safe(names),
    }


def failure(run: Run, cause: BaseException | str) -> Row:
    says_it_all = isinstance(cause, str | AlgorithmError | InputError)
    text = str(cause) if says_it_all else f"{type(cause).__name__}: {cause}"
    return run.columns() | {
        "status": "error",
        "error": spreadsheet_safe(" ".join(text.split())[:300]),
    }
