"""The exact solver of the least mean (p-median): swaps, a Lagrangian bound, and branching.

`solver` finds the first `incumbent`, with the help of `start`, and `rounds` has the main loop. The
swaps are those of `algorithms/median_search`. `relaxation` raises a bound, from the `root` on and
in each node of `branching`.

Distances are held in a bounded `pool`, and `refilling` decides which. If it cannot hold all sites,
`pricing` (with `panel_pricing`) passes over them, after `coarsening` has found good multipliers.
docs/mean.md describes the method.
"""
