"""Raising the bound: in steps from below, and by trying to rule out anything better at once."""

import math
from enum import Enum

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
_HOPELESS = 30  # times its work so far: a tree that may need more gets less of the time

Answer = Enum("Answer", ["RULED_OUT", "COVERED", "UNKNOWN"])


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
            answer = yield from self._decide(aim, posed, patience)
            if answer is not Answer.RULED_OUT:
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

    def _decide(self, aim: Aim, posed: Posed, patience: float) -> Job[Answer]:
        shares, prices, balance = self._guess
        guess = Guess(shares[posed.cover.sites], prices[posed.items], balance)
        tree = Tree(
            Question(posed.cover, posed.items, posed.units, posed.size, posed.allowance, guess)
        )
        steps, spent, at_root = tree.decide(), 0.0, 0.0
        try:
            while not self._gap.is_settled(aim):
                work = next(steps)
                spent += work
                if tree.root is None:
                    at_root = spent
                is_hopeless = tree.done * _HOPELESS < 1 and spent > 10 * at_root
                if patience == math.inf:
                    yield work * (4 if is_hopeless else 1)
                    continue
                self._work += work
                yield work
                if (
                    spent - at_root > patience
                    and (spent - at_root) * (1 - tree.done) > patience * tree.done
                ):
                    break
            return Answer.UNKNOWN
        except StopIteration as end:
            if end.value is None:
                self._gap.rule_out(aim, posed.next_radius)
                return Answer.RULED_OUT
            yield self._witnesses.review(end.value, aim)
            return Answer.COVERED
        finally:
            if tree.root and bool(tree.root.allowance) == bool(aim.allowance):
                shares, prices = np.zeros_like(shares), np.zeros_like(prices)
                shares[tree.root.cover.sites] = tree.root.guess.shares
                prices[tree.root.items] = tree.root.guess.prices
                self._guess = Guess(shares, prices, tree.root.guess.balance)
