"""Items and the distances between them."""

from kc_cli.datasets.dataset import Dataset, Kind

__all__ = ["Dataset", "Kind"]
