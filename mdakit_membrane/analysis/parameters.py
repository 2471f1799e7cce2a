"""An analysis's arguments, as text and numbers that can be saved."""

import os
from collections.abc import Mapping
from numbers import Number
from typing import Any

import numpy as np
from MDAnalysis import AtomGroup


def described(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """From the ``locals()`` at the start of a constructor."""
    found = {
        name: _plain(value)
        for name, value in arguments.items()
        if name not in ("self", "universe", "verbose", "__class__")
    }
    source = arguments["universe"]
    is_subset = isinstance(source, AtomGroup) and len(source) < len(source.universe.atoms)
    return ({"atoms": _plain(source)} if is_subset else {}) | found


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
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
    return repr(value) if type(value).__name__ == "PhaseModel" else f"a {type(value).__name__}"
