"""A digest of all that decides a kernel's machine code, and of nothing else.

It reads the objects that numba will read: bytecode, options, and the values of the names that the
code uses, through every helper. Paths and line numbers take no part, nor do comments and
docstrings outside the files that extend numba.
"""

import hashlib
import inspect
import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite.ir
import numba
import numpy as np
from numba.extending import is_jitted

from mdakit_membrane.kernels.jit.cache import file_digest, source_digests

_LIBRARIES = {"numpy", "numba", "llvmlite", *sys.stdlib_module_names}
"""Their code is not read, as their versions stand for it."""
_SETTINGS = (
    "BOUNDSCHECK",
    "DEBUG_NRT",
    "DEBUGINFO_DEFAULT",
    "EXTEND_VARIABLE_LIFETIMES",
    "LOOP_VECTORIZE",
    "NRT_STATS",
    "OPT",
    "SLP_VECTORIZE",
    "USING_SVML",
)
"""The settings of numba that change the machine code."""
_FLAGS = inspect.CO_VARARGS | inspect.CO_VARKEYWORDS | inspect.CO_GENERATOR
"""The flags of a code object that count. numba changes another one when it runs under a profiler."""
_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes, range, slice)


def fingerprint(kernel: Any, argument_types: tuple = ()) -> str:
    """Equal for two kernels only if they compile to the same code on one processor."""
    reading = _Reading()
    settings = [repr(getattr(numba.config, name, None)) for name in _SETTINGS]
    versions = (sys.version, np.__version__, numba.__version__, llvmlite.__version__)
    parts = [
        versions,
        settings,
        file_digest(Path(__file__).with_name("machine_code.py")),
        reading.value(kernel),
        reading.value(argument_types),
    ]
    for function in reading.reached:  # the list grows as helpers are found
        parts.append(reading.definition(function))
    return hashlib.sha256(repr(parts).encode()).hexdigest()


class _Reading:
    """Describes objects by plain values. A function is described once, and cited by its number."""

    def __init__(self) -> None:
        self.reached: list[Any] = []
        self._modules: set[str] = set()

    def definition(self, function: Any) -> Any:
        if not is_jitted(function):
            return self._body(function), self._surroundings(function)
        options = [
            (name, sorted(each) if isinstance(each, set) else each)
            for name, each in function.targetoptions.items()
        ]
        return options, function.locals, self._body(function.py_func, is_compiled=True)

    def _body(self, function: Any, is_compiled: bool = False) -> Any:
        codes = list(_nested(function.__code__))
        names = sorted({name for code in codes for name in code.co_names})
        used = [function.__globals__.get(name) for name in names]
        used += [cell.cell_contents for cell in function.__closure__ or ()]
        for each in used:  # the list grows by what may be looked up in a module of ours
            if isinstance(each, ModuleType) and not _is_library(each.__name__):
                found = [vars(each)[name] for name in names if name in vars(each)]
                used += [new for new in found if not any(new is old for old in used)]
        # Compiled code calls a plain function through an overload, which may be in any file.
        has_overloads = is_compiled and any(map(_is_own_function, used))
        return (
            function.__module__,
            function.__qualname__,
            [self._code(code, function.__doc__) for code in codes],
            self.value([used, function.__defaults__, function.__kwdefaults__]),
            source_digests(b"numba.extending") if has_overloads else None,
        )

    def _surroundings(self, function: FunctionType) -> Any:
        """A plain function, such as an intrinsic, is part of a file that extends numba.

        No name leads to the types and operators that the file registers. So all of it counts, with
        the helpers and constants that it may have from other files.
        """
        if function.__module__ in self._modules:
            return None
        self._modules.add(function.__module__)
        near = [each for name, each in function.__globals__.items() if not name.startswith("__")]
        known = (*_PLAIN, tuple, np.ndarray, np.generic)
        return (
            file_digest(Path(function.__code__.co_filename)),
            self.value([each for each in near if is_jitted(each) or isinstance(each, known)]),
        )

    def _code(self, code: CodeType, docstring: str | None) -> Any:
        constants = [each for each in code.co_consts if not isinstance(each, CodeType)]
        if docstring is not None and constants[:1] == [docstring]:
            constants[0] = ""
        arguments = (code.co_argcount, code.co_kwonlyargcount, code.co_flags & _FLAGS)
        names = (code.co_names, code.co_varnames, code.co_freevars, code.co_cellvars)
        return code.co_code, code.co_exceptiontable, arguments, names, self.value(constants)

    def value(self, value: Any) -> Any:
        if type(value) in _PLAIN or isinstance(value, np.dtype | llvmlite.ir.Type):
            return repr(value)
        if type(value) in (tuple, list):
            return type(value).__name__, [self.value(each) for each in value]
        if is_jitted(value):
            return self._number_of(value)
        if isinstance(value, tuple | list):
            return self.value(type(value)), self.value(tuple(value))
        if isinstance(value, dict):
            return self.value(list(value.items()))
        if isinstance(value, set | frozenset):
            return sorted(repr(self.value(each)) for each in value)
        if isinstance(value, np.ndarray | np.generic):
            return repr(value.dtype), value.shape, value.strides, value.tobytes()
        if isinstance(value, numba.types.Type):
            return self._numba_type(value)
        return self._named(value)

    def _number_of(self, function: Any) -> int:
        if function not in self.reached:
            self.reached.append(function)
        return self.reached.index(function)

    def _numba_type(self, kind: Any) -> Any:
        """Its name tells neither the fields of a named tuple nor the code of a function."""
        inner = [getattr(kind, name, None) for name in ("instance_class", "types", "dispatcher")]
        if isinstance(kind, numba.types.List):
            inner.append(kind.dtype)
        return str(kind), self.value(inner)

    def _named(self, value: Any) -> Any:
        value = vars(value).get("_defn", value) if hasattr(value, "_defn") else value  # intrinsic
        if _is_own_function(value):
            return self._number_of(value)
        if isinstance(value, ModuleType):
            return value.__name__
        module = "numpy" if isinstance(value, np.ufunc) else getattr(value, "__module__", None)
        name = getattr(value, "__qualname__", None) or getattr(value, "__name__", None)
        if module and name and _is_library(module):
            return module, name
        if isinstance(value, type) and hasattr(value, "_fields"):
            return module, name, value._fields, self.value(getattr(value, "_field_defaults", None))
        if isinstance(value, type) and issubclass(value, numba.types.Type):
            return module, name, file_digest(Path(inspect.getfile(value)))
        # Any edit could change what is not understood here.
        return module, name, repr(value), source_digests()


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _is_library(module: str) -> bool:
    return module.partition(".")[0] in _LIBRARIES


def _is_own_function(value: Any) -> bool:
    return isinstance(value, FunctionType) and not _is_library(value.__module__)
