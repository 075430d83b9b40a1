"""What `select` and `select_measured` return."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from kc_cli.algorithms.base import Result, Task
from kc_cli.algorithms.exact.traversal import Coverage, Traversal, traverse
from kc_cli.datasets.instance import Instance
from kc_cli.datasets.reading import Reading
from kc_cli.errors import InputError
from kc_cli.inputs.names import NameIndex
from kc_cli.problem.request import Objective
from kc_cli.theory.greedy import coverage

_DEFERRED: dict[str, Callable[[Any], list[Any]]] = {
    "names": lambda own: [own._sites.names[index] for index in own._indexes],
    "intervals": lambda own: [(gap, gap) for gap in own._traversal.gaps],
}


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
    objective: Objective = "spread"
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
    _indexes: list[int] = field(default_factory=list, repr=False, compare=False)  # of the centers
    _items: NameIndex | None = field(
        default=None, repr=False, compare=False
    )  # if rows were dropped
    _radius: float | None = field(default=None, repr=False, compare=False)
    _coverage: Callable[[], Coverage] | None = field(default=None, repr=False, compare=False)
    _traversal: Traversal | None = field(default=None, repr=False, compare=False)

    @classmethod
    def of(cls, result: Result, sites: NameIndex, **fields: Any) -> "Selection":
        radius = result.radius
        known: dict[str, Any] = {
            "radius_bound": radius.exact if radius.at_most is None else max(radius.at_most, 0.0),
            "certified": result.certified,
            "optimal": fields["objective"] != "spread" and result.certified,
            **result.bounds._asdict(),
            "radius_estimate": None if radius.estimate is None else max(radius.estimate, 0.0),
            "_radius": radius.exact,
        }
        if result.assignment:
            nearest, distances = map(np.array, result.assignment)
            known["_coverage"] = partial(Coverage, nearest, distances.clip(min=0), [])
        return cls(
            centers=sites.positions_of(result.centers),
            names=[sites.names[center] for center in result.centers],
            _indexes=result.centers,
            intervals=result.intervals,
            finished=result.finished,
            queries=result.queries,
            seconds=result.seconds,
            **known | fields,
        )

    @classmethod
    def of_greedy(cls, greedy: Traversal, sites: NameIndex, **fields: Any) -> "Selection":
        """Without `__init__`, and with the lists of `_DEFERRED` left for their first use.

        Together they would take as long as selecting from a small cloud does.
        """
        selection, indexes = object.__new__(cls), greedy.centers
        vars(selection).update(
            fields,
            centers=indexes.copy() if sites.positions is None else sites.positions_of(indexes),
            certified=True,
            finished=True,
            queries=greedy.evaluated,
            query_unit="distance",
            unmeasured=[],
            outliers=[],
            unreachable=[],
            _indexes=indexes,
            _radius=greedy.radius(),
            _coverage=greedy.coverage,
            _traversal=greedy,
            _sites=sites,
        )
        return selection

    if not TYPE_CHECKING:  # which would then accept any attribute

        def __getattr__(self, key: str) -> Any:
            if key not in _DEFERRED:
                raise AttributeError(f"'Selection' object has no attribute '{key}'")
            return vars(self).setdefault(key, _DEFERRED[key](self))

    def __getstate__(self) -> dict[str, Any]:
        """A traversal cannot be pickled, but it can be made again from the instance."""
        shortcuts = ("_traversal", "_greedy", "_coverage") if self._instance is not None else ()
        state = {key: getattr(self, key) for key in _DEFERRED} | vars(self)
        return {key: value for key, value in state.items() if key not in (*shortcuts, "_sites")}

    @cached_property
    def radius(self) -> float | None:
        """The greatest distance from an item to its nearest center, if it is known exactly.

        Outliers do not count. Where it has to be computed, that is done on first use and is not
        counted in `queries`.
        """
        if self._radius is not None or self._greedy is None:
            return self._radius
        return (self._greedy if self._greedy.centers == self._indexes else self.coverage).radii[-1]

    @cached_property
    def coverage(self) -> Coverage:
        """Each item's nearest center and its distance, and from data the radius at each k.

        An item that no center reaches has -1 and infinity. A row that was dropped, or is of
        another group, has -1 and NaN.
        """
        nearest, distances, radii = self._own_coverage
        if not radii and self._instance is not None:
            radii = coverage(self._instance, self._indexes).radii
        if items := self._items:
            nearest, distances = (
                items.by_position(nearest, -1),
                items.by_position(distances, np.nan),
            )
        return Coverage(nearest, distances, radii)

    @cached_property
    def _own_coverage(self) -> Coverage:
        """By the items' indexes: a group's are far fewer than the positions in its input."""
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
        return traverse(self._instance, len(self.centers), self._indexes[:1])


def in_cover_order(result: Result, task: Task) -> Result:
    """The kept centers, and then the others by position: a cover has no order of its own."""
    centers = [*task.keep, *sorted(set(result.centers) - set(task.keep))]
    if assignment := result.assignment:
        slots = np.array(list(map(centers.index, result.centers)))
        assignment = assignment._replace(nearest=slots[assignment.nearest].tolist())
    return result._replace(centers=centers, assignment=assignment)
