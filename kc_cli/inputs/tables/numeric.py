"""A table of numbers -> points, or a matrix of distances."""

from dataclasses import replace

import numpy as np

from kc_cli.datasets.dataset import Dataset, Kind
from kc_cli.errors import InputError
from kc_cli.inputs.arrays import from_array
from kc_cli.inputs.notices import notice
from kc_cli.inputs.recognition.columns import Columns, announce, find_columns
from kc_cli.inputs.recognition.header import first_row_numbers_the_columns
from kc_cli.inputs.recognition.margins import Square, line_up
from kc_cli.inputs.recognition.matrices import recognize_array
from kc_cli.inputs.recognition.strays import point_out_strays
from kc_cli.inputs.recognition.titles import says_total, value_rank
from kc_cli.inputs.tables.grid import Grid, Wanted
from kc_cli.inputs.tables.vectors import parse_vectors


class Numbers:
    """A table's numbers, with the names of their rows and columns if it has them."""

    def __init__(self, table: Grid, may_be_matrix: bool) -> None:
        self.columns = columns = find_columns(table)
        texts = [column for column in (columns.label, columns.vector) if column is not None]
        # A matrix may have gaps. Points may not, and a long table need not be read to its end.
        rows_with_gaps = 2 * table.width + 1 if may_be_matrix else 0
        self.values, cells, lines, self.gap = table.parse(
            Wanted(
                columns.header_rows, columns.numbers, texts, columns.header or (), rows_with_gaps
            )
        )
        if not len(lines):
            raise InputError(f"{table.source}: holds a header but no rows")
        labels = [] if columns.label is None else list(map(str, cells[0]))
        self.titles = [columns.header[i] for i in columns.numbers] if columns.header else []
        if columns.vector is not None:
            self.values = parse_vectors(table, cells[-1], lines, columns.describe(columns.vector))
        elif columns.header is None and first_row_numbers_the_columns(table, self.values):
            self.titles = [table.sample[0].cells[column] for column in columns.numbers]
            self.values, labels = self.values[1:], labels[1:]
        if len(labels) > 2 and says_total(labels[-1]):
            is_sum = np.allclose(np.nansum(self.values[:-1], axis=0), self.values[-1], rtol=0.01)
            fate = "is a sum and is left out" if is_sum else "is not the sum, so it is an item"
            notice(table.source, f"the last row, '{labels[-1]}', {fate}")
            if is_sum:
                self.values, labels = self.values[:-1], labels[:-1]
        self.labels = [label or str(i) for i, label in enumerate(labels)]

    def transpose(self) -> None:
        titles = self.titles if self.columns.vector is None else []
        self.values, self.labels, self.titles = self.values.T, titles, self.labels

    def square(self, source: str, is_stated: bool) -> Square | None:
        return line_up(self.values, self.labels, self.titles, source, is_stated)


def read_numeric(table: Grid, kind: Kind | None) -> Dataset:
    source, similarity = table.source, table.options.similarity
    may_be_matrix = kind not in ("points", "images")
    numbers = Numbers(table, may_be_matrix)
    if table.options.transpose:
        numbers.transpose()
    square = numbers.square(source, is_stated=kind is not None) if may_be_matrix else None
    if kind is None and square:
        kind = recognize_array(square.values, source, square.is_telling, similarity)
    elif (
        kind is None
        and not numbers.labels
        and all(t == "0" or value_rank(t) for t in numbers.titles)
    ):
        kind = recognize_array(numbers.values, source, similarity=similarity)  # condensed, perhaps

    if kind in ("distances", "measurements") and square:
        _announce_matrix(table, numbers.columns, square)
        return from_array(square.values, kind, source, square.names, similarity)
    if numbers.gap:
        raise numbers.gap
    announce(table, numbers.columns)
    dataset = from_array(numbers.values, kind, source, numbers.labels or None, similarity)
    if dataset.kind != "points" or numbers.columns.vector is not None:
        return dataset
    if not table.options.transpose:
        point_out_strays(table, numbers.columns, dataset.values)
    return replace(dataset, columns=numbers.titles)


def _announce_matrix(table: Grid, columns: Columns, square: Square) -> None:
    """An empty column of a triangle is not left out, since its item has a row."""
    items = set(square.names or ())
    titles = columns.header or [""] * table.width
    announce(
        table, columns._replace(left_out=[i for i in columns.left_out if titles[i] not in items])
    )
