"""Cover bilayers with small overlapping patches, each with a midplane and a normal.

Patches are gathered around the tips of the tails. Those of one bilayer meet at its midplane,
a whole thickness away from the next bilayer's however closely the heads touch.
"""

import math
from typing import NamedTuple

import numpy as np

from mdakit_membrane.kernels.cell_list import make_cell_list
from mdakit_membrane.kernels.cell_list_simd import (
    FAR,
    INDEX,
    gather_offsets,
    load_vectors,
    make_table,
    store_vectors,
    take_rows,
    totals,
)
from mdakit_membrane.kernels.jit.decorators import hot_leaf, kernel, leaf, signed, unsigned
from mdakit_membrane.kernels.simd import (
    WIDTH,
    bits_less,
    broadcast,
    if_less,
    load,
    lowest_bit,
    take,
    total,
)
from mdakit_membrane.kernels.vectors import (
    ZERO,
    Matrix,
    Vector,
    add,
    add_outer,
    add_scaled,
    cofactors,
    dot,
    multiply,
    principal_axis,
    row,
    scale,
    set_row,
    subtract,
    unit,
)

RADIUS = 24.0
"""Of a patch, in Å: some 50 lipids, enough to average out their tilt."""
SPACING = 17.0
"""The least distance between the seeds of two patches."""
MIN_MEMBERS = 8
MIN_ORDER = 0.62
"""Mean cos² between the lipids and their common axis: 1/3 in a micelle, 1/2 in a cylinder."""
MIN_MINORITY = 0.08
"""The share of the sparser leaflet. It is small inside a small vesicle, and 0 in a monolayer."""


class Patches(NamedTuple):
    centers: np.ndarray
    """(P, 3), on the midplane."""
    normals: np.ndarray
    """(P, 3), of either sign."""
    half_thickness: np.ndarray
    """(P,), from the midplane to the heads."""
    order: np.ndarray
    """(P,), the mean cos² between the lipids and their common axis."""
    nearest: np.ndarray
    """(L,), each lipid's patch, or -1."""
    tips: np.ndarray
    """(L, 3), the tip of each lipid's tails from the center of its patch."""
    mean_members: float


@hot_leaf
def _axis_tensor(near: np.ndarray, count: int, axes: np.ndarray, own_axes: np.ndarray) -> Matrix:
    """The sum over the lipids of their direction times itself. It copies their axes to ``own_axes``."""
    zero = (broadcast(0.0), broadcast(0.0), broadcast(0.0))
    tensor = (zero, zero, zero)
    for column in range(0, count, WIDTH):
        axis = take_rows(axes, load(near[INDEX], column))
        store_vectors(own_axes, column, axis)
        weight = if_less(load(near, column), 0.5 * FAR, 1.0 / (dot(axis, axis) + 1e-12), 0.0)
        tensor = add_outer(tensor, axis, weight)
    return totals(tensor[0]), totals(tensor[1]), totals(tensor[2])


@hot_leaf
def _head_sums(
    near: np.ndarray, count: int, own_axes: np.ndarray, director: Vector
) -> tuple[Vector, Vector, float, Matrix]:
    """The sum of all heads, that of those along the director, their number, and the scatter of all."""
    n_above = broadcast(0.0)
    whole = above = (n_above, n_above, n_above)
    scatter = (whole, whole, whole)
    for column in range(0, count, WIDTH):
        tip, axis = load_vectors(near, column), load_vectors(own_axes, column)
        head, is_lipid = add(tip, axis), if_less(tip[0], 0.5 * FAR, 1.0, 0.0)
        is_above = if_less(0.0, dot(axis, director), is_lipid, 0.0)
        whole, above = add_scaled(whole, head, is_lipid), add_scaled(above, head, is_above)
        n_above, scatter = n_above + is_above, add_outer(scatter, head, is_lipid)
    summed = (totals(scatter[0]), totals(scatter[1]), totals(scatter[2]))
    return totals(whole), totals(above), total(n_above), summed


@leaf
def _fit(
    near: np.ndarray, count: int, axes: np.ndarray, own_axes: np.ndarray
) -> tuple[Vector, Vector, float, float]:
    """Center, normal, half thickness and order of the lipids in a table, or zeros for no bilayer.

    The lipids' common axis tells the two sides apart. The normal is that of two parallel planes
    through the heads, since the lipids of a gel lean away from it.
    """
    tensor = _axis_tensor(near, count, axes, own_axes)
    director = principal_axis(tensor)
    order = dot(director, multiply(tensor, director)) / count
    if count < MIN_MEMBERS or order < MIN_ORDER:
        return ZERO, ZERO, 0.0, 0.0
    whole, above, n_above, scatter = _head_sums(near, count, own_axes, director)
    n_below = count - n_above
    if min(n_above, n_below) < max(2.0, MIN_MINORITY * count):
        return ZERO, ZERO, 0.0, 0.0
    top, bottom = scale(above, 1.0 / n_above), scale(subtract(whole, above), 1.0 / n_below)
    scatter = add_outer(add_outer(scatter, top, -n_above), bottom, -n_below)
    normal = unit(multiply(cofactors(scatter), director))  # one step of inverse iteration
    if dot(normal, director) < 0.7:
        normal = director
    return scale(add(top, bottom), 0.5), normal, 0.5 * dot(subtract(top, bottom), normal), order


@leaf
def _claim(
    near: np.ndarray,
    count: int,
    patch: int,
    center: Vector,
    squared_gaps: np.ndarray,
    nearest: np.ndarray,
    offsets: np.ndarray,
) -> None:
    """Give a patch the lipids that are nearer to its seed than to any before."""
    for column in range(0, count, WIDTH):
        tips = load_vectors(near, column)
        bits = bits_less(dot(tips, tips), take(squared_gaps, 0, load(near[INDEX], column)))
        while bits:
            member, bits = unsigned(column + lowest_bit(bits)), bits & (bits - 1)
            lipid = unsigned(int(near[INDEX, member]))
            tip = (near[0, member], near[1, member], near[2, member])
            if dot(tip, tip) < squared_gaps[lipid]:  # a small cell has several images in the lanes
                squared_gaps[lipid], nearest[lipid] = dot(tip, tip), patch
                set_row(offsets, lipid, subtract(tip, center))


@kernel
def find_patches(heads: np.ndarray, axes: np.ndarray, vectors: np.ndarray) -> Patches:
    """From (L, 3) heads and the vectors to them from the tips of the tails.

    Seeds are taken in the lipids' order, not from a grid, so that a shift or a rotation of the
    system leaves the patches as they are.
    """
    n_lipids = len(heads)
    tips = np.empty((n_lipids, 3))
    for lipid in range(n_lipids):
        set_row(tips, lipid, subtract(row(heads, lipid), row(axes, lipid)))
    grid = make_cell_list(tips, vectors, RADIUS)
    table, near = make_table(grid), np.zeros((7, 392))  # three more rows, for the axes
    centers, normals = np.empty((n_lipids, 3)), np.empty((n_lipids, 3))
    halves, orders = np.empty(n_lipids), np.empty(n_lipids)
    nearest, offsets = np.full(n_lipids, -1), np.zeros((n_lipids, 3))
    squared_gaps = np.full(n_lipids, math.inf)
    n_patches = n_seeds = n_members = signed(0)
    for seed in range(n_lipids):
        if squared_gaps[seed] < SPACING**2:
            continue
        near, count = gather_offsets(grid, table, row(tips, seed), RADIUS, near)
        n_seeds, n_members = n_seeds + 1, n_members + count
        center, normal, half, order = _fit(near, count, axes, near[4:])
        if half <= 0.0:
            continue
        set_row(centers, n_patches, add(row(tips, seed), center))
        set_row(normals, n_patches, normal)
        halves[n_patches], orders[n_patches] = half, order
        _claim(near, count, n_patches, center, squared_gaps, nearest, offsets)
        n_patches += 1
    return Patches(
        centers[:n_patches],
        normals[:n_patches],
        halves[:n_patches],
        orders[:n_patches],
        nearest,
        offsets,
        n_members / max(n_seeds, 1),
    )


MIDPLANE = 0.35
"""A head nearer to the midplane than this share of the half thickness is in no leaflet."""


@kernel
def sides_of_patches(patches: Patches, axes: np.ndarray) -> np.ndarray:
    """(L,) int8: 1 for a head along its patch's normal, -1 against it, 0 in neither leaflet.

    A lipid is out in the solvent when its tails do not reach under the heads' surface.
    """
    sides = np.zeros(len(axes), np.int8)
    for lipid in range(len(axes)):
        patch = patches.nearest[lipid]
        if patch < 0:
            continue
        normal, half = row(patches.normals, patch), patches.half_thickness[patch]
        tip = dot(row(patches.tips, lipid), normal)
        head = tip + dot(row(axes, lipid), normal)
        if abs(head) > MIDPLANE * half and abs(tip) < half + 2.0:
            sides[lipid] = 1 if head > 0.0 else -1
    return sides


@kernel
def guides_of(
    ends: np.ndarray, axes: np.ndarray, nearest: np.ndarray, normals: np.ndarray
) -> np.ndarray:
    """(n, 3) unit normals for the ends of one leaflet, on the side that their axes point to.

    Each is that of its ``nearest`` patch, or its own axis where it has none.
    """
    guides, agreement = np.empty((len(ends), 3)), 0.0
    for end in ends:
        if nearest[end] >= 0:
            agreement += dot(row(normals, nearest[end]), row(axes, end))
    sign = 1.0 if agreement >= 0.0 else -1.0
    for member, end in enumerate(ends):
        if nearest[end] >= 0:
            set_row(guides, member, scale(row(normals, nearest[end]), sign))
        else:
            set_row(guides, member, unit(add(row(axes, end), (0.0, 0.0, 1e-9))))
    return guides
