"""From a cell's dataset section to the items themselves."""

from functools import lru_cache
from typing import cast

from kc_cli.datasets import Dataset, Kind
from kc_cli.datasets.instance import Instance, binarized, take, with_metric
from kc_cli.datasets.named import load_named
from kc_cli.experiments.cell import DatasetConfig, Source
from kc_cli.inputs import read_input


def load_source(source: Source) -> Dataset:
    if source.path is None:
        return load_named(source.name, source.split)
    return read_input(source.path, cast(Kind, source.name), source)


@lru_cache(maxsize=1)  # a shuffled instance is a copy, and can be as large as the dataset
def make_instance(dataset: Dataset, config: DatasetConfig) -> Instance:
    assert config.instance_seed != "affordable", "the plan resolves it"
    items = take(dataset, config.n, config.instance_seed)
    return with_metric(binarized(items) if config.binarize else items, config.metric)
