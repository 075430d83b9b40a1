"""Greedy from sampled coordinates."""
