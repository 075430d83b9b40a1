"""Tells listeners when a thread starts and stops waiting for Numba: to import, compile or load."""

from typing import Protocol


class CompileListener(Protocol):
    """Calls come from any thread, and may nest."""

    def on_start(self) -> None: ...

    def on_end(self) -> None: ...


listeners: list[CompileListener] = []


def announce_start() -> None:
    for listener in listeners:
        listener.on_start()


def announce_end() -> None:
    for listener in listeners:
        listener.on_end()
