"""What a user asks of a selection: validated, and turned into a task and an algorithm."""

import logging
import numbers
from collections.abc import Callable, Iterable, Sequence
from difflib import get_close_matches
from typing import Any

from pydantic import Field

from kc_cli.algorithms import ALGORITHMS, find_algorithm
from kc_cli.algorithms.base import Algorithm, Objective, RunOptions, Task, check_size
from kc_cli.errors import InputError
from kc_cli.settings import Real, Whole

log = logging.getLogger("kc")

Item = int | str  # a position or a name
FARTHEST_PAIR = "farthest-pair"
_FLAGS = {"keep": "--keep", "radius": "--radius", "skip": "--on-failure skip"}


class Word(str):
    """An item from the command line, where digits may be a position or a name."""


class Request(RunOptions):
    k: Whole | None = Field(None, ge=1)  # type: ignore[assignment]
    first_center: Any = 0
    algorithm: str | None = None
    objective: Objective | None = None
    keep: Any = ()
    radius: Real | None = Field(None, ge=0)
    time_limit: Real | None = Field(None, ge=0)

    @property
    def aim(self) -> Objective:
        """The objective that was named, or else that of the algorithm that was."""
        named = ALGORITHMS.get(self.algorithm or "")
        return self.objective or (named.objective if named else "spread")

    def task_for(
        self, names: Sequence[str], farthest_pair: Callable[[], tuple[int, int]] | None = None
    ) -> Task:
        if self.k is None and self.radius is None:
            raise InputError("say how many centers (-k), or the radius to reach (--radius)")
        if self.time_limit is not None and self.aim != "cover":
            raise InputError("'time_limit' is for --objective cover")
        n = len(names)
        k = n if self.k is None else self.k if self.radius is None else min(self.k, n)
        check_size(n, k, 0)
        keep = self._kept(names)
        if len(keep) > k:
            raise InputError(f"'keep' has {len(keep)} items, but 'k' is {k}, and they count in it")
        if keep and self.first_center != 0:
            raise InputError("with 'keep' the kept items come first; leave out 'first_center'")
        if self.first_center != FARTHEST_PAIR:
            first = position_of(self.first_center, names, "first_center")
        elif farthest_pair:
            first = farthest_pair()[0]  # greedy's next pick is the other one
        else:
            raise InputError(f"'first_center' {FARTHEST_PAIR} needs all distances at hand")
        return Task(k, first, self.delta, self.epsilon, keep, self.radius)

    def _kept(self, names: Sequence[str]) -> tuple[int, ...]:
        is_many = isinstance(self.keep, Iterable) and not isinstance(self.keep, str)
        items = self.keep if is_many else () if self.keep is None else [self.keep]
        return tuple(dict.fromkeys(position_of(item, names, "keep") for item in items))

    def algorithm_for(self, default: str, models: Sequence[str], needs: Iterable[str]) -> str:
        """The algorithm that was named, if it fits the oracle and the request, or the default."""
        name = self.algorithm or default
        algorithm: Algorithm = find_algorithm(name, *models)
        if algorithm.objective != self.aim:
            raise InputError(f"algorithm '{name}' is not for the objective '{self.aim}'")
        for need in needs:
            if need not in algorithm.takes:
                hint = f"; leave out the algorithm, for '{default}'" if name != default else ""
                raise InputError(f"algorithm '{name}' does not take {_FLAGS[need]}{hint}")
        return name


def needs_of(task: Task) -> list[str]:
    return ["keep"] * bool(task.keep) + ["radius"] * (task.radius is not None)


def position_of(item: object, names: Sequence[str], key: str) -> int:
    """`name:7` and `position:7` settle what a bare 7 would leave open."""
    if isinstance(item, numbers.Integral) and not isinstance(item, bool):
        if not 0 <= int(item) < len(names):
            raise InputError(f"'{key}' is {item}, but the items are 0 to {len(names) - 1}")
        return int(item)
    if not isinstance(item, str):
        raise InputError(f"'{key}' should be a position or a name, not {item!r:.60}")
    prefix, _, rest = item.partition(":")
    if prefix == "position" and _is_whole(rest):
        return position_of(int(rest), names, key)
    name = rest if prefix == "name" and item not in names else item
    found = [position for position, other in enumerate(names) if other == name]
    if len(found) > 1:
        listed = ", ".join(map(str, found[:8])) + ", ..." * (len(found) > 8)
        raise InputError(
            f"'{key}': {name!r} is ambiguous, as {len(found)} items have that name; "
            f"give one of their positions: {listed}"
        )
    if _is_whole(item) and not found:
        return position_of(int(item), names, key)
    if not found:
        near = get_close_matches(name, names[:50_000], n=1)
        hint = f"did you mean {near[0]!r}?" if near else f"the first is {names[0]!r}"
        raise InputError(f"'{key}': no item is named {name!r}; {hint}")
    if isinstance(item, Word) and _is_whole(item) and found[0] != int(item) in range(len(names)):
        raise InputError(
            f"'{key}': {item} is ambiguous, as it is a position and the name of another item; "
            f"write name:{item} or position:{item}"
        )
    return found[0]


def _is_whole(text: str) -> bool:
    return text.isascii() and text.removeprefix("-").isdecimal() and len(text) < 19


def warn_if_out_of_reach(task: Task, centers: int, radius: float | None) -> None:
    if task.radius is not None and radius is not None and radius > task.radius:
        log.warning(
            "The radius %g was not reached: these %d centers give %.6g.",
            task.radius,
            centers,
            radius,
        )
