"""A list of inputs, or an array that stacks them -> a problem for each."""

import os
from collections.abc import Iterable, Mapping, Sized
from dataclasses import replace
from typing import Any

import numpy as np

from kc_cli.datasets import Dataset
from kc_cli.datasets.advice import advise
from kc_cli.datasets.instance import with_metric
from kc_cli.datasets.metrics import Coordinatewise
from kc_cli.errors import InputError
from kc_cli.inputs.options import NO_OPTIONS
from kc_cli.inputs.plain import is_plain
from kc_cli.inputs.tables.interchange import without_tensors
from kc_cli.problem.request import FARTHEST_PAIR, Request
from kc_cli.problem.resolve import Problem
from kc_cli.problem.source import Source, read
from kc_cli.quick_init import quick_replace
from kc_cli.settings import parse
from kc_cli.solving.many import Many, resolve_within_size
from kc_cli.solving.selection import Selection

# These may be given for each input, and then have one axis more than this.
_AXES = {"k": 0, "first_center": 0, "keep": 1, "weights": 1}
_NO_LIST = (str, bytes, os.PathLike, Mapping)


def select_from_each(source: Source, keywords: dict[str, Any]) -> list[Selection]:
    inputs = _listed(source.content)
    varying = {key: _entries(key, keywords, len(inputs)) for key in _AXES if _varies(key, keywords)}
    shared = {key: value for key, value in keywords.items() if key not in varying}
    request = parse(Request, shared)
    labels = [
        str(content) if isinstance(content, str | os.PathLike) else f"inputs[{place}]"
        for place, content in enumerate(inputs)
    ]
    may_reuse = not varying and _depends_on_shape_alone(request, source)
    resolved: dict[tuple[int, ...], Problem] = {}  # by the shape of their points

    def resolve_input(place: int) -> Problem:
        content = inputs[place]
        is_reusable = may_reuse and is_plain(content)
        if is_reusable and (like := resolved.get(content.shape)):
            return _for_other_points(like, content)
        entries = {key: values[place] for key, values in varying.items()}
        own = parse(Request, shared | entries) if entries else request
        data = read(own, replace(source, content=content, label=labels[place]))
        if data.measurements:
            raise InputError("holds measurements; for those, call 'select' on each input")
        problem = resolve_within_size(own, data)
        if is_reusable and problem.request is request:  # or else it has a notice to give
            resolved[content.shape] = problem
        return problem

    return Many("input", labels).select(resolve_input, request)


def _depends_on_shape_alone(request: Request, source: Source) -> bool:
    """Whether the request means the same for any points of one shape."""
    is_plain_source = source.options is NO_OPTIONS and source.kind in (None, "points")
    has_lists = request.sites is not None or request.items is not None
    looks_at_points = (
        request.first_center == FARTHEST_PAIR
        or isinstance(request.weights, str)
        or request.roads is not None
        or request.redundancy > 1  # each point must have that many sites in reach
    )
    return is_plain_source and not (has_lists or looks_at_points)


def _for_other_points(problem: Problem, values: np.ndarray) -> Problem:
    """Reuse a resolved problem for other points of the same shape.

    Resolving anew takes longer than a small traversal. The problem's `data` stay the former ones,
    of which only the names and the reading are used.
    """
    request, instance = problem.request, problem.instance
    dataset = quick_replace(problem.data.dataset, values=values)
    assert instance is not None
    advise(dataset, request.metric, request.standardize, request.k or 1)
    is_as_given = instance.values is problem.data.dataset.values
    if is_as_given and issubclass(instance.definition.formula, Coordinatewise):
        return problem._replace(instance=quick_replace(instance, values=values))
    return problem._replace(instance=with_metric(dataset, instance.metric, request.standardize))


def _listed(inputs: Any) -> list[Any]:
    if isinstance(inputs, (*_NO_LIST, Dataset)) or hasattr(inputs, "columns"):
        raise InputError(
            f"'inputs' should be a list of inputs, not one {type(inputs).__name__}; "
            "for a selection in each group of one input, name the groups with 'by'"
        )
    is_stack = hasattr(inputs, "shape") and getattr(inputs, "dtype", None) != np.dtype(object)
    if not is_stack and not isinstance(inputs, Iterable):
        raise InputError(f"'inputs' should be a list or a (batch, n, d) array, not {inputs!r:.60}")
    if is_stack and len(inputs.shape) < 3:
        raise InputError(
            f"'inputs' has the shape {tuple(inputs.shape)}, but a batch is (batch, n, d); "
            "for one input call 'select', or name its groups with 'by'"
        )
    stack = np.asanyarray(without_tensors(inputs, "'inputs'")) if is_stack else inputs
    return list(np.ascontiguousarray(stack) if type(stack) is np.ndarray else stack)


def _varies(key: str, keywords: dict[str, Any]) -> bool:
    """Whether the keyword has an entry for each input."""
    value: Any = keywords.get(key)
    if key == "weights" and getattr(value, "shape", ())[1:] == (1,):
        return False  # a column of weights
    for _ in range(_AXES[key]):
        value = next(iter(value), None) if _is_list(value) else None
    return _is_list(value)


def _is_list(value: Any) -> bool:
    return (
        isinstance(value, Sized)
        and not isinstance(value, _NO_LIST)
        and getattr(value, "ndim", 1) > 0
    )


def _entries(key: str, keywords: dict[str, Any], count: int) -> list[Any]:
    value = keywords[key]
    if len(value) != count:
        raise InputError(f"'{key}' has {len(value):,} entries, but there are {count:,} inputs")
    return value.tolist() if hasattr(value, "tolist") and key != "weights" else list(value)
