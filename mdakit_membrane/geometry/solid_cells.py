"""Neighbors and corners of three-dimensional Voronoi cells."""

from numbers import Real

import numpy as np

from mdakit_membrane.analyses.neighbors.kernels.records import Solids
from mdakit_membrane.analyses.neighbors.kernels.tessellation import touching
from mdakit_membrane.errors import MembraneError

_SAME_CORNER = 1e-8
"""Relative to the size of the cell."""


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
    from scipy.sparse import coo_array

    points = np.arange(n_points)
    twin = np.concatenate([solids.twin, points[n_cells:]])
    sites, others = np.vstack([pairs, np.column_stack([points, points])[:n_cells]]).T
    touches = coo_array((np.ones(len(sites)), (sites, twin[others])), shape=(n_cells, n_points))
    holds = coo_array((np.ones(n_points), (twin, points)), shape=(n_points, n_points))
    pairs = np.column_stack((touches @ holds).nonzero())
    return np.unique(pairs[pairs[:, 0] != pairs[:, 1]], axis=0).astype(np.int64)


def neighbor_lists(pairs: np.ndarray, n_sites: int) -> list[np.ndarray]:
    """For each site, the sorted second members of its pairs."""
    sites, others = pairs[np.lexsort(pairs.T[::-1])].T
    return np.split(others, np.searchsorted(sites, np.arange(1, n_sites)))


def distinct_corners(solids: Solids, site: int) -> np.ndarray:
    """(k, 3), relative to the site."""
    corners = solids.corners[slice(*solids.corner_spans[site])]
    gaps = np.abs(corners[:, None] - corners).max(axis=2)
    return corners[~np.tril(gaps < _SAME_CORNER * gaps.max(), -1).any(axis=1)]
