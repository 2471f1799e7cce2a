"""Find the bilayers of one frame, whatever their shape, from the lipids' heads and tails."""

import math
import operator

import numpy as np

from mdakit_membrane.kernels.cell_list import nearest_points

from . import box_faces
from .assignment import Assignment, Shape
from .kernels.patches import MIN_ORDER, RADIUS, Patches, find_patches, sides_of_patches
from .kernels.sheets import LINK, MAX_STEP, Sheets, join_patches, name_sheets
from .monolayers import find_monolayers

_FEWEST_LIPIDS = 40
"""A smaller piece of bilayer that does not span the box is chance order in another phase."""
_MOST_TWISTED = 0.05
_ORDER_WHEN_BENT = 0.76
"""The walls of an inverted hexagonal phase resemble a corrugated bilayer, but are less ordered."""
_ACROSS_PROTEIN = 80.0
"""How far, in Å, a membrane without edges reaches for lipids that protein cuts off from it."""
_SPARSE_MEMBERS = 28
"""Lipids in a patch at twice the usual area per lipid."""
_WIDEST_GAP = 30.0
"""Between the tails of the two leaflets, in Å. Beyond it they are two monolayers."""
_LAYER_WIDTH = 8.0


def find_bilayers(heads: np.ndarray, axes: np.ndarray, vectors: np.ndarray) -> Assignment:
    """Assign leaflets by fitting local patches of bilayer, and joining them into sheets.

    Code 1 is outer, or up along the box. Membranes are numbered by their first lipid.
    """
    patches = find_patches(heads, axes, vectors)
    sheets = join_patches(patches, vectors)
    shapes, signs = _shapes_and_signs(patches, sheets, vectors)
    edgeless = [sheet for sheet, shape in shapes.items() if not shape.has_edge]
    if not edgeless:
        slab = sparse_slab(heads, axes, vectors, patches.mean_members, has_pieces=bool(shapes))
        if slab is not None:
            return slab
    if not shapes:
        return find_monolayers(heads, axes, vectors)
    if edgeless:
        for island in [sheet for sheet in shapes if sheet not in edgeless]:
            if _absorb(island, edgeless, patches, sheets, vectors):
                del shapes[island]
    index = {sheet: number for number, sheet in enumerate(shapes)}
    codes = np.array([index.get(sheet, -1) for sheet in range(len(signs))], np.int16)
    if len(shapes) < len(signs) or sum(sheets.n_lipids.tolist()) < len(heads):
        reach = _ACROSS_PROTEIN if len(edgeless) == len(shapes) else LINK
        _adopt_strays(patches, codes[sheets.of_patch] >= 0, heads, axes, vectors, reach)
    nearby = name_sheets(patches.normals, patches.nearest, sheets.of_patch, codes, np.array(signs))
    sides = sides_of_patches(patches, axes)
    return Assignment(sides, nearby, dict(enumerate(shapes.values())), patches)


def _shapes_and_signs(
    patches: Patches, sheets: Sheets, vectors: np.ndarray
) -> tuple[dict[int, Shape], list[float]]:
    """The sheets that are bilayers, and for every sheet the sign that turns it outward or up."""
    shapes, signs = {}, [1.0] * len(sheets.n_lipids)
    for sheet, n_lipids in enumerate(sheets.n_lipids.tolist()):
        steps = sheets.periods[sheet].tolist()
        rank = sum(map(any, steps))
        if (n_lipids < _FEWEST_LIPIDS and rank < 2) or sheets.twisted[sheet] > _MOST_TWISTED:
            continue
        normal = sheets.mean_normals[sheet].tolist()
        crossed = [any(column) for column in zip(*steps, strict=True)]
        axis = crossed.index(False) if rank == 2 and not all(crossed) else None
        shape = Shape(rank, axis, math.hypot(*normal))
        is_bent = shape.flatness < 0.85 and not (shape.is_closed and rank < 2)
        if is_bent and patches.order[sheets.of_patch == sheet].mean() < _ORDER_WHEN_BENT:
            continue
        if shape.is_closed:
            shape, up = Shape(shape.rank, None, shape.flatness), sheets.bending[sheet]
        elif rank == 2:
            leaving = np.flatnonzero(np.cross(steps[0], steps[1]))[-1] if axis is None else axis
            up = sum(map(operator.mul, normal, vectors[leaving].tolist()))
        else:
            up = max(normal, key=abs)
        shapes[sheet], signs[sheet] = shape, 1.0 if up >= 0 else -1.0
    return shapes, signs


def _absorb(
    island: int, hosts: list[int], patches: Patches, sheets: Sheets, vectors: np.ndarray
) -> bool:
    """Join lipids inside a ring of protein to the membrane in whose plane they lie."""
    own = np.flatnonzero(sheets.of_patch == island)
    around = np.flatnonzero(np.isin(sheets.of_patch, hosts))
    index, offsets = nearest_points(
        patches.centers[around], patches.centers[own], vectors, LINK, _ACROSS_PROTEIN
    )
    host_normals = patches.normals[around[index]]
    cosines = np.sum(patches.normals[own] * host_normals, axis=1)
    steps = np.abs(np.sum(offsets * host_normals, axis=1))
    coplanar = (index >= 0) & (np.abs(cosines) > 0.8) & (steps < 1.5 * MAX_STEP)
    if coplanar.mean() < 0.5:
        return False
    first = coplanar.argmax()
    patches.normals[own] *= np.sign(cosines[first])
    sheets.of_patch[own] = sheets.of_patch[around[index[first]]]
    return True


def _adopt_strays(
    patches: Patches,
    kept: np.ndarray,
    heads: np.ndarray,
    axes: np.ndarray,
    vectors: np.ndarray,
    reach: float,
) -> None:
    """Give lipids that no kept patch covers the nearest one, to be judged by its plane."""
    strays = np.flatnonzero(~np.append(kept, False).take(patches.nearest))
    if len(strays):
        tips = heads[strays] - axes[strays]
        index, offsets = nearest_points(patches.centers[kept], tips, vectors, 0.5 * reach, reach)
        patches.nearest[strays] = np.append(np.flatnonzero(kept), -1)[index]
        patches.tips[strays] = -offsets


def sparse_slab(
    heads: np.ndarray, axes: np.ndarray, vectors: np.ndarray, mean_members: float, has_pieces: bool
) -> Assignment | None:
    """One bilayer across the box, if the lipids form two opposed layers that spread over it."""
    axis, order = box_faces.best_aligned_axis(axes, vectors)
    normal, period = box_faces.face_normal(vectors, axis)
    if_spread = 1 + len(heads) * np.pi * RADIUS**2 * period / abs(np.linalg.det(vectors))
    if order < MIN_ORDER or mean_members > 2 * if_spread + 4:
        return None
    heights, lengths = heads @ normal, axes @ normal
    up = lengths > 0
    if up.all() or not up.any() or (has_pieces and mean_members > _SPARSE_MEMBERS):
        return None
    top = box_faces.circular_mean(heights[up], period)
    bottom = box_faces.circular_mean(heights[~up], period)
    half = (top - bottom) % period / 2
    heights = box_faces.centered(heights - bottom - half, period)
    in_layer = np.abs(heights - np.sign(lengths) * half) < _LAYER_WIDTH
    gap = 2 * half - lengths[up].mean() + lengths[~up].mean()
    if in_layer.mean() < 0.75 or not -half < gap < _WIDEST_GAP:
        return None
    tips = np.outer(heights - lengths, normal)
    plane = (np.zeros((1, 3)), np.array([normal]), np.array([half]), np.array([order]))
    patch = Patches(*plane, np.zeros(len(heads), np.int64), tips, mean_members)
    sides = sides_of_patches(patch, axes)
    return Assignment(sides, np.zeros(len(heads), np.int16), {0: Shape(2, axis, 1.0)}, patch)
