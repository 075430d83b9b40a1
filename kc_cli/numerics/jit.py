"""How kernels are compiled, and the machine operations that Numba lacks.

Kernels allocate nothing: Python hands them their arrays. That lets them run without reference
counts, so passing a named tuple of arrays to a helper costs nothing.
"""

from collections.abc import Callable
from functools import cache, cached_property, update_wrapper
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.core.ccallback import CFunc
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic, typeof_impl

from kc_cli.errors import InputError
from kc_cli.numerics.kernel_cache import KernelCache
from kc_cli.numerics.simd import emit_prefetch

Function = TypeVar("Function", bound=Callable[..., Any])
Pointer = Any  # a C pointer, indexed like an array
Record = Any  # one element of a structured array, by reference

_OPTIONS = {"error_model": "numpy", "_nrt": False}

if numba.config.DISABLE_JIT:
    raise InputError("NUMBA_DISABLE_JIT is set, but kc's kernels run only when compiled; unset it")


def _compiler(cache: bool = False, **options: object) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        compiled = numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS, **options)(function)
        if cache:
            compiled._cache = KernelCache(function)
        return compiled

    return decorate


kernel = _compiler(cache=True)
# Only sums may be reordered, which is what lets them use vector instructions.
vectorized = _compiler(fastmath={"reassoc", "contract"})


def inline(function: Function) -> Function:
    """A helper, which is cached as part of its callers."""
    return cast("Function", _Helper(function))


class _Helper:
    """Kernels get a copy that Python cannot call, which spares a sixth of the time to compile."""

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self._function = function
        self._bare = _compiler(forceinline=True, no_cpython_wrapper=True)(function)
        self.numba_type = numba.typeof(self._bare)

    @cached_property
    def _callable(self) -> Callable[..., Any]:
        return _compiler()(self._function)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._callable(*arguments, **keywords)


@typeof_impl.register(_Helper)
def _type_of_helper(helper: _Helper, _context: Any) -> Any:
    return helper.numba_type


@cache
def _as_c_function(function: Callable[..., float], arguments: tuple[Any, ...]) -> Any:
    compiled: Any = CFunc(function, (arguments, numba.float64), locals={}, options=dict(_OPTIONS))
    compiled._cache = KernelCache(function)
    compiled.compile()
    return compiled


def address_of(function: Callable[..., float], *arguments: Any) -> int:
    """Compile `function` for these argument types, for use with `call_address`."""
    with global_compiler_lock:  # a second copy from a racing thread would be freed while in use
        return int(_as_c_function(function, arguments).address)


@intrinsic
def call_address(_context: Any, address: Any, arguments: Any) -> Any:
    """Call the C function at `address` with a tuple of 64-bit integers; it returns a double.

    An address is a plain integer to Numba, so a kernel is compiled and cached once for all the
    functions that it may be given.
    """

    def generate(_target: Any, builder: Any, _signature: Any, values: Any) -> Any:
        passed = cgutils.unpack_tuple(builder, values[1])
        signature = ir.FunctionType(ir.DoubleType(), [value.type for value in passed])
        return builder.call(builder.inttoptr(values[0], signature.as_pointer()), passed)

    return numba.float64(address, arguments), generate


@intrinsic
def pointer_to(_context: Any, address: Any, element: Any) -> Any:
    """`address` as a pointer to values of the NumPy type `element`."""
    kind = numba.types.CPointer(element.instance_type)

    def generate(target: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.inttoptr(values[0], target.get_value_type(kind))

    return kind(address, element), generate


@intrinsic
def prefetch(_context: Any, pointer: Any, offset: Any) -> Any:
    """Start loading `pointer[offset]` into the processor's cache, without waiting for it."""

    def generate(_target: Any, builder: Any, _signature: Any, values: Any) -> Any:
        place = builder.gep(values[0], [values[1]])
        emit_prefetch(builder, builder.bitcast(place, cgutils.voidptr_t))

    return numba.void(pointer, offset), generate
