"""Greedy k-center from sampled coordinates."""
