"""Expanding cells into runs, each with its id and seed. All checks against the data happen here."""

import hashlib
import json
import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from kc_cli.algorithms import ALGORITHMS
from kc_cli.algorithms.bandit.arms import check_arms
from kc_cli.datasets.named import DatasetMissing
from kc_cli.errors import InputError
from kc_cli.experiments.cell import DATA_KEYS, FILE_KEYS, Cell, DatasetConfig, Inputs, Origin
from kc_cli.experiments.config import Config
from kc_cli.experiments.hardness import Hardness, budget_of, is_noisy, problem_of
from kc_cli.experiments.instances import data_in, load_inputs, make_instance
from kc_cli.experiments.rows import Row
from kc_cli.inputs.name_lists import is_text_file
from kc_cli.inputs.notices import collecting, emit
from kc_cli.inputs.weights import weights_file
from kc_cli.problem.data import ProblemData
from kc_cli.problem.defaults import CONFIG
from kc_cli.problem.objectives import SPREAD
from kc_cli.problem.request import ProblemOptions, flag_of
from kc_cli.problem.resolve import FromConfig, Problem, objective_of, resolve
from kc_cli.text import spreadsheet_safe

log = logging.getLogger("kc")
_COLUMN_OF = {"weights": "weighted_by"}  # `weights` is a parameter of ns_tands
_MOST_LISTED = 8
_SEEDS_TO_TRY = 2000
_USUAL_PULLS = 100  # typical pulls per arm, as measured for DS-UCB on images


def _digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


@dataclass(frozen=True)
class Run:
    cell: Cell
    repetition: int
    fingerprint: str
    version: int | str  # of the algorithm's behavior

    @cached_property
    def _stream(self) -> str:
        # Defaults are left out, so that a parameter added later changes no stored run. So is the
        # budget, so that a run with a larger one starts as the same run.
        dataset, oracle, algorithm, options = self.cell
        instance = dataset.model_dump(include={"n", "instance_seed", "binarize", "metric"})
        plugins = [
            (part.name, part.params.model_dump(exclude_defaults=True))
            for part in (oracle, algorithm)
        ]
        left_out = {"repetitions", "max_queries", *DATA_KEYS}
        stated = options.model_dump(exclude=left_out, exclude_defaults=True)
        return _digest(instance | _if_standardized(dataset), plugins, stated, self.repetition)

    def seed(self) -> np.random.SeedSequence:
        return np.random.SeedSequence(int(self._stream, 16))

    @cached_property
    def id(self) -> str:
        budget = self.cell.options.max_queries
        return f"run-{_digest(self._stream, budget, self.fingerprint, self.version)[:16]}"

    def columns(self) -> Row:
        """Return the columns of the run's row that are known before it runs."""
        algorithm, options = self.cell.algorithm, self.cell.options
        return {
            **problem_columns(self.cell, self.fingerprint),
            "algorithm": spreadsheet_safe(algorithm.name),
            **algorithm.params.columns(),
            "max_queries": options.max_queries,
            "seed": options.seed,
            "repetition": self.repetition,
            "version": self.version,
            "run_id": self.id,
        }


def problem_columns(cell: Cell, fingerprint: str) -> Row:
    dataset = cell.dataset
    return {
        "dataset": dataset.name,
        "source": spreadsheet_safe(dataset.path.name) if dataset.path else None,
        **dataset.model_dump(include={"split", "n", "instance_seed", "binarize", "metric"}),
        **_if_standardized(dataset),
        "fingerprint": f"data-{fingerprint}",
        "oracle": cell.oracle.name,
        **cell.oracle.params.model_dump(),
        **cell.options.model_dump(include={"k", "delta", "epsilon", "first_center"}),
        **({"sites_are": dataset.sites_are} if dataset.sites_are else {}),
        **{
            _COLUMN_OF.get(key, key): _as_a_cell(key, value)
            for key, value in cell.options.beyond_the_paper.items()
        },
    }


def _if_standardized(dataset: DatasetConfig) -> Row:
    """Return the `standardize` key only if it is set, so that stored run ids do not change."""
    return {"standardize": True} if dataset.standardize else {}


def _as_a_cell(key: str, value: Any) -> Any:
    if isinstance(value, tuple):
        is_short = len(value) <= _MOST_LISTED
        value = " ".join(map(str, value)) if is_short else f"a list of {len(value)}"
    elif key in FILE_KEYS or (key in DATA_KEYS and weights_file(value)):
        value = Path(str(value)).name
    return spreadsheet_safe(value) if isinstance(value, str) else value


@dataclass(frozen=True)
class Plan:
    name: str
    cells: list[Cell]  # with `n`, `instance_seed` and any fallback resolved
    data: dict[Inputs, ProblemData]

    def data_of(self, cell: Cell) -> ProblemData:
        return self.data[cell.inputs]

    def is_the_papers(self, cell: Cell) -> bool:
        return not _beyond_the_paper(cell, self.data_of(cell))

    @cached_property
    def runs(self) -> list[Run]:
        runs: dict[str, Run] = {}
        for cell in self.cells:
            fingerprint = self.data_of(cell).fingerprint
            for repetition in range(cell.options.repetitions):
                run = Run(cell, repetition, fingerprint, cell.version)
                runs.setdefault(run.id, run)
        return list(runs.values())

    def problems(self) -> Iterator[tuple[list[Cell], Hardness]]:
        """Group the cells that solve the paper's problem by `problem_of`, with its `Hardness`."""
        groups: dict[object, list[Cell]] = {}
        for cell in filter(self.is_the_papers, self.cells):
            groups.setdefault(problem_of(cell), []).append(cell)
        for cells in groups.values():
            yield cells, Hardness(cells[0], self.data_of(cells[0]))

    def rough_sizes(self) -> dict[Cell, float]:
        """Estimate the relative running time of each cell."""
        size = {c: _USUAL_PULLS * (c.dataset.n or 0) * (c.options.k or 1) for c in self.cells}
        noisy = replace(self, cells=list(filter(is_noisy, self.cells)))
        for group, hardness in noisy.problems() if len(self.cells) > 1 else ():
            for cell in group:
                size[cell] = int(min(hardness.prediction.intervals, budget_of(cell)))
        effort = {name: algorithm.effort for name, algorithm in ALGORITHMS.items()}
        return {cell: size[cell] * effort.get(cell.algorithm.name, 1) for cell in self.cells}


def make_plan(config: Config) -> Plan:
    loaded, fallbacks = _load(config)
    try:
        cells, data = [], dict[Inputs, ProblemData]()
        with collecting() as notices:
            for cell in config.cells:
                origin = fallbacks.get(cell.dataset.source, cell.dataset.source)
                cell = cell.with_dataset(**dict(origin))
                cells.append(_fitted(cell, loaded[cell.inputs]))
                data[cells[-1].inputs] = loaded[cell.inputs]
        for notice in dict.fromkeys(notices):  # once, however many cells it is about
            emit(notice)
        if open_cells := [cell for cell in cells if cell.dataset.instance_seed == "affordable"]:
            seed = _affordable_seed(open_cells, data)
            cells = [c.with_dataset(instance_seed=seed) if c in open_cells else c for c in cells]
        for cell in cells:
            # Either option may not suit the data or the oracle, so try it before any run.
            if cell.dataset.metric or cell.dataset.standardize:
                instance = make_instance(data[cell.inputs], cell.dataset)
                if cell.oracle.name == "dimension":
                    instance.require_sampling()
        if config.max_predicted is not None:
            cells = _cheap_enough(Plan(config.name, cells, data), config.max_predicted)
    except InputError as error:
        raise InputError(f"{config.source}: {_with_keys(str(error))}") from None
    return Plan(config.name, cells, data)


def _with_keys(message: str) -> str:
    """Reword a message that names flags of `kc select`, since a config has keys instead."""
    for key in ProblemOptions.model_fields:
        message = re.sub(rf"(?<!\S){flag_of(key)}\b", f"'{key}'", message)
    return message


def _load(config: Config) -> tuple[dict[Inputs, ProblemData], dict[Origin, Origin]]:
    """Return the data, and the generated dataset that replaces each one that is absent."""
    data: dict[Inputs, ProblemData] = {}
    fallbacks: dict[Origin, Origin] = {}
    for inputs in dict.fromkeys(cell.inputs for cell in config.cells):
        try:
            data[inputs] = load_inputs(inputs)
        except DatasetMissing as error:
            source = inputs.source
            if source.fallback is None:
                raise
            log.warning("%s\nUsing the generated stand-in %s instead.", error, source.fallback)
            fallbacks[source] = Origin(name=source.fallback)
            inputs = inputs._replace(source=fallbacks[source])
            data[inputs] = load_inputs(inputs)
    return data, fallbacks


def _beyond_the_paper(cell: Cell, data: ProblemData) -> str | None:
    """Name the first feature of the cell's problem that the paper's lacks, or return None."""
    extras = {f"'{key}'": True for key in cell.options.beyond_the_paper if key != "objective"} | {
        "'dataset.sites_are'": data.dataset.one_way,
        "'dataset.weight_column'": data.weights is not None,
        "a network": data.dataset.kind == "network",
    }
    return next((extra for extra, is_there in extras.items() if is_there), None)


def _fitted(cell: Cell, data: ProblemData) -> Cell:
    """Check a cell against its data, and fill in what the data decides."""
    config = cell.dataset
    n = config.n or len(data.items)
    if n > len(data.items):
        name = config.path or config.name
        raise InputError(f"'dataset.n' is {n}, but {name} has only {len(data.items)} items")
    _check_oracle(cell, data)
    cell = cell.with_dataset(n=n, metric=config.metric or _default_metric(cell, data))
    algorithm, options = cell.load_algorithm(), cell.options
    problem = _resolved(cell, data)
    keeps_arms = not cell.algorithm.code and "exact" not in algorithm.models
    if keeps_arms and not _beyond_the_paper(cell, data):
        check_arms(n, problem.task.k)
    # Rows and ids store resolved amounts and positions, not percentages, names or files.
    settled: dict[str, Any] = {}
    if isinstance(options.first_center, str):
        (settled["first_center"],) = problem.data.sites.positions_of([problem.task.first_center])
    if options.outliers is not None:
        settled["outliers"] = problem.task.outliers
    if isinstance(options.keep, str) and is_text_file(options.keep):
        settled["keep"] = tuple(problem.data.sites.positions_of(problem.task.keep))
    return cell._replace(options=options.model_copy(update=settled))


def _default_metric(cell: Cell, data: ProblemData) -> str | None:
    """The metric that the data or the objective calls for, or None for the paper's squared one."""
    if data.roads:
        return None
    metric = objective_of(cell.request, data, CONFIG).point_metric
    can_differ = data.dataset.kind == "points" and cell.oracle.name != "dimension"
    return data.dataset.metric or (metric if can_differ and metric != SPREAD.point_metric else None)


def _resolved(cell: Cell, data: ProblemData) -> Problem:
    config, extra = cell.dataset, _beyond_the_paper(cell, data)
    if not extra and isinstance(cell.options.first_center, int):
        config = config.model_copy(update={"instance_seed": None})  # only the item count matters
    else:
        cause = extra or "such a 'first_center'"
        is_drawn = config.instance_seed is not None or config.n != len(data.items)
        is_listed = data.item_rows is not None or data.site_rows is not None
        is_listed |= isinstance(data.capacities, np.ndarray)
        if (is_drawn and is_listed) or config.instance_seed == "affordable":
            raise InputError(f"with {cause}, leave out 'dataset.n' and 'dataset.instance_seed'")
    if config.binarize and data.site_points is not None:
        raise InputError("with 'sites' of their own, leave out 'dataset.binarize'")
    from_config = FromConfig(cell.load_algorithm(), partial(make_instance, data, config))
    return resolve(cell.request, data_in(data, config), from_config)


def _check_oracle(cell: Cell, data: ProblemData) -> None:
    """Refuse an oracle that cannot measure this data, or that cannot serve this problem."""
    config, dataset, oracle = cell.dataset, data.dataset, cell.oracle.name
    if oracle == "replay" and dataset.slices is None:
        raise InputError(
            f"the replay oracle needs recordings, and {config.name} has none; "
            "set 'dataset.name' to seattle or planetlab"
        )
    if not data.has_coordinates and oracle == "dimension":
        raise InputError(
            f"the dimension oracle needs coordinates, and {config.name} has only distances; "
            "set 'oracle.name' to exact, gaussian or bernoulli"
        )
    for key in ("metric", "binarize", "standardize"):
        if getattr(config, key) and not data.has_coordinates:
            raise InputError(f"'dataset.{key}' needs coordinates, and {config.name} has none")
    if oracle == "exact" or not (extra := _beyond_the_paper(cell, data)):
        return
    if cell.load_algorithm().is_exact_solver:
        raise InputError(
            f"with {extra}, {cell.algorithm.name} needs the oracle exact, not {oracle}"
        )
    if dataset.kind == "network" or np.isinf(dataset.values).any():
        raise InputError(f"the oracle {oracle} cannot measure a network, or unreachable pairs")


def _cheap_enough(plan: Plan, limit: float) -> list[Cell]:
    """Keep the problems within the limit, by NS-TS's predicted cost so that luck plays no part."""
    if not all(map(is_noisy, plan.cells)):
        raise InputError("'max_predicted' is for the noisy oracles only")
    if not all(map(plan.is_the_papers, plan.cells)):
        raise InputError("'max_predicted' is for the paper's problem only; no other has a forecast")
    problems = [(cells, hardness.prediction.intervals) for cells, hardness in plan.problems()]
    kept = [cells for cells, cost in problems if cost <= limit]
    if not kept:
        least = min(cost for _, cost in problems)
        raise InputError(f"'max_predicted' leaves no problem; the cheapest needs {least:.2g}")
    log.info("%d of %d problems are within max_predicted.", len(kept), len(problems))
    return [cell for cells in kept for cell in cells]


def _affordable_seed(cells: Sequence[Cell], data: dict[Inputs, ProblemData]) -> int:
    """The lowest instance seed whose predicted cost fits the budget in every cell."""
    if not all(map(is_noisy, cells)):
        raise InputError("'dataset.instance_seed: affordable' is for the noisy oracles only")
    for seed in range(_SEEDS_TO_TRY):
        plan = Plan("", [cell.with_dataset(instance_seed=seed) for cell in cells], data)
        if all(
            hardness.prediction.of(cell.algorithm.name) <= budget_of(cell)
            for group, hardness in plan.problems()
            for cell in group
        ):
            log.info("Instance seed %d is the lowest whose predicted cost fits the budget.", seed)
            return seed
    raise InputError(f"no instance seed under {_SEEDS_TO_TRY} fits 'max_queries' in every cell")
