"""Cells that reach into a water pore or over a free edge. They are no lipid's area."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mdakit_membrane.kernels.cell_list import are_clear
from mdakit_membrane.kernels.pbc import all_have_atom, minimum_images
from mdakit_membrane.kernels.voronoi2d.polygon import Cells, contacts

from .curved import CurvedSurface
from .flat import FlatSurface

_SMALLEST_PORE = 12.0
"""The radius, in Å, up to which gaps between heads are common in a whole bilayer."""
_WIDEST_PACKING = 10.0
"""With a larger median reach, the sites are too sparse for a gap among them to mean anything."""
_FEWEST_SITES = 24
_CONTACT = 3.3
"""No two lipids' key atoms come this close in a simulation."""
_CLEAR = 8.0
"""The radius of the empty sphere that marks a pore at the depth of the tails' tips."""
_FEW_PROBES = 12
"""So many are sooner ruled out one by one than with a grid of all atoms."""


def _unusual_reach(reach: np.ndarray, by_chance: bool) -> float:
    """The distance from a site to its farthest corner beyond which a cell may be at a pore.

    Points placed ``by_chance``, which may overlap, leave wider gaps than molecules do.
    """
    sample = np.sort(reach[:: 1 + len(reach) // 256])
    low, median, high = sample[len(sample) * np.array([1, 2, 3]) // 4].tolist()
    if median > _WIDEST_PACKING or len(sample) < _FEWEST_SITES:
        return np.inf
    limit = max(_SMALLEST_PORE, 1.6 * median)
    return max(limit, median + 6 * (high - low)) if by_chance else limit


@dataclass(frozen=True)
class SavedPores:
    """Open cells that are known: those of a saved leaflet, or all where lipids are missing."""

    sites: np.ndarray

    def open_sites(self, cells: Cells, surface: FlatSurface | CurvedSurface) -> np.ndarray:
        return self.sites


@dataclass(frozen=True)
class PoreFinder:
    """Finds the cells at a pore or an edge: unusually large ones, with no tails or protein below."""

    positions: np.ndarray
    fillers: np.ndarray
    """Atoms of the tails and of all protein. Empty when the lipids have no tails."""
    vectors: np.ndarray
    sites: np.ndarray
    """(n, 3), the positions of the leaflet's key atoms."""
    depth: Callable[[np.ndarray], float] | None
    """Gives the distance from the sites to the tips of the tails, from their normals.

    None where there is a free edge, as every large gap is then outside.
    """

    def open_sites(self, cells: Cells, surface: FlatSurface | CurvedSurface) -> np.ndarray:
        """The indices of the sites whose cells are open. One may be listed several times."""
        reach = cells.reach[: len(self.sites)]
        if self.depth is None:
            return np.flatnonzero(reach > min(_unusual_reach(reach, False), 1.4 * _SMALLEST_PORE))
        if reach[reach.argmax()] <= _SMALLEST_PORE or not len(self.fillers):
            return np.empty(0, int)
        limit = _unusual_reach(reach, False)
        suspects = np.flatnonzero(reach > limit)
        if not len(suspects):
            return suspects
        probes, owners, depth = [], [], self.depth(surface.normals[: len(self.sites)])
        for site in suspects.tolist():
            corners = surface.corners_in_box(cells, site)
            corners = corners[np.sum(corners**2, axis=1) > limit**2]
            probes.append(self.sites[site] + corners - depth * surface.normals[site])
            owners += [site] * len(corners)
        search = (np.vstack(probes), self.positions, self.fillers, self.vectors, _CLEAR)
        if len(owners) <= _FEW_PROBES and all_have_atom(*search):
            return np.empty(0, int)
        clear = are_clear(*search)
        if clear.any() and self._overlap(cells) and reach.max() <= _unusual_reach(reach, True):
            return np.empty(0, int)
        return np.array(owners, int)[clear]

    def _overlap(self, cells: Cells) -> bool:
        """Whether sites lie closer than molecules can, as random points do."""
        site, other = contacts(cells, np.arange(len(self.sites)), 0.0, False).T
        gaps = minimum_images(self.sites[site] - self.sites[other], self.vectors)
        return np.sum(np.linalg.norm(gaps, axis=1) < _CONTACT) > 0.01 * len(self.sites)
