"""Checks that the heads form a height field z(x, y), and warnings on what the time average hides."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from mdakit_membrane.errors import MembraneError

from .height_map import HeightMap, cell_areas
from .periodic_grid import LIPID_WIDTH, PeriodicGrid

_FAR = 15.0
"""Å from the fitted surface. Thermal motion takes no head that far."""
_THICKEST = 8.0
_STEEPEST = 3.0
"""Area over projected area, which is a slope of 70°. The fit rounds an overhang to about that."""
_NOTABLE_SMEARING = 1.03
_NOTABLE_HOLES = 0.005


class HeightFieldCheck(NamedTuple):
    is_layered: bool
    """Many heads lie far above or below the best surface."""
    is_blurred: bool
    """The heads form a thick slab, or a wall."""
    stretch: float
    """The area over its projection, where there are heads."""


def examine(places: np.ndarray, heights: np.ndarray, cell: np.ndarray) -> HeightFieldCheck:
    """Check that heads at (N, 2) fractional coordinates form a height field, on a grid of its own."""
    grid, heights = PeriodicGrid(cell, LIPID_WIDTH), heights - heights.mean()
    sums, shape = grid.blank(), np.array(grid.shape)
    grid.add(sums, places, heights, np.arange(len(heights)))
    fitted, indices = grid.fit(sums[0], cell, precision=2e-3), (places % 1 * shape).T
    misses = np.abs(heights - _between_nodes(fitted, indices))
    steps = cell / shape[:, None]
    stretches = cell_areas(fitted, steps, periodic=True) / abs(np.linalg.det(steps))
    at_heads = stretches[tuple(indices.astype(int) % shape[:, None])]
    tolerated = np.clip(0.02 * len(heights), 5, 30)
    is_layered = bool(np.sum(misses > _FAR) > tolerated)
    is_thick = np.sqrt(np.mean(misses**2)) > _THICKEST
    is_steep = np.sum(at_heads > _STEEPEST) > tolerated
    stretch = float(1 / np.mean(1 / at_heads))
    return HeightFieldCheck(is_layered, bool(is_thick or is_steep), stretch)


def _between_nodes(values: np.ndarray, indices: np.ndarray) -> np.ndarray:
    """Bilinear values of a periodic grid at (2, N) indices. Importing scipy's takes far longer."""
    (u, v), (i, j) = indices % 1, indices.astype(int)
    padded = np.pad(values, (0, 2), mode="wrap")
    near, far = ((1 - v) * padded[row, j] + v * padded[row, j + 1] for row in (i, i + 1))
    return (1 - u) * near + u * far


def not_a_height_field(cause: str) -> MembraneError:
    return MembraneError(
        f"{cause}, so it has no single height over each place of the box: "
        "use VoronoiAPL, which measures membranes of any shape."
    )


class Sampled(NamedTuple):
    """What single frames showed before the run."""

    stretches: np.ndarray
    """Each layer's area over its projection."""
    empty_share: float
    n_between: int
    """The most lipids in neither leaflet."""


def empty_columns(maps: Mapping[str, HeightMap], is_periodic: bool) -> Iterator[str]:
    """The note on them, if there are any."""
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


def grid_doubts(
    maps: Mapping[str, HeightMap], sampled: Sampled, is_periodic: bool
) -> Iterator[str]:
    """The warnings about lipids between the leaflets, and smearing."""
    if sampled.n_between > 1:
        yield (
            f"{sampled.n_between} lipids lie in neither leaflet, as in the wall of a pore or a stalk: "
            "the surface runs across such a place unless its columns are empty"
        )
    if is_periodic:
        yield from _smearing(list(maps.values()), sampled)


def _smearing(maps: list[HeightMap], sampled: Sampled) -> Iterator[str]:
    """Warnings if single frames have more holes or more area than the averaged surface."""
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
