"""Greedy from noisy distances."""
