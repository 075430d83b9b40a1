"""Wrapping a user's function as an algorithm, with checks of its parameters and its result."""

import inspect
import operator
from collections.abc import Iterable, Mapping
from functools import cache, partial
from itertools import islice
from typing import Any, get_args

import numpy as np
from pydantic import ConfigDict

from kc_cli.algorithms.base import Algorithm, Result, Task
from kc_cli.errors import InputError, suggest
from kc_cli.experiments.rows import CORE_COLUMNS, MORE_OUTCOMES, SOLVER_OUTCOMES
from kc_cli.experiments.user_code import UserCode
from kc_cli.oracles import ORACLES
from kc_cli.oracles.base import Model, Oracle
from kc_cli.oracles.counted import CountedOracle, OutOfBudget
from kc_cli.problem.objectives import OBJECTIVES
from kc_cli.settings import Settings
from kc_cli.text import spreadsheet_safe

_ARGUMENTS = ("oracle", "task", "rng")
_SCALARS = (bool, int, float, str, type(None))
_REQUIRED = inspect.Parameter.empty
# A parameter becomes a key of the config and a column of the rows and reports.
_TAKEN = {
    *CORE_COLUMNS,
    *MORE_OUTCOMES,
    *SOLVER_OUTCOMES,
    *("epsilon", "max_queries", "first_center"),
    *(key for entry in ORACLES.values() for key in entry.params.model_fields),
    *("name", "repetitions", "source", "split", "instance_seed", "binarize", "metric"),
    *("fingerprint", "version", "run_id", "runs", "table"),
}


class AlgorithmError(Exception):
    """A user's algorithm raised, or returned something other than centers."""


class UserParams(Settings):
    model_config = ConfigDict(extra="allow")

    def __hash__(self) -> int:
        return hash(frozenset(self.model_dump().items()))

    def columns(self) -> dict[str, Any]:
        return {
            key.lower(): spreadsheet_safe(value) if isinstance(value, str) else value
            for key, value in self.model_dump().items()
        }


@cache
def defaults_of(code: UserCode) -> dict[str, Any]:
    """Return the defaults of the parameters that a config can set: those after the first three."""
    function = code.load()
    try:
        signature = inspect.signature(function)
        passed = signature.bind_partial(*_ARGUMENTS).arguments
    except (TypeError, ValueError):
        raise InputError(f"{code.name} should take ({', '.join(_ARGUMENTS)}) first") from None
    defaults = {
        name: parameter.default
        for name, parameter in signature.parameters.items()
        if name not in passed
        and parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)
        and (parameter.default is _REQUIRED or type(parameter.default) in _SCALARS)
    }
    columns = [name.lower() for name in defaults]
    for name, column in zip(defaults, columns, strict=True):
        if column in _TAKEN or columns.count(column) > 1:
            raise InputError(
                f"{code.name}: rename its parameter '{name}', since '{column}' is taken in the rows"
            )
    return defaults


def parse_params(code: UserCode, given: Mapping[str, Any]) -> UserParams:
    defaults = defaults_of(code)
    for key, value in given.items():
        if key not in defaults:
            hint = suggest(key, defaults) if defaults else f"{code.name} takes none"
            raise InputError(f"unknown key 'algorithm.{key}'; {hint}")
        wants_number = type(defaults[key]) in (int, float)
        if type(value) not in ((int, float) if wants_number else _SCALARS):
            kind = "a number" if wants_number else "a number, a word, true, false or null"
            raise InputError(f"'algorithm.{key}' should be {kind}, not {value!r:.60}")
    values = defaults | dict(given)
    for key, value in values.items():
        if value is _REQUIRED:
            raise InputError(f"'algorithm.{key}' is missing, and {code.name} has no default for it")
        if type(defaults[key]) is int and isinstance(value, float) and value.is_integer():
            values[key] = int(value)  # YAML's 1e4 is a float
    return UserParams(**values)


def user_algorithm(code: UserCode) -> Algorithm:
    function = code.load()  # here, so that its imports are no part of a run's time
    solve = partial(_solve, code, function)
    return Algorithm(
        solve,
        get_args(Model),
        UserParams,
        proved=lambda params: False,
        objectives=tuple(OBJECTIVES),
    )


def _solve(
    code: UserCode, function: Any, oracle: Oracle, task: Task, params: UserParams, rng: np.ndarray
) -> Result:
    counted, centers, was_stopped = CountedOracle(oracle), list[Any](), False
    try:
        answer = function(counted, task, np.random.default_rng(rng), **params.model_dump())
        if isinstance(answer, Iterable):
            # One by one, so that what a generator has yielded outlasts its budget.
            for center in islice(answer, task.k + 1):
                centers.append(center)
    except OutOfBudget:
        was_stopped = True
    except (Exception, SystemExit) as error:
        raise AlgorithmError(code.describe(error)) from None
    chosen = _checked(code, centers, oracle.n)
    if was_stopped:
        spare = (v for v in (task.first_center, *range(oracle.n)) if v not in chosen)
        chosen = list(dict.fromkeys([*chosen, *islice(spare, task.k + 1)]))[: task.k]
    if len(chosen) != task.k:
        count = "more" if len(chosen) > task.k else len(chosen)
        raise AlgorithmError(f"{code.name} should give k = {task.k} centers, not {count}")
    return Result(chosen, [], finished=not counted.has_refused)


def _checked(code: UserCode, centers: list[Any], n: int) -> list[int]:
    positions: dict[int, None] = {}
    for center in centers:
        if not isinstance(center, int | np.integer) or not 0 <= center < n:
            raise AlgorithmError(f"{code.name} gave {center!r:.40}; the items are 0 to {n - 1}")
        if center in positions:
            raise AlgorithmError(f"{code.name} gave the center {center} twice")
        positions[operator.index(center)] = None
    return list(positions)
