"""Which curves of a density profile are drawn, and in which colors."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mdakit_membrane.errors import MembraneError, check_choice
from mdakit_membrane.output.plots import charts

from .components import LIPID_PARTS

Curves = dict[str, np.ndarray]
_MOST_SPECIES, _MOST_OTHERS = 12, 3
_NEUTRAL = {"total": "#000000", "water": "#999999"}


def sums_of(groups: Curves, species: Sequence[str]) -> tuple[Curves, Curves]:
    """From the default groups: each species whole, and each part of all species together."""
    by_species: dict[str, Any] = {}
    by_part: dict[str, Any] = {}
    for name, values in groups.items():
        owner, _, part = name.rpartition(" ")
        if owner in species and part in LIPID_PARTS:
            by_species[owner] = by_species.get(owner, 0) + values
            by_part[part] = by_part.get(part, 0) + values
    return by_species, {part: by_part[part] for part in LIPID_PARTS if part in by_part}


def chosen(groups: Curves, species: Sequence[str], names: Any = None) -> Curves:
    """The curves that ``plot(groups=names)`` draws. ``species`` is empty for a user's own groups."""
    by_species, by_part = sums_of(groups, species)
    if names is None:
        if not by_species:
            return groups
        names = "species" if len(by_species) > 1 else "parts"
    known = by_species | by_part | groups
    if isinstance(names, str):
        if names not in ("species", "parts") or not by_species:
            return chosen(groups, species, [names])
        of_lipids = {f"{owner} {part}" for owner in by_species for part in LIPID_PARTS}
        others = {name: groups[name] for name in groups if name not in {"total", *of_lipids}}
        if names == "species":
            lipids = _largest(by_species, _MOST_SPECIES, "rarer lipids")
        elif len(by_species) > 1:
            lipids = by_part
        else:
            lipids = {name: groups[name] for name in groups if name in of_lipids}
        return {"total": groups["total"]} | _largest(others, _MOST_OTHERS, "all else") | lipids
    if isinstance(names, Mapping) or not np.iterable(names) or not (names := list(names)):
        raise MembraneError(
            f"groups={names!r} names no curves: list some, as in ['total', 'water']. "
            "Selections of atoms go to DensityProfile(groups=)."
        )
    for name in names:
        check_choice("groups", name, list(known))
    return {str(name): known[name] for name in names}


def _largest(curves: Curves, count: int, rest: str) -> Curves:
    """At most ``count`` curves, of which the last may be the sum of the smallest."""
    if len(curves) <= count:
        return curves
    small = sorted(curves, key=lambda name: -np.nansum(curves[name]))[count - 1 :]
    kept = {name: values for name, values in curves.items() if name not in small}
    return kept | {rest: np.sum([curves[name] for name in small], axis=0)}


def symmetrized(z: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The mean of the values at z and at -z. NaN where only one of them was measured."""
    return (values + np.interp(-z, z, values, left=np.nan, right=np.nan)) / 2


def colors(names: Sequence[str], species: Sequence[str]) -> dict[str, Any]:
    """A species has its usual color, which no other curve of the plot gets."""
    drawn = list(species) if set(species) & set(names) else []
    others = [name for name in names if name not in _NEUTRAL]
    usual = charts.colors_for(drawn)
    return charts.colors_for([*drawn, *others]) | usual | _NEUTRAL
