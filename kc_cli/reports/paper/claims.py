"""The paper's claims, each with a verdict computed from our rows."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise
from operator import itemgetter

from kc_cli.experiments.rows import Row
from kc_cli.reports.grouping import grouped
from kc_cli.reports.paper import verdicts
from kc_cli.reports.paper.cells import PaperCell
from kc_cli.reports.paper.ratios import ratio, ratios_by_size, runs_of
from kc_cli.reports.paper.verdicts import Pair, Verdict
from kc_cli.reports.statistics import Counts
from kc_cli.reports.table import ReportTable

# The folders of the studies of small effects, each with the table to use if it is absent.
STUDIES = {"z_gaussian": 5, "tracking_gaussian": 6, "z_zappos": 7, "tracking_zappos": 7}
_SOME, _SEVERAL = 2, 3  # the least that the paper's words can mean
_HIGH_RATIO = 5  # of n to k; the paper says only "relatively high"
_NOTES = (
    "A comparison is Welch's test at 95%. A claim about every row holds if all its comparisons "
    "agree, and fails if one disagrees after Bonferroni's correction. A claim about some cases "
    "needs them after that correction. A tendency goes by the geometric mean of the ratios and "
    "its 95% interval.",
    "Claims about problems or scenarios are judged on many instances, whose number was fixed "
    "beforehand in configs/claims. They are the instances that NS-TS is predicted to solve within "
    "a stated cost, so these verdicts say nothing of the closest near-ties.",
)
Claim = tuple[str, str, Verdict]  # the claim, the algorithms that it was judged on, and the verdict


def _pairs(cells: Sequence[PaperCell], table: int, first: str, second: str) -> list[Pair]:
    """Pair the columns named `first` and `second` in each row of a table, whatever their z."""
    subset = [cell for cell in cells if cell.table == table]
    return [
        (a.ours, b.ours)
        for a in subset
        for b in subset
        if (a.n, a.k) == (b.n, b.k)
        and first in (a.column, a.column.partition(",")[0])
        and second in (b.column, b.column.partition(",")[0])
    ]


def _under_dimension_sampling(
    cells: Sequence[PaperCell], by_c_alpha: dict[float, Counts]
) -> list[Claim]:
    def beats(table: int, first: str, second: str) -> Verdict:
        return verdicts.in_every_case(_pairs(cells, table, first, second))

    def z_beats(first: float, second: float) -> Verdict:
        pairs = _pairs(cells, 3, f"DS-TS, z = {first}", f"DS-TS, z = {second}")
        return verdicts.on_the_whole(pairs)

    table_1 = [cell.ours for cell in cells if cell.table == 1]
    by_delta = verdicts.in_every_case(list(pairwise(table_1)))
    by_width = verdicts.in_every_case(list(pairwise(by_c_alpha.values())))
    ucb, ts = "DS-UCB, no square root", "DS-TS, z = 0.99"
    return [
        ("Queries rise as delta falls (I)", ucb, by_delta),
        ("Queries fall as C_alpha falls (Figure 1)", ucb, by_width),
        ("DS-UCB beats naive greedy (II)", ucb, beats(2, "DS-UCB", "Naive")),
        ("DS-UCB beats Random Sampling (II)", ucb, beats(2, "DS-UCB", "Random")),
        ("DS-TS beats naive greedy (IV)", ts, beats(4, "DS-TS", "Naive")),
        ("DS-TS beats Random Sampling (IV)", ts, beats(4, "DS-TS", "Random")),
        ("z = 0.99 beats z = 1 (III)", "DS-TS", z_beats(0.99, 1)),
        ("z = 1 beats z = 0 (III)", "DS-TS", z_beats(1, 0)),
    ]


def _scenarios(first: Sequence[Row], second: Sequence[Row]) -> list[Pair]:
    """Pair the runs by scenario: one instance at one size, like a row of the paper's tables."""
    scenario = itemgetter("n", "k", "instance_seed")
    firsts, seconds = grouped(first, scenario), grouped(second, scenario)
    return [(Counts.of(firsts[key]), Counts.of(seconds[key])) for key in firsts if key in seconds]


def _under_noise(
    cells: Sequence[PaperCell], studies: Mapping[str, Sequence[Row]]
) -> tuple[list[Claim], str]:
    """Judge the paper's claims about noise, and return them with an observation of ours."""
    rows = {
        name: studies.get(name) or [run for c in cells if c.table == table for run in c.runs]
        for name, table in STUDIES.items()
    }

    def z_beats_none(name: str, our_posterior: str) -> tuple[str, Verdict]:
        ours, plain = (runs_of(rows[name], "ns_ts", z=z) for z in (0.9, 0))
        printed = runs_of(rows[name], "ns_ts", z=0.9, posterior="printed")
        sides = printed or ours, plain
        verdict, evidence = verdicts.at_most_sizes(ratio(*sides), ratios_by_size(*sides).values())
        if printed:
            evidence += f" With our {our_posterior} posterior it is {ratio(ours, plain).text(3)}."
        return f"NS-TS, {'printed' if printed else our_posterior} posterior", (verdict, evidence)

    def track_and_stop(name: str) -> tuple[str, list[Row]]:
        if printed := runs_of(rows[name], "ns_tands", tracking="printed"):
            return "NS-TandS, printed tracking", printed
        return "NS-TandS, our tracking", runs_of(rows[name], "ns_tands")

    gaussian, tracked = track_and_stop("tracking_gaussian")
    thompson = runs_of(rows["tracking_gaussian"], "ns_ts", z=0.8)
    high_ratio = [run for run in thompson if run["n"] > _HIGH_RATIO * run["k"]]
    zappos, on_zappos = track_and_stop("tracking_zappos")
    compared = on_zappos, runs_of(rows["tracking_zappos"], "ns_ts", z=0.9)
    judged, (_, evidence) = z_beats_none("z_zappos", "Beta")
    observation = (
        "Our own observation, which is not counted: the paper tabulates z = 0.9 against z = 0 on "
        f"Zappos too (VII; {judged}), but claims nothing of it. {evidence}"
    )
    posterior, z_wins = z_beats_none("z_gaussian", "conjugate")
    tracking_wins = verdicts.in_some_cases(_scenarios(tracked, thompson), _SEVERAL)
    thompson_wins = verdicts.in_some_cases(_scenarios(high_ratio, tracked), _SOME)
    tracking_is_best = verdicts.at_every_size(ratio(*compared), ratios_by_size(*compared).values())
    random_loses = verdicts.in_every_case(_pairs(cells, 7, "NS-TS", "Random"))
    in_vi, in_vii = f"{gaussian}; NS-TS, z = 0.8", f"{zappos}; NS-TS, z = 0.9"
    high_cases = f"some cases of high n / k, here over {_HIGH_RATIO}"
    claims = [
        ("z near 0.9 does better in most cases: it beats z = 0 (V)", posterior, z_wins),
        ("NS-TandS beats NS-TS in several scenarios (VI)", in_vi, tracking_wins),
        (f"NS-TS beats NS-TandS in {high_cases} (VI)", in_vi, thompson_wins),
        ("NS-TandS is the best of all schemes on Zappos (VII)", in_vii, tracking_is_best),
        ("NS-TS beats Random Sampling on Zappos (VII)", "NS-TS, each z", random_loses),
    ]
    return claims, observation


def claims_table(
    cells: Sequence[PaperCell],
    by_c_alpha: dict[float, Counts],
    studies: Mapping[str, Sequence[Row]],
) -> ReportTable:
    under_noise, observation = _under_noise(cells, studies)
    matches = verdicts.always_matches(cells)
    claims = [
        *_under_dimension_sampling(cells, by_c_alpha),
        *under_noise,
        ("Every run matches greedy (I to VII)", "those of all cells", matches),
    ]
    rows = [[claim, verdict, judged, evidence] for claim, judged, (verdict, evidence) in claims]
    header = ["claim", "verdict", "judged on", "evidence"]
    tally = Counter(verdict for _, verdict, _, _ in rows).most_common()
    count = f"The {len(rows)} verdicts: " + ", ".join(f"{verdict} ({n})" for verdict, n in tally)
    notes = [f"{count}.", observation, *_NOTES[: 1 + bool(studies)]]
    return ReportTable("The paper's claims", header, rows, notes, text_columns=range(4))
