"""From a cell to its items and sites themselves."""

from dataclasses import replace
from functools import lru_cache
from typing import cast

from kc_cli.datasets import Kind
from kc_cli.datasets.instance import Instance, binarized, take
from kc_cli.datasets.named import load_named
from kc_cli.experiments.cell import DatasetConfig, Inputs
from kc_cli.inputs import ReadOptions
from kc_cli.selection.sides import Sides, gather, read_aloud, read_options_for


def load_inputs(inputs: Inputs) -> Sides:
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
def _taken(sides: Sides, n: int | None, seed: int | None) -> Sides:
    """With the items of one instance, whose positions are then their order in it."""
    if seed is None and n in (None, len(sides.items)):
        return sides
    items = take(replace(sides.dataset, weights=sides.weights, positions=None, dropped=0), n, seed)
    return replace(sides, dataset=items, weights=items.weights)


def sides_in(sides: Sides, config: DatasetConfig) -> Sides:
    assert config.instance_seed != "affordable", "the plan resolves it"
    return _taken(sides, config.n, config.instance_seed)


@lru_cache(maxsize=1)
def make_instance(sides: Sides, config: DatasetConfig) -> Instance:
    sides = sides_in(sides, config)
    if config.binarize:
        sides = replace(sides, dataset=binarized(sides.dataset))
    return sides.instance(config.metric)
