import csv
import io
import math
import shutil
import subprocess

import numpy as np
import pytest
from scipy import stats

from kc_cli.reports import latex
from kc_cli.reports.paper import verdicts
from kc_cli.reports.paper.ratios import ratio, ratios_by_size
from kc_cli.reports.statistics import Counts, is_less, t_quantile
from kc_cli.reports.table import ReportTable
from tests.support import ROOT

SAMPLE = ROOT / "tests/samples/format-1"
HEADER = "dataset,oracle,algorithm,n,k,delta,repetition,seed,queries,centers,matches_greedy,bottleneck,status,seconds,z"  # noqa: E501


def write_runs(path, *lines):
    """Each line is (algorithm, queries, status, z)."""
    rows = [
        f"d,dimension,{a},9,2,0.1,{i},0,{q},0 1,True,0.5,{s},0.1,{z}"
        for i, (a, q, s, z) in enumerate(lines)
    ]
    path.write_text("\n".join([HEADER, *rows]), encoding="utf-8")
    return path


def counts(values, cut_off=0):
    return Counts(list(values), len(values), cut_off, 0.0)


@pytest.mark.parametrize("freedom", [1, 2, 3, 9, 19, 200, 5000])
def test_t_quantiles(freedom):
    assert t_quantile(freedom) == pytest.approx(stats.t.ppf(0.975, freedom), rel=1e-5)


def test_comparisons_agree_with_welchs_test():
    random = np.random.default_rng(0)
    for _ in range(100):
        a, b = random.normal(100, 5, 10).tolist(), random.normal(106, 9, 20).tolist()
        p = stats.ttest_ind(a, b, equal_var=False, alternative="less").pvalue
        if abs(p - 0.025) > 0.001:
            assert is_less(counts(a), counts(b)) == (p < 0.025)


def test_verdicts():
    low, high, near = counts([10, 11, 12]), counts([100, 101, 102]), counts([9, 12, 13])
    for judge in (verdicts.in_every_case, verdicts.on_the_whole):
        assert judge([(low, high)])[0] == "holds"
        assert judge([(high, low)])[0] == "does not hold"
        assert judge([(low, near)])[0] == "cannot tell at this sample size"
        assert judge([(counts([10, 11, 12], cut_off=1), high)])[0].startswith("cannot tell")
    assert verdicts.in_every_case([(low, high)] * 9 + [(high, low)])[0] == "does not hold"


def test_a_claim_about_some_cases_needs_that_many():
    low, high, near = counts([10, 11, 12]), counts([100, 101, 102]), counts([9, 12, 13])
    for pairs, verdict in (
        ([(low, high)] * 2 + [(high, low)] * 20, verdicts.HOLDS),
        ([(low, high)] + [(high, low)] * 20, verdicts.FAILS),
        ([(low, high), (low, near), (high, low)], verdicts.UNCLEAR),
    ):
        assert verdicts.in_some_cases(pairs, 2)[0] == verdict


def runs_with(queries, status="ok"):
    """`queries` is by seed and size."""
    return [
        {"n": n, "k": 2, "instance_seed": seed, "queries": count, "status": status}
        for (seed, n), count in np.ndenumerate(queries)
    ]


def test_a_ratios_interval_is_students_over_the_seeds():
    random = np.random.default_rng(0)
    first, second = np.exp(random.normal(9, 0.3, (2, 25, 4)))
    logs = np.log(first / second).mean(axis=1)
    expected = stats.ttest_1samp(logs, 0).confidence_interval()
    assert ratio(runs_with(first), runs_with(second)).interval() == pytest.approx(np.exp(expected))
    stopped = ratio(runs_with(first, "budget"), runs_with(second))
    assert stopped.interval() == pytest.approx((np.exp(expected.low), math.inf))
    assert stopped.text().startswith("≥ ")


@pytest.mark.parametrize(
    ("factors", "noise", "at_most_sizes", "at_every_size"),
    [
        ([0.9, 0.9, 0.9], 0.05, verdicts.HOLDS, verdicts.HOLDS),
        ([0.8, 0.8, 1.2], 0.05, verdicts.HOLDS, verdicts.FAILS),
        ([1.1, 1.1, 1.1], 0.05, verdicts.FAILS, verdicts.FAILS),
        ([1, 1, 1], 0.05, verdicts.NO_DIFFERENCE, verdicts.UNCLEAR),
        ([1, 1, 1], 1, verdicts.UNCLEAR, verdicts.UNCLEAR),
    ],
)
def test_verdicts_over_many_problems(factors, noise, at_most_sizes, at_every_size):
    queries = np.exp(np.random.default_rng(0).normal(9, noise, (40, 3)))
    sides = runs_with(queries * factors), runs_with(queries[::-1])  # so the ratios are the factors
    evidence = ratio(*sides), ratios_by_size(*sides).values()
    assert verdicts.at_most_sizes(*evidence)[0] == at_most_sizes
    assert verdicts.at_every_size(*evidence)[0] == at_every_size


def test_settings_are_never_averaged_and_a_budget_gives_a_lower_bound(kc, tmp_path):
    lines = [
        ("a", 10, "ok", 0),
        ("a", 20, "ok", 0),
        ("a", 70, "budget", 1),
        ("a", 30, "ok", 1),
        ("a", "", "error", 1),
    ]
    path = write_runs(tmp_path / "mine.csv", *lines)
    first, second = csv.DictReader(io.StringIO(kc("report", path, "--format", "csv").out))
    assert (float(first["mean_queries"]), first["is_lower_bound"]) == (15, "False")
    assert float(first["margin_95"]) == pytest.approx(stats.t.ppf(0.975, 1) * math.sqrt(50 / 2))
    assert (second["runs"], second["failed_runs"], second["is_lower_bound"]) == ("2", "1", "True")
    assert "≥ 50 " in kc("report", path).out


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_runs_saved_again_by_a_spreadsheet(kc, tmp_path, encoding):
    shutil.copytree(SAMPLE, "out")
    expected = kc("report", "out").out
    rows = list(csv.reader((SAMPLE / "runs.csv").read_text().splitlines()))

    def german(cell):
        if cell.isdecimal():
            return f"{int(cell):,}".replace(",", ".")
        is_number = cell[:1].isdigit() and " " not in cell
        return (
            cell.replace(".", ",")
            if is_number
            else {"True": "WAHR", "False": "FALSCH"}.get(cell, cell)
        )

    text = (
        "My runs;;\r\n\r\n"
        + "".join(";".join(map(german, row)) + ";\r\n" for row in rows)
        + ";;;\r\n"
    )
    (tmp_path / "out/runs.csv").write_bytes(text.encode(encoding))
    assert kc("report", "out").out == expected


NASTY = r"=<b>&_%$#{}~^\x|[é漢"


@pytest.mark.parametrize(
    ("form", "escaped"),
    [
        ("html", "=&lt;b&gt;&amp;"),
        ("csv", "'=<b>"),
        ("md", r"\\x\|\["),
        ("latex", r"\&\_\%\$\#\{\}"),
    ],
)
def test_users_text_stays_text(kc, tmp_path, form, escaped):
    assert (
        escaped
        in kc("report", write_runs(tmp_path / "r.csv", (NASTY, 1, "ok", 0)), "--format", form).out
    )


def test_the_spreadsheets_guard_shows_in_csv_only(kc, config, tmp_path):
    (tmp_path / "points.npy").rename(tmp_path / "=a.npy")
    path = config(dataset={"name": "points", "path": "=a.npy"}, algorithm="naive", repetitions=1)
    texts = [kc("run", path, "--dry-run").out, kc("run", path).out]
    texts += [kc("report", "results", "--format", form).out for form in ("md", "html", "latex")]
    assert all("source = =a.npy" in text for text in texts)
    assert ",'=a.npy," in kc("report", "results", "--format", "csv").out
    assert ",'=a.npy," in (tmp_path / "results/small/runs.csv").read_text()


@pytest.mark.parametrize(
    ("lines", "phrase"),
    [
        ([("a", "many", "ok", 0)], "line 2: 'many'"),
        ([("a", "", "ok", 0)], "'queries' is empty"),
        ([("a", 1, "fine", 0)], "'status'"),
    ],
)
def test_damaged_rows_are_named(kc, tmp_path, lines, phrase):
    assert kc("report", write_runs(tmp_path / "r.csv", *lines)).refused("r.csv", phrase)


def test_a_report_needs_rows_and_never_overwrites_them(kc):
    assert kc("report", ".").refused("holds no runs.csv")
    shutil.copytree(SAMPLE, "out")
    assert kc("report", "out", "--out", "out/runs.csv").refused("must not overwrite")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_whatever_the_text(tmp_path):
    table = latex.table(ReportTable(NASTY, [NASTY, "± ≥ ×"], [["[1]", NASTY], ["*", "x"]], [NASTY]))
    (tmp_path / "t.tex").write_text(latex.document("t", [], [table]))
    subprocess.run(
        ["pdflatex", "-halt-on-error", "t.tex"], cwd=tmp_path, capture_output=True, check=True
    )
    assert (tmp_path / "t.pdf").read_bytes().startswith(b"%PDF")
