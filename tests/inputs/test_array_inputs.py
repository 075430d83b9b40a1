import io
import pickle

import numpy as np
import pytest

from kc_cli.errors import InputError
from kc_cli.inputs import from_array

POINTS = np.arange(1.0, 13).reshape(4, 3)


def saved(*array, **arrays):
    file = io.BytesIO()
    (np.savez_compressed if arrays else np.save)(file, *array, **arrays)
    return file.getvalue()


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize(
    "stored, loaded",
    [("u1", "u1"), ("f2", "f4"), ("<f4", "f4"), (">f4", "f4"), (">f8", "f8"), (">i2", "f8")],
)
def test_any_layout_becomes_native_and_c_ordered(read, order, stored, loaded):
    array = POINTS.astype(stored, order=order)
    for dataset in read(saved(array), name="A.NPY"), read(saved(x=array), name="A.NPZ"):
        assert dataset.values.dtype == loaded and dataset.values.flags.c_contiguous
        assert np.array_equal(dataset.values, POINTS)


def test_arrays_that_fit_are_not_copied(read):
    assert np.shares_memory(from_array(POINTS, None, "X").values, POINTS)
    base = read(saved(POINTS), name="a.npy").values
    while not isinstance(base, np.memmap):
        base = base.base
    assert base.filename.name == "a.npy"


@pytest.mark.parametrize("shape, item", [((12,), (1,)), ((2, 2, 3), (2, 3))])
def test_items_are_flattened(shape, item):
    dataset = from_array(POINTS.reshape(shape), None, "X")
    assert (dataset.shape, dataset.values.shape) == (item, (shape[0], np.prod(item)))


def test_only_files_are_recognized_as_matrices(read):
    matrix = np.array([[1e-9, 2], [2 + 2e-9, 0]])
    assert from_array(matrix, None, "X").kind == "points"
    dataset = read(saved(matrix), name="d.npy")
    assert dataset.kind == "distances"
    assert np.array_equal(dataset.values, dataset.values.T) and dataset.values[0, 0] == 0


def test_choosing_among_arrays(read):
    archive = saved(points=POINTS, labels=np.arange(4))
    assert read(archive, name="a.npz", array="points").shape == (3,)
    with pytest.raises(InputError, match=r"labels, points.*--array \(dataset.array\)"):
        read(archive, name="a.npz")
    with pytest.raises(InputError, match="did you mean 'points'"):
        read(archive, name="a.npz", array="point")


@pytest.mark.parametrize(
    "array, kind, message",
    [
        ([[1, 2], [3, np.nan]], None, "row 1, column 1 .*nan"),
        ([1, -np.inf], None, "row 1, column 0 .*-inf"),
        ([[1, 2], [3]], None, "differ in length"),
        (np.ma.masked_equal([1, 2], 2), None, "masked"),
        (np.empty((0, 3)), None, "no items"),
        (["a"], None, "real numbers"),
        ([1j], None, "real numbers"),
        (POINTS, "images", "uint8"),
        (POINTS, "distances", "square"),
        ([[0, -1], [-1, 0]], "distances", "negative"),
        ([[0, 1], [1, 1]], "distances", "row '1', column '1' is 1"),
        (POINTS / 2, "triplets", "whole numbers"),
    ],
)
def test_bad_arrays(array, kind, message):
    with pytest.raises(InputError, match=f"^X.*{message}"):
        from_array(array, kind, "X")


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a pickle was loaded",)


BAD_FILES = {
    "objects.npy": (saved(np.array([Trap()])), "never loaded"),
    "objects.npz": (saved(x=np.array([Trap()])), "never loaded"),
    "pickle.npy": (pickle.dumps(Trap()), "never loaded"),
    "pickle.pkl": (pickle.dumps(Trap()), "never loaded"),
    "short.npy": (saved(POINTS)[:-8], "cut short"),
    "header.npy": (saved(POINTS).replace(b"(4, 3)", b"(4, 3 "), "damaged"),
    "short.npz": (saved(x=POINTS)[:-30], "damaged"),
    "book.xlsx": (b"PK\3\4", "damaged"),
}


@pytest.mark.parametrize("name", BAD_FILES)
def test_bad_files(read, name):
    content, message = BAD_FILES[name]
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read(content, name=name)
