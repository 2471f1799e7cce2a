"""Cover bilayers with small overlapping patches, each with a midplane and a normal.

Patches are gathered around the tips of the tails. Those of one bilayer meet at its midplane,
a whole thickness away from the next bilayer's however closely the heads touch.
"""

import math
from typing import NamedTuple

import numpy as np

from mdakit_membrane.kernels.grid import Found, gather, make_found, make_grid
from mdakit_membrane.kernels.jit import hot_leaf, kernel, unsigned
from mdakit_membrane.kernels.vectors import (
    ZERO,
    ZERO_MATRIX,
    Vector,
    add,
    add_outer,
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
def _fit(found: Found, count: int, axes: np.ndarray) -> tuple[Vector, Vector, float, float]:
    """Center, normal, half thickness and order of the lipids found, or zeros for no bilayer.

    The lipids' common axis tells the two sides apart. The normal is that of two parallel planes
    through the heads, since the lipids of a gel lean away from it.
    """
    tensor = ZERO_MATRIX
    for member in range(unsigned(count)):
        axis = row(axes, unsigned(found.ids[member]))
        tensor = add_outer(tensor, axis, 1.0 / (dot(axis, axis) + 1e-12))
    director = principal_axis(tensor)
    order = dot(director, multiply(tensor, director)) / count
    if count < MIN_MEMBERS or order < MIN_ORDER:
        return ZERO, ZERO, 0.0, 0.0
    total, above, n_above, scatter = ZERO, ZERO, 0.0, ZERO_MATRIX
    for member in range(unsigned(count)):
        axis = row(axes, unsigned(found.ids[member]))
        head, is_above = add(row(found.offsets, member), axis), 1.0 * (dot(axis, director) > 0.0)
        total, above = add(total, head), add(above, scale(head, is_above))
        n_above, scatter = n_above + is_above, add_outer(scatter, head, 1.0)
    n_below = count - n_above
    if min(n_above, n_below) < max(2.0, MIN_MINORITY * count):
        return ZERO, ZERO, 0.0, 0.0
    top, bottom = scale(above, 1.0 / n_above), scale(subtract(total, above), 1.0 / n_below)
    scatter = add_outer(add_outer(scatter, top, -n_above), bottom, -n_below)
    normal = unit(multiply(cofactors(scatter), director))  # one step of inverse iteration
    if dot(normal, director) < 0.7:
        normal = director
    return scale(add(top, bottom), 0.5), normal, 0.5 * dot(subtract(top, bottom), normal), order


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
    grid, found = make_grid(tips, vectors, RADIUS), make_found(512)
    centers, normals = np.empty((n_lipids, 3)), np.empty((n_lipids, 3))
    halves, orders = np.empty(n_lipids), np.empty(n_lipids)
    nearest, offsets = np.full(n_lipids, -1), np.zeros((n_lipids, 3))
    squared_gaps = np.full(n_lipids, math.inf)
    n_patches = n_seeds = n_members = 0
    for seed in range(n_lipids):
        if squared_gaps[seed] < SPACING**2:
            continue
        found, count = gather(grid, row(tips, seed), RADIUS, found)
        n_seeds, n_members = n_seeds + 1, n_members + count
        center, normal, half, order = _fit(found, count, axes)
        if half <= 0.0:
            continue
        set_row(centers, n_patches, add(row(tips, seed), center))
        set_row(normals, n_patches, normal)
        halves[n_patches], orders[n_patches] = half, order
        for member in range(unsigned(count)):
            lipid, offset = unsigned(found.ids[member]), row(found.offsets, member)
            if dot(offset, offset) < squared_gaps[lipid]:
                squared_gaps[lipid], nearest[lipid] = dot(offset, offset), n_patches
                set_row(offsets, lipid, subtract(offset, center))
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
