"""Making frozen dataclasses without their `__init__`, which takes longer than a small traversal.

It sets every field by a call of its own. These classes must have no `__post_init__` and no slots.
"""

from collections.abc import Callable
from dataclasses import MISSING, fields
from functools import cache
from typing import Any, TypeVar, cast

T = TypeVar("T")


@cache
def _factories(cls: Any) -> dict[str, Callable[[], Any]]:
    return {f.name: f.default_factory for f in fields(cls) if f.default_factory is not MISSING}


def quick_init(cls: type[T], **values: Any) -> T:
    """Return `cls(**values)`, unchecked. The plain defaults are read from the class."""
    made = object.__new__(cls)
    vars(made).update(
        {name: make() for name, make in _factories(cast("Any", cls)).items()}, **values
    )
    return made


def quick_replace(original: T, **changes: Any) -> T:
    """Return `dataclasses.replace(original, **changes)`, unchecked."""
    made, names = object.__new__(type(original)), vars(type(original))["__dataclass_fields__"]
    vars(made).update({name: getattr(original, name) for name in names}, **changes)
    return made
