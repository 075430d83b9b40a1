"""The problem that was solved, in words, so that a proof is never taken for another's."""

from kc_cli.algorithms.base import Task
from kc_cli.datasets import Dataset
from kc_cli.errors import counted
from kc_cli.inputs.names import NameIndex
from kc_cli.problem.request import Objective


def statement(
    task: Task,
    objective: Objective,
    items: NameIndex,
    sites: NameIndex | None = None,
    distances: str = "",
) -> str:
    """`distances` says how they are measured. Without `sites`, the items are the sites."""
    served = counted(len(items), "item" if task.weights is None else "weighted item")
    if sites is None or sites is items:
        pool, whom = served, "all"
    else:
        pool, whom = counted(len(sites), "site"), served
    pool += f" ({len(task.keep):,} kept)" * bool(task.keep)
    if task.outliers:
        amount = f"{'a weight of ' * (task.weights is not None)}{task.outliers:,.12g}"
        whom += f" but {amount}" if whom == "all" else f", leaving out at most {amount}"
    within = f"within {task.radius:,.10g}" if task.radius is not None else ""
    if objective == "spread":
        question = f"greedy's sequence among {pool}" + f", until all are {within}" * bool(within)
    elif objective == "most":
        question = f"the most that {task.k:,} of {pool} cover {within}"
        question += f", of {served}" * (whom != "all")
    elif within:
        question = f"the fewest of {pool} that, {within}, serve {whom}"
    else:
        question = f"the least radius for {task.k:,} of {pool} to serve {whom}"
    return question + f", by {distances}" * bool(distances)


def kind_of_distances(dataset: Dataset, metric: str | None, standardize: bool) -> str:
    if dataset.kind == "network":
        return f"shortest {'one-way ' * dataset.one_way}paths"
    if dataset.one_way:
        return "the distances in the given direction"
    if dataset.directed is not None:
        return "the mean of both directions"
    return f"the metric {metric}{' on standardized columns' * standardize}" if metric else ""
