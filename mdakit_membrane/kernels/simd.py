"""Several numbers side by side, which one vector instruction works on at once.

In a kernel they live in registers, and ``+ - * /`` join them with each other or with a float. With
compilation turned off they are short arrays, so each function's body says what its instructions do.
They serve loops that the compiler does not vectorize by itself, such as one walk for each lane.
No index is checked.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 4
Lanes = Any
"""``WIDTH`` floats. Where a function takes them, a single float stands for all."""

_Function = TypeVar("_Function", bound=Callable)


def _floats() -> Any:
    return ir.VectorType(ir.DoubleType(), WIDTH)


def _indices() -> Any:
    return ir.VectorType(ir.IntType(32), WIDTH)


class _LanesType(types.Type):
    pass


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _floats())


_LANES = _LanesType("Lanes")


def _widened(builder: Any, value: Any) -> Any:
    if value.type != ir.DoubleType():
        return value
    first = builder.insert_element(_floats()(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _indices()(None))


def _add_operator(function: Callable, instruction: str) -> None:
    def lower(_: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(*(_widened(builder, each) for each in values))

    for pair in ((_LANES, _LANES), (_LANES, types.float64), (types.float64, _LANES)):
        lower_builtin(function, *pair)(lower)
    type_callable(function)(lambda _: lambda a, b: _LANES if _LANES in (a, b) else None)


_add_operator(operator.add, "fadd")
_add_operator(operator.sub, "fsub")
_add_operator(operator.mul, "fmul")
_add_operator(operator.truediv, "fdiv")


def _compiles_to(result: Any, generate: Callable) -> Callable[[_Function], _Function]:
    """In a kernel, the function becomes what ``generate(builder, *arguments)`` writes."""

    def lower(context: Any, builder: Any, signature: Any, packed: Any) -> Any:
        arguments = [
            context.make_array(kind)(context, builder, value).data
            if isinstance(kind, types.Array)
            else _widened(builder, value)
            for kind, value in zip(
                signature.args[0], cgutils.unpack_tuple(builder, packed[0]), strict=True
            )
        ]
        made = generate(builder, *arguments)
        return context.get_dummy_value() if result is types.none else made

    def typed(_: Any, *kinds: Any) -> Any:
        arrays = [kind for kind in kinds if isinstance(kind, types.Array)]
        if all(each.dtype == types.float64 and each.layout == "C" for each in arrays):
            return result(types.StarArgTuple.from_types(kinds)), lower
        return None

    if vars(config)["DISABLE_JIT"]:
        return lambda function: function
    compiled: Any = intrinsic(typed)
    return lambda _: compiled


def _call(builder: Any, name: str, *arguments: Any) -> Any:
    kind = ir.FunctionType(arguments[0].type, [each.type for each in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _address(builder: Any, data: Any, start: Any) -> Any:
    return builder.bitcast(builder.gep(data, [start]), _floats().as_pointer())


def _pick(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)


def _bits(builder: Any, a: Any, b: Any) -> Any:
    flags = builder.bitcast(builder.fcmp_ordered("<", a, b), ir.IntType(WIDTH))
    return builder.zext(flags, ir.IntType(64))


def _each(builder: Any, lanes: Any) -> list:
    return [builder.extract_element(lanes, ir.IntType(32)(lane)) for lane in range(WIDTH)]


def _take(builder: Any, data: Any, start: Any, places: Any) -> Any:
    taken, data = _floats()(None), builder.gep(data, [start])
    for lane, place in enumerate(_each(builder, builder.fptosi(places, _indices()))):
        value = builder.load(builder.gep(data, [place]))
        taken = builder.insert_element(taken, value, ir.IntType(32)(lane))
    return taken


def _total(builder: Any, lanes: Any) -> Any:
    half = WIDTH
    while half := half // 2:
        partners = _indices()([lane ^ half for lane in range(WIDTH)])
        lanes = builder.fadd(lanes, builder.shuffle_vector(lanes, lanes, partners))
    return _each(builder, lanes)[0]


@_compiles_to(_LANES, lambda builder, value: value)
def spread(value: float) -> Lanes:
    return np.full(WIDTH, value)


@_compiles_to(_LANES, lambda builder, first: builder.fadd(first, _floats()(list(range(WIDTH)))))
def counting_from(first: float) -> Lanes:
    return first + np.arange(WIDTH)


@_compiles_to(_LANES, lambda builder, *place: builder.load(_address(builder, *place), align=8))
def load(array: np.ndarray, start: int) -> Lanes:
    """Here and below, places count through the whole of a contiguous array."""
    return array.reshape(-1)[int(start) + np.arange(WIDTH)]


@_compiles_to(
    types.none,
    lambda builder, data, start, lanes: builder.store(lanes, _address(builder, data, start), 8),
)
def store(array: np.ndarray, start: int, lanes: Lanes) -> None:
    array.reshape(-1)[int(start) + np.arange(WIDTH)] = lanes


@_compiles_to(_LANES, _take)
def take(array: np.ndarray, start: int, places: Lanes) -> Lanes:
    return array.reshape(-1)[int(start) + places.astype(int)]


@_compiles_to(_LANES, _pick)
def if_less(a: Lanes, b: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
    return np.where(a < b, then, otherwise)


@_compiles_to(_LANES, lambda builder, a, b: _pick(builder, a, b, a, b))
def smaller(a: Lanes, b: Lanes) -> Lanes:
    return np.where(a < b, a, b)


@_compiles_to(_LANES, lambda builder, a, b: _pick(builder, b, a, a, b))
def larger(a: Lanes, b: Lanes) -> Lanes:
    return np.where(b < a, a, b)


@_compiles_to(_LANES, lambda builder, a: _call(builder, f"llvm.sqrt.v{WIDTH}f64", a))
def root(lanes: Lanes) -> Lanes:
    return np.sqrt(lanes)


@_compiles_to(_LANES, lambda builder, a: _call(builder, f"llvm.fabs.v{WIDTH}f64", a))
def magnitude(lanes: Lanes) -> Lanes:
    return np.abs(lanes)


@_compiles_to(types.float64, _total)
def total(lanes: Lanes) -> float:
    return lanes.sum()


@_compiles_to(types.int64, _bits)
def bits_less(a: Lanes, b: Lanes) -> int:
    """A whole number whose bit i is set if a < b in lane i."""
    return sum(1 << int(lane) for lane in np.flatnonzero(a < b))


@_compiles_to(types.int64, lambda builder, a: _call(builder, "llvm.cttz.i64", a, ir.IntType(1)(1)))
def lowest_bit(bits: int) -> int:
    """The position of the lowest bit that is set. There must be one."""
    return int(bits & -bits).bit_length() - 1
