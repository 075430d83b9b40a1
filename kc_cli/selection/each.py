"""Many selections at once: shared among the cores, and each as a call of its own would be."""

import logging
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from contextvars import ContextVar
from typing import Any, TypeVar

from kc_cli.algorithms.base import Result
from kc_cli.algorithms.clock import Stopwatch
from kc_cli.algorithms.exact.batch import traverse_small_clouds
from kc_cli.errors import InputError, some_of
from kc_cli.numerics.thread_pool import run_in_pool
from kc_cli.progress import progress
from kc_cli.selection.from_data import Posed, of_greedy, of_search, pose, search, solve
from kc_cli.selection.problem import FARTHEST_PAIR, Request
from kc_cli.selection.result import Selection
from kc_cli.selection.sides import Sides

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


def pose_within_size(sides: Sides, request: Request) -> Posed:
    """As `pose`, but where there are fewer sites than k, all of them are taken."""
    is_cap = request.radius is not None and request.objective != "most"
    if request.k is None or is_cap or request.k <= (count := len(sides.sites)):
        return pose(sides, request)
    log.warning("There are fewer than %d %ss, so all are taken.", request.k, sides.sites.noun)
    changes: dict[str, Any] = {"k": count}
    if sides.is_symmetric and isinstance(request.outliers, float):
        changes["outliers"] = 0.0  # none is needed, and those allowed may be more than there are
    return pose(sides, request.model_copy(update=changes))


class Many:
    """Errors and notices get the label of the problem that they are about."""

    def __init__(self, noun: str, labels: Sequence[str]) -> None:
        self._noun, self._labels = noun, labels
        self._notices: dict[str, set[int]] = defaultdict(set)

    def select(self, pose_at: Callable[[int], Posed], request: Request) -> list[Selection]:
        """All are posed first, so that a fault in the last is not found after a long search."""
        try:
            posed = self._pose(pose_at, is_slow=request.first_center == FARTHEST_PAIR)
            self._announce()
            found = self._walk_clouds(posed)
            others = [place for place in range(len(posed)) if place not in found]
            found |= self._walk(posed, [place for place in others if posed[place].is_greedy])
            found |= self._search(posed, [place for place in others if place not in found])
            return [found[place] for place in range(len(posed))]
        finally:
            self._announce()

    def _pose(self, pose_at: Callable[[int], Posed], is_slow: bool) -> list[Posed]:
        places = range(len(self._labels))
        posed = self._each(pose_at, places, places if is_slow else ())
        return [posed[place] for place in places]

    def _walk_clouds(self, posed: list[Posed]) -> dict[int, Selection]:
        jobs = {place: own.job for place, own in enumerate(posed) if own.is_greedy}
        with Stopwatch() as stopwatch:
            walks = traverse_small_clouds(jobs)
        share = stopwatch.seconds / max(1, len(walks))
        return self._each(lambda place: of_greedy(posed[place], walks[place], share), walks)

    def _walk(self, posed: list[Posed], places: list[int]) -> dict[int, Selection]:
        def terms(place: int) -> int:
            instance = posed[place].instance
            return len(instance) * instance.terms * posed[place].task.k

        heavy = sorted((i for i in places if terms(i) > _LIGHT_TERMS), key=terms, reverse=True)
        return self._each(lambda place: solve(posed[place]), places, heavy)

    def _search(self, posed: list[Posed], places: list[int]) -> dict[int, Selection]:
        """After Ctrl-C, the exact solver gives its best so far, or else its first centers."""
        results: dict[int, Result] = {}

        def run(place: int) -> None:
            results[place] = search(posed[place])

        try:
            self._each(run, places, places)
        except KeyboardInterrupt:
            if any(posed[place].algorithm != "cover" for place in places):
                raise
            log.warning("Interrupted. These are the best centers so far.")
            left = [i for i in places if i not in results or results[i].radius.exact is None]
            for place in left:
                hurried = posed[place].request.model_copy(update={"time_limit": 0})
                posed[place] = posed[place]._replace(request=hurried)
            self._each(run, left, left)
        return self._each(lambda place: of_search(posed[place], results[place]), places)

    def _each(
        self, work: Callable[[int], T], places: Collection[int], heavy: Sequence[int] = ()
    ) -> dict[int, T]:
        """The `heavy` ones run side by side. Threads would only slow the others down."""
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
        """Each notice once, however many it is about."""
        notices, self._notices = self._notices, defaultdict(set)
        for text, places in notices.items():
            labels = some_of([self._labels[place] for place in sorted(places)])
            is_of_all = 1 < len(places) == len(self._labels)
            log.warning("%s: %s", f"every {self._noun}" if is_of_all else labels, text)
