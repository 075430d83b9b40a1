"""How an input was read: a value that can be shown, and passed back as options."""

from dataclasses import dataclass, field
from typing import Any, Literal

Kind = Literal["points", "images", "distances", "triplets", "measurements", "network"]


@dataclass(frozen=True)
class Reading:
    """How an input was read. A column with no header is named by its number from 1."""

    kind: Kind
    items: int
    """The number of items."""
    columns: list[str] = field(default_factory=list)
    """The headers of the columns that count."""
    left_out: dict[str, str] = field(default_factory=dict)
    """The header of each column that is left out, with the reason."""
    options: list[str] = field(default_factory=list)
    """The command-line words that give this reading with no guess."""
    keywords: dict[str, Any] = field(default_factory=dict)
    """The options that give this reading in Python: pass `kind` and `ReadOptions(**keywords)`."""
    reason: str = ""
    """The evidence for this kind."""
    roles: dict[str, str] = field(default_factory=dict)
    """What each of `columns` holds, unless they are all coordinates or all distances."""
    sites: int | None = None
    """The number of sites, if the input lists them apart from the items."""
    header_rows: int = 0
    row_unit: str = "line"
    """How rows are numbered: by "line" from 1, or in an array or a frame by "row" from 0."""
    first_row: int | None = None
    last_row: int | None = None
    rows: int = 0
    """How many rows of data are used."""
    rows_left_out: dict[str, list[int]] = field(default_factory=dict)
    """The numbers of the non-empty rows that are left out, by reason. Headers are not listed."""
    first_items: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """The notices that were given while reading."""
