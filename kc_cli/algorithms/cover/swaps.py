"""Local search for columns that cover all the rows of a set cover, or as much weight as they can.

Each of the k slots holds a chosen column. A step picks a row and finds the best swap that covers
it. Scores are updated incrementally, so a step touches only the rows whose coverage changes. To
escape a local optimum, either the weights of uncovered rows grow, as in Zhang et al. (2020), or a
worse swap is made at random, as in simulated annealing.
"""

from typing import Any, NamedTuple

import numpy as np

from kc_cli.algorithms.cover.set_cover import SetCover, row_count
from kc_cli.numerics.jit import inline, kernel
from kc_cli.numerics.lists import members
from kc_cli.numerics.rng import uniform
from kc_cli.numerics.simd import Simd, SimdArray, repeat, simd_intrinsic

# The limit on the sum of the row weights at the start of a call, so that scores fit in an int32.
MAX_TOTAL_WEIGHT = 2**28
_FROZEN = 2**30  # added to the loss of a slot that may not be swapped
_NOTHING = -1
_LANES = 16
_WORK_PER_STEP = 50
_RANDOM_ROW_PROBABILITY = 0.6  # that an annealing step starts from any row, covered or not
# With this noise on the gains, the best swap is a draw from their Boltzmann distribution.
_GUMBEL = -np.log(-np.log((np.arange(1024) + 0.5) / 1024))
_MAX_TABLE_CELLS = 1 << 25
_SLOTS_PER_ROW_READ = 12  # reading this many refunds from the table costs as much as one row

Integer = Any  # callers convert it to one width, or the helper would be compiled for each

ROW = np.dtype(
    [
        ("units", np.int64),  # the item's weight in the objective
        ("weight", np.int32),  # the row weight that guides the search
        ("cover_count", np.int32),
        ("slots", np.uint32),  # XOR of the covering slots: the slot itself if there is only one
        ("place", np.int32),  # its index in the list of uncovered rows
        ("is_entering", np.int32),
    ]
)
_COUNT_NAMES = "uncovered_rows", "uncovered_units", "min_uncovered", "tabu_column", "tabu_slot"
COUNTS = np.dtype([(name, np.int64) for name in _COUNT_NAMES])


class _SwapState(NamedTuple):
    rows: np.ndarray  # of ROW
    columns: np.ndarray  # the column in each slot
    best_columns: np.ndarray
    gains: np.ndarray  # for each column, the weight of its uncovered rows
    losses: np.ndarray  # for each slot, the weight of the rows that only it covers
    refunds: np.ndarray  # [column, slot]: the loss that the column recovers; or one scratch row
    uncovered: np.ndarray
    counts: np.ndarray  # one of COUNTS


class SwapSearch:
    """A swap search for `k` columns. It starts from the first `start_count`, trimmed or padded."""

    def __init__(
        self, cover: SetCover, start_count: int, k: int, units: np.ndarray, rng: np.ndarray
    ) -> None:
        self._cover, self._rng = cover, rng
        self._rows = np.zeros(row_count(cover), ROW)
        self._rows["units"], self._rows["weight"] = units, 1
        self._rebuild(np.arange(max(start_count, min(k, len(cover.sites)))))
        if start_count > k:
            _empty_cheapest_slots(cover, self._state, start_count - k)
            self._rebuild(self._state.columns[self._state.columns != _NOTHING])
        self.best, self.min_uncovered = self.columns, int(self._state.counts[0]["uncovered_units"])

    @property
    def columns(self) -> np.ndarray:
        return self._state.columns.copy()

    @property
    def row_weights(self) -> np.ndarray:
        return self._rows["weight"].copy()

    @property
    def can_improve(self) -> bool:
        return bool(len(self._state.columns) and self._state.counts[0]["uncovered_rows"])

    def set_row_weights(self, row_weights: np.ndarray) -> None:
        self._rows["weight"] = row_weights
        self._rebuild(self.columns)

    def run(self, work: int, temperature: float = 0.0) -> int:
        """Swap until every coverable row is covered or about `work` is done. Return the work done.

        At temperature 0 the row weights grow. Above it they are fixed, and the search anneals.
        """
        state, counts = self._state, self._state.counts[0]
        counts["min_uncovered"] = self.min_uncovered
        work -= _search(self._cover, state, work, float(temperature), self._rng)
        if counts["min_uncovered"] < self.min_uncovered:
            self.best, self.min_uncovered = state.best_columns.copy(), int(counts["min_uncovered"])
        return work

    def _rebuild(self, columns: np.ndarray) -> None:
        cover, width = self._cover, -(-len(columns) // _LANES) * _LANES
        count, entries = len(cover.sites), len(cover.rows_of.members)
        has_table = count * width <= min(_SLOTS_PER_ROW_READ * entries, _MAX_TABLE_CELLS)
        self._state = _SwapState(
            self._rows,
            columns,
            columns.copy(),
            np.zeros(count, np.int32),
            np.where(np.arange(width) < len(columns), 0, _FROZEN).astype(np.int32),
            np.zeros((count if has_table else 1, width), np.int32),
            np.empty(len(self._rows), np.uint32),
            np.zeros(1, COUNTS),
        )
        _compute_scores(cover, self._state)


@inline
def _has_table(state: _SwapState) -> bool:
    return len(state.refunds) == len(state.gains)


@inline
def _add_to_scores(cover: SetCover, state: _SwapState, index: Integer, weight: Integer) -> int:
    """Add `weight` to the gains, losses and refunds that a row counts in. Return the work."""
    row, columns = state.rows[index], members(cover.columns_of, index)
    if row.cover_count == 0:
        for column in columns:
            state.gains[column] += weight
        return len(columns)
    if row.cover_count == 1:
        slot = row.slots
        state.losses[slot] += weight
        if _has_table(state):
            for column in columns:
                state.refunds[column, slot] += weight
            return len(columns)
    return 1


@inline
def _list_as_uncovered(cover: SetCover, state: _SwapState, index: Integer) -> None:
    counts, row = state.counts[0], state.rows[index]
    counts.uncovered_units += row.units
    if len(members(cover.columns_of, index)):  # or no step could cover it
        state.uncovered[counts.uncovered_rows], row.place = index, counts.uncovered_rows
        counts.uncovered_rows += 1


@kernel
def _compute_scores(cover: SetCover, state: _SwapState) -> None:
    for index in range(len(state.rows)):
        state.rows[index].cover_count = state.rows[index].slots = 0
    for slot in range(len(state.columns)):
        for index in members(cover.rows_of, state.columns[slot]):
            state.rows[index].cover_count += 1
            state.rows[index].slots ^= slot
    for index in range(len(state.rows)):
        _add_to_scores(cover, state, np.uint32(index), state.rows[index].weight)
        if state.rows[index].cover_count == 0:
            _list_as_uncovered(cover, state, np.uint32(index))
    state.counts[0].tabu_column = state.counts[0].tabu_slot = _NOTHING


@inline
def _update_row(cover: SetCover, state: _SwapState, index: int, slot: int, by: int) -> int:
    """Record that a slot now covers a row (`by` = 1) or no longer does (-1). Return the work."""
    counts, row = state.counts[0], state.rows[index]
    work = _add_to_scores(cover, state, index, np.int32(-row.weight))
    if row.cover_count == 0:
        counts.uncovered_rows -= 1
        counts.uncovered_units -= row.units
        last = state.uncovered[row.place] = state.uncovered[counts.uncovered_rows]
        state.rows[last].place = row.place
    row.cover_count += by
    row.slots ^= slot
    if row.cover_count == 0:
        _list_as_uncovered(cover, state, index)
    return work + _add_to_scores(cover, state, index, row.weight)


@inline
def _swap(cover: SetCover, state: _SwapState, slot: int, column: int) -> int:
    work = 0
    for index in members(cover.rows_of, column):
        state.rows[index].is_entering = True
    for index in members(cover.rows_of, state.columns[slot]):
        if not state.rows[index].is_entering:
            work += _update_row(cover, state, index, slot, -1)
        state.rows[index].is_entering = False
    for index in members(cover.rows_of, column):
        if state.rows[index].is_entering:
            work += _update_row(cover, state, index, slot, 1)
        state.rows[index].is_entering = False
    state.columns[slot] = column
    return work


@inline
def _cheapest_slot(losses: np.ndarray, rng: np.ndarray) -> int:
    """Return the slot with the least loss, breaking ties at random."""
    least, mask = 2**63 - 1, int(uniform(rng) * 2**31)
    for slot in range(len(losses)):
        least = min(least, losses[slot] * 2**32 | (slot ^ mask))
    return (least & 0xFFFFFFFF) ^ mask


@kernel
def _empty_cheapest_slots(cover: SetCover, state: _SwapState, count: int) -> None:
    for _ in range(count):
        slot = 0
        for other in range(len(state.losses)):
            slot = other if state.losses[other] < state.losses[slot] else slot
        for index in members(cover.rows_of, state.columns[slot]):
            _update_row(cover, state, index, slot, -1)
        state.columns[slot], state.losses[slot] = _NOTHING, _FROZEN


@simd_intrinsic(np.int64)
def _min_net_loss(losses: SimdArray, refunds: SimdArray, column: Simd) -> Simd:
    def lower(step: Simd, least: list[Simd]) -> list[Simd]:
        start = step * _LANES
        return [least[0].min(losses.load(start, _LANES) - refunds[column].load(start, _LANES))]

    (least,) = repeat(losses.shape[0] // _LANES, [losses.load(0, _LANES)], lower)
    return least.reduce(Simd.min)


@inline
def _scan_slots(
    cover: SetCover, state: _SwapState, column: Integer, cheapest: int
) -> tuple[int, int]:
    """Return a column's best slot and its net loss, computed without the table of refunds."""
    rows, refunds = members(cover.rows_of, column), state.refunds[0]
    chosen, least = cheapest, state.losses[cheapest]
    for index in rows:
        row = state.rows[index]
        if row.cover_count == 1:
            refunds[row.slots] += row.weight
            if state.losses[row.slots] - refunds[row.slots] < least:
                chosen, least = row.slots, state.losses[row.slots] - refunds[row.slots]
    for index in rows:
        if state.rows[index].cover_count == 1:
            refunds[state.rows[index].slots] = 0
    return chosen, least


@inline
def _best_swap(
    cover: SetCover, state: _SwapState, index: int, temperature: float, rng: np.ndarray
) -> tuple[int, int, int, int]:
    """Find the best swap that covers a row. Return its slot, column and gain, and the work."""
    best, best_gain, ties, work = _NOTHING, -_FROZEN // 2, 0, len(state.losses) // _LANES
    cheapest = _cheapest_slot(state.losses, rng)
    for column in members(cover.columns_of, index):
        noise = int(temperature * _GUMBEL[int(uniform(rng) * len(_GUMBEL))]) if temperature else 0
        if column == state.counts[0].tabu_column or state.gains[column] + noise < best_gain:
            continue
        if _has_table(state):
            loss = _min_net_loss(state.losses, state.refunds, np.int64(column))
            work += 2 + len(state.losses) // _LANES
        else:
            loss = _scan_slots(cover, state, np.int64(column), cheapest)[1]
            work += 2 * len(members(cover.rows_of, column))
        gain = state.gains[column] + noise - loss
        if gain >= best_gain:
            ties = ties + 1 if gain == best_gain else 1
            if ties == 1 or ties * uniform(rng) < 1:
                best, best_gain = column, gain
    if best == _NOTHING:
        return _NOTHING, _NOTHING, 0, work
    if not _has_table(state):
        return _scan_slots(cover, state, best, cheapest)[0], best, best_gain, work
    for slot in range(len(state.columns)):
        if state.losses[slot] - state.refunds[best, slot] < (
            state.losses[cheapest] - state.refunds[best, cheapest]
        ):
            cheapest = slot
    return cheapest, best, best_gain, work


@inline
def _set_tabu(state: _SwapState, slot: int, column: int) -> None:
    """Forbid undoing a swap for one step: the slot is frozen, and its old column stays out."""
    counts = state.counts[0]
    if counts.tabu_slot != _NOTHING:
        state.losses[counts.tabu_slot] -= _FROZEN
    if slot != _NOTHING:
        state.losses[slot] += _FROZEN
    counts.tabu_slot, counts.tabu_column = slot, column


@kernel
def _search(
    cover: SetCover, state: _SwapState, work: int, temperature: float, rng: np.ndarray
) -> int:
    """Make swaps until `work` is spent or no coverable row is uncovered. Return the work left."""
    counts = state.counts[0]
    while work > 0 and counts.uncovered_rows:
        index = state.uncovered[int(uniform(rng) * counts.uncovered_rows)]
        if temperature and uniform(rng) < _RANDOM_ROW_PROBABILITY:
            index = np.uint32(uniform(rng) * len(state.rows))
        slot, column, gain, spent = _best_swap(cover, state, index, temperature, rng)
        work -= spent + _WORK_PER_STEP
        if column == _NOTHING:
            _set_tabu(state, _NOTHING, _NOTHING)
        elif not temperature:
            _set_tabu(state, slot, state.columns[slot])
            work -= _swap(cover, state, slot, column)
        elif gain >= 0 and column != state.columns[slot]:
            work -= _swap(cover, state, slot, column)
        if counts.uncovered_units < counts.min_uncovered:
            counts.min_uncovered = counts.uncovered_units
            for slot in range(len(state.columns)):
                state.best_columns[slot] = state.columns[slot]
        if not temperature and gain <= 0 and counts.uncovered_rows:
            index = state.uncovered[int(uniform(rng) * counts.uncovered_rows)]
            state.rows[index].weight += 1
            work -= _add_to_scores(cover, state, index, np.int32(1))
    return work
