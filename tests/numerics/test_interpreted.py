"""Small jobs, which NumPy measures: they give the kernels' digits, and load no heavy library."""

import subprocess
import sys

import numpy as np
import pytest

from kc_cli.datasets.metrics import DEFINITIONS
from kc_cli.numerics import distances, interpreted, variances
from tests.clouds import KINDS, cloud
from tests.support import ROOT, instance_of

HEAVY = ("numba", "llvmlite.binding", "pandas", "scipy", "joblib", "matplotlib", "PIL", "highspy")


def points_for(metric, dtype):
    rng = np.random.default_rng(0)
    if metric == "haversine":
        places = rng.uniform(-1, 1, (60, 2)) * [90, 180]
        yield from (places, (places / 45).round() * 45, places * 1e-9)
    elif metric in ("hamming", "tanimoto"):
        yield from (rng.random((30, m)) < share for m, share in [(5, 0.2), (200, 0.5)])
    if metric not in ("haversine", "tanimoto"):
        for kind in KINDS:
            points = cloud(kind, 30, rng.choice([1, 2, 7, 70]), dtype, rng)
            points[~points.any(axis=1)] = 1
            points[-1] = points[1] * 3  # which the cosine must measure again
            yield points


@pytest.mark.parametrize(
    ("metric", "dtype"),
    [
        *((definition.name, "f8") for definition in DEFINITIONS),
        *[("sqeuclidean", "u1"), ("sqeuclidean", "f4"), ("cosine", "f4"), ("cosine", "u1")],
    ],
)
def test_every_metric_gives_the_digits_of_its_kernel(monkeypatch, metric, dtype):
    for points in points_for(metric, dtype):
        items, rows = np.arange(len(points)), instance_of(points, metric=metric).rows
        columns = np.array([interpreted.distances(rows, items, items[[s]]) for s in items])
        at_once = interpreted.distances(rows, items[None], items[:, None])
        with monkeypatch.context() as patch:
            patch.setattr(interpreted, "_MAX_ITEMS", 0)
            compiled = instance_of(points, metric=metric).rows
            expected = np.array([distances.column(compiled, items, s) for s in items])
        assert rows.sizes.tobytes() == compiled.sizes.tobytes()
        assert columns.tobytes() == at_once.tobytes() == expected.tobytes()


@pytest.mark.parametrize("kind", ["normal", "grid", "offset", "tiny", "huge"])
def test_both_ways_find_the_same_widest_column(kind):
    points = cloud(kind, 50, 4, "f8", np.random.default_rng(0)) * [1, 0, 30, 2]
    found = variances.widest_column(points), variances.widest_column_in_numpy(points)
    assert found[0][0] == found[1][0] == 2
    assert found[0][1:] == pytest.approx(found[1][1:], rel=0.05 if kind == "offset" else 1e-9)


def test_greedy_on_a_small_table_imports_nothing_heavy(tmp_path):
    places = np.random.default_rng(0).random((200, 2)).round(5) + [50, 8]
    rows = (f"town {i},{'ab'[i % 2]},{lat},{lon}\n" for i, (lat, lon) in enumerate(places))
    (tmp_path / "places.csv").write_text("name,zone,lat,lon\n" + "".join(rows))
    np.savetxt(tmp_path / "bits.csv", np.random.default_rng(0).random((200, 70)) < 0.3, "%d", ",")
    metrics = [definition.name for definition in DEFINITIONS if definition.name != "tanimoto"]
    commands = [
        *(f"places.csv -k 5 --metric {metric}" for metric in metrics),
        "bits.csv -k 5 --metric tanimoto",
        "places.csv -k 200 --json --assignments nearest.csv",
        "places.csv --radius 0.1 --standardize --keep 3 --keep 7",
        "places.csv -k 5 --by zone",
    ]
    program = f"""
import os, sys
from kc_cli.cli import main
os.chdir(sys.argv[1])
for command in {commands}:
    assert main(["select", *command.split()]) == 0, command
    assert not (loaded := set({HEAVY}) & set(sys.modules)), (command, loaded)
"""
    command = [sys.executable, "-c", program, tmp_path]
    finished = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr.splitlines()[-1]
