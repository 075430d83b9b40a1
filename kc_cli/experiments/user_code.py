"""The function behind `algorithm: {name: FILE.py:FUNCTION}`.

The file's text travels with each run, so workers need not share the file, and an edit during a
sweep changes none of its runs.
"""

import hashlib
import re
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from kc_cli.errors import InputError, suggest

_REFERENCE = re.compile(r"(.+\.py):(\w+)", re.DOTALL)
_MAX_BYTES = 1_000_000


class UserCode(NamedTuple):
    path: Path
    function: str
    source: bytes

    @property
    def name(self) -> str:
        """The algorithm's name in rows. It omits the folder, so results survive moving the file."""
        return f"{self.path.name}:{self.function}"

    @property
    def version(self) -> str:
        return f"code-{hashlib.sha256(self.source).hexdigest()[:12]}"

    def load(self) -> Callable[..., Any]:
        """Run the file anew, so that no state passes from one run to the next."""
        # Not under its own name, which may be that of a standard module.
        name = f"kc_user_{self.version.removeprefix('code-')}"
        try:
            module = run_as_module(name, self.path, self.source)
        except (Exception, SystemExit) as error:
            raise InputError(self.describe(error)) from None
        found = vars(module).get(self.function)
        if not callable(found):
            names = [name for name, value in vars(module).items() if callable(value)]
            hint = suggest(self.function, names) if names else "it has none"
            raise InputError(f"{self.path}: has no function '{self.function}'; {hint}")
        return found

    def describe(self, error: BaseException) -> str:
        """Describe an error, citing the last line of the user's file in its traceback."""
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(self.path)]
        cause = str(error)
        if isinstance(error, SyntaxError) and not lines:
            lines, cause = [error.lineno], error.msg
        place = f", line {lines[-1]}" if lines and lines[-1] else ""
        return f"{self.path.name}{place}: {type(error).__name__}: {cause}"


def run_as_module(name: str, path: Path, source: bytes) -> ModuleType:
    module = sys.modules[name] = ModuleType(name)  # dataclasses look their module up
    module.__file__ = str(path)
    exec(compile(source, module.__file__, "exec", dont_inherit=True), vars(module))
    return module


def names_user_code(name: object) -> bool:
    return isinstance(name, str) and bool(_REFERENCE.fullmatch(name))


def read_user_code(reference: str) -> UserCode:
    file, _, function = reference.rpartition(":")
    path = Path(file).expanduser()
    try:
        if not path.is_file():
            raise InputError(f"{path}: no such file")
        if path.stat().st_size > _MAX_BYTES:
            raise InputError(f"{path}: longer than the limit of {_MAX_BYTES:,} bytes")
        return UserCode(path, function, path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror}") from None
