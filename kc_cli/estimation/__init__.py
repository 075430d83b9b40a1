"""Distances estimated from noisy, repeated and incomplete measurements."""
