"""Where the entry points differ in what they take an unstated option to mean.

The differences are kept because stored runs and users' scripts rest on them. docs/experiments.md
has the same table. Everything else is decided once, by `resolve`, with one exception: `plan_round`
takes sites that are named by numbers to be a second set, as `select_measured` does.
"""

from collections.abc import Collection
from typing import NamedTuple

from kc_cli.problem.objectives import COVER, SPREAD, Objective


class Defaults(NamedTuple):
    cover_with: tuple[str, ...]  # any of these makes `cover` the default objective
    point_metric: str | None  # None leaves it to the objective

    def objective(self, stated: Collection[str]) -> Objective:
        return COVER if any(option in stated for option in self.cover_with) else SPREAD


_SITING = (
    "sites",
    "items",
    "sites_are",
    "roads",
    "outliers",
    "capacity",
    "redundancy",
    "keep alone",
)

SELECT = Defaults(cover_with=_SITING, point_metric=None)  # the command and the API
CONFIG = Defaults(
    cover_with=(*_SITING, "weights", "keep", "radius", "network"), point_metric="mean_squared"
)
