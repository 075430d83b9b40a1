"""The least radius for a budget of noisy measurements: a heuristic, and its baselines."""
