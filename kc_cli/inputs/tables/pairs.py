"""A table of pairs -> distances or measurements."""

import numpy as np

from kc_cli.datasets.dataset import Dataset, Kind
from kc_cli.errors import InputError
from kc_cli.inputs.distances import from_similarities
from kc_cli.inputs.measurements import from_pairs, no_measurements
from kc_cli.inputs.notices import counted, notice, remark, some_of
from kc_cli.inputs.options import kind_option, option
from kc_cli.inputs.ordering import natural_order
from kc_cli.inputs.recognition.pairs import Pairs, has_full_scores
from kc_cli.inputs.recognition.titles import says_similarity
from kc_cli.inputs.tables.grid import Grid, describe_column


def build_pairs(table: Grid, pairs: Pairs, kind: Kind | None) -> Dataset:
    source = table.source
    if not len(pairs.ends):
        if kind == "measurements":
            return no_measurements()
        raise InputError(f"{source}: holds a header but no rows")
    values = _values(table, pairs, kind)

    def refuse(rows: np.ndarray, cause: str) -> None:
        if rows.any():
            raise InputError(f"{source}, {table.unit} {pairs.lines[int(rows.argmax())]}: {cause}")

    if "" in pairs.ids:
        refuse((pairs.ends == pairs.ids.index("")).any(axis=1), "an item is missing")
    is_self = pairs.ends[:, 0] == pairs.ends[:, 1]
    refuse(np.isinf(values) & ~is_self, "the value is not a finite number")
    is_blank, is_low = np.isnan(values) & ~is_self, (values <= 0) & ~is_self
    if is_low.any() and (values[is_low] == -1).all():
        notice(source, f"took {counted(int(is_low.sum()), 'value')} of -1 for a lost measurement")
        is_blank |= is_low
    if is_blank.any():
        where = f"{table.unit} {pairs.lines[int(is_blank.argmax())]}"
        notice(source, f"skipped {counted(int(is_blank.sum()), 'row')} with no value, from {where}")
    order = _item_order(pairs)
    ends = np.argsort(order)[pairs.ends[~is_blank]]
    return from_pairs(ends, values[~is_blank], [pairs.ids[i] for i in order], kind, source)


def _values(table: Grid, pairs: Pairs, kind: Kind | None) -> np.ndarray:
    """The value of each row, as a distance."""
    source, described = table.source, [describe_column(pairs.titles, i) for i in pairs.candidates]
    if not described and kind == "measurements" and table.width == 2:
        return np.full(len(pairs.ends), np.nan)
    if not described:
        raise InputError(f"{source}: lists pairs, but no column holds numbers for them")
    if pairs.values is None:
        raise InputError(
            f"{source}: lists pairs, whose distance may be in {some_of(described)}; "
            f"say which with {option('value_column')}"
        )
    similarity = table.options.similarity
    if similarity is None:
        title = pairs.titles[pairs.candidates[0]] if pairs.titles else ""
        similarity = has_full_scores(pairs) or says_similarity(title)
    if similarity is None and kind is None:
        raise InputError(
            f"{source}: lists pairs, and {described[0]} may be larger for closer items or for "
            f"farther ones; say which with {option('similarity')}"
        )
    if kind is None:
        advice = f"for points, use {kind_option('points')}"
        remark(source, f"read as a list of pairs, with values in {described[0]}; {advice}")
    elif table.width > 3 and table.options.value_column is None:
        remark(source, f"the values are in {described[0]}")
    has_values = not np.isnan(pairs.values).all()
    return from_similarities(pairs.values, source) if similarity and has_values else pairs.values


def _item_order(pairs: Pairs) -> np.ndarray:
    """The order of the matrix that was written out pair by pair, or else the natural one."""
    n, code_of = len(pairs.ids), {name: code for code, name in enumerate(pairs.ids)}
    if len(pairs.ends) >= n * (n - 1) // 2 and not all(map(str.isdecimal, pairs.ids)):
        for ends in (pairs.ends, pairs.ends[:, ::-1]):
            order = np.argsort(np.unique(ends.ravel(), return_index=True)[1])
            i, j = np.argsort(order)[ends].T
            if (np.diff(i * n + j) > 0).all() or (np.diff(j * n + i) > 0).all():
                return order
    return np.array([code_of[name] for name in natural_order(pairs.ids)])
