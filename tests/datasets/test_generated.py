"""Generated data is the same bit for bit on every machine, so each set is pinned by a digest."""

import hashlib
import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy import stats

from kc_cli.datasets.named import NAMED, load_named, synthetic_images
from kc_cli.datasets.named.cache import cached_images
from kc_cli.datasets.named.draws import exp, normal
from tests.support import ROOT

FINGERPRINTS = {"synthetic_images": "d76b2f39e9410c61", "synthetic_triplets": "34d841590da73e4f"}
DIGESTS_OF_GUIDES = {
    "depots": "5c5a1c9e2128e044",
    "servers": "93778d0255883d7b",
    "subset": "d561477e5614a5f1",
}


@pytest.mark.parametrize("name", [name for name, entry in NAMED.items() if not entry.download])
def test_a_generated_dataset_has_its_fingerprint(name):
    """A new fingerprint sets users' stored rows aside, and for images needs a new `_RECIPE`."""
    assert load_named(name).fingerprint == FINGERPRINTS[name]


@pytest.mark.parametrize("name", DIGESTS_OF_GUIDES)
def test_the_data_of_a_guide_has_its_digest(name, tmp_path, monkeypatch):
    guide = (ROOT / f"docs/guides/{name}.md").read_text(encoding="utf-8")
    script = tmp_path / "script.py"
    script.write_text(re.search(r"```python\n(.*?)```", guide, re.DOTALL)[1], encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(script), run_name="__main__")
    digest = hashlib.sha256()
    for table in sorted(Path().glob("*.csv")):
        digest.update(table.read_text(encoding="utf-8").encode())
    for photo in sorted(Path().glob("*/*.png")):
        with Image.open(photo) as image:
            digest.update(image.tobytes())
    assert digest.hexdigest()[:16] == DIGESTS_OF_GUIDES[name]


def test_the_images_are_like_photographs():
    pixels = load_named("synthetic_images").values[:200].reshape(200, 64, 64, 3) / 255
    assert 0.1 < pixels.mean(axis=(1, 2, 3)).std() < 0.15
    amplitude = np.abs(np.fft.rfft2(pixels.mean(axis=3))).mean(axis=0).diagonal()[2:20]
    slope = np.polyfit(np.log(np.arange(2, 20)), np.log(amplitude), 1)[0]
    assert slope == pytest.approx(-1, abs=0.15)


def test_cached_images_of_the_first_recipe_are_generated_again(data_folder, monkeypatch):
    monkeypatch.setattr(synthetic_images, "COUNT", 100)
    names, blank = [f"synthetic_{i}" for i in range(100)], np.zeros((100, 64, 64, 3), np.uint8)
    cached_images("synthetic_images", "1 100", (64, 64, 3), lambda: (names, [blank]))
    assert load_named("synthetic_images").values.any()


def test_the_triplets_give_symmetric_probabilities():
    matrix = load_named("synthetic_triplets").values
    assert np.array_equal(matrix, matrix.T)
    assert matrix.shape == (85, 85) and matrix.min() == 0 and matrix.max() <= 1


def test_the_draws_are_near_those_of_the_libraries():
    x = np.linspace(-20, 20, 401)
    assert exp(x) == pytest.approx(np.exp(x), rel=2e-4, abs=0)
    assert stats.kstest(normal(np.random.RandomState(0), 50_000), "norm").statistic < 0.01
