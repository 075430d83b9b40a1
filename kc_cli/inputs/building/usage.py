"""Track the rows and columns that a dataset uses, and refuse options that would do nothing."""

from collections.abc import Sequence

import numpy as np

from kc_cli.datasets.dataset import Kind
from kc_cli.errors import InputError, counted
from kc_cli.inputs.options import PAIR_COLUMNS, flag, idle_option, option
from kc_cli.inputs.tables.table import ParsedColumns, Table, WantedColumns


class TableUsage:
    """The rows and columns of a table that are in use. A mask of rows covers those still in use."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self.columns: Sequence[int] = ()
        self.roles: Sequence[str] = ()  # each column's role, unless all have the same
        self.lines: Sequence[int] = ()  # the line numbers of the rows in use
        self.left_out: dict[str, list[int]] = {}

    def start(
        self, parsed: ParsedColumns, columns: Sequence[int], roles: Sequence[str] = ()
    ) -> None:
        self.lines, self.columns, self.roles = parsed.lines, columns, roles
        if parsed.repeated_headers:
            self.left_out["that repeat the header"] = list(parsed.repeated_headers)

    def refuse(self, rows: np.ndarray, cause: str) -> None:
        """Raise an error at the first of the masked rows, if there is one."""
        if rows.any():
            raise self._table.error(self.lines[int(rows.argmax())], cause)

    def leave_out(self, rows: np.ndarray, why: str, effect: str = "") -> np.ndarray:
        """Leave out the masked rows with a notice, and return the mask of those that stay."""
        if rows.any():
            lines, table = np.asarray(self.lines), self._table
            self.left_out[why], self.lines = lines[rows].tolist(), lines[~rows].tolist()
            count, first = counted(len(lines[rows]), "row"), lines[rows][0]
            table.notice(f"skipped {count} {why}, from {table.unit} {first}{effect}")
        return ~rows


def refuse_unused_options(table: Table, form: str, kind: Kind) -> None:
    options = table.options
    if not options.model_fields_set:
        return
    if unused := idle_option(options, form, kind):
        what = form if form == kind or "missing " not in unused else kind
        raise table.refusal(f"is read as {what}, so {unused} does not apply")
    if options.header_rows is not None and options.header not in (None, bool(options.header_rows)):
        raise table.refusal(f"{option('header')} contradicts {option('header_rows')}")
    uses: dict[int, str] = {}
    stated = [(i, field) for field in ("ignore", "columns") for i in table.columns(field)]
    for column, field in stated + [(table.column(field), field) for field in PAIR_COLUMNS]:
        if column is not None and uses.setdefault(column, field) != field:
            raise table.refusal(
                f"{table.describe(column)} is named by both {flag(uses[column])} and {flag(field)}"
            )


def refuse_text_cells(table: Table, parsed: ParsedColumns) -> None:
    """Fail on a cell such as "timeout", unless `--missing` lets it count as a missing value."""
    if parsed.text_error and table.options.missing in (None, "stop"):
        message = f"{parsed.text_error}; if it is a gap, see {option('missing')}"
        if table.options.from_column is not None:
            message += f", or for a lost measurement use {option('missing', 'estimate')}"
        raise InputError(message)
    if parsed.text_error:
        example = str(parsed.text_error).split("; ")[0]  # without its advice
        table.notice(f"a cell with no number counts as a gap, as in {example}")


def read_weights(table: Table, is_ragged: bool = False) -> np.ndarray | None:
    """Read each row's weight. A missing one is NaN if rows may be dropped, and else an error."""
    if (column := table.column("weight_column")) is None:
        return None
    parsed = table.parse(WantedColumns([column], (), is_ragged), table.options.missing != "drop")
    weights = parsed.numbers[:, 0].astype(float)
    if (weights < 0).any():
        row = int((weights < 0).argmax())
        raise table.error(parsed.lines[row], f"the weight {weights[row]:g} is negative")
    return np.where(np.isinf(weights), np.nan, weights)
