"""Reference values from a separate implementation. They need the data in $KC_DATA_DIR."""

import os
from pathlib import Path

import numpy as np
import pytest

from kc_cli.datasets.named import load_named
from kc_cli.inputs import read_input


def real_file(name):
    folder = os.environ.get("KC_DATA_DIR")
    if not folder or not Path(folder, name).exists():
        pytest.skip(f"needs {name} in KC_DATA_DIR")
    return Path(folder, name)


def test_tiny_imagenet_distances():
    real_file("tiny-imagenet-200.zip")
    values = load_named("tiny_imagenet").values
    assert values.shape == (10_000, 12_288)
    distances = np.mean((values[[1, 694]] / 255 - values[0] / 255) ** 2, axis=1)
    assert distances == pytest.approx([0.130043, 0.322617], abs=1e-6)


def test_zappos_distances(real):
    recognized = read_input(real_file("deconflicted_triplets.csv.zip"))
    assert recognized.fingerprint == real["zappos"].fingerprint
    assert recognized.values[0, [1, 26]] == pytest.approx([0.152272, 0.997502], abs=1e-6)
    assert np.count_nonzero(np.triu(recognized.values) == 1) == 11


def test_zappos_images():
    assert read_input(real_file("zappos_images.zip")).names == [f"{i}.jpg" for i in range(85)]
