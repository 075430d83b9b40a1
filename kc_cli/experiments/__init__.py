"""Experiments: a config is expanded into a plan of runs, which are executed and stored as rows."""
