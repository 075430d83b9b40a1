"""Excel and OpenDocument workbooks. A sheet is read as the text that it would be saved as."""

import csv
import io
from typing import Any

from kc_cli.datasets.dataset import Dataset, Kind
from kc_cli.errors import InputError, suggest
from kc_cli.inputs.bundle import open_bundle
from kc_cli.inputs.formats.base import File, Format, missing_extra, parsing
from kc_cli.inputs.notices import elapsed_time, remark, some_of
from kc_cli.inputs.options import option
from kc_cli.inputs.tables import read_table

_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_ZIP, _OLD_EXCEL = b"PK\3\4", b"\xd0\xcf\x11\xe0"
_PARTS = {"xl/workbook.xml", "xl/workbook.bin"}
_Sheet = list[list[Any]]


def _claims(file: File) -> bool:
    """Not by its suffix alone: instruments write plain text under the name .xls."""
    if not file.start.startswith(_ZIP):
        return file.start.startswith(_OLD_EXCEL)
    if b"opendocument.spreadsheet" in file.start[:100]:
        return True
    if file.suffix in (".zip", ".npz"):
        return False
    with open_bundle(file.content, file.source) as bundle:  # which also refuses a zip bomb
        return not _PARTS.isdisjoint(bundle.names) or file.suffix in _SUFFIXES


def _read(file: File, kind: Kind | None) -> Dataset:
    try:
        import python_calamine as calamine
    except ImportError:
        raise missing_extra(file.source, "reading a workbook", "python-calamine") from None
    with file.open() as stream, parsing(file.source, "workbook"), elapsed_time():
        book = calamine.CalamineWorkbook.from_filelike(stream)
        shown = [
            sheet.name
            for sheet in book.sheets_metadata
            if sheet.visible == calamine.SheetVisibleEnum.Visible
            and sheet.typ == calamine.SheetTypeEnum.WorkSheet
        ]
        names = [_stated(file, book.sheet_names)] if file.options.sheet else shown
        sheets = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names
        }
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(
        map(_spell, row) for row in _only_table(file, sheets)
    )
    options = file.options.model_copy(update={"delimiter": "\t"})
    return read_table(text.getvalue(), file.source, kind, options)


def _stated(file: File, names: list[str]) -> str:
    wanted = file.options.sheet or ""
    if wanted in names:
        return wanted
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(f"{file.source}: holds no sheet '{wanted}'; {suggest(wanted, names)}")


def _only_table(file: File, sheets: dict[str, _Sheet]) -> _Sheet:
    """The only sheet that is more than a few notes."""
    filled = [name for name, rows in sheets.items() if any(map(any, rows))]
    tables = [name for name in filled if _is_table(sheets[name])] or filled
    if len(tables) > 1:
        raise InputError(
            f"{file.source}: holds several sheets ({some_of(tables)}); "
            f"choose one with {option('sheet')}"
        )
    if len(filled) > 1:
        remark(file.source, f"the sheet '{tables[0]}' is read; see {option('sheet')}")
    return sheets[tables[0]] if tables else []


def _is_table(rows: _Sheet) -> bool:
    def counts(row: list[Any]) -> bool:
        return any(isinstance(cell, int | float) for cell in row) or sum(map(bool, row)) > 2

    return sum(map(counts, rows)) > 1


def _spell(cell: Any) -> str:
    if isinstance(cell, float):
        return str(cell).removesuffix(".0")
    return str(cell).replace("\r", " ").replace("\n", " ")  # so that lines count as rows do


FORMAT = Format(_SUFFIXES, _claims, _read)
