"""Many selections at once: shared among the cores, and each as a call of its own would be."""

import logging
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np

from kc_cli.algorithms.base import Result
from kc_cli.algorithms.clock import Stopwatch
from kc_cli.algorithms.exact.batch import traverse_small_clouds
from kc_cli.algorithms.exact.traversal import TraversalJob
from kc_cli.errors import InputError, some_of
from kc_cli.inputs.name_lists import kept
from kc_cli.numerics.thread_pool import run_in_pool
from kc_cli.problem.data import ProblemData, with_weights
from kc_cli.problem.groups import split_into_groups, with_quotas
from kc_cli.problem.request import FARTHEST_PAIR, Request
from kc_cli.problem.resolve import Problem, objective_of, resolve
from kc_cli.progress import progress
from kc_cli.solving.from_data import (
    of_greedy,
    of_search,
    search_by_oracle,
    search_if_small,
    select_from_data,
    traversal_job,
)
from kc_cli.solving.selection import Selection

log = logging.getLogger("kc")
T = TypeVar("T")

_LIGHT_TERMS = 1 << 25  # in all the distances of a greedy walk that is mostly Python's time
_tell: ContextVar[Callable[[str], None] | None] = ContextVar("tell", default=None)


def _is_not_held(record: logging.LogRecord) -> bool:
    if (tell := _tell.get()) is None or record.levelno < logging.WARNING:
        return True
    tell(record.getMessage())
    return False


log.addFilter(_is_not_held)


def resolve_within_size(request: Request, data: ProblemData) -> Problem:
    """Resolve one of many problems. If it has fewer sites than k, all of them are taken."""
    is_cap = request.radius is not None and objective_of(request, data).k_is_only_a_cap
    if request.k is None or is_cap or request.k <= (count := len(data.sites)):
        return resolve(request, data)
    log.warning("There are fewer than %d %ss, so all are taken.", request.k, data.sites.noun)
    changes: dict[str, Any] = {"k": count}
    if data.is_symmetric and isinstance(request.outliers, float):
        changes["outliers"] = 0.0  # none is needed, and those allowed may be more than there are
    return resolve(request.model_copy(update=changes), data)


def select_in_groups(
    request: Request, whole: ProblemData, quotas: Mapping[Any, Any] | None = None
) -> list[tuple[Selection, ProblemData]]:
    """Select in each group. `quotas` give each its own k, in place of the request's."""
    if str(request.first_center) not in ("0", FARTHEST_PAIR):
        raise InputError(
            f"with --by, 'first_center' can only be {FARTHEST_PAIR}; "
            "to start a group from one of its items, name that with --keep"
        )
    keep = whole.sites.positions_of(kept(request.keep, whole.sites))
    groups = split_into_groups(whole)
    counts = [request.k] * len(groups)
    if quotas is not None:
        groups, counts = with_quotas(groups, quotas)

    def resolve_group(place: int) -> Problem:
        data = groups[place]
        if not len(data.sites):
            raise InputError("none of the sites is in this group")
        own = keep
        if keep and data.sites is not whole.sites:
            own = np.compress(np.isin(keep, np.asarray(data.sites.positions)), keep).tolist()
        data = data if data.weights is None else with_weights(data, data.weights)  # not all 0
        return resolve_within_size(
            request.model_copy(update={"keep": own, "k": counts[place]}), data
        )

    many = Many("group", [f"group {data.group and data.group.name!r}" for data in groups])
    return list(zip(many.select(resolve_group, request), groups, strict=True))


class Many:
    """Solves many problems, and labels each error and notice with the one that it is about."""

    def __init__(self, noun: str, labels: Sequence[str]) -> None:
        self._noun, self._labels = noun, labels
        self._notices: dict[str, set[int]] = defaultdict(set)

    def select(self, resolve_at: Callable[[int], Problem], request: Request) -> list[Selection]:
        """All are resolved first, so that a fault in the last is not found after a long search."""
        places = range(len(self._labels))
        try:
            is_slow = request.first_center == FARTHEST_PAIR
            problems = self._each(resolve_at, places, places if is_slow else ())
            self._announce()
            jobs = {place: job for place in places if (job := traversal_job(problems[place]))}
            found = self._traverse(problems, jobs)
            found |= self._search(problems, [place for place in places if place not in found])
            return [found[place] for place in places]
        finally:
            self._announce()

    def _traverse(
        self, problems: dict[int, Problem], jobs: dict[int, TraversalJob]
    ) -> dict[int, Selection]:
        """Small clouds are traversed together, in one compiled call for each core."""

        def terms(place: int) -> int:
            return len(jobs[place].instance) * jobs[place].instance.terms * jobs[place].k

        with Stopwatch() as stopwatch:
            small = traverse_small_clouds(jobs)
        share = stopwatch.seconds / max(1, len(small))
        found = self._each(lambda place: of_greedy(problems[place], small[place], share), small)
        others = [place for place in jobs if place not in small]
        heavy = sorted((i for i in others if terms(i) > _LIGHT_TERMS), key=terms, reverse=True)
        return found | self._each(lambda place: select_from_data(problems[place]), others, heavy)

    def _search(self, problems: dict[int, Problem], places: list[int]) -> dict[int, Selection]:
        """After Ctrl-C, an exact solver gives its best so far, or else its first centers."""
        results: dict[int, Result] = {}

        def run_if_small(place: int) -> None:
            if result := search_if_small(problems[place]):
                results[place] = result

        def run(place: int) -> None:
            results[place] = search_by_oracle(problems[place])

        try:
            self._each(
                run_if_small, places
            )  # on one thread, as NumPy on small arrays holds the GIL
            others = [place for place in places if place not in results]
            self._each(run, others, others)
        except KeyboardInterrupt:
            if not all(problems[place].method.algorithm.is_exact_solver for place in places):
                raise
            log.warning("Interrupted. These are the best centers so far.")
            left = [i for i in places if i not in results or results[i].radius.exact is None]
            for place in left:
                hurried = problems[place].request.model_copy(update={"time_limit": 0})
                problems[place] = problems[place]._replace(request=hurried)
            self._each(run, left, left)
        return self._each(lambda place: of_search(problems[place], results[place]), places)

    def _each(
        self, work: Callable[[int], T], places: Collection[int], heavy: Sequence[int] = ()
    ) -> dict[int, T]:
        """Do the work for each place. Only the `heavy` ones gain from running side by side."""
        done: dict[int, T] = {}

        def labelled(place: int) -> None:
            token = _tell.set(lambda text: self._notices[text].add(place))
            try:
                done[place] = work(place)
            except InputError as error:
                if not str(error).startswith(label := self._labels[place]):
                    error.args = (f"{label}: {error}",)
                raise
            finally:
                _tell.reset(token)

        run_in_pool(labelled, heavy)
        with progress("Selecting", len(places), f"{self._noun}s") as show:
            for place in places:
                if place not in done:
                    labelled(place)
                    show(len(done))
        return done

    def _announce(self) -> None:
        """Log each notice once, however many problems it is about."""
        notices, self._notices = self._notices, defaultdict(set)
        for text, places in notices.items():
            labels = some_of([self._labels[place] for place in sorted(places)])
            is_of_all = 1 < len(places) == len(self._labels)
            log.warning("%s: %s", f"every {self._noun}" if is_of_all else labels, text)
