"""Reading a CSV, beside pandas.read_csv: 100,000 x 128 numbers, and millions of short rows."""

import logging
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from kc_cli.inputs import read_input

ROWS, COLUMNS, BLOCK, REPEATS = 100_000, 128, 10_000, 5
NETWORK = "the edges of a grid of a million nodes"
# The format of a number, the line end, and whether rows have names.
FORMS = {
    "6 decimals": ("%.6f", "\n", False),
    "17 digits": ("%.17g", "\n", False),
    "savetxt's default": ("%.18e", "\n", False),
    "6 decimals, names, CRLF": ("%.6f", "\r\n", True),
    "whole numbers": ("%d", "\n", False),
}


def write(path: Path, number: str, line_end: str, has_names: bool) -> np.ndarray:
    """Write one block of rows again and again, and return the numbers that Python reads in it."""
    values = np.random.default_rng(0).normal(0, 30, (BLOCK, COLUMNS))
    cells = [[number % value for value in row] for row in values.tolist()]
    lines = [f"item{row}," * has_names + ",".join(cells[row]) + line_end for row in range(BLOCK)]
    header = "name," * has_names + ",".join(f"x{column}" for column in range(COLUMNS)) + line_end
    path.write_bytes((header + "".join(lines) * (ROWS // BLOCK)).encode())
    return np.array([list(map(float, row)) for row in cells])


def cpu_seconds(read: Callable[[Path], object], path: Path) -> float:
    """Both readers use one thread, and unlike the clock this leaves out other programs."""
    start = time.process_time()
    read(path)
    return time.process_time() - start


def short_rows() -> dict[str, pd.DataFrame]:
    rng, row = np.random.default_rng(0), np.arange(1_000_000)
    names, numbers = np.char.add("n", row.astype(str)), rng.random((3, len(row)))
    first, second = np.divmod(row, 1000)
    pairs = {"from": names[first], "to": names[second], "km": numbers[0] * (first != second)}
    grid = row.reshape(1000, 1000)
    tails, heads = np.append(grid[:, :-1], grid[:-1]), np.append(grid[:, 1:], grid[1:])
    edges = {"from": tails, "to": heads, "km": rng.uniform(0.5, 1.5, len(tails)).round(3)}
    return {
        "a name and three numbers": pd.DataFrame(
            {"name": names, **dict(zip("xyz", numbers, strict=True))}
        ),
        "all pairs of 1,000 names": pd.DataFrame(pairs),
        NETWORK: pd.DataFrame(edges),
    }


def print_row(name: str, path: Path) -> None:
    readers = partial(read_input, kind="network" if name == NETWORK else None), pd.read_csv
    turns = [[cpu_seconds(read, path) for read in readers] for _ in range(REPEATS)]
    ours, theirs = np.min(turns, axis=0)
    size = path.stat().st_size / 1e6
    print(f"| {name} | {size:.0f} | {ours:.2f} | {theirs:.2f} | {ours / theirs:.2f} |")


def main() -> None:
    logging.disable(logging.WARNING)
    print("| table | MB | kc, s | pandas, s | ratio |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "points.csv"
        for name, form in FORMS.items():
            expected = write(path, *form)
            assert np.array_equal(read_input(path).values[-BLOCK:], expected)
            print_row(name, path)
        for name, frame in short_rows().items():
            frame.to_csv(path, index=False)
            print_row(name, path)


if __name__ == "__main__":
    main()
