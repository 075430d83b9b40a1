"""One random dataset in every form gives the same centers or a question, never other centers."""

import os
import re

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

from kc_cli.errors import InputError
from kc_cli.inputs import ReadOptions, load
from kc_cli.inputs.loading import read_any
from tests.inputs.forms import distance_forms, point_forms

SEEDS = int(os.environ.get("KC_TEST_FORMS", 9))
K = 4
pytestmark = pytest.mark.filterwarnings("ignore::kc_cli.InputWarning")


def greedy(distances):
    centers = [0]
    while len(centers) < K:
        centers.append(int(distances[centers].min(axis=0).argmax()))
    return centers


def centers_of(dataset):
    assert dataset.kind in ("points", "distances")
    return greedy(dataset.values if dataset.is_matrix else squareform(pdist(dataset.values)))


def random_points(rng):
    n, m = rng.choice([5, 6, 8, 12, 25, 33]), rng.choice([2, 3, 3, 5, 12, 30])
    shape = rng.choice([rng.normal, rng.uniform, rng.lognormal])
    return shape(size=(n, m)) * 10.0 ** rng.integers(-2, 2)


def read(form, path, piped, **options):
    options = (form.options or {}) | options
    kind, options = options.pop("kind", None), ReadOptions(**options)
    if not isinstance(form.content, str | bytes):
        return load(form.content, kind, options)
    content = form.content.encode() if isinstance(form.content, str) else form.content
    if piped:
        return read_any(content, kind, options or ReadOptions(), "pipe")
    path.with_suffix(form.suffix).write_bytes(content)
    return load(path.with_suffix(form.suffix), kind, options)


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize("forms_of", [point_forms, distance_forms])
def test_every_form_gives_the_same_centers_or_a_question(tmp_path, forms_of, seed):
    rng = np.random.default_rng(seed)
    points = random_points(rng)
    names = [f"item{number}" for number in rng.permutation(len(points))]
    expected, asked = (len(points), greedy(squareform(pdist(points)))), []
    forms = forms_of(points, names, rng)
    for title, form in forms.items():
        place = tmp_path / "data", seed % 3 == 2
        try:
            dataset = read(form, *place)
        except InputError as question:
            flags = set(re.findall(r"--(?:no-)?([a-z-]+)", str(question)))
            assert form.answer and len(flags) == 1, (title, question)
            assert next(iter(form.answer)).replace("_", "-").startswith(*flags), (title, question)
            dataset = read(form, *place, **form.answer)
            asked.append(title)
        assert (len(dataset), centers_of(dataset)) == expected, title
    assert len(asked) <= 4, asked
