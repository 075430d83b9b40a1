"""The calls for one pair in the order that they began, which is independent of their answers.

The order of arrival is not: a ping that takes as long as its value brings the low answers first.
For the same reason the calls that a kill cuts off may be the high ones. A call's `place` is its
sequence number for its pair. docs/proofs.md has the argument.
"""

import math
from collections import deque
from dataclasses import dataclass, field
from itertools import pairwise


@dataclass
class _PastCall:
    answer: float | None = None  # NaN for a failure, and None until it has ended
    is_unordered: bool = False  # it is from a journal that kept only the order of arrival
    is_sample: bool = True  # it did not begin after a call that was cut off


@dataclass
class History:
    cuts: list[int] = field(default_factory=list)  # the places at which a call was cut off
    _calls: list[_PastCall] = field(default_factory=list)
    _samples: list[_PastCall] = field(default_factory=list)  # a call's place is in this list

    def __len__(self) -> int:
        return len(self._samples)

    def begin(self, place: int, is_unordered: bool = False) -> None:
        if not 0 <= place <= len(self):
            raise ValueError(place)
        self._cut(place)
        self._calls.append(_PastCall(is_unordered=is_unordered))
        self._samples.append(self._calls[-1])

    def end(self, place: int, answer: float) -> None:
        if not 0 <= place < len(self) or self._samples[place].answer is not None:
            raise ValueError(place)
        self._samples[place].answer = answer

    def close(self) -> None:
        """Treat the first call without an answer as cut off, now that none is in flight."""
        unanswered = (place for place, call in enumerate(self._samples) if call.answer is None)
        self._cut(next(unanswered, len(self)))

    def _cut(self, place: int) -> None:
        """Discard the calls from `place` on as samples: those that overtook it are biased low."""
        if place < len(self):
            self.cuts.append(place)
            for call in self._samples[place:]:
                call.is_sample = False
            del self._samples[place:]

    def answers(self, only_samples: bool) -> deque[tuple[float, bool]]:
        """Return the answers, each with whether only its order of arrival is known."""
        return deque(
            (call.answer, call.is_unordered)
            for call in self._calls
            if call.answer is not None and (call.is_sample or not only_samples)
        )

    @property
    def log_penalty(self) -> float:
        """The union bound's penalty for these cuts: -log w, where w sums to 1 over all cuts."""
        steps = (later - earlier for earlier, later in pairwise([0, *self.cuts]))
        return sum(math.log(2 * (step + 1) * (step + 2)) for step in steps)
