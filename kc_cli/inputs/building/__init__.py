"""Build a Dataset from a table and its options. Nothing here guesses: options have defaults."""

import numpy as np

from kc_cli.datasets.dataset import Dataset, Kind
from kc_cli.inputs.building.judgments import build_triplets
from kc_cli.inputs.building.matrices import build_matrix
from kc_cli.inputs.building.pairs import build_pairs
from kc_cli.inputs.building.points import build_points
from kc_cli.inputs.building.usage import TableUsage, refuse_unused_options
from kc_cli.inputs.options import PAIR_COLUMNS
from kc_cli.inputs.tables.table import Table


def build(table: Table, kind: Kind) -> tuple[Dataset, TableUsage]:
    if kind in ("points", "images"):
        form, builder = "points", build_points
    elif kind == "triplets":
        form, builder = "triplets", build_triplets
    elif any(getattr(table.options, field) is not None for field in PAIR_COLUMNS):
        form, builder = "a list of pairs", build_pairs
    else:
        form, builder = "a matrix", build_matrix
    refuse_unused_options(table, form, kind)
    usage = TableUsage(table)
    with np.errstate(invalid="ignore"):
        return builder(table, kind, usage), usage
