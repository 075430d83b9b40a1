"""Tables as Markdown, CSV or LaTeX."""

import math
import re
from collections.abc import Sequence

from kc_cli.files import format_rows
from kc_cli.reports import latex
from kc_cli.reports.table import ReportTable, printable
from kc_cli.text import spreadsheet_safe


def render(tables: Sequence[ReportTable], form: str) -> str:
    if form == "csv":
        return to_csv(tables)
    return "\n".join(map(latex.table if form == "latex" else to_markdown, tables))


def _markdown_text(text: str) -> str:
    # An underscore inside a word is safe, and this is also what a terminal shows.
    return re.sub(r"[\\|`\[\]<$~]|&(?=#?\w+;)|\b_|_\b|(?<!\bT)\*", r"\\\g<0>", printable(text))


def to_markdown(table: ReportTable) -> str:
    lines = [list(map(_markdown_text, row)) for row in (table.flat_header, *table.rows)]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    is_text = [column in table.text_columns for column in range(len(widths))]
    rule = ["-" * (w - 1) + ("-" if left else ":") for w, left in zip(widths, is_text, strict=True)]
    lines.insert(1, rule)
    pads = [str.ljust if left else str.rjust for left in is_text]
    grid = []
    for line in lines:
        cells = (pad(cell, width) for pad, cell, width in zip(pads, line, widths, strict=True))
        grid.append(f"| {' | '.join(cells)} |")
    title, notes = f"## {_markdown_text(table.title)}", map(_markdown_text, table.notes)
    return "\n\n".join([title, "\n".join(grid), *notes]) + "\n"


def to_csv(tables: Sequence[ReportTable]) -> str:
    """Join the tables into one CSV with a single header, and their titles in the first column."""

    def cell(value: object) -> object:
        if isinstance(value, float):
            return None if math.isnan(value) else f"{value:.10g}"
        return spreadsheet_safe(value) if isinstance(value, str) else value

    records = [
        {
            spreadsheet_safe(column): cell(value)
            for column, value in {"table": table.title, **record}.items()
        }
        for table in tables
        for record in table.records
        or [dict(zip(table.flat_header, row, strict=True)) for row in table.rows]
    ]
    return format_rows(records, list(dict.fromkeys(key for record in records for key in record)))
