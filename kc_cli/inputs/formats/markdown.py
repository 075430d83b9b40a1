"""A table in a Markdown page. The text around it is left out."""

import re

from kc_cli.inputs.formats.base import File
from kc_cli.inputs.tables.delimited import TextTable
from kc_cli.inputs.tables.table import Table

_RULER = r"[ \t|]*:?-+:?[ \t]*\|[-:| \t]*\n"
_TABLE = re.compile(rf"^(.*\|.*\n){_RULER}((?:.*\|.*\n?)+)", re.MULTILINE)
_EMPHASIS = re.compile(r"\*\*|`")


def read(file: File) -> Table | None:
    if file.suffix != ".md" and not re.match(rf"\s*(?=.*\|).*\n{_RULER}", file.text):
        return None
    tables = {str(number): found for number, found in enumerate(_TABLE.finditer(file.text), 1)}
    if not tables:
        return None
    if file.options.array in tables:
        file.used["array"] = file.options.array
    elif len(tables) > 1:
        raise file.ambiguity("tables", list(tables))
    found = tables.get(file.options.array or "", tables["1"])
    above = "\n" * file.text.count("\n", 0, found.start())  # so that lines keep their numbers
    text = _EMPHASIS.sub("", f"{above}{found[1]}\n{found[2]}").replace("\\|", "/")
    return file.table(TextTable, text=text, own_delimiter="|").with_defaults(header=True)
