"""The settings that settle an ambiguous file."""

import re
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}


class ReadOptions(BaseModel):
    """How to read an input. Whatever is left as None is worked out from the file."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    encoding: str | None = Field(default=None, description="Encoding of a table, such as cp1251.")
    delimiter: str | None = Field(
        default=None, description="What separates a table's cells: one character, tab or space."
    )
    decimal: Literal[".", ","] | None = Field(
        default=None, description="The decimal mark of a table's numbers."
    )
    header: bool | None = Field(
        default=None, description="Whether a table's first row names its columns."
    )
    label_column: str | None = Field(
        default=None,
        coerce_numbers_to_str=True,
        description="The column that names the items: its header, its number from 1, or none.",
    )
    array: str | None = Field(
        default=None,
        coerce_numbers_to_str=True,
        description="Which array of an .npz file to read, or which table or folder of several.",
    )
    image_size: int | None = Field(
        default=None, ge=1, le=1024, description="Compare images at this many pixels a side."
    )
    header_rows: int | None = Field(
        default=None, ge=0, le=10, description="How many rows at the top of a table are headers."
    )
    ignore: tuple[str, ...] | None = Field(
        default=None, description="Columns to leave out: their headers, or their numbers from 1."
    )
    value_column: str | None = Field(
        default=None,
        coerce_numbers_to_str=True,
        description="The column of a pair list that holds the distances.",
    )
    similarity: bool | None = Field(
        default=None, description="Whether a matrix or pair list is larger for closer items."
    )
    transpose: bool | None = Field(
        default=None, description="Whether the items of a table or array are its columns."
    )
    sheet: str | None = Field(
        default=None,
        coerce_numbers_to_str=True,
        description="Which sheet of a workbook to read: its name, or its number from 1.",
    )
    sites_are: Literal["from", "to", "rows", "columns"] | None = Field(
        default=None, description="The side of a matrix or pair list that holds the sites."
    )
    weight_column: str | None = Field(
        default=None,
        coerce_numbers_to_str=True,
        description="The column that says how much each item counts.",
    )
    missing: Literal["stop", "drop", "unreachable", "estimate"] | None = Field(
        default=None, description="What an empty cell or an absent pair means."
    )

    @field_validator("ignore", mode="before")
    @classmethod
    def _one_or_several(cls, columns: Any) -> Any:
        if isinstance(columns, str | int):
            return (str(columns),)
        return tuple(map(str, columns)) or None if isinstance(columns, list | tuple) else columns

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, delimiter: str | None) -> str | None:
        if delimiter is None:
            return None
        delimiter = _DELIMITER_NAMES.get(delimiter, delimiter)
        if len(delimiter) != 1 or delimiter in '"\r\n':
            raise ValueError("must be one character other than a quote, or tab, or space")
        return delimiter


def option(field: str) -> str:
    """How a message names an option: by its flag and its config key."""
    flag = "--" + field.replace("_", "-")
    if field in ("header", "similarity", "transpose"):
        flag += f" or --no-{field}"
    return f"{flag} (dataset.{field})"


def kind_option(kind: str) -> str:
    return f"--kind {kind} (dataset.name: {kind})"


def either_kind(one: str, other: str) -> str:
    return f"say which with {kind_option(one)} or {kind_option(other)}"


def for_python(message: str) -> str:
    """The message with the arguments of `select` in place of config keys."""
    message = re.sub(r"\(dataset\.name: (\w+)\)", r'(kind="\1")', message)
    return re.sub(r"\(dataset\.(\w+)\)", r"(ReadOptions.\1)", message)
