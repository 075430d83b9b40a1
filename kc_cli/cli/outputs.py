"""A command's output files: refused before the work if they would destroy an input, or fail."""

import os
import stat
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import combinations
from pathlib import Path

from kc_cli.errors import InputError
from kc_cli.files import STANDARD_OUTPUT, is_standard_output, probe_folder, writing


def check_outputs(outputs: Mapping[str, Path], inputs: Iterable[Path | int]) -> None:
    """`outputs` go by their flags. An input is a file, a folder of files, or a descriptor."""
    for (one, first), (other, second) in combinations(outputs.items(), 2):
        if _is_same(first, second):
            raise InputError(f"{second}: {one} and {other} need a file each")
    files = {flag: path for flag, path in outputs.items() if path != STANDARD_OUTPUT}
    if not files:
        return
    for path in files.values():
        _check_writable(path)
    inputs, by_name = list(inputs), {_real(path): path for path in files.values()}
    # An input that is absent now would be read the next time.
    absent = (read for read in inputs if isinstance(read, Path) and not os.path.lexists(read))
    for taken in filter(None, map(by_name.get, map(_real, absent))):
        raise InputError(f"{taken}: is an input of this command; write somewhere else")
    existing = {_identity(path): path for path in files.values() if path.is_file()}
    for read in _files_of(inputs) if existing else ():
        if output := existing.get(_identity(read)):
            alias = f" ({read})" if isinstance(read, Path) and read != output else ""
            raise InputError(f"{output}: is an input of this command{alias}; write somewhere else")


def check_outside(outputs: Iterable[Path], folders: Iterable[Path]) -> None:
    """Inside a folder of items, an output could be read as one of them the next time."""
    real_folders = [_real(folder) for folder in folders]
    for path in outputs:
        if path != STANDARD_OUTPUT and any(map(_real(path).is_relative_to, real_folders)):
            raise InputError(f"{path}: is the input or inside it; write it somewhere else")


def check_folder(folder: Path, names: Iterable[str], inputs: Iterable[Path]) -> None:
    """For an `--out` that is a folder, which gets files of these names."""
    if folder == STANDARD_OUTPUT:
        raise InputError("--out is a folder here, so it cannot be standard output")
    check_outputs({name: folder / name for name in names}, inputs)


def write_all(writers: Iterable[Callable[[], None]]) -> None:
    """One that fails does not keep the others from being written."""
    failures = []
    for write in writers:
        try:
            write()
        except InputError as error:
            failures.append(str(error))
    if failures:
        raise InputError("; ".join(failures))


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))  # unlike `resolve`, it does not raise on a loop


def _identity(file: Path | int) -> tuple[int, int] | None:
    with suppress(OSError, ValueError):
        found = os.stat(file)  # noqa: PTH116 - it may be a descriptor
        return found.st_dev, found.st_ino
    return None


def _is_same(first: Path, second: Path) -> bool:
    if is_standard_output(first) and is_standard_output(second):
        return True
    return _real(first) == _real(second) or _identity(first) == _identity(second) is not None


def _files_of(inputs: Iterable[Path | int]) -> Iterator[Path | int]:
    for read in inputs:
        yield read
        for folder, _, names in os.walk(read) if isinstance(read, Path) else ():
            yield from (Path(folder, name) for name in names)


def _check_writable(path: Path) -> None:
    with writing(path):
        try:
            mode = path.stat().st_mode
        except FileNotFoundError:
            nearest = next(folder for folder in _real(path).parents if folder.exists())
            probe_folder(nearest)
            return
    if stat.S_ISDIR(mode):
        raise InputError(f"{path}: cannot write: it is a folder")
    if not os.access(path, os.W_OK):
        raise InputError(f"{path}: cannot write: it is read-only")
