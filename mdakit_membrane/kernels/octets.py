"""Eight single-precision numbers that take one vector instruction for each operation.

They serve loops that the compiler does not vectorize well by itself: short ones, and those with many
arrays. ``+``, ``-``, ``*`` and ``/`` work between octets and with plain numbers, and so do the
helpers of ``vectors``. Each function's Python body says what it does, and runs when numba is off.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

Octet = Any
WIDTH = 8


def load(array: np.ndarray, start: int) -> Octet:
    """From a flat float32 array. Nothing checks that all eight lie within it."""
    return array[start : start + WIDTH].copy()


def store(array: np.ndarray, start: int, values: Octet) -> None:
    array[start : start + WIDTH] = values


def filled(value: float) -> Octet:
    return np.full(WIDTH, value, np.float32)


def square_root(values: Octet) -> Octet:
    return np.sqrt(values)


def at_least(values: Octet, bound: float) -> Octet:
    """NaN gives the bound, as it does in ``at_most``."""
    return np.fmax(values, bound)


def at_most(values: Octet, bound: float) -> Octet:
    return np.fmin(values, bound)


class _OctetType(types.Type):
    pass


_OCTET = _OctetType("octet")
_FLAT = types.Array(types.float32, 1, "C")
_IN_LLVM = ir.VectorType(ir.FloatType(), WIDTH)
register_model(_OctetType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _IN_LLVM))


def _widened(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """An octet as it is, and a plain number eight times."""
    if kind == _OCTET:
        return value
    single, index = context.cast(builder, value, kind, types.float32), ir.IntType(32)
    first = builder.insert_element(_IN_LLVM(None), single, index(0))
    return builder.shuffle_vector(first, first, ir.VectorType(index, WIDTH)(None))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    start = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(array.data, [start]), _IN_LLVM.as_pointer())


@type_callable(load)
def _type_load(_: Any) -> Callable:
    return lambda array, start: _OCTET if array == _FLAT else None


@lower_builtin(load, types.Array, types.Integer)
def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(_address(context, builder, signature, arguments), align=4)


@type_callable(store)
def _type_store(_: Any) -> Callable:
    return lambda array, start, values: types.none if array == _FLAT else None


@lower_builtin(store, types.Array, types.Integer, _OctetType)
def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)
    return context.get_dummy_value()


def _define(function: Callable, emit: Callable, *operands: tuple) -> None:
    """Compile ``function`` of these kinds of operands as ``emit(builder, *octets)``."""

    def result(*given: Any) -> Any:
        fits = any(all(map(isinstance, given, kinds)) for kinds in operands)
        return _OCTET if fits else None

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit(builder, *map(partial(_widened, context, builder), arguments, signature.args))

    typer = (lambda a: result(a)) if len(operands[0]) == 1 else (lambda a, b: result(a, b))
    type_callable(function)(lambda _: typer)
    for kinds in operands:
        lower_builtin(function, *kinds)(lower)


def _arithmetic(name: str, builder: Any, a: Any, b: Any) -> Any:
    return getattr(builder, name)(a, b, flags=("contract",))


def _bounded(comparison: str, builder: Any, values: Any, bound: Any) -> Any:
    return builder.select(builder.fcmp_ordered(comparison, values, bound), values, bound)


def _root(builder: Any, values: Any) -> Any:
    kind, name = ir.FunctionType(_IN_LLVM, [_IN_LLVM]), f"llvm.sqrt.v{WIDTH}f32"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [values])


_PAIRS = (_OctetType, _OctetType), (_OctetType, types.Float), (types.Float, _OctetType)
_define(operator.add, partial(_arithmetic, "fadd"), *_PAIRS)
_define(operator.sub, partial(_arithmetic, "fsub"), *_PAIRS)
_define(operator.mul, partial(_arithmetic, "fmul"), *_PAIRS)
_define(operator.truediv, partial(_arithmetic, "fdiv"), *_PAIRS)
_define(at_least, partial(_bounded, ">"), (_OctetType, types.Float))
_define(at_most, partial(_bounded, "<"), (_OctetType, types.Float))
_define(square_root, _root, (_OctetType,))
_define(filled, lambda _, values: values, (types.Float,))
