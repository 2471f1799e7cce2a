"""Voronoi cells in three dimensions and their ghosts, on plain arrays: neighbors and corners."""

from collections.abc import Sequence
from functools import cached_property
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.geometry.cell import box_vectors
from mdakit_membrane.geometry.surfaces.leaflet import neighbor_lists
from mdakit_membrane.system.arrays import as_floats
from mdakit_membrane.system.graphs import adjacency

from .kernels import tessellation
from .kernels.records import Solids
from .kernels.tessellation import touching

_SAME_CORNER = 1e-8
"""Corners closer than this share of the cell's size are one."""


class VoronoiCells:
    """The periodic Voronoi cells of n points. Get them from `voronoi_cells`.

    Attributes
    ----------
    volumes : (n,) array
        In the cube of the points' unit.
    pairs : (C, 2) array
        Each point with each of its neighbors, sorted by the first column.
    neighbors : list of n arrays
        The same as sorted indices. A point met through several periodic images is listed once,
        and its own images and the ghosts are not listed.
    vertices : list of n arrays
        The (k, 3) corners of each cell, around the point as it was given.
    """

    def __init__(self, points: np.ndarray, solids: Solids, pairs: np.ndarray) -> None:
        self._points, self._solids = points, solids
        self.volumes, self.pairs = solids.volumes, pairs

    def __repr__(self) -> str:
        return f"<VoronoiCells: {len(self.volumes)} cells, mean volume {self.volumes.mean():.5g}>"

    @cached_property
    def neighbors(self) -> list[np.ndarray]:
        return neighbor_lists(self.pairs, len(self._points))

    @cached_property
    def vertices(self) -> list[np.ndarray]:
        return [
            point + distinct_corners(self._solids, site) for site, point in enumerate(self._points)
        ]


def voronoi_cells(
    points: ArrayLike, box: ArrayLike, *, ghosts: ArrayLike | None = None, min_face: float = 0.01
) -> VoronoiCells:
    """The exact periodic Voronoi cells of points in any triclinic box.

    Without ghosts the volumes sum to that of the box. Points that coincide share a cell equally.

    Parameters
    ----------
    points : (n, 3) array
        They need not lie in the box.
    box : (3,), (6,) or (3, 3) array
        Three lengths, MDAnalysis's six ``dimensions``, or (3, 3) with a cell vector in each row.
    ghosts : (g, 3) array, optional
        More points, which take up room but get no cell and are no one's neighbors.
    min_face : float, default 0.01
        A face under this share of a cell's surface makes no neighbor. With 0 neighbors are mutual.

    Returns
    -------
    VoronoiCells

    References
    ----------
    Walter, Ruscher, Benzerara and Thalmann (2021). MLLPA: a machine learning-assisted Python module
    to study phase-specific events in lipid membranes. J. Comput. Chem. doi:10.1002/jcc.26508

    Examples
    --------
    >>> centers, ghosts = ghost_lipids(molecules, leaflets)
    >>> cells = voronoi_cells(centers, u.dimensions, ghosts=ghosts)
    >>> cells.volumes, cells.neighbors[0], cells.vertices[0]
    """
    min_face, sites = check_min_face(min_face), _checked_points("points", points)
    has_ghosts = ghosts is not None and np.size(ghosts) > 0
    everything = np.vstack([sites, _checked_points("ghosts", ghosts)]) if has_ghosts else sites
    solids = tessellation.tessellate(everything, len(sites), box_vectors(box))
    return VoronoiCells(sites, solids, neighbor_pairs(solids, len(sites), min_face))


def ghost_lipids(
    molecules: np.ndarray | Sequence[ArrayLike],
    normals: ArrayLike,
    *,
    masses: ArrayLike | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Centers of mass, and their mirror images about the outermost atom along the normal.

    Parameters
    ----------
    molecules : (n, atoms, 3) array
        Whole molecules of one species. For a mixture, stack the results of several calls.
    normals : (n, 3) or (n,) array
        Directions toward the solvent, or leaflet codes for a bilayer normal to z. A molecule with
        a zero gets no ghost.
    masses : (atoms,) array, optional
        By default all atoms weigh the same.

    Returns
    -------
    centers : (n, 3) array
    ghosts : (g, 3) array
        In the order of their molecules.

    References
    ----------
    Walter, Ruscher, Benzerara and Thalmann (2021). MLLPA: a machine learning-assisted Python module
    to study phase-specific events in lipid membranes. J. Comput. Chem. doi:10.1002/jcc.26508
    """
    atoms, directions = as_floats(molecules), as_floats(normals)
    if atoms.ndim != 3 or atoms.shape[2] != 3 or not atoms.size or not np.isfinite(atoms).all():
        raise MembraneError(
            "molecules must be finite and shaped (molecules, atoms, 3): "
            "pass one frame of one species at a time."
        )
    if directions.ndim == 1:
        directions = np.outer(directions, (0, 0, 1))
    if directions.shape != (len(atoms), 3) or not np.isfinite(directions).all():
        raise MembraneError(
            f"normals does not fit {len(atoms)} molecules: give each a vector, or a code 1, -1 or 0."
        )
    weights = np.ones(atoms.shape[1]) if masses is None else as_floats(masses)
    if weights.shape != atoms.shape[1:2] or not (weights.min() >= 0 and 0 < weights.sum() < np.inf):
        raise MembraneError(
            f"masses does not fit molecules of {atoms.shape[1]} atoms: give each atom's mass."
        )
    centers, lengths = np.average(atoms, 1, weights), np.linalg.norm(directions, axis=1)
    mirrored = lengths > 0
    units = directions[mirrored] / lengths[mirrored, None]
    heights = np.einsum("nai,ni->na", (atoms - centers[:, None])[mirrored], units).max(axis=1)
    return centers, centers[mirrored] + 2.0 * heights[:, None] * units


def _checked_points(name: str, values: object) -> np.ndarray:
    points = as_floats(values)
    if points.shape[1:] != (3,) or not len(points) or not np.isfinite(points).all():
        raise MembraneError(
            f"{name} must be finite and shaped (n, 3): pass the positions of one frame."
        )
    return points


def check_min_face(min_face: object) -> float:
    if not isinstance(min_face, Real) or not 0 <= float(min_face) < 0.5:
        raise MembraneError(
            f"min_face={min_face!r} is no share of a cell's surface: "
            "give a fraction from 0 to under 0.5, such as 0.01 for 1 %."
        )
    return float(min_face)


def neighbor_pairs(solids: Solids, n_points: int, min_face: float) -> np.ndarray:
    """(C, 2) distinct pairs of a site and one of the first ``n_points`` next to it, sorted by the site.

    Sites that share a cell touch each other, and are all touched by what touches the cell.
    """
    pairs, n_cells = touching(solids, n_points, min_face), len(solids.twin)
    if np.array_equal(solids.twin, np.arange(n_cells)):
        return pairs
    points = np.arange(n_points)
    twin = np.concatenate([solids.twin, points[n_cells:]])
    sites, others = np.vstack([pairs, np.column_stack([points, points])[:n_cells]]).T
    touches = adjacency(sites, twin[others], (n_cells, n_points))
    holds = adjacency(twin, points, (n_points, n_points))
    pairs = np.column_stack((touches @ holds).nonzero())
    return np.unique(pairs[pairs[:, 0] != pairs[:, 1]], axis=0).astype(np.int64)


def distinct_corners(solids: Solids, site: int) -> np.ndarray:
    """The (k, 3) corners of a site's cell, relative to the site and without duplicates."""
    corners = solids.corners[slice(*solids.corner_spans[site])]
    gaps = np.abs(corners[:, None] - corners).max(axis=2)
    return corners[~np.tril(gaps < _SAME_CORNER * gaps.max(), -1).any(axis=1)]
