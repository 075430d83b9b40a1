"""Lowering the best value by local search, in strides that shrink as it gets harder."""

import numpy as np

from kc_cli.algorithms.cover.gaps import Aim, Gap
from kc_cli.algorithms.cover.schedule import Job
from kc_cli.algorithms.cover.set_cover import needed_rows, with_rows
from kc_cli.algorithms.cover.swaps import MOST_WORTH, Swaps
from kc_cli.algorithms.cover.witnesses import Posed, Witnesses

_FIRST_STRIDE = 0.1  # of the gap
_LONGEST_STRIDE = 0.3
_SHORTEST_STRIDE = 1e-4
_WORK_PER_SLICE = 10_000_000
_LEAST_EFFORT = 2.0  # times the work of posing the question
_HOT = 0.04  # of the weight that a center covers, on average
_COLD = 0.004
_COOLING_STEPS = 20


class Search:
    """The centers in hand and the rows' worths carry over from one aim to the next."""

    def __init__(self, gap: Gap, witnesses: Witnesses, rng: np.ndarray) -> None:
        self._gap, self._witnesses, self._rng = gap, witnesses, rng
        self._standing = standing = gap.standing
        self._worths = np.ones(len(standing.distances), np.int32)
        self._known, self._sites = standing.centers, standing.centers[len(standing.task.keep) :]

    def run(self) -> Job[None]:
        stride, effort = _FIRST_STRIDE, _LEAST_EFFORT
        while True:
            bound, best = self._gap.ends
            aim = self._gap.aim_at(best - stride * (best - bound))
            if (yield from self._attempt(aim, effort)):
                stride = min(1.5 * stride, _LONGEST_STRIDE)
                effort = max(_LEAST_EFFORT, effort * 0.7)
            else:
                stride, effort = max(stride / 3, _SHORTEST_STRIDE), 2 * effort

    def _attempt(self, aim: Aim, effort: float) -> Job[bool]:
        """Whether the aim was reached. Each cover of the witnesses brings new ones."""
        while not self._gap.is_settled(aim):
            if self._known is not self._standing.centers:
                self._known = self._standing.centers
                self._sites = self._known[len(self._standing.task.keep) :]
            posed = self._witnesses.pose(aim, self._sites)
            yield posed.work
            find = self._leave_least if aim.allowance else self._cover_all
            swaps = yield from find(posed, aim, effort * posed.work)
            is_cover = swaps.least_left <= posed.allowance
            self._sites = posed.cover.sites[swaps.best if is_cover else swaps.columns].tolist()
            if is_cover or aim.allowance:
                yield self._witnesses.review(posed.cover.sites[swaps.best].tolist(), aim)
            if not is_cover:
                break
        return self._gap.is_reached(aim)

    def _cover_all(self, posed: Posed, aim: Aim, work: float) -> Job[Swaps]:
        is_needed = needed_rows(posed.cover, np.ones(len(posed.items), np.bool_))
        cover, items = with_rows(posed.cover, is_needed), posed.items[is_needed]
        swaps = Swaps(cover, len(self._sites), posed.size, posed.units[is_needed], self._rng)
        swaps.set_worths(self._worths[items], 1)
        while work > 0 and not self._gap.is_settled(aim):
            if swaps.worths.sum() > MOST_WORTH:
                swaps.set_worths(1 + swaps.worths // 2, 1)
            spent = swaps.run(int(min(work, _WORK_PER_SLICE)) + 1, 0)
            yield spent
            work = work - spent if swaps.can_improve(0) else 0
        self._worths[items] = swaps.worths
        return swaps

    def _leave_least(self, posed: Posed, aim: Aim, work: float) -> Job[Swaps]:
        swaps = Swaps(posed.cover, len(self._sites), posed.size, posed.units, self._rng)
        worths = np.ceil(posed.units * (MOST_WORTH / 2 / max(posed.units.sum(), 1)))
        swaps.set_worths(worths, 0)
        steps = max(_COOLING_STEPS, int(work / _WORK_PER_SLICE))
        for heat in np.geomspace(_HOT, _COLD, steps) * worths.sum() / max(posed.size, 1):
            if not swaps.can_improve(posed.allowance) or self._gap.is_settled(aim):
                break
            yield swaps.run(int(work / steps), posed.allowance, heat)
        return swaps
