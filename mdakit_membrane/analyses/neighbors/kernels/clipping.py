"""Voronoi cells in three dimensions, cut out plane by plane. No arrangement of points defeats it."""

from typing import NamedTuple

import numpy as np

from mdakit_membrane.kernels.cell_list import Found, make_found, scan
from mdakit_membrane.kernels.jit.decorators import kernel, leaf, signed
from mdakit_membrane.kernels.vectors import Vector, dot, norm, row, set_row
from mdakit_membrane.kernels.voronoi2d.polygon import COINCIDENT

from .polyhedron import (
    NO_FACE,
    Polyhedron,
    corner_at,
    count_beyond,
    cut,
    extent_of,
    make_polyhedron,
    measure_faces,
    start_tetrahedron,
)
from .records import ROUNDING, Solids, Task, is_opposed, least_area, resized

_FIRST_CANDIDATES = 70
"""The first search around a site is tuned to find about this many points."""
_SHELLS = 64
_DONE, _FULL_SEARCH, _FULL_SOLID, _FULL_OUTPUT = range(4)


class _Planes(NamedTuple):
    """The bisectors that have cut one cell, and room to sort the candidates."""

    offsets: np.ndarray
    ids: np.ndarray
    areas: np.ndarray
    shell_of: np.ndarray
    shell_starts: np.ndarray
    queue: np.ndarray


def clip_cells(task: Task, sites: np.ndarray, solids: Solids) -> Solids:
    """Fill in ``solids`` for these sites, and give it with their faces and corners."""
    room = {_FULL_SEARCH: 1024, _FULL_SOLID: 256, _FULL_OUTPUT: 40 * len(sites)}
    done, filled = 0, np.zeros(2, np.int64)
    while True:
        solids = resized(solids, room[_FULL_OUTPUT], room[_FULL_OUTPUT])
        found, solid = make_found(room[_FULL_SEARCH]), make_polyhedron(room[_FULL_SOLID])
        planes = _make_planes(room[_FULL_SEARCH], room[_FULL_SOLID])
        done, status = _fill(task, sites, done, found, solid, planes, solids, filled)
        if status == _DONE:
            return resized(solids, *filled)
        room[status] *= 4


def _make_planes(n_candidates: int, n_planes: int) -> _Planes:
    shell_of, queue = np.zeros((2, n_candidates), np.uint32)
    return _Planes(
        np.ones((n_planes, 3)), np.full(n_planes, -1), np.zeros(n_planes),
        shell_of, np.zeros(_SHELLS + 1, np.uint32), queue,
    )  # fmt: skip


@kernel
def _fill(
    task: Task,
    sites: np.ndarray,
    done: int,
    found: Found,
    solid: Polyhedron,
    planes: _Planes,
    solids: Solids,
    filled: np.ndarray,
) -> tuple[int, int]:
    """Go on after ``done`` sites. Gives how many are done then, and which room ran out.

    A cell starts as a solid that is sure to hold it, and is cut by its bisectors, nearest first.
    It is exact once all points within twice its reach have had their turn. ``filled`` counts
    the faces and the corners that are written.
    """
    grid, points, facing, n_cells, usual, farthest, inner, size = task
    for cell in range(done, len(sites)):
        site = sites[cell]
        used = n_planes = signed(start_tetrahedron(solid, size))
        n_free = sharers = signed(0)
        searched, radius = -1.0, usual
        reach, low, high = extent_of(solid, used)
        while searched < 2.0 * min(reach, farthest):
            count = scan(grid, row(points, site), radius, found)
            if count < 0:
                return cell, _FULL_SEARCH
            if searched < 0:
                usual *= 1.02 if count < _FIRST_CANDIDATES else 0.98
            else:
                count = _keep_promising(found, count, searched, low, high)
            _sort_by_shell(found, count, radius, planes)
            for turn in range(count):
                member = signed(planes.queue[turn])
                offset, other = row(found.offsets, member), found.ids[member]
                distance = norm(offset)
                if distance < COINCIDENT:
                    sharers += other < n_cells
                    solids.twin[site] = min(solids.twin[site], other)
                    continue
                if len(facing) and is_opposed(n_cells, facing, site, other):
                    continue
                tolerance = ROUNDING * size * distance
                n_lost = count_beyond(solid, used, offset, tolerance)
                if n_lost > 0:
                    if max(used + 3 * n_lost, n_planes) >= len(planes.ids):
                        return cell, _FULL_SOLID
                    used, n_free = cut(solid, used, n_free, n_planes, tolerance)
                    set_row(planes.offsets, n_planes, offset)
                    planes.ids[n_planes] = other
                    n_planes += 1
            reach, low, high = extent_of(solid, used)
            searched, radius = radius, min(2.0 * min(reach, farthest), 1.8 * radius)
        if reach <= farthest:
            if max(filled[0], filled[1]) + used + n_planes > len(solids.corners):
                return cell, _FULL_OUTPUT
            solids.face_spans[site, 0], solids.corner_spans[site, 0] = filled[0], filled[1]
            smallest = least_area(size, reach)
            volume = _write_faces(solid, used, planes, n_planes, smallest, solids, site)
            solids.volumes[site] = volume / max(sharers, 1)
            _write_corners(solid, used, inner, solids, site)
            filled[0], filled[1] = solids.face_spans[site, 1], solids.corner_spans[site, 1]
    return len(sites), _DONE


@leaf
def _keep_promising(found: Found, count: int, inner: float, low: Vector, high: Vector) -> int:
    """Keep the points beyond ``inner`` whose bisectors cut the box around a cell. Gives the count.

    Those at ``inner`` itself stay too: a second cut by one plane changes nothing.
    """
    kept = 0
    for member in range(count):
        x, y, z = offset = row(found.offsets, member)
        support = max(x * low[0], x * high[0]) + max(y * low[1], y * high[1])
        support += max(z * low[2], z * high[2])
        if 0.999999 * inner**2 < dot(offset, offset) < 2.0 * support:
            set_row(found.offsets, kept, offset)
            found.ids[kept] = found.ids[member]
            kept += 1
    return kept


@leaf
def _sort_by_shell(found: Found, count: int, radius: float, planes: _Planes) -> None:
    """Queue the points roughly by distance."""
    starts = planes.shell_starts
    for shell in range(len(starts)):
        starts[shell] = 0
    for member in range(count):
        squared = dot(row(found.offsets, member), row(found.offsets, member))
        planes.shell_of[member] = min(int(squared * (_SHELLS / radius**2)), _SHELLS - 1)
        starts[np.uint64(planes.shell_of[member] + 1)] += 1
    for shell in range(_SHELLS):
        starts[shell + 1] += starts[shell]
    for member in range(count):
        planes.queue[starts[planes.shell_of[member]]] = member
        starts[planes.shell_of[member]] += 1


@leaf
def _write_faces(
    solid: Polyhedron,
    used: int,
    planes: _Planes,
    n_planes: int,
    smallest: float,
    solids: Solids,
    site: int,
) -> float:
    """Gives the volume. Faces up to the ``smallest`` area are left out."""
    for plane in range(n_planes):
        planes.areas[plane] = 0.0
    volume, surface = measure_faces(solid, used, planes.offsets, planes.areas), 0.0
    for plane in range(n_planes):
        surface += planes.areas[plane]
    entry = solids.face_spans[site, 0]
    for plane in range(n_planes):
        solids.across[entry] = planes.ids[plane]
        solids.shares[entry] = planes.areas[plane] / surface
        entry += planes.areas[plane] > smallest
    solids.face_spans[site, 1] = entry
    return volume


@leaf
def _write_corners(solid: Polyhedron, used: int, inner: float, solids: Solids, site: int) -> None:
    entry = solids.corner_spans[site, 0]
    for slot in range(used):
        corner = corner_at(solid, slot)
        set_row(solids.corners, entry, corner)
        entry += solid.face[4 * slot] != NO_FACE and norm(corner) >= inner
    solids.corner_spans[site, 1] = entry
