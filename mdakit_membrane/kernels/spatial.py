"""The periodic Voronoi tessellation in three dimensions."""

import math
from collections import ChainMap
from typing import NamedTuple

import numpy as np

from mdakit_membrane.kernels.grid import Found, Grid, make_found, make_grid, scan
from mdakit_membrane.kernels.jit import kernel, leaf, signed
from mdakit_membrane.kernels.polygon import COINCIDENT
from mdakit_membrane.kernels.polyhedron import (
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
from mdakit_membrane.kernels.threads import Share, in_shares
from mdakit_membrane.kernels.vectors import Vector, add, dot, norm, row, set_row

_FIRST_CANDIDATES = 70
"""The first search around a site is tuned to find about this many points."""
_SHELLS = 64
_BATCH = 4096
"""Sites that are done in one go. It is fixed, so that rounding does not depend on the threads."""
_ROUNDING = 1e-12
"""Relative to the box. A corner that close to a plane lies on it."""
_DONE, _FULL_SEARCH, _FULL_SOLID, _FULL_OUTPUT = range(4)


class Solids(NamedTuple):
    """Voronoi cells. Site i has the faces and corners from entry i to entry i + 1 of the bounds."""

    volumes: np.ndarray
    """(n,). NaN, with no faces or corners, for a cell that was given up."""
    twin: np.ndarray
    """(n,), the lowest index among the sites that coincide with this one, itself included."""
    face_bounds: np.ndarray
    across: np.ndarray
    """The point on the other side of each face."""
    shares: np.ndarray
    """Each face's part of its cell's surface."""
    corner_bounds: np.ndarray
    corners: np.ndarray
    """(C, 3), relative to the site. One where more than three faces meet is repeated."""


class _Task(NamedTuple):
    grid: Grid
    points: np.ndarray
    facing: np.ndarray
    n_cells: int
    radius: float
    """Of the first search."""
    farthest: float


class _Planes(NamedTuple):
    """The bisectors that have cut one cell, and room to sort the candidates."""

    offsets: np.ndarray
    ids: np.ndarray
    areas: np.ndarray
    shell_of: np.ndarray
    shell_starts: np.ndarray
    queue: np.ndarray


def tessellate(
    points: np.ndarray,
    n_cells: int,
    vectors: np.ndarray,
    facing: np.ndarray | None = None,
    farthest: float = math.inf,
) -> Solids:
    """The cells of the first ``n_cells`` of finite (N, 3) points. The others only bound them.

    One of those others leaves a cell alone if their (N, 3) ``facing`` vectors are opposed. A cell
    with a corner beyond ``farthest`` is given up. Sites that coincide share their cell equally.
    """
    facing = np.zeros_like(points) if facing is None else facing
    spacing = (abs(np.linalg.det(vectors)) / len(points)) ** (1 / 3)
    width = min(spacing, farthest / 4)
    task = _Task(make_grid(points, vectors, width), points, facing, n_cells, 2.0 * width, farthest)
    starts = range(0, n_cells, _BATCH)

    def some_batches(share: Share) -> dict[int, Solids]:
        return {start: _batch(task, start) for start in starts[share[0] :: share[1]]}

    batches = ChainMap(*in_shares(n_cells, some_batches))
    return _joined([batches[start] for start in starts])


def _batch(task: _Task, start: int) -> Solids:
    sites = np.arange(start, min(start + _BATCH, task.n_cells))
    room = {_FULL_SEARCH: 1024, _FULL_SOLID: 256, _FULL_OUTPUT: 40 * len(sites)}
    solids, done = _make_solids(sites, room[_FULL_OUTPUT]), 0
    while True:
        found, solid = make_found(room[_FULL_SEARCH]), make_polyhedron(room[_FULL_SOLID])
        planes = _make_planes(room[_FULL_SEARCH], room[_FULL_SOLID])
        done, status = _fill(task, start, done, found, solid, planes, solids)
        if status == _DONE:
            return _resized(solids, solids.face_bounds[-1], solids.corner_bounds[-1])
        room[status] *= 4
        solids = _resized(solids, room[_FULL_OUTPUT], room[_FULL_OUTPUT])


def _joined(batches: list[Solids]) -> Solids:
    def join(name: str, parts: tuple[np.ndarray, ...]) -> np.ndarray:
        if name.endswith("bounds"):
            return np.cumsum(np.concatenate([[0], *map(np.diff, parts)]))
        return np.concatenate(parts)

    fields = zip(*batches, strict=True)
    return batches[0] if len(batches) == 1 else Solids(*map(join, Solids._fields, fields))


def _make_solids(sites: np.ndarray, room: int) -> Solids:
    face_bounds, corner_bounds = np.zeros((2, len(sites) + 1), np.int64)
    return Solids(
        np.full(len(sites), np.nan), sites, face_bounds, np.empty(room, np.int64),
        np.empty(room), corner_bounds, np.empty((room, 3)),
    )  # fmt: skip


def _resized(solids: Solids, n_faces: int, n_corners: int) -> Solids:
    def fit(array: np.ndarray, size: int) -> np.ndarray:
        return array[:size] if size <= len(array) else np.resize(array, (size, *array.shape[1:]))

    return solids._replace(
        across=fit(solids.across, n_faces),
        shares=fit(solids.shares, n_faces),
        corners=fit(solids.corners, n_corners),
    )


def _make_planes(n_candidates: int, n_planes: int) -> _Planes:
    shell_of, queue = np.zeros((2, n_candidates), np.uint32)
    return _Planes(
        np.ones((n_planes, 3)), np.full(n_planes, -1), np.zeros(n_planes),
        shell_of, np.zeros(_SHELLS + 1, np.uint32), queue,
    )  # fmt: skip


@kernel
def _fill(
    task: _Task,
    start: int,
    done: int,
    found: Found,
    solid: Polyhedron,
    planes: _Planes,
    solids: Solids,
) -> tuple[int, int]:
    """Go on with the batch from site ``start``. Gives how many are done, and which room ran out.

    A cell starts as a solid that is sure to hold it, and is cut by its bisectors, nearest first.
    It is exact once all points within twice its reach have had their turn.
    """
    grid, points, facing, n_cells, usual, farthest = task
    basis = grid.lattice.basis
    size = norm(basis[0]) + norm(basis[1]) + norm(basis[2])
    for cell in range(done, len(solids.volumes)):
        site = start + cell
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
                    solids.twin[cell] = min(solids.twin[cell], other)
                    continue
                if _is_opposed(n_cells, facing, site, other):
                    continue
                tolerance = _ROUNDING * size * distance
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
        solids.face_bounds[cell + 1] = solids.face_bounds[cell]
        solids.corner_bounds[cell + 1] = solids.corner_bounds[cell]
        if reach <= farthest:
            if solids.corner_bounds[cell] + used + n_planes > len(solids.corners):
                return cell, _FULL_OUTPUT
            volume = _write_faces(solid, used, planes, n_planes, size * reach, solids, cell)
            solids.volumes[cell] = volume / max(sharers, 1)
            _write_corners(solid, used, solids, cell)
    return len(solids.volumes), _DONE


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
    scale: float,
    solids: Solids,
    site: int,
) -> float:
    """Gives the volume. Faces that are mere rounding on the ``scale`` of areas are left out."""
    for plane in range(n_planes):
        planes.areas[plane] = 0.0
    volume, surface = measure_faces(solid, used, planes.offsets, planes.areas), 0.0
    for plane in range(n_planes):
        surface += planes.areas[plane]
    entry = solids.face_bounds[site]
    for plane in range(n_planes):
        solids.across[entry], solids.shares[entry] = (
            planes.ids[plane],
            planes.areas[plane] / surface,
        )
        entry += planes.areas[plane] > 10.0 * _ROUNDING * scale
    solids.face_bounds[site + 1] = entry
    return volume


@leaf
def _write_corners(solid: Polyhedron, used: int, solids: Solids, site: int) -> None:
    entry = solids.corner_bounds[site]
    for slot in range(used):
        set_row(solids.corners, entry, corner_at(solid, slot))
        entry += solid.face[4 * slot] != NO_FACE
    solids.corner_bounds[site + 1] = entry


@kernel
def touching(solids: Solids, n_points: int, least_share: float) -> np.ndarray:
    """(C, 2) distinct pairs of a site and another point, with a face of ``least_share`` or more."""
    pairs, count = np.empty((len(solids.across) + 1, 2), np.int64), 0
    last_met_by = np.full(n_points, -1)
    for site in range(len(solids.volumes)):
        last_met_by[site] = site
        for face in range(solids.face_bounds[site], solids.face_bounds[site + 1]):
            other = solids.across[face]
            if solids.shares[face] >= least_share and last_met_by[other] != site:
                pairs[count, 0], pairs[count, 1], last_met_by[other] = site, other, site
                count += 1
    return pairs[:count]


@kernel
def far_corners(
    solids: Solids, points: np.ndarray, distance: float
) -> tuple[np.ndarray, np.ndarray]:
    """The sites (Q,) and places (Q, 3) of the corners that lie beyond ``distance`` from their site."""
    sites, places = np.empty(len(solids.corners), np.int64), np.empty((len(solids.corners), 3))
    count = 0
    for site in range(len(solids.volumes)):
        for entry in range(solids.corner_bounds[site], solids.corner_bounds[site + 1]):
            corner = row(solids.corners, entry)
            if dot(corner, corner) > distance**2:
                sites[count] = site
                set_row(places, count, add(corner, row(points, site)))
                count += 1
    return sites[:count], places[:count]


@kernel
def opposed_share(solids: Solids, facing: np.ndarray) -> float:
    """The mean share of a cell's surface that ``tessellate`` would leave out, given this ``facing``."""
    total = 0.0
    for site in range(len(solids.volumes)):
        for face in range(solids.face_bounds[site], solids.face_bounds[site + 1]):
            total += solids.shares[face] * _is_opposed(
                len(solids.volumes), facing, site, solids.across[face]
            )
    return total / len(solids.volumes)


@leaf
def _is_opposed(n_cells: int, facing: np.ndarray, site: int, other: int) -> bool:
    return other >= n_cells and dot(row(facing, site), row(facing, other)) < 0
