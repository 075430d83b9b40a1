"""A results folder that never loses a finished run, and never mixes in one from another plan.

runs.csv holds the rows of the latest plan and nothing else. Rows of earlier plans wait in
set_aside.csv, and come back when a plan asks for them again.
"""

import json
import logging
import os
import platform
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import IO

from kc_cli import __version__
from kc_cli.errors import InputError
from kc_cli.experiments.cell import DATA_KEYS
from kc_cli.experiments.plan import Plan, Run
from kc_cli.experiments.rows import (
    CORE_COLUMNS,
    FORMAT_VERSION,
    MANIFEST,
    RUNS,
    SET_ASIDE,
    STORED,
    Row,
    check_format,
    columns_of,
    read_rows,
)
from kc_cli.files import append_line, format_rows, write_text, writing
from kc_cli.locks import exclusive

log = logging.getLogger("kc")


@dataclass(frozen=True)
class Store:
    """The open runs.csv of a plan, which takes the rows of its runs as they finish."""

    path: Path
    file: IO[bytes]
    columns: list[str]
    planned: dict[str, Run]  # by run id, as are the rows
    rows: dict[str, Row]

    def offer(self, row: Row) -> None:
        """Store the row if its run is in this plan and has no row yet."""
        run = self.planned.get(row["run_id"])
        if run is None or run.id in self.rows:
            return
        row = {column: row[column] for column in self.columns if column in row} | run.columns()
        with writing(self.path):
            append_line(self.file, format_rows([row], self.columns, header=False))
        self.rows[run.id] = row


def finished_rows(folder: Path) -> dict[str, Row]:
    """Return the folder's stored rows by run id, except failed ones, which are run again."""
    check_format(folder)
    rows = {}
    for path in (folder / SET_ASIDE, folder / RUNS):
        for row in read_rows(path, (*CORE_COLUMNS, "run_id")) if path.is_file() else []:
            if not row["run_id"]:
                raise InputError(f"{path}: a row has no run_id; remove it, or use another --out")
            if row["status"] != "error":
                rows[row["run_id"]] = row
    return rows


@contextmanager
def open_store(folder: Path, plan: Plan, force: bool, reuse: Sequence[Path]) -> Iterator[Store]:
    """Lock `folder` and arrange it for `plan`. Runs found in the `reuse` folders are copied."""
    path, set_aside = folder / RUNS, folder / SET_ASIDE
    planned = {run.id: run for run in plan.runs}
    with _locked(folder):
        known = finished_rows(folder)
        others = [row for run_id, row in known.items() if run_id not in planned]
        offered = {} if force else dict(known)
        for other in reuse:
            offered = finished_rows(other) | offered
        # The plan's own columns go last, as the file behind the same data may have been renamed.
        rows = {key: offered[key] | run.columns() for key, run in planned.items() if key in offered}
        columns = columns_of([*(run.columns() for run in plan.runs), *rows.values()])
        if len(rows) == len(planned):  # with nothing to add, an older table gains no column
            columns = [column for column in columns if any(column in row for row in rows.values())]
        # In this order, every row is in one file or the other at every moment.
        if others:
            _write(set_aside, list(known.values()))
        write_text(folder / MANIFEST, _manifest(plan))
        write_text(path, format_rows(rows.values(), columns))
        if others:
            _write(set_aside, others)
            notice = "%d rows of other settings, data or versions are kept in %s."
            log.info(notice, len(others), set_aside)
        with writing(folder):
            if not others:
                set_aside.unlink(missing_ok=True)
            file = path.open("ab", buffering=0)
        with file:
            yield Store(path, file, columns, planned, rows)
        write_text(path, format_rows((rows[key] for key in planned if key in rows), columns))


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    with exclusive(folder, f"{folder}: another kc is writing here; wait, or use another --out"):
        with writing(folder):
            for name in STORED:
                for left_by_a_kill in folder.glob(f".{name}.*.part"):
                    left_by_a_kill.unlink()
        yield


def _write(path: Path, rows: list[Row]) -> None:
    write_text(path, format_rows(rows, columns_of(rows)))


def _manifest(plan: Plan) -> str:
    fingerprints = {}
    for (source, request), data in plan.data.items():
        name = f"{source.name}/{source.split}" if source.split else str(source.path or source.name)
        added = request.model_dump(exclude_defaults=True, include=set(DATA_KEYS)).items()
        name += "".join(f", {key}: {value}" for key, value in added)
        fingerprints[name] = f"data-{data.fingerprint}"
    head = {
        "format_version": FORMAT_VERSION,
        "name": plan.name,
        "fingerprints": fingerprints,
        "versions": {"kc": __version__, "python": platform.python_version()}
        | {name: version(name) for name in ("numpy", "numba", "pillow")},
        "machine": {
            "system": platform.system(),
            "arch": platform.machine(),
            "cores": os.cpu_count(),
        },
    }
    # One cell a line: indented in full, a large sweep would be unreadable.
    cells = ",\n".join(f"    {json.dumps(cell.as_config())}" for cell in plan.cells)
    return f'{json.dumps(head, indent=2)[:-2]},\n  "config": [\n{cells}\n  ]\n}}\n'
