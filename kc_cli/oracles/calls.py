"""Calling a user's function, plain or async, one call at a time or many."""

import inspect
import os
import threading
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import cache
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple, SupportsFloat

from kc_cli.oracles.base import WAKE_SECONDS

Measure = Callable[[int, int], SupportsFloat | None | Awaitable[SupportsFloat | None]]
_starting_the_loop = threading.Lock()


class Call(NamedTuple):
    batch_index: int
    i: int
    j: int
    failures: int = 0  # so far
    number: int = 0  # how many calls began before it
    journal_place: int = 0


class Reply(NamedTuple):
    call: Call
    value: Any
    error: BaseException | None = None


class CallPool:
    """Workers that call the function, or with one worker the caller. Coroutines share a loop."""

    def __init__(self, measure: Measure, workers: int) -> None:
        self._measure, self._workers = measure, workers
        self.in_flight = 0
        self._waiting: SimpleQueue[Call | None] = SimpleQueue()
        self._replies: SimpleQueue[Reply] = SimpleQueue()
        self._threads, self._is_closed = 0, False
        self._loop: Any = None
        self._tasks: set[Any] = set()  # the coroutines in flight; only the loop's thread touches it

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
        """Return the replies that have come, after a short wait for the first."""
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
            self._loop.call_soon_threadsafe(self._cancel_tasks)

    def _cancel_tasks(self) -> None:
        """Cancel the coroutines in flight, so that they release what they hold."""
        self._is_closed = True
        for task in self._tasks:
            task.cancel()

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

        async def outcome() -> tuple[Any, BaseException | None]:
            self._tasks.add(task := asyncio.current_task())
            if task and self._is_closed:
                task.cancel()
            try:
                return await awaitable, None
            except asyncio.CancelledError:
                return None, RuntimeError("it was cancelled")
            except BaseException as error:  # SystemExit and KeyboardInterrupt would end the loop
                return None, error
            finally:
                self._tasks.remove(task)

        with _starting_the_loop:
            self._loop = _event_loop(os.getpid())
        future = asyncio.run_coroutine_threadsafe(outcome(), self._loop)
        while not future.done():
            wait([future], WAKE_SECONDS)
        value, error = future.result()
        if error:
            raise error
        return value


@cache
def _event_loop(process: int) -> Any:
    """Return this process's only loop: a user's lock or client binds to the first that it meets."""
    import asyncio

    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, daemon=True).start()
    return loop
