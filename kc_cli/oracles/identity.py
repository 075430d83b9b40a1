"""Telling whether a function is the one that wrote a journal."""

import ast
import hashlib
import inspect
import textwrap
from functools import partial
from typing import Any

_PLAIN = (bool, int, float, str)


def identity_of(function: Any) -> str:
    """Return a function's name and a digest of its code.

    The digest includes the functions and upper-case constants that it uses from its own module.
    Comments, layout, data and code in other modules do not count.
    """
    function = inspect.unwrap(function)
    while isinstance(function, partial):
        function = function.func
    function = getattr(function, "__func__", function)
    name = getattr(function, "__qualname__", type(function).__qualname__)
    if not inspect.isfunction(function):
        function = type(function).__call__
    parts: dict[str, str] = {}
    _collect(function, name, parts)
    return f"{name} {hashlib.sha256(repr(sorted(parts.items())).encode()).hexdigest()[:12]}"


def _collect(function: Any, name: str, parts: dict[str, str]) -> None:
    if not inspect.isfunction(function):
        return
    code = function.__code__
    try:
        parts[name] = ast.unparse(ast.parse(textwrap.dedent(inspect.getsource(function))))
    except (OSError, SyntaxError):  # typed at a prompt, or a lambda inside a longer statement
        parts[name] = repr((code.co_code, [c for c in code.co_consts if isinstance(c, _PLAIN)]))
    for used in code.co_names:
        value = function.__globals__.get(used)
        if used.isupper() and isinstance(value, _PLAIN):
            parts[used] = repr(value)
        elif used not in parts and getattr(value, "__globals__", None) is function.__globals__:
            _collect(value, used, parts)
