"""A file of a live oracle's answers, so that none is paid for twice.

One JSON value a line: first what is being measured and by which function, then [i, j, answer] for
each answer. From format 2 on, the answer of a measurement that failed is null.
"""

import json
import logging
import math
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from kc_cli.errors import InputError
from kc_cli.files import append_line, exclusive, writing
from kc_cli.text import decode

log = logging.getLogger("kc")
FORMAT_VERSION = 2
_HEADER_START = b'{"kc_journal": '


class Journal:
    """Answers are handed back pair by pair, oldest first, so they serve any k or algorithm."""

    def __init__(self, path: Path, file: IO[bytes]) -> None:
        self._path, self._file = path, file
        self._unused: dict[tuple[int, int], deque[float]] = defaultdict(deque)
        self._is_same_function = True
        self.version = FORMAT_VERSION

    def replay(self, i: int, j: int, with_failures: bool = False) -> float | None:
        """The pair's next answer, if there is one. A failure is NaN, or is passed over."""
        answers = self._unused.get((min(i, j), max(i, j)))
        while answers:
            answer = answers.popleft()
            # A changed function may well have been mended.
            if not math.isnan(answer) or (with_failures and self._is_same_function):
                return answer
        return None

    def require_agreement(self) -> None:
        """Before its answers are taken as exact."""
        for (i, j), answers in self._unused.items():
            values = [answer for answer in answers if not math.isnan(answer)]
            if values and not math.isclose(min(values), max(values)):
                raise InputError(
                    f"{self._path}: has answers from {min(values):g} to {max(values):g} for "
                    f"({i}, {j}), which contradicts --noise 0; state the noise, or name another "
                    "journal"
                )

    def record(self, i: int, j: int, answer: float) -> None:
        self.record_all([(i, j, answer)])

    def record_all(self, entries: Iterable[tuple[int, int, float]]) -> None:
        self._append(*([i, j, None if math.isnan(answer) else answer] for i, j, answer in entries))

    def _append(self, *values: object) -> None:
        with writing(self._path):
            append_line(self._file, "".join(json.dumps(value) + "\n" for value in values))

    def _load(self, subject: Mapping[str, object], function: str | None) -> None:
        self._file.seek(0)
        stored = self._file.read()
        if b"\0" in stored[:4] and stored.strip(b"\0"):
            raise InputError(f"{self._path}: a journal must stay in UTF-8; save it as that")
        raw = stored.rstrip(b"\0")  # a power cut can leave the last blocks unwritten
        if b"\n" not in raw and _HEADER_START.startswith(raw[: len(_HEADER_START)]):
            self._file.truncate(0)  # new, or cut off within its first line
            self._append({"kc_journal": FORMAT_VERSION, **subject, "function": function})
            return
        first, *lines = decode(raw, str(self._path)).split("\n")
        self._check_header(first, subject, function)
        for number, line in enumerate(lines, 2):
            try:
                if line.strip():
                    i, j, answer = json.loads(line)
                    if answer is not None and not math.isfinite(answer):
                        raise ValueError(answer)
                    answer = math.nan if answer is None else float(answer)
                    self._unused[min(i, j), max(i, j)].append(answer)
            except (ValueError, TypeError):
                if number <= len(lines):
                    raise InputError(f"{self._path}, line {number}: not [i, j, answer]") from None
                raw = raw[: raw.rfind(b"\n") + 1]  # cut off as it was written
        if len(raw) < len(stored):
            self._file.truncate(len(raw))
        if not raw.endswith(b"\n"):
            self._file.write(b"\n")

    def _check_header(self, line: str, subject: Mapping[str, object], function: str | None) -> None:
        try:
            header = dict(json.loads(line))
            self.version = int(header["kc_journal"])
        except (ValueError, TypeError, KeyError):
            raise InputError(f"{self._path}: not a journal of kc; name another file") from None
        if self.version > FORMAT_VERSION:
            raise InputError(f"{self._path}: this journal needs a newer kc; upgrade it")
        for key, value in subject.items():
            if header.get(key) != value:
                raise InputError(
                    f"{self._path}: holds answers for {key} = {header.get(key)}, not {value}; "
                    "name another journal"
                )
        if function and header.get("function") not in (None, function):
            self._is_same_function = False
            log.warning(
                "%s: the function has changed since this journal was started (%r then, %r now). "
                "Its answers are used all the same; if they no longer hold, name another journal.",
                *(self._path, header["function"], function),
            )


@contextmanager
def open_journal(
    path: Path, subject: Mapping[str, object], function: str | None = None
) -> Iterator[Journal]:
    """Open or start the journal of `subject`, which says what is measured, and by what."""
    if path.is_dir():
        raise InputError(f"{path}: is a folder; name a file for the journal")
    with exclusive(path, f"{path}: another selection is using this journal"):
        with writing(path):
            file = path.open("a+b", buffering=0)
        with file:
            journal = Journal(path, file)
            with writing(path):
                journal._load(subject, function)
            yield journal
