"""Numba, set up for our kernels. `jit.py` imports this only when a kernel is first needed."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numba
from numba.core import event
from numba.core.ccallback import CFunc
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from kc_cli.errors import InputError
from kc_cli.numerics import compile_events
from kc_cli.numerics.kernel_cache import KernelCache
from kc_cli.numerics.pipeline import Dispatcher, Pipeline

_OPTIONS = {"error_model": "numpy", "_nrt": False}

if numba.config.DISABLE_JIT:
    raise InputError("NUMBA_DISABLE_JIT is set, but kc's kernels run only when compiled; unset it")


class _Relay(event.Listener):
    def on_start(self, _: object) -> None:
        compile_events.announce_start()

    def on_end(self, _: object) -> None:
        compile_events.announce_end()


event.register("numba:compiler_lock", _Relay())


def dispatcher(function: Callable[..., Any], cache: bool = False, **options: object) -> Any:
    """Return the object that compiles `function` for each set of argument types that it meets."""
    options |= {"nopython": True, "nogil": True, "no_cfunc_wrapper": True, **_OPTIONS}
    compiled = Dispatcher(function, targetoptions=options, pipeline_class=Pipeline)
    if cache:
        compiled._cache = KernelCache(function)
    return compiled


def type_of(value: Any) -> Any:
    """Return Numba's type of a dispatcher or an intrinsic, even one made during a compilation."""
    with global_compiler_lock:
        cpu_target.typing_context.refresh()
        return cpu_target.typing_context.resolve_value_type(value)


@cache
def _as_c_function(function: Callable[..., float], arguments: tuple[Any, ...]) -> Any:
    compiled: Any = CFunc(function, (arguments, numba.float64), locals={}, options=dict(_OPTIONS))
    compiled._cache = KernelCache(function)
    compiled.compile()
    return compiled


def c_address(function: Callable[..., float], arguments: tuple[Any, ...]) -> int:
    with global_compiler_lock:  # a second copy from a racing thread would be freed while in use
        return int(_as_c_function(function, arguments).address)
