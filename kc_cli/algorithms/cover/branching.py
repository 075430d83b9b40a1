"""Deciding a question by branch and bound.

A node is shrunk, and ends if its prices rule it out. Otherwise it is split on two rows, after
Ryan and Foster: either some column covers both, or none does. That moves the bound far more than
taking or banning one column, since a banned site has many neighbors that are nearly as good.
"""

from dataclasses import replace

import numpy as np

from kc_cli.algorithms.cover.decision_problem import Question
from kc_cli.algorithms.cover.duals import Bound
from kc_cli.algorithms.cover.schedule import Job
from kc_cli.algorithms.cover.set_cover import SetCover, pieces_of
from kc_cli.numerics.jit import kernel
from kc_cli.numerics.lists import members, sizes_of

Sites = tuple[int, ...]

_RESTARTS = 10  # of the relaxation at one node, at most
_RESTARTS_AT_ROOT = 30
_NEARLY_FEASIBLE = 0.5  # of what the prices lack: shares that lack less end the relaxation
_WORTH_SHRINKING = 0.7  # of the columns: if the prices leave fewer, the node is solved again
_SMALL_PIECE = 5000  # entries
_LEAST_SHARE = 1e-3  # a column with less does not count in choosing the rows to split on
_WORK_PER_ENTRY = 30  # of shrinking and splitting a node
_WORK_PER_NODE = 500_000


class Tree:
    def __init__(self, question: Question) -> None:
        self._open = [(question, 1.0)]
        self.done = 0.0  # the share that is ruled out, if the two sides of a split are alike
        self.root: Question | None = None  # with the solution of its relaxation

    def decide(self) -> Job[Sites | None]:
        """The sites of a cover, or None if there is none."""
        while self._open:
            question, share = self._open.pop()
            answer = yield from self._visit(question)
            if isinstance(answer, tuple):
                return answer
            self._open += [(child, share / len(answer)) for child in answer]
            self.done += 0 if answer else share
        return None

    def _visit(self, given: Question) -> Job[Sites | list[Question]]:
        """A cover, or the questions that are left. The last of those is the most promising."""
        question = given.reduced()
        yield _WORK_PER_ENTRY * given.entries + _WORK_PER_NODE
        if question is None:
            return []
        if question.left_by(np.zeros(len(question.cover.sites), np.bool_)) <= question.allowance:
            return question.taken
        if question.size == 0:
            return []
        restarts = _RESTARTS if self.root else _RESTARTS_AT_ROOT
        question, bound = yield from _relaxed(question, restarts)
        self.root = self.root or question
        if bound.uncovered(question.size) > question.allowance:
            return []
        is_taken = np.zeros(len(question.cover.sites), np.bool_)
        is_taken[np.argsort(-question.guess.shares, kind="stable")[: question.size]] = True
        if question.left_by(is_taken) <= question.allowance:
            return question.taking(is_taken).taken
        rest = yield from _without_small_pieces(question)
        if rest is question:
            return _split(question, bound)
        return [] if rest is None else [rest]


def _relaxed(question: Question, restarts: int) -> Job[tuple[Question, Bound]]:
    """Improve the prices until they rule it out, or it is plain that they will not."""
    relaxation, goal = question.relaxation(), question.allowance or question.size
    for restart in range(restarts):
        yield relaxation.improve()
        if relaxation.bound.uncovered(question.size) > question.allowance:
            break
        if restart and relaxation.achieved - goal < _NEARLY_FEASIBLE * (goal - relaxation.proved):
            break
    return replace(question, guess=relaxation.guess), relaxation.bound


def _without_small_pieces(question: Question) -> Job[Question | None]:
    """Cover each piece that shares no column with the rest by itself, with the fewest columns.

    None if those are too many.
    """
    if question.allowance:  # the pieces would have to share it
        return question
    labels = pieces_of(question.cover)
    entries = np.bincount(labels, sizes_of(question.cover.columns_of))
    is_small = entries <= _SMALL_PIECE
    is_small[entries.argmax()] = False
    if not is_small.any():
        return question
    small, size, taken = question.with_rows(is_small[labels]), question.size, question.taken
    for label in np.flatnonzero(is_small):
        piece = small.with_rows(labels[is_small[labels]] == label)
        for count in range(max(Bound.of(piece.cover, piece.guess.prices).fewest(0), 1), size + 1):
            sites = yield from Tree(replace(piece, size=count, taken=())).decide()
            if sites is not None:
                size, taken = size - len(sites), taken + sites
                break
        else:
            return None
    return replace(question.with_rows(~is_small[labels]), size=size, taken=taken)


def _split(question: Question, bound: Bound) -> list[Question]:
    """Both sides go without what the prices rule out. If that is much, it is enough for now."""
    is_useful = bound.useful_columns(question.size, question.allowance)
    rest = question.requiring(bound).with_columns(is_useful)
    if is_useful.mean() < _WORTH_SHRINKING:
        return [rest]
    is_among = _to_split_on(question)[is_useful]
    return [rest.with_columns(~is_among), rest.with_one_of(is_among)]


def _to_split_on(question: Question) -> np.ndarray:
    """The columns that cover both rows. If the shares leave no pair in doubt, a single column."""
    cover, (shares, prices, _) = question.cover, question.guess
    is_among = np.zeros(len(shares), np.bool_)
    pair = _most_doubtful_pair(cover, shares, prices, question.is_required, np.zeros(len(prices)))
    if pair[0] >= 0:
        first, second = (members(cover.columns_of, row) for row in pair)
        both = np.intersect1d(first, second, assume_unique=True)
        is_among[both] = True
    else:
        is_among[shares.argmax()] = True
    return is_among


@kernel
def _most_doubtful_pair(
    cover: SetCover,
    shares: np.ndarray,
    prices: np.ndarray,
    is_required: np.ndarray,
    together: np.ndarray,
) -> tuple[int, int]:
    """Dear rows, whose common columns have about half a share in all."""
    best, pair = 0.0, (-1, -1)
    for first in range(len(prices)):
        if prices[first] * prices[first] / 2 <= best:  # a better pair is seen from its dearer row
            continue
        for column in members(cover.columns_of, first):
            if shares[column] > _LEAST_SHARE:
                for row in members(cover.rows_of, column):
                    together[row] += shares[column]
        for column in members(cover.columns_of, first):
            if shares[column] > _LEAST_SHARE:
                for row in members(cover.rows_of, column):
                    score = min(together[row], 1 - together[row]) * prices[first] * prices[row]
                    together[row] = 0
                    if score > best and not (row == first and is_required[row]):
                        best, pair = score, (first, np.int64(row))  # type: ignore[assignment]
    return pair
