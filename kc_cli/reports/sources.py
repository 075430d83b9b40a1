"""Finding the stored rows behind the paths that a user names."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from kc_cli.errors import InputError
from kc_cli.experiments.rows import RUNS, STORED, Row, check_format, read_rows
from kc_cli.text import without_guard


def unguarded(rows: Iterable[Row]) -> list[Row]:
    """Strip the apostrophes that keep a spreadsheet from reading stored cells as formulas."""
    return [
        {key: without_guard(cell) if isinstance(cell, str) else cell for key, cell in row.items()}
        for row in rows
    ]


def _tables_of_runs(path: Path) -> list[Path]:
    """Return the file itself, or a folder's runs.csv, or else every runs.csv below the folder."""
    if not path.exists():
        raise InputError(f"{path}: no such file or folder")
    if not path.is_dir():
        return [path]
    if files := [path / RUNS] if (path / RUNS).is_file() else sorted(path.rglob(RUNS)):
        return files
    raise InputError(f"{path}: holds no {RUNS}")


def find_results(paths: Sequence[Path]) -> Iterator[tuple[str, list[Row]]]:
    """Yield the name and the rows of each table of runs that the paths lead to."""
    for path in paths:
        for file in _tables_of_runs(path):
            if file.name == RUNS:
                check_format(file.parent)
            yield str(file.parent if path.is_dir() else file), unguarded(read_rows(file))


def result_files(paths: Sequence[Path]) -> list[Path]:
    tables = [file for path in paths for file in _tables_of_runs(path)]
    return [*tables, *(table.with_name(name) for table in tables for name in STORED)]


def check_not_results(out: Path, paths: Sequence[Path]) -> None:
    if out.is_file() and (out.resolve().name in STORED or any(map(out.samefile, paths))):
        raise InputError(f"{out}: holds results, which a report must not overwrite")
