"""The exact solver. `solver.py` has the main loop, and docs/cover.md the method.

what is asked and known     demand, standing, gaps
the distances               nearby, clusters, neighbors
as a set cover              plan, witnesses, stand_ins, shortlist, set_cover
better centers              start, batched_start, search, swaps, slack
a higher bound              proof, branching, question, relaxation, prices
the cores and the clock     schedule
"""
