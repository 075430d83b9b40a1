"""What several test files need."""

import csv
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kc_cli.algorithms import ALGORITHMS
from kc_cli.algorithms.base import Task
from kc_cli.datasets.instance import with_metric
from kc_cli.inputs import from_array
from kc_cli.oracles import ORACLES

ROOT = Path(__file__).parent.parent
KC = [sys.executable, "-m", "kc_cli"]


class Finished(NamedTuple):
    code: int
    out: str
    err: str

    def refused(self, *phrases):
        """Exit code 2, no result, and one message that holds every phrase."""
        message = self.err[self.err.find("Error:") :]
        is_clean = self.code == 2 and not self.out and self.err.count("Error: ") >= 1
        return is_clean and "Traceback" not in self.err and all(p in message for p in phrases)


def instance_of(values, kind=None, metric=None):
    return with_metric(from_array(values, kind, "test"), metric)


def all_distances(points):
    points = np.asarray(points, float).reshape(len(points), -1)
    return ((points[:, None] - points[None]) ** 2).mean(axis=2)


def make_oracle(name, instance, seed=0, max_queries=None, noise_variance=0.01):
    params = {"noise_variance": noise_variance} if name == "gaussian" else {}
    stream = np.random.SeedSequence(seed, spawn_key=[1])
    return ORACLES[name].build(instance, stream, max_queries, **params)


def solve(name, oracle, k, seed=0, first=0, delta=0.1, epsilon=0.0, outliers=0, **params):
    algorithm, task = ALGORITHMS[name], Task(k, first, delta, epsilon, outliers=outliers)
    return algorithm.run(oracle, task, algorithm.params(**params), np.random.SeedSequence(seed))


def stored_rows(folder, without=("seconds",)):
    with (Path(folder) / "runs.csv").open(newline="", encoding="utf-8") as file:
        return [{k: v for k, v in row.items() if k not in without} for row in csv.DictReader(file)]


def count_lines(path):
    return path.read_bytes().count(b"\n") if path.exists() else 0


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.005)
