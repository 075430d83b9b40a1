"""An algorithm of your own: greedy k-center by successive halving. It has no guarantee.

kc sweep --param algorithm --values ds_ucb,examples/halving.py:halving
"""

import numpy as np


def halving(oracle, task, rng, samples=16):
    """In each stage, sample all points alike, drop the nearer half, and double the samples."""
    centers = [task.first_center]
    totals, counts = np.zeros((2, oracle.n, task.k))  # by point and center, kept between stages
    yield task.first_center
    for p in range(1, task.k):
        alive = np.setdiff1d(np.arange(oracle.n), centers)
        batch = samples
        while len(alive) > 1:
            for i, center in enumerate(centers):
                short = alive[counts[alive, i] < batch]
                totals[short, i] += batch * oracle.sample(short, center, batch)
                counts[short, i] += batch
            to_nearest = (totals[alive, :p] / counts[alive, :p]).min(axis=1)
            farthest_first = alive[np.argsort(-to_nearest, kind="stable")]
            alive = farthest_first[: (len(alive) + 1) // 2]
            batch *= 2
        centers.append(alive[0])
        yield alive[0]
