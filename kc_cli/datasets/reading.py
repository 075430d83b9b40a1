"""How an input was read: a value that can be shown, and passed back as options."""

from dataclasses import dataclass, field
from typing import Literal

Kind = Literal["points", "images", "distances", "triplets", "measurements", "network"]


@dataclass(frozen=True)
class Reading:
    kind: Kind
    items: int
    columns: list[str] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)
    options: list[str] = field(default_factory=list)
