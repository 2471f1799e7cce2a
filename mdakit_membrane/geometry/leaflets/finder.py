"""Leaflets in every frame, with codes and membrane indices that stay the same."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
from MDAnalysis.coordinates.base import ProtoReader

from mdakit_membrane.geometry.frame import (
    Frame,
    fingerprint,
    once_per_plan,
    read_frame,
    spread_over,
)
from mdakit_membrane.system.lipids.lipids import Lipids

from .assignment import Assignment, Shape
from .bilayers import find_bilayers, sparse_slab
from .dry_stack import find_dry_stack
from .ends import Ends
from .heads_only import HeadsOnly
from .kernels.patches import guides_of
from .trilayer import find_trilayer

_THINNEST_HALF = 6.0
"""In Å. A thinner patch is no bilayer, but the heads of splayed lipids."""


class LeafletFinder:
    """The automatic leaflets. Each frame is searched alone, and then labeled like a reference frame.

    No frame depends on the one before it, so any split of the run gives the same result.
    """

    key: Hashable = "auto"

    def __init__(self, lipids: Lipids) -> None:
        self.ends = Ends(lipids)
        self._heads = lipids.head_atoms
        self._reference = Assignment.empty(len(lipids))
        self._bare = None if self.has_tails else HeadsOnly(lipids.per_lipid("deep_head"))
        self._identity = fingerprint(self._heads)
        self.lacks_lipids = False
        """Whether lipids were removed, so that the gaps between the others are no edges."""

    @property
    def has_tails(self) -> bool:
        return len(self.ends.chains) > 0

    @property
    def tail_atoms(self) -> np.ndarray:
        return self.ends.chains.ravel()

    def plan(self, trajectory: ProtoReader, frames: np.ndarray) -> None:
        """Take the trajectory's first frame as the reference, or a later one if it has no bilayer."""
        if self._bare is not None:
            frames_read = (read_frame(trajectory, each) for each in (0, *spread_over(frames)))
            if frame := next((each for each in frames_read if each.is_finite), None):
                self._bare.settle(frame.positions[self._heads].astype(float), frame.cell.vectors)
        for number in dict.fromkeys([0, *spread_over(frames)]):
            self._reference = self._sample(trajectory, number)
            if self._reference.shapes:
                break

    @property
    def notes(self) -> list[str]:
        """Warnings about the leaflets of the reference frame."""
        if any(shape.is_single for shape in self._reference.shapes.values()):
            return [
                "The lipids form monolayers, which have no thickness. Each is a membrane with one "
                "leaflet, named upper if its heads point up along the box."
            ]
        return [] if self._bare is None else self._bare.notes

    def shapes_in(self, trajectory: ProtoReader, number: int) -> list[Shape]:
        return list(self._sample(trajectory, number).shapes.values())

    def _sample(self, trajectory: ProtoReader, number: int) -> Assignment:
        return once_per_plan(
            (self._identity, number),
            lambda: replace(self._search(read_frame(trajectory, number)), patches=None),
        )

    def assign(self, frame: Frame) -> Assignment:
        return frame.once(
            "leaflets", lambda _: _follow(self._reference, frame.once("search", self._search))
        )

    def heads_and_axes(self, frame: Frame) -> tuple[np.ndarray, np.ndarray]:
        """(L, 3) each: the heads, and the vectors to them from the tips of the tails."""
        heads, axes = self.of_ends(frame)
        return heads[: self.ends.n_lipids], axes[: self.ends.n_lipids]

    def of_ends(self, frame: Frame) -> tuple[np.ndarray, np.ndarray]:
        """`heads_and_axes` for all ``ends``: the lipids, then the far halves of bolalipids."""
        return frame.once("axes", self._heads_and_axes)

    def guides(self, frame: Frame, ends: np.ndarray) -> np.ndarray:
        """Rough unit normals, toward the solvent, for the ends in one leaflet.

        They are those of the patches, or a lipid's own axis where there is none.
        """
        axes, patches = self.of_ends(frame)[1], frame.once("search", self._search).patches
        if patches is None:
            return guides_of(ends, axes, np.full(len(axes), -1), np.empty((0, 3)))
        return guides_of(ends, axes, patches.nearest, patches.normals)

    def _heads_and_axes(self, frame: Frame) -> tuple[np.ndarray, np.ndarray]:
        heads, axes = self.ends.heads_and_axes(frame)
        return heads, axes if self._bare is None else self._bare.axes(heads, frame.cell.vectors)

    def _search(self, frame: Frame) -> Assignment:
        if not frame.is_finite:
            return Assignment.empty(len(self._heads))
        heads, axes = self.of_ends(frame)
        if self.lacks_lipids and not (self.ends.has_oil or len(self.ends.bolalipids)):
            slab = sparse_slab(heads, axes, frame.cell.vectors, 0.0, has_pieces=False)
            if slab is not None:
                return slab
        return find_membranes(self.ends, frame, heads, axes)


def _follow(reference: Assignment, found: Assignment) -> Assignment:
    """Rename membranes, and turn over those with no up or outside, to match the reference."""
    if len(reference.shapes) > 1 or len(found.shapes) > 1:
        names = _match_membranes(reference, found)
        shapes = {int(names[index]): shape for index, shape in found.shapes.items()}
        found = replace(found, nearby=names[found.nearby], shapes=dict(sorted(shapes.items())))
    for index, shape in found.shapes.items():
        has_up = shape.rank == 2 and not shape.is_closed
        has_outside = shape.rank < 2 and shape.is_closed
        if not (has_up or has_outside):
            members = found.nearby == index
            known = members & (reference.nearby == index)
            if np.sum(found.sides[known] * reference.sides[known]) < 0:
                found.sides[members] *= -1
                if found.far_sides is not None:
                    found.far_sides[members] *= -1
    return found


def _match_membranes(reference: Assignment, found: Assignment) -> np.ndarray:
    """The index for each found membrane, then -1. Those that share most lipids pair up first."""
    n_found, n_known = len(found.shapes), len(reference.shapes)
    both = (found.sides != 0) & (reference.sides != 0)
    pairs = found.nearby[both].astype(int) * n_known + reference.nearby[both]
    shared = np.bincount(pairs)
    names = np.full(n_found + 1, -1, np.int16)
    for pair in np.argsort(-shared, kind="stable")[: np.count_nonzero(shared)]:
        index, name = divmod(pair, n_known)
        if names[index] < 0 and name not in names:
            names[index] = name
    new = np.flatnonzero(names[:-1] < 0)
    names[new] = n_known + np.arange(len(new))
    return names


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
