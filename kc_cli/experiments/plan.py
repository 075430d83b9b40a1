"""Cells -> the runs to make, each with its identity. All checks against the data happen here."""

import hashlib
import json
import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from kc_cli.algorithms import ALGORITHMS
from kc_cli.algorithms.bandit.arms import check_arms
from kc_cli.algorithms.base import check_size
from kc_cli.datasets import Dataset
from kc_cli.datasets.named import DatasetMissing
from kc_cli.errors import InputError
from kc_cli.experiments.cell import Cell, Source
from kc_cli.experiments.config import Config
from kc_cli.experiments.hardness import Hardness, budget_of, is_noisy, problem_of
from kc_cli.experiments.instances import load_source, make_instance
from kc_cli.experiments.rows import Row
from kc_cli.text import spreadsheet_safe

log = logging.getLogger("kc")
_SEEDS_TO_TRY = 2000
_QUERIES_PER_ARM = 100  # roughly, for DS-UCB on images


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
            options.model_dump(exclude={"repetitions", "max_queries"}, exclude_defaults=True),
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
    }


@dataclass(frozen=True)
class Plan:
    name: str
    cells: list[Cell]  # with `n`, `instance_seed` and any fallback resolved
    datasets: dict[Source, Dataset]

    def dataset_of(self, cell: Cell) -> Dataset:
        return self.datasets[cell.dataset.source]

    @cached_property
    def runs(self) -> list[Run]:
        runs: dict[str, Run] = {}
        for cell in self.cells:
            fingerprint = self.dataset_of(cell).fingerprint
            for repetition in range(cell.options.repetitions):
                run = Run(cell, repetition, fingerprint, cell.version)
                runs.setdefault(run.id, run)
        return list(runs.values())

    def problems(self) -> Iterator[tuple[list[Cell], Hardness]]:
        """The cells in groups that share a problem, each with the theory of that problem."""
        groups: dict[object, list[Cell]] = {}
        for cell in self.cells:
            groups.setdefault(problem_of(cell), []).append(cell)
        for cells in groups.values():
            yield cells, Hardness(cells[0], self.dataset_of(cells[0]))

    def longest_first(self, runs: Sequence[Run]) -> list[Run]:
        """By a rough running time, so that no long run is left to start last."""
        cells = list(dict.fromkeys(run.cell for run in runs))
        size = {cell: _QUERIES_PER_ARM * (cell.dataset.n or 0) * cell.options.k for cell in cells}
        noisy = replace(self, cells=list(filter(is_noisy, cells)))
        for group, hardness in noisy.problems() if len(cells) > 1 else ():
            size |= {
                cell: int(min(hardness.prediction.intervals, budget_of(cell))) for cell in group
            }
        effort = {name: algorithm.effort for name, algorithm in ALGORITHMS.items()}
        return sorted(
            runs, key=lambda run: -size[run.cell] * effort.get(run.cell.algorithm.name, 1)
        )


def make_plan(config: Config) -> Plan:
    datasets: dict[Source, Dataset] = {}
    stand_ins: dict[Source, Source] = {}
    for source in dict.fromkeys(cell.dataset.source for cell in config.cells):
        try:
            datasets[source] = load_source(source)
        except DatasetMissing as error:
            if source.fallback is None:
                raise
            log.warning("%s\nUsing the generated stand-in %s instead.", error, source.fallback)
            stand_ins[source] = Source(name=source.fallback)
            datasets[stand_ins[source]] = load_source(stand_ins[source])
    try:
        cells = []
        for cell in config.cells:
            source = stand_ins.get(cell.dataset.source, cell.dataset.source)
            cells.append(_fitted(cell.with_dataset(**dict(source)), datasets[source]))
        if open_cells := [cell for cell in cells if cell.dataset.instance_seed == "affordable"]:
            seed = _affordable_seed(open_cells, datasets)
            cells = [c.with_dataset(instance_seed=seed) if c in open_cells else c for c in cells]
        for cell in cells:
            if cell.dataset.metric:  # which may not suit the data, or the oracle
                instance = make_instance(datasets[cell.dataset.source], cell.dataset)
                if cell.oracle.name == "dimension":
                    instance.require_sampling()
        if config.max_predicted is not None:
            cells = _cheap_enough(Plan(config.name, cells, datasets), config.max_predicted)
    except InputError as error:
        raise InputError(f"{config.source}: {error}") from None
    return Plan(config.name, cells, datasets)


def _fitted(cell: Cell, dataset: Dataset) -> Cell:
    """Check a cell against its data, and fill in n."""
    config, options = cell.dataset, cell.options
    n = config.n or len(dataset)
    if n > len(dataset):
        name = config.path or config.name
        raise InputError(f"'dataset.n' is {n}, but {name} has only {len(dataset)} items")
    check_size(n, options.k, options.first_center)
    if not cell.algorithm.code and "exact" not in ALGORITHMS[cell.algorithm.name].models:
        check_arms(n, options.k)
    if cell.oracle.name == "replay" and dataset.slices is None:
        raise InputError(
            f"the replay oracle needs recordings, and {config.name} has none; "
            "set 'dataset.name' to seattle or planetlab"
        )
    if dataset.is_matrix:
        if cell.oracle.name == "dimension":
            raise InputError(
                f"the dimension oracle needs coordinates, and {config.name} has only distances; "
                "set 'oracle.name' to exact, gaussian or bernoulli"
            )
        if config.metric or config.binarize:
            key = "metric" if config.metric else "binarize"
            raise InputError(f"'dataset.{key}' needs coordinates, and {config.name} has none")
    return cell.with_dataset(n=n)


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


def _affordable_seed(cells: Sequence[Cell], datasets: dict[Source, Dataset]) -> int:
    """The lowest instance seed whose predicted cost fits the budget in every cell."""
    if not all(map(is_noisy, cells)):
        raise InputError("'dataset.instance_seed: affordable' is for the noisy oracles only")
    for seed in range(_SEEDS_TO_TRY):
        plan = Plan("", [cell.with_dataset(instance_seed=seed) for cell in cells], datasets)
        if all(
            hardness.prediction.of(cell.algorithm.name) <= budget_of(cell)
            for group, hardness in plan.problems()
            for cell in group
        ):
            log.info("Instance seed %d is the lowest whose predicted cost fits the budget.", seed)
            return seed
    raise InputError(f"no instance seed under {_SEEDS_TO_TRY} fits 'max_queries' in every cell")
