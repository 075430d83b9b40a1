"""The theoretical bounds and predicted query counts for a cell's instance."""

import math
from functools import cached_property
from typing import NamedTuple

from kc_cli.experiments.cell import Cell
from kc_cli.experiments.instances import data_in, make_instance
from kc_cli.experiments.rows import Row
from kc_cli.numerics.kl import BOUNDED
from kc_cli.oracles import ORACLES
from kc_cli.oracles.noisy import DEFAULT_BUDGET
from kc_cli.problem.data import ProblemData
from kc_cli.problem.objectives import SPREAD
from kc_cli.problem.task import task_for
from kc_cli.theory import bounds
from kc_cli.theory.greedy import greedy_path
from kc_cli.theory.prediction import Prediction, predict
from kc_cli.theory.triangle import settled_by_triangles


def is_noisy(cell: Cell) -> bool:
    return ORACLES[cell.oracle.name].model in ("gaussian", "bernoulli")


def budget_of(cell: Cell) -> float:
    return cell.options.max_queries or (DEFAULT_BUDGET if is_noisy(cell) else math.inf)


class StageGap(NamedTuple):
    center: int
    distance: float
    gap: float  # to the runner-up
    t_star: float | None


class Hardness:
    """The gaps, bounds and predictions of a problem, shared by cells with equal `problem_of`."""

    def __init__(self, cell: Cell, data: ProblemData) -> None:
        assert cell.options.k, "the theory is of the paper's problem"
        instance = make_instance(data, cell.dataset)
        self._cell, self._unit, self._m = cell, instance.extent, instance.terms
        self._data, self._power = data, instance.power
        own = data_in(data, cell.dataset)
        self._sites, task = own.sites, task_for(cell.options, own, SPREAD, None)
        self._path = greedy_path(instance, cell.options.k, task.first_center)
        self._variance = getattr(cell.oracle.params, "noise_variance", BOUNDED) / self._unit**2

    @cached_property
    def stages(self) -> list[StageGap]:
        stages, unit = list(self._path.stages()), self._unit
        noisy = is_noisy(self._cell)
        t_stars = bounds.t_stars(self._path, self._variance) if noisy else [None] * len(stages)
        centers = self._sites.positions_of([stage.winner for stage in stages])
        return [
            StageGap(center, stage.winner_box.min() * unit, stage.gap * unit, t_star)
            for center, stage, t_star in zip(centers, stages, t_stars, strict=True)
        ]

    @cached_property
    def prediction(self) -> Prediction:
        options = self._cell.options
        return predict(self._path, self._variance, options.delta, options.epsilon / self._unit)

    def figures(self) -> Row:
        """Return the bounds that apply to this oracle, keyed by their column in bounds.csv."""
        delta = self._cell.options.delta
        figures: Row = {"least_gap": min((stage.gap for stage in self.stages), default=None)}
        if is_noisy(self._cell):
            figures["lower_bound"] = bounds.noisy_lower_bound(self._path, self._variance, delta)
            figures["theorem_4"] = sum(stage.t_star or 0.0 for stage in self.stages)
            figures["predicted_ns_tands"] = self.prediction.tracking
            figures["predicted_ns_ts"] = self.prediction.intervals
            figures["predicted_random"] = self.prediction.random
        elif ORACLES[self._cell.oracle.name].model == "dimension":
            binary = self._cell.with_dataset(binarize=True, metric=None)
            figures["theorem_1"] = bounds.theorem_1(Hardness(binary, self._data)._path, delta)
            figures["theorem_2"] = bounds.theorem_2(self._path, delta, self._m)
            first = next(self._path.stages(), None)
            if first and len(first.challengers):
                widest = first.winner_box[0] - first.nearest.min()
                figures["widest_first_gap"] = widest * self._unit
            settled, needed = settled_by_triangles(self._path, self._power)
            figures |= {"triangle_settled": settled, "triangle_needed": needed}
        return {name: value and float(f"{value:.6g}") for name, value in figures.items()}

    def warning(self, cell: Cell) -> str | None:
        """Return a warning if a tie or near-tie will affect this cell's runs, or else None."""
        if not self.stages:
            return None
        p, closest = min(enumerate(self.stages, 1), key=lambda pair: pair[1].gap)
        tie = "a tie" if closest.gap == 0 else f"a near-tie (gap {closest.gap:.2g})"
        if not is_noisy(cell):
            return f"stage {p} has a tie; the lowest index wins it" if closest.gap == 0 else None
        if cell.load_algorithm().cost_model is None:
            return None
        needed = self.prediction.of(cell.algorithm.name)
        if needed <= budget_of(cell):
            return None
        forecast = f"it needs about {needed:.1e} queries"
        cost = "noise cannot settle it" if math.isinf(needed) else forecast
        return (
            f"stage {p} has {tie}: {cost}, so runs will exhaust the budget of "
            f"{budget_of(cell):.1e}; set epsilon, or another instance_seed"
        )


def problem_of(cell: Cell) -> tuple[object, ...]:
    dataset, oracle, _, options = cell
    return dataset, oracle, options.k, options.first_center, options.delta, options.epsilon
