"""Voronoi cells in three dimensions, found corner by corner (gift wrapping).

A corner is where three faces meet. Each of its edges runs on until it first hits another plane,
which gives the next corner. A cell is closed when every edge has both ends, and it is exact if all
points within twice the distance of its farthest corner took part.

A corner belongs to four cells. The first of them finds it and hands it to the other three, so a
cell is given two thirds of its corners. Where rounding could mislead the walk, as among points that
nearly coincide or at a corner whose planes nearly share a line, the cell is declined.
"""

import math
import threading
from typing import Any, NamedTuple

import numpy as np

from mdakit_membrane.kernels.jit.decorators import hot_leaf, kernel, leaf, signed, unsigned
from mdakit_membrane.kernels.simd import WIDTH, load, store
from mdakit_membrane.kernels.vectors import (
    ZERO,
    Vector,
    add,
    add_scaled,
    cross,
    dot,
    norm,
    row,
    scale,
    set_row,
    subtract,
)

from .bisectors import (
    MOST_PLANES,
    PLANES,
    Cloud,
    Planes,
    column,
    drop,
    find_planes,
    first_hit,
    make_cloud,
)
from .records import Solids, Task, is_opposed, least_area, resized

_FACES = 128
_CORNERS = 256
"""Room for one cell. Both are numbered from 1 and fit in a byte, in which 0 stands for none."""
_TOO_FLAT = 1e-5
"""The least determinant of the unit normals at a corner."""
_PARALLEL = 1e-14
"""Above the relative rounding of a triple product, so that no edge hits its own two planes."""
_DECLINED = -1.0
_AROUND = 8
"""A corner's row holds x, y, z, x, y, so that lanes can be loaded in two rotations of the axes."""

_CELL = np.dtype(
    [
        ("face_of", np.uint8, MOST_PLANES),
        ("plane_of", np.uint32, _FACES),
        ("areas", np.float64, _FACES),
        ("faces", np.uint32, (_CORNERS, 3)),  # of each corner, counterclockwise from outside
        ("corner_at", np.uint8, (_FACES, _FACES)),  # the corner where face j follows face i
        ("corners", np.float64, (_CORNERS, _AROUND)),
        ("sweeps", np.float64, (_FACES, WIDTH)),  # twice each face's area vector, as z, x, y
        ("n_faces", np.int64),
        ("n_corners", np.int64),
    ],
    align=True,
)
_Cell = Any
"""A record of the type ``_CELL``."""


class _Handed(NamedTuple):
    """The corners found so far. Corner c has the entries 4c to 4c + 3, with its finder's first.

    Entry e sees the other three counterclockwise at e ^ 1, e ^ 2 and e ^ 3, as these are even
    permutations. The entries of one point form a linked list, which ends at 0.
    """

    points: np.ndarray
    earlier: np.ndarray
    places: np.ndarray
    """(C, 3), relative to the finder."""
    latest: np.ndarray
    """(N,), the head of each point's list."""
    radii: np.ndarray
    """(N,), of a search that finds the points of all corners in that list."""


class _Room(threading.local):
    """What each thread keeps between frames, as fresh memory would add a quarter to the time.

    It holds no more than one batch needs, and nothing in it bears on a later result.
    """

    def __init__(self) -> None:
        self.planes, self.cell = (
            np.zeros(1, kind).view(np.recarray)[0] for kind in (PLANES, _CELL)
        )
        self._lists: tuple[np.ndarray, ...] = ()

    def lists(self, n_corners: int) -> tuple[np.ndarray, ...]:
        """The first three arrays of ``_Handed``."""
        if not self._lists or len(self._lists[2]) < n_corners:
            self._lists = (*np.empty((2, 4 * n_corners), np.uint32), np.empty((n_corners, 3)))
        return self._lists


_ROOM = _Room()


class Wrapper:
    """One thread's work on a task."""

    def __init__(self, task: Task) -> None:
        self.task, self._cloud = task, make_cloud(task.grid, task.radius)
        n_points = len(task.points)
        self._latest, self._radii = np.zeros(n_points, np.uint32), np.zeros(n_points)

    def wrap_cells(self, slots: np.ndarray, solids: Solids) -> tuple[Solids, np.ndarray]:
        """Fill in ``solids`` for the sites in these slots of the grid.

        Gives it with their faces and corners, and whether each site was declined.
        """
        room = 40 * len(slots) + _CORNERS
        while True:
            own, is_declined = resized(solids, room, room), np.zeros(len(slots), bool)
            self._latest[slots], self._radii[slots] = 0, 0
            points, earlier, places = _ROOM.lists(room)
            handed = _Handed(points, earlier, places, self._latest, self._radii)
            n_faces, n_corners = _wrap_cells(
                self.task, self._cloud, slots, _ROOM.planes, _ROOM.cell, handed, own, is_declined
            )
            if n_corners >= 0:
                return resized(own, n_faces, n_corners), is_declined
            room *= 4


@kernel
def _wrap_cells(
    task: Task,
    cloud: Cloud,
    slots: np.ndarray,
    planes: Planes,
    cell: _Cell,
    handed: _Handed,
    solids: Solids,
    is_declined: np.ndarray,
) -> tuple[int, int]:
    """Gives the number of faces and of corners, or -1 when ``solids`` is too small.

    A cell works alone if its search may find two images of one point, which a handed corner could
    not tell apart, or if ``facing`` gives each cell other planes.
    """
    n_faces = n_corners = signed(0)
    n_handed, median, widest = signed(1), task.radius, 2.0 * task.farthest
    for turn in range(len(slots)):
        if max(n_faces, n_corners, n_handed) + _CORNERS > len(solids.corners):
            return -1, -1
        site = slots[turn]
        radius = min(max(1.1 * median, handed.radii[site]), widest)
        while True:
            is_alone = radius**2 >= task.grid.lattice.safe_squared or len(task.facing) > 0
            needed, n_given = _DECLINED, signed(0)
            if find_planes(task.grid, cloud, site, radius, planes):
                _drop_opposed(task, site, planes)
                _clear(cell)
                if is_alone or _receive(cell, planes, cloud, handed, site):
                    n_given = cell.n_corners
                    needed = _close(cell, planes, radius)
            if needed <= radius or radius >= widest:
                break
            radius = min(1.05 * needed, 1.5 * radius, widest)
        # This drifts to the median of the radii needed, which a few open cells do not move.
        median = min(median * (1.005 if needed > median else 0.995), widest)
        is_declined[turn] = needed == _DECLINED
        if 0.0 < needed <= radius:
            if not is_alone:
                n_handed = _hand_on(cell, planes, site, n_given, handed, n_handed)
            index, smallest = task.grid.order[site], least_area(task.size, 0.5 * needed)
            solids.volumes[index] = _measure(cell, planes)
            solids.face_spans[index, 0], solids.corner_spans[index, 0] = n_faces, n_corners
            n_faces = _write_faces(cell, planes, task.grid.order, smallest, solids, n_faces)
            n_corners = _write_corners(cell, task.inner, solids.corners, n_corners)
            solids.face_spans[index, 1], solids.corner_spans[index, 1] = n_faces, n_corners
    return n_faces, n_corners


@leaf
def _drop_opposed(task: Task, site: int, planes: Planes) -> None:
    order = task.grid.order
    for plane in range(planes.count if len(task.facing) else 0):
        if is_opposed(task.n_cells, task.facing, order[site], order[planes.points[plane]]):
            drop(planes, plane)


@leaf
def _clear(cell: _Cell) -> None:
    for face in range(unsigned(1), unsigned(cell.n_faces + 1)):
        cell.face_of[cell.plane_of[face]] = 0
        for other in range(unsigned(_FACES)):
            cell.corner_at[face, other] = 0
    cell.n_faces = cell.n_corners = 0


@hot_leaf
def _face_on(cell: _Cell, plane: int, n_faces: int) -> tuple[Any, int]:
    """The plane's face, which is numbered on first use, and the count. No branch can be mispredicted."""
    known = signed(cell.face_of[unsigned(plane)])
    is_new = signed(known == 0)
    face = unsigned(known + is_new * (n_faces + 1))
    cell.face_of[unsigned(plane)], cell.plane_of[face] = face, plane
    return face, n_faces + is_new


@leaf
def _link(cell: _Cell, first: int, second: int, third: int) -> bool:
    """Add the corner of three planes. False if there is no room, or an edge has that end already."""
    n_faces, corner = cell.n_faces, unsigned(cell.n_corners + 1)
    if n_faces + 3 >= _FACES or signed(corner) >= _CORNERS:
        return False
    i, n_faces = _face_on(cell, first, n_faces)
    j, n_faces = _face_on(cell, second, n_faces)
    k, n_faces = _face_on(cell, third, n_faces)
    is_new = (cell.corner_at[i, j] | cell.corner_at[j, k] | cell.corner_at[k, i]) == 0
    cell.corner_at[i, j] = cell.corner_at[j, k] = cell.corner_at[k, i] = corner
    cell.faces[corner, 0], cell.faces[corner, 1], cell.faces[corner, 2] = i, j, k
    cell.n_faces, cell.n_corners = n_faces, corner
    return is_new


@hot_leaf
def _place_corner(cell: _Cell, place: Vector) -> None:
    """Of the one that was linked last."""
    corner = unsigned(cell.n_corners)
    set_row(cell.corners, corner, place)
    cell.corners[corner, 3], cell.corners[corner, 4] = place[0], place[1]


@leaf
def _receive(cell: _Cell, planes: Planes, cloud: Cloud, handed: _Handed, site: int) -> bool:
    """Add the corners that earlier cells found. False if they do not fit together."""
    entry = signed(handed.latest[site])
    while entry:
        first = signed(cloud.plane_of[handed.points[unsigned(entry ^ 1)]])
        second = signed(cloud.plane_of[handed.points[unsigned(entry ^ 2)]])
        third = signed(cloud.plane_of[handed.points[unsigned(entry ^ 3)]])
        if not _link(cell, first, second, third):
            return False
        finder = column(planes.table, signed(cloud.plane_of[handed.points[unsigned(entry & ~3)]]))
        place = add(finder, row(handed.places, unsigned(entry >> 2)))
        _place_corner(cell, place)
        entry = signed(handed.earlier[unsigned(entry)])
    return True


@leaf
def _close(cell: _Cell, planes: Planes, radius: float) -> float:
    """Find the corners that are missing. Gives the search radius that proves them, or _DECLINED."""
    if cell.n_corners == 0:
        first, second = _first_edge(planes, radius)
        reach = _follow_edge(cell, planes, first, second, radius) if second >= 0 else math.inf
        if not 0.0 < reach < math.inf:
            return reach
    corner, squared = unsigned(0), 0.0
    while signed(corner) < cell.n_corners:
        corner += unsigned(1)
        squared = max(squared, dot(row(cell.corners, corner), row(cell.corners, corner)))
        i, j, k = cell.faces[corner, 0], cell.faces[corner, 1], cell.faces[corner, 2]
        for _ in range(3):
            if cell.corner_at[j, i] == 0:
                first, second = signed(cell.plane_of[j]), signed(cell.plane_of[i])
                reach = _follow_edge(cell, planes, first, second, radius)
                if not 0.0 < reach < math.inf:
                    return reach
            i, j, k = j, k, i
    is_sphere = cell.n_corners == 2 * cell.n_faces - 4  # by Euler's formula
    return 2.000001 * math.sqrt(squared) if is_sphere else _DECLINED


@leaf
def _first_edge(planes: Planes, radius: float) -> tuple[int, int]:
    """Go from the site to a face, and along that to another. Any two directions do."""
    outward, sideways = (0.36, 0.48, 0.8), (0.8, -0.6, 0.0)
    first = first_hit(planes, ZERO, outward, 0.0)
    if first < 0:
        return -1, -1
    offset = column(planes.table, first)
    start = scale(outward, planes.table[3, first] / dot(offset, outward))
    least_rate = _PARALLEL * radius * norm(offset)
    return first, first_hit(planes, start, cross(offset, sideways), least_rate)


@leaf
def _follow_edge(cell: _Cell, planes: Planes, first: int, second: int, radius: float) -> float:
    """Add the corner where the edge of two planes ends. Gives 1, infinity for none, or _DECLINED.

    The edge is worked out from its planes alone, so no rounding adds up along a walk. The weights
    only choose the third plane: the corner is that of the true bisectors.
    """
    a, b = column(planes.table, first), column(planes.table, second)
    along, aa, bb = cross(a, b), dot(a, a), dot(b, b)
    level_a, level_b = planes.table[3, unsigned(first)], planes.table[3, unsigned(second)]
    start = cross(subtract(scale(b, level_a), scale(a, level_b)), along)
    start = scale(start, 1.0 / dot(along, along))
    third = first_hit(planes, start, along, _PARALLEL * radius * math.sqrt(aa * bb))
    if third < 0:
        return math.inf
    c = column(planes.table, third)
    cc, determinant = dot(c, c), dot(along, c)
    if determinant**2 < _TOO_FLAT**2 * aa * bb * cc or not _link(cell, first, second, third):
        return _DECLINED
    place = add_scaled(cross(subtract(scale(b, aa), scale(a, bb)), c), along, cc)
    _place_corner(cell, scale(place, 0.5 / determinant))
    return 1.0


@leaf
def _hand_on(
    cell: _Cell, planes: Planes, site: int, n_given: int, handed: _Handed, n_handed: int
) -> int:
    """Put the corners that this cell found in the lists of their other points. Gives the count."""
    for corner in range(unsigned(n_given + 1), unsigned(cell.n_corners + 1)):
        place = row(cell.corners, corner)
        radius = 2.00001 * norm(place)
        set_row(handed.places, unsigned(n_handed), place)
        handed.points[unsigned(4 * n_handed)] = site
        for side in range(3):
            point = planes.points[cell.plane_of[cell.faces[corner, side]]]
            entry = unsigned(4 * n_handed + 1 + side)
            handed.points[entry], handed.earlier[entry] = point, handed.latest[point]
            handed.latest[point], handed.radii[point] = entry, max(handed.radii[point], radius)
        n_handed += 1
    return n_handed


@leaf
def _measure(cell: _Cell, planes: Planes) -> float:
    """Fill the faces' areas by the shoelace formula, and give the volume.

    With a and b as x, y, z, and turned as y, z, x, ``a * turned(b) - turned(a) * b`` is their cross
    product as z, x, y.
    """
    for face in range(cell.n_faces + 1):
        store(cell.sweeps, face * WIDTH, 0.0)
    for corner in range(1, cell.n_corners + 1):
        here = load(cell.corners, corner * _AROUND)
        turned = load(cell.corners, corner * _AROUND + 1)
        at = unsigned(corner)
        i, j, k = cell.faces[at, 0], cell.faces[at, 1], cell.faces[at, 2]
        for _ in range(3):
            before, face = signed(cell.corner_at[j, i]) * _AROUND, signed(i) * WIDTH
            sweep = load(cell.corners, before) * turned - load(cell.corners, before + 1) * here
            store(cell.sweeps, face, load(cell.sweeps, face) + sweep)
            i, j, k = j, k, i
    volume = 0.0
    for face in range(unsigned(1), unsigned(cell.n_faces + 1)):
        (z, x, y) = row(cell.sweeps, face)
        offset = column(planes.table, signed(cell.plane_of[face]))
        moment = dot((x, y, z), offset)
        volume, cell.areas[face] = volume + moment, 0.5 * moment / norm(offset)
    return volume / 12.0


@leaf
def _write_faces(
    cell: _Cell, planes: Planes, order: np.ndarray, smallest: float, solids: Solids, entry: int
) -> int:
    """From ``entry`` on, without those up to the ``smallest`` area. Gives the next free entry."""
    surface = 0.0
    for face in range(unsigned(1), unsigned(cell.n_faces + 1)):
        surface += cell.areas[face]
    for face in range(unsigned(1), unsigned(cell.n_faces + 1)):
        solids.across[unsigned(entry)] = order[planes.points[cell.plane_of[face]]]
        solids.shares[unsigned(entry)] = cell.areas[face] / surface
        entry += cell.areas[face] > smallest
    return entry


@leaf
def _write_corners(cell: _Cell, inner: float, corners: np.ndarray, entry: int) -> int:
    for corner in range(unsigned(1), unsigned(cell.n_corners + 1)):
        place = row(cell.corners, corner)
        set_row(corners, unsigned(entry), place)
        entry += dot(place, place) >= inner * inner
    return entry
