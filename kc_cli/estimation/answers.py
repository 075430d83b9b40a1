"""Summary statistics of the measurements (answers) of each measured pair."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kc_cli.numerics.jit import kernel

_MIN_FAILURES = 3
_SIGNIFICANCE = 1e-3


@dataclass(frozen=True, eq=False)
class Answers:
    """Parallel arrays with an entry per measured pair of nodes, sorted, with `first` < `second`."""

    n: int
    first: np.ndarray  # int32
    second: np.ndarray
    counts: np.ndarray
    means: np.ndarray
    squares: np.ndarray  # the sum of squared deviations from the mean
    distinct: np.ndarray  # up to three distinct answers, enough to recognize binary data

    @classmethod
    def none(cls, n: int) -> "Answers":
        return cls(n, *np.zeros((2, 0), np.int32), *np.zeros((4, 0)))

    @classmethod
    def of(cls, n: int, first: np.ndarray, second: np.ndarray, values: np.ndarray) -> "Answers":
        return cls.none(n).plus(first, second, values)

    def plus(self, first: np.ndarray, second: np.ndarray, values: np.ndarray) -> "Answers":
        """Return a copy with these answers added. NaNs are skipped, and order has no effect."""
        order = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
        values = values[order]
        ends = [np.append(*both).astype(np.int64) for both in
                ((self.first, first[order]), (self.second, second[order]))]  # fmt: skip
        keys, pair = np.unique(np.minimum(*ends) * self.n + np.maximum(*ends), return_inverse=True)
        weights, parts = np.append(self.counts, np.ones(len(values))), np.append(self.means, values)
        counts = np.bincount(pair, weights)
        means = np.bincount(pair, weights * parts) / counts
        squares = weights * (parts - means[pair]) ** 2
        squares[: len(self.squares)] += self.squares
        lower, higher = np.array(np.divmod(keys, self.n), np.int32)
        distinct = np.union1d(self.distinct, values)[:3]
        return Answers(self.n, lower, higher, counts, means, np.bincount(pair, squares), distinct)

    def __len__(self) -> int:
        return len(self.counts)

    def sum_by_node(self, of_first: np.ndarray, of_second: np.ndarray | None = None) -> np.ndarray:
        """Sum a per-pair value at each node. A pair's two ends may get different values."""
        sums = np.zeros(self.n)
        _add_at(sums, self.first, of_first)
        _add_at(sums, self.second, of_first if of_second is None else of_second)
        return sums

    @cached_property
    def is_measured(self) -> np.ndarray:
        return self.sum_by_node(self.counts) > 0

    def entries_of(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Return the index of each pair's entry, or -1 for a pair that has no answer."""
        keys = np.append(self.first.astype(np.int64) * self.n + self.second, self.n**2)
        wanted = np.minimum(first, second) * self.n + np.maximum(first, second)
        entries = keys.searchsorted(wanted)
        return np.where(keys[entries] == wanted, entries, -1)

    def pairs_of(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """List the nodes' measured pairs, as (index in `nodes`, other node, entry) arrays."""
        starts, others, entries = self._index
        sizes = starts[nodes + 1] - starts[nodes]
        which = np.repeat(np.arange(len(nodes)), sizes)
        own = np.arange(len(which)) + (starts[nodes + 1] - sizes.cumsum())[which]
        return which, others[own], entries[own]

    @cached_property
    def _index(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        ends = np.append(self.first, self.second)
        order = np.argsort(ends, kind="stable")
        starts = np.searchsorted(ends[order], np.arange(self.n + 1))
        return starts, np.append(self.second, self.first)[order], order % max(len(self), 1)


def dead_pairs(answers: Answers, failures: Answers) -> Answers:
    """Return the dead pairs: those that never answered and failed too often for it to be chance."""
    is_silent = answers.entries_of(failures.first, failures.second) < 0
    random_failures = failures.counts[~is_silent].sum() + 1
    chance = random_failures / (random_failures + answers.counts.sum())
    is_significant = chance**failures.counts < _SIGNIFICANCE
    is_dead = is_silent & (failures.counts >= _MIN_FAILURES) & is_significant
    ends = failures.first[is_dead], failures.second[is_dead]
    return Answers.of(answers.n, *ends, np.zeros(len(ends[0])))


@kernel
def _add_at(sums: np.ndarray, nodes: np.ndarray, values: np.ndarray) -> None:
    for place in range(len(nodes)):
        sums[nodes[place]] += values[place]
