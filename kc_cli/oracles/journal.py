"""A file of a live oracle's answers, so that none is paid for twice.

One JSON value a line. The first says what is being measured, and by which function. Then come
["call", i, j, place] as a call begins, and [i, j, answer, place] as it ends, with null for a
failure. A place counts the calls for one pair. Formats 1 and 2 have only [i, j, answer].
Where the sites are a side of their own, they are numbered after the items.
"""

import json
import logging
import math
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from kc_cli.errors import InputError
from kc_cli.files import append_line, writing
from kc_cli.locks import exclusive
from kc_cli.oracles.histories import History
from kc_cli.text import decode

log = logging.getLogger("kc")
FORMAT_VERSION = 3
_HEADER_START = b'{"kc_journal": '
_FORMAT_WITH_ARRIVALS = 2  # its answers are as they arrived; format 1 is from before workers
Pair = tuple[int, int]


def _pair(i: int, j: int) -> Pair:
    return min(i, j), max(i, j)


class Journal:
    """Answers are handed back pair by pair, so they serve any k or algorithm."""

    def __init__(self, path: Path, file: IO[bytes]) -> None:
        self.path, self._file = path, file
        self._histories: dict[Pair, History] = defaultdict(History)
        self._unused: dict[Pair, deque[tuple[float, bool]]] = {}
        self._next_places: Counter[Pair] = Counter()
        self._is_same_function = True
        self.version = FORMAT_VERSION
        self.unordered = 0  # how many of the answers handed back were in their order of arrival

    def replay(self, i: int, j: int, with_failures: bool = False) -> float | None:
        """The pair's next answer, if there is one. A failure is NaN, or is passed over."""
        answers = self._unused.get(_pair(i, j))
        while answers:
            answer, is_unordered = answers.popleft()
            # A changed function may well have been mended.
            if not math.isnan(answer) or (with_failures and self._is_same_function):
                self.unordered += is_unordered
                return answer
        return None

    def log_penalties(self) -> dict[Pair, float]:
        """For each pair of which a call was cut off, what that adds to the log of its risk."""
        return {pair: own.log_penalty for pair, own in self._histories.items() if own.cuts}

    def require_agreement(self) -> None:
        """Before its answers are taken as exact."""
        for (i, j), answers in self._unused.items():
            values = [answer for answer, _ in answers if not math.isnan(answer)]
            if values and not math.isclose(min(values), max(values)):
                raise InputError(
                    f"{self.path}: has answers from {min(values):g} to {max(values):g} for "
                    f"({i}, {j}), which contradicts --noise 0; state the noise, or name another "
                    "journal"
                )

    def begin(self, i: int, j: int) -> int:
        """Note that a call begins, and give its place. The note reaches the disk with an answer."""
        place = self._next_places[_pair(i, j)]
        self._append(["call", i, j, place], wait=False)
        self._next_places[_pair(i, j)] += 1
        return place

    def record(self, entries: Iterable[tuple[int, int, float, int]]) -> None:
        self._append(*([i, j, None if math.isnan(x) else x, place] for i, j, x, place in entries))

    def _append(self, *values: object, wait: bool = True) -> None:
        with writing(self.path):
            append_line(self._file, "".join(json.dumps(value) + "\n" for value in values), wait)

    def _take(self, entry: Any) -> None:
        if entry[0] == "call":
            _, i, j, place = entry
            self._histories[_pair(i, j)].begin(place)
            return
        i, j, answer = entry[:3]
        if answer is not None and not math.isfinite(answer):
            raise ValueError(answer)
        history = self._histories[_pair(i, j)]
        (place,) = entry[3:] or [len(history)]
        if len(entry) == 3:
            history.begin(place, is_unordered=self.version >= _FORMAT_WITH_ARRIVALS)
        history.end(place, math.nan if answer is None else float(answer))

    def _load(
        self, subject: Mapping[str, object], function: str | None, only_samples: bool
    ) -> None:
        self._file.seek(0)
        stored = self._file.read()
        if b"\0" in stored[:4] and stored.strip(b"\0"):
            raise InputError(f"{self.path}: a journal must stay in UTF-8; save it as that")
        raw = stored.rstrip(b"\0")  # a power cut can leave the last blocks unwritten
        if b"\n" not in raw and _HEADER_START.startswith(raw[: len(_HEADER_START)]):
            self._file.truncate(0)  # new, or cut off within its first line
            stated = {key: value for key, value in subject.items() if value is not None}
            self._append({"kc_journal": FORMAT_VERSION, **stated, "function": function})
            return
        first, *lines = decode(raw, str(self.path)).split("\n")
        self._check_header(first, subject, function)
        for number, line in enumerate(lines, 2):
            try:
                if line.strip():
                    self._take(json.loads(line))
            except (ValueError, TypeError, LookupError):
                if number <= len(lines):
                    raise InputError(
                        f"{self.path}, line {number}: not a call, or the answer to one"
                    ) from None
                raw = raw[: raw.rfind(b"\n") + 1]  # cut off as it was written
        if len(raw) < len(stored):
            self._file.truncate(len(raw))
        if not raw.endswith(b"\n"):
            self._file.write(b"\n")
        for pair, history in self._histories.items():
            history.close()
            self._unused[pair] = history.answers(only_samples)
            self._next_places[pair] = len(history)

    def _check_header(self, line: str, subject: Mapping[str, object], function: str | None) -> None:
        try:
            header = dict(json.loads(line))
            self.version = int(header["kc_journal"])
        except (ValueError, TypeError, KeyError):
            raise InputError(f"{self.path}: not a journal of kc; name another file") from None
        if self.version > FORMAT_VERSION:
            raise InputError(f"{self.path}: this journal needs a newer kc; upgrade it")
        for key, value in subject.items():
            if key == "names" and header.get(key) != value:
                raise InputError(
                    f"{self.path}: holds answers for names that differ, or are in another order; "
                    "name another journal"
                )
            if header.get(key) != value:
                raise InputError(
                    f"{self.path}: holds answers for {key} = {header.get(key, 'none')}, "
                    f"not {value or 'none'}; name another journal"
                )
        if function and header.get("function") not in (None, function):
            self._is_same_function = False
            log.warning(
                "%s: the function has changed since this journal was started (%r then, %r now). "
                "Its answers are used all the same; if they no longer hold, name another journal.",
                *(self.path, header["function"], function),
            )


@contextmanager
def open_journal(
    path: Path, subject: Mapping[str, object], function: str | None, only_samples: bool
) -> Iterator[Journal]:
    """Open or start the journal of `subject`, which says what is measured, and by what.

    A guarantee needs `only_samples`: no answer that overtook a call which was then cut off.
    """
    if path.is_dir():
        raise InputError(f"{path}: is a folder; name a file for the journal")
    with exclusive(path, f"{path}: another selection is using this journal"):
        with writing(path):
            file = path.open("a+b", buffering=0)
        with file:
            journal = Journal(path, file)
            with writing(path):
                journal._load(subject, function, only_samples)
            yield journal
