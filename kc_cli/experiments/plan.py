"""Cells -> the runs to make, each with its identity. All checks against the data happen here."""

import hashlib
import json
import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from kc_cli.algorithms import ALGORITHMS
from kc_cli.algorithms.bandit.arms import check_arms
from kc_cli.algorithms.base import Task
from kc_cli.datasets.dataset import Positions
from kc_cli.datasets.named import DatasetMissing
from kc_cli.errors import InputError
from kc_cli.experiments.cell import DATA_KEYS, Cell, Inputs, Source
from kc_cli.experiments.config import Config
from kc_cli.experiments.hardness import Hardness, budget_of, is_noisy, problem_of
from kc_cli.experiments.instances import data_in, load_inputs, make_instance
from kc_cli.experiments.rows import SOLVER, Row
from kc_cli.inputs.names import NameIndex
from kc_cli.inputs.weights import weights_file
from kc_cli.oracles import ORACLES
from kc_cli.problem import resolve
from kc_cli.problem.data import ProblemData
from kc_cli.text import spreadsheet_safe

log = logging.getLogger("kc")
_COLUMN_OF = {"weights": "weighted_by"}  # `weights` is a parameter of ns_tands
_MOST_LISTED = 8
_SEEDS_TO_TRY = 2000
_USUAL_PULLS = 100  # of one arm, for DS-UCB on images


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
        return _digest(
            dataset.model_dump(include={"n", "instance_seed", "binarize", "metric"}),
            [
                (part.name, part.params.model_dump(exclude_defaults=True))
                for part in (oracle, algorithm)
            ],
            options.model_dump(
                exclude={"repetitions", "max_queries", *DATA_KEYS}, exclude_defaults=True
            ),
            self.repetition,
        )

    def seed(self) -> np.random.SeedSequence:
        return np.random.SeedSequence(int(self._stream, 16))

    @cached_property
    def id(self) -> str:
        budget = self.cell.options.max_queries
        return f"run-{_digest(self._stream, budget, self.fingerprint, self.version)[:16]}"

    def columns(self) -> Row:
        """The part of the run's row that is known beforehand."""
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


def _as_a_cell(key: str, value: Any) -> Any:
    if isinstance(value, tuple):
        is_short = len(value) <= _MOST_LISTED
        value = " ".join(map(str, value)) if is_short else f"a list of {len(value)}"
    elif key in DATA_KEYS and (key != "weights" or weights_file(value)):
        value = Path(str(value)).name
    return spreadsheet_safe(value) if isinstance(value, str) else value


def task_of(cell: Cell, data: ProblemData) -> Task:
    """`data` are those of the cell's instance."""
    objective = resolve.objective_of(cell.options, cell.algorithm.name, data)
    return resolve.task_on(data, cell.options, objective)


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
        """The cells in groups that share one of the paper's problems, each with its theory."""
        groups: dict[object, list[Cell]] = {}
        for cell in filter(self.is_the_papers, self.cells):
            groups.setdefault(problem_of(cell), []).append(cell)
        for cells in groups.values():
            yield cells, Hardness(cells[0], self.data_of(cells[0]))

    def rough_sizes(self, runs: Sequence[Run]) -> dict[Cell, float]:
        """For the cells of these runs, a number that grows as the running time does."""
        cells = list(dict.fromkeys(run.cell for run in runs))
        size = {c: _USUAL_PULLS * (c.dataset.n or 0) * (c.options.k or 1) for c in cells}
        noisy = replace(self, cells=list(filter(is_noisy, cells)))
        for group, hardness in noisy.problems() if len(cells) > 1 else ():
            size |= {
                cell: int(min(hardness.prediction.intervals, budget_of(cell))) for cell in group
            }
        effort = {name: algorithm.effort for name, algorithm in ALGORITHMS.items()}
        return {cell: size[cell] * effort.get(cell.algorithm.name, 1) for cell in cells}


def make_plan(config: Config) -> Plan:
    loaded, fallbacks = _load(config)
    try:
        cells, data = [], dict[Inputs, ProblemData]()
        for cell in config.cells:
            cell = cell.with_dataset(
                **dict(fallbacks.get(cell.dataset.source, cell.dataset.source))
            )
            cells.append(_fitted(cell, loaded[cell.inputs]))
            data[cells[-1].inputs] = loaded[cell.inputs]
        if open_cells := [cell for cell in cells if cell.dataset.instance_seed == "affordable"]:
            seed = _affordable_seed(open_cells, data)
            cells = [c.with_dataset(instance_seed=seed) if c in open_cells else c for c in cells]
        for cell in cells:
            if cell.dataset.metric:  # which may not suit the data, or the oracle
                instance = make_instance(data[cell.inputs], cell.dataset)
                if cell.oracle.name == "dimension":
                    instance.require_sampling()
        if config.max_predicted is not None:
            cells = _cheap_enough(Plan(config.name, cells, data), config.max_predicted)
    except InputError as error:
        raise InputError(f"{config.source}: {error}") from None
    return Plan(config.name, cells, data)


def _load(config: Config) -> tuple[dict[Inputs, ProblemData], dict[Source, Source]]:
    """The data, and the stand-in for each dataset that is absent."""
    data: dict[Inputs, ProblemData] = {}
    fallbacks: dict[Source, Source] = {}
    for inputs in dict.fromkeys(cell.inputs for cell in config.cells):
        try:
            data[inputs] = load_inputs(inputs)
        except DatasetMissing as error:
            source = inputs.source
            if source.fallback is None:
                raise
            log.warning("%s\nUsing the generated stand-in %s instead.", error, source.fallback)
            fallbacks[source] = Source(name=source.fallback)
            inputs = inputs._replace(source=fallbacks[source])
            data[inputs] = load_inputs(inputs)
    return data, fallbacks


def _beyond_the_paper(cell: Cell, data: ProblemData) -> list[str]:
    """What the cell's problem has that the paper's lacks, as a message names it."""
    stated = cell.options.beyond_the_paper
    return [
        *(f"'{key}'" for key in stated if key != "objective"),
        *["'dataset.sites_are'"] * data.dataset.one_way,
        *["'dataset.weight_column'"] * (data.weights is not None),
        *["a network"] * (data.dataset.kind == "network"),
    ]


def _fitted(cell: Cell, data: ProblemData) -> Cell:
    """Check a cell against its data, and fill in what the data decides."""
    config, options, dataset = cell.dataset, cell.options, data.dataset
    n = config.n or len(data.items)
    if n > len(data.items):
        name = config.path or config.name
        raise InputError(f"'dataset.n' is {n}, but {name} has only {len(data.items)} items")
    cell = cell.with_dataset(n=n, metric=config.metric or dataset.metric)
    _check_objective(cell)
    if beyond := _beyond_the_paper(cell, data):
        cell = _posed(cell, data, beyond[0])
    else:
        assert options.k
        resolve.task_among(options, NameIndex(Positions(n)))
        if not cell.algorithm.code and "exact" not in ALGORITHMS[cell.algorithm.name].models:
            check_arms(n, options.k)
    if cell.oracle.name == "replay" and dataset.slices is None:
        raise InputError(
            f"the replay oracle needs recordings, and {config.name} has none; "
            "set 'dataset.name' to seattle or planetlab"
        )
    if dataset.kind not in ("points", "images"):
        if cell.oracle.name == "dimension":
            raise InputError(
                f"the dimension oracle needs coordinates, and {config.name} has only distances; "
                "set 'oracle.name' to exact, gaussian or bernoulli"
            )
        if config.metric or config.binarize:
            key = "metric" if config.metric else "binarize"
            raise InputError(f"'dataset.{key}' needs coordinates, and {config.name} has none")
    return cell


def _check_objective(cell: Cell) -> None:
    objective, name = cell.options.objective, cell.algorithm.name
    if objective == "most" and None in (cell.options.k, cell.options.radius):
        raise InputError("'objective' most needs both 'k' and 'radius'")
    if objective and not cell.algorithm.code:
        resolve.fitting_algorithm(name, name, objective, [ORACLES[cell.oracle.name].model], [])


def _posed(cell: Cell, data: ProblemData, cause: str) -> Cell:
    """Check a problem that the paper's algorithms lack. A share of outliers becomes a weight."""
    config, name, oracle = cell.dataset, cell.algorithm.name, cell.oracle.name
    takers = [key for key, entry in ALGORITHMS.items() if "sites" in entry.takes]
    if name not in takers or (name == SOLVER and oracle != "exact"):
        raise InputError(
            f"{cause} needs the algorithm {SOLVER} and the oracle exact, not {name} and {oracle}; "
            "set those, or leave both sections out. Under noise, these take it: "
            + ", ".join(key for key in takers if key != SOLVER)
        )
    is_drawn = config.instance_seed is not None or config.n != len(data.items)
    is_listed = data.item_rows is not None or data.site_rows is not None
    if (is_drawn and is_listed) or config.instance_seed == "affordable":
        raise InputError(f"with {cause}, leave out 'dataset.n' and 'dataset.instance_seed'")
    if config.binarize and data.site_points is not None:
        raise InputError("with 'sites' of their own, leave out 'dataset.binarize'")
    own = data_in(data, config)
    task = task_of(cell, own)
    resolve.fitting_algorithm(
        name, name, "cover", [ORACLES[oracle].model], resolve.needs_of(task, own)
    )
    if oracle != "exact" and (
        data.dataset.kind == "network" or np.isinf(data.dataset.values).any()
    ):
        raise InputError(f"the oracle {oracle} cannot measure a network, or unreachable pairs")
    resolve.unreachable_items(own, make_instance(data, config), task)
    if cell.options.outliers is None:
        return cell
    return cell._replace(options=cell.options.model_copy(update={"outliers": task.outliers}))


def _cheap_enough(plan: Plan, limit: float) -> list[Cell]:
    """The true distances decide, by NS-TS's predicted cost, so no algorithm's luck is favoured."""
    if not all(map(is_noisy, plan.cells)):
        raise InputError("'max_predicted' is for the noisy oracles only")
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
