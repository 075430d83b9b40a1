"""A resolved problem -> a `Selection`: from data, a function or a log; one or many."""

from kc_cli.solving.selection import Selection

__all__ = ["Selection"]
