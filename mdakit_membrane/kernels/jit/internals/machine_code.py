"""A compiled kernel as bytes, which load without the parts of numba that only compiling needs.

numba would first import and register all that it can compile, and read each kernel's LLVM code.
"""

import pickle
from functools import cache
from typing import Any

import numba
from llvmlite import binding as llvm
from numba.core import compiler, serialize
from numba.core.runtime import nrt, rtsys

_known: set[str] = set()
"""The C functions whose addresses LLVM has."""


def packed(compiled: Any) -> bytes:
    """From numba's ``CompileResult``: its state, and the symbols that it needs and defines."""
    if compiled.library.has_dynamic_globals:
        raise ValueError("The code holds addresses, which are valid in this process only.")
    module = compiled.library._final_module
    symbols = [each for each in (*module.functions, *module.global_variables) if each.name]
    needed = [
        each.name for each in symbols if each.is_declaration and llvm.address_of_symbol(each.name)
    ]
    given = [
        each.name
        for each in symbols
        if not each.is_declaration and each.linkage.name not in ("internal", "private")
    ]
    # No caller links to this library, so it needs no LLVM code beside its machine code.
    compiled.library._shared_module = llvm.parse_assembly("")
    try:
        *state, environments = compiled._replace(type_annotation="")._reduce()
    finally:
        compiled.library._shared_module = None
    # Unpickling a helper's environment imports its module, which for numpy's functions is part of
    # the compiler. Most are only defined in the code, and never used.
    code = str(module)
    used = tuple(each for each in environments if code.count(each.env_name) > 1)
    return pickle.dumps((needed, given, serialize.dumps((*state, used))))


def loaded(content: bytes, target_context: Any) -> Any:
    """The ``CompileResult`` again, or None if this process lacks a C function that it calls."""
    needed, given, state = pickle.loads(content)
    _offer_runtime(target_context)
    if not _are_known(needed):
        target_context.refresh()
    if not _are_known(needed):
        return None  # LLVM would end the process
    target_context.codegen()._engine._defined_symbols.update(given)
    return compiler.CompileResult._rebuild(target_context, *pickle.loads(state))


def _are_known(names: list[str]) -> bool:
    _known.update(filter(llvm.address_of_symbol, set(names) - _known))
    return _known.issuperset(names)


@cache
def _offer_runtime(target_context: Any) -> None:
    """Tell LLVM of the C functions that manage arrays, as numba does before it compiles its own."""
    if vars(numba.config)["NRT_STATS"]:
        rtsys.initialize(target_context)
    for name, address in nrt._nrt.c_helpers.items():
        llvm.add_symbol(name if name.startswith("_") else f"NRT_{name}", address)
