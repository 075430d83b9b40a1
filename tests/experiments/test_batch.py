"""Several configs as one job: its rows, its progress, and comparing rows with earlier ones."""

import shutil
from pathlib import Path

import pytest

from kc_cli.experiments import runner
from kc_cli.experiments.config import load_config
from kc_cli.experiments.perform import failure
from kc_cli.experiments.plan import make_plan
from kc_cli.experiments.workload import Workload
from tests.support import stored_rows


@pytest.fixture
def two(config):
    """Two configs of six runs each, with three in common."""
    first = config(name="a", sweep={"algorithm": ["naive", "ds_ucb"]})
    first = first.rename(first.with_name("a.yaml"))
    return first, config(name="b", sweep={"algorithm": ["naive", "lazy"]})


def test_a_batch_gives_each_configs_own_rows_and_makes_a_shared_run_once(kc, two, made):
    finished = kc("batch", *two, "--out", "both")
    assert (finished.code, len(made)) == (0, 9)
    assert "100%" in finished.err
    assert "left, 9 of 9 runs" in finished.err
    for path, name in zip(two, "ab", strict=True):
        kc("run", path)
        assert stored_rows(f"both/{name}") == stored_rows(f"results/{name}")


def test_a_batch_resumes_from_the_rows_of_any_of_its_folders(kc, two, made):
    kc("run", two[0])
    assert kc("batch", *two, "--dry-run").out.count("to run") == 2
    assert (kc("batch", *two).code, len(made)) == (0, 9)
    resumed = stored_rows("results/b")
    assert (kc("batch", *two, "--force").code, len(made)) == (0, 18)
    assert stored_rows("results/b") == resumed


def test_a_bad_config_stops_a_batch_before_anything_is_replaced(kc, two, made):
    kc("run", two[0])
    before = stored_rows("results/a", without=())
    two[1].write_text(two[1].read_text().replace("k: 3", "k: 300"))
    assert kc("batch", *two, "--force").refused("small.yaml", "300")
    assert kc("batch", two[0], two[0], "--force").refused("both named a")
    assert kc("batch", two[0], "--out", "-").refused("standard output")
    assert stored_rows("results/a", without=()) == before


def test_a_batch_says_whose_runs_failed(kc, two, monkeypatch):
    monkeypatch.setattr(runner, "run_locally", lambda runs, _: (failure(r, "boom") for r in runs))
    finished = kc("batch", *two)
    assert finished.code == 1
    assert all(f"6 of 6 runs of {Path('results', name)} failed" in finished.err for name in "ab")


def test_the_share_done_is_that_of_the_time_once_every_cell_has_run(config):
    runs = make_plan(load_config(config(sweep={"k": [2, 3, 4]}))).runs
    seconds = {2: 500.0, 3: 1.0, 4: 20.0}  # nothing like the rough sizes
    workload = Workload(runs, {run.cell: run.cell.options.k for run in runs})
    order, spent = workload.schedule(), 0.0
    assert [run.cell.options.k for run in order] == [4, 3, 2, 4, 4, 3, 3, 2, 2]
    for count, run in enumerate(order, 1):
        spent += seconds[run.cell.options.k]
        workload.add(run, seconds[run.cell.options.k])
        assert 0 < workload.share_done <= 1
        if count >= 3:
            assert workload.share_done == pytest.approx(spent / (3 * 521), abs=1e-4)


def test_the_time_left_is_that_of_the_runs_however_long_compiling_took(config):
    runs = make_plan(load_config(config(repetitions=21))).runs
    workload = Workload(runs, {runs[0].cell: 1})
    workload.add(runs[0], 2.0)
    assert workload.seconds_left(2, elapsed=600) == pytest.approx(20, abs=0.1)
    assert workload.seconds_left(1, elapsed=0.5) == pytest.approx(10, abs=0.1)  # four are at work


def test_compare_counts_equal_rows_and_names_the_others(kc, two, made):
    kc("batch", *two, "--out", "old")
    kc("batch", *two)
    assert kc("compare", "results", "--with", "old")[:2] == (
        0,
        "12 of 12 rows equal those in old.\n",
    )
    table = Path("results/a/runs.csv")
    table.write_text(table.read_text().replace(",11400,", ",11401,", 1))
    shutil.rmtree("old/b")
    finished = kc("compare", "results/a", "results/b", "--with", "old")
    assert finished.code == 1
    assert "repetition = 0: queries is 11401, not 11400" in finished.out
    assert finished.out.count("no such run there") == 3
    assert finished.out.endswith("8 of 12 rows equal those in old.\n")


def test_compare_refuses_what_it_cannot_match(kc, two, made):
    kc("run", two[0])
    text = Path("results/a/runs.csv").read_text()
    Path("empty.csv").write_text(text.splitlines(keepends=True)[0])
    Path("nameless.csv").write_text(text.replace("run_id", "other"))
    assert kc("compare", "results", "--with", "nowhere").refused("nowhere", "no such")
    assert kc("compare", "empty.csv", "--with", "results").refused("no rows")
    assert kc("compare", "nameless.csv", "--with", "results").refused("no run_id")
