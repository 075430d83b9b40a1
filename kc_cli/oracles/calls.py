"""Calling a user's function, plain or async, one call at a time or many."""

import inspect
import threading
from collections.abc import Awaitable, Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple, SupportsFloat

from kc_cli.oracles.base import WAKE_SECONDS

Measure = Callable[[int, int], SupportsFloat | None | Awaitable[SupportsFloat | None]]


class Call(NamedTuple):
    place: int  # in its batch
    i: int
    j: int
    failures: int = 0  # so far
    number: int = 0  # of the calls that began before it
    place_in_journal: int = 0


class Reply(NamedTuple):
    call: Call
    value: Any
    error: BaseException | None = None


class Calls:
    """With one worker a call runs on the caller's thread. Coroutines share one event loop."""

    def __init__(self, measure: Measure, workers: int) -> None:
        self._measure, self._workers = measure, workers
        self.in_flight = 0
        self._waiting: SimpleQueue[Call | None] = SimpleQueue()
        self._replies: SimpleQueue[Reply] = SimpleQueue()
        self._threads = 0
        self._loop: Any = None
        self._loop_lock = threading.Lock()

    @property
    def has_room(self) -> bool:
        return self.in_flight < self._workers

    def start(self, call: Call) -> None:
        self.in_flight += 1
        if self._workers == 1:
            self._make(call, (Exception, SystemExit))
            return
        if self._threads < self.in_flight:
            # Daemons, unlike a pool's threads, let the program end while a call hangs.
            threading.Thread(target=self._work, daemon=True).start()
            self._threads += 1
        self._waiting.put(call)

    def finished(self) -> list[Reply]:
        """The replies that have come, after a short wait for the first."""
        replies: list[Reply] = []
        with suppress(Empty):
            replies.append(self._replies.get(timeout=WAKE_SECONDS))
            while True:
                replies.append(self._replies.get_nowait())
        self.in_flight -= len(replies)
        return replies

    def close(self) -> None:
        for _ in range(self._threads):
            self._waiting.put(None)
        if self._loop:
            self._loop.call_soon_threadsafe(self._closed.set)

    def _work(self) -> None:
        while call := self._waiting.get():
            self._make(call, (BaseException,))

    def _make(self, call: Call, failures: tuple[type[BaseException], ...]) -> None:
        try:
            value = self._measure(call.i, call.j)
            reply = Reply(call, self._awaited(value) if inspect.isawaitable(value) else value)
        except failures as error:
            reply = Reply(call, None, error)
        self._replies.put(reply)

    def _awaited(self, awaitable: Awaitable[Any]) -> Any:
        import asyncio
        from concurrent.futures import wait

        async def serve() -> None:
            self._closed = asyncio.Event()
            self._loop = asyncio.get_running_loop()
            started.set()
            await self._closed.wait()

        async def result() -> Any:
            try:
                return await awaitable
            except SystemExit as error:  # it would end the loop
                raise RuntimeError(f"it called exit({error.code})") from None

        with self._loop_lock:
            if self._loop is None:
                started = threading.Event()
                threading.Thread(target=asyncio.run, args=[serve()], daemon=True).start()
                started.wait()
        future = asyncio.run_coroutine_threadsafe(result(), self._loop)
        while not future.done():
            wait([future], WAKE_SECONDS)
        return future.result()
