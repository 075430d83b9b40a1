"""The least radius: with a proof from exact distances, or within a budget of noisy ones."""
