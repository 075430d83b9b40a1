"""Random draws for the generated datasets, the same bit for bit on every machine.

NumPy promises that the streams of `RandomState` never change, but its normal draws call the
system's logarithm, whose last digit varies. So does that of `np.exp`, of a matrix product and of a
sum of floats. A generated dataset may use only sums of integers, and the operations that IEEE 754
rounds exactly: one addition, subtraction, product, quotient or square root at a time.
"""

import numpy as np

_UNIFORM_STEPS = 2**24
_HALVINGS = 20


def normal(rng: np.random.RandomState, *shape: int) -> np.ndarray:
    """Nearly standard normal draws: the sum of twelve uniform ones has mean 6 and variance 1."""
    steps = rng.randint(_UNIFORM_STEPS, size=(12, *shape), dtype=np.int64)
    return steps.sum(axis=0) / _UNIFORM_STEPS - 6


def exp(x: np.ndarray) -> np.ndarray:
    """The exponential as (1 + x / n) ** n, by repeated squaring. It is within 0.02% to |x| = 20."""
    power = 1 + x / 2**_HALVINGS
    for _ in range(_HALVINGS):
        power *= power
    return power
