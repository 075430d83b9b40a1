"""Guess which rows at the top of a table are headers, whatever kind of table it is."""

from collections.abc import Callable

import numpy as np

from kc_cli.errors import InputError
from kc_cli.inputs.guessing import vocabulary
from kc_cli.inputs.guessing.axes import CONCLUSIVE_RUN, AxisEvidence
from kc_cli.inputs.guessing.evidence import Support, text_columns
from kc_cli.inputs.guessing.packed_cells import SMILES
from kc_cli.inputs.options import option
from kc_cli.inputs.tables.cells import is_text, is_unit, is_value, lenient_number
from kc_cli.inputs.tables.table import Table

_MAX_ROWS = 4
_COMPARED_ROWS = 20
_MAX_NAMED_COLUMNS = 100  # in a list of pairs or of judgments


def with_header(table: Table, layout_support: Callable[[Table], Support]) -> Table:
    """Set the number of header rows. `layout_support` scores a table as a matrix or a list."""
    options = table.options
    if options.header_rows is not None or options.header is False:
        return table
    count, most = table.header_height, min(_MAX_ROWS, len(table.sample) - 1 or 1)
    while count < most:
        as_data, as_header = (table.with_defaults(header_rows=count + more) for more in (0, 1))
        line, cells = table.sample[count]
        if options.header:  # one row, as stated; a row of units cannot be an item either
            is_header = all(map(is_unit, cells)) and any(cell.strip("-") for cell in cells)
        else:
            support = _support(as_header, count)
            is_header = support == Support.CLEAR or (
                support > Support.NONE and _is_header(as_data, as_header, support, layout_support)
            )
        if not is_header:
            break
        if count or not is_text(cells[1:]):
            advice = f"see {_flag_for(count)}"
            table.notice(f"{table.unit} {line} is read as a header, not an item; {advice}")
        count += 1
    return table.with_defaults(header_rows=count) if count > table.header_height else table


def mirrors_first_column(table: Table) -> bool:
    """Return whether the first row repeats the first column, as the names around a matrix do."""
    (_, *headers), *below = (row.cells for row in table.sample)
    labels = [cells[0] for cells in below]
    return len(labels) > 1 and headers[: len(labels)] == labels


def _is_header(
    as_data: Table,
    as_header: Table,
    support: Support,
    layout_support: Callable[[Table], Support],
) -> bool:
    """Decide whether a row of numbers is a header by reading the table both ways, or else ask."""
    row = as_data.header_height
    line, cells = as_data.sample[row]
    with_row, without_row = layout_support(as_data), layout_support(as_header)
    # For items along a line, the matrix's first row is 0, 1, 2, ... and its second 1, 0, 1, ...
    following = list(map(lenient_number, as_header.sample[row + 1].cells[1:]))
    is_on_a_line = following == list(map(lenient_number, cells[:-1]))
    # Otherwise, a large matrix with 0, 1, 2, ... in its first row and column reads well either way.
    is_decidable = len(cells) <= CONCLUSIVE_RUN or is_on_a_line or support != Support.POSSIBLE
    if max(with_row, without_row) >= Support.LIKELY and (is_decidable or with_row < Support.LIKELY):
        return without_row > with_row
    if support != Support.POSSIBLE:
        return support == Support.LIKELY
    shown = ", ".join([cell for cell in cells if cell and is_value(cell)][:3])
    raise as_data.error(
        line,
        f"{shown} may be an item or the headers of the columns; say which with {_flag_for(row)}",
    )


def _flag_for(row: int) -> str:
    return option("header_rows", f"{row} or {row + 1}") if row else option("header")


def _support(table: Table, row: int) -> Support:
    """Return the support for `row` as a header. `table` must already count it as one."""
    cells, text = table.sample[row].cells, text_columns(table)
    if len(table.sample) == 1:
        return Support.CLEAR if is_text(cells) and any(cells[-1:] + cells[2:]) else Support.NONE
    try:
        numeric = [column for column in table.kept_columns if column not in text]
    except InputError:  # an option may name a column by a later row of the header
        numeric = [column for column in range(table.width) if column not in text]
    filled = [cells[column] for column in numeric if cells[column] not in ("", "-")]
    words = [cell for cell in filled if not is_value(cell)]
    if row == 0 and (_names_the_columns(table) or (words and 2 * len(words) >= len(filled) + 1)):
        return Support.CLEAR
    if table.options.cells == "smiles" and not numeric:
        return Support.NONE if row or any(map(SMILES.match, cells)) else Support.CLEAR
    if not numeric:  # items recur, so a first row that does not is a header
        recurring = sum(any(cell in below for below in table.sample_cells) for cell in cells)
        return Support.CLEAR if row == 0 and recurring < 2 else Support.NONE
    if not filled:
        # pandas puts the name of the index in a row of its own, below a double header.
        is_units = row > 0 and bool(text) and all(map(is_unit, cells))
        return Support.CLEAR if row >= 2 or is_units else Support.NONE
    if words == filled:  # one word, or the same word throughout, may stand for missing values
        return Support.CLEAR if len(set(words)) > 1 or is_unit(words[0]) else Support.NONE
    return _support_as_axis(table, row, numeric, len(words))


def _names_the_columns(table: Table) -> bool:
    """Return whether the first row is a header by its corner or its words, even among numbers."""
    first = corner, *headers = table.sample[0].cells
    if corner == "" and len(set(table.sample_cells[0])) == len(table.sample_cells[0]):
        if all(map(str.isdecimal, headers)) or is_text(headers):
            return True
    elif vocabulary.is_corner(corner):
        return True
    is_short_text = len(first) <= _MAX_NAMED_COLUMNS and is_text(first)
    if is_short_text and (vocabulary.from_and_to(first) or vocabulary.judgment_columns(first)):
        return True
    return is_text([corner]) and mirrors_first_column(table)


def _support_as_axis(table: Table, row: int, numeric: list[int], words: int) -> Support:
    cells = table.sample[row].cells
    columns = [column for column in numeric if not np.isnan(lenient_number(cells[column]))]
    if not columns:
        return Support.NONE
    values = [cell for cell in cells if cell and is_value(cell)]
    if row == 0 and not words and len(values) > 1 and values == list(map(str, range(len(values)))):
        is_above_names = any(is_value(cells[i]) for i in text_columns(table))
        is_conclusive = len(values) >= CONCLUSIVE_RUN and not mirrors_first_column(table)
        return Support.LIKELY if is_conclusive or is_above_names else Support.POSSIBLE
    # The next rows may be headers too, so they are not what this one is compared with.
    below = table.sample[max(row + 1, min(_MAX_ROWS, len(table.sample) // 2)) :][:_COMPARED_ROWS]
    top = np.array([lenient_number(cells[column]) for column in columns])
    body = np.array([[lenient_number(other[i]) for i in columns] for _, other in below])
    axis = AxisEvidence(top, body)
    names = [cells[column] for column in text_columns(table)]
    has_corner = any(map(vocabulary.may_be_corner, names))
    if row == 0 and words:
        is_odd = axis.is_far or axis.is_rounder or (axis.is_sorted and len(columns) > 2)
        return Support.LIKELY if is_odd or words > len(columns) else Support.NONE
    if axis.stands_out and (has_corner or (names and not any(names))):
        return Support.LIKELY
    if row > 0:  # under a header, only a long axis counts
        return axis.by_order if axis.is_far else min(axis.by_order, Support.POSSIBLE)
    are_ids = len(set(top)) == len(top) > 2 and not (top % 1).any()
    is_square = are_ids and table.has_at_most(len(top) + 1) and not table.has_at_most(len(top))
    by_shape = Support.HINT if is_square else Support.NONE
    by_corner = Support.POSSIBLE if has_corner else by_shape
    return max(axis.by_order, axis.by_values, by_corner)
