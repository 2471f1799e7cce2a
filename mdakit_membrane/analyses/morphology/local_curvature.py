"""Mean and Gaussian curvature along the surface, for both methods."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mdakit_membrane.errors import MembraneError, check_count, check_length
from mdakit_membrane.geometry.cell import wrap
from mdakit_membrane.kernels.cell_list import images_around
from mdakit_membrane.output.plots.meshes import Mesh

from .curvature_surface import CurvatureSurface
from .imaging import FractionalAtoms, Picture
from .kernels import mesh_curvature
from .kernels.minkowski import CORNERS, all_codes, vertex_table
from .point_clouds import CloudMethod
from .smooth_density import DensityMethod
from .topology import clean
from .triangulation import triangulate
from .voxel_grid import VoxelGrid

_CUBE_FACES = np.array([
    (0, 1, 3), (0, 3, 2), (4, 6, 7), (4, 7, 5), (0, 4, 5), (0, 5, 1),
    (2, 3, 7), (2, 7, 6), (0, 2, 6), (0, 6, 4), (1, 5, 7), (1, 7, 3),
])  # fmt: skip


class Rotations(NamedTuple):
    """The rotated grids over which the published method averages local curvature.

    The paper's ``-nx -ny -nz``, their increments in degrees, ``-dr``, ``-thresh2`` and ``-ar2``.
    """

    counts: Sequence[int]
    increments: Sequence[float]
    region: float
    min_count: int
    smoothing: float
    center: np.ndarray

    @classmethod
    def checked(
        cls,
        counts: Sequence[int],
        increments: float | Sequence[float] | None,
        region: float,
        min_count: int,
        smoothing: float,
        center: ArrayLike,
    ) -> "Rotations":
        if not 0 < region <= 1:
            raise MembraneError(
                f"region={region!r} is no share of the cell: use a number from 0 to 1."
            )
        angles = 90 / np.array(counts) if increments is None else increments
        return cls(
            counts,
            np.broadcast_to(angles, 3).tolist(),
            region,
            check_count("min_count", min_count, 0),
            check_length("final_smoothing", smoothing, may_be_zero=True),
            np.asarray(center, float),
        )


def _in_one_piece(steps: np.ndarray, picture: Picture) -> np.ndarray:
    """Grid coordinates shifted by whole periods, so that the aggregate is in one piece.

    The cuts are at planes that hold no aggregate, and its middle lies in the simulation's cell.
    """
    grid, image = picture.grid, picture.image
    cuts = [np.argmin(image.any(axis=others)) for others in ((1, 2), (0, 2), (0, 1))]
    steps = np.where(steps < cuts, steps + grid.shape, steps)
    middle = steps.sum(axis=0) / max(len(steps), 1) @ grid.voxel
    return steps + np.rint((wrap(middle, grid.cell) - middle) @ np.linalg.inv(grid.voxel))


def _spread(
    points: np.ndarray, normals: np.ndarray, values: np.ndarray, vectors: np.ndarray, radius: float
) -> np.ndarray:
    """(N, 3) areas and integrated curvatures, with the last two averaged within ``radius``.

    With normals of zero, as voxels have, it is the paper's plain average.
    """
    if radius == 0 or not len(points):
        return values
    areas, amounts = values[:, 0].copy(), values[:, 1:].copy()
    slope = 1 / radius**2 if normals.any() else 0.0
    amounts = mesh_curvature.spread(points, normals, areas, amounts, vectors, radius, slope)
    return np.column_stack([areas, amounts])


def _surface(
    points: np.ndarray, values: np.ndarray, mesh: Mesh, of_vertex: np.ndarray
) -> CurvatureSurface:
    areas, mean, gaussian = values.T
    return CurvatureSurface(points, areas, mean / areas, gaussian / areas, mesh, of_vertex)


def _spans_boundary(steps: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """Flags the triangles that cross the periodic boundary. Others have sides of √3 steps at most."""
    a, b, c = (steps.take(corner, axis=0) for corner in triangles.T)
    return np.maximum((b - a) ** 2, (c - a) ** 2) @ np.ones(3) > 4


def on_isosurface(method: DensityMethod, picture: Picture, smoothing: float) -> CurvatureSurface:
    """Local curvature at the vertices of the smooth method's isosurface."""
    grid, own = picture.grid, method.measure(picture.grid, picture.field, picture.image)
    mesh = triangulate(own.patches, picture.field, method.level, grid.voxel)
    # Each piece is brought to its totals, which differ by the shrinkage and by rounding.
    lacking = own.grown_mean() - np.bincount(mesh.pieces, mesh.mean)
    areas = mesh.areas * (own.grown_area() / np.bincount(mesh.pieces, mesh.areas))[mesh.pieces]
    mean = mesh.mean + areas * (lacking / own.grown_area())[mesh.pieces]
    steps, triangles = _in_one_piece(mesh.vertices, picture), mesh.triangles
    points = steps @ grid.voxel + own.shrinkage[mesh.pieces, None] * mesh.normals
    values = np.column_stack([areas, mean, mesh.gaussian])
    values = _spread(points, mesh.normals, values, grid.vectors, smoothing)

    # A triangle across the boundary goes to the cell's high end, with copies of its low corners.
    wrapped = np.flatnonzero(_spans_boundary(steps, triangles))
    corners = steps[triangles[wrapped]]
    images = np.rint((corners.max(axis=1, keepdims=True) - corners) / grid.shape)
    rows, columns = np.nonzero(images.any(axis=2))
    copies, faces = triangles[wrapped[rows], columns], triangles.copy()
    faces[wrapped[rows], columns] = len(points) + np.arange(len(copies))
    vertices = np.vstack([points, points[copies] + images[rows, columns] @ grid.vectors])
    point_of_vertex = np.append(np.arange(len(points)), copies)
    return _surface(points, values, Mesh(vertices, faces), point_of_vertex)


def _voxel_values(
    grid: VoxelGrid, image: np.ndarray, smoothing: float
) -> tuple[np.ndarray, np.ndarray]:
    """The surface voxels and their values. Each vertex shares its own equally among those it touches."""
    buried = np.logical_and.reduce(
        [np.roll(image, step, axis) for axis in range(3) for step in (1, -1)]
    )
    voxels = np.argwhere(image.astype(bool) & ~buried)
    codes, table = all_codes(image).ravel(), vertex_table(grid.voxel)[:, 1:] * (1, 1, 4 * np.pi)
    vertices = np.ravel_multi_index(tuple((voxels[:, None] - CORNERS).T), grid.shape, mode="wrap").T
    _, which, sharers = np.unique(vertices, return_inverse=True, return_counts=True)
    values = np.sum(table[codes[vertices]] / sharers[which].reshape(-1, 8, 1), axis=1)
    points = voxels @ grid.voxel
    return voxels, _spread(points, np.zeros_like(points), values, grid.vectors, smoothing)


def _cubes(
    steps: np.ndarray, voxel: np.ndarray, origin: np.ndarray, values: np.ndarray
) -> CurvatureSurface:
    """A surface that is drawn as one cube for each voxel."""
    vertices = (steps[:, None] + CORNERS).reshape(-1, 3) @ voxel + origin
    faces = (8 * np.arange(len(steps))[:, None, None] + _CUBE_FACES).reshape(-1, 3)
    of_vertex = np.repeat(np.arange(len(steps)), 8)
    return _surface((steps + 0.5) @ voxel + origin, values, Mesh(vertices, faces), of_vertex)


def on_voxels(picture: Picture, smoothing: float) -> CurvatureSurface:
    """Local curvature at the surface voxels of the published method's image."""
    voxels, values = _voxel_values(picture.grid, picture.image, smoothing)
    return _cubes(_in_one_piece(voxels, picture), picture.grid.voxel, np.zeros(3), values)


def over_rotated_grids(
    method: CloudMethod,
    window: list[FractionalAtoms],
    min_cluster: int | None,
    smoothing: float,
    rotations: Rotations,
) -> CurvatureSurface:
    """Image a sphere of the system on each rotated grid, turn the values back and average by voxel.

    A rotated grid is not periodic. So atoms are taken from a wider sphere, whose own artificial
    surface lies too far out to reach the voxels that are kept.
    """
    from scipy.spatial.transform import Rotation

    cell, spacing = window[len(window) // 2].cell, method.spacing
    kept = rotations.region / 2 / np.linalg.norm(np.linalg.inv(cell), axis=0).max()
    reach = kept + smoothing + method.radius + 3 * spacing
    edge = 2 * spacing * np.ceil((reach + method.radius + smoothing) / spacing + 1)
    grid = VoxelGrid.tiling(edge * np.eye(3), spacing)
    groups = [
        [
            images_around(atoms @ cell, rotations.center[None], cell, reach)
            for atoms in (each.positive, each.negative)
        ]
        for each in window
    ]
    all_points, all_values = [], []
    for turn in product(*map(range, rotations.counts)):
        angles = np.multiply(turn, rotations.increments)
        matrix = Rotation.from_euler("xyz", angles, degrees=True).as_matrix()
        samples = [(a @ matrix.T / edge + 0.5, b @ matrix.T / edge + 0.5) for a, b in groups]
        image = method.image(method.field(grid, samples))
        clean(image, method.connectivity, min_cluster, grid.voxel_volume)
        voxels, values = _voxel_values(grid, image, smoothing)
        points = ((voxels + 0.5) * spacing - edge / 2) @ matrix
        inside = np.linalg.norm(points, axis=1) <= kept
        all_points.append(points[inside])
        all_values.append(values[inside])
    steps = np.floor(np.vstack(all_points) / spacing).astype(int)
    steps, which, counts = np.unique(steps, axis=0, return_inverse=True, return_counts=True)
    sums = np.column_stack([np.bincount(which.ravel(), each) for each in np.vstack(all_values).T])
    is_seen = counts >= rotations.min_count
    steps, values = steps[is_seen], sums[is_seen] / len(all_points)
    points = steps * float(spacing)
    widened = grid.vectors + rotations.smoothing * np.eye(3)
    values = _spread(points, np.zeros_like(points), values, widened, rotations.smoothing)
    return _cubes(steps, grid.voxel, rotations.center, values)
