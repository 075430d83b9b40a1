"""Workers, failures, the journal, and the check of the stated noise."""

import asyncio
import json
import shutil
import signal
import threading
import time
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import kc_cli
from kc_cli.oracles.identity import identity_of
from kc_cli.oracles.noise_check import excess_noise
from tests.support import ROOT, count_lines, wait_until

PLACES = np.array([0.0, 95, 62, 27, 80, 12, 44, 70])
RANDOM = np.random.default_rng(0)


@pytest.fixture(autouse=True)
def _reseeded():
    """Workers draw in any order, which must not change what later tests get."""
    RANDOM.bit_generator.state = np.random.default_rng(0).bit_generator.state


def jittery(i, j):
    return abs(PLACES[i] - PLACES[j]) + RANDOM.normal(0, 2)


def answers_in(journal):
    _, *entries = map(json.loads, journal.read_text().splitlines())
    return [entry[2] for entry in entries if entry[0] != "call"]


def measured(function=jittery, **options):
    return kc_cli.select_measured(function, 8, 3, **{"max_queries": 200} | options)


@pytest.mark.parametrize("objective", ["spread", "cover"])
def test_workers_are_all_in_flight_and_no_more(objective):
    together, lock, state = threading.Barrier(4), threading.Lock(), Counter()

    def measure(i, j):
        with lock:
            state.update(now=1, calls=1)
            state["most"], is_first = max(state["most"], state["now"]), state["calls"] <= 4
        if is_first:
            together.wait(60)
        with lock:
            state["now"] -= 1
            return jittery(i, j)

    chosen = measured(measure, workers=4, objective=objective)
    assert state["most"] == 4
    assert state["calls"] == chosen.queries <= 200


@pytest.mark.parametrize("workers", [1, 5])
def test_coroutines_share_one_loop_also_inside_a_running_one(workers):
    loops = set()

    async def measure(i, j):
        loops.add(asyncio.get_running_loop())
        await asyncio.sleep(0)
        return jittery(i, j)

    async def main():
        return measured(measure, workers=workers, noise=2)

    assert asyncio.run(main()).centers[:2] == [0, 1]
    assert len(loops) == 1


@pytest.mark.parametrize("workers", [1, 4])
def test_a_coroutine_that_fails_is_reported_and_frees_what_it_holds(workers):
    gate = asyncio.Semaphore(1)

    async def measure(i, j):
        async with gate:
            await asyncio.sleep(0.001)
            return jittery(i, j) if is_up else 1 / 0

    is_up = False
    with pytest.raises(kc_cli.MeasurementError, match="ZeroDivisionError"):
        measured(measure, workers=workers)
    is_up = True
    assert measured(measure, workers=workers, noise=2).centers[:2] == [0, 1]


@pytest.mark.parametrize("workers", [1, 4])
def test_ctrl_c_cancels_the_coroutines_in_flight(workers):
    started, cancelled = [], []

    async def measure(i, j):
        started.append(i)
        if len(started) == workers:
            signal.raise_signal(signal.SIGINT)
        try:
            await asyncio.sleep(600)
        finally:
            cancelled.append(i)

    with pytest.raises(KeyboardInterrupt):
        measured(measure, workers=workers)
    wait_until(lambda: len(cancelled) == workers, 30)


class Lossy:
    def __init__(self, dead=None):
        self.calls, self.lost, self._dead = 0, 0, dead

    def __call__(self, i, j):
        self.calls += 1
        if self.calls % 4 and self._dead not in (i, j):
            return jittery(i, j)
        self.lost += 1
        return (lambda: None, lambda: np.nan, lambda: 1 / 0)[self.lost % 3]()


@pytest.mark.parametrize("objective", ["spread", "cover"])
@pytest.mark.parametrize("policy", ["retry", "skip"])
def test_failures_are_counted_and_a_resumed_run_repeats_none(tmp_path, policy, objective):
    lossy, options = Lossy(), {"on_failure": policy, "objective": objective}
    first = measured(lossy, journal=tmp_path / "j", **options)
    assert (first.queries, first.failed) == (lossy.calls, lossy.lost)
    assert 0 < first.failed < first.queries <= 200
    again = measured(lossy, journal=tmp_path / "j", **options)
    assert (again.centers, again.replayed, lossy.calls) == (first.centers, *[first.queries] * 2)


@pytest.mark.parametrize("objective", ["spread", "cover"])
def test_an_item_that_never_answers_is_named_and_is_no_center(objective, caplog):
    chosen = measured(Lossy(dead=1), on_failure="skip", objective=objective)
    assert chosen.unmeasured == ["1"]
    assert 1 not in chosen.centers
    assert "No measurement at all of '1'" in caplog.text


def test_failures_that_do_not_end_are_an_error():
    with pytest.raises(kc_cli.MeasurementError, match="in 10 tries"):
        measured(Lossy(dead=1), on_failure="retry")
    for objective in ("spread", "cover"):
        with pytest.raises(kc_cli.MeasurementError, match="measurements failed.*None"):
            measured(lambda i, j: None, on_failure="skip", objective=objective)


def test_an_exact_function_can_be_retried_but_not_skipped():
    calls = iter(range(1000))

    def measure(i, j):
        return abs(PLACES[i] - PLACES[j]) if next(calls) % 3 else None

    assert measured(measure, noise=0, on_failure="retry").centers == [0, 1, 6]
    with pytest.raises(kc_cli.InputError, match="retry"):
        measured(measure, noise=0, on_failure="skip")


def test_a_failure_waits_for_the_answers_in_flight(tmp_path):
    failed, together = threading.Event(), threading.Barrier(4)

    def measure(i, j):
        if together.wait(60) == 0:
            failed.set()
            raise OSError("down")
        return failed.wait(60) * 1.0

    with pytest.raises(kc_cli.MeasurementError, match="down"):
        kc_cli.select_measured(measure, 5, 2, noise=0, workers=4, journal=tmp_path / "j")
    assert sorted(answers_in(tmp_path / "j"), key=str) == [1, 1, 1, None]


SLOW = """
import random, time
def measure(i, j):
    with open("calls", "a") as calls:
        calls.write("x\\n")
    time.sleep(0.01)
    return abs(i - j) + random.gauss(0, 1)
"""


def test_a_kill_repeats_only_what_was_in_flight(start_kc, tmp_path):
    (tmp_path / "site.py").write_text(SLOW)  # named like a standard module
    command = ["select", "site.py:measure", "-k", 3, "--items", 20, "--objective", "cover"]
    command += ["--max-queries", 600, "--workers", 6, "--json"]
    process = start_kc(*command)
    wait_until(lambda: count_lines(tmp_path / "calls") > 260 or process.poll() is not None)
    process.send_signal(signal.SIGKILL)
    process.wait()
    result = json.loads(start_kc(*command).communicate()[0])
    assert result["queries"] == 600
    assert result["replayed"] >= 250
    assert count_lines(tmp_path / "calls") <= 600 + 6


def test_a_journal_warns_of_another_function_and_of_no_other_change(kc):
    def run(source):
        Path("m.py").write_text(source)
        return kc("select", "m.py:f", "-k", 2, "--items", 3, "--noise", 0).err

    source = "SCALE = 1\ndef part(i):\n    return i\ndef f(i, j):\n    return SCALE * part(i + j)\n"
    assert "has changed" not in run(source)
    assert "has changed" not in run(f"# a note\n\n{source}\ndef unused():\n    pass\n")
    for old, new in (("i + j", "i * j + 1"), ("SCALE = 1", "SCALE = 20"), ("n i\n", "n 2 * i\n")):
        assert "has changed" in run(source.replace(old, new))


def test_any_callable_has_an_identity():
    from functools import partial

    callables = [max, np.hypot, Lossy(), Lossy().__call__, partial(jittery), lambda i, j: 0]
    assert len(set(map(identity_of, callables))) == len(callables)


def test_a_journal_of_the_first_format_opens_whole(tmp_path):
    sample = ROOT / "tests/samples/journal-1.jsonl"
    shutil.copy(sample, tmp_path / "j")
    chosen = kc_cli.select_measured(None, 8, 3, noise=2, journal=tmp_path / "j")
    assert (chosen.certified, chosen.centers) == (True, [0, 1, 6])
    assert chosen.replayed == chosen.queries == count_lines(sample) - 1
    assert (tmp_path / "j").read_bytes() == sample.read_bytes()


@pytest.mark.parametrize("tail", [b"", b"[1, 0, 9"])
def test_a_tail_of_nul_bytes_is_dropped(tmp_path, tail):
    first = measured(journal=tmp_path / "j")
    whole = (tmp_path / "j").read_bytes()
    (tmp_path / "j").write_bytes(whole + tail + b"\0" * 4096)
    assert measured(journal=tmp_path / "j").replayed == first.queries
    assert (tmp_path / "j").read_bytes() == whole
    (tmp_path / "j").write_bytes(b"\0" * 100)
    assert measured(journal=tmp_path / "j").replayed == 0


@pytest.mark.parametrize("options", [{}, {"max_queries": None}, {"objective": "cover"}])
def test_understated_noise_is_reported_and_not_certified(options, caplog):
    chosen = measured(noise=0.05, **options)
    assert (chosen.certified, chosen.radius_bound) == (False, None)
    assert chosen.noise_seen == pytest.approx(2, rel=0.5)
    assert "contradict --noise 0.05" in caplog.text
    assert measured(noise=2, **options).noise_seen is None


def test_remeasuring_the_extreme_pairs_raises_no_false_alarm():
    alarms = true_alarms = 0
    for seed in range(100):
        rng = np.random.default_rng(seed)
        rows = [(0, item, rng.normal()) for item in range(1, 500)]
        extreme = sorted(rows, key=lambda row: -abs(row[2]))[:50]
        rows += [(0, item, rng.normal()) for _, item, _ in extreme for _ in range(1 + seed % 4)]
        alarms += excess_noise(np.array(rows), 500, 1.0) is not None
        true_alarms += excess_noise(np.array(rows), 500, 0.3) is not None
    assert alarms <= 1
    assert true_alarms == 100


def test_a_tie_under_the_default_budget_still_ends_with_good_centers():
    places = np.array([0, 100, 100, 1, 50, 2, 25.0])
    chosen = kc_cli.select_measured(
        lambda i, j: abs(places[i] - places[j]) + RANDOM.normal(), 7, 4, noise=1
    )
    assert not chosen.certified
    assert chosen.centers[2:] == [4, 6]
    assert chosen.queries <= 1000 * 7 * 4


def test_ctrl_c_during_greedy_proves_nothing():
    calls = iter([100.0, 50.0])

    def measure(i, j):
        if (answer := next(calls, None)) is None:
            raise KeyboardInterrupt
        return answer

    with pytest.raises(KeyboardInterrupt):
        kc_cli.select_measured(measure, 3, 2, noise=0, objective="cover")


def test_a_radius_to_reach_gives_no_bound_on_contradicted_noise():
    runs = [
        kc_cli.select_measured(jittery, 8, radius=20, noise=0.05, max_queries=2000)
        for _ in range(5)
    ]
    bounds = [chosen.radius_bound for chosen in runs if chosen.noise_seen is not None]
    assert bounds and set(bounds) == {None}


@pytest.mark.parametrize("noise", [0, 2])
def test_a_cap_that_comes_first_gets_a_notice(noise, caplog):
    measured(lambda i, j: abs(PLACES[i] - PLACES[j]), noise=noise, radius=1)
    assert "The cap of 3 centers came first" in caplog.text


@pytest.mark.parametrize(("n", "options"), [(1, {"radius": 1}), (5, {"radius": 1}), (5, {"k": 5})])
def test_every_item_may_be_a_center(n, options):
    stated = {"objective": "cover", "noise": 2, "max_queries": 300}
    chosen = kc_cli.select_measured(jittery, n, **stated | options)
    assert (sorted(chosen.centers), chosen.radius_bound) == (list(range(n)), 0)


def test_a_time_limit_keeps_the_answers_in_flight(tmp_path):
    def measure(i, j):
        time.sleep(0.3)
        return jittery(i, j)

    chosen = measured(measure, objective="cover", workers=4, time_limit=0.1, journal=tmp_path / "j")
    assert not chosen.finished
    assert len(answers_in(tmp_path / "j")) == chosen.queries < 200
    assert len(set(measured(objective="cover", time_limit=0).centers)) == 3


@pytest.mark.parametrize(("n", "phrase"), [(10**7, "1,000,000 at most"), (10**6, "--max-queries")])
def test_a_job_that_is_too_large_is_refused_before_any_call(n, phrase):
    with pytest.raises(kc_cli.InputError, match=phrase):
        kc_cli.select_measured(None, n, 3, objective="cover")


def test_a_batch_is_measured_whole_in_pieces(monkeypatch):
    monkeypatch.setattr("kc_cli.oracles.live._PAIRS_PER_PIECE", 3)
    assert measured(lambda i, j: abs(PLACES[i] - PLACES[j]), noise=0).centers == [0, 1, 6]


def test_a_noisy_journal_is_not_taken_as_exact(tmp_path):
    measured(journal=tmp_path / "j")
    with pytest.raises(kc_cli.InputError, match="contradicts --noise 0"):
        measured(journal=tmp_path / "j", noise=0, objective="cover")
