"""From a cell to its items and sites themselves."""

from dataclasses import replace
from functools import lru_cache
from typing import cast

from kc_cli.datasets import Kind
from kc_cli.datasets.instance import Instance, binarized, take
from kc_cli.datasets.named import load_named
from kc_cli.experiments.cell import DatasetConfig, Inputs
from kc_cli.inputs import ReadOptions
from kc_cli.problem.data import ProblemData, gather, read_aloud, read_options_for


def load_inputs(inputs: Inputs) -> ProblemData:
    source, problem, metric = inputs
    stated = ReadOptions.model_construct(
        **{k: getattr(source, k) for k in ReadOptions.model_fields}
    )
    options = read_options_for(problem, stated)
    if source.path is None:
        dataset = load_named(source.name, source.split)
    else:
        dataset = read_aloud(source.path, cast(Kind, source.name), options)
    return gather(dataset, problem, metric, options)


@lru_cache(maxsize=1)  # a shuffled instance is a copy, and can be as large as the dataset
def _taken(data: ProblemData, n: int | None, seed: int | None) -> ProblemData:
    """With the items of one instance, whose positions are then their order in it."""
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
    return data.instance(config.metric)
