"""What an algorithm is given, what it returns, and how it is run."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from kc_cli.algorithms.clock import Stopwatch
from kc_cli.errors import InputError
from kc_cli.numerics.rng import new_streams
from kc_cli.oracles.base import Model, Oracle
from kc_cli.settings import Settings

HALTED = -1  # what a stage returns in place of a center when the budget ends it
QUERIES_PER_ARM = 30  # times n k, the default budget of an algorithm that plans to spend one


class Task(NamedTuple):
    k: int  # with a `radius`, the most centers that may be used
    first_center: int = 0
    delta: float = 0.1
    epsilon: float = 0.0
    keep: tuple[int, ...] = ()  # chosen already; they count in k
    radius: float | None = None  # enough, once it is reached
    weights: np.ndarray | None = None  # how much each item counts; by default 1
    outliers: float = 0.0  # the weight that may be left out
    most: bool = False  # k and the radius are both fixed, and the most weight is to be covered
    least_mean: bool = False  # the mean distance is to be least, and not the radius
    capacities: np.ndarray | None = None  # the most weight that each site may serve
    redundancy: int = 1  # how many centers an item needs within the radius

    @property
    def has_side_constraints(self) -> bool:
        return self.capacities is not None or self.redundancy > 1

    @property
    def counts_every_item(self) -> bool:
        """Whether the radius is simply the greatest distance, as greedy takes it to be."""
        return not (self.most or self.outliers) and (self.weights is None or all(self.weights))

    @property
    def start(self) -> tuple[int, ...]:
        """The centers that greedy begins with."""
        return self.keep or (self.first_center,)

    def filled_to(self, count: int) -> list[int]:
        """The start and then the lowest positions, for when there is nothing to go by."""
        return list(dict.fromkeys([*self.start, *range(count)]))[: max(count, len(self.start))]


def planned_budget(oracle: Oracle, task: Task) -> int:
    """What an algorithm that plans its spending has left to spend."""
    default = QUERIES_PER_ARM * oracle.n * task.k
    return oracle.remaining if oracle.stated_budget else min(default, oracle.remaining)


def check_size(n: int, k: int, first_center: int) -> None:
    """Kept for programs written against 0.2. kc checks a task in `problem/task.py`."""
    if k > n:
        raise InputError(f"'k' is {k}, but there are only {n} items")
    if first_center >= n:
        raise InputError(f"'first_center' is {first_center}, but the items are 0 to {n - 1}")


class Radius(NamedTuple):
    """What a run has found out about the covering radius."""

    exact: float | None = None  # of the centers that it returns, as are the next two
    estimate: float | None = None
    at_most: float | None = None  # with probability 1 - delta


class ProvedBounds(NamedTuple):
    """What holds for every choice of centers. `Selection` and the stored rows use these names."""

    radius_lower_bound: float | None = None  # for as many centers as were returned
    centers_lower_bound: int | None = None  # to reach the task's radius
    covered_upper_bound: float | None = None  # for the task of covering the most
    mean_lower_bound: float | None = None  # among the plans that keep the task's radius


class Assignment(NamedTuple):
    """For each item, where its center is in the list of centers, and how far it is."""

    nearest: list[int] | np.ndarray
    distances: list[float] | np.ndarray


class Result(NamedTuple):
    """What an algorithm found. `Algorithm.run` puts it in the user's units and adds the cost."""

    centers: list[int]
    # For each center after the first, bounds on its distance to those before it.
    # Empty if the centers have no order.
    intervals: list[tuple[float, float]]
    finished: bool  # False if the budget or the clock ended the run before it was sure
    radius: Radius = Radius()
    bounds: ProvedBounds = ProvedBounds()
    assignment: Assignment | None = None
    covered: float | None = None  # the weight of the items that are not left out
    mean_distance: float | None = None  # of the items that are not left out, by weight
    certified: bool = False
    queries: int = 0
    seconds: float = 0.0

    def without_proof(self) -> "Result":
        return self._replace(certified=False, bounds=ProvedBounds())


@dataclass(frozen=True)
class Algorithm:
    """A method, and the traits by which other code decides how to use it."""

    solve: Callable[..., Result]  # (oracle, task, params, rng)
    models: tuple[Model, ...]
    params: type[Settings] = Settings
    # Whether, with these params, a run that finishes has a proof: of greedy's centers with
    # probability 1 - delta, or of the optimum.
    proved: Callable[[Any], bool] = lambda params: True
    # Raise it with any change that can alter a row, so that stored rows are not reused.
    version: int = 1
    effort: float = 1.0  # its running time over DS-UCB's or NS-TS's, roughly; for scheduling
    objectives: tuple[str, ...] = ("spread",)  # that it can pursue; by default the first
    # Which it can do of "keep", "radius", "sites", "weights", "outliers", "capacity",
    # "redundancy", and "skip" a lost answer.
    takes: tuple[str, ...] = ()
    # An exact solver has the param `time_limit`, reports each gain to the keyword `watch` of
    # `solve`, and proves bounds.
    is_exact_solver: bool = False
    needs_all_distances: bool = False  # at hand, so it keeps no budget and calls no function
    is_traversal: bool = False  # with no budget to keep, the fastest exact greedy may replace it
    # With no budget to keep, a selection tries this first: (oracle, task, seconds) -> the optimum,
    # or None. A config's run never does, since its queries are those of the algorithm's `version`.
    solve_if_small: Callable[..., Result | None] | None = None
    # For one that fits a model of all the distances, and spends its whole budget: the class that
    # chooses centers from that model, which also serves measurements that were made already.
    new_choice: Callable[..., Any] | None = None
    # For one that samples until it is sure: the field of `Prediction` that foretells its cost.
    cost_model: Literal["tracking", "intervals", "random"] | None = None

    @property
    def fits_model(self) -> bool:
        return self.new_choice is not None

    @property
    def bounds_radius(self) -> bool:
        """Whether it can spend part of its budget on an upper bound of its centers' radius."""
        return "bound" in self.params.model_fields

    def run(
        self, oracle: Oracle, task: Task, params: Settings, seed: np.random.SeedSequence
    ) -> Result:
        """Run on a task in the user's units; `solve` gets it on the oracle's scale."""
        scaled = task._replace(
            epsilon=task.epsilon / oracle.unit,
            radius=None if task.radius is None else (task.radius - oracle.origin) / oracle.unit,
        )
        rng = new_streams(seed)
        with Stopwatch() as stopwatch:
            result = oracle.serve(lambda: self.solve(oracle, scaled, params, rng))
        return self.completed(result, oracle, params, stopwatch.seconds)

    def completed(self, result: Result, oracle: Oracle, params: Settings, seconds: float) -> Result:
        """Convert what `solve` gave to the user's units, and add its cost and its certificate."""

        def in_units(value: Any) -> Any:
            return None if value is None else oracle.origin + value * oracle.unit

        if assignment := result.assignment:
            assignment = assignment._replace(distances=list(map(in_units, assignment.distances)))
        bounds = result.bounds._replace(
            radius_lower_bound=in_units(result.bounds.radius_lower_bound),
            mean_lower_bound=in_units(result.bounds.mean_lower_bound),
        )
        return result._replace(
            intervals=[(in_units(low), in_units(high)) for low, high in result.intervals],
            radius=Radius(*map(in_units, result.radius)),
            bounds=bounds,
            assignment=assignment,
            mean_distance=in_units(result.mean_distance),
            certified=result.finished and self.proved(params) and oracle.is_noise_as_stated(),
            queries=oracle.queries,
            seconds=seconds,
        )
