"""A kernel and its helpers are optimized and turned into machine code once, as one module.

Left alone, numba does both for every helper, numpy's functions among them, and then again in each
of its callers. Most of that code is never run.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import binding as llvm
from numba.core.codegen import JITCodeLibrary, RuntimeLinker
from numba.core.environment import lookup_environment


class _LateLibrary(JITCodeLibrary):
    """Holds a function's code as it was lowered, until someone asks for its address."""

    _codegen: Any
    _is_built = False

    def _optimize_functions(self, module: Any) -> None:
        """As numba does, but not for mere declarations or the entry for Python, which has no loop."""
        if not hasattr(self._codegen, "_pass_builder"):  # an earlier numba, with other passes
            super()._optimize_functions(module)
            return
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration and not function.name.startswith("_ZN7cpython"):
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)

    def finalize(self) -> None:
        self._finalized = True
        for callee in self._linking_libraries:
            if needs := getattr(callee, "_reload_init", None):
                self._reload_init.update(needs)

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        if any(function.name == name for function in self.get_defined_functions()):
            self._build()
        return super().get_pointer_to_function(name)

    def _get_module_for_linking(self) -> Any:
        """For functions that numba compiles in its own way, which expect a finished library."""
        self._build()
        return super()._get_module_for_linking()

    def _build(self) -> None:
        if self._is_built:
            return
        self._is_built = True
        self._link_callees()
        self._optimize_final_module()
        self._final_module.verify()
        self._shared_module = None
        self._finalize_final_module()
        for variable in self._final_module.global_variables:
            if (environment := lookup_environment(variable.name)) is not None:
                self._codegen.set_env(variable.name, environment)

    def _link_callees(self) -> None:
        module = self._final_module
        own = {each.name for each in (*self.get_defined_functions(), *module.global_variables)}
        callees: dict[Any, None] = {}
        _add_callees_first(self, callees)
        # The linker takes only what is called by then, so callers go first.
        for callee in reversed(callees):
            module.link_in(JITCodeLibrary._get_module_for_linking(callee), preserve=True)
        variables = {each.name: each for each in module.global_variables}
        for name, variable in variables.items():
            if name not in own and lookup_environment(name) is not None:
                variable.linkage = llvm.Linkage.linkonce_odr  # dropped unless it is used
        for function in list(self.get_defined_functions()):
            if RuntimeLinker.PREFIX + function.name in variables:  # reached by mutual recursion
                function.linkage = llvm.Linkage.weak_odr
            elif function.name not in own and not function.name.startswith("NRT_"):
                function.linkage = llvm.Linkage.internal  # so LLVM may fit it to its callers
                function.name += ".fitted"  # and no other module's call can end up here


def _add_callees_first(library: Any, callees: dict[Any, None]) -> None:
    """Each library that it calls, after all those that this one calls."""
    for callee in library._linking_libraries if isinstance(library, _LateLibrary) else ():
        if callee not in callees:
            _add_callees_first(callee, callees)
            callees[callee] = None


@contextmanager
def linked_once(codegen: Any) -> Iterator[None]:
    """For all that is compiled meanwhile. The caller holds numba's lock, so that is one kernel."""
    set_env = codegen.set_env

    def set_env_if_built(name: str, environment: Any) -> None:
        if codegen._engine.is_symbol_defined(name):
            set_env(name, environment)

    codegen._library_class, codegen.set_env = _LateLibrary, set_env_if_built
    try:
        yield
    finally:
        del codegen._library_class, codegen.set_env
