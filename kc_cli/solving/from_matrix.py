"""Solving a log as a matrix: of all its exact values, or of the estimates for a side constraint."""

from dataclasses import replace

import numpy as np

from kc_cli.errors import InputError
from kc_cli.estimation.posterior import Posterior
from kc_cli.problem.resolve import Problem, resolve
from kc_cli.solving.from_data import select_from_data
from kc_cli.solving.selection import Selection

_MAX_ESTIMATES = 25_000_000
_SITES_PER_BLOCK = 256


def select_from_matrix(
    problem: Problem, values: np.ndarray, is_symmetric: bool, is_estimated: bool = False
) -> Selection:
    data, request = problem.data, problem.request.model_copy(update={"noise": None, "bounds": None})
    matrix = replace(
        data.dataset,
        kind="distances",
        values=values,
        one_way=not is_symmetric,
        estimated=is_estimated,
    )
    return select_from_data(resolve(request, replace(data, dataset=matrix, measurements=None)))


def select_from_estimates(problem: Problem, posterior: Posterior, seconds: float) -> Selection:
    """Solve on the estimate of every distance. An item with no measurement is left out."""
    data, request = problem.data, problem.request
    if (size := len(data.items) * len(data.sites)) > _MAX_ESTIMATES:
        raise InputError(
            f"--{request.side_constraint} needs an estimate of all {size:,} pairs, and takes at "
            f"most {_MAX_ESTIMATES:,}; name fewer --sites"
        )
    (origin, unit), sites = posterior.scale, list(range(len(data.sites)))
    values = np.empty((len(data.items), len(sites)))
    for first in range(0, len(sites), _SITES_PER_BLOCK):
        block = sites[first : first + _SITES_PER_BLOCK]
        values[:, block] = (origin + unit * posterior.columns(block).mean.T.astype(float)).clip(0)
    for site in sites:
        values[posterior.are_dead(np.full(len(values), site)), site] = np.inf
    values[~posterior.is_measured] = values[:, ~posterior.is_site_measured] = np.inf
    changes: dict[str, float] = {}
    if len(unmeasured := np.flatnonzero(~posterior.is_measured)):
        weight = len(unmeasured) if data.weights is None else data.weights[unmeasured].sum()
        changes["outliers"] = problem.task.outliers + float(weight)
    if request.time_limit is not None:
        changes["time_limit"] = max(request.time_limit - seconds, 0.0)
    problem = problem._replace(request=request.model_copy(update=changes))
    selection = select_from_matrix(problem, values, is_symmetric=False, is_estimated=True)
    return replace(selection, problem=f"{problem.statement}, by the estimated distances")
