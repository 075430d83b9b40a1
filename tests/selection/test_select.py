import csv
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy.spatial.distance import cdist

import kc_cli
from kc_cli.cli.measure import default_journal
from tests import plain
from tests.support import count_lines, wait_until

POINTS = np.random.default_rng(0).normal(50, 20, (40, 6)) * [1, 10, 1, 0.1, 1, -3]


@pytest.mark.parametrize("algorithm", ["lazy", "naive", "ds_bet", "ds_ts"])
@pytest.mark.parametrize(
    ("metric", "scipy_name"),
    [(None, "sqeuclidean"), ("manhattan", "cityblock"), ("cosine", "cosine")],
)
def test_data_outside_the_unit_cube_keeps_its_answer_and_its_units(algorithm, metric, scipy_name):
    distances = cdist(POINTS, POINTS, scipy_name)
    chosen = kc_cli.select(POINTS, 5, metric=metric, algorithm=algorithm, first_center=3)
    assert chosen.centers == plain.greedy(distances, 5, first=3)
    assert chosen.certified
    assert chosen.radius == pytest.approx(distances[:, chosen.centers].min(axis=1).max())
    assert chosen.radius <= chosen.radius_bound
    assert (chosen.coverage.nearest == distances[:, chosen.centers].argmin(axis=1)).all()


@pytest.mark.filterwarnings("ignore:.*wet")
def test_a_dataframe_keeps_its_names():
    import pandas as pd

    frame = pd.DataFrame({"city": ["a", "b", "c"], "x": [0, 9, 1], "wet": [True, False, True]})
    assert kc_cli.select(frame.set_index("city"), 2).names == ["a", "b"]
    with pytest.warns(UserWarning, match="column 'city' names the items"):
        assert kc_cli.select(frame, 2).names == ["a", "b"]


def test_an_id_column_is_no_coordinate(tmp_path):
    (tmp_path / "t.csv").write_text("customer_id,x\n100,0\n200,9\n900,1\n")
    with pytest.warns(kc_cli.InputWarning, match="'customer_id' names the items"):
        assert kc_cli.select(tmp_path / "t.csv", 2).names == ["100", "200"]


def test_functions_in_different_folders_get_different_journals():
    assert default_journal("a/live.py:f") != default_journal("b/live.py:f")


def test_an_array_is_not_copied():
    import tracemalloc

    points = np.random.default_rng(0).random((2000, 2000), np.float32)
    kc_cli.select(points, 5)  # compiles
    tracemalloc.start()
    kc_cli.select(points, 5)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < points.nbytes / 10


@pytest.mark.parametrize(
    ("data", "options", "phrase"),
    [
        (POINTS, {"k": 0}, "'k'"),
        (POINTS, {"k": 41}, "40 items"),
        (POINTS, {"k": 2, "algorithm": "ns_glr"}, "these fit"),
        (POINTS, {"k": 2, "metric": "cosin"}, "did you mean 'cosine'"),
        (POINTS, {"k": 2, "kind": "matrix"}, "'kind'"),
        ([[0, 0], [1, 1]], {"k": 2, "metric": "cosine"}, "all zeros"),
        ([[0, 1], [1, 0]], {"k": 2, "kind": "distances", "algorithm": "ds_bet"}, "these fit"),
        (POINTS * 1e200, {"k": 2}, "rescale"),
        (POINTS * 1e-200, {"k": 2, "algorithm": "ds_bet"}, "rescale"),
    ],
)
def test_bad_arguments_raise_input_error(data, options, phrase):
    with pytest.raises(kc_cli.InputError, match=phrase):
        kc_cli.select(data, **options)


@pytest.mark.parametrize("algorithm", ["lazy", "ds_bet"])
def test_few_distinct_rows_give_no_index_twice_and_a_notice(kc, algorithm):
    np.save("copies.npy", np.tile(POINTS[:20], (32, 1)))
    finished = kc("select", "copies.npy", "-k", 35, "--json", "--algorithm", algorithm)
    result = json.loads(finished.out)
    assert (len(set(result["centers"])), result["distinct"], result["radius"]) == (35, 20, 0)
    assert "Only 20 of the items are distinct" in finished.err


def test_names_stay_text_in_every_output(kc, tmp_path):
    (tmp_path / "t.csv").write_text("name,x\n=1+1,0\n$\\bad{\x1b[2J,10\nnear,1\n")
    finished = kc("select", "t.csv", "-k", 2, "--assignments", "a.csv", "--picture", "p.png")
    assert "=1+1" in finished.out
    assert "\x1b" not in finished.out
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert (rows[2]["name"], rows[2]["center"], rows[2]["distance"]) == ("near", "'=1+1", "1")
    assert Image.open("p.png").width > 300
    assert kc("select", "t.csv", "-k", 2, "--assignments", "t.csv").refused("is the input")


def test_a_folder_of_images_gives_names_and_a_contact_sheet(kc, tmp_path):
    (tmp_path / "photos").mkdir()
    for name, color in (("a", "black"), ("b$x^$", "white"), ("c", "red"), ("写真", "#101010")):
        Image.new("RGB", (90, 70), color).save(f"photos/{name}.png")
    result = json.loads(kc("select", "photos", "-k", 3, "--json", "--picture", "sheet.png").out)
    assert result["names"] == ["a.png", "b$x^$.png", "c.png"]
    assert kc("select", "photos", "-k", 3, "--picture", "photos/a.png").refused("inside it")
    assert result["radius"] == pytest.approx((16 / 255) ** 2)
    assert (np.asarray(Image.open("sheet.png").convert("RGB")) == (255, 0, 0)).all(
        axis=2
    ).sum() > 5000


@pytest.mark.parametrize("file", ["deconflicted_triplets.csv.zip", "zappos_images.zip"])
def test_the_real_files_need_no_flag(kc, real, file):
    path = Path(os.environ.get("KC_DATA_DIR", ""), file)
    if not path.exists():
        pytest.skip(f"KC_DATA_DIR does not have {file}")
    result = json.loads(kc("select", path, "-k", 5, "--json").out)
    assert len(set(result["centers"])) == 5
    if "triplets" in file:
        assert result["centers"] == plain.greedy(real["zappos"].values, 5)


PLACES = [0.0, 95.0, 62.0, 27.0, 80.0, 12.0]
GREEDY = plain.greedy(np.abs(np.subtract.outer(PLACES, PLACES)), 4)


class Meter:
    """A measurement that is off by up to 5, and that can be made to fail at a chosen call."""

    def __init__(self, error=5.0, fail_at=None, failure=None):
        self.error, self.fail_at, self.failure = error, fail_at, failure
        self.calls, self.random = 0, np.random.default_rng(0)

    def __call__(self, i, j):
        self.calls += 1
        if self.calls == self.fail_at:
            return self.failure()
        return abs(PLACES[i] - PLACES[j]) + self.random.uniform(-self.error, self.error)


@pytest.mark.parametrize(
    ("algorithm", "stated"),
    [
        (None, {"noise": 0}),
        *[(name, {"noise": 3.0}) for name in (None, "ns_ts", "ns_ucb", "ns_tands", "random")],
        (None, {"bounds": (5, 100)}),
    ],
)
def test_a_function_is_asked_exactly_as_often_as_counted(algorithm, stated):
    meter = Meter(0.0 if stated == {"noise": 0} else 5.0)
    chosen = kc_cli.select_measured(meter, list("abcdef"), 4, algorithm=algorithm, **stated)
    assert (chosen.centers, chosen.queries) == (GREEDY, meter.calls)
    assert chosen.names == ["abcdef"[center] for center in GREEDY]
    assert chosen.intervals[0][0] <= 95 <= chosen.intervals[0][1]
    assert chosen.radius is None


def test_a_tie_ends_by_the_default_budget_or_by_epsilon():
    tied = kc_cli.select_measured(lambda i, j: 1.0, 3, 2, noise=1)
    assert (tied.finished, tied.certified) == (False, False)
    assert tied.queries <= 1000 * 3 * 2
    assert kc_cli.select_measured(lambda i, j: 1.0, 3, 2, noise=1, epsilon=1).certified


def interrupt():
    raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("failure", "error", "phrase"),
    [
        (lambda: 1 / 0, kc_cli.MeasurementError, "raised ZeroDivisionError"),
        (lambda: float("nan"), kc_cli.MeasurementError, "not a finite number"),
        (lambda: None, kc_cli.MeasurementError, "None"),
        (lambda: 101, kc_cli.MeasurementError, "outside the range 0 to 100"),
        (interrupt, KeyboardInterrupt, None),
    ],
)
def test_a_failed_measurement_stops_clearly_and_loses_nothing(tmp_path, failure, error, phrase):
    meter = Meter(fail_at=30, failure=failure)
    options = {"bounds": (0, 100), "journal": tmp_path / "j"}
    with pytest.raises(error, match=phrase):
        kc_cli.select_measured(meter, 6, 4, **options)
    assert meter.calls == 30
    with (tmp_path / "j").open("a") as file:
        file.write("[1, 0, 9")
    resumed = kc_cli.select_measured(meter, 6, 4, **options)
    alone = kc_cli.select_measured(Meter(), 6, 4, bounds=(0, 100))
    assert (resumed.centers, resumed.queries, resumed.replayed) == (GREEDY, alone.queries, 29)
    assert meter.calls == alone.queries + 1


def test_a_journal_of_something_else_is_refused_and_kept(tmp_path):
    kc_cli.select_measured(Meter(), 6, 2, noise=3, journal=tmp_path / "j")
    (tmp_path / "notes").write_text("my notes")
    for name, phrase in (("j", "items = 6, not 5"), ("notes", "not a journal")):
        before = (tmp_path / name).read_bytes()
        with pytest.raises(kc_cli.InputError, match=phrase):
            kc_cli.select_measured(Meter(), 5, 2, noise=3, journal=tmp_path / name)
        assert (tmp_path / name).read_bytes() == before


SLOW = f"""
import random, time
def measure(i, j):
    with open("calls", "a") as calls:
        calls.write("x\\n")
    print("chatter")
    time.sleep(0.002)
    return abs({PLACES}[i] - {PLACES}[j]) + random.gauss(0, 3)
"""


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_killed_selection_resumes_and_repeats_at_most_one_measurement(start_kc, tmp_path, stop):
    (tmp_path / "slow.py").write_text(SLOW)
    command = ["select", "slow:measure", "-k", 4, "--items", 6, "--noise", 10, "--json"]
    process = start_kc(*command)
    wait_until(lambda: count_lines(tmp_path / "calls") > 40)
    process.send_signal(stop)
    assert "Traceback" not in process.communicate()[1]
    assert process.returncode == (130 if stop == signal.SIGINT else -stop)
    result = json.loads(start_kc(*command).communicate()[0])
    assert result["centers"] == GREEDY
    assert 40 <= result["replayed"] < result["queries"]
    assert count_lines(tmp_path / "calls") - result["queries"] in (0, 1)


def test_ctrl_c_stops_a_kernel_in_a_users_own_program():
    program = """
import os, signal, threading
from tests.support import *
instance = instance_of([[0.0], [1.0], [1.0]])
solve("ns_ts", make_oracle("gaussian", instance, 0, 10), 2)
threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()
try:
    solve("ns_ts", make_oracle("gaussian", instance, 0, 10**15), 2)
except KeyboardInterrupt:
    print(sum(thread.daemon for thread in threading.enumerate()), "still running")
"""
    assert (
        subprocess.check_output([sys.executable, "-c", program], timeout=120)
        == b"0 still running\n"
    )


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        (["absent:f", "--items", 3, "--noise", 1], "No module named 'absent'"),
        (["math:pi", "--items", 3, "--noise", 1], "not a function"),
        (["math:hypot", "--noise", 1], "--items"),
        (["math:hypot", "--items", 3], "--noise"),
        (
            ["math:hypot", "--items", 3, "--noise", 1, "--metric", "cosine"],
            "--metric needs coordinates",
        ),
        (["absent.csv"], "no such file"),
        (["absent.csv", "--workers", 2], "--workers is for a function"),
    ],
)
def test_bad_commands_get_one_message(kc, arguments, phrase):
    assert kc("select", "-k", 2, *arguments).refused(phrase)
