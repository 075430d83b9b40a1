"""Delimited text -> points, a distance matrix or triplets."""

from kc_cli.datasets.dataset import Dataset, Kind
from kc_cli.inputs.options import ReadOptions
from kc_cli.inputs.tables.judgments import read_judgments
from kc_cli.inputs.tables.layout import Table
from kc_cli.inputs.tables.numeric import read_numeric


def read_table(text: str, source: str, kind: Kind | None, options: ReadOptions) -> Dataset:
    table = Table(text, source, options)
    if kind in (None, "triplets"):
        triplets = read_judgments(table, stated=kind == "triplets")
        if triplets is not None:
            return triplets
    return read_numeric(table, kind)
