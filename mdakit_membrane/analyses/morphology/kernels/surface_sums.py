"""The area, curvature and volume of an isosurface's pieces, without building its mesh.

Patches of one code have the same edges and triangles. So they wait in a batch for that code, and
each full batch is measured with vector instructions. Single precision is enough for that, as
places count from the cube's own corner. The sums over patches are in double precision.
"""

import math
from typing import NamedTuple

import numpy as np

from mdakit_membrane.kernels.jit.decorators import hot_leaf, kernel, leaf, signed, unsigned
from mdakit_membrane.kernels.simd import SINGLE_WIDTH as WIDTH
from mdakit_membrane.kernels.simd import Lanes, broadcast, load, maximum, minimum, sqrt, store
from mdakit_membrane.kernels.vectors import add_scaled, cross, dot, multiply, scale, subtract

from .cube_cases import EDGES, Cases, cube_cases
from .isosurface import Patches
from .minkowski import CORNERS

MARGIN = 0.001
"""The least share of its edge that lies on each side of a vertex, so that no triangle collapses."""
NUDGE = 1e-17
"""Added to the density's slope along an edge, to give a direction where the gradient vanishes."""

_CORNER = 4 * WIDTH
"""In a batch: the lanes of the density at a corner, and of its gradient."""
_BATCH = 8 * _CORNER
_VERTEX = 6 * WIDTH
"""The lanes of a vertex's place and of its normal."""
_STEPS = CORNERS.astype(np.float32)


class Cube(NamedTuple):
    """What all cubes of a grid have in common, in single precision."""

    corners: np.ndarray
    """(8, 3), the corners in space."""
    to_normal: np.ndarray
    """(3, 3), from the density's gradient per grid step to an outward normal of about its size."""
    level: np.float32

    @classmethod
    def of(cls, voxel: np.ndarray, inverse: np.ndarray, level: float) -> "Cube":
        """From the voxel's (3, 3) edges and their inverse."""
        corners = _STEPS @ voxel.astype(np.float32)
        to_normal = (inverse * -math.hypot(*voxel[0].tolist())).astype(np.float32, order="C")
        return cls(corners, to_normal, np.float32(level))


class _Room(NamedTuple):
    batches: np.ndarray
    vertices: np.ndarray
    results: np.ndarray
    pieces: np.ndarray
    """For each code, the pieces of the patches in its batch."""
    waiting: np.ndarray
    """For each code, how many patches are in its batch."""
    left: np.ndarray
    """For each code, how many patches are still to come."""


@hot_leaf
def _around(index: int, size: int, stride: int) -> tuple:
    """The flat offsets of the nodes from one before ``index`` to two after it."""
    before, after = index - 1 if index else size - 1, index + 1 if index + 1 < size else 0
    last = after + 1 if after + 1 < size else 0
    return (
        unsigned(before * stride),
        unsigned(index * stride),
        unsigned(after * stride),
        unsigned(last * stride),
    )


@leaf
def _gather(flat: np.ndarray, shape: tuple, node: tuple, batches: np.ndarray, start: int) -> None:
    """Put one cube's densities and central differences in the lane of a batch at ``start``."""
    i = _around(signed(node[0]), shape[0], shape[1] * shape[2])
    j = _around(signed(node[1]), shape[1], shape[2])
    k = _around(signed(node[2]), shape[2], signed(1))
    for a in range(2):
        for b in range(2):
            for c in range(2):
                x, y, z, at = i[a + 1], j[b + 1], k[c + 1], start + (4 * a + 2 * b + c) * _CORNER
                batches[unsigned(at)] = flat[x + y + z]
                batches[unsigned(at + WIDTH)] = flat[i[a + 2] + y + z] - flat[i[a] + y + z]
                batches[unsigned(at + 2 * WIDTH)] = flat[x + j[b + 2] + z] - flat[x + j[b] + z]
                batches[unsigned(at + 3 * WIDTH)] = flat[x + y + k[c + 2]] - flat[x + y + k[c]]


@hot_leaf
def _vectors(array: np.ndarray, start: int) -> tuple:
    return load(array, start), load(array, start + WIDTH), load(array, start + 2 * WIDTH)


@hot_leaf
def _store_vectors(array: np.ndarray, start: int, vectors: tuple) -> None:
    store(array, start, vectors[0])
    store(array, start + WIDTH, vectors[1])
    store(array, start + 2 * WIDTH, vectors[2])


@hot_leaf
def _repeated(table: np.ndarray, index: int) -> tuple:
    return broadcast(table[index, 0]), broadcast(table[index, 1]), broadcast(table[index, 2])


@leaf
def _place_vertices(
    batches: np.ndarray, code: int, cases: Cases, cube: Cube, vertices: np.ndarray
) -> Lanes:
    """Write the vertices on the crossed edges, and give the volume beyond the count of set nodes.

    Counting puts the surface halfway along each edge. The cube's own edges along an axis tell the
    true place, and each axis is trusted as far as it crosses the surface squarely.
    """
    to_normal = (
        _repeated(cube.to_normal, signed(0)),
        _repeated(cube.to_normal, signed(1)),
        _repeated(cube.to_normal, signed(2)),
    )
    extra = broadcast(np.float32(0))
    for entry in range(cases.n_edges[code]):
        edge = signed(cases.edges[code, entry])
        low, high = EDGES[edge, 0], EDGES[edge, 1]
        start, end = code * _BATCH + low * _CORNER, code * _BATCH + high * _CORNER
        part = (cube.level - load(batches, start)) / (load(batches, end) - load(batches, start))
        part = minimum(maximum(part, MARGIN), 1 - MARGIN)
        slope, step = _vectors(batches, start + WIDTH), _repeated(_STEPS, high - low)
        outward = broadcast(np.float32(1.0 if code >> low & 1 else -1.0))
        gradient = add_scaled(slope, subtract(_vectors(batches, end + WIDTH), slope), part)
        gradient = add_scaled(gradient, step, outward * -NUDGE)
        place = add_scaled(_repeated(cube.corners, low), _repeated(cube.corners, high - low), part)
        normal = multiply(to_normal, gradient)
        _store_vectors(vertices, edge * _VERTEX, place)
        normal = scale(normal, 1.0 / sqrt(dot(normal, normal)))
        _store_vectors(vertices, edge * _VERTEX + 3 * WIDTH, normal)
        if low == 0 and high & (high - 1) == 0:
            along = dot(gradient, step)
            extra = extra + along * along / dot(gradient, gradient) * (part - 0.5) * outward
    return extra


@leaf
def _sum_triangles(vertices: np.ndarray, code: int, cases: Cases) -> tuple[Lanes, Lanes]:
    """The area and the integrated mean curvature.

    The latter is half the rate at which the area grows as the vertices move along their normals.
    """
    area = bending = broadcast(np.float32(0))
    for entry in range(cases.n_triangles[code]):
        a = signed(cases.triangles[code, entry, 0]) * _VERTEX
        b = signed(cases.triangles[code, entry, 1]) * _VERTEX
        c = signed(cases.triangles[code, entry, 2]) * _VERTEX
        origin, normal = _vectors(vertices, a), _vectors(vertices, a + 3 * WIDTH)
        first = subtract(_vectors(vertices, b), origin)
        second = subtract(_vectors(vertices, c), origin)
        face = cross(first, second)
        by_b = cross(subtract(_vectors(vertices, b + 3 * WIDTH), normal), second)
        by_c = cross(first, subtract(_vectors(vertices, c + 3 * WIDTH), normal))
        twice_area = maximum(sqrt(dot(face, face)), 1e-30)
        area = area + twice_area
        bending = bending + (dot(face, by_b) + dot(face, by_c)) / twice_area
    return 0.5 * area, 0.25 * bending


@kernel
def _add_patches(
    patches: Patches,
    flat: np.ndarray,
    shape: tuple,
    cube: Cube,
    cases: Cases,
    room: _Room,
    sums: np.ndarray,
) -> None:
    batches, vertices, results, pieces, waiting, left = room
    for code in patches.codes:
        left[code] += 1
    for patch in range(len(patches.codes)):
        code = signed(patches.codes[patch])
        node = patches.nodes[patch, 0], patches.nodes[patch, 1], patches.nodes[patch, 2]
        pieces[code, waiting[code]] = patches.pieces[patch]
        left[code] -= 1
        count = waiting[code] + 1
        # The last patch of a code also fills the lanes that are left over.
        for lane in range(count - 1, count if left[code] else WIDTH):
            _gather(flat, shape, node, batches, code * _BATCH + lane)
        waiting[code] = count % WIDTH
        if count == WIDTH or not left[code]:
            extra = _place_vertices(batches, code, cases, cube, vertices)
            area, bending = _sum_triangles(vertices, code, cases)
            _store_vectors(results, signed(0), (area, bending, extra))
            for lane in range(count):
                for value in range(3):
                    sums[value, pieces[code, lane]] += results[value * WIDTH + lane]
                sums[3, pieces[code, lane]] += cases.euler[code]


def piece_sums(patches: Patches, density: np.ndarray, cube: Cube) -> np.ndarray:
    """(4, C): each piece's area, integrated mean curvature, extra volume in voxels, and χ."""
    sums = np.zeros((4, int(patches.pieces.max()) + 1 if len(patches.pieces) else 0))
    room = _Room(
        batches=np.empty(256 * _BATCH, np.float32),
        vertices=np.empty(len(EDGES) * _VERTEX, np.float32),
        results=np.empty(3 * WIDTH, np.float32),
        pieces=np.empty((256, WIDTH), np.uint32),
        waiting=np.zeros(256, np.int64),
        left=np.zeros(256, np.int64),
    )
    _add_patches(patches, density.ravel(), density.shape, cube, cube_cases(), room, sums)
    return sums
