"""Exact greedy on many small point clouds, with one call of compiled code for each core.

Setting up a small traversal in Python takes as long as running it, and uses only one core. So the
clouds are concatenated, and each core reuses one set of buffers for all of its clouds.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from kc_cli.algorithms.exact import tree
from kc_cli.algorithms.exact.boxes import Boxes, extend_traversal, new_queue
from kc_cli.algorithms.exact.flat import Flat, FlatBuffers, fill_buffers, new_buffers, traverse_flat
from kc_cli.algorithms.exact.methods import compiled_method_for
from kc_cli.algorithms.exact.morton import SortBuffers, new_sort_buffers, order_range
from kc_cli.algorithms.exact.state import EVALUATED, TAKEN, TraversalState
from kc_cli.algorithms.exact.traversal import Traversal, TraversalJob, traverse
from kc_cli.numerics.compiler_hints import int64
from kc_cli.numerics.distances import Rows
from kc_cli.numerics.interpreted import is_small
from kc_cli.numerics.jit import inline, kernel
from kc_cli.numerics.threads import parallel_for, thread_count
from kc_cli.progress import progress

_VALUES_PER_STEP = 1 << 18  # per core between checks for Ctrl-C; also the largest tree's size
_PAIRS_PER_THREAD = 300_000  # for fewer, waking a thread costs more than it saves
_NO_PAUSE = 1 << 62


class _BatchState(NamedTuple):
    """The states of many traversals. Cloud c's points start at row edges[c]."""

    edges: Any
    offsets: Any  # cloud c's centers and radii start at offsets[c], and have k + 1 entries
    centers: Any  # positions within the cloud
    radii: Any
    counts: Any
    given: Any
    targets: Any


@inline
def _state_of(batch: _BatchState, c: int) -> TraversalState:
    low, high = batch.offsets[c], batch.offsets[c + 1]
    centers, radii = batch.centers[low:high], batch.radii[low : high - 1]
    return TraversalState(centers, radii, batch.counts[c], batch.given[c], batch.targets[c])


@kernel
def _traverse_flat(
    rows: Rows, batch: _BatchState, start: int, stop: int, buffers: FlatBuffers
) -> None:
    for c in range(start, stop):
        first, n = batch.edges[c], batch.edges[c + 1] - batch.edges[c]
        fill_buffers(rows.values, first, n, buffers)
        traverse_flat(rows, first, n, buffers, _state_of(batch, c))


@kernel
def _traverse_trees(
    rows: Rows,
    batch: _BatchState,
    start: int,
    stop: int,
    keys: np.ndarray,
    buffers: SortBuffers,
    leaves: tree.Leaves,
    all_nodes: tree.InnerNodes,
    queue: np.ndarray,
) -> None:
    for c in range(start, stop):
        first, n, state = batch.edges[c], batch.edges[c + 1] - batch.edges[c], _state_of(batch, c)
        leaf_count, top = tree.leaves_and_nodes(n)
        lows, highs, items, distances = all_nodes
        nodes = tree.InnerNodes(lows[:top], highs[:top], items[:top], distances[:top])
        order_range(rows.values, first, keys[:n], keys[n:], buffers)
        tree.fill_leaves(rows.values, keys[:n], leaves, nodes, int64(0), leaf_count)
        tree.fill_nodes(nodes, leaf_count)
        for i in range(state.given):
            state.centers[i] += first
        extend_traversal(rows, leaves, nodes, queue, state, int64(_NO_PAUSE))
        for i in range(state.counts[TAKEN]):
            state.centers[i] -= first


def traverse_small_clouds(jobs: Mapping[int, TraversalJob]) -> dict[int, Traversal]:
    """Run the jobs that are small clouds and skip the rest. The caller must check for overflow."""
    if _need_no_compiler(jobs.values()):
        return {}
    groups: dict[tuple[Any, ...], list[int]] = defaultdict(list)
    for key, (instance, k, _, _) in jobs.items():
        (n, m), method = instance.values.shape, compiled_method_for(instance, k)
        if method is Boxes and is_small(n, m, k):
            method = Flat  # which counts the distances as a call for this cloud alone does
        if method is Flat or (method is Boxes and n * m <= _VALUES_PER_STEP):
            groups[method, instance.metric, instance.factor, instance.values.dtype, m].append(key)
    found: dict[int, Traversal] = {}
    with progress("Selecting", len(jobs), "selections") as show:
        for (method, *_), keys in groups.items():
            for step in _steps(jobs, keys):
                traversals = _traverse_group([jobs[key] for key in step], method is Flat)
                found.update(zip(step, traversals, strict=True))
                show(len(found))
    return found


def _need_no_compiler(jobs: Collection[TraversalJob]) -> bool:
    """Return whether the jobs would be small even as one."""
    items = sum(len(job.instance.values) for job in jobs)
    return all(is_small(items, job.instance.terms, job.k) for job in jobs)


def _steps(jobs: Mapping[int, TraversalJob], keys: list[int]) -> Iterator[list[int]]:
    first, values, most = 0, 0, _VALUES_PER_STEP * thread_count()
    for last, key in enumerate(keys, 1):
        values += jobs[key].instance.values.size
        if values >= most or last == len(keys):
            yield keys[first:last]
            first, values = last, 0


def _traverse_group(jobs: list[TraversalJob], is_flat: bool) -> Iterator[Traversal]:
    clouds, like = [job.instance.values for job in jobs], jobs[0].instance.rows
    rows, sizes = like.of(np.concatenate(clouds), None, like.scale), list(map(len, clouds))
    edges, offsets = [0, *accumulate(sizes)], [0, *accumulate(job.k + 1 for job in jobs)]
    batch = _BatchState(
        np.array(edges),
        np.array(offsets),
        np.empty(offsets[-1], np.int64),
        np.empty(offsets[-1]),
        np.zeros((len(jobs), 2), np.int64),
        np.array([len(job.start) for job in jobs]),
        np.array([job.radius or 0 for job in jobs], float),
    )
    given = [
        low + i for job, low in zip(jobs, offsets, strict=False) for i in range(len(job.start))
    ]
    batch.centers[given] = [center for job in jobs for center in job.start]
    n, m = max(sizes), rows.values.shape[1]
    work = [0, *accumulate(size * job.k for size, job in zip(sizes, jobs, strict=True))]

    def traverse_chunk(start: int, stop: int) -> None:
        first, last = bisect_left(work, start), bisect_left(work, stop)
        if is_flat:
            _traverse_flat(rows, batch, first, last, new_buffers(n, m, rows.values.dtype))
        else:
            keys, buffers = np.empty(2 * n, np.int64), new_sort_buffers(n, m)
            leaves, nodes = tree.new_tree(n, m, rows.values.dtype)
            queue = new_queue(leaves, nodes)
            _traverse_trees(rows, batch, first, last, keys, buffers, leaves, nodes, queue)

    parallel_for(traverse_chunk, work[-1], max(_PAIRS_PER_THREAD, work[-1] // len(jobs)))
    for job, low, edge, counts in zip(jobs, offsets, edges, batch.counts.tolist(), strict=False):
        taken, assign = slice(low, low + counts[TAKEN]), partial(_assign, job, rows.values, edge)
        yield Traversal(job, batch.centers[taken], batch.radii[taken], counts[EVALUATED], assign)


def _assign(
    job: TraversalJob, clouds: np.ndarray, edge: int, centers: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Assign by a second traversal of our copy, as the caller may have overwritten its array."""
    instance = replace(job.instance, values=clouds[edge : edge + len(job.instance)])
    return traverse(instance, len(centers), centers.tolist()).coverage()[:2]
