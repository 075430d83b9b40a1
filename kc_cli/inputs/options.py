"""The options that say how to read an input, and how messages name them."""

import re
from collections.abc import Mapping
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

Cells = Literal["numbers", "mixed", "vectors", "bits", "hex", "smiles", "places", "geometry"]
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}
_SWITCHES = ("header", "row_names", "transpose", "similarity", "diagonal", "match_case", "guess")
_FLAGS = {"columns": "column", "weight_column": "weights", "group_column": "by"}
_BLOCK = ("label_column", "columns", "cells", "transpose")
CHOOSING = ("sheet", "array", "image_size")  # these say what to take from a file
SPELLING = ("encoding", "delimiter", "decimal")  # and these, how a text is written
PAIR_COLUMNS = ("from_column", "to_column", "value_column")
_RELATION = ("similarity", "sites_are", "weight_column", "missing_value")
_TAKEN = {  # by each form of table
    "points": (*_BLOCK, "crs", "weight_column", "missing_value"),
    "a matrix": (*_BLOCK, *_RELATION, "diagonal"),
    "a list of pairs": (*PAIR_COLUMNS, *_RELATION, "reverse_column", "match_case"),
    "triplets": ("columns",),
}
_OF_SOME_FORM = sorted({field for fields in _TAKEN.values() for field in fields})
_MISSING = {  # what each kind cannot make of a gap
    "points": ("unreachable", "estimate"),
    "images": ("unreachable", "estimate"),
    "triplets": ("unreachable",),
    "distances": ("estimate",),
    "measurements": ("unreachable",),
    "network": ("estimate",),
}


def _optional(description: str, **limits: Any) -> Any:
    return Field(default=None, description=description, **limits)


class ReadOptions(BaseModel):
    """How to read an input. Whatever is left as None is guessed, unless `guess` is False.

    A column is named by its header, or by its number from 1.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

    array: str | None = _optional("Which array of an .npz or JSON file; which table or subfolder.")
    sheet: str | None = _optional("Which sheet of a workbook: its name, or its number from 1.")
    image_size: int | None = _optional("Compare images at this many pixels a side.", ge=1, le=1024)
    encoding: str | None = _optional("Encoding of a table, such as cp1251.")
    delimiter: str | None = _optional("What separates cells: one character, tab or space.")
    decimal: Literal[".", ","] | None = _optional("The decimal mark of a table's numbers.")
    skip_rows: int | None = _optional("How many lines stand above the table.", ge=0)
    skip_footer: int | None = _optional("How many filled lines stand below the table.", ge=0)
    header: bool | None = _optional("Whether a table's first row names its columns.")
    header_rows: int | None = _optional("How many rows at the top are headers.", ge=0, le=10)
    row_names: bool | None = _optional("Whether the header has no cell above the first column.")
    label_column: str | None = _optional("The column that names the items, or none.")
    columns: tuple[str, ...] | None = _optional("The coordinates; or head, close and far.")
    ignore: tuple[str, ...] | None = _optional("Columns to leave out.")
    cells: Cells | None = _optional(
        "What a cell of the coordinates holds. Places and geometry are points in degrees or not; "
        "mixed is a number or a category."
    )
    crs: str | None = _optional("The coordinate system of places whose file names none.")
    transpose: bool | None = _optional("Whether the items of a table or array are its columns.")
    from_column: str | None = _optional("The column of a pair list that holds the first ends.")
    to_column: str | None = _optional("The column of a pair list that holds the second ends.")
    value_column: str | None = _optional("The column of a pair list that holds the distances.")
    reverse_column: str | None = _optional("The column that holds the distances of the way back.")
    match_case: bool | None = _optional("Whether a pair list's names differ by letter case.")
    weight_column: str | None = _optional("The column that says how much each item counts.")
    group_column: str | None = _optional("For `select_each`: the column of the items' groups.")
    similarity: bool | None = _optional("Whether a matrix or pair list is larger for closer items.")
    diagonal: bool | None = _optional("Whether a triangle of a matrix includes the diagonal.")
    sites_are: Literal["from", "to", "rows", "columns"] | None = _optional(
        "The side of a matrix or pair list that holds the sites."
    )
    missing: Literal["stop", "drop", "unreachable", "estimate"] | None = _optional(
        "What an empty cell or an absent pair means."
    )
    missing_value: float | None = _optional("A number that stands for a missing one, such as -1.")
    guess: bool | None = _optional("Whether to work out what the other options leave open.")

    @field_validator("columns", "ignore", mode="before")
    @classmethod
    def _one_or_several(cls, columns: Any) -> Any:
        if isinstance(columns, str | int):
            return (str(columns),)
        is_several = isinstance(columns, list | tuple | range) or hasattr(columns, "tolist")
        return tuple(map(str, columns)) or None if is_several else columns

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, delimiter: str | None) -> str | None:
        if delimiter is None:
            return None
        delimiter = _DELIMITER_NAMES.get(delimiter, delimiter)
        if len(delimiter) != 1 or delimiter in '"\r\n':
            raise ValueError("must be one character other than a quote, or tab, or space")
        return delimiter

    @property
    def implies_relation(self) -> bool:
        """Whether they speak of distances between items, and so rule out points."""
        fields = (*PAIR_COLUMNS, "reverse_column", "sites_are", "diagonal")
        is_stated = any(getattr(self, field) is not None for field in fields)
        return is_stated or self.missing in _MISSING["points"]

    def stated(self) -> dict[str, Any]:
        """The options that are set. A subclass's own fields are not among them."""
        keys = _FIELDS if self.model_fields_set else ()
        return {key: value for key in keys if (value := self.__dict__[key]) is not None}


_FIELDS = tuple(ReadOptions.model_fields)
NO_OPTIONS = ReadOptions()


def idle_option(options: ReadOptions, form: str, kind: str | None) -> str | None:
    """The first stated option that a table of this form would have no use for."""
    for field in _OF_SOME_FORM:
        value = getattr(options, field)
        is_void = value is None or value is False or value in ("none", "numbers")
        is_void |= field == "match_case"  # the other forms always tell letter cases apart
        if not is_void and field not in _TAKEN[form]:
            return flag(field)
    return f"--missing {options.missing}" if kind and options.missing in _MISSING[kind] else None


def flag(field: str) -> str:
    return "--" + _FLAGS.get(field, field).replace("_", "-")


def as_words(options: Mapping[str, Any]) -> list[str]:
    """The options as they are typed on the command line."""
    words = []
    for field, value in options.items():
        if field in _SWITCHES:
            words.append(flag(field if value else f"no_{field}"))
            continue
        if field == "delimiter":
            value = {"\t": "tab", " ": "space"}.get(value, value)
        for each in value if isinstance(value, tuple) else [value]:
            word = str(each).removesuffix(".0") if isinstance(each, float) else str(each)
            words += [flag(field), word]
    return words


def option(field: str, value: str = "") -> str:
    """How a message names an option: by its flag and its config key."""
    if field == "group_column":  # which a config does not take
        return flag(field)
    either = f" or {flag(f'no_{field}')}" if field in _SWITCHES else ""
    return f"{flag(field)}{either}{value and ' ' + value} (dataset.{field})"


def kind_option(kind: str) -> str:
    return f"--kind {kind} (dataset.name: {kind})"


def without_config_keys(message: str) -> str:
    return re.sub(r" \(dataset\.\w+(: \w+)?\)", "", message)


def for_python(message: str) -> str:
    """The message with the arguments of `select` in place of config keys."""
    message = re.sub(r"\(dataset\.name: (\w+)\)", r'(kind="\1")', message)
    message = re.sub(r"\(dataset\.metric: (\w+)\)", r'(metric="\1")', message)
    return re.sub(r"\(dataset\.(\w+)\)", r"(ReadOptions.\1)", message)
