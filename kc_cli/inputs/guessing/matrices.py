"""Propose to read a table as a matrix of distances, similarities, measurements or edge lengths."""

from typing import Any

import numpy as np

from kc_cli.datasets.reading import Kind
from kc_cli.errors import InputError, some_of
from kc_cli.inputs.guessing.blocks import numeric_block_plan
from kc_cli.inputs.guessing.evidence import ReadingPlan, Support
from kc_cli.inputs.guessing.keys import counts_up
from kc_cli.inputs.guessing.matrix_checks import (
    CONCLUSIVE_SIZE,
    MatrixSample,
    is_stack,
    may_be_condensed,
)
from kc_cli.inputs.guessing.roles import varies
from kc_cli.inputs.guessing.vocabulary import says_cost, value_rank, words
from kc_cli.inputs.options import PAIR_COLUMNS, kind_option, option
from kc_cli.inputs.tables.arrays import ArrayTable, SparseTable
from kc_cli.inputs.tables.cells import lenient_number
from kc_cli.inputs.tables.numbers import NumericBlock, is_packed, numeric_columns_of, read_numbers
from kc_cli.inputs.tables.squares import (
    ROUNDING,
    SquareMatrix,
    as_square_matrix,
    condensed_size,
    normalized_names,
)
from kc_cli.inputs.tables.table import Table

_MAX_RATING = 10  # whole numbers up to this are coins or ratings, among which 0 is a real value
_ADVICE: dict[Kind, str] = {
    "distances": f"a matrix of distances, use {kind_option('distances')}",
    "measurements": f"noisy or incomplete distances, use {kind_option('measurements')}",
    "network": f"the edges of a network, use {kind_option('network')}",
}
_TWO_SIDES = f"distances between sites and items, use {option('sites_are', 'rows or columns')}"
Verdict = tuple[Kind, Support, str]


def propose(table: Table, kind: Kind | None, may_be_points: bool) -> list[ReadingPlan]:
    """Return the plans for a matrix. Those with no support are dropped if `may_be_points`."""
    block, kind = numeric_block_plan(table), kind or implied_kind(table)
    plans = [block._replace(support=Support.NONE)] if block.question else _plans(block, kind)
    return [
        plan._replace(kind=own, advice=plan.advice or _ADVICE[own])
        for plan in plans
        if plan.support or not may_be_points
        for own in [kind or (plan.kind if plan.kind in _ADVICE else "distances")]
    ]


def _plans(block: ReadingPlan, kind: Kind | None) -> list[ReadingPlan]:
    table = block.table

    def plan(own: Kind, support: Support, reason: str, **more: Any) -> ReadingPlan:
        return block._replace(kind=own, table=table, support=support, reason=reason, **more)

    if isinstance(table, SparseTable) and (table.is_graph or kind == "network"):
        reason = "this sparse matrix is square with an empty diagonal"
        return [plan(own, Support.POSSIBLE, reason) for own in ("measurements", "network")]
    if isinstance(table, ArrayTable) and table.data.ndim == 3:
        if not kind and not is_stack(table.data):
            return []
        table = with_placeholder(table, table.data)
        return [plan("measurements", Support.CLEAR, "it is a series of distance matrices")]
    numbers = numbers_if_square(table)
    square = numbers and as_square_matrix(table, numbers)
    if not numbers or not square:
        sign = _two_sides_reason(table)
        support = Support.POSSIBLE if sign else Support.NONE
        question = _extra_column_question(table) if table.options.sites_are else None
        reason = sign or "as stated"
        return [plan("distances", support, reason, advice=_TWO_SIDES, question=question)]
    if square.form == "condensed":
        is_plain = not numbers.labels and all(h == "0" or value_rank(h) for h in numbers.headers)
        is_possible = is_plain and may_be_condensed(numbers.values)
        support = Support.POSSIBLE if is_possible else Support.NONE
        items = f"{len(square.values)} items in SciPy's condensed form"
        return [plan("distances", support, f"these may be the distances between {items}")]
    if square.form == "partly named" and not table.options.sites_are:
        reason = "most rows and columns have the same names, but not all"
        if len(square.names) == len(numbers.headers):
            extra = some_of(square.names[len(numbers.labels) :])
            reason += f": there is no row for {extra}; leave those out with {option('ignore')}"
        question = f"{reason}; for {_TWO_SIDES}" if kind == "distances" else None
        advice = f"{_ADVICE['measurements']}; for {_TWO_SIDES}"
        return [plan("measurements", Support.POSSIBLE, reason, advice=advice, question=question)]
    if square.form == "triangle" and not _ends_on_the_diagonal(MatrixSample(square.values)):
        table = table.with_defaults(diagonal=False)
        square = as_square_matrix(table, numbers) or square

    sample, stated = MatrixSample(square.values), table.options.similarity
    if sample.is_similarity and len(square.values) > 2:
        table = table.with_defaults(similarity=True)
    if kind == "measurements":
        table = with_placeholder(table, square.values[None])
    is_as_given = kind == "network" or table.options.sites_are
    is_settled = is_as_given or sample.has_small_diagonal or table.options.similarity is not None
    question = None if is_settled else _diagonal_question(square)
    if table.options.sites_are and kind != "network" and square.form != "triangle":
        is_evident = square.form == "named" or sample.has_small_diagonal
        question = None if is_evident else _extra_column_question(table)
    return [plan(*verdict, question=question) for verdict in _verdicts(square, sample, stated)]


def similarity_notices(plan: ReadingPlan) -> list[str]:
    """Return a notice if values up to 1 have no diagonal or header to show they are distances."""
    table = plan.table
    value = table.column("value_column")
    has_diagonal = value is None and not table.options.sites_are
    is_headed = value is not None and value_rank(table.header(value))
    is_known = is_headed or table.options.similarity is not None
    if plan.kind != "distances" or has_diagonal or is_known or isinstance(table, ArrayTable):
        return []
    columns = numeric_columns_of(table) if value is None else [value]
    values = np.array([lenient_number(cell) for i in columns for cell in table.sample_cells[i]])
    if not 0.5 < np.fmax.reduce(values, initial=0) <= 1:
        return []
    return [f"no value is over 1; if larger means closer, say so with {option('similarity')}"]


def implied_kind(table: Table) -> Kind | None:
    """Return the kind that `--missing` or `--sites-are` implies, if any."""
    options = table.options
    if options.missing == "estimate":
        return "measurements"
    return "distances" if options.sites_are or options.missing == "unreachable" else None


def with_placeholder(table: Table, stack: np.ndarray) -> Table:
    """Set `missing_value` to the number that marks a lost measurement, 0 or -1, if one does."""
    if np.fmin.reduce(stack, axis=None) < 0:
        is_only = all((matrix[matrix < 0] == -1).all() for matrix in stack)
        return table.with_defaults(missing_value=-1.0) if is_only else table
    ratings = range(_MAX_RATING + 1)
    is_real = len(stack) == 1 or all(np.isin(np.nan_to_num(m), ratings).all() for m in stack)
    return table if is_real else table.with_defaults(missing_value=0.0)


def square_or_none(table: Table) -> SquareMatrix | None:
    numbers = None if isinstance(table, SparseTable) else numbers_if_square(table)
    return numbers and as_square_matrix(table, numbers)


def numbers_if_square(table: Table) -> NumericBlock | None:
    """Parse the table if its shape allows a matrix. Return None if not, or if parsing fails."""
    width = len(numeric_columns_of(table))
    rows = table.data.shape[0] if isinstance(table, ArrayTable) else width
    if min(rows, width) > 1 and abs(rows - width) > 1:
        return None
    is_flat = width == 1 and table.column("label_column") is None
    is_long = not (is_packed(table) or table.has_at_most(2 * width + 1 + table.header_height))
    if is_long and not is_flat:
        return None
    try:
        numbers = read_numbers(table)
    except InputError:
        return None
    return numbers if width > 1 or is_packed(table) or condensed_size(numbers.values) else None


def _two_sides_reason(table: Table) -> str | None:
    if says_cost(table.name):
        return f"'{table.name}' is not square, but its name speaks of distances"
    label = table.column("label_column")
    if label is None or not table.headers:
        return None
    if {"from", "to"} <= set(words(table.header(label))):
        return f"the corner '{table.header(label)}' speaks of distances"
    columns = [table.header(column) for column in numeric_columns_of(table)]
    rows, columns = normalized_names(table.sample_cells[label], columns)
    shared = {name for name in set(rows) & set(columns) if len(name) > 1 and not name.isdecimal()}
    is_conclusive = len(shared) >= max(2, min(len(rows), len(columns)) / 2)
    return "it is not square, but rows and columns share their names" if is_conclusive else None


def _extra_column_question(table: Table) -> str | None:
    """Return a question if a column of a site-by-item matrix may hold names or weights instead."""
    label, columns = table.column("label_column"), numeric_columns_of(table)
    if isinstance(table, ArrayTable) or "columns" in table.stated or is_packed(table):
        return None
    if label is not None and "label_column" not in table.stated and not varies(table, label):
        return (
            f"the names in {table.describe(label)} repeat, so this is no matrix; for a list of "
            f"pairs, give {', '.join(map(option, PAIR_COLUMNS))}"
        )
    whole = [column for column in columns if all(map(str.isdecimal, table.sample_cells[column]))]
    odd = [column for column in whole if varies(table, column)]
    if 2 * len(odd) >= len(columns) or len(table.sample_cells[0]) < 3:
        odd = [i for i in columns[:1] if label is None and counts_up(table.sample_cells[i])]
    if not odd or (odd == columns[:1] and "label_column" in table.stated):
        return None
    return (
        f"{table.describe(odd[0])} is unlike the others, so it may hold no distances; give it to "
        f"{option('label_column')}, --weights or {option('ignore')}, or name the distances with "
        f"{option('columns')}"
    )


def _ends_on_the_diagonal(sample: MatrixSample) -> bool:
    largest = np.abs(sample.diagonal).max(initial=0)
    return sample.is_similarity or largest <= 1e-3 * sample.typical


def _diagonal_question(square: SquareMatrix) -> str:
    i = int(np.nanargmax(np.abs(square.values.diagonal())))
    name = square.names[i] if square.names else i
    return (
        f"row '{name}', column '{name}' is {square.values[i, i]:.9g}, but an item's distance to "
        f"itself is 0; say whether these are similarities with {option('similarity')}"
    )


def _verdicts(square: SquareMatrix, sample: MatrixSample, similarity: bool | None) -> list[Verdict]:
    """Return each kind that a square matrix may be, with its support and the reason."""
    values = square.values
    gaps = np.isnan(values) if values.dtype.kind == "f" and np.isnan(values.min()) else None
    has_holes = gaps is not None and (gaps & gaps.T).sum() > gaps.diagonal().sum()
    kind: Kind = "measurements" if has_holes else "distances"
    support, reason = _support(square, sample)
    if similarity is not None and len(values) > 1:
        support = max(support, Support.LIKELY)
    if not support or not sample.has_small_diagonal or similarity:
        return [(kind, support, reason)]
    if sample.has_zeros_as_non_edges:
        reason = "many pairs of this square matrix are 0, which may mean that no edge joins them"
        return [(kind, support, reason), ("network", support, reason)]
    has_negatives = sample.off_diagonal.min(initial=0) < -1e-3 * sample.typical - ROUNDING
    if has_negatives and similarity is None:
        return [("measurements", Support.POSSIBLE, "this matrix has negative entries")]
    return [(kind, support, reason)]


def _support(square: SquareMatrix, sample: MatrixSample) -> tuple[Support, str]:
    """Return the support for a matrix of distances or of similarities, and the reason."""
    values, n, is_named = square.values, len(square.values), square.form != "bare"
    tolerance = ROUNDING * sample.off_diagonal.max(initial=0)
    has_zero_diagonal = n > 1 and np.abs(values.diagonal()).max() <= tolerance
    is_plain = has_zero_diagonal and not values.min() < -tolerance
    if is_plain and sample.is_symmetric:
        return Support.CLEAR, "it is symmetric, with zeros on the diagonal"
    if not sample.off_diagonal.size or (n < 3 and not is_plain):
        return Support.NONE, "as stated"
    is_bits = bool(np.isin(sample.matrix, (0, 1)).all())  # one-hot points are symmetric too
    if sample.is_similarity and not is_bits and (is_named or sample.is_nearly_symmetric):
        return Support.LIKELY, "it is square, with the highest similarity on the diagonal"
    is_mirrored = sample.is_symmetric and not sample.is_triangle and np.ptp(sample.off_diagonal) > 0
    if is_named or (is_mirrored and n >= 4 and not is_bits):
        alike = "have the same names" if square.form == "named" else "mirror each other"
        if sample.has_small_diagonal or sample.top_score is not None:
            return Support.LIKELY, f"the rows and columns {alike}"
        return Support.POSSIBLE, f"the rows and columns {alike}, but the diagonal is not small"
    if not sample.has_small_diagonal:
        return Support.NONE, "as stated"
    is_large, is_minimal = n >= CONCLUSIVE_SIZE, sample.has_minimal_diagonal
    is_alike_both_ways = sample.is_nearly_symmetric and sample.typical > 0
    is_rounded = np.abs(sample.diagonal).max(initial=0) < 1e-3 * sample.typical
    # A diagonal that is merely the least of its rows could be chance in a larger matrix too.
    is_conclusive = is_minimal and (is_rounded or n > 2 * CONCLUSIVE_SIZE)
    if (is_rounded and sample.is_symmetric) or (is_large and (is_conclusive or is_alike_both_ways)):
        return Support.LIKELY, "it is square, and each item is nearest to itself"
    if is_plain or (is_minimal and (is_large or is_alike_both_ways and values.min() >= 0)):
        return Support.POSSIBLE, _describe_flaw(sample)
    return Support.NONE, "as stated"


def _describe_flaw(sample: MatrixSample) -> str:
    excess = np.nan_to_num(np.abs(sample.matrix - sample.matrix.T))
    if not excess.any():
        return "these may be distances whose diagonal is not zero"
    i, j = sorted(divmod(int(excess.argmax()), len(excess)))
    return (
        f"these may be distances that are not symmetric: row '{i * sample.step}', "
        f"column '{j * sample.step}' is {sample.matrix[i, j]:.9g}, but the other direction is "
        f"{sample.matrix[j, i]:.9g}"
    )
