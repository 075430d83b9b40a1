"""Build a Dataset from a table and its options. Nothing here guesses: options have defaults."""

import numpy as np

from kc_cli.datasets.dataset import Dataset, Kind
from kc_cli.inputs.building.judgments import build_triplets
from kc_cli.inputs.building.matrices import build_matrix
from kc_cli.inputs.building.pairs import build_pairs
from kc_cli.inputs.building.points import build_points
from kc_cli.inputs.building.usage import TableUsage, form_of, refuse_unused_options
from kc_cli.inputs.tables.table import Table


def build(table: Table, kind: Kind) -> tuple[Dataset, TableUsage]:
    form, usage = form_of(table, kind), TableUsage(table)
    refuse_unused_options(table, form, kind)
    builders = {
        "points": build_points,
        "a matrix": build_matrix,
        "a list of pairs": build_pairs,
        "triplets": build_triplets,
    }
    with np.errstate(invalid="ignore"):
        return builders[form](table, kind, usage), usage
