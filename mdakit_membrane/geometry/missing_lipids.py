"""Whether lipids were removed from the files: each leaves empty space beside the tails of the rest.

The core of a simulated membrane is a liquid, with hardly a cavity that would hold one more chain.
A freshly built one may have many. It is told by how its lipids touch, and is judged leniently.
"""

from typing import NamedTuple

import numpy as np
from MDAnalysis.coordinates.base import ProtoReader

from mdakit_membrane.kernels.cell_list import are_clear, nearest_points
from mdakit_membrane.kernels.pbc import minimum_images
from mdakit_membrane.kernels.vectors import unit_vectors
from mdakit_membrane.system.lipids.lipids import Lipids

from .box_check import find_mismatch, overlaps
from .frame import Frame, once_per_plan, read_frame, spread_over
from .leaflets import box_faces
from .leaflets.finder import LeafletFinder


class _Packing(NamedTuple):
    """How the heavy atoms or the beads of a liquid pack. Lengths are in Å."""

    cavity: float
    """An empty sphere of this radius would hold one more of them."""
    clash: float
    """Those of two molecules never come this close."""
    contact: float
    touching: float
    """At least this share of them has another molecule within ``contact``. Where molecules were
    removed, the share of empty places makes up for it, and in a loosely built membrane it does not."""
    fewest: int
    """A lipid of fewer is only a part of one, or of a model too coarse to judge."""


_ATOMS = _Packing(cavity=3.6, clash=2.6, contact=4.0, touching=0.44, fewest=16)
_BEADS = _Packing(cavity=4.5, clash=3.3, contact=5.0, touching=0.58, fewest=8)
_BESIDE = 6.0
"""In Å, from the middle of a chain to where the next one would be."""
_WIDE_HOLE = 7.5
"""The radius in Å of a hole that is left by a protein or a domain, and not by a few lipids."""
_MOST_CHAINS, _N_DIRECTIONS = 400, 6
_EMPTY_IF_PACKED, _EMPTY_IF_LOOSE, _EMPTY_IF_BUILT = 0.025, 0.12, 0.4
"""Lipids are missing beyond these shares of empty places. Whole membranes have under 0.01, and
those without a fifth of their lipids 0.03 to 0.07."""
_EMPTY_WITH_NO_SHAPE = 0.3
"""The same where no membrane is found. Micelles without their water stay below it."""
_BARE_EDGE, _OPEN_FACE = 0.005, 0.2
"""A domain is missing if this share of the places lies at a wide hole, and this share of the
midplane in it. The rim of a pore is lined with heads, and few proteins leave so large a hole."""
_FLAT = 0.9
_CLASHING = 0.02
_ALIKE = 0.2
"""In Å. Chains of one species that differ less in length are copies of one molecule."""
_ALIGNED = 0.5
"""The mean cos² between neighboring lipids. It is 1/3 in a random mixture."""

WARNING = (
    "Lipids are missing: there is empty space among the tails, as when a file was stripped of "
    "some species or of a protein. Contacts, order, tilt and motion still hold. Areas, thickness, "
    "shape and enrichment are not given: for those, use files with all lipids."
)
REFUSAL = "Lipids are missing, and this needs the whole membrane: use files with all lipids."


def are_missing(lipids: Lipids, trajectory: ProtoReader, frames: np.ndarray) -> bool:
    """Whether the last, the middle and the first of the frames all lack lipids."""
    return once_per_plan("missing lipids", _are_missing, lipids, trajectory, frames)


def _are_missing(lipids: Lipids, trajectory: ProtoReader, frames: np.ndarray) -> bool:
    if not (kinds := [kind for kind, _ in lipids.by_species() if kind.chains]):
        return False
    packing = _BEADS if any(kind.coarse_grained for kind in kinds) else _ATOMS
    if max(len(kind.heavy) for kind in kinds) < packing.fewest:
        return False
    mismatch = find_mismatch(lipids, trajectory, frames)
    if mismatch and not mismatch.is_turned:  # the packing itself is distorted
        return False
    core, verdict = _Core(lipids, packing, is_fitted=mismatch is not None), False
    for number in spread_over(frames, 3)[::-1]:
        frame = read_frame(trajectory, number)
        if frame.is_finite and not (verdict := core.lacks_lipids(frame)):
            break
    return verdict


class _Core:
    """Probes the space beside a sample of the chains."""

    def __init__(self, lipids: Lipids, packing: _Packing, is_fitted: bool) -> None:
        self._lipids, self._packing, self._is_fitted = lipids, packing, is_fitted
        self._by_kind = [
            lipids.atoms_at(rows, [chain[0], chain[len(chain) // 2], chain[-1]])
            for kind, rows in lipids.by_species()
            for chain in kind.chains
        ]
        """For each chain of each species, the (lipids, 3) atoms at its start, middle and tip."""
        self._chains = spread_over(np.vstack(self._by_kind), _MOST_CHAINS)
        self._heavy = lipids.atoms_where(lambda kind: kind.heavy)

    def lacks_lipids(self, frame: Frame) -> bool:
        narrow, wide = self._empty_shares(frame)
        empty = narrow + wide
        is_sparse = narrow > _EMPTY_IF_PACKED or empty > 2 * _EMPTY_IF_PACKED
        if not is_sparse and (wide < _BARE_EDGE or self._is_fitted):
            return False
        clashing, touching = self._contact_shares(frame)
        if self._are_copies(frame) or (empty < _EMPTY_IF_BUILT and clashing > _CLASHING):
            return False
        if empty < _EMPTY_IF_LOOSE and touching + empty < self._packing.touching:
            return False
        finder = LeafletFinder(self._lipids)
        shapes, (heads, axes) = finder.assign(frame).shapes.values(), finder.heads_and_axes(frame)
        if not shapes:
            return empty > _EMPTY_WITH_NO_SHAPE and _alignment(heads, axes, frame) > _ALIGNED
        if all(shape.is_single for shape in shapes):  # a monolayer may be a gas
            return False
        spans_the_box = all(shape.rank > 0 and shape.flatness > _FLAT for shape in shapes)
        return is_sparse or (spans_the_box and _open_share(heads, axes, frame) > _OPEN_FACE)

    def _empty_shares(self, frame: Frame) -> tuple[float, float]:
        """The shares of the places beside the chains that lie in narrow and in wide cavities."""
        middles = frame.positions[self._chains[:, 1]].astype(float)
        spans = _spans(self._chains, frame)
        if self._is_fitted:  # the patch has bare edges, so only its middle is judged
            from_center = np.linalg.norm(middles - middles.mean(axis=0), axis=1)
            is_inner = from_center <= np.median(from_center)
            middles, spans = middles[is_inner], spans[is_inner]
        anywhere = np.random.default_rng(0).normal(size=(len(spans), _N_DIRECTIONS, 3))
        sideways = np.cross(spans[:, None], anywhere).reshape(-1, 3)
        steps = _BESIDE * np.nan_to_num(unit_vectors(sideways))
        places = np.repeat(middles, _N_DIRECTIONS, axis=0) + steps
        positions, vectors, cavity = frame.positions, frame.cell.vectors, self._packing.cavity
        empty = np.flatnonzero(are_clear(places, positions, self._heavy, vectors, cavity))
        is_wide = are_clear(
            places[empty] + steps[empty], positions, self._heavy, vectors, _WIDE_HOLE
        )
        if len(empty) < _EMPTY_IF_PACKED * len(places) and is_wide.sum() < _BARE_EDGE * len(places):
            return len(empty) / len(places), 0.0  # which spares a search of the solvent
        others = np.setdiff1d(np.arange(len(positions)), self._lipids.atom_indices)
        matter = np.append(self._heavy, others)
        empty = empty[are_clear(places[empty], positions, matter, vectors, cavity)]
        is_wide = are_clear(places[empty] + steps[empty], positions, matter, vectors, _WIDE_HOLE)
        return np.sum(~is_wide) / len(places), np.sum(is_wide) / len(places)

    def _contact_shares(self, frame: Frame) -> tuple[float, float]:
        """The shares of the tails' atoms that clash with another lipid, and that touch one."""
        lipids, packing, vectors = self._lipids, self._packing, frame.cell.vectors
        owners = np.zeros(len(frame.positions), np.int64)
        owners[lipids.atom_indices] = np.repeat(np.arange(len(lipids)), lipids.sizes)
        is_tail = np.isin(self._heavy, lipids.atoms_where(lambda kind: kind.tails))
        sample = spread_over(np.flatnonzero(is_tail), _MOST_CHAINS * _N_DIRECTIONS)
        search = (frame.positions[self._heavy].astype(float), owners[self._heavy], sample, vectors)
        clashes = overlaps(*search, packing.clash)[:, 0]  # those with images may be of a fit
        return float(clashes.mean()), float(overlaps(*search, packing.contact).any(axis=1).mean())

    def _are_copies(self, frame: Frame) -> bool:
        """Whether the lipids were placed as rigid copies. Such a model may be as sparse as it likes."""
        spreads = [np.linalg.norm(_spans(each, frame), axis=1).std() for each in self._by_kind]
        return bool(np.average(spreads, weights=[len(each) for each in self._by_kind]) < _ALIKE)


def _spans(chains: np.ndarray, frame: Frame) -> np.ndarray:
    """(C, 3), the vectors from the start to the tip of the chains."""
    steps = np.diff(frame.positions[chains].astype(float), axis=1).reshape(-1, 3)
    return minimum_images(steps, frame.cell.vectors).reshape(-1, 2, 3).sum(axis=1)


def _open_share(heads: np.ndarray, axes: np.ndarray, frame: Frame) -> float:
    """The share of a flat membrane's midplane that has no atom near it."""
    vectors = frame.cell.vectors
    axis, _ = box_faces.best_aligned_axis(axes, vectors)
    fractions = np.random.default_rng(0).random((_MOST_CHAINS, 3))
    tips = (heads - axes) @ np.linalg.inv(vectors)
    fractions[:, axis] = box_faces.circular_mean(tips[:, axis], 1.0)
    atoms = np.arange(len(frame.positions))
    return float(are_clear(fractions @ vectors, frame.positions, atoms, vectors, _BESIDE).mean())


def _alignment(heads: np.ndarray, axes: np.ndarray, frame: Frame) -> float:
    """The mean cos² between every second lipid and the nearest of the others."""
    if len(heads) < 2:
        return 0.0
    middles, directors = heads - axes / 2, np.nan_to_num(unit_vectors(axes))
    halves = np.ascontiguousarray(middles[::2]), np.ascontiguousarray(middles[1::2])
    nearest, _ = nearest_points(*halves, frame.cell.vectors, 15.0, np.inf)
    return float(np.mean(np.sum(directors[::2][nearest] * directors[1::2], axis=1) ** 2))
