"""Weighing the readings of a table against each other."""

from kc_cli.datasets.dataset import Kind
from kc_cli.errors import InputError
from kc_cli.inputs.options import either_kind
from kc_cli.inputs.recognition.evidence import Evidence
from kc_cli.inputs.recognition.judgments import Judgments, refuse_unknown_layout, weigh_judgments
from kc_cli.inputs.recognition.pairs import Pairs, weigh_pairs
from kc_cli.inputs.tables.grid import Grid


def recognize_table(table: Grid, kind: Kind | None) -> Judgments | Pairs | None:
    """The reading with the best evidence, or None for a row of numbers for each item."""
    if kind == "triplets":
        return weigh_judgments(table, is_stated=True)
    if kind in ("points", "images") or table.options.transpose:
        return None
    if kind is not None or table.options.value_column is not None:
        return _pairs_unless_a_matrix(table, kind)

    judgments = weigh_judgments(table, is_stated=False)
    if judgments and judgments.evidence == Evidence.CLEAR:
        return judgments
    pairs = weigh_pairs(table, is_stated=False)
    if pairs and pairs.evidence == Evidence.CLEAR:
        return pairs
    # Judgments go first, since two of their columns also pass for pairs.
    if judgments and judgments.evidence:
        return _unless_in_doubt(table, judgments, "judgments", "triplets")
    refuse_unknown_layout(table)
    if pairs and pairs.evidence:
        return _unless_in_doubt(table, pairs, "pairs of items", "measurements")
    return None


def _unless_in_doubt(
    table: Grid, reading: Judgments | Pairs, what: str, kind: Kind
) -> Judgments | Pairs:
    if reading.evidence == Evidence.DOUBTFUL:
        raise InputError(
            f"{table.source}: the rows may be points or {what}; {either_kind('points', kind)}"
        )
    return reading


def _pairs_unless_a_matrix(table: Grid, kind: Kind | None) -> Pairs | None:
    pairs = weigh_pairs(table, is_stated=True)
    is_long = len(table.sample) > table.width + 2
    is_narrow = kind != "distances" and table.width <= 3
    is_list = is_long or is_narrow or len(table.text_columns) > 1
    return pairs if pairs and (pairs.evidence or is_list) else None
