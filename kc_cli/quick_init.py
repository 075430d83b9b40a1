"""Making frozen dataclasses without their `__init__`, which sets each field by a call of its own.

Those calls show in the time of a batch of small clouds. The classes must have no `__post_init__`
and no slots.
"""

from collections.abc import Callable
from dataclasses import MISSING, fields
from functools import cache
from typing import Any, ParamSpec, TypeVar

T = TypeVar("T")
Fields = ParamSpec("Fields")


def quick_init(cls: Callable[Fields, T]) -> Callable[Fields, T]:
    """Return a stand-in for the constructor. It takes only keywords, which only mypy checks."""
    return _constructor(cls)


@cache
def _constructor(cls: Any) -> Callable[..., Any]:
    defaults = {field.name: field.default for field in fields(cls)}
    factories = [
        (field.name, field.default_factory)
        for field in fields(cls)
        if field.default_factory is not MISSING
    ]

    def construct(**values: Any) -> Any:
        state = defaults | values
        for name, factory in factories:
            if name not in values:
                state[name] = factory()
        return _with_state(cls, state)

    return construct


def quick_replace(original: T, **changes: Any) -> T:
    """Do as `dataclasses.replace`, which also leaves behind what was cached on the original."""
    known = vars(original)
    kept = {name: known[name] for name in vars(type(original))["__dataclass_fields__"]}
    return _with_state(type(original), kept | changes)


def _with_state(cls: type[T], state: dict[str, Any]) -> T:
    made = object.__new__(cls)
    object.__setattr__(made, "__dict__", state)
    return made
