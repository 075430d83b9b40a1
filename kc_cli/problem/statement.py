"""A problem in words."""

from kc_cli.algorithms.base import Task
from kc_cli.errors import counted
from kc_cli.problem.data import ProblemData
from kc_cli.problem.objectives import Objective, Phrases
from kc_cli.problem.request import Request


def statement(
    request: Request, objective: Objective, task: Task, data: ProblemData, metric: str | None = None
) -> str:
    items = counted(len(data.items), "item" if task.weights is None else "weighted item")
    pool, served = counted(len(data.sites), "site"), items
    if data.sites is data.items:
        pool, served = items, "all"
    if task.keep:
        pool += f" ({len(task.keep):,} kept)"
    if task.outliers:
        amount = f"{task.outliers:,.12g}"
        amount = amount if task.weights is None else f"a weight of {amount}"
        served += f" but {amount}" if served == "all" else f", leaving out at most {amount}"
    within = "" if task.radius is None else f"within {task.radius:,.10g}"
    question = objective.question(Phrases(f"{task.k:,}", pool, served, within))
    if request.only_scores:
        question = f"how well the {counted(task.k, 'kept center')} would serve {items}"
    if task.redundancy > 1:
        question += f", each item by {task.redundancy} centers"
    if task.capacities is not None:
        is_common = isinstance(data.capacities, float)
        limit = f"a capacity of {data.capacities:,.12g}" if is_common else "its site's capacity"
        question += f", each center with {limit}"
    distances = "" if data.measurements else _distances(data, metric, request.standardize)
    return f"{question}, by {distances}" if distances else question


def _distances(data: ProblemData, metric: str | None, standardize: bool) -> str:
    dataset = data.dataset
    if roads := data.roads:
        way = f"one-way roads {roads.travel} the center" if roads.travel else "two-way roads"
        return f"{roads.unit} along {way}"
    if dataset.kind == "network":
        return "shortest one-way paths" if dataset.one_way else "shortest paths"
    if dataset.one_way:
        return "the distances in the given direction"
    if dataset.directed is not None:
        return "the mean of both directions"
    if metric and standardize:
        return f"the metric {metric} on standardized columns"
    return f"the metric {metric}" if metric else ""
