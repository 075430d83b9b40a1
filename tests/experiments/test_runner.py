import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml

from kc_cli.algorithms import ALGORITHMS
from kc_cli.experiments import runner
from kc_cli.experiments.perform import failure
from kc_cli.experiments.rows import CORE_COLUMNS
from tests import plain
from tests.support import KC, ROOT, all_distances, stored_rows

OUT = "results/small"
FORMAT_1 = ROOT / "tests/samples/format-1"


def test_rows_manifest_and_summary(kc, config, tmp_path, made):
    finished = kc("run", config(algorithm="naive"))
    distances = all_distances(np.load("points.npy"))
    centers, rows = plain.greedy(distances, 3), stored_rows(OUT, without=())
    assert list(rows[0])[: len(CORE_COLUMNS)] == list(CORE_COLUMNS)
    assert [row["repetition"] for row in rows] == ["0", "1", "2"]
    assert rows[0]["centers"] == " ".join(map(str, centers))
    assert (rows[0]["queries"], rows[0]["status"]) == (str(200 * (29 + 28)), "ok")
    assert float(rows[0]["bottleneck"]) == pytest.approx(distances[:, centers].min(axis=1).max())
    assert all(text in finished.out for text in ("11,400", "1.0×", "100%"))
    manifest = json.loads((tmp_path / OUT / "manifest.json").read_text())
    assert manifest["format_version"] == 1
    assert manifest["config"][0]["dataset"]["n"] == 30
    assert list(manifest["fingerprints"].values()) == [rows[0]["fingerprint"]]


def test_a_wrong_answer_is_flagged_with_its_own_bottleneck(kc, config, made):
    assert kc("run", config(max_queries=5)).code == 0
    row, distances = stored_rows(OUT)[0], all_distances(np.load("points.npy"))
    centers = list(map(int, row["centers"].split()))
    assert (row["status"], row["matches_greedy"]) == ("budget", "False")
    assert float(row["bottleneck"]) == pytest.approx(distances[:, centers].min(axis=1).max())


def test_rows_do_not_depend_on_jobs_or_on_the_order_of_the_sweep(kc, config):
    for jobs, values in ((1, "0.1,0.01"), (2, "0.01,0.1")):
        kc("sweep", config(), "--param", "delta", "--values", values, "--jobs", jobs, "--out", jobs)
    one, two = stored_rows("1"), stored_rows("2")
    assert one == two[3:] + two[:3]
    assert len({row["queries"] for row in one}) > 3


def test_only_missing_runs_are_made_and_none_is_lost(kc, config, made):
    def sweep(values, *more):
        before = len(made)
        assert kc("sweep", config(), "--param", "k", "--values", values, *more).code == 0
        return len(made) - before, len(stored_rows(OUT))

    assert sweep("2,3") == (6, 6)
    original = stored_rows(OUT, without=())
    assert sweep("3,2") == (0, 6)
    assert sweep("2,3,4", "--set", "repetitions=4") == (6, 12)
    assert sweep("5") == (3, 3)
    assert sweep("2,3") == (0, 6)
    assert stored_rows(OUT, without=()) == original
    assert sweep("2,3", "--force") == (6, 6)
    assert sweep("4,5") == (0, 6)
    assert kc("run", config(), "--out", "elsewhere", "--reuse", OUT).code == 0
    assert len(made) == 21


def test_changed_data_or_behavior_is_never_served_from_old_rows(kc, config, made, monkeypatch):
    kc("run", config())
    np.save("points.npy", np.load("points.npy")[::-1])
    kc("run", config())
    monkeypatch.setitem(ALGORITHMS, "ds_ucb", replace(ALGORITHMS["ds_ucb"], version=2))
    kc("run", config())
    assert len(made) == 9
    assert {(row["fingerprint"], row["version"]) for row in stored_rows(OUT)} == {
        (f"data-{made[-1].fingerprint}", "2")
    }


def test_a_line_cut_off_anywhere_is_run_again(kc, config, made, tmp_path):
    kc("run", config())
    path, expected = tmp_path / OUT / "runs.csv", stored_rows(OUT)
    for lost in (1, 5, 30, 100):
        path.write_bytes(path.read_bytes()[:-lost])
        assert kc("run", config()).code == 0
        assert stored_rows(OUT) == expected
    assert len(made) == 3 + 3  # a row that lost only its line end is whole


def test_failures_are_listed_last_and_retried(kc, config, made, monkeypatch):
    working = runner.run_locally

    def one_fails(runs, jobs):
        yield failure(runs[0], ValueError("boom"))
        yield from working(runs[1:], jobs)

    monkeypatch.setattr(runner, "run_locally", one_fails)
    finished = kc("run", config())
    assert finished.code == 1
    assert "repetition = 0: ValueError: boom" in finished.err.splitlines()[-1]
    assert [row["status"] for row in stored_rows(OUT)] == ["error", "ok", "ok"]
    monkeypatch.setattr(runner, "run_locally", working)
    assert (kc("run", config()).code, len(made)) == (0, 3)


@pytest.mark.parametrize(
    ("file", "text", "phrase"),
    [
        ("runs.csv", "mine,own\n1,2\n", "no column"),
        ("manifest.json", '{"format_version": 99}', "newer kc"),
    ],
)
def test_a_folder_that_is_not_ours_is_left_alone(kc, config, tmp_path, file, text, phrase):
    (tmp_path / file).write_text(text)
    assert kc("run", config(), "--out", ".").refused(file, phrase)
    assert (tmp_path / file).read_text() == text


def test_the_stored_sample_of_format_1_opens_and_resumes(kc, made):
    shutil.copytree(FORMAT_1, "sample")
    before = stored_rows("sample", without=())
    assert kc("run", "sample/config.yaml", "--out", "sample").code == 0
    assert not made
    assert stored_rows("sample", without=()) == before
    assert kc("report", "sample").out.count("\n| ") == 2 + len(before) // 2
    assert kc("run", "sample/config.yaml", "--out", "sample", "--set", "repetitions=3").code == 0
    after = [row for row in stored_rows("sample", without=()) if row["repetition"] != "2"]
    assert after == [row | {"greedy_bottleneck": ""} for row in before]


def test_results_on_the_former_stand_ins_open_and_are_kept_apart_from_new_ones(kc, made):
    sample = ROOT / "tests/samples/former-stand-ins"
    shutil.copytree(sample, "sample")
    before = stored_rows("sample", without=())
    assert "108,193" in kc("report", "sample").out
    assert "4 of 4 rows equal" in kc("compare", "sample", "--with", sample).out

    resumed = kc("run", "sample/config.yaml", "--out", "sample")
    assert resumed.code == 0 and "4 rows of other settings, data or versions" in resumed.err
    assert len(made) == 4
    former = {row["fingerprint"] for row in before}
    assert former.isdisjoint(row["fingerprint"] for row in stored_rows("sample"))
    assert "108,193" in kc("report", "sample/set_aside.csv").out
    assert "4 of 4 rows equal" in kc("compare", "sample/set_aside.csv", "--with", sample).out


@pytest.mark.parametrize("name", sorted({row["algorithm"] for row in stored_rows(FORMAT_1)}))
def test_an_algorithm_still_gives_its_stored_rows(kc, made, name):
    """If this fails, behavior changed: raise the algorithm's `version`."""
    cells = yaml.safe_load((FORMAT_1 / "config.yaml").read_bytes())["sweep"]["rows"]
    own = json.dumps([cell for cell in cells if cell["algorithm"] == name])
    assert (
        kc("run", FORMAT_1 / "config.yaml", "--set", f"sweep.rows={own}", "--out", "again").code
        == 0
    )
    again = {row["run_id"]: row for row in stored_rows("again")}
    for row in stored_rows(FORMAT_1):
        if row["algorithm"] == name and int(row["version"]) == ALGORITHMS[name].version:
            assert row == {column: again[row["run_id"]].get(column, "") for column in row}


def test_a_missing_dataset_falls_back_only_if_asked_and_says_so(
    kc, no_data, made, monkeypatch, tmp_path
):
    monkeypatch.setenv("KC_CACHE_DIR", str(tmp_path / "cache"))
    finished = kc("run", ROOT / "configs/ns_glr.yaml", "--set", "n=10", "--set", "repetitions=1")
    assert "kc data fetch" in finished.err
    assert "stand-in synthetic_triplets" in finished.err
    assert stored_rows("results/ns_glr")[0]["dataset"] == "synthetic_triplets"
    assert kc("run", ROOT / "configs/paper/table7.yaml").refused("kc data fetch")


@pytest.fixture
def tied(config):
    np.save(config().with_name("line.npy"), np.array([[0.0], [0.5], [1.0], [1.0]]))
    return config(
        dataset={"name": "points", "path": "line.npy"}, oracle="gaussian", algorithm="ns_ts"
    )


def test_a_dry_run_lists_the_plan_and_warns_of_a_tie(kc, tied, tmp_path):
    finished = kc("run", tied, "--dry-run")
    assert "to run" in finished.out
    assert "stage 1 has a tie" in finished.err
    assert "tie" not in kc("run", tied, "--dry-run", "--set", "epsilon=0.01").err
    assert "near-tie" in kc("run", tied, "--dry-run", "--set", "n=3", "--set", "max_queries=5").err
    assert not (tmp_path / "results").exists()


def test_the_affordable_seed_is_the_lowest_without_a_costly_tie(kc, tied, made):
    settings = ["n=3", "k=2", "max_queries=1e5", "repetitions=1"]
    overrides = [part for setting in settings for part in ("--set", setting)]
    kc("run", tied, *overrides, "--set", "instance_seed=affordable")
    seed = int(stored_rows(OUT)[0]["instance_seed"])
    warned = [
        "tie" in kc("run", tied, "--dry-run", *overrides, "--set", f"instance_seed={s}").err
        for s in range(seed + 1)
    ]
    assert warned == [True] * seed + [False]


def test_bounds_gives_gaps_and_theorems(kc, config, tied):
    noisy = kc("bounds", tied, "--set", "n=3", "--set", "k=2").out
    assert "0.75" in noisy
    assert f"{8 * 0.01 / 0.75**2:.6g}" in noisy
    assert all(f"Theorem {number}" in kc("bounds", config()).out for number in (1, 2))


def test_init_writes_a_config_that_plans_and_never_overwrites(kc, no_data):
    assert kc("init").code == 0
    assert "synthetic_images" in kc("run", "kc.yaml", "--dry-run").out
    assert kc("init").refused("exists already")


def test_help_is_light_and_a_second_run_compiles_nothing(config, tmp_path, monkeypatch):
    program = "import sys; from kc_cli.cli import main; main(['--help']); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {"numba", "pandas", "numpy"} & set(modules)
    command = [*KC, "run", config(), "--force", "--jobs", "1", "--out", tmp_path / "out"]
    subprocess.run(command, capture_output=True, check=True)
    monkeypatch.setenv("NUMBA_DUMP_BYTECODE", "1")  # of each function that it compiles
    monkeypatch.setenv("PYTHONUNBUFFERED", "1")
    assert b"RETURN_VALUE" not in subprocess.run(command, capture_output=True, check=True).stdout


@pytest.mark.parametrize("first, later", [("c", ["3", "0"]), (2, ["3", "0"]), ("f", ["0", "3"])])
def test_bounds_count_dropped_rows_as_a_run_does(kc, first, later):
    rows = "a,0,0", "b,,0.1", "c,0.1,0.9", "d,0.95,0.3", "e,0.5,0.45", "f,0.8,1"
    Path("p.csv").write_text("\n".join(["name,u,v", *rows]))
    Path("p.yaml").write_text(
        "dataset: {name: points, path: p.csv, missing: drop}\noracle: {name: exact}\n"
        f"algorithm: {{name: naive}}\nk: 3\nfirst_center: {first}\n"
    )
    stages = [line.split("|") for line in kc("bounds", "p.yaml").out.splitlines() if "|" in line]
    assert [cells[2].strip() for cells in stages[2:]] == later
