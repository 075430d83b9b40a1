"""Local search for a set cover of a given size.

Each step takes an uncovered row and makes the best swap that covers it. Rows that stay uncovered
gain weight, which lifts the search out of a local minimum, and a swap cannot be undone at once.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.cover.set_cover import SetCover
from kc_cli.numerics.jit import inline, kernel
from kc_cli.numerics.lists import members
from kc_cli.numerics.rng import uniform

_WORK_PER_CALL = 20_000_000  # entries read between two looks at the clock
_NOTHING, _UNAFFORDABLE = -1, 2**62

ROW = np.dtype([("weight", np.int64), ("covers", np.int32), ("slots", np.int32)])
SLOT = np.dtype([(field, np.int64) for field in ("column", "loss", "refund", "frozen_until")])


class _State(NamedTuple):
    rows: np.ndarray  # of ROW; `slots` is the XOR of those that cover it, so the one if only one
    slots: np.ndarray  # of SLOT; `loss` is the weight that only this center covers
    banned_until: np.ndarray  # for each column
    uncovered: np.ndarray  # scratch


def find_cover(
    problem: SetCover,
    centers: int,
    size: int,
    work: int,
    rng: np.ndarray,
    check: Callable[[], None],
) -> np.ndarray | None:
    """`size` columns that cover every row, or None if `work` does not find any.

    It starts from the most useful of the first `centers` columns. `check` may raise to stop it.
    """
    rows, slots = np.zeros(len(problem.columns_of.starts) - 1, ROW), np.zeros(centers, SLOT)
    rows["weight"], slots["column"] = 1, np.arange(centers)
    state = _State(rows, slots, np.zeros(len(problem.sites), np.int64), np.empty(len(rows), int))
    _start(problem, state, size)
    state, step = state._replace(slots=slots[:size]), 1
    for spent in range(0, work, _WORK_PER_CALL):
        step = _search(problem, state, step, min(_WORK_PER_CALL, work - spent), rng)
        if rows["covers"].all():
            return state.slots["column"]
        check()
    return None


@kernel
def _change(problem: SetCover, state: _State, slot: int, is_in: bool) -> None:
    """Count the slot's column in or out."""
    for index in members(problem.rows_of, state.slots[slot].column):
        row = state.rows[index]
        if row.covers == 1:
            state.slots[row.slots].loss -= row.weight
        row.covers += 1 if is_in else -1
        row.slots ^= slot
        if row.covers == 1:
            state.slots[row.slots].loss += row.weight


@inline
def _cheapest_slot(slots: np.ndarray, step: int, rng: np.ndarray) -> int:
    cheapest, least, first = _NOTHING, _UNAFFORDABLE, int(uniform(rng) * len(slots))
    for offset in range(len(slots)):
        slot = first + offset - len(slots) * (first + offset >= len(slots))
        if slots[slot].frozen_until <= step and slots[slot].loss < least:
            cheapest, least = slot, slots[slot].loss
    return cheapest


@kernel
def _start(problem: SetCover, state: _State, size: int) -> None:
    """Count all the centers in, then drop the least useful until the first `size` are left."""
    slots = state.slots
    for slot in range(len(slots)):
        _change(problem, state, slot, True)
    for last in range(len(slots) - 1, size - 1, -1):
        cheapest = last
        for slot in range(last):
            if slots[slot].loss < slots[cheapest].loss:
                cheapest = slot
        _change(problem, state, last, False)
        if cheapest != last:
            _change(problem, state, cheapest, False)
            slots[cheapest].column = slots[last].column
            _change(problem, state, cheapest, True)


@inline
def _best_swap_for(state: _State, rows: np.ndarray, cheapest: int, step: int) -> tuple[int, int]:
    """The slot to give to a column with these rows, and the weight that the swap would gain."""
    slots, gain, chosen, least = state.slots, 0, cheapest, state.slots[cheapest].loss
    for index in rows:
        row = state.rows[index]
        if row.covers == 0:
            gain += row.weight
        elif row.covers == 1:
            slot = slots[row.slots]
            slot.refund += row.weight
            if slot.loss - slot.refund < least and slot.frozen_until <= step:
                chosen, least = row.slots, slot.loss - slot.refund
    if len(slots) < len(rows):
        for place in range(len(slots)):
            slots[place].refund = 0
    else:
        for index in rows:
            if state.rows[index].covers == 1:
                slots[state.rows[index].slots].refund = 0
    return chosen, gain - least


@kernel
def _search(problem: SetCover, state: _State, step: int, work: int, rng: np.ndarray) -> int:
    """Swap until all rows are covered or the work is done; return the number of the next step."""
    while work > 0:
        count = 0
        for index in range(len(state.rows)):
            if state.rows[index].covers == 0:
                state.rows[index].weight += 1
                state.uncovered[count] = index
                count += 1
        if count == 0:
            break
        step, work = step + 1, work - len(state.rows) - len(state.slots)
        cheapest = _cheapest_slot(state.slots, step, rng)
        if cheapest == _NOTHING:
            continue
        best, best_slot, most, ties = _NOTHING, 0, -_UNAFFORDABLE, 0
        for column in members(problem.columns_of, state.uncovered[int(uniform(rng) * count)]):
            if state.banned_until[column] <= step:
                rows = members(problem.rows_of, column)
                slot, gain = _best_swap_for(state, rows, cheapest, step)
                work -= len(rows)
                if gain >= most:
                    ties = ties + 1 if gain == most else 1
                    if ties * uniform(rng) < 1:
                        best, best_slot, most = column, slot, gain
        if best != _NOTHING:
            swapped = state.slots[best_slot]
            _change(problem, state, best_slot, False)
            state.banned_until[swapped.column] = step + 2
            swapped.column, swapped.frozen_until = best, step + 2
            _change(problem, state, best_slot, True)
    return step
