"""What `select` and `select_measured` return."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from kc_cli.algorithms.base import Result, Task
from kc_cli.algorithms.exact.assignment import closest_pair_distance
from kc_cli.algorithms.exact.methods import method_for_one_pass
from kc_cli.algorithms.exact.traversal import Coverage, Traversal, traverse
from kc_cli.datasets.instance import Instance
from kc_cli.datasets.reading import Reading
from kc_cli.errors import InputError
from kc_cli.inputs.names import NameIndex
from kc_cli.problem.objectives import ObjectiveName
from kc_cli.problem.resolve import Problem
from kc_cli.problem.scorecard import Basis, Distribution, Load, Scorecard, loads, scorecard
from kc_cli.quick_init import quick_init
from kc_cli.theory.greedy import coverage

log = logging.getLogger("kc")


@dataclass(frozen=True)
class Selection:
    """The centers, and what is known of them. Distances are in the input's units."""

    centers: list[int]
    """Positions among the sites, from 0 and none twice. Kept ones come first; for "spread", the
    order is greedy's."""
    names: list[str]
    intervals: list[tuple[float, float]]
    """For "spread": bounds on each later center's distance to the centers before it."""
    certified: bool
    """For "spread": these are greedy's centers, within epsilon, with probability 1 - delta or
    more. Otherwise the same as `optimal`."""
    finished: bool
    """False if the budget, the time limit or Ctrl-C ended the selection before it was sure."""
    algorithm: str
    queries: int
    query_unit: str
    """What one query is: "distance", "coordinate" or "measurement"."""
    seconds: float
    radius_bound: float | None
    """The radius is at most this; under sampling or noise, with probability 1 - delta or more."""
    replayed: int = 0
    """How many of the queries were answered from the journal."""
    _instance: Instance | None = field(default=None, repr=False, compare=False)
    objective: ObjectiveName = "spread"
    optimal: bool = False
    """It is proved that no k centers have a smaller radius; if a `radius` was asked for and
    reached, that no fewer centers reach it; for "most", that no k centers cover more."""
    radius_lower_bound: float | None = None
    """Proved: no choice of as many centers, the kept ones among them, has a smaller radius."""
    centers_lower_bound: int | None = None
    """Proved: it takes at least this many centers to reach the `radius` that was asked for."""
    radius_estimate: float | None = None
    estimated: bool = False
    """Whether the result rests on estimated distances, of which nothing is proved."""
    failed: int = 0
    """How many of the queries were measurements that failed."""
    unmeasured: list[str] = field(default_factory=list)
    """The items with no measurement at all. The radius leaves them out."""
    noise_seen: float | None = None
    """The standard deviation of repeated answers, if they contradict the stated noise."""
    problem: str = ""
    """In words, the problem that was solved. Whatever is proved, is proved of this one."""
    outliers: list[int] = field(default_factory=list)
    """The positions of the items that are left out. The radius and the mean are of the others."""
    unreachable: list[str] = field(default_factory=list)
    """The names of the outliers that no site at all reaches."""
    covered: float | None = None
    """The weight of the items that are not left out; without weights, their number."""
    covered_upper_bound: float | None = None
    """For "most", proved: no k centers cover more."""
    total_weight: float | None = None
    mean_distance: float | None = None
    """From the items that are not left out to their centers, by weight."""
    radius_from_centers: float | None = None
    """If the distances are means of two directions: the radius for travel from the centers."""
    radius_to_centers: float | None = None
    reading: Reading | None = None
    """How the input was read."""
    unordered: int = 0
    """How many replayed answers are from a journal of format 2, on which no guarantee can rest."""
    group: str | None = None
    """With `by`, the name of the group whose items these centers serve."""
    mean_lower_bound: float | None = None
    """For "mean", proved: no k centers that keep the `radius`, if one was given, have a smaller
    `mean_distance`."""
    _indexes: list[int] = field(default_factory=list, repr=False, compare=False)  # of the centers
    _items: NameIndex | None = field(default=None, repr=False, compare=False)
    _weights: np.ndarray | None = field(default=None, repr=False, compare=False)
    # The item that each center is, if the sites are items.
    _center_items: list[int] | None = field(default=None, repr=False, compare=False)
    _recorded: Distribution | None = field(default=None, repr=False, compare=False)
    _has_only_upper_bounds: bool = field(default=False, repr=False, compare=False)
    _radius: float | None = field(default=None, repr=False, compare=False)
    _coverage: Callable[[], Coverage] | None = field(default=None, repr=False, compare=False)
    _traversal: Traversal | None = field(default=None, repr=False, compare=False)
    _is_constrained: bool = field(default=False, repr=False, compare=False)
    # Under redundancy, each item's second nearest center.
    _second: Coverage | None = field(default=None, repr=False, compare=False)

    @classmethod
    def of(cls, problem: Problem, result: Result, **fields: Any) -> "Selection":
        """Describe an algorithm's result. `fields` add to what that says, or replace it."""
        result = _with_greedys_bound(in_order(problem, result), problem.task)
        if problem.request.only_scores:
            result = result.without_proof()
        radius, sites = result.radius, problem.data.sites
        known: dict[str, Any] = {
            "names": [sites.names[center] for center in result.centers],
            "intervals": result.intervals,
            "certified": result.certified,
            "optimal": result.certified and not problem.objective.is_sequence,
            "finished": result.finished,
            "queries": result.queries,
            "seconds": result.seconds,
            "radius_bound": radius.exact if radius.at_most is None else max(radius.at_most, 0.0),
            "radius_estimate": None if radius.estimate is None else max(radius.estimate, 0.0),
            "_radius": radius.exact,
            **result.bounds._asdict(),
        }
        if result.assignment:
            nearest, distances = map(np.array, result.assignment)
            known["_coverage"] = partial(Coverage, nearest, distances.clip(min=0), [])
        return cls(**_of_the_problem(problem, result.centers) | known | fields)

    @classmethod
    def of_greedy(cls, problem: Problem, greedy: Traversal, **fields: Any) -> "Selection":
        """Describe a traversal. Its long lists take longer than a small one does, so they wait."""
        task, names, count = problem.task, problem.data.sites.names, len(greedy.centers)

        def intervals() -> list[tuple[float, float]]:
            return [(gap, gap) for gap in greedy.gaps]

        was_farthest = count > len(task.start)  # the last center; see `_with_greedys_bound`
        known: dict[str, Any] = {
            "names": lambda: [names[center] for center in greedy.centers],
            # Those of kept centers are read from the data, which the caller may change.
            "intervals": intervals() if len(task.start) > 1 else intervals,
            "radius_bound": greedy.radius(count - 1) + task.epsilon
            if was_farthest
            else greedy.radius(),
        }
        return quick_init(cls)(
            certified=not problem.request.only_scores,
            finished=True,
            queries=greedy.evaluated,
            query_unit="distance",
            _radius=greedy.radius(),
            _coverage=greedy.coverage,
            _traversal=greedy,
            **_of_the_problem(problem, greedy.centers),
            **known,
            **fields,
        )

    def __getstate__(self) -> dict[str, Any]:
        """A traversal cannot be pickled, but it can be made again from the instance."""
        shortcuts = ["_traversal", "_greedy"] if self._instance is not None else []
        shortcuts += ["_coverage"] if shortcuts and not self._is_constrained else []
        state = vars(self) | {key: getattr(self, key) for key in _DEFERRED}
        return {key: value for key, value in state.items() if key not in shortcuts}

    @cached_property
    def radius(self) -> float | None:
        """The greatest distance from an item to its nearest center, if it is known exactly.

        Under a capacity it is to the item's own center, and under a redundancy of N to its N-th
        nearest. Outliers do not count. Where it has to be computed, that is done on first use and
        is not counted in `queries`.
        """
        if self._radius is not None or self._greedy is None:
            return self._radius
        return (self._greedy if self._greedy.centers == self._indexes else self.coverage).radii[-1]

    @cached_property
    def coverage(self) -> Coverage:
        """Each item's nearest center and its distance, and from data the radius at each k.

        Under a capacity it is the center that serves the item. An item that no center reaches, or
        has room for, has -1 and infinity. A row that was dropped, or is of another group, has -1
        and NaN.
        """
        nearest, distances, radii = self._own_coverage
        if not radii and self._instance is not None:
            radii = coverage(self._instance, self._indexes).radii
        if items := self._items:
            nearest = items.by_position(nearest, -1)
            distances = items.by_position(distances, np.nan)
        return Coverage(nearest, distances, radii)

    @cached_property
    def scorecard(self) -> Scorecard | None:
        """What the plan does for all the items, outliers included. Computed on first use.

        It is None for "spread" of a function, whose measurements do not tell each item's center.
        """
        if self._items is None or not self._has_coverage:
            return None
        closest = None
        if self._instance is not None and self._center_items and len(self.centers) > 1:
            closest = closest_pair_distance(self._instance, self._indexes, self._center_items)
        basis: Basis = "upper bounds" if self._has_only_upper_bounds else "exact"
        return replace(
            scorecard(self._own_coverage.distances, self._weights, self._items.names),
            closest_centers=closest,
            basis="estimates" if self.estimated else basis,
            recorded=self._recorded,
        )

    @cached_property
    def loads(self) -> list[Load] | None:
        """What each center serves, outliers included, if there is a `scorecard`."""
        if self._items is None or not self._has_coverage:
            return None
        nearest, distances, _ = self._own_coverage
        return loads(nearest, distances, self._weights, len(self.centers))

    @property
    def _has_coverage(self) -> bool:
        return self._coverage is not None or self._instance is not None

    @cached_property
    def _own_coverage(self) -> Coverage:
        """The coverage by the items' indexes, of which a group has far fewer than its input."""
        if self._coverage:
            nearest, distances, radii = self._coverage()
        elif self._instance is not None:
            nearest, distances, radii = coverage(self._instance, self._indexes)
        else:
            raise InputError("each item's nearest center is not known from these measurements")
        return Coverage(np.where(np.isinf(distances), -1, nearest), distances, radii)

    @property
    def distinct(self) -> int | None:
        """The number of distinct items, if it is less than k. Computed on first use."""
        if self._greedy is None or self._greedy.radius() > 0 or all(self._greedy.gaps):
            return None
        return 1 + sum(gap > 0 for gap in self._greedy.gaps)

    @cached_property
    def _greedy(self) -> Traversal | None:
        if self._traversal or self._instance is None or not self._instance.is_symmetric:
            return self._traversal
        return traverse(
            self._instance, len(self.centers), self._indexes[:1], choose=method_for_one_pass
        )


class _Deferred:
    """A field that may be given as a function, which is then called on the field's first use."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, selection: Selection | None, _: type) -> Any:
        if selection is None:
            return self
        if callable(value := vars(selection)[self._name]):
            value = vars(selection)[self._name] = value()
        return value

    def __set__(self, selection: Selection, value: Any) -> None:
        vars(selection)[self._name] = value


_DEFERRED = ("names", "intervals")
for _name in _DEFERRED:
    setattr(Selection, _name, _Deferred(_name))


def _of_the_problem(problem: Problem, centers: list[int]) -> dict[str, Any]:
    data = problem.data
    return {
        "centers": data.sites.positions_of(centers),
        "algorithm": problem.method.name,
        "objective": problem.objective.name,
        "problem": problem.statement,
        "reading": data.dataset.reading,
        "group": data.group and data.group.name,
        "_indexes": centers,
        "_instance": problem.instance,
        "_items": data.items,
        "_weights": data.weights,
        "_center_items": data.items_at(centers),
    }


def in_order(problem: Problem, result: Result) -> Result:
    """Put the kept centers first, and the others by position unless they form a sequence."""
    if problem.objective.is_sequence:
        return result
    keep = problem.task.keep
    centers = [*keep, *sorted(set(result.centers) - set(keep))]
    if assignment := result.assignment:
        slots = np.array([*map(centers.index, result.centers), -1])  # -1 stands for no center
        assignment = assignment._replace(nearest=slots[assignment.nearest].tolist())
    return result._replace(centers=centers, assignment=assignment)


def _with_greedys_bound(result: Result, task: Task) -> Result:
    """The last center was the farthest item, within epsilon, and adding it brings none farther."""
    was_farthest = result.intervals and len(result.centers) > len(task.start)
    if not (result.certified and was_farthest) or result.radius.at_most is not None:
        return result
    bound = result.intervals[-1][1] + task.epsilon
    return result._replace(radius=result.radius._replace(at_most=bound))


def warn_if_out_of_reach(task: Task, centers: int, radius: float | None) -> None:
    if task.radius is not None and radius is not None and radius > task.radius:
        log.warning(
            "The radius %g was not reached: these %d centers give %.6g.",
            *(task.radius, centers, radius),
        )
