"""A user's Python function as the oracle."""

import ctypes
import math
from array import array
from collections import deque
from collections.abc import Sequence
from functools import partial
from queue import SimpleQueue
from typing import Any, Literal

import numpy as np

from kc_cli.errors import InputError, MeasurementError, OutOfRange
from kc_cli.estimation.pairing import Pairing
from kc_cli.oracles.base import Model, Oracle
from kc_cli.oracles.calls import Call, CallPool, Measure, Reply
from kc_cli.oracles.handle import QUERIES, Handle
from kc_cli.oracles.journal import Journal
from kc_cli.oracles.noise_check import ExcessNoise, excess_noise

OnFailure = Literal["stop", "retry", "skip"]
Pairs = Sequence[tuple[int, int]]
MAX_TRIES = 10  # for one measurement, under "retry"
_PAIRS_PER_PIECE = 1 << 16  # a batch is split up, so that its first call is made at once
_GRACE_WAITS = 10  # of a tenth of a second each, for the calls in flight when time is up

_SOURCE = (ctypes.c_int64,) * 5  # settings, data, streams, v, s
_EXACT = ctypes.CFUNCTYPE(ctypes.c_double, *_SOURCE)
_SAMPLE = ctypes.CFUNCTYPE(ctypes.c_double, *_SOURCE, ctypes.c_int64)


class StatedOracle(Oracle):
    """An oracle whose noise the user states. It logs the answers, to check that statement.

    Answers are within `bounds`, or have sub-Gaussian `noise`, or with a noise of 0 are exact.
    """

    def __init__(
        self,
        n: int | Pairing,
        noise: float | None,
        bounds: tuple[float, float] | None,
        budget: int | None,
    ) -> None:
        self.pairing = n if isinstance(n, Pairing) else Pairing.among(n)
        super().__init__(len(self.pairing.items), budget)
        self.site_count, self.is_symmetric = len(self.pairing.sites), self.pairing.is_symmetric
        self._noise = noise
        self._low, self._high = bounds or (-math.inf, math.inf)
        self._log, self._checked = array("d"), 0  # how much of it the noise was checked on
        self.excess: ExcessNoise | None = None
        self.model = self.model_of(noise, bounds)
        if self.model == "bernoulli":
            self.origin, self.unit = self._low, self._high - self._low
        elif noise == 0:
            self._low = max(self._low, 0.0)
        elif noise:
            # With noise this small on the oracle's scale, NS-TS's prior is vague in any units.
            self.unit = 1000 * noise
            self.variance = (noise / self.unit) ** 2

    @staticmethod
    def model_of(noise: float | None, bounds: tuple[float, float] | None) -> Model:
        if noise is None:
            return "unstated" if bounds is None else "bernoulli"
        return "gaussian" if noise else "exact"

    @property
    def log(self) -> np.ndarray:
        """Rows of two nodes and the answer in the user's units, in the order that calls began."""
        return np.array(self._log).reshape(-1, 3)

    def is_noise_as_stated(self) -> bool:
        if self._noise and self.excess is None and self._checked < len(self._log):
            self._checked = len(self._log)
            self.excess = excess_noise(self.log, self.pairing.node_count, self._noise)
        return self.model != "unstated" and self.excess is None

    def check_range(self, answer: float, subject: str) -> None:
        if not self._low <= answer <= self._high:
            raise OutOfRange(
                f"{subject} {answer:g}, outside the range {self._low:g} to {self._high:g}"
            )


class RecordedOracle(StatedOracle):
    """An oracle that holds past answers (rows of two nodes and a value) and gives no more."""

    def __init__(
        self,
        pairing: Pairing,
        rows: np.ndarray,
        names: Sequence[str],
        noise: float | None,
        bounds: tuple[float, float] | None,
    ) -> None:
        super().__init__(pairing, noise, bounds, 0)
        self._log.frombytes(rows.tobytes() if noise else b"")
        for i, j, value in rows[(rows[:, 2] < self._low) | (rows[:, 2] > self._high)][:1]:
            raise InputError(
                f"{names[int(i)]!r} and {names[int(j)]!r} were measured as {value:g}, outside the "
                f"stated range {self._low:g} to {self._high:g}"
            )


class LiveOracle(StatedOracle):
    """An oracle that calls a function. Failed calls count too; exact answers are cached."""

    def __init__(
        self,
        measure: Measure,
        n: int | Pairing,
        noise: float | None,
        bounds: tuple[float, float] | None,
        max_queries: int | None,
        journal: Journal | None,
        workers: int = 1,
        on_failure: OnFailure = "stop",
        sites_come_first: bool = False,
        names: Sequence[str] = (),
    ) -> None:
        """Wrap `measure`. The `names` of the nodes are used in messages."""
        super().__init__(n, noise, bounds, max_queries)
        self._names, self._has_nonbinary, self._falses = names, False, 0
        self._sites_come_first, first_site = sites_come_first, int(self.pairing.sites[0])
        self._first_nodes = (first_site, 0) if sites_come_first else (0, first_site)
        self._is_square = self.pairing.own_sites[0] == 0
        self._calls = CallPool(measure, workers)
        self._journal, self._on_failure = journal, on_failure
        self.width, self.replayed, self.failed = workers, 0, 0
        self.may_lose_answers = on_failure == "skip"
        self.last_failure = "the journal has only failures"
        self.known: dict[tuple[int, int], float] = {}  # by their nodes, if answers are exact
        self._unlogged: list[tuple[int, int, int, float]] = []  # of the batch, by call number
        self._replies: SimpleQueue[np.ndarray | None] = SimpleQueue()
        self._callbacks = (
            _SAMPLE(lambda _settings, _data, _streams, v, s, count: self._ask(v, s, count)),
            _EXACT(lambda _settings, _data, _streams, v, s: self._ask(v, s, 1)),
        )
        sample, exact = (ctypes.cast(f, ctypes.c_void_p).value or 0 for f in self._callbacks)
        self.handle = Handle(self._counters, sample, exact, m=int(noise == 0))

    @property
    def only_replayed_format_1(self) -> bool:
        return bool(self._journal and self._journal.version == 1 and self.replayed == self.queries)

    @property
    def unordered(self) -> int:
        return self._journal.unordered if self._journal else 0

    @property
    def doubtful_falses(self) -> int:
        """How often False was read as 0, before other answers showed that it means a failure."""
        return self._falses if self._has_nonbinary else 0

    def log_penalties(self) -> dict[tuple[int, int], float]:
        return self._journal.log_penalties() if self._journal else {}

    def close(self) -> None:
        """End the workers, and free the algorithm's thread if it waits for an answer."""
        self.halt()
        self._replies.put(None)
        self._calls.close()

    def exact_column(self, points: np.ndarray, center: int) -> np.ndarray:
        distances = self.measure(points, np.full(len(points), center))
        missing = np.isnan(distances)
        return distances[: missing.argmax()] if missing.any() else distances

    def measure(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        pairs = np.column_stack([first, second])
        answers = np.full(len(pairs), np.nan)
        for start in range(0, len(pairs), _PAIRS_PER_PIECE):
            piece = slice(start, start + _PAIRS_PER_PIECE)
            answers[piece] = self._request(pairs[piece].tolist(), False)
        return answers

    def _ask(self, v: int, s: int, count: int) -> float:
        """Sum `count` answers for compiled code, which cannot handle an exception."""
        self._counters[QUERIES] -= count  # they are counted as they are made
        total = sum(self._request([(v, s)] * count, True).tolist())
        return 0.0 if math.isnan(total) else total  # halted, so the outcome is thrown away

    def _request(self, pairs: Pairs, needs_all: bool) -> np.ndarray:
        """Ask the serving thread to measure `pairs`, and wait. The algorithm's thread calls it."""
        if not self.is_halted:
            self._requests.put(partial(self._reply, pairs, needs_all))
            if (answers := self._replies.get()) is not None:
                return (answers - self.origin) / self.unit
        return np.full(len(pairs), np.nan)

    def _reply(self, pairs: Pairs, needs_all: bool) -> None:
        try:
            answers = self.answer(pairs)
            if needs_all and not self.is_halted and np.isnan(answers).any():
                raise MeasurementError(f"{self.last_failure}, and the budget allows no retry")
        except BaseException:
            self.close()
            raise
        self._replies.put(answers)

    def answer(self, pairs: Pairs) -> np.ndarray:
        """Measure `pairs` in the user's units, with NaN for no answer.

        A worker takes another call only after its last answer is in the journal.
        """
        answers = np.full(len(pairs), np.nan)
        pairs = [(j, i) for i, j in pairs] if self._sites_come_first else pairs
        pending = deque(Call(index, i, j) for index, (i, j) in enumerate(pairs))
        fatal: MeasurementError | None = None
        grace = _GRACE_WAITS
        while grace and ((pending and not fatal) or self._calls.in_flight):
            while pending and not fatal and self._calls.has_room:
                self._start(pending.popleft(), answers, pending)
            entries = []
            for reply in self._calls.finished() if self._calls.in_flight else ():
                call, answer = reply.call, self._to_answer(reply.value)
                try:
                    self._check_reply(reply, answer, pending)
                except MeasurementError as error:
                    fatal = fatal or error  # raised once the calls in flight are safe
                    if not math.isnan(answer):
                        continue  # out of range, so it is not kept
                entries.append((*self._nodes(call), answer, call.journal_place))
                self._accept(call, answer, answers)
            if self._journal and entries:
                self._journal.record(entries)
            grace -= self.is_halted and not entries
        for _, *row in sorted(self._unlogged):
            self._log.extend(row)
        self._unlogged.clear()
        if fatal:
            raise fatal
        return answers

    def _start(self, call: Call, answers: np.ndarray, pending: "deque[Call]") -> None:
        i, j = self._nodes(call)
        if (self._is_square and call.i == call.j) or (min(i, j), max(i, j)) in self.known:
            answers[call.batch_index] = self.known.get((min(i, j), max(i, j)), 0.0)
            return
        if not self.remaining:
            return
        call = call._replace(number=self.queries)
        self._counters[QUERIES] += 1
        stored = self._journal.replay(i, j, self._on_failure != "stop") if self._journal else None
        if stored is None:
            place = self._journal.begin(i, j) if self._journal else 0
            self._calls.start(call._replace(journal_place=place))
            return
        self.replayed += 1
        if not math.isnan(stored):
            self.check_range(stored, f"the journal's answer for ({call.i}, {call.j}) is")
        elif self._on_failure == "retry":
            pending.appendleft(call)
        self._accept(call, stored, answers)

    def _accept(self, call: Call, answer: float, answers: np.ndarray) -> None:
        if math.isnan(answer):
            self.failed += 1
            return
        answers[call.batch_index] = answer
        self._has_nonbinary |= answer not in (0, 1)
        i, j = self._nodes(call)
        if self.model == "exact":
            self.known[min(i, j), max(i, j)] = answer
        else:
            self._unlogged.append((call.number, i, j, answer))

    def _nodes(self, call: Call) -> tuple[int, int]:
        return call.i + self._first_nodes[0], call.j + self._first_nodes[1]

    def _to_answer(self, value: Any) -> float:
        """Convert a value, with NaN for a failure. Among numbers False is one, as with pings."""
        if _is_false(value) and self._has_nonbinary:
            return math.nan
        self._falses += _is_false(value)
        return _as_number(value)

    def _describe(self, call: Call) -> str:
        names = [self._names[node] for node in self._nodes(call) if self._names]
        are_named = names and names != [str(call.i), str(call.j)]
        whose = f", for {names[0]!r} and {names[1]!r}," if are_named else ""
        return f"measure({call.i}, {call.j}){whose}"

    def _check_reply(self, reply: Reply, answer: float, pending: "deque[Call]") -> None:
        """Accept an answer. Skip a failure, queue it in `pending` for a retry, or raise."""
        call, value, error = reply
        if self._low <= answer <= self._high:
            return
        subject = self._describe(call)
        if not math.isnan(answer):
            self.check_range(answer, f"{subject} returned")
        if error:
            self.last_failure = f"{subject} raised {type(error).__name__}: {error}"
        elif _is_false(value):
            self.last_failure = f"{subject} returned False, where others return numbers"
        else:
            self.last_failure = f"{subject} returned {value!r:.60}, which is not a finite number"
        if self._on_failure == "stop":
            raise MeasurementError(self.last_failure) from error
        if self._on_failure == "retry":
            if call.failures + 1 == MAX_TRIES:
                raise MeasurementError(f"{self.last_failure}, in {MAX_TRIES} tries") from error
            pending.appendleft(call._replace(failures=call.failures + 1))


def _is_false(value: Any) -> bool:
    return isinstance(value, bool | np.bool_) and not value


def _as_number(value: Any) -> float:
    """Convert to a float, with NaN for anything but a finite number."""
    try:
        number = math.nan if isinstance(value, str | bytes) else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
    return number if math.isfinite(number) else math.nan
