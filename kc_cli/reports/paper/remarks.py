"""The paper's remarks that can be measured, and where Table V falls at two noise variances."""

from collections.abc import Mapping, Sequence
from operator import attrgetter
from statistics import fmean, median

import numpy as np

from kc_cli.experiments.rows import Row
from kc_cli.reports.grouping import grouped
from kc_cli.reports.paper.cells import PaperCell
from kc_cli.reports.paper.ratios import runs_of
from kc_cli.reports.table import ReportTable, three_digits


def _example(runs: Sequence[Row], bounds: Sequence[Row]) -> str:
    tuned = [run["queries"] for run in runs_of(runs, "ds_ucb", interval="tuned")]
    lil = [run["queries"] for run in runs_of(runs, "ds_ucb", interval="lil")]
    low, middle, high = map(three_digits, np.percentile(tuned, [5, 50, 95]))
    least = median(row["least_gap"] for row in bounds)
    widest = median(row["widest_first_gap"] for row in bounds)
    return (
        f"Over {len(tuned)} draws of ten images the median is {middle} queries (5th to 95th "
        f"percentile: {low} to {high}), and the median draw has margins from {least:.2f} to "
        f"{widest:.2f}. One arm that reaches the cap costs 2 m = {2 * runs[0]['m']:,}. With "
        f"Lemma 1's interval the median is {three_digits(median(lil))}."
    )


def _triangle(bounds: Sequence[Row]) -> str:
    images = [row for row in bounds if not row["binarize"]]
    settled = int(sum(row["triangle_settled"] for row in images))
    needed = int(sum(row["triangle_needed"] for row in images))
    return (
        "Given even the exact Euclidean distances through every other center, it settles "
        f"{settled} of the {needed} lower bounds that the winners need on {len(images)} instances "
        f"of {images[0]['n']:,} images at k = {images[0]['k']}."
    )


def remarks_table(
    runs: Sequence[Row], bounds: Sequence[Row], study_bounds: Sequence[Row]
) -> ReportTable:
    lines = [
        [
            "After Theorem 2: on ten images, stage 1 of DS-UCB takes about 25,000 queries, with "
            "margins from 0.04 to 0.14.",
            _example(runs, bounds),
        ],
        [
            "On ten greenhouse gas sensors it takes about 1,000.",
            "Not checked: that dataset is not included.",
        ],
        ["The triangle inequality could tighten the intervals.", _triangle(study_bounds)],
    ]
    return ReportTable(
        "The paper's remarks", ["remark", "what we find"], lines, text_columns=[0, 1]
    )


def percentile(cell: PaperCell, bounds: Sequence[Row]) -> float:
    """Return the percentage of instances whose predicted cost is under the paper's number."""
    same = [row for row in bounds if (row["n"], row["k"]) == (cell.n, cell.k)]
    return 100 * fmean(row["predicted_ns_ts"] < cell.printed * cell.unit for row in same)


def variance_table(
    cells: Sequence[PaperCell], bounds: Mapping[float, Sequence[Row]]
) -> ReportTable:
    """Rank Table V's cells among the predicted costs in `bounds`, at each noise variance."""
    lines = []
    for (n, k), same_size in grouped(cells, attrgetter("n", "k")).items():
        ranks = [percentile(cell, rows) for rows in bounds.values() for cell in same_size]
        lines.append([str(n), str(k), *(f"{rank:.0f}" for rank in ranks)])
    zs = [f"z = {z:g}" for z in dict.fromkeys(cell.z for cell in cells)]
    notes = []
    for variance, rows in bounds.items():
        ranks = [percentile(cell, rows) for cell in cells]
        notes.append(
            f"At variance {variance:g} the cells lie at percentiles {min(ranks):.0f} to "
            f"{max(ranks):.0f}, with a median of {median(ranks):.0f}."
        )
    notes.append(
        "This is an observation, not a correction: the cells may share their instances, and one "
        "easy instance could also explain them. Our Table V is at the stated variance, 0.01."
    )
    groups = [("", 2), *((f"variance {variance:g}", len(zs)) for variance in bounds)]
    title = "Table V at two noise variances: the percentile of each printed cell in our spread"
    return ReportTable(title, ["n", "k", *zs * len(bounds)], lines, [" ".join(notes)], groups)
