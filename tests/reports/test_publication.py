"""`kc report` as a table for a paper."""

import shutil
import subprocess

import pytest

from kc_cli.algorithms import ALGORITHMS
from kc_cli.reports.publication import ALGORITHM_NAMES
from tests.reports.test_reports import NASTY, write_runs


@pytest.fixture
def runs(tmp_path):
    lines = [("ds_ucb", 10, "ok", ""), ("ds_ts", 20, "ok", 0), ("ds_ts", 30, "budget", 1)]
    return write_runs(tmp_path / "r.csv", *lines, ("my_idea", 40, "ok", ""))


def grid(text):
    return [line.removesuffix(r" \\").split(" & ") for line in text.splitlines() if " & " in line]


def test_every_algorithm_has_a_proper_name():
    assert set(ALGORITHM_NAMES) == set(ALGORITHMS)


def test_the_columns_and_the_names_are_the_users(kc, runs):
    edits = [
        "--columns",
        "Queries, algorithm,z",
        "--rename",
        "my_idea=Ours",
        "--rename",
        "queries=Cost",
    ]
    done = kc("report", runs, "--format", "latex", *edits, "--caption", "5%", "--label", "tab:a_b")
    assert grid(done.out) == [
        ["Cost", "Algorithm", "$z$"],
        ["10", "DS-UCB", "--"],
        ["20", "DS-TS", "0"],
        [r"$\geq$ 30", "DS-TS", "1"],
        ["40", "Ours", "--"],
    ]
    assert r"\caption{5\%}\label{tab:a_b}" in done.out and "{rlr}" in done.out
    assert "lower bound" in done.out and "oracle" not in done.out and not done.err


def test_by_default_only_an_empty_column_is_left_out(kc, runs):
    text = kc("report", runs, "--format", "latex").out
    assert grid(text)[0][:4] == ["Algorithm", "$n$", "$k$", "$z$"]
    assert "Gain" not in text and "oracle = dimension" in text and r"my\_idea" in text


def test_rows_that_look_alike_get_a_notice(kc, runs):
    done = kc("report", runs, "--columns", "algorithm,queries", "--rename", "ds_ts=TS")
    assert "differ only in z" in done.err
    assert "| TS " in done.out and "| ds_ucb " in done.out


@pytest.mark.parametrize(
    ("options", "phrase"),
    [
        (["--columns", "secnds"], "did you mean 'seconds'"),
        (["--columns", "n,,k"], "no column ''"),
        (["--label", "a}b"], "only letters"),
        (["--label", "a", "--label", "b"], "2 times for 1 table"),
        (["--rename", "ds_ts"], "OLD=NEW"),
        (["--rename", "ds_tz=TS"], "did you mean 'ds_ts'"),
        (["--format", "md", "--label", "a"], "needs --format latex"),
        (["--format", "csv", "--columns", "n"], "latex or md"),
    ],
)
def test_a_bad_edit_is_refused(kc, runs, options, phrase):
    assert kc("report", runs, "--format", "latex", *options).refused(phrase)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_table_goes_into_a_paper_as_it_is(kc, runs, tmp_path):
    edits = ["--caption", NASTY, "--label", "tab:a_b", "--rename", f"z={NASTY}"]
    assert kc("report", runs, "--out", "table.tex", *edits).code == 0
    (tmp_path / "paper.tex").write_text(
        r"\documentclass[twocolumn]{article}\usepackage{booktabs,graphicx}"
        r"\begin{document}\input{table.tex}\end{document}"
    )
    subprocess.run(["pdflatex", "-halt-on-error", "paper.tex"], capture_output=True, check=True)
    assert r"\newlabel{tab:a_b}{{1}" in (tmp_path / "paper.aux").read_text()
