"""A request: all that a user states of a selection, in one value for every entry point.

A field of `ProblemOptions` is an option of `kc select`, a key of a config and a keyword of
`kc_cli.select`. `resolve.py` says what each means for the data.
"""

import math
import numbers
import re
from typing import Any, Literal

from pydantic import Field, field_validator

from kc_cli.problem.objectives import ObjectiveName
from kc_cli.settings import Real, Seed, Settings, Whole

OnFailure = Literal["stop", "retry", "skip"]
Item = int | str  # a position or a name
FARTHEST_PAIR = "farthest-pair"
_LARGEST_BATCH = 1_000_000  # of pairs for a lab; about the rows of a spreadsheet


def flag_of(key: str) -> str:
    return f"{'-' if len(key) == 1 else '--'}{key.replace('_', '-')}"


def option(default: Any, help: str, metavar: str = "", repeats: bool = False, **limits: Any) -> Any:
    """Declare a field, with what the command line needs to know of it."""
    flag: dict[str, Any] = {"metavar": metavar or None, "multiple": repeats}
    return Field(default, description=help, json_schema_extra=flag, **limits)


class ProblemOptions(Settings):
    k: Whole | None = option(None, "How many centers; with --radius, at most.", "K", ge=1)
    objective: ObjectiveName | None = option(
        None,
        "A diverse sequence, the least radius, the most weight within --radius, or the least "
        "mean distance.  "
        "[default: spread; cover with sites, roads, outliers or a constraint]",
    )
    radius: Real | None = option(
        None, "Serve within this. For spread and cover, it decides how many centers.", "R", ge=0
    )
    sites: Any = option(
        None,
        "The candidates for centers: other points or images, or a list of names. When measuring, "
        "also their number.",
        "FILE|N",
    )
    items: Any = option(
        None, "The names of the items to serve. When measuring, also their number.", "FILE|N"
    )
    roads: Any = option(
        None,
        "Travel along these: lines, or edges with --nodes. Items and sites are places.",
        "FILE",
    )
    nodes: Any = option(None, "The places of the nodes, if --roads lists edges.", "FILE")
    road_cost: str | None = option(
        None, "What a road costs.  [default: its length in kilometres]", "COLUMN"
    )
    travel: Literal["from", "to"] | None = option(
        None, "Roads are one-way, and travel is from the center or to it.  [default: two-way]"
    )
    outliers: Any = option(None, "Leave out so many items, or so much weight.", "Z|P%")
    weights: Any = option(None, "How much each item counts.  [default: 1]", "COLUMN|FILE")
    capacity: Any = option(
        None,
        "The most weight that a center may serve: one number, or a column or file of the sites.",
        "N|COLUMN|FILE",
    )
    redundancy: Whole = option(
        1, "An item is served when so many centers are within the radius.  [default: 1]", "N", ge=1
    )
    keep: Any = option(
        (),
        "A center already, or a file of names; can be repeated. They count in k. With no -k and "
        "no --radius, they are only scored.",
        "ITEM",
        repeats=True,
    )
    first_center: Any = option(
        0,
        f"Start from this item, or from the {FARTHEST_PAIR} (Kennard-Stone).  [default: 0]",
        "ITEM",
        repeats=True,
    )

    @property
    def only_scores(self) -> bool:
        """Whether nothing is to be chosen, so that the kept centers are only scored."""
        return self.k is None and self.radius is None

    @property
    def side_constraint(self) -> str | None:
        """The key of the side constraint that is stated, if one is."""
        if self.capacity is not None:
            return "capacity"
        return "redundancy" if self.redundancy > 1 else None

    @field_validator("capacity")
    @classmethod
    def _number_or_source(cls, value: Any) -> Any:
        """Make a number a float, however it is given. Anything else is read with the sites."""
        is_text = isinstance(value, str) and re.fullmatch(
            r"\s*[+-]?\.?\d[\d.]*(e\+?\d+)?\s*", value
        )
        if not (is_text or isinstance(value, numbers.Real)):
            return value
        if isinstance(value, bool) or not float(value) >= 0:
            raise ValueError("should be a number of 0 or more, or a column or file of the sites")
        return float(value)

    @field_validator("outliers")
    @classmethod
    def _amount_or_share(cls, value: Any) -> float | str | None:
        """Accept a number, or a percentage, which is given one spelling."""
        if value is None:
            return None
        text = isinstance(value, str) and re.fullmatch(r"\s*([\d.eE+-]+)\s*(%?)\s*", value)
        is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        try:
            amount = float(text[1] if text else value if is_number else math.nan)
        except ValueError:
            amount = math.nan
        if not 0 <= amount < math.inf:
            raise ValueError("should be a number of 0 or more, or a share such as 5%")
        return f"{amount:.15g}%" if text and text[2] else amount


class RunOptions(ProblemOptions):
    """The problem, and the risk and the cost that a run may take."""

    delta: Real = option(0.1, "Accepted chance of an error.  [default: 0.1]", gt=0, lt=1)
    epsilon: Real = option(0.0, "Accept an item this close to the farthest.", ge=0)
    max_queries: Whole | None = option(
        None, "The budget: stop here, with the best answer so far.", ge=1
    )
    seed: Seed = option(0, "For random choices.  [default: 0]")


class Request(RunOptions):
    """Everything but the data. A config states these further fields in its sections."""

    metric: str | None = option(
        None,
        "sqeuclidean (for points), euclidean (for their mean), mean_squared (for images), "
        "manhattan, chebyshev, cosine, hamming, tanimoto, haversine or gower (with categories).",
        "NAME",
    )
    standardize: bool = option(False, "Give the columns equal variance.")
    time_limit: Real | None = option(
        None, "For all but spread.  [default: 60; none under noise]", "SECONDS", ge=0
    )
    algorithm: str | None = option(None, "[default: the one that suits the input]", "NAME")
    noise: Real | None = option(None, "An answer's Gaussian sigma; 0 if exact.", ge=0, le=1e100)
    bounds: tuple[Real, Real] | None = option(None, "The range of an answer.", "LOW HIGH")
    workers: Whole = option(1, "Measurements in flight.  [default: 1]", ge=1, le=1024)
    on_failure: OnFailure = option("stop", "If it raises or returns nothing.  [default: stop]")
    batch: Whole | None = option(
        None,
        "How many pairs --ask writes.  [default: 3 for each item]",
        "N",
        ge=1,
        le=_LARGEST_BATCH,
    )

    def states(self, key: str) -> bool:
        """Whether a field that holds a plain value has another than its default."""
        return bool(getattr(self, key) != _DEFAULTS[key])


_DEFAULTS = {key: field.default for key, field in Request.model_fields.items()}
