"""What all plots share: panels of one size, lines with intervals, and the files they go to."""

import io
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, MaxNLocator, NullFormatter, NullLocator
from matplotlib.transforms import ScaledTranslation
from PIL import Image

from kc_cli.errors import InputError
from kc_cli.files import STANDARD_OUTPUT, replacing
from kc_cli.reports.table import printable

DPI = 150
ARROW_NOTE = "An arrow marks a lower bound: a run was stopped by its budget."
# Okabe and Ito's colors, which stay apart under color blindness.
COLORS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")
SERVED, LEFT_OUT = "#8c959f", "#d1242f"
_MARKERS = "osD^vP"
_PANEL_INCHES = (4.6, 3.7)  # its text can still be read at the width of a phone
_LEGEND_DROP = 32 / 72  # inches under the axes
_FORMATS = ("png", "pdf", "svg", "jpg", "jpeg")
_MOST_TICKS = 8
_LOG_FROM = 8  # an axis may be logarithmic once its values span this ratio


class Plot(NamedTuple):
    title: str
    figure: Figure
    notes: Sequence[str] = ()


class Point(NamedTuple):
    x: float
    mean: float
    margin: float  # of the 95% interval; NaN if there is none
    is_lower_bound: bool = False
    is_hollow: bool = False


def new_panels(count: int, columns: int = 2, extra_height: float = 0) -> tuple[Figure, list[Axes]]:
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    width, height = _PANEL_INCHES
    figure = Figure(figsize=(width * columns, (height + extra_height) * rows), layout="constrained")
    panels = [figure.add_subplot(rows, columns, place + 1) for place in range(count)]
    for axes in panels:
        axes.set_title("", y=1)  # or Matplotlib measures the ticks again to place every title
    return figure, panels


def as_text(text: str) -> str:
    """Escape a user's text so that Matplotlib does not read it as a formula."""
    return printable(text).replace("$", r"\$")


def label(name: str, position: int) -> str:
    """Shorten a name to fit beside a point or above an image."""
    name, font = printable(name), font_manager.get_font(font_manager.findfont("DejaVu Sans"))
    if not all(font.get_char_index(ord(character)) for character in name):
        return f"position {position}"  # rather than boxes, for a script that the font lacks
    return name if len(name) <= 20 else f"…{name[-19:]}"


def line_style(index: int) -> dict[str, Any]:
    return {"color": COLORS[index % len(COLORS)], "marker": _MARKERS[index % len(_MARKERS)]}


def draw_line(axes: Axes, points: Sequence[Point], **style: Any) -> Any:
    """Draw means with intervals, and arrows on lower bounds. Return a handle for the legend."""
    xs, means, margins, are_bounds, are_hollow = map(np.array, zip(*sorted(points), strict=True))
    drawn = axes.errorbar(xs, means, margins, markersize=4, linewidth=1.2, capsize=2, **style)
    if are_hollow.any():
        style |= {"linestyle": "", "markersize": 7, "markerfacecolor": "white", "zorder": 3}
        axes.plot(xs[are_hollow], means[are_hollow], **style)
    for x, mean in zip(xs[are_bounds], means[are_bounds], strict=True):
        arrow = {"arrowstyle": "<-", "color": style["color"], "shrinkA": 0, "shrinkB": 0}
        axes.annotate("", (x, mean), (0, 14), textcoords="offset points", arrowprops=arrow)
    return drawn.lines[0]


def _is_wide(values: Sequence[float]) -> bool:
    return min(values) > 0 and max(values) >= _LOG_FROM * min(values)


def _tick(value: float) -> str:
    return f"{value:,g}" if abs(value) < 100_000 else EngFormatter(sep="")(value)


def scale_x(axes: Axes, values: Sequence[float]) -> None:
    """Make the x axis logarithmic for wide, uneven values, and put ticks at them if few."""
    values = sorted(set(values))
    if _is_wide(values) and np.median(values) < 0.3 * (values[0] + values[-1]):
        axes.set_xscale("log")
    places = np.log(values) if axes.get_xscale() == "log" else np.array(values)
    if len(values) <= _MOST_TICKS and np.all(np.diff(places) >= np.ptp(places) / 12):
        axes.set_xticks(values, [_tick(value) for value in values])
        axes.xaxis.set_minor_locator(NullLocator())
    elif axes.get_xscale() == "linear" and all(isinstance(value, int) for value in values):
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))


def scale_queries(axes: Axes, means: Sequence[float]) -> None:
    if _is_wide(means):
        axes.set_yscale("log")
        steps = (1, 2, 5) if max(means) < 300 * min(means) else (1,)
        axes.yaxis.set_major_locator(LogLocator(subs=steps))
        axes.yaxis.set_minor_formatter(NullFormatter())
    else:
        axes.set_ylim(0, axes.get_ylim()[1] * 1.05)
    axes.yaxis.set_major_formatter(EngFormatter(sep=""))
    axes.set_ylabel("queries")
    axes.grid(alpha=0.3)


def legend_below(axes: Axes, handles: Sequence[Any], labels: Sequence[str]) -> None:
    """Put the legend under the axes, where it hides no point."""
    columns = 2 if max(map(len, labels)) <= 26 else 1
    below = axes.transAxes + ScaledTranslation(0, -_LEGEND_DROP, axes.figure.dpi_scale_trans)
    legend = axes.legend(
        handles,
        ["-"] * len(labels),  # Matplotlib drops a label that starts with an underscore
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=below,
        ncols=columns,
        frameon=False,
        fontsize=8.5,
        columnspacing=1,
    )
    for text, own in zip(legend.get_texts(), labels, strict=True):
        text.set_text(as_text(own))


@contextmanager
def _any_glyph() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # it is drawn as a box
        yield


def picture_format(path: Path) -> str:
    if path == STANDARD_OUTPUT:
        return "png"
    if (form := path.suffix.lower().removeprefix(".")) not in _FORMATS:
        raise InputError(f"{path}: a picture's name should end in .png, .pdf, .svg or .jpg")
    return form


def save(figure: Figure, path: Path, dpi: int = DPI) -> None:
    form = picture_format(path)
    with replacing(path) as temporary, _any_glyph():
        figure.savefig(temporary, format=form, dpi=dpi)


def file_content(figure: Figure, form: str) -> bytes:
    """Return a figure that `panel_images` has drawn as a file of this format."""
    file = io.BytesIO()
    if form == "png" and isinstance(figure.canvas, FigureCanvasAgg):
        _pixels(figure.canvas).save(file, form, dpi=(DPI, DPI))
    else:
        figure.savefig(file, format=form, dpi=DPI)
    return file.getvalue()


def _pixels(canvas: FigureCanvasAgg) -> Image.Image:
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def panel_images(figure: Figure) -> list[tuple[bytes, int]]:
    """Return each panel as a PNG with its width in pixels, so a narrow page can stack them."""
    figure.set_dpi(DPI)
    canvas = FigureCanvasAgg(figure)
    with _any_glyph():
        canvas.draw()
        figure.set_layout_engine(None)  # it is laid out now, which is most of the work of a drawing
        boxes = [axes.get_tightbbox() for axes in figure.axes]
    whole = _pixels(canvas)
    images = []
    for box in filter(None, boxes):
        left, bottom, right, top = map(round, box.padded(3).extents)
        top, bottom = max(0, whole.height - top), min(whole.height, whole.height - bottom)
        panel = whole.crop((max(0, left), top, min(whole.width, right), bottom))
        panel.save(png := io.BytesIO(), "png")
        images.append((png.getvalue(), panel.width))
    return images
