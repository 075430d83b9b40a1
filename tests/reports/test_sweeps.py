"""The plot of a sweep, read back from its axes."""

import math
from itertools import product
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image
from scipy import stats

from kc_cli.experiments.rows import columns_of
from kc_cli.files import format_rows
from kc_cli.reports.sweeps import draw_panels, sweep_panels, sweep_plot


def runs(counts, **settings):
    shared = {"dataset": "d", "oracle": "dimension", "algorithm": "a", "n": 9, "k": 2}
    shared |= {"delta": 0.1, "seed": 0, "centers": "0 1", "matches_greedy": True}
    shared |= {"bottleneck": 0.5, "status": "ok", "seconds": 0.1}
    return [shared | settings | {"repetition": i, "queries": q} for i, q in enumerate(counts)]


def drawn(axes):
    """For each line, its x, its y and the upper ends of its intervals."""
    lines = []
    for line, _, (bars,) in axes.containers:
        tops = [bar[1, 1] if len(bar) else math.nan for bar in bars.get_segments()]
        lines.append((list(line.get_xdata()), list(line.get_ydata()), tops))
    return lines


def labels(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def test_a_line_for_each_algorithm_with_means_and_intervals():
    rows = []
    for (algorithm, factor), delta in product({"a": 1, "_b": 7}.items(), (0.1, 0.001, 0.01)):
        rows += runs([int(factor * c / delta) for c in (1, 2, 6)], algorithm=algorithm, delta=delta)
    (axes,) = draw_panels(sweep_panels(rows)).axes
    first, second = drawn(axes)
    margin = stats.t.ppf(0.975, 2) * stats.sem([1, 2, 6])
    assert (axes.get_xlabel(), axes.get_xscale(), labels(axes)) == ("delta", "log", ["a", "_b"])
    assert first[:2] == ([0.001, 0.01, 0.1], [3000, 300, 30])
    assert second[2] == pytest.approx(np.array([7000, 700, 70]) * (3 + margin))


def test_an_algorithm_without_the_swept_parameter_is_a_level():
    rows = [*runs([5], z=0), *runs([6], z=1), *runs([40, 44], algorithm="naive", z=None)]
    (axes,) = draw_panels(sweep_panels(rows)).axes
    assert labels(axes) == ["a", "naive"]
    assert [42, 42] in [list(line.get_ydata()) for line in axes.lines]


def test_rows_that_vary_two_keys_give_a_panel_for_each():
    sizes = [(100, 10), (500, 10), (1000, 10), (1000, 3)]
    by_n, by_k = draw_panels(sweep_panels([runs([n * k], n=n, k=k)[0] for n, k in sizes])).axes
    assert (by_n.get_title("left"), by_k.get_title("left")) == ("k = 10", "n = 1000")
    assert drawn(by_n)[0][:2] == ([100, 500, 1000], [1000, 5000, 10_000])
    assert drawn(by_k)[0][:2] == ([3, 10], [3000, 10_000])


def test_instances_are_averaged_but_other_settings_never():
    rows = [
        row
        for seed, k, kind in product(range(3), (2, 3), "xy")
        for row in runs([k * 10 + seed + 100 * (kind == "y")] * 2, k=k, instance_seed=seed, of=kind)
    ]
    plot = sweep_plot("", sweep_panels(rows))
    (axes,) = plot.figure.axes
    assert labels(axes) == ["a, of = x", "a, of = y"]
    assert [line[1] for line in drawn(axes)] == [[21, 31], [121, 131]]
    assert drawn(axes)[0][2][0] == pytest.approx(21 + stats.t.ppf(0.975, 2) / math.sqrt(3))
    assert "over the values of instance_seed" in plot.notes[0]


def test_a_stopped_run_is_marked_and_a_failed_one_left_out():
    rows = [
        *runs([5, 7], k=2),
        *runs([9, 9], k=3, status="budget"),
        *runs([0], k=4, status="error"),
    ]
    plot = sweep_plot("", sweep_panels(rows))
    (axes,) = plot.figure.axes
    assert drawn(axes)[0][0] == [2, 3]
    assert [arrow.xy for arrow in axes.texts] == [(3, 9)]
    assert "lower bound" in plot.notes[0]


def test_a_point_that_is_wrong_more_often_than_delta_is_hollow():
    right, wrong = runs([9] * 9), runs([5], matches_greedy=False)
    rows = [row | {"k": k} for row in [*right, *wrong] for k in (2, 3)]
    rows += [*runs([7], algorithm="b", matches_greedy=False), *runs([8], algorithm="b", k=3)]
    (axes,) = draw_panels(sweep_panels(rows)).axes
    assert labels(axes) == ["a", "b (misses greedy where hollow)"]
    (hollow,) = (line for line in axes.lines if line.get_markerfacecolor() == "white")
    assert hollow.get_xydata().tolist() == [[2, 7]]


@pytest.fixture
def stored(tmp_path):
    def write(rows):
        (tmp_path / "r.csv").write_text(format_rows(rows, columns_of(rows)), encoding="utf-8")
        return "r.csv"

    return write


def test_the_command_draws_any_text_in_every_format(kc, stored, tmp_path, recwarn):
    name = r"$\frac{$<b>漢"
    path = stored([*runs([5, 6], algorithm=name), *runs([0, 0])])
    assert "queries (95% interval)" in kc("report", path, "--picture", "p.png").out
    assert np.asarray(Image.open(tmp_path / "p.png").convert("L")).std() > 0
    assert kc("report", path, "--picture", "p.svg").code == 0
    assert ElementTree.parse(tmp_path / "p.svg").getroot().tag.endswith("svg")
    page = kc("report", path, "--format", "html").out
    assert page.count('<img src="data:image/png') == 1
    assert "<b>" not in page
    assert not recwarn.list


def test_bad_requests_for_a_picture(kc, stored):
    assert kc("report", stored(runs([5])), "--picture", "p.txt").refused("p.txt", ".png")
    assert kc("report", "r.csv", "--picture", "p.png", "--out", "p.png").refused("a file each")
    failed = stored(runs([0], status="error"))
    assert kc("report", failed, "--picture", "p.png").refused("r.csv", "nothing to plot")
