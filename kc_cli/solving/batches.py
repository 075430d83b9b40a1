"""A list of inputs, or an array that stacks them -> a problem for each."""

import os
from collections.abc import Iterable, Mapping, Sized
from typing import Any

import numpy as np

from kc_cli.datasets import Dataset, Kind
from kc_cli.errors import InputError
from kc_cli.inputs import ReadOptions, load
from kc_cli.inputs.options import NO_OPTIONS
from kc_cli.inputs.plain import is_plain, plain_points
from kc_cli.inputs.tables.interchange import without_tensors
from kc_cli.problem.data import check_sites_are, gather, read_options_for
from kc_cli.problem.request import FARTHEST_PAIR, Request
from kc_cli.settings import parse
from kc_cli.solving.from_data import Problem, pose_like
from kc_cli.solving.many import Many, pose_within_size
from kc_cli.solving.selection import Selection

# These may be given for each input, and then have one axis more than this.
_AXES = {"k": 0, "first_center": 0, "keep": 1, "weights": 1}
_NO_LIST = (str, bytes, os.PathLike, Mapping)


def select_from_each(
    inputs: Any, keywords: dict[str, Any], kind: Kind | None, options: ReadOptions
) -> list[Selection]:
    listed = _listed(inputs)
    varying = {key: _entries(key, keywords, len(listed)) for key in _AXES if _varies(key, keywords)}
    shared = {key: value for key, value in keywords.items() if key not in varying}
    request = parse(Request, shared)
    labels = [
        str(data) if isinstance(data, str | os.PathLike) else f"inputs[{place}]"
        for place, data in enumerate(listed)
    ]
    models: dict[tuple[int, ...], Problem] = {}  # by the shape of their points
    is_plain_request = options is NO_OPTIONS and kind in (None, "points") and not varying
    goes_by_shape = is_plain_request and request.sites is None and request.items is None
    goes_by_shape &= request.first_center != FARTHEST_PAIR and not isinstance(request.weights, str)
    sites_read: dict[tuple[Kind, ReadOptions], Dataset] = {}

    def read_sites(stated: Any, kind: Kind, options: ReadOptions) -> Dataset:
        if (kind, options) not in sites_read:
            sites_read[kind, options] = load(stated, kind, options, "'sites'")
        return sites_read[kind, options]

    def pose_input(place: int) -> Problem:
        data = listed[place]
        is_alike = goes_by_shape and is_plain(data)
        if is_alike and (model := models.get(data.shape)):
            return pose_like(model, data)
        entries = {key: values[place] for key, values in varying.items()}
        own = parse(Request, shared | entries) if entries else request
        reading = read_options_for(own, options)
        dataset = plain_points(data) if is_alike else load(data, kind, reading, labels[place])
        if dataset.kind == "measurements":
            raise InputError("holds measurements; for those, call 'select' on each input")
        check_sites_are(dataset, options)
        problem = pose_within_size(gather(dataset, own, own.metric, reading, read_sites), own)
        if is_alike and problem.request is request:  # or else it has a notice to give
            models[data.shape] = problem
        return problem

    return Many("input", labels).select(pose_input, request)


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
