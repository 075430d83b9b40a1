"""Greedy k-center from noisy or costly distances.

>>> import kc_cli
>>> kc_cli.select([[0], [1], [5], [9]], k=3).centers
[0, 3, 2]
"""

import sys
from contextlib import suppress
from importlib import import_module
from typing import TYPE_CHECKING, Any

from kc_cli.errors import InputError, InputWarning, MeasurementError
from kc_cli.moved import FormerNames

if TYPE_CHECKING:
    from kc_cli.api import (
        Reading,
        ReadOptions,
        Round,
        Selection,
        inspect,
        plan_round,
        select,
        select_each,
        select_measured,
    )

__version__ = "0.3.0"
__all__ = [
    "InputError",
    "InputWarning",
    "MeasurementError",
    "ReadOptions",
    "Reading",
    "Round",
    "Selection",
    "inspect",
    "plan_round",
    "select",
    "select_each",
    "select_measured",
]
sys.meta_path.insert(0, FormerNames())
# Libraries that we import on first use need it, and once the main thread has ended it is too late.
with suppress(RuntimeError):
    import_module("concurrent.futures.thread")


def __getattr__(name: str) -> Any:
    # On first use, so that `kc --help` does not wait for Numba.
    if name in __all__:
        return globals().setdefault(name, getattr(import_module("kc_cli.api"), name))
    if name == "sklearn":
        return import_module("kc_cli.sklearn")
    raise AttributeError(f"module 'kc_cli' has no attribute '{name}'")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
