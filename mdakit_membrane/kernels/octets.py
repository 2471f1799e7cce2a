"""Eight numbers of a single-precision grid, which take one vector instruction for each operation.

They are to float32 arrays what ``lanes`` are to float64 ones, and take half the instructions.
``+ - * /`` work between octets and with floats, and so do the helpers of ``vectors``. Each
function's Python body says what it does, and runs when compilation is turned off.
"""

import operator
from collections.abc import Callable
from itertools import product
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

Octet = Any
WIDTH = 8

_Function = TypeVar("_Function", bound=Callable)


class _OctetType(types.Type):
    pass


_OCTET = _OctetType("octet")
_FLAT = types.Array(types.float32, 1, "C")


def _singles() -> Any:
    return ir.VectorType(ir.FloatType(), WIDTH)


register_model(_OctetType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _singles()))


def _operand(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """An array's address, an index, or an octet. A float stands for eight of itself."""
    if kind == _FLAT:
        return context.make_array(kind)(context, builder, value).data
    if isinstance(kind, types.Integer):
        return context.cast(builder, value, kind, types.intp)
    if kind == _OCTET:
        return value
    single, index = context.cast(builder, value, kind, types.float32), ir.IntType(32)
    first = builder.insert_element(_singles()(None), single, index(0))
    return builder.shuffle_vector(first, first, ir.VectorType(index, WIDTH)(None))


def _define_operator(symbol: Callable, instruction: str) -> None:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b = (_operand(context, builder, values[n], signature.args[n]) for n in (0, 1))
        return getattr(builder, instruction)(a, b, flags=("contract",))

    pairs = [
        pair for pair in product((_OCTET, types.float32, types.float64), repeat=2) if _OCTET in pair
    ]
    type_callable(symbol)(lambda _: lambda a, b: _OCTET if (a, b) in pairs else None)
    for pair in pairs:
        lower_builtin(symbol, *pair)(emit)


_OPERATORS = {
    operator.add: "fadd",
    operator.sub: "fsub",
    operator.mul: "fmul",
    operator.truediv: "fdiv",
}
for _symbol, _instruction in _OPERATORS.items():
    _define_operator(_symbol, _instruction)


def _instruction_for(emit: Callable, result: Any = _OCTET) -> Callable[[_Function], _Function]:
    """In a kernel, the decorated function is ``emit(builder, *operands)``."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = zip(cgutils.unpack_tuple(builder, values[0]), signature.args[0], strict=True)
        value = emit(builder, *(_operand(context, builder, *each) for each in given))
        return value if result == _OCTET else context.get_dummy_value()

    def decorate(function: Any) -> Any:
        if vars(config)["DISABLE_JIT"]:
            return function
        return intrinsic(lambda _, *kinds: (result(types.StarArgTuple.from_types(kinds)), lower))

    return decorate


def _pointer(builder: Any, data: Any, start: Any) -> Any:
    return builder.bitcast(builder.gep(data, [start]), _singles().as_pointer())


def _bounded(builder: Any, comparison: str, values: Any, bound: Any) -> Any:
    return builder.select(builder.fcmp_ordered(comparison, values, bound), values, bound)


def _root(builder: Any, values: Any) -> Any:
    kind, name = ir.FunctionType(_singles(), [_singles()]), f"llvm.sqrt.v{WIDTH}f32"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [values])


@_instruction_for(
    lambda builder, data, start: builder.load(_pointer(builder, data, start), align=4)
)
def load(array: np.ndarray, start: int) -> Octet:
    """From a flat float32 array. Compiled code does not check that all eight lie within it."""
    return array[np.arange(start, start + WIDTH)]


@_instruction_for(
    lambda builder, data, start, values: builder.store(values, _pointer(builder, data, start), 4),
    types.none,
)
def store(array: np.ndarray, start: int, values: Octet) -> None:
    array[np.arange(start, start + WIDTH)] = values


@_instruction_for(lambda _, values: values)
def filled(value: float) -> Octet:
    return np.full(WIDTH, value, np.float32)


@_instruction_for(_root)
def square_root(values: Octet) -> Octet:
    return np.sqrt(values)


@_instruction_for(lambda builder, values, bound: _bounded(builder, ">", values, bound))
def at_least(values: Octet, bound: float) -> Octet:
    """NaN gives the bound, as it does in ``at_most``."""
    return np.fmax(values, bound)


@_instruction_for(lambda builder, values, bound: _bounded(builder, "<", values, bound))
def at_most(values: Octet, bound: float) -> Octet:
    return np.fmin(values, bound)
