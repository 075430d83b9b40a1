"""Where compiled kernels are kept. A cache that cannot be used costs time, and never a result."""

import hashlib
import logging
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, NullCache
from numba.core.runtime import rtsys
from platformdirs import user_cache_path

log = logging.getLogger("kc")

_PACKAGE = Path(__file__).parent.parent
_COMPILED_FOLDERS = ("numerics", "oracles", "algorithms", "theory")


class KernelCache(NullCache):
    """Takes the place of Numba's cache of one function. Numba calls it under its compiler lock."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def load_overload(self, signature: Any, context: Any) -> Any:
        stored = self._open(signature)
        try:
            compiled = None if isinstance(stored, NullCache) else _load(stored, signature, context)
        except Exception:  # whatever unpickling a damaged file raises
            compiled = None
            with suppress(OSError):
                stored.flush()
        if compiled is None:
            _announce_compiling()
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):  # a full disk, say
            self._open(signature).save_overload(signature, compiled)

    def _open(self, signature: Any) -> Any:
        if (root := cache_folder()) is None:
            return NullCache()
        # A folder for each signature: two processes that add to one index can mix it up.
        folder = root / hashlib.sha256(str(signature).encode()).hexdigest()[:8]
        theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            stored = FunctionCache(self._function)
        except RuntimeError:  # it found nowhere to write
            return NullCache()
        finally:
            numba.config.CACHE_DIR = theirs
        # Numba falls back to folders of its own, where it would miss a change to a helper.
        return stored if Path(stored.cache_path).is_relative_to(folder) else NullCache()


def _load(stored: FunctionCache, signature: Any, context: Any) -> Any:
    """Numba's `load_overload` first imports its whole compiler, a third of a short command's time.

    Compiled kernels need only its runtime.
    """
    rtsys.initialize(context)
    return stored._load_overload(signature, context)


@cache
def cache_folder() -> Path | None:
    """The folder for this version of the source, under the first root that can be written."""
    name = f"kernels-{_source_digest()}"
    own = os.environ.get("KC_CACHE_DIR") or user_cache_path("kc", appauthor=False)
    for root in filter(None, (numba.config.CACHE_DIR, _PACKAGE / "__pycache__", own)):
        with suppress(OSError, RuntimeError):  # the latter if there is no home
            folder = Path(root).expanduser().absolute() / name
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _source_digest() -> str:
    """Numba checks only a kernel's own file, and would miss an edit to a helper inlined into it."""
    digest = hashlib.sha256()
    for path in sorted(_PACKAGE.rglob("*.py")):
        source = path.read_bytes()
        if path.relative_to(_PACKAGE).parts[0] in _COMPILED_FOLDERS or b"numerics.jit" in source:
            digest.update(source)
    return digest.hexdigest()[:12]


@cache
def _announce_compiling() -> None:
    if cache_folder() is None:
        log.warning("Compiling, as on every run: set KC_CACHE_DIR to a folder that can be written.")
    else:
        log.info("Compiling for this first use; later ones start at once.")
