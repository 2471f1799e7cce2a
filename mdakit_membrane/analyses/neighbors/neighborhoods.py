"""One frame's Voronoi neighbors: in three dimensions, or within the leaflets."""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from mdakit_membrane.geometry.frame import Frame
from mdakit_membrane.geometry.mass_centers import centers_along, centers_of_mass
from mdakit_membrane.geometry.membrane_setup import MembraneSetup
from mdakit_membrane.geometry.surfaces.leaflet import Leaflet, summed_areas
from mdakit_membrane.kernels.cell_list import are_clear
from mdakit_membrane.system.lipids.point_masses import PointMasses

from .cells import distinct_corners, neighbor_pairs
from .kernels import tessellation
from .kernels.open_cells import suspect_corners

_FARTHEST = 50.0
"""No corner of a cell that lies within a membrane is this far from its center, in Å."""
_SUSPECT = 12.0
"""Corners nearer than this to the center are not examined."""
_CLEAR = 10.0
"""A corner with no atom of the membrane within this distance lies in the solvent."""
_CROWDED = 0.02
"""The share of the cells' surface that ghosts from across the water may take, or they are kept out."""
_NO_PAIRS = np.empty((0, 2), np.int64)
_NO_CORNERS = np.empty((0, 3))


class Neighborhoods(NamedTuple):
    """One frame's cells and neighbors.

    Molecules are numbered with the L lipids first, then the included ones.
    """

    sizes: np.ndarray
    """(L,) volumes or areas. NaN for a lipid with no closed cell."""
    pairs: np.ndarray
    """(C, 2), a lipid with a closed cell and a molecule next to it, each pair once."""
    boundary: np.ndarray
    """The lipids that border on protein."""
    corners: Callable[[int], np.ndarray]
    """Gives the (k, 3) corners of a lipid's cell."""

    def without_open_cells(self) -> "Neighborhoods":
        """The same, less the neighbors and corners of lipids whose cell is not closed."""
        closed, pairs, corners = np.isfinite(self.sizes), self.pairs, self.corners
        if not closed.all():
            pairs = pairs.compress(closed[pairs[:, 0]], axis=0)
        return self._replace(
            pairs=pairs, corners=lambda i: corners(i) if closed[i] else _NO_CORNERS
        )


class SpatialSearch:
    """Three-dimensional Voronoi cells of the centers of mass, closed toward the solvent by ghosts."""

    def __init__(
        self,
        membranes: MembraneSetup,
        lipids: PointMasses,
        included: PointMasses,
        protein: np.ndarray,
        has_ghost: np.ndarray,
        min_face: float,
    ) -> None:
        self._membranes, self._lipids, self._included = membranes, lipids, included
        self._protein, self._has_ghost, self._min_face = protein, has_ghost, min_face
        self._fillers = np.concatenate([lipids.atoms, included.atoms, protein])

    def sites(self, frame: Frame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """(N, 3) points, the normals of those that are lipids or ghosts, and the whole lipids' atoms.

        The points are the lipids, the included molecules, the protein's atoms and the ghosts, in turn.
        """
        assignment = self._membranes.source.assign(frame)
        normals, far_normals = np.zeros((2, len(self._lipids), 3))
        for leaflet in self._membranes.leaflets(frame):
            own = leaflet.mean_by_lipid(leaflet.surface.normals)
            if not leaflet.one_site_each:
                own = own / np.linalg.norm(own, axis=1, keepdims=True)
            if assignment.far_sides is None:
                normals[leaflet.lipids] = own
                continue
            is_first = assignment.sides[leaflet.lipids] == leaflet.side
            normals[leaflet.lipids[is_first]] = own[is_first]
            far_normals[leaflet.lipids[~is_first]] = own[~is_first]
        centers, ghosts, outward, whole = self._mirrored(frame, normals)
        if assignment.far_sides is not None:
            _, far_ghosts, far_outward, _ = self._mirrored(frame, far_normals)
            ghosts, outward = np.vstack([ghosts, far_ghosts]), np.vstack([outward, far_outward])
            normals[assignment.spanning] = 0  # it faces both ways
        included = centers_of_mass(self._included, frame)
        others = np.vstack([included, frame.positions.take(self._protein, axis=0)])
        facing = np.vstack([normals, np.zeros_like(others), outward])
        return np.vstack([centers, others, ghosts]), facing, whole

    def _mirrored(self, frame: Frame, normals: np.ndarray) -> tuple[np.ndarray, ...]:
        """The lipids' centers, their ghosts along ``normals``, the normals of those, and the atoms."""
        centers, heights, whole = centers_along(self._lipids, normals, frame)
        mirrored = np.flatnonzero(self._has_ghost & (heights > 0))
        outward = normals.take(mirrored, axis=0)
        ghosts = centers.take(mirrored, axis=0) + 2.0 * heights[mirrored, None] * outward
        return centers, ghosts, outward, whole

    def find(self, frame: Frame) -> Neighborhoods:
        n_lipids, vectors = len(self._lipids), frame.cell.vectors
        if not self._membranes.leaflets(frame):
            nothing = np.full(n_lipids, np.nan)
            return Neighborhoods(nothing, _NO_PAIRS, _NO_PAIRS[:, 0], lambda _: _NO_CORNERS)
        points, facing, whole = self.sites(frame)
        n_molecules = n_lipids + len(self._included)
        n_real = n_molecules + len(self._protein)
        for kept_apart in (None, facing):
            tessellate = partial(
                tessellation.tessellate, points, n_lipids, vectors, kept_apart, _FARTHEST
            )
            solids = tessellate(_SUSPECT)
            if tessellation.opposed_share(solids, facing) <= _CROWDED:
                break
        sites, places = suspect_corners(solids, points, whole, self._lipids.bounds, vectors, _CLEAR)
        if len(sites):
            in_solvent = are_clear(places, frame.positions, self._fillers, vectors, _CLEAR)
            solids.volumes[sites[in_solvent]] = np.nan
        pairs, boundary = neighbor_pairs(solids, n_real, self._min_face), _NO_PAIRS[:, 0]
        if len(self._protein):
            is_protein = pairs[:, 1] >= n_molecules
            pairs, boundary = pairs.compress(~is_protein, axis=0), pairs[:, 0].compress(is_protein)
        with_all_corners = cache(tessellate)

        def corners(lipid: int) -> np.ndarray:
            return points[lipid] + distinct_corners(with_all_corners(), lipid)

        return Neighborhoods(solids.volumes, pairs, boundary, corners).without_open_cells()


class LateralSearch:
    """Two-dimensional cells, as in ``VoronoiAPL``. Included molecules are inserted as protein is."""

    def __init__(self, membranes: MembraneSetup, n_lipids: int, included: PointMasses) -> None:
        self._membranes, self._n_lipids = membranes, n_lipids
        self._molecule_of = np.full(len(membranes.protein_atoms), -1)
        self._molecule_of[np.searchsorted(membranes.protein_atoms, included.atoms)] = np.repeat(
            n_lipids + np.arange(len(included)), np.diff(included.bounds)
        )

    def find(self, frame: Frame) -> Neighborhoods:
        leaflets = self._membranes.leaflets(frame)
        pairs, boundary = [_NO_PAIRS], [_NO_PAIRS[:, 0]]
        for leaflet in leaflets:
            pairs.append(leaflet.contacts)
            if len(leaflet.inserted):
                others = self._contacts_with_inserted(leaflet)
                pairs.append(np.unique(others[others[:, 1] >= 0], axis=0))
                boundary.append(others[others[:, 1] < 0, 0])
        touching = np.vstack(pairs)
        if len(self._membranes.finder.ends.bolalipids):  # two may touch on both faces
            touching = np.unique(touching, axis=0)
        areas, corners = summed_areas(leaflets, self._n_lipids), self._corners(frame, leaflets)
        found = Neighborhoods(areas, touching, np.concatenate(boundary), corners)
        return found.without_open_cells()

    def _contacts_with_inserted(self, leaflet: Leaflet) -> np.ndarray:
        """Pairs of a lipid and an included molecule, or -1 for protein."""
        owners = np.concatenate([leaflet.owners, self._molecule_of[leaflet.inserted]])
        pairs = leaflet.contacts_of(np.arange(len(owners)))
        is_lipid = pairs < len(leaflet.sites)
        return owners[pairs[is_lipid[:, 0] & ~is_lipid[:, 1]]]

    def _corners(self, frame: Frame, leaflets: list[Leaflet]) -> Callable[[int], np.ndarray]:
        def of_lipid(lipid: int) -> np.ndarray:
            positions = frame.once(self, self._membranes.site_positions)
            return np.vstack(
                [
                    positions[leaflet.sites[point]]
                    + leaflet.surface.corners_in_box(leaflet.cells, point)
                    for leaflet in leaflets
                    for point in range(*np.searchsorted(leaflet.owners, [lipid, lipid + 1]))
                ]
            )

        return of_lipid
