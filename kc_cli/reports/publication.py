"""Editing a summary table for a paper: which columns it has, and what things are called in it."""

import logging
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from kc_cli.errors import InputError, counted, suggest
from kc_cli.experiments.rows import Row
from kc_cli.reports.latex import Markup
from kc_cli.reports.summary import summary_table
from kc_cli.reports.table import ReportTable

log = logging.getLogger("kc")

ALGORITHM_NAMES = {
    "naive": "Naive greedy",
    "lazy": "Lazy greedy",
    "random": "Random Sampling",
    "ds_ucb": "DS-UCB",
    "ds_ts": "DS-TS",
    "ds_bet": "DS-Bet",
    "ns_ucb": "NS-UCB",
    "ns_ts": "NS-TS",
    "ns_tands": "NS-TandS",
    "ns_glr": "NS-GLR",
    "ns_spread": "NS-Spread",
    "ns_cover": "NS-Cover",
    "ns_mean": "NS-Mean",
    "cover": "Exact cover",
    "mean": "Exact k-median",
    "constrained": "Exact, constrained",
    "equal_sampling": "Equal sampling",
    "averaged": "Greedy on averages",
    "random_picks": "Random picks",
}
_SYMBOLS = {
    "n": "n", "k": "k", "z": "z", "delta": r"\delta", "epsilon": r"\varepsilon", "alpha": r"\alpha",
    "c_alpha": r"C_\alpha", "k1": "k_1", "noise_variance": r"\sigma^2",
}  # fmt: skip
_BLANK = "-"


class TableEdits(NamedTuple):
    """The options of `kc report` that change its tables."""

    columns: str | None = None
    captions: Sequence[str] = ()
    labels: Sequence[str] = ()
    renames: Sequence[str] = ()

    def check(self, form: str, table_count: int) -> None:
        if self.labels and form != "latex":
            raise InputError("--label needs --format latex")
        if any(self) and form not in ("md", "latex"):
            raise InputError("--columns, --caption and --rename need --format latex or md")
        for flag, texts in (("--caption", self.captions), ("--label", self.labels)):
            if texts and len(texts) != table_count:
                raise InputError(
                    f"{flag} is given {counted(len(texts), 'time')} for "
                    f"{counted(table_count, 'table')}; give one for each"
                )
        for label in self.labels:
            if not re.fullmatch(r"[\w:./+-]+", label, re.ASCII):
                raise InputError(f"--label '{label}' may hold only letters, digits and : . / + - _")
        for rename in self.renames:
            if "=" not in rename:
                raise InputError(f"--rename '{rename}' should be OLD=NEW")


def edited_tables(
    results: Sequence[tuple[str, list[Row]]], form: str, edits: TableEdits
) -> list[ReportTable]:
    """Summarize each set of rows. A caption replaces the title and the line of shared settings."""
    tables = [summary_table(name, rows, not edits.captions) for name, rows in results]
    names = _new_names(tables, edits.renames)
    for place, table in enumerate(tables):
        if edits.columns:
            table = _with_columns(
                table, [_column(table, name) for name in edits.columns.split(",")]
            )
        elif form == "latex":
            table = _without_blank_columns(table)
        table = _typeset(table, names) if form == "latex" else _renamed(table, names)
        title = edits.captions[place] if edits.captions else table.title
        tables[place] = replace(
            table, title=title, label=edits.labels[place] if edits.labels else ""
        )
    return tables


def _new_names(tables: Sequence[ReportTable], renames: Sequence[str]) -> dict[str, str]:
    texts = {text for table in tables for row in (table.header, *table.rows) for text in row}
    names = {}
    for old, _, new in (rename.partition("=") for rename in renames):
        found = [old] if old in texts else [text for text in texts if text.startswith(f"{old} ")]
        if len(found) != 1:
            words = [text for text in texts if text[:1].isalpha()]
            raise InputError(f"--rename: no heading or cell is '{old}'; {suggest(old, words)}")
        names[found[0]] = new
    return names


def _column(table: ReportTable, name: str) -> int:
    """Return the column with this heading, or else the only one whose heading starts with it."""
    word, *headings = (text.strip().lower().replace("_", " ") for text in (name, *table.header))
    if word in headings:
        return headings.index(word)
    found = [index for index, heading in enumerate(headings) if word and heading.startswith(word)]
    if len(found) > 1:
        rivals = " or ".join(f"'{table.header[index]}'" for index in found)
        raise InputError(f"{table.title}: the column '{name}' could be {rivals}")
    if not found:
        raise InputError(f"{table.title}: has no column '{name}'; {suggest(name, table.header)}")
    return found[0]


def _with_columns(table: ReportTable, columns: Sequence[int]) -> ReportTable:
    """Keep these columns, in this order. Warn if that leaves two rows with the same settings."""
    settings = [column for column in columns if column < table.setting_columns]
    if len({tuple(row[column] for column in settings) for row in table.rows}) < len(table.rows):
        lost = [
            table.header[column]
            for column in range(table.setting_columns)
            if column not in columns and len({row[column] for row in table.rows}) > 1
        ]
        if lost:
            log.warning("%s: some rows differ only in %s.", table.title, " or ".join(lost))
    return replace(
        table,
        header=[table.header[column] for column in columns],
        rows=[[row[column] for column in columns] for row in table.rows],
        text_columns=[
            place for place, column in enumerate(columns) if column in table.text_columns
        ],
        setting_columns=0,
    )


def _without_blank_columns(table: ReportTable) -> ReportTable:
    columns = zip(*table.rows, strict=True)
    used = [index for index, cells in enumerate(columns) if set(cells) != {_BLANK}]
    return _with_columns(table, used) if used else table


def _renamed(table: ReportTable, names: Mapping[str, str]) -> ReportTable:
    """Replace each heading and each cell that is one of `names`."""
    header, *rows = ([names.get(text, text) for text in row] for row in (table.header, *table.rows))
    return replace(table, header=header, rows=rows)


def _typeset(table: ReportTable, names: Mapping[str, str]) -> ReportTable:
    """Give algorithms their proper names, and settings their symbols. The user's `names` win."""

    def heading(text: str) -> str:
        if text in _SYMBOLS:
            return Markup(f"${_SYMBOLS[text]}$")
        return text[:1].upper() + text[1:].replace("_", " ")

    def cell(column: str, text: str) -> str:
        if column == "algorithm":
            return (ALGORITHM_NAMES | dict(names)).get(text, text)
        return names.get(text, "–" if text == _BLANK else text)

    def owners(listed: re.Match[str]) -> str:
        return ", ".join(cell("algorithm", name) for name in listed[0].split(", "))

    return replace(
        table,
        header=[names.get(text, heading(text)) for text in table.header],
        rows=[list(map(cell, table.header, row)) for row in table.rows],
        notes=[re.sub(r"(?<= \()[^()]+(?=\))", owners, note) for note in table.notes],
    )
