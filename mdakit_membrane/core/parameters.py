"""An analysis's arguments, as text and numbers that can be saved."""

import inspect
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import wraps
from numbers import Number
from typing import Any

import numpy as np
from MDAnalysis import AtomGroup, Universe

from .interface import Analysis


def noting_arguments(
    constructor: Callable[..., None], is_subclass: bool = False
) -> Callable[..., None]:
    """Each constructor adds to those that it called. The base's count only if they were passed on."""
    signature = inspect.signature(constructor)

    @wraps(constructor)
    def construct(self: Analysis, *arguments: Any, **keywords: Any) -> None:
        constructor(self, *arguments, **keywords)
        bound = signature.bind(self, *arguments, **keywords)
        bound.apply_defaults()
        given: dict[str, Any] = {}
        keeps_inner = self._mdakit.has_own_arguments
        for name, value in list(bound.arguments.items())[1:]:
            kind = signature.parameters[name].kind
            if kind is inspect.Parameter.VAR_POSITIONAL:
                keeps_inner = True
            else:
                given |= value if kind is inspect.Parameter.VAR_KEYWORD else {name: value}
        inner = self.about.parameters if keeps_inner else {}
        self.about.parameters = inner | _described(given)
        atoms = self.about.atom_arguments if keeps_inner else {}
        self.about.atom_arguments = atoms | _atoms_of(given)
        self._mdakit = replace(self._mdakit, has_own_arguments=is_subclass)

    return construct


def _described(given: dict[str, Any]) -> dict[str, Any]:
    return _plain(_named(given))


def _atoms_of(given: dict[str, Any]) -> dict[str, Any]:
    """The arguments that are AtomGroups, or dicts of these and selections, with the atoms' indices."""
    found = {}
    for name, value in _named(given).items():
        items = list(value.values()) if isinstance(value, Mapping) else [value]
        if not all(isinstance(item, str) for item in items):
            with suppress(TypeError):
                found[name] = _runs(value)
    return found


def _runs(value: Any) -> Any:
    """For atoms, the first and the number of each run of them."""
    if isinstance(value, Mapping):
        return {str(key): _runs(item) for key, item in value.items()}
    if isinstance(value, str):
        return value
    if not isinstance(atoms := getattr(value, "atoms", None), AtomGroup) or hasattr(value, "run"):
        raise TypeError
    starts = np.flatnonzero(np.diff(atoms.ix, prepend=-2) != 1)
    return np.column_stack([atoms.ix[starts], np.diff(starts, append=len(atoms))]).ravel().tolist()


def _named(given: dict[str, Any]) -> dict[str, Any]:
    """The first argument counts only if it is some of the atoms."""
    given = {name: value for name, value in given.items() if name != "verbose"}
    name, source = next(iter(given.items()), ("", None))
    if isinstance(source, Universe | AtomGroup):
        del given[name]
        if len(source.atoms) < len(source.universe.atoms):
            given = {"atoms": source} | given
    return given


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        return _plain(value.item())
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, os.PathLike | Number):
        return str(value)
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value] if len(value) < 100 else f"{len(value)} values"
    if isinstance(value, np.ndarray):
        return f"an array of shape {value.shape}"
    if isinstance(value, AtomGroup):
        return f"a group of {len(value)} atoms"
    is_address = " at 0x" in repr(value)  # which tells nothing, and differs between runs
    return f"a {type(value).__name__}" if is_address else repr(value)[:200]
