"""Points of the kinds that break shortcuts."""

import numpy as np

KINDS = ("normal", "grid", "tenths", "duplicates", "offset", "tiny", "huge", "outlier", "clusters")


def cloud(kind, n, m, dtype, rng):
    dtype = np.dtype(dtype)
    normal, grid = rng.normal(size=(n, m)), rng.integers(0, 5, (n, m))
    if dtype == np.uint8:
        spread = rng.integers(0, 256, (n, m))
        kinds = {"grid": grid, "duplicates": spread[grid[:, 0] % n], "huge": grid % 2 * 255}
        return kinds.get(kind, spread).astype(dtype)
    single = dtype == np.float32
    points = {
        "normal": normal,
        "grid": grid,
        "tenths": grid / 10,
        "duplicates": normal[rng.integers(min(n, 20), size=n)],
        "offset": normal + (1e6 if single else 1e14),
        "tiny": normal * (1e-24 if single else 1e-160),  # their squares are subnormal, or vanish
        "huge": normal * (1e30 if single else 1e150),
        "outlier": normal + 1e12 * (np.arange(n) == 0)[:, None],
        "clusters": normal * 1e-6 + grid[rng.integers(min(n, 7), size=n)],
    }
    return points[kind].astype(dtype)
