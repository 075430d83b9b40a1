"""Reading a CSV of 100,000 x 128 numbers, beside pandas.read_csv."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import best_seconds
from kc_cli.inputs import read_input

ROWS, COLUMNS, REPEATS = 100_000, 128, 5
# The format of a number, the line end, and whether rows have names.
FORMS = {
    "6 decimals": ("%.6f", "\n", False),
    "17 digits": ("%.17g", "\n", False),
    "savetxt's default": ("%.18e", "\n", False),
    "6 decimals, names, CRLF": ("%.6f", "\r\n", True),
    "whole numbers": ("%d", "\n", False),
}


def write(path: Path, values: np.ndarray, number: str, line_end: str, has_names: bool) -> None:
    pattern = "item%d," * has_names + ",".join([number] * COLUMNS)
    header = ",".join(["name"] * has_names + [f"x{column}" for column in range(COLUMNS)])
    rows = np.column_stack([np.arange(ROWS), values]) if has_names else values
    np.savetxt(path, rows, pattern, newline=line_end, header=header, comments="")


def main() -> None:
    values = np.random.default_rng(0).normal(0, 30, (ROWS, COLUMNS))
    print("| numbers | MB | kc, s | pandas, s | ratio |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "points.csv"
        for name, form in FORMS.items():
            write(path, values, *form)
            readers = partial(read_input, path), partial(pd.read_csv, path)
            exact = pd.read_csv(path, nrows=1000, float_precision="round_trip").iloc[:, -COLUMNS:]
            assert np.array_equal(read_input(path).values[:1000], exact)
            # In turns, so that a busy spell slows both.
            turns = [[best_seconds(read, 1) for read in readers] for _ in range(REPEATS)]
            ours, theirs = np.min(turns, axis=0)
            size = path.stat().st_size / 1e6
            print(f"| {name} | {size:.0f} | {ours:.2f} | {theirs:.2f} | {ours / theirs:.2f} |")


if __name__ == "__main__":
    main()
