"""Weighing the readings of a table against each other."""

from kc_cli.datasets.dataset import Kind
from kc_cli.errors import InputError
from kc_cli.inputs.options import either_kind
from kc_cli.inputs.recognition.evidence import Evidence
from kc_cli.inputs.recognition.judgments import Judgments, weigh_judgments
from kc_cli.inputs.recognition.pairs import Pairs, weigh_pairs
from kc_cli.inputs.tables.grid import Grid


def recognize_table(table: Grid, kind: Kind | None) -> Judgments | Pairs | None:
    """The reading with the best evidence, or None for a row of numbers for each item."""
    if kind in ("points", "images"):
        return None
    if kind == "triplets":
        return weigh_judgments(table, is_stated=True)
    if kind is not None or table.options.value_column is not None:
        pairs = weigh_pairs(table, is_stated=True)
        # A table that is about as long as it is wide is rather a matrix.
        is_long = len(table.sample) > table.width + 2
        is_list = is_long or (kind != "distances" and table.width <= 3)
        return pairs if pairs and (pairs.evidence or is_list or _has_two_names(table)) else None

    judgments = weigh_judgments(table, is_stated=False)
    if judgments and judgments.evidence == Evidence.CLEAR:
        return judgments
    # On a tie judgments win, since their first two columns also pass for pairs.
    readings = [reading for reading in (judgments, weigh_pairs(table, is_stated=False)) if reading]
    best = max(readings, key=lambda reading: reading.evidence, default=None)
    if best is None or best.evidence == Evidence.NONE:
        return None
    if judgments and judgments.evidence and best.evidence < Evidence.CLEAR:
        best = judgments
    if best.evidence > Evidence.DOUBTFUL:
        return best
    if isinstance(best, Judgments):
        doubt = (
            f"these whole numbers may be points or judgments; {either_kind('points', 'triplets')}"
        )
    else:
        doubt = f"the rows may be points or pairs of items; {either_kind('points', 'measurements')}"
    raise InputError(f"{table.source}: {doubt}")


def _has_two_names(table: Grid) -> bool:
    return len(table.text_columns) > 1
