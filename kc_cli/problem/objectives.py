"""The objectives. Each is one value, and no other code tests an objective's name.

This module is imported for `kc select --help`, so it must not import Numba.
"""

import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple

if TYPE_CHECKING:
    import numpy as np

    from kc_cli.algorithms.base import Task
    from kc_cli.algorithms.constrained.allocation import Allocation
    from kc_cli.algorithms.cover.demand import Demand, Service

ObjectiveName = Literal["spread", "cover", "most", "mean"]


class Criterion(NamedTuple):
    """A figure that an exact solver optimizes, and the proved bound on it."""

    figure: str  # "centers" for their number, or else a field of `Selection`
    bound: str  # a field of `ProvedBounds`
    label: str
    bound_label: str
    claim: str  # what is proved once the two meet


LEAST_RADIUS = Criterion(
    "radius",
    "radius_lower_bound",
    "covering radius",
    "radius at least",
    "no other choice has a smaller radius",
)
FEWEST_CENTERS = Criterion(
    "centers", "centers_lower_bound", "centers", "centers at least", "no fewer centers will do"
)
MOST_COVERED = Criterion(
    "covered", "covered_upper_bound", "covered", "covered at most", "no other choice covers more"
)
LEAST_MEAN = Criterion(
    "mean_distance",
    "mean_lower_bound",
    "mean distance",
    "mean at least",
    "no other choice has a smaller mean",
)


class Phrases(NamedTuple):
    """The parts from which a problem is put into words."""

    k: str
    pool: str  # from which the centers are chosen
    served: str  # "all", or the items if they are not the sites; with any outliers
    within: str  # the radius, or empty


@dataclass(frozen=True, eq=False)
class Objective:
    """What is best, which options that takes, and which algorithms find it by default."""

    name: ObjectiveName
    question: Callable[[Phrases], str]
    exact_algorithm: str
    constrained_algorithm: str = "constrained"  # under capacities or redundancy
    noisy_algorithm: str | None = None  # None if it cannot work from measurements
    certifying_algorithm: str | None = None  # under noise, where no budget is stated
    queries_per_arm: int = 30  # times n k, the default budget under noise
    point_metric: str = "sqeuclidean"
    criterion: Criterion | None = None  # None for a sequence, which optimizes nothing
    criterion_for_radius: Criterion | None = None  # if a radius makes k a mere cap
    needs: tuple[str, ...] = ()  # options; otherwise k or a radius will do
    refuses: Mapping[str, str] = field(default_factory=dict)  # options, with the reason
    ignores: tuple[str, ...] = ()
    maximizes_coverage: bool = False  # so the radius is given, and any weight may be left out
    serves_all_in_reach: bool = False  # so outliers are only items that no site reaches

    @property
    def is_sequence(self) -> bool:
        """Whether the centers have an order, and are chosen for their own spread."""
        return self.criterion is None

    @property
    def k_is_only_a_cap(self) -> bool:
        """Whether a radius decides the number of centers, so that k is only their limit."""
        return "k" not in self.needs

    def criterion_of(self, has_radius: bool) -> Criterion | None:
        return (has_radius and self.criterion_for_radius) or self.criterion

    def score(self, plan: "Allocation", task: "Task") -> "Service":
        """Judge a plan: who is served, and how well."""
        from kc_cli.algorithms.cover.demand import Demand

        demand = Demand.of(task, len(plan.radii))
        return plan.service(demand, self._reach(demand, plan.radii, task))

    def _reach(self, demand: "Demand", distances: "np.ndarray", task: "Task") -> float:
        """The distance beyond which an item is left out."""
        if self.maximizes_coverage and task.radius is not None:
            return task.radius
        if self.serves_all_in_reach:
            limit = sys.float_info.max if task.radius is None else task.radius
            if demand.left_out(distances, limit) <= demand.allowance:
                demand = demand.without((distances > limit).nonzero()[0])
        return demand.radius(distances)


def _sequence(words: Phrases) -> str:
    question = f"greedy's sequence among {words.pool}"
    return f"{question}, until all are {words.within}" if words.within else question


def _least_radius_or_fewest(words: Phrases) -> str:
    if words.within:
        return f"the fewest of {words.pool} that, {words.within}, serve {words.served}"
    return f"the least radius for {words.k} of {words.pool} to serve {words.served}"


def _most_covered(words: Phrases) -> str:
    question = f"the most that {words.k} of {words.pool} cover {words.within}"
    return question if words.served == "all" else f"{question}, of {words.served}"


def _least_mean(words: Phrases) -> str:
    question = f"the least mean distance for {words.k} of {words.pool} to serve {words.served}"
    return f"{question}, each {words.within}" if words.within else question


SPREAD = Objective(
    "spread",
    _sequence,
    exact_algorithm="lazy",
    noisy_algorithm="ns_spread",
    certifying_algorithm="ns_glr",
    queries_per_arm=1000,  # it stops once it is sure, but noise can never settle a tie
    refuses=dict.fromkeys(
        ("sites", "items", "sites_are", "roads", "outliers", "weights", "capacity", "redundancy"),
        "orders all the items by their distances to each other",
    )
    | {"time_limit": "does no search"},
)
COVER = Objective(
    "cover",
    _least_radius_or_fewest,
    exact_algorithm="cover",
    noisy_algorithm="ns_cover",
    criterion=LEAST_RADIUS,
    criterion_for_radius=FEWEST_CENTERS,
    ignores=("epsilon",),
)
MOST = Objective(
    "most",
    _most_covered,
    exact_algorithm="cover",
    criterion=MOST_COVERED,
    needs=("k", "radius"),
    refuses={"outliers": "finds how little has to be left out"},
    ignores=("epsilon",),
    maximizes_coverage=True,
)
MEAN = Objective(
    "mean",
    _least_mean,
    exact_algorithm="mean",
    noisy_algorithm="ns_mean",
    point_metric="euclidean",
    criterion=LEAST_MEAN,
    needs=("k",),
    refuses={"redundancy": "is of the distance to one center"},
    ignores=("epsilon",),
    serves_all_in_reach=True,
)
OBJECTIVES: dict[str, Objective] = {each.name: each for each in (SPREAD, COVER, MOST, MEAN)}
# In the order of a table's columns.
CRITERIA = (FEWEST_CENTERS, MOST_COVERED, LEAST_RADIUS, LEAST_MEAN)
