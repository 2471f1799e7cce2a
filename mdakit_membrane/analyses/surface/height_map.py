"""A surface as heights on the vertices of a grid, and its triangles."""

from dataclasses import dataclass

import numpy as np

from mdakit_membrane.errors import MembraneError

_MOST_VERTICES = 2e7


def check_grid_size(n_vertices: float, width: float) -> None:
    if n_vertices > _MOST_VERTICES:
        raise MembraneError(
            f"cell_width={width:g} makes a grid of {n_vertices:.2g} vertices: "
            "use a wider one. It is in Å."
        )


def grid_vertices(heights: np.ndarray, steps: np.ndarray, periodic: bool) -> np.ndarray:
    """(m, n, 3) from the grid's origin. A periodic grid repeats its first row and column."""
    heights = np.pad(heights, (0, int(periodic)), mode="wrap")
    return np.dstack([np.moveaxis(np.indices(heights.shape), 0, -1) @ steps, heights])


def cell_triangles(values: np.ndarray, steps: np.ndarray) -> list[tuple[np.ndarray, ...]]:
    """The vertex ``values`` at the corners of each cell's two triangles, counterclockwise.

    The diagonal runs from (i, j) to (i + 1, j + 1), unless the other one is clearly shorter.
    """
    a, b, c, d = values[:-1, :-1], values[1:, :-1], values[1:, 1:], values[:-1, 1:]
    is_acute = steps[0] @ steps[1] > 0.1 * np.prod(np.linalg.norm(steps, axis=1))
    return [(a, b, d), (b, c, d)] if is_acute else [(a, b, c), (a, c, d)]


def cell_areas(heights: np.ndarray, steps: np.ndarray, periodic: bool) -> np.ndarray:
    """The area of each cell's two triangles, NaN where a corner has no height."""
    triangles = cell_triangles(grid_vertices(heights, steps, periodic), steps)
    doubled = [np.linalg.norm(np.cross(b - a, c - a), axis=-1) for a, b, c in triangles]
    return (doubled[0] + doubled[1]) / 2


@dataclass(frozen=True)
class HeightMap:
    heights: np.ndarray
    """(m, n), NaN in empty columns."""
    origin: np.ndarray
    """(2,), the place of vertex (0, 0) in the plane."""
    steps: np.ndarray
    """(2, 2), from one vertex to the next along each index."""
    periodic: bool
    area: float
    flat_area: float
    empty_area: float
    """The projected area that ``area`` leaves out."""

    def vertices(self, closed: bool = False) -> np.ndarray:
        """(m, n, 3) in the plane's axes. ``closed`` adds the far edges of a periodic grid."""
        vertices = grid_vertices(self.heights, self.steps, closed and self.periodic)
        return vertices + np.append(self.origin, 0)

    def triangles(self) -> tuple[np.ndarray, np.ndarray]:
        """(V, 3) vertices and (T, 3) indices of the cells whose four corners have a height."""
        vertices = self.vertices(closed=True)
        known = np.isfinite(vertices[..., 2])
        whole = known[:-1, :-1] & known[1:, :-1] & known[1:, 1:] & known[:-1, 1:]
        numbers = np.cumsum(known).reshape(known.shape) - 1
        faces = [np.dstack(corners)[whole] for corners in cell_triangles(numbers, self.steps)]
        return vertices[known], np.vstack(faces)
