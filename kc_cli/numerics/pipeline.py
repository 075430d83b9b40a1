"""Numba's compiler, without the work that our kernels have no use for.

Numba optimizes every helper and makes machine code of it, only to do both again in each caller. It
also optimizes the wrapper that Python calls, and compiles a function anew for each constant that
it is passed. Leaving that out needs private names, which is why setup.cfg bounds Numba's version.
"""

import gc
import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher
from numba.core.types.misc import unliteral

from kc_cli.errors import counted
from kc_cli.progress import on_terminal

log = logging.getLogger("kc")

_WRAPPER_PREFIX = "_ZN7cpython"  # of the function that unpacks Python's arguments


class Dispatcher(CPUDispatcher):
    """Compiles a function for the types of its arguments, and not for their constant values."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        return super().get_call_template(tuple(map(unliteral, args)), kws)

    def add_overload(self, compiled: Any) -> None:
        if isinstance(compiled.library, _HelperLibrary):  # Python has no way to call it
            self.overloads[tuple(compiled.signature.args)] = compiled
        else:
            super().add_overload(compiled)


class _KernelLibrary(JITCodeLibrary):
    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if function.name.startswith(_WRAPPER_PREFIX):
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        if any(function.name.startswith(_WRAPPER_PREFIX) for function in module.functions):
            module.data_layout = self._codegen._data_layout  # the wrapper has a module of its own
        else:
            super()._optimize_functions(module)


class _HelperLibrary(JITCodeLibrary):
    """Code that is only ever linked into its callers."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """The compiler makes so many objects that looking for garbage takes a tenth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class _Status:
    """A line on the command's terminal, with how much has been compiled so far."""

    def __init__(self) -> None:
        self._functions, self._seconds = 0, 0.0
        self._line: Any = None

    @contextmanager
    def shown(self) -> Iterator[None]:
        """Compilations nest, and are all under Numba's lock. The outermost draws the line."""
        if self._line is not None or not (on_terminal() and log.isEnabledFor(logging.INFO)):
            yield
            return
        from tqdm import tqdm

        text = f"Compiling: {counted(self._functions, 'kernel')} in {self._seconds:.0f} s so far"
        began = time.monotonic()
        try:
            with tqdm(desc=text, bar_format="{desc}", leave=False) as self._line:
                yield
        finally:
            self._functions, self._line = self._functions + 1, None
            self._seconds += time.monotonic() - began


_status = _Status()


class Pipeline(Compiler):
    def compile_extra(self, function: Any) -> Any:
        state, context = self.state, self.state.targetctx
        state.flags.no_compile = is_helper = state.flags.no_cpython_wrapper
        library = _HelperLibrary if is_helper else _KernelLibrary
        state.library = library(context.codegen(), function.__qualname__)
        state.library.enable_object_caching()
        with _without_garbage_collection(), _status.shown():
            compiled = super().compile_extra(function)
        if is_helper:  # callers look a function up by its entry point, so it needs a stand-in
            compiled = compiled._replace(entry_point=object())
            context.insert_user_function(compiled.entry_point, compiled.fndesc, [compiled.library])
        return compiled
