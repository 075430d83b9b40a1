"""Explicit SIMD code, written as ordinary arithmetic.

Numba vectorizes only a plain sum, and only by reordering it as suits the processor. A function
marked `@simd_intrinsic` runs once, at compile time, on `Simd` values, whose operators emit LLVM
instructions. So it rounds the same way on every processor, however wide its registers are.
"""

import inspect
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import wraps
from typing import Any

import numpy as np
from llvmlite import ir

from kc_cli.numerics.jit import cgutils, emit_prefetch, intrinsic, numba

FLOAT32, FLOAT64 = ir.FloatType(), ir.DoubleType()
BYTE, INT32, INT64 = ir.IntType(8), ir.IntType(32), ir.IntType(64)
Element = Any  # one of the five types above
_ROUNDING_CONSTANT = 1.5 * 2.0**52  # doubles around it are 1 apart
_LINE_BITS = 6  # a cache line has 64 bytes
_REGISTERS_PER_STRIP = 4  # enough to hide an instruction's latency; AVX2 has 16 in all


def vector_bytes() -> int:
    features = numba.config.CPU_FEATURES
    features = numba.core.codegen.get_host_cpu_features() if features is None else features
    return 64 if "+avx512f" in features else 32 if "+avx" in features else 16


def _operator(on_floats: str, on_integers: str = "") -> Callable[["Simd", Any], "Simd"]:
    def apply(self: "Simd", other: Any) -> "Simd":
        emit = getattr(self.builder, on_floats if self.is_float else on_integers)
        return self.with_value(emit(self.value, self.like(other).value, flags=self.flags))

    return apply


def _comparison(symbol: str) -> Callable[["Simd", Any], "Simd"]:
    def apply(self: "Simd", other: Any) -> "Simd":
        emit = self.builder.fcmp_ordered if self.is_float else self.builder.icmp_signed
        return self.with_value(emit(symbol, self.value, self.like(other).value))

    return apply


class Simd:
    """A scalar or vector in generated code. An operator broadcasts its right operand to fit."""

    def __init__(self, builder: Any, value: Any, flags: tuple[str, ...] = ()) -> None:
        self.builder, self.value, self.flags = builder, value, flags
        self.count: int = getattr(value.type, "count", 1)
        self.element: Element = getattr(value.type, "element", value.type)
        self.is_float = self.element in (FLOAT32, FLOAT64)

    __add__, __sub__ = _operator("fadd", "add"), _operator("fsub", "sub")
    __mul__, __truediv__ = _operator("fmul", "mul"), _operator("fdiv")
    __floordiv__ = _operator("", "udiv")  # of numbers that are not negative
    __and__, __or__, __xor__ = (_operator("", name) for name in ("and_", "or_", "xor"))
    __lshift__, __rshift__ = _operator("", "shl"), _operator("", "ashr")
    __lt__, __le__, __gt__, __ge__ = map(_comparison, ("<", "<=", ">", ">="))
    equals = _comparison("==")

    def with_value(self, value: Any) -> "Simd":
        return Simd(self.builder, value, self.flags)

    def fusable(self) -> "Simd":
        """Allow a product and a sum to round once, which not every processor can do."""
        return Simd(self.builder, self.value, ("contract",) if self.is_float else ())

    def strict(self) -> "Simd":
        return Simd(self.builder, self.value)

    def like(self, other: Any) -> "Simd":
        """Convert and broadcast `other` to this value's type and number of lanes."""
        if isinstance(other, Simd):
            return other.to(self.element).broadcast(self.count)
        number = float(other) if self.is_float else other
        return self.with_value(ir.Constant(self.element, number)).broadcast(self.count)

    def broadcast(self, count: int) -> "Simd":
        if count == self.count:
            return self
        single = ir.Constant(ir.VectorType(self.element, 1), ir.Undefined)
        filled = self.builder.insert_element(single, self.value, INT32(0))
        return self.with_value(filled).shuffle([0] * count)

    def shuffle(self, indices: Sequence[int], more: "Simd | None" = None) -> "Simd":
        """Pick the lanes at `indices` from this vector followed by `more`."""
        mask = ir.Constant(ir.VectorType(INT32, len(indices)), list(indices))
        return self.with_value(self.builder.shuffle_vector(self.value, (more or self).value, mask))

    def to(self, element: Element) -> "Simd":
        """Convert to another element type. Bytes and booleans are unsigned."""
        if element == self.element:
            return self
        if self.is_float:
            name = {FLOAT64: "fpext", FLOAT32: "fptrunc"}.get(element, "fptosi")
        elif element in (FLOAT32, FLOAT64):
            name = "uitofp" if self.element.width <= 8 else "sitofp"
        elif element.width < self.element.width:
            name = "trunc"
        else:
            name = "zext" if self.element.width <= 8 else "sext"
        return self.with_value(getattr(self.builder, name)(self.value, _typed(element, self.count)))

    def select(self, if_true: "Simd", if_false: Any) -> "Simd":
        other = if_true.like(if_false)
        return if_true.with_value(self.builder.select(self.value, if_true.value, other.value))

    def max(self, other: Any) -> "Simd":
        return (self > other).select(self, other)

    def min(self, other: Any) -> "Simd":
        return (self < other).select(self, other)

    def __abs__(self) -> "Simd":
        return self._call("fabs") if self.is_float else self.max(self.like(0) - self)

    def sqrt(self) -> "Simd":
        return self._call("sqrt")

    def nearest_integer(self) -> "Simd":
        """Round to an int32 by adding and subtracting a huge constant, as any processor can."""
        return (self + _ROUNDING_CONSTANT - _ROUNDING_CONSTANT).to(INT32)

    def count_ones(self) -> "Simd":
        return self._call("ctpop")

    def lowest_bit(self) -> "Simd":
        """Return the index of the lowest bit that is set."""
        return self.with_value(self.builder.cttz(self.value, cgutils.true_bit))

    def to_bitmask(self) -> "Simd":
        """Pack booleans into one integer, with the first lane in its lowest bit."""
        bits = self.builder.bitcast(self.value, ir.IntType(self.count))
        return self.with_value(bits if self.count == 64 else self.builder.zext(bits, INT64))

    def reduce(self, merge: Callable[["Simd", "Simd"], "Simd"]) -> "Simd":
        return reduce_each([self], merge)

    def repeat(self, state: list["Simd"], step: Callable[..., list["Simd"]]) -> list["Simd"]:
        return repeat(self, state, step)

    def lane(self, index: int) -> "Simd":
        if not isinstance(self.value.type, ir.VectorType):
            return self
        return self.with_value(self.builder.extract_element(self.value, INT32(index)))

    def _call(self, name: str) -> "Simd":
        return self.with_value(_call(self.builder, f"llvm.{name}", self.value.type, [self.value]))


def _typed(element: Element, count: int) -> Any:
    return element if count == 1 else ir.VectorType(element, count)


def _call(builder: Any, name: str, result: Any, arguments: list[Any]) -> Any:
    vector = isinstance(result, ir.VectorType)
    suffix = f"v{result.count}{result.element.intrinsic_name}" if vector else result.intrinsic_name
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, signature, f"{name}.{suffix}")
    return builder.call(function, arguments)


def pack(numbers: Sequence[Simd]) -> Simd:
    """Pack scalars into one vector. A single scalar is returned as it is."""
    first = numbers[0]
    if len(numbers) == 1:
        return first
    vector = ir.Constant(ir.VectorType(first.element, len(numbers)), ir.Undefined)
    for index, number in enumerate(numbers):
        vector = first.builder.insert_element(vector, number.value, INT32(index))
    return first.with_value(vector)


def reduce_each(vectors: list[Simd], merge: Callable[[Simd, Simd], Simd]) -> Simd:
    """Reduce each of a power-of-two number of vectors to one lane of the result."""
    run = vectors[0].count  # how many lanes still belong to one vector
    while run > 1:
        half, paired = run // 2, len(vectors) > 1
        lows = [index for index in range(vectors[0].count << paired) if index % run < half]
        highs = [index + half for index in lows]
        pairs = zip(vectors[::2], vectors[paired::2], strict=True)
        vectors, run = [merge(a.shuffle(lows, b), a.shuffle(highs, b)) for a, b in pairs], half
    while len(vectors) > 1:
        pairs = zip(vectors[::2], vectors[1::2], strict=True)
        vectors = [a.shuffle(range(2 * a.count), b) for a, b in pairs]
    return vectors[0] if vectors[0].count > 1 else vectors[0].lane(0)


class _VolatileStore(ir.StoreInstr):
    """A store that stays as written.

    LLVM would turn a store of `select(mask, new, old)` into a masked store, which takes ten times
    as long on AMD processors with AVX2.
    """

    def descr(self, buffer: list[str]) -> None:
        super().descr(buffer)
        buffer[-1] = buffer[-1].replace("store", "store volatile", 1)


class SimdArray:
    """An array in generated code, with a contiguous last axis. Indexing gives a row or a scalar."""

    def __init__(
        self, pointer: Any, element: Element, shape: list[Simd], strides: list[Simd]
    ) -> None:
        self._builder, self._pointer, self._strides = shape[0].builder, pointer, strides  # in bytes
        self.element, self.shape = element, shape

    @classmethod
    def at_address(
        cls, address: Simd, element: Element, shape: list[Simd], strides: list[Simd]
    ) -> "SimdArray":
        return cls(
            address.builder.inttoptr(address.value, element.as_pointer()), element, shape, strides
        )

    def __getitem__(self, index: Simd | int) -> Any:
        if len(self.shape) == 1:
            return self.load(index, 1)
        pointer = self._builder.bitcast(self._byte(self._strides[0] * index), self._pointer.type)
        return SimdArray(pointer, self.element, self.shape[1:], self._strides[1:])

    def load(self, start: Simd | int, count: int) -> Simd:
        return Simd(self._builder, self._builder.load(self._at(start, count), align=1))

    def load_masked(self, start: Simd, count: int) -> Simd:
        """Load `count` lanes, with zeros for those past the end, whose memory is not touched."""
        indices = start.with_value(ir.Constant(ir.VectorType(INT32, count), list(range(count))))
        inside, vector = indices < self.shape[0] - start, ir.VectorType(self.element, count)
        arguments = [self._at(start, count), INT32(1), inside.value, ir.Constant(vector, None)]
        return Simd(self._builder, _call(self._builder, "llvm.masked.load", vector, arguments))

    def store(self, start: Simd | int, lanes: Simd) -> None:
        value, pointer = lanes.to(self.element).value, self._at(start, lanes.count)
        instruction = self._builder.store(value, pointer, align=1)
        if lanes.count > 1:
            instruction.__class__ = _VolatileStore

    def prefetch(self, offset: Simd) -> None:
        """Start loading the byte at `offset` into the processor's cache, without waiting for it."""
        emit_prefetch(self._builder, self._byte(offset))

    def _byte(self, offset: Simd) -> Any:
        start = self._builder.bitcast(self._pointer, cgutils.voidptr_t)
        return self._builder.gep(start, [offset.value])

    def _at(self, offset: Simd | int, count: int) -> Any:
        pointer = self._builder.gep(self._pointer, [self.shape[0].like(offset).value])
        return self._builder.bitcast(pointer, _typed(self.element, count).as_pointer())


@contextmanager
def loop(times: Simd) -> Iterator[Simd]:
    """Emit the block as the body of `for i in range(times)`, and give it i."""
    with cgutils.for_range(times.builder, times.value) as counter:
        yield times.with_value(counter.index)


def repeat(
    times: Simd, state: list[Simd], step: Callable[[Simd, list[Simd]], list[Simd]]
) -> list[Simd]:
    """Emit the loop `for i in range(times): state = step(i, state)`."""
    builder = times.builder
    cells = [cgutils.alloca_once(builder, lanes.value.type) for lanes in state]

    def write(values: list[Simd]) -> None:
        for cell, lanes in zip(cells, values, strict=True):
            builder.store(lanes.value, cell)

    def read() -> list[Simd]:
        return [old.with_value(builder.load(cell)) for old, cell in zip(state, cells, strict=True)]

    write(state)
    with loop(times) as i:
        write(step(i, read()))
    return read()


def sum_in_passes(
    items: list[Simd], sums_of: Callable[[list[Simd]], list[Simd]], bytes_each: int
) -> list[Simd]:
    """Join the `sums_of` a few items at a time, so that those take at most half the registers."""
    registers = 32 if vector_bytes() == 64 else 16
    count = max(1, registers // 2 * vector_bytes() // bytes_each)
    return [total for i in range(0, len(items), count) for total in sums_of(items[i : i + count])]


def strip_lanes(element: Element, count: int) -> int:
    """Return how many of `count` lanes to work on at once, so that they stay in registers."""
    size = 8 if element in (FLOAT64, INT64) else 4
    return min(count, _REGISTERS_PER_STRIP * vector_bytes() // size)


def simd_intrinsic(result: Any = None) -> Callable[[Callable[..., Any]], Any]:
    """Make a function of `Simd`, `SimdArray` and tuples of them callable from a kernel.

    `result` is the NumPy type of what it returns, if anything.
    """

    def decorate(function: Callable[..., Any]) -> Any:
        @wraps(function)
        def typed(_context: Any, *types: Any) -> Any:
            returned = numba.void if result is None else numba.from_dtype(np.dtype(result))

            def generate(target: Any, builder: Any, _signature: Any, values: Any) -> Any:
                pairs = zip(types, values, strict=True)
                lanes = function(*(_symbolic(target, builder, *pair) for pair in pairs))
                return None if lanes is None else lanes.to(target.get_value_type(returned)).value

            return returned(*types), generate

        context = inspect.Parameter("_context", inspect.Parameter.POSITIONAL_OR_KEYWORD)
        parameters = [context, *inspect.signature(function).parameters.values()]
        typed.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        return intrinsic(typed)

    return decorate


@simd_intrinsic(np.int64)
def lowest_bit(bits: Simd) -> Simd:
    return bits.lowest_bit()


@simd_intrinsic()
def prefetch_row(array: SimdArray, row: Simd, byte_count: Simd) -> None:
    """Prefetch the first `byte_count` bytes of a row."""
    with loop(((byte_count - 1) >> _LINE_BITS) + 1) as line:
        array[row].prefetch(line << _LINE_BITS)


def aligned_empty(count: int, dtype: np.dtype) -> np.ndarray:
    """Allocate an array that starts on a cache line, so that no vector straddles two."""
    line, size = 1 << _LINE_BITS, count * dtype.itemsize
    memory = np.empty(size + line, np.uint8)
    return memory[-memory.ctypes.data % line :][:size].view(dtype)


def _symbolic(target: Any, builder: Any, numba_type: Any, value: Any) -> Any:
    if isinstance(numba_type, numba.types.BaseTuple):
        fields = zip(numba_type, cgutils.unpack_tuple(builder, value), strict=True)
        parts = [_symbolic(target, builder, *field) for field in fields]
        return numba_type.instance_class(*parts) if hasattr(numba_type, "fields") else parts
    if isinstance(numba_type, numba.types.Array):
        array = target.make_array(numba_type)(target, builder, value)
        shape, strides = (
            [Simd(builder, number) for number in cgutils.unpack_tuple(builder, numbers)]
            for numbers in (array.shape, array.strides)
        )
        return SimdArray(array.data, target.get_data_type(numba_type.dtype), shape, strides)
    return Simd(builder, value)
