"""The exact solver for side constraints: capacities, or several centers within reach of each item.

`solver` has the main loop, over the optimality gaps of `cover/gaps.py` and `incumbent`. `start`
makes a first plan from the solution without the constraint, and `allocation` assigns the items to
given centers. `search` improves the plan by `annealing`. `proof` raises the bound, first by the
Lagrangian `relaxation` and then by an integer `program`, which `highs` solves. All of them work on
the `pairs` within a radius. docs/constraints.md describes the method.
"""
