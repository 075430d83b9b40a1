"""The table type that every output format renders, and the formatting of its cells."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class ReportTable:
    """A table of plain-text cells, which each output format escapes in its own way."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()
    groups: Sequence[tuple[str, int]] = ()  # headings over runs of columns, with their widths
    text_columns: Sequence[int] = ()  # aligned left, and free to wrap
    records: Sequence[dict[str, Any]] = field(default=(), repr=False)  # raw values, for CSV
    setting_columns: int = 0  # so many of the first columns say what was run
    label: str = ""  # for a reference in LaTeX

    @property
    def flat_header(self) -> list[str]:
        """The header as a single row, with each group's heading put before its first column's."""
        header, start = list(self.header), 0
        for heading, width in self.groups:
            if heading:
                header[start] = f"{heading}: {header[start]}"
            start += width
        return header


def show(value: object) -> str:
    if value is None:
        return "-"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def three_digits(value: float) -> str:
    return "-" if math.isnan(value) else f"{float(f'{value:.3g}'):,.12g}"


def printable(text: str) -> str:
    """Put a user's text on one line, and escape control codes that a terminal would act on."""
    return "".join(c if c.isprintable() else " " if c.isspace() else repr(c)[1:-1] for c in text)
