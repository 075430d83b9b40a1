"""The least mean (p-median). `rounds.py` has the main loop, and docs/mean.md the method.

the first and the best centers   solver, start, incumbent
the distances in memory          pool, refilling
more sites than memory holds     pricing, panel_pricing, coarsening
better centers                   ../median_search
a higher bound                   relaxation, root, branching
"""
