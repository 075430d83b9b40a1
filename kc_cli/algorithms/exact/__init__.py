"""Greedy k-center (farthest-point traversal) on exact distances."""
