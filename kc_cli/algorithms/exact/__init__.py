"""Greedy from exact distances."""
