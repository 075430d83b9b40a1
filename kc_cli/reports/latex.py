"""Tables in LaTeX. A table needs the booktabs and graphicx packages."""

import unicodedata
from collections.abc import Iterable, Sequence

from kc_cli.reports.table import ReportTable, printable

_LETTERS = {
    "ß": "ss", "ø": "o", "Ø": "O", "æ": "ae", "Æ": "AE", "œ": "oe", "Œ": "OE", "ł": "l", "Ł": "L",
    "ı": "i",
}  # fmt: skip
_SYMBOLS = {
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "±": r"$\pm$",
    "≥": r"$\geq$",
    "≤": r"$\leq$",
    "×": r"$\times$",
    "–": "--",
    "—": "---",
    "‘": "`",
    "’": "'",
    "“": "``",
    "”": "''",
    "…": r"\dots{}",
    "°": r"$^\circ$",
    "µ": r"$\mu$",
    "−": "$-$",
    **{letter: f"\\{command}{{}}" for letter, command in _LETTERS.items()},
    **{
        letter: f"$\\{unicodedata.name(letter).split()[-1].lower().replace('lamda', 'lambda')}$"
        for letter in "αβγδεζηθικλμνξπρστυφχψω"
    },
}
# The accent command for each combining mark that LaTeX's default font encoding has.
_ACCENTS = {
    "\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0304": "=", "\u0306": "u",
    "\u0307": ".", "\u0308": '"', "\u030a": "r", "\u030b": "H", "\u030c": "v", "\u0323": "d",
    "\u0326": "c", "\u0327": "c",
}  # fmt: skip


class Markup(str):
    """LaTeX of our own, which is not escaped."""


def escape(text: str) -> str:
    if isinstance(text, Markup):
        return text
    return "".join(map(_escape_character, printable(unicodedata.normalize("NFC", text))))


def _escape_character(character: str) -> str:
    if character in _SYMBOLS or character.isascii():
        return _SYMBOLS.get(character, character)
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"{{[}}U+{ord(character):04X}{{]}}"  # pdflatex stops at a character it has no glyph for


def _row(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def _column(table: ReportTable, index: int) -> str:
    if index not in table.text_columns:
        return "r"
    longest = max((len(row[index]) for row in table.rows), default=0)
    return r"p{0.38\linewidth}" if longest > 40 else "l"


def table(table: ReportTable) -> str:
    lines = [r"\toprule"]
    if table.groups:
        headings = (rf"\multicolumn{{{w}}}{{c}}{{{escape(name)}}}" for name, w in table.groups)
        lines.append(_row(headings))
        start = 1
        for name, width in table.groups:
            if name:
                lines.append(rf"\cmidrule(lr){{{start}-{start + width - 1}}}")
            start += width
    lines += [_row(map(escape, table.header)), r"\midrule"]
    lines += [_row(map(escape, row)) for row in table.rows]
    label = rf"\label{{{table.label}}}" if table.label else ""
    notes = map(escape, table.notes)
    columns = "".join(_column(table, index) for index in range(len(table.header)))
    return "\n".join(
        [
            r"\begin{table}[htbp] % needs \usepackage{booktabs,graphicx}",
            r"\centering",
            rf"\caption{{{escape(table.title)}}}{label}\smallskip",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{columns}}}",
            *lines,
            r"\bottomrule",
            r"\end{tabular}}",
            *(rf"\par\smallskip{{\footnotesize\raggedright {note}\par}}" for note in notes),
            "\\end{table}\n",
        ]
    )


def figure(file: str, caption: str) -> str:
    return (
        f"\\begin{{figure}}[htbp]\n\\centering\n\\includegraphics[width=0.8\\linewidth]{{{file}}}\n"
        f"\\caption{{{escape(caption)}}}\n\\end{{figure}}\n"
    )


def document(title: str, paragraphs: Sequence[str], parts: Sequence[str]) -> str:
    """Return a whole document. Captions carry the paper's numbers, so LaTeX adds none."""
    return "\n".join(
        [
            r"\documentclass{article}",
            r"\usepackage[a4paper,landscape,margin=15mm]{geometry}",
            r"\usepackage{booktabs,graphicx}",
            r"\usepackage[labelformat=empty,font=bf]{caption}",
            r"\begin{document}",
            rf"\section*{{{escape(title)}}}",
            *(escape(paragraph) + "\n" for paragraph in paragraphs),
            *parts,
            "\\end{document}\n",
        ]
    )
