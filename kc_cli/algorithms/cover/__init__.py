"""The exact solver: local search and branch and bound on a series of set cover problems.

`solver` has the main loop. `start` (with `batched_start`) finds the first `incumbent`, which
`demand` scores. `gaps` turns an objective value into a target: can k sites leave at most a given
weight beyond a radius? `witnesses` formulates that as a `set_cover`, with items as rows and sites
as columns. On large inputs `strategy` may choose an `aggregation` or a `shortlist` instead.

`local_search` tries to reach targets by `swaps`, while `proof` tries to show them infeasible by
`branching` on a `decision_problem`, with bounds from the `duals` of its linear `relaxation`.
`schedule` shares the cores between the two. Last, `polishing` lowers the mean distance.
Distances come from `nearby`, `clusters` and `neighbor_cache`. docs/cover.md describes the method.

`small` closes the same gaps on a table of all distances, by `dense` and `bitsets`, with no kernel.
"""
