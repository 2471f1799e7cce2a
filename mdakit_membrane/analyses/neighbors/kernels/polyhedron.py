"""A convex polyhedron around the origin, which planes cut down.

Three edges meet at every corner: where more would, several corners coincide. Half-edge
``4 * corner + j`` leaves a corner along its edge j. A cut only ever rewires half-edges by walking
along them, so the mesh stays closed whatever rounding does to the side that a corner lies on.
"""

import math
from typing import NamedTuple

import numpy as np

from mdakit_membrane.kernels.jit.decorators import leaf, signed
from mdakit_membrane.kernels.vectors import ZERO, Vector, add_scaled, cross, dot, norm, subtract

NO_FACE = -1
"""The face of all half-edges of a slot that holds no corner."""


class Polyhedron(NamedTuple):
    """Room for V corners. Its users keep count of the slots in use and of the free ones among them."""

    corners: np.ndarray
    """(3, V). A free slot is at the origin, which no plane cuts off."""
    opposite: np.ndarray
    """(4 V,), the half-edge that runs the other way."""
    face: np.ndarray
    """(4 V,), the face that each half-edge runs around."""
    free: np.ndarray
    """(V,), a stack of slots."""
    beyond: np.ndarray
    """(V,), each corner's height over the cutting plane."""
    severed: np.ndarray
    """(V,), the half-edges that the plane crosses, from the corners that are cut off."""


def make_polyhedron(room: int) -> Polyhedron:
    return Polyhedron(
        np.zeros((3, room)),
        np.zeros(4 * room, np.uint32),
        np.zeros(4 * room, np.int32),
        np.zeros(room, np.uint32),
        np.zeros(room),
        np.zeros(room, np.uint32),
    )


@leaf
def corner_at(solid: Polyhedron, slot: int) -> Vector:
    index = np.uint64(slot)
    return solid.corners[0, index], solid.corners[1, index], solid.corners[2, index]


@leaf
def _place(solid: Polyhedron, slot: int, point: Vector) -> None:
    index = np.uint64(slot)
    solid.corners[0, index], solid.corners[1, index], solid.corners[2, index] = point


@leaf
def _turned(half_edge: int) -> np.uint64:
    """The next half-edge that leaves the same corner."""
    return np.uint64(half_edge + 1 - 3 * (half_edge >> 1 & 1))


@leaf
def start_tetrahedron(solid: Polyhedron, inradius: float) -> int:
    """Begin anew with the faces 0 to 3, each opposite its corner. Gives the slots in use."""
    half = math.sqrt(3.0) * inradius
    for slot in range(4):
        x, y = half * (1 - 2 * (slot & 1)), half * (1 - (slot & 2))
        _place(solid, slot, (x, y, x * y / half))
        for edge in range(3):
            solid.opposite[4 * slot + edge] = 4 * (slot ^ (edge + 1)) + edge
            solid.face[4 * slot + edge] = slot ^ ((edge + 1) % 3 + 1)
    return 4


@leaf
def count_beyond(solid: Polyhedron, used: int, offset: Vector, tolerance: float) -> int:
    """Fill ``beyond`` for the bisector of the origin and ``offset``, and count what it cuts off."""
    level, count = 0.5 * dot(offset, offset), 0
    for slot in range(used):
        height = dot(corner_at(solid, slot), offset) - level
        solid.beyond[np.uint64(slot)] = height
        count += height > tolerance
    return count


@leaf
def cut(solid: Polyhedron, used: int, n_free: int, face: int, tolerance: float) -> tuple[int, int]:
    """Close the solid with a new face where ``beyond`` is zero. Gives ``used`` and ``n_free``.

    There must be room for three new corners for each one that is cut off.
    """
    lost = solid.free[n_free:]
    n_lost = n_severed = signed(0)
    for slot in range(used):
        lost[np.uint64(n_lost)] = slot
        n_lost += solid.beyond[np.uint64(slot)] > tolerance
    for index in range(n_lost):
        for edge in range(3):
            outer = np.uint64(4 * signed(lost[index]) + edge)
            solid.severed[np.uint64(n_severed)] = outer
            n_severed += solid.beyond[np.uint64(solid.opposite[outer] >> 2)] <= tolerance
    for index in range(n_severed):
        if n_free:
            n_free -= 1
            slot = signed(solid.free[n_free])
        else:
            slot, used = used, used + 1
        _split_edge(solid, signed(solid.severed[index]), slot, face)
    for index in range(n_severed):
        _join_along_face(solid, signed(solid.severed[index]), tolerance)
    for index in range(n_lost):
        freed = signed(lost[index])
        _place(solid, freed, ZERO)
        solid.face[np.uint64(4 * freed)], solid.free[n_free + index] = NO_FACE, freed
    return used, n_free + n_lost


@leaf
def _split_edge(solid: Polyhedron, outer: int, slot: int, face: int) -> None:
    """Put a corner where the plane crosses an edge. Both of its old ends then lead there."""
    inner = signed(solid.opposite[np.uint64(outer)])
    low, high = solid.beyond[np.uint64(inner >> 2)], solid.beyond[np.uint64(outer >> 2)]
    kept, lost = corner_at(solid, inner >> 2), corner_at(solid, outer >> 2)
    _place(solid, slot, add_scaled(kept, subtract(lost, kept), max(0.0, low / (low - high))))
    solid.beyond[np.uint64(slot)] = 0.0
    solid.opposite[np.uint64(4 * slot)] = inner
    solid.opposite[np.uint64(inner)] = solid.opposite[np.uint64(outer)] = 4 * slot
    solid.face[np.uint64(4 * slot)] = solid.face[np.uint64(outer)]
    solid.face[np.uint64(4 * slot + 1)] = solid.face[np.uint64(inner)]
    solid.face[np.uint64(4 * slot + 2)] = face


@leaf
def _join_along_face(solid: Polyhedron, outer: int, tolerance: float) -> None:
    """Follow a face through the corners that are cut off, and join its two new corners."""
    start, end = signed(solid.opposite[np.uint64(outer)]), outer
    while True:
        end = signed(solid.opposite[_turned(end)])
        if not solid.beyond[np.uint64(end >> 2)] > tolerance:
            break
    solid.opposite[np.uint64(start + 1)], solid.opposite[np.uint64(end + 2)] = end + 2, start + 1


@leaf
def extent_of(solid: Polyhedron, used: int) -> tuple[float, Vector, Vector]:
    """The distance to the farthest corner, and the low and high ends of a box around them all."""
    squared, low, high = 0.0, ZERO, ZERO
    for slot in range(used):
        x, y, z = corner_at(solid, slot)
        squared = max(squared, x * x + y * y + z * z)
        low = min(low[0], x), min(low[1], y), min(low[2], z)
        high = max(high[0], x), max(high[1], y), max(high[2], z)
    return math.sqrt(squared), low, high


@leaf
def measure_faces(solid: Polyhedron, used: int, offsets: np.ndarray, areas: np.ndarray) -> float:
    """Add to ``areas`` those of the faces, which bisect (n, 3) ``offsets``, and give the volume."""
    volume = 0.0
    for slot in range(used):
        if solid.face[np.uint64(4 * slot)] == NO_FACE:
            continue
        for edge in range(4 * slot, 4 * slot + 3):
            face = np.uint64(solid.face[np.uint64(edge)])
            end = corner_at(solid, signed(solid.opposite[np.uint64(edge)] >> 2))
            offset = (offsets[face, 0], offsets[face, 1], offsets[face, 2])
            sweep = dot(cross(corner_at(solid, slot), end), offset)
            areas[face] += 0.5 * sweep / norm(offset)
            volume += sweep
    return volume / 12.0
