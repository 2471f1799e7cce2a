"""Which way up a run's bilayer lies, told by the composition of its leaflets."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from mdakit_membrane.geometry.frame import spread_over
from mdakit_membrane.output.presentation import listed

Asymmetry = dict[str, float]
"""By species, how many more lipids the upper leaflet holds than the lower."""
_N_FRAMES, _LEAST_SHARE, _MIRRORED = 5, 0.04, -0.7
_OTHER_SIDE = {"upper": "lower", "lower": "upper"}


def asymmetry_of(analyses: Iterable[Any]) -> Asymmetry:
    """Of the species that are unevenly spread in every frame that is looked at.

    It is empty for a vesicle, whose leaflets are outer and inner however it is turned.
    """
    per_lipid = [each for each in analyses if each.has_lipid_views]
    if not per_lipid or any(_is_closed(each) for each in per_lipid if each.maps):
        return {}
    analysis = max(per_lipid, key=lambda each: len(each.lipids))
    rows = spread_over(np.arange(len(analysis.frames)), _N_FRAMES)
    sides = np.array([analysis.results.leaflets[row] for row in rows.tolist()], int)
    sides, lipids = sides[sides.any(axis=1)], analysis.lipids
    sterols = {str(lipids.resnames[own[0]]) for kind, own in lipids.by_species() if kind.is_sterol}
    names, species = lipids.distinct_names
    found = {}
    for index, name in enumerate(map(str, names) if len(sides) else ()):
        surplus, count = sides[:, species == index].sum(axis=1), np.sum(species == index)
        # Sterols change leaflets all the time, so their surplus must be beyond chance.
        least = 3 * np.sqrt(count) if name in sterols else max(min(2, count), _LEAST_SHARE * count)
        if (surplus >= least).all() or (surplus <= -least).all():
            found[name] = float(surplus.mean())
    return found


def _is_closed(analysis: Any) -> bool:
    if analysis.maps.geometry == "planar":
        return False
    last = analysis.maps.frames[-1:]
    return any(each.shape.is_closed for own in analysis.maps.leaflets_at(last) for each in own)


def upside_down(asymmetries: Sequence[Asymmetry]) -> list[bool]:
    """Each run follows the first before it that has the same asymmetry, either way up."""
    found: list[bool] = []
    for own in asymmetries:
        signs = (_alignment(own, earlier) for earlier in asymmetries)
        told = (other != (sign < 0) for other, sign in zip(found, signs, strict=False) if sign)
        found.append(next(told, False) if own else False)
    return found


def notice(names: list[str]) -> list[str]:
    """A line on the runs that were turned, if any were."""
    line = (
        f"By its composition, the bilayer is upside down in {listed(names)}: upper and lower were "
        "swapped there, to match the runs before."
    )
    return [line] if names else []


def _alignment(one: Asymmetry, other: Asymmetry) -> int:
    """1 if two runs lie the same way up, -1 if one is upside down, and 0 if nothing tells."""
    names = sorted({*one, *other})
    a, b = (np.array([each.get(name, 0.0) for name in names]) for each in (one, other))
    cosine = a @ b / (np.linalg.norm(a) * np.linalg.norm(b) or 1.0)
    return -1 if cosine < _MIRRORED else int(cosine > -_MIRRORED)


def turned(label: Any) -> Any:
    """A label as it would be with the bilayer upside down."""
    if not isinstance(label, str):
        return label
    return re.sub(r"\b(upper|lower)\b", lambda side: _OTHER_SIDE[side[0]], label)
