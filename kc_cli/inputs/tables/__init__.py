"""Tables -> points, distances, measurements or triplets."""

import numpy as np

from kc_cli.datasets.dataset import Dataset, Kind
from kc_cli.inputs.measurements import no_measurements
from kc_cli.inputs.options import ReadOptions
from kc_cli.inputs.recognition.tables import Judgments, Pairs, recognize_table
from kc_cli.inputs.tables.grid import Grid
from kc_cli.inputs.tables.judgments import build_triplets
from kc_cli.inputs.tables.layout import Table
from kc_cli.inputs.tables.numeric import read_numeric
from kc_cli.inputs.tables.pairs import build_pairs
from kc_cli.text import split_rows


def read_table(text: str, source: str, kind: Kind | None, options: ReadOptions) -> Dataset:
    if kind == "measurements" and not any(split_rows(text, source, options.delimiter)):
        return no_measurements()
    return read_grid(Table(text, source, options), kind)


def read_grid(table: Grid, kind: Kind | None) -> Dataset:
    with np.errstate(all="ignore"):  # evidence is weighed before the values are known to be finite
        match recognize_table(table, kind):
            case Judgments() as judgments:
                return build_triplets(table, judgments)
            case Pairs() as pairs:
                return build_pairs(table, pairs, kind)
            case _:
                return read_numeric(table, kind)
