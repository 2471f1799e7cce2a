"""Join patches into sheets, one for each bilayer, with all normals on the same side."""

from typing import NamedTuple

import numpy as np

from mdakit_membrane.kernels.cell_list import gather, make_cell_list, make_found
from mdakit_membrane.kernels.jit.decorators import kernel, leaf
from mdakit_membrane.kernels.vectors import (
    Vector,
    add,
    add_scaled,
    cofactors,
    cross,
    dot,
    multiply,
    norm,
    row,
    scale,
    set_row,
    subtract,
    unit,
)

from .patches import SPACING, Patches

LINK = 2.0 * SPACING
MIN_COSINE = 0.7
_JUNCTION = 1.4 * SPACING
"""Patches this close that do not continue each other are at a branch, which no bilayer has."""
MAX_STEP = 10.0
"""How far, in Å, a patch may lie out of its neighbor's plane."""


class Sheets(NamedTuple):
    of_patch: np.ndarray
    """(P,), each patch's sheet."""
    n_lipids: np.ndarray
    """(S,)"""
    mean_normals: np.ndarray
    """(S, 3). The length is the projected area over the true one: 0 for a closed surface."""
    bending: np.ndarray
    """(S,), positive when the normals point to the convex side."""
    twisted: np.ndarray
    """(S,), branches, and links along which the normals cannot agree, per link."""
    periods: np.ndarray
    """(S, 3, 3), independent steps in cell vectors by which a sheet joins itself, then zeros."""


@leaf
def continues(normal: Vector, other_normal: Vector, offset: Vector) -> bool:
    """Whether two patches lie on one smooth surface. Their normals are on the same side."""
    step = dot(offset, unit(add(normal, other_normal)))
    return dot(normal, other_normal) > MIN_COSINE and abs(step) < MAX_STEP


@leaf
def _in_steps(loop: Vector, vectors: np.ndarray) -> Vector:
    faces = cofactors((row(vectors, 0), row(vectors, 1), row(vectors, 2)))
    steps = scale(multiply(faces, loop), 1.0 / dot(row(vectors, 0), faces[0]))
    return np.rint(steps[0]), np.rint(steps[1]), np.rint(steps[2])


@leaf
def note_period(periods: np.ndarray, group: int, loop: Vector) -> None:
    """Keep the lattice vector ``loop`` in ``periods[group]`` if it adds a direction."""
    known = periods[group]
    first, second = row(known, 0), row(known, 1)
    if norm(first) == 0.0:
        set_row(known, 0, loop)
    elif norm(second) == 0.0:
        if norm(cross(unit(first), unit(loop))) > 1e-6:
            set_row(known, 1, loop)
    elif abs(dot(unit(cross(first, second)), unit(loop))) > 1e-6:
        set_row(known, 2, loop)


@kernel
def join_patches(patches: Patches, vectors: np.ndarray) -> Sheets:
    """Flood through neighboring patches. Their normals are turned in place to agree.

    Centers are unwrapped along the way. To meet a known patch at another image is to have gone
    once around the periodic cell.
    """
    centers, normals, n_patches = patches.centers, patches.normals, len(patches.centers)
    grid, found = make_cell_list(centers, vectors, LINK), make_found(128)
    of_patch, queue = np.full(n_patches, -1), np.empty(n_patches, np.int64)
    unwrapped, periods = np.zeros((n_patches, 3)), np.zeros((n_patches, 3, 3))
    bending, twisted = np.zeros(n_patches), np.zeros(n_patches)
    sheet = n_queued = position = 0
    for seed in range(n_patches):
        if of_patch[seed] >= 0:
            continue
        of_patch[seed], queue[n_queued], n_queued, n_links = sheet, seed, n_queued + 1, 0
        while position < n_queued:
            patch, position = queue[position], position + 1
            found, count = gather(grid, row(centers, patch), LINK, found)
            normal = row(normals, patch)
            for member in range(count):
                other, offset = found.ids[member], row(found.offsets, member)
                sign = 1.0 if dot(normal, row(normals, other)) > 0.0 else -1.0
                other_normal = scale(row(normals, other), sign)
                if not continues(normal, other_normal, offset):
                    twisted[sheet] += dot(offset, offset) < _JUNCTION**2
                    continue
                reached = add(row(unwrapped, patch), offset)
                if of_patch[other] < 0:
                    of_patch[other], queue[n_queued], n_queued = sheet, other, n_queued + 1
                    set_row(normals, other, other_normal)
                    set_row(unwrapped, other, reached)
                elif sign < 0.0:
                    twisted[sheet] += 1.0
                loop = subtract(reached, row(unwrapped, other))
                if dot(loop, loop) > 1.0:
                    note_period(periods, sheet, _in_steps(loop, vectors))
                bending[sheet] += dot(subtract(other_normal, normal), offset)
                n_links += 1
        twisted[sheet] /= max(n_links, 1)
        sheet += 1
    n_lipids, mean_normals = _weigh(patches, of_patch, sheet)
    return Sheets(
        of_patch, n_lipids, mean_normals, bending[:sheet], twisted[:sheet], periods[:sheet]
    )


@kernel
def _weigh(patches: Patches, of_patch: np.ndarray, n_sheets: int) -> tuple[np.ndarray, np.ndarray]:
    """Each sheet's number of lipids, and the mean of their patches' normals."""
    members = np.zeros(len(of_patch), np.int64)
    for patch in patches.nearest:
        if patch >= 0:
            members[patch] += 1
    n_lipids, means = np.zeros(n_sheets, np.int64), np.zeros((n_sheets, 3))
    for patch, sheet in enumerate(of_patch):
        n_lipids[sheet] += members[patch]
        total = add_scaled(row(means, sheet), row(patches.normals, patch), float(members[patch]))
        set_row(means, sheet, total)
    for sheet in range(n_sheets):
        set_row(means, sheet, scale(row(means, sheet), 1.0 / max(n_lipids[sheet], 1)))
    return n_lipids, means


@kernel
def name_sheets(
    normals: np.ndarray,
    nearest: np.ndarray,
    of_patch: np.ndarray,
    codes: np.ndarray,
    signs: np.ndarray,
) -> np.ndarray:
    """(L,), the code of each lipid's sheet, or -1. The patches' normals take their sheet's sign."""
    for patch, sheet in enumerate(of_patch):
        set_row(normals, patch, scale(row(normals, patch), signs[sheet]))
    named = np.empty(len(nearest), np.int16)
    for lipid, patch in enumerate(nearest):
        named[lipid] = codes[of_patch[patch]] if patch >= 0 else -1
    return named
