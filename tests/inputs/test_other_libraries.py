"""Tensors, and the frames of Polars and Arrow, each against the same data in NumPy or pandas."""

import sys
import warnings
from types import SimpleNamespace

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import kc_cli
from kc_cli.errors import InputError
from kc_cli.inputs import load
from tests.inputs.test_frames import FRAMES, NAMES, POINTS, with_notices

# Eighths up to 16 have at most 8 digits, so bfloat16 holds them exactly.
VALUES = np.random.default_rng(0).integers(-128, 128, (12, 3)).astype(np.float32) / 8
MASK = np.isin(np.arange(12), [4, 7])


class Tensor:
    """Refuses what PyTorch's does. Where PyTorch is installed, each test also runs on that."""

    def __init__(self, values, dtype=None, requires_grad=False):
        self._values, self._is_narrow = np.asarray(values), dtype == "bfloat16"
        self.requires_grad, self.shape, self.ndim = requires_grad, np.shape(values), np.ndim(values)

    def __array__(self, dtype=None, copy=None):
        if self.requires_grad:
            raise RuntimeError("Can't call numpy() on Tensor that requires grad.")
        if self._is_narrow:
            raise TypeError("Got unsupported ScalarType BFloat16")
        return np.asarray(self._values, dtype)

    def __dlpack__(self, **options):
        if self.requires_grad:
            raise BufferError("Can't export tensors that require gradient, use tensor.detach()")
        if self._is_narrow:
            raise RuntimeError("Unsupported dtype in DLTensor.")  # which NumPy says
        return self._values.__dlpack__(**options)

    def __dlpack_device__(self):
        return self._values.__dlpack_device__()

    def __len__(self):
        return len(self._values)

    def __iter__(self):
        return (self._like(row, self.requires_grad) for row in self._values)

    def detach(self):
        return self._like(self._values, False)

    def float(self):
        return Tensor(self._values.astype(np.float32), None, self.requires_grad)

    def is_floating_point(self):
        return self._values.dtype.kind == "f"

    def _like(self, values, requires_grad):
        return Tensor(values, "bfloat16" if self._is_narrow else None, requires_grad)


@pytest.fixture(params=["stand-in", "torch"])
def torch(request):
    if request.param == "torch":
        return pytest.importorskip("torch")
    return SimpleNamespace(tensor=Tensor, bfloat16="bfloat16", float32=None)


def centers(data=VALUES, k=4, **options):
    return kc_cli.select(data, k, **options).centers


@pytest.mark.parametrize(
    "dtype, grad", [("bfloat16", False), ("float32", True), ("bfloat16", True)]
)
def test_a_tensor_is_its_values(torch, dtype, grad):
    def tensor(values):
        return torch.tensor(values, dtype=getattr(torch, dtype), requires_grad=grad)

    with pytest.raises((RuntimeError, TypeError)):
        np.asarray(tensor(VALUES))
    for data in tensor(VALUES), list(tensor(VALUES)):
        loaded = load(data, None, None).values
        assert loaded.dtype == np.float32 and np.array_equal(loaded, VALUES)
    sites, weights = VALUES[::-2].copy(), abs(VALUES[:, 0])
    expected = centers(sites=sites, weights=weights, outliers=9)
    assert (
        centers(tensor(VALUES), sites=tensor(sites), weights=tensor(weights), outliers=9)
        == expected
    )


def test_a_tensor_is_used_in_place(torch):
    tensor = torch.tensor(VALUES, requires_grad=True)
    assert np.shares_memory(load(tensor, None, None).values, np.asarray(tensor.detach()))


def test_tensors_name_items(torch):
    positions = torch.tensor([4, 7])
    for keep in positions, list(positions), torch.tensor(MASK):
        assert centers(keep=keep) == centers(keep=[4, 7])
    assert (
        centers(keep=torch.tensor(4)) == centers(first_center=torch.tensor(4)) == centers(keep=[4])
    )
    assert sorted(kc_cli.select(VALUES, 2, sites=positions).names) == ["4", "7"]
    assert kc_cli.select(VALUES, 2, items=torch.tensor(MASK), objective="cover").centers == [4, 7]


def test_what_only_real_tensors_can_be():
    torch = pytest.importorskip("torch")
    tensor = torch.tensor(VALUES)
    negated = (tensor * 1j).conj().imag  # its sign is a flag, which DLPack does not carry
    for data in negated, tensor.T, tensor.half(), tensor.to(torch.float8_e4m3fn):
        assert load(data, None, None).values.tolist() == data.tolist()
    for data in tensor.to_sparse(), tensor.to("meta"), tensor * 1j:
        with pytest.raises(InputError, match="data: (this tensor cannot be read|expected real)"):
            load(data, None, None)


@pytest.mark.parametrize("form", [list, np.array, pd.Series, pl.Series, pa.array])
def test_keep_takes_a_mask_or_positions_in_any_form(form):
    for keep in MASK.tolist(), [4, 7]:
        assert centers(keep=form(keep))[:2] == [4, 7]
        assert sorted(kc_cli.select(VALUES, 2, sites=form(keep)).names) == ["4", "7"]
    assert centers(keep=form([False] * 12)) == centers()
    with pytest.raises(InputError, match="'keep' has 11 flags, but there are 12 items"):
        centers(keep=form(MASK[1:].tolist()))


@pytest.mark.parametrize("key", ["keep", "sites", "items"])
@pytest.mark.parametrize("form", [lambda mask: mask.astype(int).tolist(), np.uint8])
def test_zeros_and_ones_for_each_item_are_not_items_0_and_1(key, form):
    with pytest.raises(InputError, match=f"'{key}' has a 0 or a 1 for each .* True and False"):
        centers(k=2, **{key: form(MASK)})


def test_items_0_and_1_can_still_be_kept():
    assert centers(keep=[1, 0, 1])[:2] == centers(VALUES[:2], 2, keep=[1, 0]) == [1, 0]


@pytest.mark.filterwarnings("ignore::kc_cli.InputWarning")
def test_a_mask_counts_the_rows_that_were_dropped():
    data, options = VALUES.copy(), kc_cli.ReadOptions(missing="drop")
    data[2] = np.nan
    assert centers(data, keep=MASK, options=options)[:2] == [4, 7]
    with pytest.raises(InputError, match="'keep' is 2, but that row was dropped"):
        centers(data, keep=np.arange(12) == 2, options=options)


class Stream:
    """Has Arrow's interface and nothing else, as the result of a database's query may."""

    def __init__(self, columns):
        self.__arrow_c_stream__ = pa.table(columns).__arrow_c_stream__


@pytest.fixture(params=["polars", "polars alone", "pyarrow", "record batch", "stream"])
def table(request, monkeypatch):
    """Makes a table of that library from a dictionary of lists."""

    def polars_alone(columns):
        pd.Series(["pandas has looked for PyArrow by now"])
        monkeypatch.setitem(sys.modules, "pyarrow", None)
        return pl.DataFrame(columns)

    makers = {"polars": pl.DataFrame, "polars alone": polars_alone, "pyarrow": pa.table}
    return (makers | {"record batch": pa.record_batch, "stream": Stream})[request.param]


def as_lists(frame):
    return pa.Table.from_pandas(frame, preserve_index=False).to_pydict()


@pytest.mark.parametrize("form", FRAMES)
def test_a_table_is_read_as_a_pandas_frame_is(table, form):
    expected, expected_notices = with_notices(FRAMES[form])
    dataset, notices = with_notices(table(as_lists(FRAMES[form])))
    assert (dataset.kind, list(dataset.names)) == (expected.kind, list(expected.names))
    assert np.array_equal(dataset.values, expected.values)
    assert (dataset.reading.columns, notices) == (expected.reading.columns, expected_notices)


def test_an_id_is_no_coordinate_and_a_column_can_be_the_weights(table):
    problem = {"weights": "people", "outliers": 9}
    expected = centers(POINTS.to_numpy(), 2, weights=range(1, 9), outliers=9)
    data = table(as_lists(POINTS.assign(id=range(100, 900, 100), people=range(1, 9))))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", kc_cli.InputWarning)
        selection = kc_cli.select(data, 2, **problem)
    assert selection.centers == expected and list(selection.reading.columns) == ["x", "y"]
    assert selection.names == [f"{center + 1}00" for center in expected]


def test_a_column_of_embeddings(table):
    dataset, _ = with_notices(table({"name": NAMES, "embedding": VALUES[:8].tolist()}))
    assert list(dataset.names) == NAMES and np.array_equal(dataset.values, VALUES[:8])


def test_a_null_is_named(table):
    with pytest.raises(InputError, match="data, row 1, column 'y': the value is missing"):
        load(table({"x": [0.5, 1.5, 4.0], "y": [3, None, 8]}), None, None)


@pytest.mark.parametrize("column", [pl.Series, pa.array, lambda cells: pa.chunked_array([cells])])
def test_a_column_alone_holds_points_or_weights(column):
    for values in VALUES, VALUES[:, 0]:
        assert centers(column(values.tolist())) == centers(values)
    weights = list(range(12))
    assert centers(weights=column(weights), outliers=20) == centers(weights=weights, outliers=20)


def test_a_lab_takes_tables_and_tensors(torch):
    rows = np.array([(i, j, abs(i - j)) for i in range(5) for j in range(i)], np.float32)
    named = {"value": rows[:, 2].tolist(), "from": rows[:, 0].tolist(), "to": rows[:, 1].tolist()}
    expected = kc_cli.plan_round(rows.tolist(), 5, 2).pairs
    assert kc_cli.plan_round(torch.tensor(rows, requires_grad=True), 5, 2).pairs == expected
    assert kc_cli.plan_round(pl.DataFrame(named), 5, 2).pairs == expected


def test_what_cannot_be_read_is_named(monkeypatch):
    with pytest.raises(InputError, match="data: expected real numbers, found a LazyFrame"):
        load(pl.LazyFrame({"x": [1, 2]}), None, None)
    stream, too_wide = Stream({"x": [1, 2]}), pl.DataFrame({"x": [1, 2]}, {"x": pl.Int128})
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match="data: reading this table needs .* pip install pyarrow"):
        load(stream, None, None)
    with pytest.raises(InputError, match="data: this table cannot be read: .*128"):
        load(too_wide, None, None)
