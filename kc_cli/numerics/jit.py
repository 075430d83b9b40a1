"""How kernels are declared, and the machine operations that Numba lacks.

Kernels allocate nothing: Python hands them their arrays. That lets them run without reference
counts, so passing a named tuple of arrays to a helper costs nothing.

Importing Numba takes longer than a small job, so it waits until a kernel is first called. Other
modules take `numba` and `cgutils` from here, and use them only inside functions.
"""

from collections.abc import Callable
from functools import cache, reduce, update_wrapper
from typing import Any, TypeVar, cast

from llvmlite import ir

from kc_cli.numerics import compile_events

Function = TypeVar("Function", bound=Callable[..., Any])
Pointer = Any  # a C pointer, indexed like an array
Record = Any  # one element of a structured array, by reference


@cache
def _compiler() -> Any:
    compile_events.announce_start()
    try:
        from kc_cli.numerics import compiler
    finally:
        compile_events.announce_end()
    return compiler


class _LazyModule:
    """A module of Numba, which is imported when one of its attributes is first read."""

    def __init__(self, name: str) -> None:
        self._path = name.split(".")

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):  # such as `inspect` and `copy` look for
            raise AttributeError(name)
        return reduce(getattr, [*self._path, name], _compiler())


numba: Any = _LazyModule("numba")
cgutils: Any = _LazyModule("numba.core.cgutils")


class _LazyFunction:
    """A function that is handed to Numba when Python or a kernel first calls it.

    `for_python` and `for_kernels` make what each of them calls. By default they call the same.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        for_python: Callable[[], Any],
        for_kernels: Callable[[], Any] | None = None,
    ) -> None:
        update_wrapper(self, function)
        self._for_python, self._for_kernels = for_python, for_kernels or for_python
        self._made: dict[object, Any] = {}

    def _once(self, make: Callable[[], Any]) -> Any:
        # Racing threads get the same object. A lock could deadlock with Numba's own.
        return self._made.get(make) or self._made.setdefault(make, make())

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._once(self._for_python)(*arguments, **keywords)

    @property
    def _numba_type_(self) -> Any:
        return _compiler().type_of(self._once(self._for_kernels))

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._once(self._for_kernels), name)


def _lazy(function: Function, *makers: Callable[[], Any]) -> Function:
    return cast("Function", _LazyFunction(function, *makers))


def _compiling(function: Callable[..., Any], **options: object) -> Callable[[], Any]:
    return lambda: _compiler().dispatcher(function, **options)


def _compiling_helper(function: Callable[..., Any]) -> Callable[[], Any]:
    """Kernels get a copy that Python cannot call, which spares a sixth of the time to compile."""
    return _compiling(function, forceinline=True, no_cpython_wrapper=True)


def kernel(function: Function) -> Function:
    return _lazy(function, _compiling(function, cache=True))


def vectorized(function: Function) -> Function:
    """Only sums may be reordered, which is what lets them use vector instructions."""
    return _lazy(function, _compiling(function, fastmath={"reassoc", "contract"}))


def inline(function: Function) -> Function:
    """A helper, which is cached as part of its callers."""
    return _lazy(function, _compiling(function), _compiling_helper(function))


def jitable(function: Function) -> Function:
    """A helper of kernels that Python runs as it is written, with no compiler."""
    return _lazy(function, lambda: function, _compiling_helper(function))


def subroutine(function: Function) -> Function:
    """A helper that is too long to paste into each of its callers."""
    return _lazy(function, _compiling(function), _compiling(function, no_cpython_wrapper=True))


def in_kernels(generate: Callable[..., Any]) -> Callable[[Function], Function]:
    """Python runs the function as it is written, and kernels the intrinsic `generate`."""
    return lambda plain: _lazy(plain, lambda: plain, lambda: numba.extending.intrinsic(generate))


def intrinsic(function: Callable[..., Any]) -> Any:
    """Numba's `intrinsic`: given the types of a call, `function` says what code to generate."""
    return _lazy(function, lambda: numba.extending.intrinsic(function))


def address_of(function: Callable[..., float], *arguments: Any) -> int:
    """Compile `function` for these argument types, for use with `call_address`."""
    return _compiler().c_address(function, arguments)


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


def emit_prefetch(builder: Any, byte_pointer: Any) -> None:
    int32 = ir.IntType(32)
    signature = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, int32, int32, int32])
    function = cgutils.get_or_insert_function(builder.module, signature, "llvm.prefetch.p0")
    for_reading, keep_close, data_cache = int32(0), int32(3), int32(1)
    builder.call(function, [byte_pointer, for_reading, keep_close, data_cache])
