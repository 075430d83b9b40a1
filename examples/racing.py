"""An algorithm of your own: greedy k-center by racing. Its interval is tuned, not proved."""

import numpy as np


def race(oracle, task, rng, width=0.1):
    """In each stage, double the samples of the points that may still be the farthest."""
    centers = [task.first_center]
    totals, counts = np.zeros((2, oracle.n, task.k))  # by point and center, kept between stages
    level = width * np.log(oracle.n**2 / task.delta)
    yield task.first_center
    for p in range(1, task.k):
        alive, batch = np.setdiff1d(np.arange(oracle.n), centers), 16
        while len(alive) > 1 and batch < (oracle.m or np.inf) / 2:
            for i, center in enumerate(centers):
                short = alive[counts[alive, i] < batch]
                totals[short, i] += batch * oracle.sample(short, center, batch)
                counts[short, i] += batch
            means, radii = totals[alive, :p] / counts[alive, :p], np.sqrt(level / counts[alive, :p])
            lower, upper = (means - radii).min(axis=1), (means + radii).min(axis=1)
            alive, batch = alive[upper >= lower.max()], 2 * batch
        winner = alive[0]
        if len(alive) > 1:  # exact distances now cost less than more samples
            distances = [oracle.distance(alive, center) for center in centers]
            winner = alive[np.min(distances, axis=0).argmax()]
        centers.append(winner)
        yield winner
