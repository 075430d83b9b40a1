"""From a user's request to a `Selection`: for data at hand, a function, or past measurements."""

from kc_cli.selection.result import Selection

__all__ = ["Selection"]
