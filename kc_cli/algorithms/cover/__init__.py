"""The exact solver. `solver.py` has the main loop, and docs/cover.md the method.

what is asked and known     demand, incumbent, gaps
the distances               nearby, clusters, neighbor_cache
as a set cover              strategy, witnesses, aggregation, shortlist, set_cover
better centers              start, batched_start, local_search, swaps, polishing
a higher bound              proof, branching, decision_problem, relaxation, duals
the cores and the clock     schedule
"""
