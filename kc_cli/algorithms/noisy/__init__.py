"""Greedy k-center from noisy distances."""
