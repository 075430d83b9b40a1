"""Excel and OpenDocument workbooks. A sheet is read as the text that it would be saved as."""

import csv
import io
import re
import zipfile
from functools import cache
from operator import itemgetter
from typing import Any, BinaryIO

from kc_cli.errors import InputError, missing_extra, suggest
from kc_cli.inputs.bundle import open_bundle
from kc_cli.inputs.formats.base import File, parsing
from kc_cli.inputs.options import option
from kc_cli.inputs.tables.delimited import TextTable
from kc_cli.inputs.tables.table import Table
from kc_cli.progress import elapsed_time

SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_ZIP, _OLD_EXCEL = b"PK\3\4", b"\xd0\xcf\x11\xe0"
_PARTS = {"xl/workbook.xml", "xl/workbook.bin"}
_FILLED_CELL = re.compile(
    rb'<(?:\w+:)?c [^>]*?r="([A-Z]{1,3})(\d{1,7})"[^>]*(?<!/)>.*?</(?:\w+:)?c>', re.S
)
_ANY_AREA = 1_000_000  # a sheet that spans more cells must have _LEAST_FILLED of them filled
_LEAST_FILLED = 0.005
_MOST_FAR_CELLS = 10
_Sheet = list[list[Any]]


def _is_workbook(file: File) -> bool:
    """Recognize a workbook by its content, since instruments write plain text named .xls."""
    if not file.start.startswith(_ZIP):
        return file.start.startswith(_OLD_EXCEL)
    if b"opendocument.spreadsheet" in file.start[:100]:
        return True
    if file.suffix in (".zip", ".npz"):
        return False
    with open_bundle(file.content, file.source) as bundle:  # which also refuses a zip bomb
        return not _PARTS.isdisjoint(bundle.names) or file.suffix in SUFFIXES


def read(file: File) -> Table | None:
    if not _is_workbook(file):
        return None
    try:
        import python_calamine as calamine
    except ImportError:
        what = f"{file.source}: reading a workbook"
        raise InputError(missing_extra(what, "formats", "python-calamine")) from None
    with file.open() as stream, parsing(file.source, "workbook"), elapsed_time("Reading"):
        book = calamine.CalamineWorkbook.from_filelike(_without_far_cells(file, stream))
        shown = [
            sheet.name
            for sheet in book.sheets_metadata
            if sheet.visible == calamine.SheetVisibleEnum.Visible
            and sheet.typ == calamine.SheetTypeEnum.WorkSheet
        ]
        names = [_stated_sheet(file, book.sheet_names)] if file.options.sheet else shown
        sheets = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names
        }
    name, text = _only_table(file, sheets), io.StringIO()
    if len(book.sheet_names) > 1 or file.options.sheet:
        file.used["sheet"] = name
    rows = (map(_cell_text, row) for row in sheets.get(name, ()))
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(rows)
    return file.table(TextTable, text=text.getvalue(), name=name, own_delimiter="\t")


def _without_far_cells(file: File, stream: BinaryIO) -> BinaryIO:
    """Remove stray cells: a sheet is loaded as a full rectangle, which one can make gigabytes."""
    if not file.start.startswith(_ZIP):
        return stream
    with zipfile.ZipFile(stream) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    far = {
        name: cells
        for name, xml in parts.items()
        if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name) and (cells := _far_cells(file, xml))
    }
    if not far:
        stream.seek(0)
        return stream
    with zipfile.ZipFile(mended := io.BytesIO(), "w") as book:
        for name, content in parts.items():
            for cell in far.get(name, ()):
                content = content.replace(cell[0], b"")
                place = (cell[1] + cell[2]).decode()
                file.notice(f"cell {place} is far from the others on its sheet, and is left out")
            book.writestr(name, content)
    mended.seek(0)
    return mended


def _far_cells(file: File, xml: bytes) -> list[re.Match[bytes]]:
    places = [(int(cell[2]), _column_number(cell[1]), cell) for cell in _FILLED_CELL.finditer(xml)]
    far = list[re.Match[bytes]]()
    while len(places) > 1:
        lowest, rightmost = (max(places, key=itemgetter(axis)) for axis in (0, 1))
        if lowest[0] * rightmost[1] <= max(_ANY_AREA, len(places) / _LEAST_FILLED):
            break
        if len(far) == _MOST_FAR_CELLS:
            place = (far[0][1] + far[0][2]).decode()
            raise file.refusal(f"has cells far from its table, such as {place}; delete them")
        middle = places[len(places) // 2]
        farthest = lowest if lowest[0] / middle[0] > rightmost[1] / middle[1] else rightmost
        places.remove(farthest)
        far.append(farthest[2])
    return far


@cache
def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(letters[::-1]))


def _stated_sheet(file: File, names: list[str]) -> str:
    wanted = file.options.sheet or ""
    if wanted in names:
        return wanted
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise file.refusal(f"holds no sheet '{wanted}'; {suggest(wanted, names)}")


def _only_table(file: File, sheets: dict[str, _Sheet]) -> str:
    """Return the name of the one sheet that holds more than a few notes. Fail if several do."""
    filled = [name for name, rows in sheets.items() if any(map(any, rows))]
    tables = [name for name in filled if _is_table(sheets[name])] or filled
    if len(tables) > 1:
        raise file.ambiguity("sheets", tables, "sheet")
    if len(filled) > 1:
        file.remark(f"the sheet '{tables[0]}' is read; see {option('sheet')}")
    return next(iter(tables or sheets), "")


def _is_table(rows: _Sheet) -> bool:
    def counts(row: list[Any]) -> bool:
        return any(isinstance(cell, int | float) for cell in row) or sum(map(bool, row)) > 2

    return sum(map(counts, rows)) > 1


def _cell_text(cell: Any) -> str:
    if isinstance(cell, float):
        return str(cell).removesuffix(".0")
    return str(cell).replace("\r", " ").replace("\n", " ")  # so that lines count as rows do
