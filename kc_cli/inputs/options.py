"""The settings that settle an ambiguous file."""

from typing import Literal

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
    array: str | None = Field(default=None, description="Which array of an .npz file to read.")
    image_size: int | None = Field(
        default=None, ge=1, le=1024, description="Compare images at this many pixels a side."
    )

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
    flag = "--header or --no-header" if field == "header" else "--" + field.replace("_", "-")
    return f"{flag} (dataset.{field})"


def kind_option(kind: str) -> str:
    return f"--kind {kind} (dataset.name: {kind})"
