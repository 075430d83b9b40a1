"""An algorithm from a user's file, from its config to its rows."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

from kc_cli.experiments.config import load_config
from kc_cli.experiments.perform import perform
from kc_cli.experiments.plan import make_plan
from kc_cli.oracles.counted import CountedOracle, OutOfBudget
from tests import plain
from tests.support import ROOT, all_distances, instance_of, make_oracle, stored_rows

OUT = "results/small"
GREEDY = """
import numpy as np

def choose(oracle, task, rng, scale=1):
    nearest, center = np.full(oracle.n, np.inf), task.first_center
    yield center
    for _ in range(task.k - 1):
        nearest = np.minimum(nearest, scale * oracle.distance(range(oracle.n), center))
        center = nearest.argmax()
        yield center
"""


@pytest.fixture
def own(config, tmp_path):
    """Write a file named like a standard module, and a config that runs its `choose`."""

    def write(source, **changes):
        (tmp_path / "random.py").write_text(source)
        return config(**{"algorithm": {"name": "random.py:choose"}, "repetitions": 2} | changes)

    return write


def test_its_queries_are_counted_and_its_centers_checked(kc, own, made):
    assert kc("run", own(GREEDY)).code == 0
    centers = plain.greedy(all_distances(np.load("points.npy")), 3)
    for row in stored_rows(OUT):
        assert row["algorithm"] == "random.py:choose"
        assert (row["centers"], row["queries"]) == (" ".join(map(str, centers)), str(2 * 30 * 200))
        assert (row["matches_greedy"], row["certified"], row["scale"]) == ("True", "False", "1")


def test_it_resumes_until_its_file_is_edited(kc, own, made):
    path = own(GREEDY)
    kc("run", path), kc("run", path)
    assert len(made) == 2
    kc("run", own(GREEDY + "# edited\n"))
    assert len(made) == 4
    kc("run", own(GREEDY))
    assert len(made) == 4


def test_a_run_needs_no_file_and_its_seed_alone_decides_it(own, tmp_path):
    source = "calls = []\ndef choose(oracle, task, rng):\n    calls.append(1)\n"
    source += "    return rng.permutation(oracle.n)[len(calls):][:task.k]"
    plan = make_plan(load_config(own(source)))
    runs = pickle.loads(pickle.dumps(plan.runs))
    (tmp_path / "random.py").unlink()
    first, second, again = (
        perform(run, plan.data_of(run.cell))["centers"] for run in (*runs, runs[0])
    )
    assert first == again != second


def test_the_budget_stops_it_and_keeps_what_it_has_yielded(kc, own, made):
    assert kc("run", own(GREEDY, max_queries=7000, first_center=1)).code == 0
    second = plain.greedy(all_distances(np.load("points.npy")), 2, first=1)[1]
    row = stored_rows(OUT)[0]
    assert (row["status"], row["queries"], row["centers"]) == ("budget", "6000", f"1 {second} 0")


def test_the_example_beside_ds_ucb_on_real_workers(kc, config, tmp_path):
    (tmp_path / "elsewhere").mkdir()
    shutil.copy(ROOT / "examples/racing.py", tmp_path / "elsewhere")
    path = config(sweep={"algorithm": ["ds_ucb", "racing.py:race"]}, repetitions=1)
    path = path.rename(tmp_path / "elsewhere/small.yaml")
    Path("points.npy").rename("elsewhere/points.npy")
    finished = kc("sweep", path, "--param", "width", "--values", "1e-4,1", "--jobs", 1)
    assert finished.code == 0, finished.err
    theirs, few, many = stored_rows(OUT)
    assert (theirs["width"], few["width"], many["width"]) == ("", "0.0001", "1")
    assert int(few["queries"]) < int(many["queries"])
    assert many["matches_greedy"] == "True"


@pytest.mark.parametrize(
    ("source", "override", "phrases"),
    [
        ("def choose(:", "k=3", ["random.py, line 1: SyntaxError"]),
        ("\nimport absent_module", "k=3", ["random.py, line 2", "absent_module"]),
        ("raise SystemExit(3)", "k=3", ["random.py, line 1: SystemExit"]),
        ("def chose(a, b, c): pass", "k=3", ["no function 'choose'", "did you mean 'chose'"]),
        ("def choose(oracle): pass", "k=3", ["(oracle, task, rng)"]),
        ("def choose(a, b, c, K=1): pass", "k=3", ["rename its parameter 'K'"]),
        ("def choose(a, b, c, width): pass", "k=3", ["'algorithm.width' is missing"]),
        ("def choose(a, b, c, width=1): pass", "widht=2", ["did you mean 'width'"]),
        ("def choose(a, b, c, width=1): pass", "width=x", ["'algorithm.width' should be a number"]),
        (GREEDY, "z=1", ["unknown key 'algorithm.z'"]),
        (GREEDY, "algorithm=absent.py:choose", ["absent.py: no such file"]),
    ],
)
def test_a_bad_file_is_refused_before_any_run(kc, own, tmp_path, source, override, phrases):
    finished = kc("run", own(source), "--set", override)
    assert finished.refused(*phrases), finished
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize(
    ("body", "phrase"),
    [
        ("return 1 / 0", "random.py, line 2: ZeroDivisionError"),
        ("oracle.sample([0, -1], 1)", "line 2: IndexError: points should be from 0 to 29, not -1"),
        ("oracle.terms(0, 1, [200])", "coordinates should be from 0 to 199"),
        ("oracle.sample(0.5, 1)", "whole numbers"),
        ("oracle.sample(0, 1, -5)", "count should be at least 1"),
        ("return [0, 1, 1]", "the center 1 twice"),
        ("return [0, 1, 30]", "gave 30; the items are 0 to 29"),
        ("return range(10**12)", "k = 3 centers, not more"),
        ("pass", "k = 3 centers, not 0"),
    ],
)
def test_a_fault_in_a_run_names_its_place(kc, own, made, body, phrase):
    finished = kc("run", own(f"def choose(oracle, task, rng):\n    {body}"))
    assert finished.code == 1
    assert phrase in finished.err


def test_the_oracles_answers_and_prices():
    points = np.random.default_rng(0).random((5, 40))
    truth = all_distances(points)
    oracle = CountedOracle(make_oracle("dimension", instance_of(points), max_queries=200_100))
    assert oracle.terms(1, 2, [3, 0]) == pytest.approx((points[1] - points[2])[[3, 0]] ** 2)
    assert oracle.distance(1, 2) == pytest.approx(truth[1, 2])
    assert oracle.sample([3, 4], 0, 100_000) == pytest.approx(truth[[3, 4], 0], rel=0.02)
    assert (oracle.queries, oracle.remaining) == (200_042, 58)
    with pytest.raises(OutOfBudget):
        oracle.distance([1, 2], 0)
    assert oracle.queries == 200_042

    noisy = CountedOracle(make_oracle("gaussian", instance_of(points)))
    draws = noisy.sample([1] * 4000, 2)
    assert (draws.mean(), draws.var()) == pytest.approx((truth[1, 2], noisy.variance), rel=0.1)
    with pytest.raises(TypeError, match="no exact distances"):
        noisy.distance(1, 2)
