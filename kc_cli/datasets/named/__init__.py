"""Datasets that a config can ask for by name. A new one is a file and a line in `NAMED`."""

from kc_cli.datasets.dataset import Dataset
from kc_cli.datasets.named import (
    latencies,
    synthetic_images,
    synthetic_triplets,
    tiny_imagenet,
    zappos,
)
from kc_cli.datasets.named.entry import Entry
from kc_cli.datasets.named.locations import DatasetMissing
from kc_cli.errors import InputError, suggest

__all__ = ["NAMED", "DatasetMissing", "load_named", "lookup"]

NAMED: dict[str, Entry] = {
    "tiny_imagenet": tiny_imagenet.ENTRY,
    "zappos": zappos.ENTRY,
    "seattle": latencies.SEATTLE,
    "planetlab": latencies.PLANETLAB,
    "synthetic_images": synthetic_images.ENTRY,
    "synthetic_triplets": synthetic_triplets.ENTRY,
}


def lookup(name: str) -> Entry:
    if name not in NAMED:
        raise InputError(f"unknown dataset '{name}'; {suggest(name, NAMED)}")
    return NAMED[name]


def load_named(name: str, split: str | None = None) -> Dataset:
    """Load a dataset without using the network. Raises `DatasetMissing` if it is absent."""
    entry = lookup(name)
    if split is None:
        return entry.load()
    if split not in entry.splits:
        hint = suggest(split, entry.splits) if entry.splits else "it has no splits"
        raise InputError(f"{name} has no split '{split}'; {hint}")
    return entry.load(split)
