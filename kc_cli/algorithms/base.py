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
    """Kept for programs written against 0.2. kc checks a task in `selection/posing.py`."""
    if k > n:
        raise InputError(f"'k' is {k}, but there are only {n} items")
    if first_center >= n:
        raise InputError(f"'first_center' is {first_center}, but the items are 0 to {n - 1}")


class Radius(NamedTuple):
    """What a run has found out about the covering radius."""

    exact: float | None = None  # of the centers that it returns, as are the next two
    estimate: float | None = None
    at_most: float | None = None  # with probability 1 - delta
    least_possible: float | None = None  # proved, for any centers as many as these


class Assignment(NamedTuple):
    """For each item, where its center is in the list of centers, and how far it is estimated."""

    nearest: list[int]
    distances: list[float]


class Outcome(NamedTuple):
    centers: list[int]
    # For each center after the first, bounds on its distance to those before it.
    # Empty if the centers have no order.
    intervals: list[tuple[float, float]]
    finished: bool  # False if the budget or the clock ended the run before it was sure
    radius: Radius = Radius()
    fewest_possible: int | None = None  # proved: no fewer centers reach the task's radius
    assignment: Assignment | None = None
    covered: float | None = None  # the weight of the items that are not left out
    covered_upper_bound: float | None = None  # proved, for the task of covering the most
    mean_distance: float | None = None  # of the items that are not left out, by weight


class Result(NamedTuple):
    """An outcome in the user's units, with its cost."""

    centers: list[int]
    intervals: list[tuple[float, float]]
    finished: bool
    certified: bool
    queries: int
    seconds: float
    radius: Radius = Radius()
    fewest_possible: int | None = None
    assignment: Assignment | None = None
    covered: float | None = None
    covered_upper_bound: float | None = None
    mean_distance: float | None = None


Objective = Literal["spread", "cover", "most"]


@dataclass(frozen=True)
class Algorithm:
    solve: Callable[[Oracle, Task, Any, np.ndarray], Outcome]  # (oracle, task, params, rng)
    models: tuple[Model, ...]
    params: type[Settings] = Settings
    # Whether, with these params, a run that finishes has a proof: of greedy's centers with
    # probability 1 - delta for "spread", and of the optimum for "cover".
    proved: Callable[[Any], bool] = lambda params: True
    # Raise it with any change that can alter a row, so that stored rows are not reused.
    version: int = 1
    effort: float = 1.0  # its running time over DS-UCB's or NS-TS's, roughly; for scheduling
    objective: Objective = "spread"
    # Which it can do of "keep", "radius", "sites", "weights", "outliers", "most", and "skip" a
    # lost answer.
    takes: tuple[str, ...] = ()

    def run(
        self, oracle: Oracle, task: Task, params: Settings, seed: np.random.SeedSequence
    ) -> Result:
        """The task is in the user's units; `solve` gets it on the oracle's scale."""
        scaled = task._replace(
            epsilon=task.epsilon / oracle.unit,
            radius=None if task.radius is None else (task.radius - oracle.origin) / oracle.unit,
        )
        rng = new_streams(seed)
        with Stopwatch() as stopwatch:
            outcome = oracle.serve(lambda: self.solve(oracle, scaled, params, rng))
        return self.result(outcome, oracle, params, stopwatch.seconds)

    def result(self, outcome: Outcome, oracle: Oracle, params: Settings, seconds: float) -> Result:
        def in_units(value: float) -> float:
            return oracle.origin + value * oracle.unit

        mean = outcome.mean_distance
        if assignment := outcome.assignment:
            assignment = assignment._replace(distances=list(map(in_units, assignment.distances)))
        return Result(
            centers=outcome.centers,
            intervals=[(in_units(low), in_units(high)) for low, high in outcome.intervals],
            finished=outcome.finished,
            certified=outcome.finished and self.proved(params) and oracle.is_noise_as_stated(),
            queries=oracle.queries,
            seconds=seconds,
            radius=Radius(
                *(None if value is None else in_units(value) for value in outcome.radius)
            ),
            fewest_possible=outcome.fewest_possible,
            assignment=assignment,
            covered=outcome.covered,
            covered_upper_bound=outcome.covered_upper_bound,
            mean_distance=None if mean is None else in_units(mean),
        )
