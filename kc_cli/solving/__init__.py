"""From a user's request to a `Selection`: for data at hand, a function, or past measurements."""

from typing import Any


def __getattr__(name: str) -> Any:
    # On first use, so that `kc select --help` reads the options without waiting for Numba.
    if name == "Selection":
        from kc_cli.solving.selection import Selection

        return Selection
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
