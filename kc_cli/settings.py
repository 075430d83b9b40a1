"""The base class of validated settings, and readable messages for their validation errors."""

from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from kc_cli.errors import InputError, suggest


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


# Pydantic would take YAML's `yes` for 1.
Whole = Annotated[int, BeforeValidator(_not_a_flag)]
Real = Annotated[float, BeforeValidator(_not_a_flag)]
Seed = Annotated[Whole, Field(ge=0, lt=2**32)]


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    def columns(self) -> dict[str, Any]:
        """Return the settings as the columns of a results row."""
        fields = type(self).model_fields
        return {
            key: value
            for key, value in self.model_dump().items()
            if Variant not in fields[key].metadata or value != fields[key].default
        }


class Variant:
    """Marks a parameter that is not stored at its default, to match rows from before it existed."""


Parsed = TypeVar("Parsed", bound=BaseModel)


def parse(model: type[Parsed], values: Mapping[str, Any], section: str = "") -> Parsed:
    """Validate `values`, or raise an InputError that names the key, as in `section.key`."""
    prefix = f"{section}." if section else ""
    fields = model.model_fields
    for key in values:
        if key not in fields:
            hint = suggest(key, fields) if fields else f"this {section} takes none"
            raise InputError(f"unknown key '{prefix}{key}'; {hint}")
    try:
        return model.model_validate(values)
    except ValidationError as error:
        first = error.errors()[0]
        cause = first["msg"].removeprefix("Value error, ").removeprefix("Input ")
        if not first["loc"]:
            raise InputError(cause) from None
        key = f"{prefix}{first['loc'][0]}"
        if first["type"] == "missing":
            raise InputError(f"'{key}' is missing") from None
        raise InputError(f"'{key}' {cause}, not {first['input']!r:.60}") from None
