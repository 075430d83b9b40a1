"""Tables of the claims with small effects, size by size, and of what our NS-TandS gains."""

from collections.abc import Mapping, Sequence

from kc_cli.experiments.rows import Row
from kc_cli.reports.paper.ratios import ratio, ratios_by_size, runs_of
from kc_cli.reports.table import ReportTable

_SETTINGS = {"gaussian": "Gaussian noise", "zappos": "Zappos"}
_SIZE = ("setting", "n", "k", "problems")  # the first columns of both tables
_TRACKINGS: dict[str, Row] = {
    "printed tracking": {"tracking": "printed"},
    "ours": {},
    "ours, Bernoulli weights": {"weights": "matched"},
}
_METHOD = "Geometric means over problems, with 95% intervals."


def _lines(
    setting: str, columns: Sequence[Sequence[Row]], base: Sequence[Row], decimals: int
) -> list[list[str]]:
    """Make a line for each size and one for all, with each column's queries over the base's."""
    by_size = [ratios_by_size(runs, base) for runs in columns]
    lines = [
        [setting, str(n), str(k), str(first.problems)]
        + [sizes[n, k].text(decimals) if (n, k) in sizes else "-" for sizes in by_size]
        for (n, k), first in by_size[0].items()
    ]
    overall = [ratio(runs, base) for runs in columns]
    texts = [value.text(decimals) if value.problems else "-" for value in overall]
    return [*lines, [setting, "all", "all", str(overall[0].problems), *texts]]


def z_table(studies: Mapping[str, Sequence[Row]]) -> ReportTable:
    lines = []
    for name, setting in _SETTINGS.items():
        rows = studies[f"z_{name}"]
        columns = [runs_of(rows, "ns_ts", z=0.9, posterior=form) for form in (None, "printed")]
        lines += _lines(setting, columns, runs_of(rows, "ns_ts", z=0), decimals=3)
    header = [*_SIZE, "conjugate posterior", "printed Gaussian posterior"]
    title = "NS-TS: queries at z = 0.9 over those at z = 0, size by size"
    return ReportTable(title, header, lines, [_METHOD], text_columns=[0])


def tracking_table(studies: Mapping[str, Sequence[Row]]) -> ReportTable:
    lines, finished, stopped = [], list[Row](), 0
    for name, setting in _SETTINGS.items():
        rows = studies[f"tracking_{name}"]
        columns = [runs_of(rows, "ns_tands", **variant) for variant in _TRACKINGS.values()]
        lines += _lines(setting, columns, runs_of(rows, "ns_ts"), decimals=2)
        finished += [row for row in rows if row["status"] == "ok"]
        stopped += sum(row["status"] == "budget" for row in rows)
    note = (
        f"{_METHOD} The printed rule pulls the arm with the largest weight - pulls / t, and ours "
        "the largest weight / pulls; both have the same forced exploration. Of "
        f"{len(finished):,} finished runs, {sum(row['matches_greedy'] for row in finished):,} "
        f"match greedy. The other {stopped} were stopped by their budget, and ≥ marks a mean that "
        "counts such runs at it."
    )
    title = "NS-TandS as printed and improved: queries over those of NS-TS"
    return ReportTable(title, [*_SIZE, *_TRACKINGS], lines, [note], text_columns=[0])
