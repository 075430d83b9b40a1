"""Tables and figures as one HTML page that needs no other file."""

import base64
from collections.abc import Mapping, Sequence
from html import escape
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

from kc_cli.reports.plots import DPI, Plot, file_content, panel_images
from kc_cli.reports.table import ReportTable

_SENTENCE = 48  # characters; a table with longer text is laid out as prose
_PIXELS_PER_INCH = 108  # on the page


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def contents(labels: Mapping[str, str]) -> str:
    """Return a table of contents, given each section's label by its anchor."""
    items = (f'<li><a href="#{escape(a)}">{escape(label)}</a></li>' for a, label in labels.items())
    return f'<nav aria-label="Contents"><ul>{"".join(items)}</ul></nav>'


def _section(title: str, body: str, notes: Sequence[str], anchor: str, folded: bool) -> str:
    body = "\n".join([body, *(f'<p class="note">{escape(note)}</p>' for note in notes)])
    named = f' id="{escape(anchor)}"' if anchor else ""
    if folded:
        return f"<details{named}><summary>{escape(title)}</summary>\n{body}\n</details>"
    return f"<section{named}><h2>{escape(title)}</h2>\n{body}\n</section>"


def table(table: ReportTable, anchor: str = "", folded: bool = False) -> str:
    starts = set(accumulate(width for _, width in table.groups))
    keys = table.groups[0][1] if table.groups and not table.groups[0][0] else 0
    is_prose = any(
        len(row[index]) > _SENTENCE for row in table.rows for index in table.text_columns
    )

    def cell(tag: str, index: int, text: str) -> str:
        kinds = {
            "text": index in table.text_columns,
            "start": index in starts,
            "key": index < keys <= 2 and not table.text_columns,
            "blank": is_prose and text == "-",
        }
        names = " ".join(kind for kind, applies in kinds.items() if applies)
        attributes = f' class="{names}"' if names else ""
        if is_prose:
            attributes += f' data-label="{escape(table.flat_header[index])}"'
        return f"<{tag}{attributes}>{escape(text)}</{tag}>"

    def row(cells: Sequence[str], tag: str) -> str:
        return f"<tr>{''.join(cell(tag, index, text) for index, text in enumerate(cells))}</tr>"

    groups = "".join(
        f'<th class="{"group" if name else "key"}" colspan="{width}">{escape(name)}</th>'
        for name, width in table.groups
    )
    lines = [
        f'<div class="scroll"><table class="{"prose" if is_prose else "numbers"}"><thead>',
        f"<tr>{groups}</tr>" if groups else "",
        f"{row(table.header, 'th')}</thead><tbody>",
        *(row(cells, "td") for cells in table.rows),
        "</tbody></table></div>",
    ]
    return _section(table.title, "\n".join(lines), table.notes, anchor, folded)


def plot(plot: Plot, anchor: str = "", folded: bool = False) -> str:
    images = ""
    for number, (png, pixels) in enumerate(panel_images(plot.figure), 1):
        source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
        description, width = f"{plot.title}, panel {number}", pixels * _PIXELS_PER_INCH // DPI
        images += f'<img src="{source}" alt="{escape(description)}" width="{width}">'
    return _section(plot.title, f'<div class="panels">{images}</div>', plot.notes, anchor, folded)


class Drawing(NamedTuple):
    html: str
    files: dict[str, bytes]  # by format


def drawing(content: Plot, anchor: str, folded: bool) -> Drawing:
    """Return a plot as a section of the page and as files, laying it out only once."""
    content.figure.set_layout_engine("tight", pad=0.5)  # one pass, where "constrained" takes two
    html = plot(content, anchor, folded)
    return Drawing(html, {form: file_content(content.figure, form) for form in ("png", "pdf")})


def document(title: str, parts: Sequence[str]) -> str:
    return "\n".join(
        [
            '<!doctype html><html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{escape(title)}</title>",
            f"<style>{Path(__file__).with_name('page.css').read_text()}</style></head>",
            f"<body><h1>{escape(title)}</h1>",
            *parts,
            "</body></html>\n",
        ]
    )
