"""A table as every format renders it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from kc_cli.experiments.rows import Row


@dataclass(frozen=True)
class ReportTable:
    """Cells are plain text; each format escapes them."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()
    groups: Sequence[tuple[str, int]] = ()  # headings over runs of columns, with their widths
    text_columns: Sequence[int] = ()  # aligned left, and free to wrap
    records: Sequence[Row] = field(default=(), repr=False)  # the same as numbers, for CSV

    @property
    def flat_header(self) -> list[str]:
        """The header for a format with one row for it: a group is named in its first column."""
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
    """Users' text on one line, with no control codes for a terminal to act on."""
    return "".join(c if c.isprintable() else " " if c.isspace() else repr(c)[1:-1] for c in text)
