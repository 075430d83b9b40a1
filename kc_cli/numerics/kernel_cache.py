"""Where compiled kernels are kept. A cache that cannot be used costs time, and never a result.

An entry is one file, named by all that its machine code depends on and headed by a checksum. There
is no index, so processes and machines that share the folder have nothing to mix up.

This replaces Numba's cache through private names, which is why setup.cfg bounds Numba's version.
"""

import hashlib
import logging
import os
import pickle
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from platformdirs import user_cache_path

from kc_cli.files import probe_folder, write_bytes

log = logging.getLogger("kc")

_PACKAGE = Path(__file__).parent.parent
# These only call kernels, so an edit to them needs no compiling. A test checks that it stays so.
_NEVER_COMPILED = ("api.py", "cli", "experiments", "problem", "reports", "sklearn.py", "solving")
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_NAME_LENGTH = 12  # short, since Windows allows a path 260 characters
_said: set[str] = set()


class KernelCache(NullCache):
    """Takes the place of Numba's cache of one function. Numba calls it under its compiler lock."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            key = self._key(signature, context)
            for folder in _folders()[0]:
                if payload := _read_entry(folder, key):
                    # Numba's own loader imports its whole compiler, which takes 0.3 s.
                    rtsys.initialize(context)
                    return CompileResult._rebuild(context, *pickle.loads(payload))
        except Exception as error:
            _warn_of_failure(error)
        if cache_folder():
            _say_once(
                logging.INFO, "Compiling for this first use; `kc compile` does it ahead of time."
            )
        else:
            _say_once(
                logging.WARNING,
                "Compiling, as on every run: set KC_CACHE_DIR to a folder that can be written.",
            )
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if (folder := cache_folder()) is None:
            return
        try:
            if compiled.library.has_dynamic_globals:
                raise ValueError(f"{self._function.__name__} holds an address of this process")
            key = self._key(signature, compiled.target_context)
            _write_entry(folder, key, serialize.dumps(compiled._reduce()))
        except Exception as error:  # a full disk, say
            _warn_of_failure(error)

    def _key(self, signature: Any, context: Any) -> bytes:
        function, config = self._function, numba.config
        closure = [cell.cell_contents for cell in function.__closure__ or ()]
        parts = {
            "sources": _source_digest(),
            "function": (function.__module__, function.__qualname__, pickle.dumps(closure)),
            "line": function.__code__.co_firstlineno,
            "signature": str(signature),
            "named tuples": list(_named_tuples(getattr(signature, "args", signature))),
            "system and processor": context.codegen().magic_tuple(),
            "versions": (sys.version, numba.__version__, llvmlite.__version__, np.__version__),
            "settings": (config.OPT, config.BOUNDSCHECK, config.USING_SVML),
        }
        return repr(parts).encode()


def _named_tuples(types: Iterable[Any]) -> Iterator[tuple[str, tuple[str, ...]]]:
    """The module and the fields of each named tuple, which the text of a signature leaves out."""
    for numba_type in types:
        if isinstance(numba_type, numba.types.BaseNamedTuple):
            yield numba_type.instance_class.__module__, numba_type.fields
        if isinstance(numba_type, numba.types.BaseTuple):
            yield from _named_tuples(numba_type)


def _read_entry(folder: Path, key: bytes) -> bytes | None:
    """The payload that was stored under `key`, or None if it is absent or damaged."""
    with suppress(OSError):
        content = (folder / _short_name(key)).read_bytes()
        checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if checksum == _checksum(key, payload):
            return payload
    return None


def _write_entry(folder: Path, key: bytes, payload: bytes) -> None:
    write_bytes(folder / _short_name(key), _checksum(key, payload) + payload)


def _checksum(key: bytes, payload: bytes) -> bytes:
    """It covers the key too, so an entry under another's name counts as damaged."""
    return hashlib.sha256(key + payload).digest()


def _short_name(key: bytes) -> str:
    return hashlib.sha256(key).hexdigest()[:_NAME_LENGTH]


def cache_folder() -> Path | None:
    """The folder for this version of the source, under the first root that can be written."""
    return _folders()[1]


@cache
def _folders() -> tuple[list[Path], Path | None]:
    """The folders to read, and the one to write. An image may have filled a read-only one."""
    name, folders = f"kernels-{_short_name(_source_digest())}", []
    own = os.environ.get("KC_CACHE_DIR") or user_cache_path("kc", appauthor=False)
    for root in filter(None, (numba.config.CACHE_DIR, _PACKAGE / "__pycache__", own)):
        with suppress(OSError, RuntimeError):  # the latter if there is no home
            folders.append(folder := Path(root).expanduser().absolute() / name)
            folder.mkdir(parents=True, exist_ok=True)
            probe_folder(folder)
            return folders, folder
    return folders, None


def compiled_sources() -> list[Path]:
    """Every file that a kernel may draw on: for a helper, a formula or a constant."""
    sources: list[Path] = []
    for child in _PACKAGE.glob("*"):
        if child.name not in (*_NEVER_COMPILED, "__pycache__"):
            sources += [child] if child.suffix == ".py" else child.rglob("*.py")
    return sorted(sources)


@cache
def _source_digest() -> bytes:
    digest = hashlib.sha256()
    for path in compiled_sources():
        digest.update(path.read_bytes())
    return digest.digest()


def _warn_of_failure(error: Exception) -> None:
    _say_once(
        logging.WARNING, "Compiled code cannot be cached, so later runs compile too: %s", error
    )


def _say_once(level: int, message: str, *arguments: object) -> None:
    if message not in _said:
        _said.add(message)
        log.log(level, message, *arguments)
