import io
import logging
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist, squareform

import kc_cli
from kc_cli.errors import InputError, InputWarning
from kc_cli.inputs import load

_rng = np.random.default_rng(0)
NAMES = list("abcdefgh")
POINTS = pd.DataFrame(_rng.normal(size=(8, 2)), columns=["x", "y"])
MATRIX = squareform(pdist(POINTS))
JUDGMENTS = np.array([_rng.permutation(4)[:3] for _ in range(80)])
FRAMES = {
    "id": POINTS.assign(id=range(100, 108)),
    "text and a target": POINTS.assign(city=NAMES, target=[0, 1] * 4),
    "truth values": POINTS.assign(wet=[True, False] * 4),
    "dates": POINTS.assign(day=pd.date_range("2024-01-01", periods=8), name=NAMES),
    "headers out of order": pd.DataFrame(JUDGMENTS, columns=["head", "loser", "winner"]),
    "few judgments": pd.DataFrame(JUDGMENTS[:4], columns=["head", "close", "far"]),
    "similarities": pd.DataFrame(1 - MATRIX / 9, columns=NAMES),
    "pairs": pd.DataFrame({"from": list("aab"), "to": list("bcc"), "ms": [1, 2, None]}),
    "second header": pd.read_csv(
        io.StringIO("Wavenumber,11111,11086\nWavelength,900,902\na,1,2\nb,3,5\nc,4,4\nd,2,1\n")
    ),
}


def with_notices(data, kind=None):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.simplefilter("ignore", ResourceWarning)  # of other tests' garbage, collected now
        dataset = load(data, kind, None)
    assert [str(notice) for notice in caught if notice.category is not InputWarning] == []
    return dataset, [str(notice.message) for notice in caught]


@pytest.mark.parametrize("form", FRAMES)
@pytest.mark.parametrize("nullable", [False, True])
def test_a_frame_is_read_as_its_file_is(read, caplog, form, nullable):
    caplog.set_level(logging.INFO, "kc")
    frame = FRAMES[form].convert_dtypes() if nullable else FRAMES[form]
    expected, (dataset, notices) = read(frame.to_csv(index=False)), with_notices(frame)
    assert (dataset.kind, dataset.names) == (expected.kind, expected.names)
    assert np.array_equal(dataset.values, expected.values)
    assert list(dataset.columns) == list(expected.columns)
    if form != "second header":  # its place is a row in one and a line in the other
        logged = [text for text in caplog.messages if not text.startswith("Compiling")]
        gists = [[text.split(": ")[1][:15] for text in texts] for texts in (notices, logged)]
        assert gists[0] == gists[1]


def test_triplet_headers_decide_who_won():
    by_headers = load(FRAMES["headers out of order"], "triplets", None)
    assert np.array_equal(by_headers.values, load(JUDGMENTS[:, [0, 2, 1]], "triplets", None).values)


@pytest.mark.parametrize(
    "index",
    [NAMES, range(8, 0, -1), np.linspace(0.5, 4, 8), pd.MultiIndex.from_arrays([NAMES] * 2)],
)
def test_an_index_names_the_items_and_needs_no_notice(index):
    for data in POINTS.set_axis(index), POINTS.set_axis(index)["x"]:
        dataset, notices = with_notices(data)
        assert list(dataset.names) == list(map(str, data.index)) and not notices
        assert np.array_equal(dataset.values, np.reshape(data.to_numpy(), (8, -1)))


def test_a_frame_keeps_its_type():
    assert load(POINTS.astype(np.float32), None, None).values.dtype == np.float32


def test_a_missing_value_is_named():
    frame = POINTS.convert_dtypes()
    frame.loc[5, "y"] = pd.NA
    with pytest.raises(InputError, match="data, row 5, column 'y': the value is missing"):
        load(frame, None, None)


@pytest.mark.parametrize("array", [MATRIX, pdist(POINTS), 1 - MATRIX / 9])
def test_a_bare_array_is_points_with_a_warning_if_it_looks_like_distances(array):
    dataset, (notice,) = with_notices(array)
    assert dataset.kind == "points" and 'kind="distances"' in notice
    assert not with_notices(array, "points")[1] and not with_notices(POINTS.to_numpy())[1]


def test_a_warning_points_at_the_caller():
    with pytest.warns(InputWarning, match=r"'target'.*ReadOptions\.ignore") as caught:
        kc_cli.select(POINTS.assign(target=range(8, 0, -1)), 2)
    assert caught[0].filename == __file__
