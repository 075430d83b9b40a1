"""The order in which to make runs, and how much of their work is left."""

from collections import Counter
from collections.abc import Mapping, Sequence

from kc_cli.experiments.cell import Cell
from kc_cli.experiments.plan import Run

_SECONDS_TO_START = 0.001  # a run's overhead, which the time in its row leaves out


class Workload:
    """Estimates progress, expecting each run to take as long as the finished ones of its cell.

    A cell with no finished run is estimated from its rough `size`, at the pace of all runs so far.
    """

    def __init__(self, runs: Sequence[Run], size: Mapping[Cell, float]) -> None:
        self._runs, self._size = runs, size
        self._left = Counter(run.cell for run in runs)
        self._timed: dict[Cell, tuple[int, float]] = {}  # how many runs, and their mean seconds
        self._size_done, self._untimed_size = 0.0, sum(size[run.cell] for run in runs)
        self._seconds_done = self._timed_seconds_left = 0.0

    def schedule(self) -> list[Run]:
        """Order the runs: first one of every cell, so that all are soon timed, and then the others.

        Within each part the longest go first, so that no long run is left to start last.
        """
        first = {run.cell: run.id for run in reversed(self._runs)}
        return sorted(
            self._runs, key=lambda run: (first[run.cell] != run.id, -self._size[run.cell])
        )

    def add(self, run: Run, seconds: float) -> None:
        cell, seconds = run.cell, seconds + _SECONDS_TO_START
        count, mean = self._timed.get(cell, (0, 0.0))
        self._untimed_size -= 0 if count else self._left[cell] * self._size[cell]
        self._timed_seconds_left -= self._left[cell] * mean
        self._left[cell] -= 1
        mean += (seconds - mean) / (count + 1)
        self._timed[cell] = count + 1, mean
        self._timed_seconds_left += self._left[cell] * mean
        self._size_done += self._size[cell]
        self._seconds_done += seconds

    @property
    def share_done(self) -> float:
        return self._seconds_done / (self._seconds_done + self._work_left or 1)

    def seconds_left(self, workers: int, elapsed: float) -> float:
        """Forecast from the runs' own times, since the `elapsed` time includes compiling.

        That only serves to show that there are more workers than were known, as on a cluster.
        """
        side_by_side = max(workers, self._seconds_done / max(elapsed, _SECONDS_TO_START))
        return self._work_left / min(side_by_side, max(self._left.total(), 1))

    @property
    def _work_left(self) -> float:
        pace = self._seconds_done / max(self._size_done, 1)
        return max(self._timed_seconds_left + pace * self._untimed_size, 0)
