"""The start of the `kc` command, which makes Ctrl-C safe before anything else is imported.

It stands outside `kc_cli` because importing the package takes time too, and a library must leave
its user's signal handlers alone.

Python raises KeyboardInterrupt wherever the program happens to be. Inside an import, a library may
print it, swallow it or turn it into another error; inside a destructor or a callback from C, Python
prints it and goes on. In those places the command ends at once, as if killed, which loses nothing
that it has stored. Elsewhere it unwinds, so that a solver can give its best centers.
"""

import gc
import os
import sys

TYPE_CHECKING = False  # importing `typing` would take longer than all the rest
if TYPE_CHECKING:
    from types import FrameType
    from typing import NoReturn

INTERRUPTED = 130


def main() -> int:
    """Run `kc` as the whole of this process, and return its exit code."""
    try:
        sys.unraisablehook = _on_unraisable
        import signal

        if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:  # as it is for a background job
            signal.signal(signal.SIGINT, _on_interrupt)
        gc.set_threshold(50_000)  # imports and compiling make many objects, and little garbage
        from kc_cli import cli

        code = cli.main()
        _leave_highs_behind(code)
        return code
    except KeyboardInterrupt:
        _end_at_once()


def _leave_highs_behind(code: int) -> None:
    """Exit now if HiGHS still runs. Python would wait for the end of its linear program."""
    import threading

    if any(thread.name == "HiGHS" for thread in threading.enumerate()):
        try:
            sys.stdout.flush()
            sys.stderr.flush()
        finally:
            os._exit(code)


def _on_interrupt(_signal: int, frame: "FrameType | None") -> None:
    while frame:
        if frame.f_code.co_filename.startswith("<frozen importlib"):
            _end_at_once()
        frame = frame.f_back
    raise KeyboardInterrupt


def _on_unraisable(unraisable: "sys.UnraisableHookArgs") -> None:
    if issubclass(unraisable.exc_type, KeyboardInterrupt):
        _end_at_once()
    sys.__unraisablehook__(unraisable)


def _end_at_once() -> "NoReturn":
    try:
        os.write(2, b"\nInterrupted.\n")
    finally:
        os._exit(INTERRUPTED)
