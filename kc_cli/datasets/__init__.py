"""Items and the distances between them."""

from importlib import import_module
from typing import Any

from kc_cli.datasets.dataset import Dataset, Kind
from kc_cli.moved import FORMERLY_IN_DATASETS

__all__ = ["Dataset", "Kind", *FORMERLY_IN_DATASETS]


def __getattr__(name: str) -> Any:
    if name in FORMERLY_IN_DATASETS:
        return getattr(import_module(FORMERLY_IN_DATASETS[name]), name)
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
