"""Items and the distances between them, and the datasets that have a name."""

from importlib import import_module
from typing import Any

from kc_cli.datasets.dataset import Dataset, Kind

# On first use, since both packages import this one.
_HOMES = {
    **dict.fromkeys(("NAMED", "DatasetMissing", "load_named"), "kc_cli.datasets.named"),
    **dict.fromkeys(("ReadOptions", "from_array", "previews", "read_input"), "kc_cli.inputs"),
}
__all__ = ["Dataset", "Kind", *_HOMES]


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
