"""SIMD: vectors of numbers that one instruction works on at once.

They serve loops that the compiler does not vectorize by itself. A vector has 256 bits: four lanes
of float64 or eight of float32. An operation takes its precision from its first array or vector, or
else from its first number. ``+ - * /`` work on vectors, and so do the helpers of ``vectors.py``.

In a kernel, a function here is the LLVM code that its decorator names. Its Python body says what
that code does, and runs on short arrays under ``NUMBA_DISABLE_JIT=1``. Compiled code checks no index.

The last part is an argmin for plain loops, in a form that the compiler does vectorize.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .jit.decorators import leaf

WIDTH = 4
"""Lanes in a vector of float64."""
SINGLE_WIDTH = 8
"""Lanes in a vector of float32."""
Lanes = Any
"""A vector. Where a function takes one, a float stands for the same value in every lane."""

_Function = TypeVar("_Function", bound=Callable)


class _VectorType(types.Type):
    """A vector's type for numba. ``llvm`` is the same type for LLVM."""

    def __init__(self, dtype: Any) -> None:
        super().__init__(f"Lanes({dtype})")
        self.dtype = dtype

    @property
    def llvm(self) -> Any:
        if self.dtype == types.float32:
            return ir.VectorType(ir.FloatType(), SINGLE_WIDTH)
        return ir.VectorType(ir.DoubleType(), WIDTH)


register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.llvm))


def _vector_type(kinds: tuple) -> _VectorType | None:
    """The vector that arguments of these types call for. None if they mix precisions."""
    dtypes = {kind.dtype for kind in kinds if isinstance(kind, types.Array | _VectorType)}
    dtypes = dtypes or {kinds[0]}
    is_contiguous = all(kind.layout == "C" for kind in kinds if isinstance(kind, types.Array))
    if is_contiguous and dtypes in ({types.float32}, {types.float64}):
        return _VectorType(*dtypes)
    return None


def _operands(context: Any, builder: Any, values: list, kinds: tuple) -> list:
    """For LLVM, an integer becomes an index, a float a vector, and an array (its data, vector type)."""
    vector: Any = _vector_type(kinds)
    operands = []
    for value, kind in zip(values, kinds, strict=True):
        if isinstance(kind, types.Array):
            value = context.make_array(kind)(context, builder, value).data, vector
        elif isinstance(kind, types.Integer):
            value = context.cast(builder, value, kind, types.intp)
        elif isinstance(kind, types.Float):
            value = context.cast(builder, value, kind, vector.dtype)
            value = builder.insert_element(vector.llvm(None), value, _int32(0))
            value = _shuffle(builder, value, [0] * vector.llvm.count)
        operands.append(value)
    return operands


def _define_operator(symbol: Callable, instruction: str) -> None:
    def result_type(a: Any, b: Any) -> Any:
        has_vector = isinstance(a, _VectorType) or isinstance(b, _VectorType)
        return _vector_type((a, b)) if has_vector else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(*_operands(context, builder, values, signature.args))

    type_callable(symbol)(lambda _: result_type)
    for pair in (_VectorType, _VectorType), (_VectorType, types.Float), (types.Float, _VectorType):
        lower_builtin(symbol, *pair)(lower)


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")


def _intrinsic(typer: Callable) -> Callable[[_Function], _Function]:
    """Replace the decorated function with numba's intrinsic, unless compiling is turned off."""
    compiled: Any = intrinsic(typer)
    return lambda function: function if vars(config)["DISABLE_JIT"] else compiled


def _compiles_to(
    emit: Callable, returns: Callable = lambda vector: vector
) -> Callable[[_Function], _Function]:
    """In a kernel, the decorated function is the code that ``emit(builder, *operands)`` writes.

    ``returns`` gives the type of the result from that of the vectors.
    """

    def lower(context: Any, builder: Any, signature: Any, packed: Any) -> Any:
        kinds = tuple(signature.args[0])
        values = [builder.extract_value(packed[0], index) for index in range(len(kinds))]
        return emit(builder, *_operands(context, builder, values, kinds))

    def typer(_: Any, *kinds: Any) -> Any:
        if (vector := _vector_type(kinds)) is None:
            return None
        return returns(vector)(types.StarArgTuple.from_types(kinds)), lower

    return _intrinsic(typer)


# The LLVM code of the operations.

_int32 = ir.IntType(32)


def _shuffle(builder: Any, lanes: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(lanes, lanes, ir.VectorType(_int32, len(order))(order))


def _call(builder: Any, name: str, *arguments: Any, **flags: Any) -> Any:
    """One of LLVM's own functions, whose result has the type of its first argument."""
    kind = ir.FunctionType(arguments[0].type, [each.type for each in arguments])
    return builder.call(builder.module.declare_intrinsic(name, fnty=kind), arguments, **flags)


def _emit_math(name: str) -> Callable:
    def emit(builder: Any, lanes: Any) -> Any:
        suffix = f"v{lanes.type.count}{lanes.type.element.intrinsic_name}"
        return _call(builder, f"llvm.{name}.{suffix}", lanes)

    return emit


def _emit_count(builder: Any, first: Any) -> Any:
    return builder.fadd(first, first.type(list(range(first.type.count))))


def _vector_at(builder: Any, array: tuple, start: Any) -> tuple[Any, int]:
    """A pointer to the vector that begins at ``array[start]``, and its alignment in bytes."""
    data, vector = array
    pointer = builder.bitcast(builder.gep(data, [start]), vector.llvm.as_pointer())
    return pointer, vector.dtype.bitwidth // 8


def _emit_load(builder: Any, array: tuple, start: Any) -> Any:
    pointer, alignment = _vector_at(builder, array, start)
    return builder.load(pointer, align=alignment)


def _emit_store(builder: Any, array: tuple, start: Any, lanes: Any) -> None:
    builder.store(lanes, *_vector_at(builder, array, start))


def _emit_take(builder: Any, array: tuple, start: Any, places: Any) -> Any:
    taken, data = places.type(None), builder.gep(array[0], [start])
    indices = builder.fptosi(places, ir.VectorType(_int32, places.type.count))
    for lane in map(_int32, range(places.type.count)):
        value = builder.load(builder.gep(data, [builder.extract_element(indices, lane)]))
        taken = builder.insert_element(taken, value, lane)
    return taken


def _emit_select(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)


def _emit_total(builder: Any, lanes: Any) -> Any:
    """Add one half of the vector to the other, until one lane holds the sum."""
    half = lanes.type.count
    while half := half // 2:
        partners = [lane ^ half for lane in range(lanes.type.count)]
        lanes = builder.fadd(lanes, _shuffle(builder, lanes, partners))
    return builder.extract_element(lanes, _int32(0))


def _emit_bits(builder: Any, a: Any, b: Any) -> Any:
    flags = builder.bitcast(builder.fcmp_ordered("<", a, b), ir.IntType(a.type.count))
    return builder.zext(flags, ir.IntType(64))


def _emit_lowest_bit(_: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.cttz(values[0], ir.IntType(1)(1))


def _emit_least(_: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _call(builder, "llvm.minnum.f64", *values, fastmath=("nnan", "nsz"))


# The operations.


def _lane_numbers(like: Any) -> np.ndarray:
    return np.arange(SINGLE_WIDTH if np.result_type(like) == np.float32 else WIDTH)


@_compiles_to(lambda _, lanes: lanes)
def broadcast(value: float | np.float32) -> Lanes:
    """The same value in every lane."""
    return np.full(len(_lane_numbers(value)), value)


@_compiles_to(_emit_count)
def counting_from(first: float) -> Lanes:
    """``first``, ``first + 1``, and so on."""
    return np.add(first, _lane_numbers(first), dtype=np.result_type(first))


@_compiles_to(_emit_load)
def load(array: np.ndarray, start: int) -> Lanes:
    """The items from ``start`` on. Here and below, an array is C-contiguous and indexed as if flat."""
    return array.reshape(-1)[int(start) + _lane_numbers(array)]


@_compiles_to(_emit_store, returns=lambda _: types.none)
def store(array: np.ndarray, start: int, lanes: Lanes) -> None:
    """Write the items from ``start`` on."""
    array.reshape(-1)[int(start) + _lane_numbers(array)] = lanes


@_compiles_to(_emit_take)
def take(array: np.ndarray, start: int, places: Lanes) -> Lanes:
    """A gather: in each lane, the item at ``start`` plus that lane's place."""
    return array.reshape(-1)[int(start) + places.astype(int)]


@_compiles_to(_emit_select)
def if_less(a: Lanes, b: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
    """A select: ``then`` in the lanes where a < b, and ``otherwise`` in the rest."""
    return np.where(a < b, then, otherwise)


@_compiles_to(lambda builder, a, b: _emit_select(builder, a, b, a, b))
def minimum(a: Lanes, b: Lanes) -> Lanes:
    """The smaller in each lane, or b where either is NaN."""
    return np.where(a < b, a, b)


@_compiles_to(lambda builder, a, b: _emit_select(builder, b, a, a, b))
def maximum(a: Lanes, b: Lanes) -> Lanes:
    """The larger in each lane, or b where either is NaN."""
    return np.where(b < a, a, b)


@_compiles_to(_emit_math("sqrt"))
def sqrt(lanes: Lanes) -> Lanes:
    return np.sqrt(lanes)


@_compiles_to(_emit_math("fabs"))
def fabs(lanes: Lanes) -> Lanes:
    return np.abs(lanes)


@_compiles_to(_emit_total, returns=lambda vector: vector.dtype)
def total(lanes: Lanes) -> float:
    """The sum over the lanes."""
    return lanes.sum()


@_compiles_to(_emit_bits, returns=lambda _: types.int64)
def bits_less(a: Lanes, b: Lanes) -> int:
    """A mask: an integer whose bit i is set if a < b in lane i."""
    return sum(1 << int(lane) for lane in np.flatnonzero(a < b))


@_intrinsic(lambda _, bits: (types.int64(types.int64), _emit_lowest_bit))
def lowest_bit(bits: int) -> int:
    """The position of the lowest bit that is set. There must be one."""
    return int(bits & -bits).bit_length() - 1


# An argmin with no branch. Each value's last bits are replaced by its index, so that a plain
# minimum carries the index along. In a list of a few dozen, values still differ at 1e-14 relative.

NONE = 1e300
"""The value of an entry that is no candidate. Infinity could not carry an index."""
BLOCK = 16
"""Lists are padded to a multiple of this, which one turn of the vectorized loop takes."""


@_intrinsic(lambda _, a, b: (types.float64(types.float64, types.float64), _emit_least))
def _least(a: float, b: float) -> float:
    """The one form of a minimum that LLVM will vectorize: its own, with NaN ruled out."""
    return min(a, b)


@leaf
def index_mask(count: int) -> int:
    """The low bits that hold an index into a list of ``count`` values."""
    mask = 63
    while mask < count:
        mask = 2 * mask + 1
    return mask


@leaf
def lesser(least: float, value: float, index: int, mask: int) -> float:
    """The smaller of ``least`` and the finite ``value``, which takes ``index`` with it."""
    bits = (np.float64(value).view(np.int64) & ~mask) | np.int64(index)
    return _least(least, np.int64(bits).view(np.float64))


@leaf
def index_of(least: float, mask: int) -> int:
    """The index that ``least`` carries, or -1 if there was no candidate."""
    return int(np.float64(least).view(np.int64) & mask) if least < 0.5 * NONE else -1
