"""Lowering the best value by local search, in strides that shrink as it gets harder."""

from collections import deque

import numpy as np

from kc_cli.algorithms.cover.branching import Tree
from kc_cli.algorithms.cover.decision_problem import Question
from kc_cli.algorithms.cover.gaps import Aim, Gap
from kc_cli.algorithms.cover.schedule import Job, within
from kc_cli.algorithms.cover.set_cover import needed_rows, with_rows
from kc_cli.algorithms.cover.swaps import MOST_WORTH, Swaps
from kc_cli.algorithms.cover.witnesses import Posed, Witnesses
from kc_cli.numerics.rng import uniforms

_FIRST_STRIDE = 0.1  # of the gap
_LONGEST_STRIDE = 0.3
_SHORTEST_STRIDE = 1e-4
_ROUNDS = 30  # of adding witnesses for one aim
_LEAST_EFFORT = 2.0  # times the work of posing the question
_MORE_EFFORT = 1.5  # after each failure
_SITES_PER_WITNESS = 1000  # times the effort
_MOST_ROWS_PER_COLUMN = 5
_WORK_PER_SLICE = 10_000_000
_HOT = 0.03  # the first temperature, as a share of the weight that there is for each center
_COLD = 0.001
_LEAST_COOLING_STEPS = 20
_MERGED = 8  # the latest results of annealing, whose best parts are put together


class Search:
    """The sites in hand and the rows' worths carry over from one aim to the next."""

    def __init__(self, gap: Gap, witnesses: Witnesses, rng: np.ndarray) -> None:
        self._gap, self._witnesses, self._rng = gap, witnesses, rng
        self._standing = gap.standing
        self._worths = np.ones(len(self._standing.distances), np.int32)
        self._annealed: deque[np.ndarray] = deque(maxlen=_MERGED)
        self._sites: list[int] = []
        self._best_seen: list[int] = []

    def run(self) -> Job[None]:
        stride, effort = _FIRST_STRIDE, _LEAST_EFFORT
        while True:
            bound, best = self._gap.ends
            aim = self._gap.aim_at(best - stride * (best - bound))
            is_hard = yield from self._attempt(aim, effort)
            if self._gap.is_reached(aim):
                stride = min(1.5 * stride, _LONGEST_STRIDE)
            elif is_hard or self._gap.ends[1] == best:
                stride = max(stride / (3 if is_hard else 1.5), _SHORTEST_STRIDE)
            effort = max(effort * _MORE_EFFORT ** (1 if is_hard else -1), _LEAST_EFFORT)

    def _attempt(self, aim: Aim, effort: float) -> Job[bool]:
        """Each cover of the witnesses brings new ones. Return whether one could not be found."""
        # Sites that have only had to please witnesses drift away from serving the other items.
        if self._best_seen is not self._standing.centers or not self._witnesses.are_all:
            self._best_seen = self._standing.centers
            self._sites = self._best_seen[len(self._standing.task.keep) :]
        for _ in range(_ROUNDS):
            if self._gap.is_settled(aim):
                break
            posed = self._witnesses.pose(aim, self._sites, self._offered(effort))
            yield posed.work
            find = self._leave_least if aim.allowance else self._cover_all
            columns, left = yield from find(posed, aim, effort * posed.work)
            self._sites = posed.cover.sites[columns].tolist()
            if left <= posed.allowance or aim.allowance:
                yield self._witnesses.review(self._sites, aim)
            if left > posed.allowance:
                yield self._witnesses.widen(self._sites, aim, self._worths)
                return True
        return False

    def _offered(self, effort: float) -> np.ndarray | None:
        """Where each witness has a great many sites, a new sample of them each time will do."""
        table = self._witnesses.table
        share = _SITES_PER_WITNESS * effort * len(table.items) / max(table.neighbors, 1)
        if not 0 < share < 1:
            return None
        is_offered = uniforms(self._rng, self._witnesses.site_count) < share
        is_offered[self._sites] = True
        return is_offered

    def _cover_all(self, posed: Posed, aim: Aim, work: float) -> Job[tuple[np.ndarray, int]]:
        """The columns that it ends with, and the least weight that any left."""
        # Among a great many rows with few columns, finding the needless ones takes too long.
        is_worth_it = len(posed.items) <= _MOST_ROWS_PER_COLUMN * len(posed.cover.sites)
        is_needed = needed_rows(posed.cover, np.full(len(posed.items), is_worth_it))
        cover, items = with_rows(posed.cover, is_needed), posed.items[is_needed]
        swaps = Swaps(cover, len(self._sites), posed.size, posed.units[is_needed], self._rng)
        swaps.set_worths(self._worths[items])
        while work > 0 and swaps.can_improve and not self._gap.is_settled(aim):
            while swaps.worths.sum() > MOST_WORTH:
                swaps.set_worths(1 + swaps.worths // 2)
            spent = swaps.run(int(min(work, _WORK_PER_SLICE)) + 1)
            work -= spent
            yield spent
        self._worths[items] = swaps.worths
        return swaps.columns, swaps.least_left

    def _leave_least(self, posed: Posed, aim: Aim, work: float) -> Job[tuple[np.ndarray, int]]:
        swaps = Swaps(posed.cover, len(self._sites), posed.size, posed.units, self._rng)
        worths = np.ceil(posed.units * (MOST_WORTH / 2 / max(posed.units.sum(), 1)))
        swaps.set_worths(worths)
        steps = max(_LEAST_COOLING_STEPS, int(work / _WORK_PER_SLICE))
        for share in np.geomspace(_HOT, _COLD, steps):
            if swaps.can_improve and not self._gap.is_settled(aim):
                yield swaps.run(int(work / steps), share * worths.sum() / posed.size)
        self._annealed.append(posed.cover.sites[swaps.best])
        if swaps.least_left <= posed.allowance:
            return swaps.best, swaps.least_left
        return (yield from self._merge(posed, swaps.best, swaps.least_left, work))

    def _merge(
        self, posed: Posed, columns: np.ndarray, left: int, work: float
    ) -> Job[tuple[np.ndarray, int]]:
        """Each run does best in another region. Among their sites alone, branching is quick."""
        sites = posed.cover.sites
        whole = Question.unsolved(posed.cover, posed.items, posed.units, posed.size, left)
        is_pooled = np.isin(sites, np.concatenate([*self._annealed, self._standing.centers]))
        pooled = whole.with_columns(is_pooled)
        is_taken = np.isin(sites, self._standing.centers)
        while True:
            if np.count_nonzero(is_taken) <= posed.size and whole.left_by(is_taken) < left:
                columns, left = np.flatnonzero(is_taken), whole.left_by(is_taken)
            if left == 0:
                return columns, left
            found, spent = yield from within(work, Tree(pooled.allowing(left - 1)).decide())
            if found is None:
                return columns, left
            is_taken, work = np.isin(sites, found), work - spent
