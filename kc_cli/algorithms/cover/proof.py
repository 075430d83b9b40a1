"""Raising the bound: in steps from below, and by trying to rule out anything better at once."""

import math

import numpy as np

from kc_cli.algorithms.cover.branching import Tree
from kc_cli.algorithms.cover.decision_problem import Question
from kc_cli.algorithms.cover.gaps import Aim, Gap
from kc_cli.algorithms.cover.relaxation import Guess
from kc_cli.algorithms.cover.schedule import IDLE, Job
from kc_cli.algorithms.cover.witnesses import Posed, Witnesses

_FIRST_STRIDE = 0.5  # of the gap
_LONGEST_STRIDE = 0.7
_SHORTEST_STRIDE = 0.03
_PATIENCE = 0.4  # of the work of all steps so far, for the branching of the next
_CLOSABLE = 0.03  # of the best value: no attempt is made to close a wider gap
_NARROW = 5e-4  # and a narrower one is only closed, or near ties would each need a proof
_PROMISING = 0.03  # of the closing tree: once so much is done, it comes before the steps
_LESSER_SHARE = 4  # times less of the cores goes to the one of the two that is second


class Proof:
    """`climb` and `close` are two jobs."""

    def __init__(self, gap: Gap, witnesses: Witnesses) -> None:
        self._gap, self._witnesses = gap, witnesses
        items = len(gap.standing.distances)
        # For all sites and items, from the latest root of a tree.
        self._guess = Guess(np.zeros(witnesses.site_count), np.zeros(items), math.nan)
        self._climbed = 0.0  # the work of the steps
        self._closing: Tree | None = None

    def climb(self) -> Job[None]:
        stride = _FIRST_STRIDE
        while True:
            (bound, best), before = self._gap.ends, self._climbed
            if self._closing and bound >= (1 - _NARROW) * best:
                yield IDLE
                continue
            aim = self._gap.aim_at(bound + stride * (best - bound))
            posed = self._witnesses.pose(aim)
            yield posed.work
            if self._closing and self._gap.value_after(aim, posed.next_radius) >= best:
                # The other job has this very question in hand.
                while stride == _SHORTEST_STRIDE and self._closing and self._gap.ends[1] == best:
                    yield IDLE
            else:
                patience = _PATIENCE * before + posed.work
                yield from self._decide(aim, posed, self._tree_for(posed), patience)
                if self._gap.is_ruled_out(aim):
                    is_quick = self._climbed - before < patience
                    stride = min(1.3 * stride, _LONGEST_STRIDE) if is_quick else stride
                    continue
            stride = max(stride / 2, _SHORTEST_STRIDE)

    def close(self) -> Job[None]:
        while True:
            bound, best = self._gap.ends
            if bound < (1 - _CLOSABLE) * best:
                yield IDLE
                continue
            aim = self._gap.aim_at(best)
            posed = self._witnesses.pose(aim)
            yield posed.work
            self._closing = self._tree_for(posed)
            try:
                yield from self._decide(aim, posed, self._closing, math.inf)
            finally:
                self._closing = None

    def _tree_for(self, posed: Posed) -> Tree:
        shares, prices, balance = self._guess
        guess = Guess(shares[posed.cover.sites], prices[posed.items], balance)
        return Tree(
            Question(posed.cover, posed.items, posed.units, posed.size, posed.allowance, guess)
        )

    def _decide(self, aim: Aim, posed: Posed, tree: Tree, patience: float) -> Job[None]:
        """Past the root, branching goes on while it may end within `patience` more work."""
        steps, spent = tree.decide(), 0.0
        try:
            while not self._gap.is_settled(aim):
                work, closing = next(steps), self._closing
                spent += work if tree.root else 0
                if spent > patience and spent * (1 - tree.done) > patience * tree.done:
                    break
                is_promising = closing is not None and closing.done >= _PROMISING
                if tree is closing:
                    is_second = not is_promising and spent > _PATIENCE * self._climbed
                else:
                    is_second, self._climbed = is_promising, self._climbed + work
                yield work * (_LESSER_SHARE if is_second else 1)
        except StopIteration as end:
            if end.value is None:
                self._gap.rule_out(aim, posed.next_radius)
            else:
                yield self._witnesses.review(end.value, aim)
        self._remember(tree.root, aim)

    def _remember(self, root: Question | None, aim: Aim) -> None:
        # Prices with an allowance and without one are of different kinds.
        if root and bool(root.allowance) == bool(aim.allowance):
            shares, prices = np.zeros_like(self._guess.shares), np.zeros_like(self._guess.prices)
            shares[root.cover.sites], prices[root.items] = root.guess.shares, root.guess.prices
            self._guess = Guess(shares, prices, root.guess.balance)
