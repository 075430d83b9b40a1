"""Inside a user's program, which may have no console, and whose main thread may have ended."""

import io
import itertools
import logging
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import kc_cli
from tests.support import ROOT

POINTS = np.random.default_rng(0).normal(size=(30, 2))

# What kc imports on first use, it imports only after the main thread has ended.
LATE_THREAD = """
import sys, threading
import kc_cli

def work():
    threading.main_thread().join()
    from tests.test_as_a_library import every_kind_of_job
    print(every_kind_of_job(sys.argv[1]))

threading.Thread(target=work).start()
"""


@pytest.fixture
def folder(tmp_path):
    pd.DataFrame(POINTS, columns=["x", "y"]).to_parquet(tmp_path / "points.parquet")
    (tmp_path / "photos").mkdir()
    for i, pixels in enumerate(np.random.default_rng(0).integers(0, 256, (5, 8, 8, 3), np.uint8)):
        Image.fromarray(pixels).save(tmp_path / "photos" / f"{i}.png")
    return tmp_path


def every_kind_of_job(folder):
    async def measure(i, j):
        return float(np.linalg.norm(POINTS[i] - POINTS[j]))

    enough_for_threads = np.random.default_rng(0).random((4000, 1100), np.float32)
    selections = [
        kc_cli.select(enough_for_threads, 3),
        kc_cli.select(POINTS, 3, objective="cover"),
        kc_cli.select(f"{folder}/photos", 3),
        kc_cli.select(f"{folder}/points.parquet", 3),
        kc_cli.select_measured(measure, 30, 3, noise=0, workers=2, journal=f"{folder}/journal"),
    ]
    return [selection.centers for selection in selections]


def test_cached_kernels_are_loaded_without_numbas_compiler():
    program = """
import sys, kc_cli
centers = kc_cli.select([[0.0], [1], [5]] * 1000, 2).centers
print(centers, "numba" in sys.modules, "numba.np.arraymath" in sys.modules)
"""
    assert kc_cli.select([[0.0], [1], [5]] * 1000, 2).centers == [0, 2]
    output = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT)
    assert output == b"[0, 2] True False\n"


def closed():
    (stream := io.StringIO()).close()
    return stream


@pytest.mark.parametrize("stream", [None, closed()], ids=["none", "closed"])
def test_without_standard_error(folder, monkeypatch, caplog, stream):
    expected = every_kind_of_job(folder)
    caplog.set_level(logging.INFO, "kc")
    # Each look at the clock takes a minute, so that any bar would be due.
    monkeypatch.setattr("kc_cli.progress.monotonic", itertools.count(step=60).__next__)
    monkeypatch.setattr(sys, "stderr", stream)
    assert every_kind_of_job(folder) == expected


def test_from_a_thread_that_outlives_the_main_one(folder):
    expected = every_kind_of_job(folder)
    command, env = (
        [sys.executable, "-c", LATE_THREAD, folder],
        os.environ | {"NUMBA_NUM_THREADS": "2"},
    )
    late = subprocess.run(command, cwd=ROOT, env=env, capture_output=True, text=True)
    assert late.stdout == f"{expected}\n", late.stderr
