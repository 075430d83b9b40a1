"""Whatever a Python caller passes as its data."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from kc_cli.datasets import Dataset, Kind
from kc_cli.errors import InputError
from kc_cli.inputs.arrays import from_array
from kc_cli.inputs.options import ReadOptions
from kc_cli.inputs.paths import read_input


def load(data: Any, kind: Kind | None, options: ReadOptions | None) -> Dataset:
    """`data` is a path, an array, a DataFrame, or a Dataset already."""
    if isinstance(data, Dataset):
        return data
    if isinstance(data, str | os.PathLike):
        return read_input(Path(data), kind, options)
    if not hasattr(data, "select_dtypes"):  # a pandas DataFrame, told without importing pandas
        return from_array(data, kind, "data")
    if text := list(data.select_dtypes(exclude=["number", "bool"])):
        raise InputError(f"data: column '{text[0]}' is not numeric; drop it, or make it the index")
    values = data.to_numpy(float, na_value=np.nan) if len(set(data.dtypes)) > 1 else data
    dataset = from_array(values, kind, "data", list(map(str, data.index)))
    return dataset if dataset.is_matrix else replace(dataset, columns=list(map(str, data.columns)))
