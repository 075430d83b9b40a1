"""Centers for a table of estimated distances from the witnesses (rows) to all items."""

import numpy as np

from kc_cli.algorithms.budget.cover_swaps import find_cover
from kc_cli.algorithms.cover.set_cover import without_dominated
from kc_cli.numerics.jit import kernel, vectorized
from kc_cli.numerics.lists import Lists, starts_of

_WORK, _WORK_PER_ENTRY = 200_000, 20  # of one search for a cover, for each unit of effort
_FAILURES = 3  # each of which halves the stride
_LEAST_GAIN = 1e-4  # of the cost, for a swap to count
_EXPONENTS = (-40, 25)  # within float32, also when summed


def tighten(
    table: np.ndarray, centers: np.ndarray, stride: float, effort: int, rng: np.ndarray
) -> np.ndarray:
    """Lower the greatest distance by the exact solver's search, which can cross a ridge."""
    failures, order = 0, np.arange(table.shape[1])
    while failures < _FAILURES:
        level = table[:, centers].min(axis=1).max() - stride
        items = np.append(centers, np.delete(order, centers))
        covers = (table <= level)[:, items]
        sizes, columns = covers.sum(axis=1), None
        if sizes.all():
            members = (np.flatnonzero(covers) % len(items)).astype(np.uint32)
            problem = without_dominated(items, Lists(starts_of(sizes), members), len(centers))
            work = effort * min(_WORK, _WORK_PER_ENTRY * len(members))
            columns = find_cover(problem, len(centers), len(centers), work, rng, lambda: None)
        if columns is None:
            failures, stride = failures + 1, stride / 2
        elif table[:, problem.sites[columns]].min(axis=1).max() < level + stride:
            centers, stride = problem.sites[columns], stride * (1 if failures else 2)
        else:
            break  # the stride is lost in rounding
    return centers


def cost(distances: np.ndarray, level: float, softness: float) -> np.ndarray:
    """Its sum is a soft maximum: many items near the radius are a greater risk than one."""
    return np.exp(((distances - level) / np.float32(softness)).clip(*_EXPONENTS))


def swap_while_better(costs: np.ndarray, centers: np.ndarray) -> tuple[float, np.ndarray]:
    """Swap centers while that lowers the total of each row's least cost. `costs` is (n, rows)."""
    centers, (least, second) = centers.copy(), np.empty((2, costs.shape[1]), np.float32)
    owners, losses = np.empty(costs.shape[1], np.int64), np.empty(len(centers))
    return _swap_while_better(costs, centers, least, second, owners, losses), centers


@vectorized
def _gain(least: np.ndarray, own: np.ndarray) -> np.float32:
    total = np.float32(0)
    for row in range(len(own)):
        total += least[row] - own[row] if own[row] < least[row] else np.float32(0)
    return total


@kernel
def _swap_while_better(
    costs: np.ndarray,
    centers: np.ndarray,
    least: np.ndarray,
    second: np.ndarray,
    owners: np.ndarray,
    losses: np.ndarray,
) -> float:
    item = 0
    while True:
        total = 0.0
        for row in range(len(least)):
            least[row] = second[row] = np.inf
            for slot in range(len(centers)):
                value = costs[centers[slot], row]
                second[row] = min(second[row], max(value, least[row]))
                if value < least[row]:
                    least[row], owners[row] = value, slot
            total += least[row]
        for _ in range(len(costs)):
            item = (item + 1) % len(costs)
            own = costs[item]
            gain = _gain(least, own) - _LEAST_GAIN * total
            if gain > 0:
                for slot in range(len(losses)):
                    losses[slot] = 0
                for row in range(len(own)):
                    losses[owners[row]] += max(min(own[row], second[row]) - least[row], 0)
                cheapest = 0
                for slot in range(len(losses)):
                    cheapest = slot if losses[slot] < losses[cheapest] else cheapest
                if losses[cheapest] < gain:
                    centers[cheapest] = item
                    break
        else:
            return total
