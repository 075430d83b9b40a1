"""Loading a cell's data and building its instance."""

from dataclasses import replace
from functools import lru_cache
from typing import cast

from kc_cli.datasets import Kind
from kc_cli.datasets.instance import Instance, binarized, take
from kc_cli.datasets.named import load_named
from kc_cli.experiments.cell import DatasetConfig, Inputs
from kc_cli.inputs import ReadOptions
from kc_cli.problem.data import ProblemData
from kc_cli.problem.defaults import CONFIG
from kc_cli.problem.source import Source, read


def load_inputs(inputs: Inputs) -> ProblemData:
    origin, request = inputs
    stated = {key: getattr(origin, key) for key in ReadOptions.model_fields}
    source = Source(
        origin.path, options=ReadOptions.model_construct(**stated), is_from_python=False
    )
    if origin.path is None:
        return read(request, replace(source, content=load_named(origin.name, origin.split)))
    return read(request, replace(source, kind=cast(Kind, origin.name)))


@lru_cache(maxsize=1)  # a shuffled instance is a copy, and can be as large as the dataset
def _taken(data: ProblemData, n: int | None, seed: int | None) -> ProblemData:
    """Take the `n` items of one instance. Their positions then count within that instance."""
    if seed is None and n in (None, len(data.items)):
        return data
    items = take(replace(data.dataset, weights=data.weights, positions=None, dropped=0), n, seed)
    return replace(data, dataset=items, weights=items.weights)


def data_in(data: ProblemData, config: DatasetConfig) -> ProblemData:
    assert config.instance_seed != "affordable", "the plan resolves it"
    return _taken(data, config.n, config.instance_seed)


@lru_cache(maxsize=1)
def make_instance(data: ProblemData, config: DatasetConfig) -> Instance:
    data = data_in(data, config)
    if config.binarize:
        data = replace(data, dataset=binarized(data.dataset))
    metric = config.metric or (CONFIG.point_metric if data.has_coordinates else None)
    return data.instance(metric, bool(config.standardize))
