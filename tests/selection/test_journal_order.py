"""A guarantee holds also when the low answers are the quick ones, as with pings."""

import json
import math
import os
import shutil
import threading
import time
from itertools import product

import numpy as np
import pytest

import kc_cli
from kc_cli.oracles.histories import History
from tests.support import ROOT, count_lines

PLACES, NOISE = [0, 3, 10], 1
RUNS, DELTA = int(os.environ.get("KC_TEST_RUNS", 10)), 0.1
FIRST_BATCH = 120


def ping(seed, seconds_per_unit):
    """It goes down after one batch."""
    rng, lock, calls = np.random.default_rng(seed), threading.Lock(), iter(range(FIRST_BATCH))

    def measure(i, j):
        with lock:
            next(calls)
            value = abs(PLACES[i] - PLACES[j]) + rng.normal(0, NOISE)
        time.sleep(max(value, 0) * seconds_per_unit)
        return value

    return measure


def cover(measure, journal, **options):
    stated = {"objective": "cover", "noise": NOISE, "delta": DELTA, "journal": journal}
    return kc_cli.select_measured(measure, 3, 1, **stated | options)


def is_false(chosen):
    radius = max(abs(place - PLACES[chosen.centers[0]]) for place in PLACES)
    return chosen.radius_bound is not None and chosen.radius_bound < radius


def as_after_a_kill(journal, answers):
    """The journal is only added to, so a kill leaves its first lines."""
    header, *lines = journal.read_text().splitlines(keepends=True)
    ends = [place for place, line in enumerate(lines, 1) if json.loads(line)[0] != "call"]
    return "".join([header, *lines[: ends[answers - 1]]])


def test_the_bound_holds_on_a_replay_and_after_a_kill(tmp_path):
    replayed, resumed = [], []
    for seed in range(RUNS):
        whole, killed = tmp_path / f"whole{seed}", tmp_path / f"killed{seed}"
        with pytest.raises(kc_cli.MeasurementError):
            cover(ping(seed, 0.04), whole, workers=FIRST_BATCH, max_queries=900)
        killed.write_text(as_after_a_kill(whole, 50))
        replayed.append(cover(ping(RUNS + seed, 0), whole, max_queries=24))
        resumed.append(cover(ping(RUNS + seed, 0), killed, max_queries=24))
    assert all(chosen.replayed == 24 for chosen in replayed)
    for runs in (replayed, resumed):
        assert sum(map(is_false, runs)) <= DELTA * RUNS
        assert sum(chosen.radius_bound is not None for chosen in runs) >= 0.9 * RUNS


def journal_with(path, *entries):
    kc_cli.select_measured(lambda i, j: 0, 2, 2, objective="cover", noise=1, journal=path)
    with path.open("a") as file:
        file.writelines(json.dumps(entry) + "\n" for entry in entries)
    return path


def calls(*places):
    return [["call", 0, 1, place] for place in places]


def first_answers(path, count, **options):
    """Their mean, which with two items is the estimate of the radius."""
    stated = {"objective": "cover", "max_queries": count, "journal": path} | options
    chosen = kc_cli.select_measured(lambda i, j: 7.0, 2, 1, **stated)
    return chosen.replayed, chosen


def test_answers_come_back_in_the_order_that_their_calls_began(tmp_path):
    journal = journal_with(tmp_path / "j", *calls(0, 1), [0, 1, 2.0, 1], [0, 1, 9.0, 0])
    assert first_answers(journal, 1)[1].radius_estimate == pytest.approx(9, abs=0.5)


def test_answers_that_overtook_a_lost_call_carry_no_guarantee(tmp_path):
    entries = [*calls(0, 1, 2, 3), [0, 1, 7.0, 0], [0, 1, 7.0, 2], [0, 1, 7.0, 3]]
    assert first_answers(journal_with(tmp_path / "unstated", *entries), 10)[0] == 3
    cut = journal_with(tmp_path / "cut", *entries)
    replayed, after_the_cut = first_answers(cut, 10, noise=1)
    assert replayed == 1
    assert after_the_cut.radius_bound > first_answers(tmp_path / "new", 10, noise=1)[1].radius_bound
    replayed, again = first_answers(cut, 10, noise=1)
    assert (replayed, again.radius_bound) == (10, after_the_cut.radius_bound)


def test_the_prices_of_all_cuts_share_one_risk():
    weights = [
        math.exp(-History(np.cumsum(steps).tolist()).log_penalty)
        for count in (1, 2, 3)
        for steps in product(range(25), repeat=count)
    ]
    assert 0.8 < sum(weights) < 1 / 2 + 1 / 4 + 1 / 8


@pytest.mark.parametrize(
    "entry", [[0, 1, 2.0, 5], ["call", 0, 1, 5], ["call"], {}, [0, 1, 2, 0, 0]]
)
def test_a_line_out_of_place_is_refused(tmp_path, entry):
    journal = journal_with(tmp_path / "j", *calls(0), entry, [0, 1, 7.0, 0])
    with pytest.raises(kc_cli.InputError, match="line 3"):
        first_answers(journal, 1)


def test_a_journal_of_format_2_opens_whole_and_goes_on_but_guarantees_nothing(tmp_path, caplog):
    sample, journal = ROOT / "tests/samples/journal-2.jsonl", tmp_path / "j"
    shutil.copy(sample, journal)
    chosen = kc_cli.select_measured(None, 8, 3, noise=2, journal=journal)
    assert chosen.replayed == chosen.queries == chosen.unordered == count_lines(sample) - 1
    assert (chosen.centers, chosen.certified, chosen.radius_bound) == ([0, 1, 6], False, None)
    assert "nothing is guaranteed" in caplog.text
    assert journal.read_bytes() == sample.read_bytes()

    places = [0, 95, 62, 27, 80, 12, 44, 70]
    options = {"objective": "cover", "noise": 2, "max_queries": 200, "journal": journal}
    more = kc_cli.select_measured(lambda i, j: abs(places[i] - places[j]), 8, 3, **options)
    assert 0 < more.replayed < 200 and more.radius_bound is None
    assert journal.read_bytes().startswith(sample.read_bytes())
    assert kc_cli.select_measured(None, 8, 3, **options).replayed == 200
