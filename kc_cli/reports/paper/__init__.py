"""The whole reproduction, rendered from the rows in one folder."""

from concurrent.futures import Future
from pathlib import Path

from kc_cli.errors import InputError
from kc_cli.files import write_bytes, write_text
from kc_cli.processes import ProcessPool, result_of
from kc_cli.reports import latex, page, plots
from kc_cli.reports.paper.sections import Section, all_sections
from kc_cli.reports.render import to_csv, to_markdown
from kc_cli.reports.table import ReportTable

_TITLE = "Greedy k-Center from Noisy Distance Samples, recomputed"
_GUIDE = (
    "In each table, ours is our mean with its 95% interval, paper is the number printed by Jali, "
    "Karamchandani and Moharir, and match counts our runs that returned greedy's centers in order. "
    "The paper does not name its instances, and the count depends on them. So compare its numbers "
    "with the spread over instances, and not with our single instance."
)


def _sections_and_drawings(
    results: Path, pool: ProcessPool
) -> tuple[list[Section], dict[str, Future[page.Drawing]]]:
    """The pool draws the plots, which is most of the work, while this process reads on."""
    sections, drawings = [], {}
    for section in all_sections(results):
        sections.append(section)
        name, content, _, folded = section
        if isinstance(content, plots.Plot):
            drawings[name] = pool.submit(page.drawing, content, name, folded)
    return sections, drawings


def write_reproduction(results: Path, out: Path, pool: ProcessPool) -> list[Path]:
    """Write every format to `out`, and return the paths of the three whole documents."""
    if not results.is_dir():
        raise InputError(
            f"{results}: no such folder. The paper's rows are not installed with kc: they are in "
            "results/paper of its source repository. Run this in a clone, or name that folder: "
            "kc tables CLONE/results/paper"
        )
    sections, drawings = _sections_and_drawings(results, pool)
    contents = page.contents({section.name: section.label for section in sections if section.label})
    markdown, tex, html = [f"# {_TITLE}\n", f"{_GUIDE}\n"], [], [contents]
    for name, content, _, folded in sections:
        if isinstance(content, ReportTable):
            markdown.append(to_markdown(content))
            tex.append(latex.table(content))
            html.append(page.table(content, name, folded))
            write_text(out / f"{name}.tex", tex[-1])
            write_text(out / f"{name}.csv", to_csv([content]))
            continue
        drawing = result_of(drawings[name])
        html.append(drawing.html)
        for form, file in drawing.files.items():
            write_bytes(out / f"{name}.{form}", file)
        link = f"[{name}.png]({name}.png), drawn by `make tables`."
        markdown.append(f"## {content.title}\n\n{' '.join([link, *content.notes])}\n")
        tex.append(latex.figure(f"{name}.pdf", ". ".join([content.title, *content.notes])))
    html.insert(2, page.paragraph(_GUIDE))  # under the first figure
    documents = {
        out / "tables.md": "\n".join(markdown),
        out / "tables.tex": latex.document(_TITLE, [_GUIDE], tex),
        out / "index.html": page.document(_TITLE, html),
    }
    for path, text in documents.items():
        write_text(path, text)
    return list(documents)
