"""What `kc select` needs of a live oracle: its function, its journal and a count of its calls."""

import importlib
import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, reduce, wraps
from pathlib import Path
from types import ModuleType
from typing import Any

from kc_cli.errors import InputError
from kc_cli.experiments.user_code import run_as_module
from kc_cli.progress import redraw_seconds

Measure = Callable[[int, int], Any]


def names_a_function(source: str) -> bool:
    is_a_layer = ".gpkg:" in source.lower()
    has_the_form = re.fullmatch(r".{2,}:[\w.]+|\w:\w+", source) and not is_a_layer
    return bool(has_the_form) and not Path(source).exists()


def load_function(source: str) -> Measure:
    """`module:function`, looked for in the current folder first, or `path/file.py:function`."""
    module, _, name = source.rpartition(":")
    path = Path(module if module.endswith(".py") else f"{module}.py").resolve()
    if module.endswith(".py") and not path.is_file():
        raise InputError(f"{source}: cannot load it: there is no file {module}")
    try:
        sys.path.insert(0, str(path.parent))
        loaded = _run_file(path) if path.is_file() else importlib.import_module(module)
        function = reduce(getattr, name.split("."), loaded)
    except (Exception, SystemExit) as error:
        raise InputError(f"{source}: cannot load it: {type(error).__name__}: {error}") from None
    finally:
        # Last, so that a `random.py` there cannot take the place of a module that kc imports later.
        sys.path.append(sys.path.pop(sys.path.index(str(path.parent))))
    if not callable(function):
        raise InputError(f"{source}: not a function")
    return function


def _run_file(path: Path) -> ModuleType:
    """Under its own name, unless that is taken, as `site` is."""
    is_taken = path.stem in sys.stdlib_module_names or path.stem in sys.modules
    name = f"kc_measure_{path.stem}" if is_taken else path.stem
    return run_as_module(name, path, path.read_bytes())


@contextmanager
def files_read() -> Iterator[Callable[[], list[Path]]]:
    """Gives the modules that are loaded, and the files that Python has opened to read since."""

    def so_far() -> list[Path]:
        modules = [*sys.modules.values()]
        code = (getattr(module, "__dict__", {}).get("__file__") for module in modules)
        return [Path(file) for file in (*code, *opened.copy()) if isinstance(file, str)]

    opened: set[str] = set()
    _watchers().append(opened)
    try:
        yield so_far
    finally:
        _watchers().pop()


@cache
def _watchers() -> list[set[str]]:
    """An audit hook cannot be removed, so there is one, which serves whoever is in this list."""
    watchers: list[set[str]] = []

    def note(event: str, arguments: tuple[Any, ...]) -> None:
        if watchers and event == "open" and not isinstance(arguments[0], int):
            path, _, flags = arguments
            if not flags & (os.O_WRONLY | os.O_RDWR):
                watchers[-1].add(os.fsdecode(path))

    sys.addaudithook(note)
    return watchers


def default_journal(source: str) -> Path:
    return Path(re.sub(r"\W+", "-", source).strip("-")[-200:] + ".journal.jsonl")


@contextmanager
def counted(function: Measure) -> Iterator[Measure]:
    """The function, with a running count of its calls once they have taken a second."""
    from tqdm import tqdm

    with tqdm(unit=" measurements", delay=1, mininterval=redraw_seconds()) as progress:

        @wraps(function)  # the journal records the function itself
        def measure(i: int, j: int) -> Any:
            answer = function(i, j)
            progress.update()
            return answer

        yield measure
