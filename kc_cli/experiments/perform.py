"""One run, from its dataset to its row. This is all that a worker does."""

from collections.abc import Callable
from functools import lru_cache

from kc_cli.datasets import Dataset
from kc_cli.experiments.cell import DatasetConfig
from kc_cli.experiments.instances import make_instance
from kc_cli.experiments.plan import Run
from kc_cli.experiments.rows import Row
from kc_cli.experiments.user_algorithm import AlgorithmError
from kc_cli.oracles import ORACLES
from kc_cli.oracles.base import Oracle
from kc_cli.text import spreadsheet_safe
from kc_cli.theory.greedy import Greedy, coverage, exact_greedy


@lru_cache(maxsize=64)
def _reference(dataset: Dataset, config: DatasetConfig, k: int, first_center: int) -> Greedy:
    return exact_greedy(make_instance(dataset, config), k, first_center)


def perform(
    run: Run, dataset: Dataset, on_start: Callable[[Oracle], None] = lambda oracle: None
) -> Row:
    cell, options = run.cell, run.cell.options
    algorithm = cell.load_algorithm()
    if dataset.fingerprint != run.fingerprint:
        raise RuntimeError("the dataset has changed since the sweep began")
    if cell.version != run.version:
        raise RuntimeError(f"this worker has another version of {cell.algorithm.name}")
    instance = make_instance(dataset, cell.dataset)
    greedy = _reference(dataset, cell.dataset, options.k, options.first_center)
    oracle_seed, algorithm_seed = run.seed().spawn(2)
    oracle = ORACLES[cell.oracle.name].build(
        instance, oracle_seed, options.max_queries, **cell.oracle.params.model_dump()
    )
    on_start(oracle)
    result = algorithm.run(oracle, options.task, cell.algorithm.params, algorithm_seed)
    matches = result.centers == greedy.centers
    radii = greedy.radii if matches else coverage(instance, result.centers).radii
    return run.columns() | {
        "m": oracle.port.m or None,
        "queries": result.queries,
        "centers": " ".join(map(str, result.centers)),
        "matches_greedy": matches,
        "bottleneck": float(f"{radii[-1]:.12g}"),
        "greedy_bottleneck": float(f"{greedy.radii[-1]:.12g}"),
        "status": "ok" if result.finished else "budget",
        "certified": result.certified,
        "seconds": round(result.seconds, 6),
    }


def failure(run: Run, cause: BaseException | str) -> Row:
    says_it_all = isinstance(cause, str | AlgorithmError)
    text = str(cause) if says_it_all else f"{type(cause).__name__}: {cause}"
    return run.columns() | {
        "status": "error",
        "error": spreadsheet_safe(" ".join(text.split())[:300]),
    }
