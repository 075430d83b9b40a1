"""Whatever a Python caller passes as its data."""

import os
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from kc_cli.datasets import Dataset, Kind
from kc_cli.errors import InputError, InputWarning
from kc_cli.inputs.arrays import from_array, lists_all_pairs, read_array
from kc_cli.inputs.formats.sparse import dense, from_sparse
from kc_cli.inputs.notices import collecting, notice
from kc_cli.inputs.options import ReadOptions, for_python, kind_option
from kc_cli.inputs.paths import read_input
from kc_cli.inputs.recognition.matrices import resembles_distances
from kc_cli.inputs.tables import read_grid

_SOURCE = "data"
_PACKAGE = f"{Path(__file__).parent.parent}{os.sep}"


def load(data: Any, kind: Kind | None, options: ReadOptions | None) -> Dataset:
    """`data` is a path, an array, a sparse matrix, a DataFrame, a Series, or a Dataset already.

    Notices about data in memory are raised as InputWarning; those about a file are logged.
    """
    if isinstance(data, Dataset):
        return data
    if isinstance(data, str | os.PathLike):
        return read_input(Path(data), kind, options)
    try:
        with collecting() as notices:
            dataset = _from_memory(data, kind, options or ReadOptions())
    except InputError as error:
        error.args = (for_python(str(error)),)
        raise
    for text in notices:
        warnings.warn(for_python(text), InputWarning, stacklevel=_depth_of_caller())
    return dataset


def _from_memory(data: Any, kind: Kind | None, options: ReadOptions) -> Dataset:
    # Told by their methods, so that neither pandas nor SciPy is imported for a plain array.
    if hasattr(data, "iloc"):
        from kc_cli.inputs.tables.frames import Frame, as_frame

        return read_grid(Frame(as_frame(data), _SOURCE, options), kind)
    if hasattr(data, "tocsr"):
        if kind in ("distances", "measurements"):
            return from_sparse(data, _SOURCE, kind, options)
        data = dense(data, _SOURCE)
    if options.ignore or options.transpose:
        dataset = read_array(np.asarray(data), _SOURCE, kind or "points", options)
    else:
        dataset = from_array(data, kind, _SOURCE, similarity=options.similarity)
    if kind is None:
        values = dataset.values.reshape(len(dataset), *dataset.shape)
        if resembles_distances(values) or lists_all_pairs(values):
            meant = "measurements" if values.ndim == 3 else "distances"
            notice(
                _SOURCE,
                "an array is read as points, but this one looks like distances; "
                f"if it is, use {kind_option(meant)}",
            )
    return dataset


def _depth_of_caller() -> int:
    """The `stacklevel` of the first frame outside kc, where a warning is of use."""
    depth, frame = 1, sys._getframe(1)
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        depth, frame = depth + 1, frame.f_back
    return depth
