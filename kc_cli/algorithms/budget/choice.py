"""The centers that look best under the present beliefs, and those that a draw from them favours.

As in the exact solver, only the witnesses' distances are worked with, so no n x n array is needed.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.base import Assignment, Outcome, Radius, Task
from kc_cli.algorithms.budget.soft_swaps import cost, swap_while_better, tighten
from kc_cli.estimation.beliefs import OWN, Beliefs, Column

_CAUTION = 1.3  # standard errors that are added to an estimate
_SOFTNESS, _LEAST_SOFTNESS = 0.45, 0.02  # of the riskiest items' errors; of the resolution
_FINAL_SOFTNESS = 0.003  # the least, once nothing more is measured
_STRIDE = 0.05  # of the resolution
_WITNESSES, _WITNESSES_PER_CENTER = 200, 8  # kept from round to round: the greater of the two
_EFFORT, _FINAL_EFFORT = 1, 8
_TURNS, _DRAW_TURNS = 8, 2  # of searching, and adding the items that the search overlooked

View = Callable[[Column], np.ndarray]  # which values of a column to go by


def cautious(column: Column) -> np.ndarray:
    return column.mean + np.float32(_CAUTION) * column.error


class Served(NamedTuple):
    """For each item, its pair with the center that is nearest in some view."""

    slots: np.ndarray
    mean: np.ndarray
    error: np.ndarray
    noise: np.ndarray


class Choice:
    def __init__(
        self, task: Task, rng: np.random.Generator, is_late: Callable[[], bool] = lambda: False
    ) -> None:
        self._task, self._rng, self._is_late = task, rng, is_late
        self._stream = rng.integers(2**63, size=1).astype(np.uint64)
        self.centers = list(task.start)
        self.witnesses: list[int] = []

    def revise(self, beliefs: Beliefs, is_final: bool = False) -> None:
        self.beliefs, self._is_final = beliefs, is_final
        if not self._task.keep and not beliefs.is_measured[self.centers].all():
            self.centers = [int(beliefs.is_measured.argmax())]
        # While measuring goes on, doubt is no reason for another center.
        judged_by: View = cautious if is_final else lambda column: column.mean
        self.centers = self._extended(self.centers, judged_by)
        self.witnesses = list(dict.fromkeys(self.centers + self.witnesses))
        self.centers = self._improved(self.centers)
        while self._task.radius is not None and len(self.centers) > len(self._task.start):
            fewer = self._improved(self._without_one(self.centers))
            if self.distances(fewer, judged_by).max() > self._goal:
                break
            self.centers = fewer
        distances = self.distances(self.centers, cautious)
        self.witnesses.sort(key=lambda item: -distances[item])
        del self.witnesses[max(_WITNESSES, _WITNESSES_PER_CENTER * len(self.centers)) :]

    @property
    def _goal(self) -> float:
        """The radius to reach, on the scale of the beliefs."""
        radius, (origin, unit) = self._task.radius, self.beliefs.scale
        return -np.inf if radius is None else (radius - origin) / unit

    def distances(self, centers: list[int], view: View) -> np.ndarray:
        """To the nearest center. An item with no measurement has no say."""
        nearest = np.where(self.beliefs.is_measured, np.float32(np.inf), np.float32(OWN))
        for center in centers:
            np.minimum(nearest, view(self.beliefs.column(center)), out=nearest)
        return nearest

    def served(self, centers: list[int], view: View) -> Served:
        columns = [self.beliefs.column(center) for center in centers]
        slots = np.argmin([view(column) for column in columns], axis=0)
        parts = np.array([column[:3] for column in columns])[slots, :, np.arange(len(slots))]
        parts[~self.beliefs.is_measured, 0] = OWN
        return Served(slots, *parts.T)

    def _extended(self, centers: list[int], view: View) -> list[int]:
        """Greedy, until there are k centers or every item is within the goal."""
        centers, nearest = list(centers), self.distances(centers, view)
        nearest[centers] = -np.inf
        while len(centers) < self._task.k and nearest.max() > self._goal:
            centers.append(int(nearest.argmax()))
            nearest = np.minimum(nearest, view(self.beliefs.column(centers[-1])))
            nearest[centers[-1]] = -np.inf
        return centers

    def _without_one(self, centers: list[int]) -> list[int]:
        table = np.array([cautious(self.beliefs.column(center)) for center in centers])
        harm = np.full(len(centers), -np.inf)
        np.maximum.at(harm, table.argmin(axis=0), np.partition(table, 1, axis=0)[1])
        harm[: len(self._task.keep)] = np.inf
        return np.delete(centers, harm.argmin()).tolist()

    def _improved(self, centers: list[int]) -> list[int]:
        served = self.served(centers, cautious)
        riskiest = np.argsort(-served.mean - _CAUTION * served.error)[: len(centers)]
        origin, unit = self.beliefs.scale
        # Constants are relative to the spread of the distances, or to the radius if that is less.
        self.resolution = float(np.clip(served.mean.max() + origin / unit, 1e-3, 1))
        least = _FINAL_SOFTNESS if self._is_final else _LEAST_SOFTNESS
        self.softness = (
            _SOFTNESS * float(np.median(served.error[riskiest])) + least * self.resolution
        )
        if self._is_final:
            return self._search(centers, cautious, _FINAL_EFFORT, 3 * _TURNS)
        return self._search(centers, cautious, _EFFORT, _TURNS)

    def challenger(self, draw: int) -> list[int]:
        """The best centers, were this draw the truth."""
        return self._search(self.centers, lambda column: column.draws[draw], _EFFORT, _DRAW_TURNS)

    def _search(self, centers: list[int], view: View, effort: int, turns: int) -> list[int]:
        keep, is_measured = list(self._task.keep), self.beliefs.is_measured
        is_candidate = is_measured.copy()
        is_candidate[keep], is_candidate[centers[len(keep) :]] = False, True
        candidates, to_kept = np.flatnonzero(is_candidate), self.distances(keep, view)
        trial = np.searchsorted(candidates, centers[len(keep) :])
        best, nearest = centers, self.distances(centers, view)
        least_risk = self._risk(nearest)
        rows: list[np.ndarray] = []
        for turn in range(turns if len(trial) and nearest.max() > OWN / 2 else 0):
            if self._is_late() or (not self._add_witnesses(nearest, len(centers)) and turn):
                break
            rows += [
                np.minimum(view(self.beliefs.column(item))[candidates], to_kept[item])
                for item in self.witnesses[len(rows) :]
            ]
            table = np.array(rows)
            tight = tighten(table, trial, _STRIDE * self.resolution, effort, self._stream)
            costs = cost(table.T, table[:, tight].min(axis=1).max(), self.softness)
            costs = np.ascontiguousarray(costs, np.float32)
            swapped = [swap_while_better(costs, start) for start in (trial, tight)]
            _, trial = min(swapped, key=lambda total_and_centers: total_and_centers[0])
            tried = keep + candidates[trial].tolist()
            nearest = self.distances(tried, view)
            if (risk := self._risk(nearest)) < least_risk:
                best, least_risk = tried, risk
        return best

    def _risk(self, distances: np.ndarray) -> float:
        """The soft maximum."""
        peak = float(distances.max())
        return peak + self.softness * float(np.log(cost(distances, peak, self.softness).sum()))

    def _add_witnesses(self, nearest: np.ndarray, k: int) -> bool:
        """Take in the worst covered items. True if one of the very worst was new."""
        worst, known = np.argsort(-nearest)[: max(2 * k, 20)].tolist(), set(self.witnesses)
        self.witnesses += [item for item in worst if item not in known]
        return not known.issuperset(worst[:3])

    def outcome(self) -> Outcome:
        return self._outcome(self.centers, [])

    def greedy_outcome(self) -> Outcome:
        """Greedy's sequence on the estimates, with two standard errors around each distance."""
        origin, unit = self.beliefs.scale
        centers = self._extended(list(self._task.start), lambda column: column.mean)
        intervals = []
        for p, center in enumerate(centers[1:], 1):
            column = self.beliefs.column(center)
            nearest = centers[int(column.mean[centers[:p]].argmin())]
            mean, error = origin + unit * column.mean[nearest], unit * column.error[nearest]
            intervals.append((max(float(mean - 2 * error), 0), max(float(mean + 2 * error), 0)))
        return self._outcome(centers, intervals)

    def _outcome(self, centers: list[int], intervals: list[tuple[float, float]]) -> Outcome:
        """In the answers' units. The radius is the expected maximum, not the greatest mean."""
        served, (origin, unit) = self.served(centers, cautious), self.beliefs.scale
        worst = np.argsort(-served.mean - 3 * served.error)[:1000]
        noise = self._rng.standard_normal((200, len(worst)))
        radius = (served.mean[worst] + served.error[worst] * noise).max(axis=1).mean()
        distances = origin + unit * served.mean.astype(float)
        distances[~self.beliefs.is_measured], distances[centers] = np.nan, 0
        assignment = Assignment(served.slots.tolist(), distances.tolist())
        estimate = Radius(estimate=max(origin + unit * float(radius), 0.0))
        return Outcome(centers, intervals, True, estimate, assignment=assignment)
