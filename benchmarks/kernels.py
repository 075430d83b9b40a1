"""The cost of a query in the compiled kernels, against the plain NumPy transcription.

python -m benchmarks.kernels
"""

import time

import numpy as np

from benchmarks.common import images, solve
from kc_cli.datasets.instance import Instance, take, with_metric
from tests import plain

K, ROUNDS = 10, 3


def transcription_cost(instance: Instance) -> float:
    points, rng = instance.values / 255, np.random.default_rng(0)
    n, m = points.shape

    def query(v: int, s: int) -> float:
        j = rng.integers(m)
        return (points[v, j] - points[s, j]) ** 2

    arms = plain.Arms(n, K, query, plain.tuned_interval(n, delta=0.1, c_alpha=0.1))
    start = time.perf_counter()
    _, queries = plain.ds(arms, K, m, lambda v, s: np.mean((points[v] - points[s]) ** 2))
    return (time.perf_counter() - start) / queries


def kernel_cost(name: str, instance: Instance, seed: int) -> float:
    result = solve(name, instance, K, "dimension", seed)
    return result.seconds / result.queries


def main() -> None:
    dataset = images()
    small, large = (with_metric(take(dataset, n, seed=0)) for n in (1000, 10_000))
    baseline = min(transcription_cost(small) for _ in range(ROUNDS))
    print(f"NumPy DS-UCB, n = 1,000: {baseline * 1e9:,.0f} ns a query")
    for name in ("ds_ucb", "ds_ts"):
        rounds = [[kernel_cost(name, i, seed) for i in (small, large)] for seed in range(ROUNDS)]
        at_small, at_large = np.min(rounds, axis=0)
        print(
            f"{name}: {at_small * 1e9:.0f} ns a query, {baseline / at_small:.0f} times faster; "
            f"at n = 10,000, {at_large * 1e9:.0f} ns, {at_large / at_small:.2f} times as much"
        )
    at_small = min(kernel_cost("random", small, seed) for seed in range(ROUNDS))
    print(f"random: {at_small * 1e9:.1f} ns a query")


if __name__ == "__main__":
    main()
