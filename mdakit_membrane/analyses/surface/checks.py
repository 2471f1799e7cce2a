"""What a time-averaged surface leaves out or smears, in words for the warning."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from mdakit_membrane.analyses.surface.height_map import HeightMap

_NOTABLE_SMEARING = 1.03
_NOTABLE_HOLES = 0.005


class Sampled(NamedTuple):
    """What single frames showed before the run."""

    stretches: np.ndarray
    """Each layer's area over its projection."""
    empty_share: float
    n_between: int
    """The most lipids in neither leaflet."""


def grid_doubts(
    maps: Mapping[str, HeightMap], sampled: Sampled, is_periodic: bool
) -> Iterator[str]:
    if counts := [
        f"{np.isnan(own.heights).sum()} of {own.heights.size} columns ({name}, {own.empty_area:.0f} Å²)"
        for name, own in maps.items()
        if own.empty_area
    ]:
        sparse = "" if is_periodic else ", or for want of frames"
        yield (
            f"{' and '.join(counts)} are empty, as under a protein or a pore{sparse}: "
            "their heights are NaN and the area leaves them out"
        )
    if sampled.n_between > 1:
        yield (
            f"{sampled.n_between} lipids lie in neither leaflet, as in the wall of a pore or a stalk: "
            "the surface runs across such a place unless its columns are empty"
        )
    if is_periodic:
        yield from _smearing(list(maps.values()), sampled)


def _smearing(maps: list[HeightMap], sampled: Sampled) -> Iterator[str]:
    lasting = np.mean([own.empty_area / (own.flat_area or 1) for own in maps])
    if sampled.empty_share > 1.5 * lasting + _NOTABLE_HOLES:
        yield (
            f"protein or pores take about {100 * sampled.empty_share:.1f} % of single frames, but "
            f"only {100 * lasting:.1f} % stays empty, and the rest counts as the lipids' area: "
            "center the trajectory on them, or use VoronoiAPL"
        )
    ratio = max(
        stretch * (own.flat_area - own.empty_area) / own.area
        for own, stretch in zip(maps, sampled.stretches, strict=True)
    )
    if ratio > _NOTABLE_SMEARING:
        yield (
            f"single frames have {100 * (ratio - 1):.0f} % more area than the averaged "
            "surface, as the shape moves or the cells are too wide for it: "
            "VoronoiAPL gives the area in each frame"
        )
