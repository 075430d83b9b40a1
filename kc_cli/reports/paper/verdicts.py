"""The statistical tests that judge a claim, one for each way in which the paper words one."""

import math
from collections.abc import Collection, Sequence
from statistics import fmean, stdev

from kc_cli.reports.paper.cells import PaperCell
from kc_cli.reports.paper.ratios import Ratio
from kc_cli.reports.statistics import Counts, is_less, t_quantile

HOLDS, FAILS, UNCLEAR = "holds", "does not hold", "cannot tell at this sample size"
NO_DIFFERENCE, _NEGLIGIBLE = "no difference beyond 3%", 1.03
Pair = tuple[Counts, Counts]  # the claim is that the first takes fewer queries
Verdict = tuple[str, str]  # the outcome, and a sentence of evidence


def _corrected(tests: int) -> float:
    """Return the Bonferroni-corrected confidence level for each of this many tests."""
    return 1 - 0.05 / max(1, tests)


def in_every_case(pairs: Sequence[Pair]) -> Verdict:
    """Judge a claim that one reversal refutes. The test for a reversal is Bonferroni-corrected."""
    fewer = sum(is_less(first, second) for first, second in pairs)
    more = sum(is_less(second, first, _corrected(len(pairs))) for first, second in pairs)
    evidence = f"Of {len(pairs)} comparisons, {fewer} agree, {more} disagree, and "
    evidence += f"{len(pairs) - fewer - more} are within noise."
    return FAILS if more else HOLDS if fewer == len(pairs) else UNCLEAR, evidence


def on_the_whole(pairs: Sequence[Pair]) -> Verdict:
    """Judge a tendency by the ratios' geometric mean, with an interval from the runs' variance."""
    pairs = [pair for pair in pairs if all(not side.cut_off and side.runs > 1 for side in pair)]
    if not pairs:
        return UNCLEAR, "No row has enough runs that finished."
    sides = [side for pair in pairs for side in pair]
    mean = fmean(math.log(first.mean / second.mean) for first, second in pairs)
    variance = sum((stdev(side.queries) / side.mean) ** 2 / side.runs for side in sides)
    margin = t_quantile(min(side.runs for side in sides) - 1) * math.sqrt(variance) / len(pairs)
    low, high = math.exp(mean - margin), math.exp(mean + margin)
    evidence = f"Over {len(pairs)} comparisons the ratio of queries is {math.exp(mean):.3f} "
    evidence += f"({low:.3f} to {high:.3f}); the claim needs it under 1."
    return HOLDS if high < 1 else FAILS if low > 1 else UNCLEAR, evidence


def in_some_cases(pairs: Sequence[Pair], at_least: int) -> Verdict:
    """Judge a claim that a few cases prove. The test for those is Bonferroni-corrected."""
    level = _corrected(len(pairs))
    fewer = sum(is_less(first, second, level) for first, second in pairs)
    more = sum(is_less(second, first, level) for first, second in pairs)
    evidence = f"Of {len(pairs)} scenarios, {fewer} agree, {more} show the opposite, and "
    evidence += f"{len(pairs) - fewer - more} are within noise; the claim needs {at_least}."
    is_ruled_out = len(pairs) - more < at_least
    return HOLDS if fewer >= at_least else FAILS if is_ruled_out else UNCLEAR, evidence


def at_most_sizes(overall: Ratio, sizes: Collection[Ratio]) -> Verdict:
    """Judge the claim that the ratio is under 1 overall, and at more than half of the sizes."""
    low, high = overall.interval()
    fewer = sum(size.mean < 1 for size in sizes)
    evidence = f"Over {overall.problems} problems the ratio of queries is {overall.text(3)}, "
    evidence += f"and it is under 1 at {fewer} of {len(sizes)} sizes."
    if high < 1 and 2 * fewer > len(sizes):
        return HOLDS, evidence
    if low > 1:
        return FAILS, evidence
    is_negligible = low * _NEGLIGIBLE > 1 and high < _NEGLIGIBLE
    return NO_DIFFERENCE if is_negligible else UNCLEAR, evidence


def at_every_size(overall: Ratio, sizes: Collection[Ratio]) -> Verdict:
    """Judge the claim that the ratio is under 1 at every size, from many problems at each."""
    fewer = sum(size.interval()[1] < 1 for size in sizes)
    more = sum(size.interval(_corrected(len(sizes)))[0] > 1 for size in sizes)
    evidence = f"Of {len(sizes)} sizes, {fewer} agree and {more} disagree. Over all "
    evidence += f"{overall.problems} problems the ratio of queries is {overall.text()}."
    return FAILS if more else HOLDS if sizes and fewer == len(sizes) else UNCLEAR, evidence


def always_matches(cells: Sequence[PaperCell]) -> Verdict:
    runs = [row for cell in cells for row in cell.runs if row["status"] == "ok"]
    runs = list({row.get("run_id") or id(row): row for row in runs}.values())
    wrong = [row["algorithm"] for row in runs if not row["matches_greedy"]]
    evidence = f"{len(runs) - len(wrong):,} of {len(runs):,} finished runs match."
    if wrong:
        evidence += f" The others are of {', '.join(sorted(set(wrong)))}."
    if stopped := sum(cell.ours.cut_off for cell in cells):
        evidence += f" Another {stopped} were stopped by their budget."
    return FAILS if wrong else HOLDS, evidence
