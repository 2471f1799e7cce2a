"""What the kernels of the three-dimensional tessellation are asked, and what they fill in."""

from typing import NamedTuple

import numpy as np

from mdakit_membrane.kernels.cell_list import CellList
from mdakit_membrane.kernels.jit.decorators import leaf, unsigned
from mdakit_membrane.kernels.vectors import dot, row

ROUNDING = 1e-12
"""Relative to the box. A corner that close to a plane lies on it."""


class Task(NamedTuple):
    grid: CellList
    points: np.ndarray
    facing: np.ndarray
    """(N, 3), or empty if all points bound all cells."""
    n_cells: int
    radius: float
    """Of the first search."""
    farthest: float
    inner: float
    """Corners nearer than this to their site are not written."""
    size: float
    """The summed lengths of the box's shortest vectors."""


class Solids(NamedTuple):
    """Voronoi cells."""

    volumes: np.ndarray
    """(n,). NaN, with no faces or corners, for a cell that was given up."""
    twin: np.ndarray
    """(n,), the lowest index among the sites that coincide with this one, itself included."""
    face_spans: np.ndarray
    """(n, 2), where each cell's entries start and stop in the next two arrays."""
    across: np.ndarray
    """The point on the other side of each face."""
    shares: np.ndarray
    """Each face's part of its cell's surface."""
    corner_spans: np.ndarray
    corners: np.ndarray
    """(C, 3), relative to the site. One where more than three faces meet is repeated."""


def blank_solids(n_cells: int) -> Solids:
    face_spans, corner_spans = np.zeros((2, n_cells, 2), np.int64)
    return Solids(
        np.full(n_cells, np.nan), np.arange(n_cells), face_spans, np.empty(0, np.int64),
        np.empty(0), corner_spans, np.empty((0, 3)),
    )  # fmt: skip


def resized(solids: Solids, n_faces: int, n_corners: int) -> Solids:
    """With room for so many faces and corners. The arrays by site stay the same objects."""

    def fit(array: np.ndarray, size: int) -> np.ndarray:
        if size <= len(array):
            return array[:size]
        larger = np.empty((size, *array.shape[1:]), array.dtype)
        larger[: len(array)] = array
        return larger

    return solids._replace(
        across=fit(solids.across, n_faces),
        shares=fit(solids.shares, n_faces),
        corners=fit(solids.corners, n_corners),
    )


@leaf
def is_opposed(n_cells: int, facing: np.ndarray, site: int, other: int) -> bool:
    return (other >= n_cells) & (dot(row(facing, unsigned(site)), row(facing, unsigned(other))) < 0)


@leaf
def least_area(size: float, reach: float) -> float:
    """A smaller face, of a cell with corners out to ``reach``, is mere rounding."""
    return 10.0 * ROUNDING * size * reach
