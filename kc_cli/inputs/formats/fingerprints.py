"""Files with a line for each molecule: its hexadecimal fingerprint or SMILES, and its name."""

import re

import numpy as np

from kc_cli.inputs.formats.base import File
from kc_cli.inputs.tables.arrays import ArrayTable
from kc_cli.inputs.tables.delimited import TextTable
from kc_cli.inputs.tables.table import Table
from kc_cli.text import lines_of

_LINE = re.compile(r'\s*"?([\da-fA-F]+)"?(?:[\t ,;]+([^\t]*).*)?')
_SMILES_LINE = re.compile(r"(?m)^[ \t]*(\S+)[ \t]*([^\t\n]*).*")
_NUM_BITS = re.compile(r"#num_bits=(\d{1,9})")


def read_fps(file: File) -> Table | None:
    if file.suffix != ".fps" and not file.text.startswith("#FPS1"):
        return None
    digits, names = list[str](), list[str]()
    for number, line in enumerate(lines_of(file.text), 1):
        if not line.strip() or line.startswith("#"):
            continue
        found = _LINE.fullmatch(line)
        if not found or len(found[1]) % 2 or len(found[1]) != len(next(iter(digits), found[1])):
            raise file.error(number, "expected a fingerprint in hexadecimal, as long as the first")
        digits.append(found[1])
        names.append((found[2] or "").strip() or str(len(names)))
    if not digits:
        raise file.refusal("holds no fingerprints")
    file.check_size(4 * len(digits) * len(digits[0]), "a byte for each of its bits")
    packed = np.frombuffer(bytes.fromhex("".join(digits)), np.uint8).reshape(len(digits), -1)
    stated = _NUM_BITS.search(file.text, 0, 10_000)
    count = min(int(stated[1]), 8 * packed.shape[1]) if stated else None
    bits = np.unpackbits(packed, axis=1, count=count, bitorder="little")
    return file.table(ArrayTable, data=bits, names=names, kind="points")


def read_smiles(file: File) -> Table | None:
    """A name may have spaces, and ends at a tab. A molecule with none is named by its SMILES."""
    if file.suffix not in (".smi", ".smiles") or re.match(r"\S*,", file.text):  # that is CSV
        return None
    text = re.sub('(?m)^#.*|"', "", file.text)
    text = _SMILES_LINE.sub(lambda found: f"{found[1]}\t{found[2] or found[1]}", text)
    table = file.table(TextTable, text=text, own_delimiter="\t")
    has_header = text.lstrip()[:6].lower() == "smiles"
    return table.with_defaults(header=has_header, cells="smiles", columns=("1",), label_column="2")
