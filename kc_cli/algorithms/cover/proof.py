"""Raising the bound: in steps from below, and by trying to rule out anything better at once."""

import math

import numpy as np

from kc_cli.algorithms.cover.branching import Tree
from kc_cli.algorithms.cover.gaps import Aim, Gap
from kc_cli.algorithms.cover.question import Question
from kc_cli.algorithms.cover.relaxation import Guess
from kc_cli.algorithms.cover.schedule import IDLE, Job
from kc_cli.algorithms.cover.witnesses import Posed, Witnesses

_FIRST_STRIDE = 0.5  # of the gap
_LONGEST_STRIDE = 0.7
_SHORTEST_STRIDE = 0.03
_TIE = 2e-4  # of a value: a shorter step would repeat a proof for a change in the last digits
_PATIENCE = 0.4  # of all the work so far, for one step
_CLOSABLE = 0.03  # of the best value: with a wider gap, no attempt is made to close it
_HOPELESS = 0.03  # of a tree: if no more is done after a while, it gets less of the time
_HOPELESS_COST = 4  # times less


class Proof:
    def __init__(self, gap: Gap, witnesses: Witnesses) -> None:
        self._gap, self._witnesses = gap, witnesses
        items = len(gap.standing.distances)
        # Of all sites and items, from the latest root of a tree.
        self._guess = Guess(np.zeros(witnesses.site_count), np.zeros(items), math.nan)
        self._work = 0.0
        self._closing: Aim | None = None

    def climb(self) -> Job[None]:
        stride = _FIRST_STRIDE
        while True:
            (bound, best), before = self._gap.ends, self._work
            aim = self._gap.aim_at(max(bound + stride * (best - bound), bound * (1 + _TIE)))
            posed = self._witnesses.pose(aim)
            yield posed.work
            if self._closing and self._gap.value_after(aim, posed.next_radius) >= best:
                if stride > _SHORTEST_STRIDE:
                    stride /= 2
                    continue
                while self._closing and self._gap.ends == (bound, best):
                    yield IDLE
                continue
            patience = _PATIENCE * self._work + posed.work
            if not (yield from self._decide(aim, posed, patience)):
                stride = max(stride / 2, _SHORTEST_STRIDE)
            elif self._work - before < patience:
                stride = min(stride * 1.3, _LONGEST_STRIDE)

    def close(self) -> Job[None]:
        while True:
            bound, best = self._gap.ends
            if bound < (1 - _CLOSABLE) * best:
                yield IDLE
                continue
            aim = self._closing = self._gap.aim_at(best)
            posed = self._witnesses.pose(aim)
            yield posed.work
            yield from self._decide(aim, posed, math.inf)
            self._closing = None

    def _decide(self, aim: Aim, posed: Posed, patience: float) -> Job[bool]:
        """Whether it is ruled out. Past the root, branching goes on while it may end in time."""
        shares, prices, balance = self._guess
        guess = Guess(shares[posed.cover.sites], prices[posed.items], balance)
        tree = Tree(
            Question(posed.cover, posed.items, posed.units, posed.size, posed.allowance, guess)
        )
        steps, spent = tree.decide(), 0.0
        try:
            while not self._gap.is_settled(aim):
                work = next(steps)
                spent += work if tree.root else 0
                if patience < math.inf:
                    self._work += work
                    if spent > patience and spent * (1 - tree.done) > patience * tree.done:
                        break
                elif tree.done < _HOPELESS and spent > _PATIENCE * self._work:
                    work *= _HOPELESS_COST
                yield work
        except StopIteration as end:
            if end.value is None:
                self._gap.rule_out(aim, posed.next_radius)
            else:
                yield self._witnesses.review(end.value, aim)
        self._remember(tree.root, aim)
        return self._gap.is_ruled_out(aim)

    def _remember(self, root: Question | None, aim: Aim) -> None:
        if root and bool(root.allowance) == bool(
            aim.allowance
        ):  # or its prices are of another kind
            shares, prices = np.zeros_like(self._guess.shares), np.zeros_like(self._guess.prices)
            shares[root.cover.sites], prices[root.items] = root.guess.shares, root.guess.prices
            self._guess = Guess(shares, prices, root.guess.balance)
