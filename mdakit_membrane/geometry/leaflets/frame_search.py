"""One frame's membranes: the usual search, then those for membranes that it cannot make out."""

import numpy as np

from mdakit_membrane.geometry.frame import Frame
from mdakit_membrane.geometry.leaflets.assignment import Assignment
from mdakit_membrane.geometry.leaflets.bilayers import find_bilayers
from mdakit_membrane.geometry.leaflets.dry_stack import find_dry_stack
from mdakit_membrane.geometry.leaflets.ends import Ends
from mdakit_membrane.geometry.leaflets.trilayer import find_trilayer

_THINNEST_HALF = 6.0
"""In Å. A thinner patch is no bilayer, but the heads of splayed lipids."""


def find_membranes(ends: Ends, frame: Frame, heads: np.ndarray, axes: np.ndarray) -> Assignment:
    """One frame's leaflets, from the (E, 3) heads and axes of all ends.

    The result's patches are indexed by end, and its other fields by lipid.
    """
    if not len(ends.amphiphiles):
        return Assignment.empty(ends.n_lipids)
    if ends.has_oil:
        found = _search(ends, frame, heads[ends.amphiphiles], axes[ends.amphiphiles])
        found = _with_oil(found, ends)
    else:
        found = _search(ends, frame, heads, axes)
    return _by_lipid(found, ends) if len(ends.bolalipids) else found


def _search(ends: Ends, frame: Frame, heads: np.ndarray, axes: np.ndarray) -> Assignment:
    """Search for bilayers, and if that leaves doubt, for a trilayer or a dry stack."""
    vectors = frame.cell.vectors
    found = find_bilayers(heads, axes, vectors)
    if not len(ends.chains) or _is_settled(found, ends):
        return found
    if ends.has_oil and (trilayer := find_trilayer(heads, axes, frame.positions, vectors)):
        return trilayer
    chains, owners = ends.chain_axes(frame, ends.amphiphiles)
    if len(chains) and (stack := find_dry_stack(heads, axes, chains, owners, vectors)):
        return stack
    if not ends.has_oil and all(shape.is_single for shape in found.shapes.values()):
        # The oil may be no lipid, as an alkane is none.
        return find_trilayer(heads, axes, frame.positions, vectors) or found
    return found


def _is_settled(found: Assignment, ends: Ends) -> bool:
    """Whether there are closed bilayers, or whole ones that hold every lipid of several chains."""
    shapes = found.shapes.values()
    if any(shape.is_closed for shape in shapes):
        return True
    if found.patches is None or any(shape.has_edge for shape in shapes):
        return False
    if found.patches.half_thickness[found.patches.half_thickness.argmin()] <= _THINNEST_HALF:
        return False
    left_out = ends.amphiphiles[np.logical_not(found.sides)]
    return max(ends.n_chains.take(left_out).tolist(), default=0) < 2


def _with_oil(found: Assignment, ends: Ends) -> Assignment:
    """Extend an assignment of the amphiphiles to all ends. Oil is in no leaflet."""

    def spread(values: np.ndarray, fill: int) -> np.ndarray:
        whole = np.full((len(ends.heads), *values.shape[1:]), fill, values.dtype)
        whole[ends.amphiphiles] = values
        return whole

    patches = found.patches
    if patches is not None:
        patches = patches._replace(
            nearest=spread(patches.nearest, -1), tips=spread(patches.tips, 0)
        )
    return Assignment(spread(found.sides, 0), spread(found.nearby, -1), found.shapes, patches)


def _by_lipid(found: Assignment, ends: Ends) -> Assignment:
    """Convert an assignment of ends to one of lipids. A far head counts only in its lipid's membrane."""
    sides, nearby = found.sides[: ends.n_lipids], found.nearby[: ends.n_lipids]
    far_sides = np.zeros_like(sides)
    is_same_membrane = found.nearby[ends.n_lipids :] == nearby[ends.bolalipids]
    far_sides[ends.bolalipids] = np.where(is_same_membrane, found.sides[ends.n_lipids :], 0)
    return Assignment(sides, nearby, found.shapes, found.patches, far_sides)
