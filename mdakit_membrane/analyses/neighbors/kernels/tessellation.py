"""The periodic Voronoi tessellation in three dimensions, and the neighbors that it gives."""

import math
from collections import ChainMap

import numpy as np

from mdakit_membrane.kernels.cell_list import make_cell_list
from mdakit_membrane.kernels.jit.decorators import kernel, signed, unsigned
from mdakit_membrane.kernels.threads import Share, in_shares

from .clipping import clip_cells
from .gift_wrapping import Wrapper
from .records import Solids, Task, blank_solids, is_opposed

_BATCH = 4096
"""Sites that are done in one go. It is fixed, so that rounding does not depend on the threads."""
_TILE = 12
"""The width, in search radii, of the regions whose sites follow each other."""

_Piece = tuple[np.ndarray, Solids]
"""Some sites, and the arrays that hold their faces and corners."""


def tessellate(
    points: np.ndarray,
    n_cells: int,
    vectors: np.ndarray,
    facing: np.ndarray | None = None,
    farthest: float = math.inf,
    inner: float = 0.0,
) -> Solids:
    """The cells of the first ``n_cells`` of finite (N, 3) points. The others only bound them.

    One of those others leaves a cell alone if their (N, 3) ``facing`` vectors are opposed. A cell
    with a corner beyond ``farthest`` is given up. Corners nearer than ``inner`` are not listed.
    Sites that coincide share their cell equally.
    """
    spacing = (abs(np.linalg.det(vectors)) / len(points)) ** (1 / 3)
    radius = min(2.0 * spacing, farthest / 2)
    grid = make_cell_list(points, vectors, radius)
    size = sum(math.hypot(*vector) for vector in grid.lattice.basis)
    facing = np.empty((0, 3)) if facing is None else facing
    task = Task(grid, points, facing, n_cells, radius, farthest, inner, size)
    slots, solids = np.flatnonzero(grid.order < n_cells), blank_solids(n_cells)
    if n_cells > _BATCH:  # only the cells of one batch share corners, so it should be compact
        slots = slots[make_cell_list(grid.points[slots], vectors, _TILE * radius).order]
    starts = range(0, n_cells, _BATCH)

    def some_batches(share: Share) -> dict[int, list[_Piece]]:
        wrapper, own = Wrapper(task), starts[share[0] :: share[1]]
        return {start: _batch(wrapper, slots[start : start + _BATCH], solids) for start in own}

    batches = ChainMap(*in_shares(n_cells, some_batches))
    return _joined([piece for start in starts for piece in batches[start]])


def _batch(wrapper: Wrapper, slots: np.ndarray, solids: Solids) -> list[_Piece]:
    """Wrapping is the faster way. Clipping takes the cells that it declines."""
    wrapped, is_declined = wrapper.wrap_cells(slots, solids)
    sites = wrapper.task.grid.order[slots]
    if not is_declined.any():
        return [(sites, wrapped)]
    declined = sites[is_declined]
    return [(sites[~is_declined], wrapped), (declined, clip_cells(wrapper.task, declined, solids))]


def _joined(pieces: list[_Piece]) -> Solids:
    """The pieces share their arrays by site, in which each has counted its entries from 0."""
    solids, n_faces, n_corners = pieces[0][1], 0, 0
    if len(pieces) == 1:
        return solids
    for sites, piece in pieces:
        solids.face_spans[sites] += n_faces
        solids.corner_spans[sites] += n_corners
        n_faces, n_corners = n_faces + len(piece.across), n_corners + len(piece.corners)
    return solids._replace(
        across=np.concatenate([piece.across for _, piece in pieces]),
        shares=np.concatenate([piece.shares for _, piece in pieces]),
        corners=np.concatenate([piece.corners for _, piece in pieces]),
    )


@kernel
def touching(solids: Solids, n_points: int, least_share: float) -> np.ndarray:
    """(C, 2) distinct pairs of a site and another of the first ``n_points``.

    They have a face of ``least_share`` or more. Each pair is written, and only then is it settled
    whether it stays, as a branch would often be mispredicted.
    """
    pairs, count = np.empty((len(solids.across) + 1, 2), np.int64), unsigned(0)
    for site in range(len(solids.volumes)):
        start, stop = solids.face_spans[site, 0], solids.face_spans[site, 1]
        for face in range(unsigned(start), unsigned(stop)):
            other = solids.across[face]
            pairs[count, 0], pairs[count, 1] = site, other
            count += unsigned((solids.shares[face] >= least_share) & (other < n_points))
    last_met_by, n_distinct = np.full(n_points, -1), unsigned(0)
    for pair in range(count):
        site, other = pairs[pair, 0], pairs[pair, 1]
        pairs[n_distinct, 0], pairs[n_distinct, 1] = site, other
        n_distinct += unsigned((last_met_by[unsigned(other)] != site) & (other != site))
        last_met_by[unsigned(other)] = site
    return pairs[: signed(n_distinct)]


@kernel
def count_labels(
    pairs: np.ndarray, labels: np.ndarray, sides: np.ndarray, counts: np.ndarray, totals: np.ndarray
) -> None:
    """Add each site's neighbors by label to (n, K) ``counts``, and to (3, K) ``totals`` by its side.

    Sides are -1, 0 or 1. A label of -1 is not counted.
    """
    for pair in range(len(pairs)):
        site, label = unsigned(pairs[pair, 0]), labels[unsigned(pairs[pair, 1])]
        if label >= 0:
            counts[site, unsigned(label)] += 1
    for site in range(len(counts)):
        for label in range(counts.shape[1]):
            totals[sides[site] + 1, label] += counts[site, label]


@kernel
def opposed_share(solids: Solids, facing: np.ndarray) -> float:
    """The mean share of a cell's surface that ``tessellate`` would leave out, given this ``facing``."""
    total = 0.0
    for site in range(len(solids.volumes)):
        start, stop = solids.face_spans[site, 0], solids.face_spans[site, 1]
        for face in range(unsigned(start), unsigned(stop)):
            total += solids.shares[face] * is_opposed(
                len(solids.volumes), facing, site, solids.across[face]
            )
    return total / len(solids.volumes)
