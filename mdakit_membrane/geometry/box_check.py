"""Whether the box is the one in which the coordinates are periodic."""

from typing import NamedTuple

import numpy as np
from MDAnalysis.coordinates.base import ProtoReader
from MDAnalysis.coordinates.DCD import DCDReader
from MDAnalysis.lib.distances import capped_distance
from MDAnalysis.lib.mdamath import triclinic_box, triclinic_vectors
from MDAnalysis.transformations import PositionAverager

from mdakit_membrane.errors import MembraneError, name_frames
from mdakit_membrane.kernels.cell_list import CellList, gather, make_cell_list, make_found
from mdakit_membrane.kernels.jit.decorators import kernel
from mdakit_membrane.kernels.pbc import minimum_images
from mdakit_membrane.kernels.vectors import dot, row, subtract
from mdakit_membrane.system.lipids.lipids import Lipids
from mdakit_membrane.system.trajectory.charmm_cell import (
    holds_symmetric_cell,
    symmetric_cell,
    turn_from_symmetric,
)
from mdakit_membrane.system.trajectory.clock import readers_of

from .frame import once_per_plan, read_frame, spread_over
from .stepwise_unwrapping import has_left_cell, ignores_box_changes

_DENSEST = 0.6
"""Atoms per Å³. Water has 0.1, and 0.17 with virtual sites."""
_CONTACT = 2.6
"""In Å. Only hydrogen bonds bring heavy atoms or beads of two molecules nearly this close."""
_TORN, _AROUND = 25.0, 10.0
_SEAM_RATE, _SEAM_SHARE = 0.25, 0.01
"""A single structure may be freshly built, with clashes where its patch was cut to the box. They
pass below these shares of the atoms outside the cell, and of all atoms.
"""
_RARE, _SCATTERED = 0.05, 0.25
"""Shares of the atoms: that clash within the cell, and that lie outside it."""
_SHRUNK, _MUCH_SHRUNK, _UNEVEN = 0.97, 0.8, 0.15
"""Limits to the median, the lower quartile and the interquartile range of the bonds' lengths over
their first ones. Real runs have a median of 0.99 to 1.01, and a lower quartile of 0.89 or more.
"""
_MOST_POINTS, _MOST_QUERIES, _MOST_HEADS = 200_000, 600, 5000


class Mismatch(NamedTuple):
    """Why coordinates are no periodic configuration of their box."""

    finding: str
    effect: str
    fix: str
    turned_by: str = ""
    """The cause in a few words, if the patch is sound and only its images are misplaced."""

    @property
    def is_turned(self) -> bool:
        return bool(self.turned_by)

    @property
    def warning(self) -> str:
        return f"{self.finding}. {self.effect}. {self.fix[0].upper()}{self.fix[1:]}."

    def refusal(self, consequence: str) -> str:
        return (
            f"The coordinates do not match the box, {self.turned_by}, so {consequence}: {self.fix}."
        )


_AT_THE_EDGES = (
    "Voronoi areas and thickness are measured inside the patch and are NaN at its edges; "
    "other results are wrong near the edges"
)
_AVERAGED = Mismatch(
    "The positions are averages over several frames, as from PositionAverager",
    "That shrinks the lipids and misplaces those that cross the box's faces, so no result is "
    "reliable",
    "use the frames as the engine wrote them, and average the results instead",
)
_UNWRAPPED = Mismatch(
    "The coordinates were unwrapped step by step while the box changed, so they are no longer "
    "periodic images",
    "Lipids that have left the box lie beside their true places, so no result is reliable",
    "use the trajectory as the engine wrote it, for diffusion too",
)


def _fitted(faults: dict[int, str]) -> Mismatch:
    where = f"{next(iter(faults.values()))} in {name_frames(list(faults))}"
    return Mismatch(
        f"The coordinates do not match the box: {where}. The trajectory was rotationally fitted, "
        "or the box is wrong",
        _AT_THE_EDGES,
        "use the trajectory as the engine wrote it, or fit by translation alone",
        turned_by="as after a rotational fit",
    )


def _in_charmm_cell(vectors: np.ndarray) -> Mismatch:
    from scipy.spatial.transform import Rotation

    turn = Rotation.from_matrix(turn_from_symmetric(vectors).T).as_rotvec(degrees=True)
    angle = np.linalg.norm(turn)
    axis = ", ".join(f"{each:g}" for each in (turn / angle).round(3) + 0.0)
    return Mismatch(
        "The coordinates do not match the box: they lie in CHARMM's symmetric cell, which "
        f"MDAnalysis turns by {angle:.1f}° without them",
        _AT_THE_EDGES,
        "give CHARMM's own DCD to the command or to mdakit_membrane.load_universe, or add "
        f"MDAnalysis's transformation rotateby({angle:.2f}, [{axis}], point=[0, 0, 0])",
        turned_by="as they lie in CHARMM's symmetric cell",
    )


def find_mismatch(lipids: Lipids, trajectory: ProtoReader, frames: np.ndarray) -> Mismatch | None:
    """What keeps the coordinates from being periodic in their box, or None."""
    return once_per_plan("box", lambda: BoxCheck(lipids).mismatch(trajectory, frames))


class _Sample(NamedTuple):
    """What is looked at in one frame."""

    number: int
    vectors: np.ndarray
    points: np.ndarray
    heads: np.ndarray
    bonds: np.ndarray

    def bond_lengths(self) -> np.ndarray:
        return np.linalg.norm(minimum_images(self.bonds, self.vectors), axis=1)


class BoxCheck:
    """Looks for lipids that overlap their periodic images, or whose bonds the box tears."""

    def __init__(self, lipids: Lipids) -> None:
        stride = 1 + len(lipids.atom_indices) // _MOST_POINTS
        atoms, owners, bonds = [], [], []
        for kind, rows in lipids.by_species():
            sample = kind.heavy[len(kind.heavy) // 2 % stride :: stride] or kind.heavy[:1]
            atoms.append(lipids.atoms_at(rows, sample).ravel())
            owners.append(np.repeat(rows, len(sample)))
            ends = [atom for bond in kind.bonds for atom in bond]
            sampled = spread_over(rows, 1 + 4000 // (1 + len(ends)))
            bonds.append(lipids.atoms_at(sampled, ends).reshape(-1, 2))
        self._atoms, self._owners = np.concatenate(atoms), np.concatenate(owners)
        self._bonds = np.concatenate(bonds)
        self._heads = spread_over(lipids.head_atoms, _MOST_HEADS)

    def mismatch(self, trajectory: ProtoReader, frames: np.ndarray) -> Mismatch | None:
        """The middle and the last frame are checked, as a fit or an average leaves the first alone."""
        if _is_averaging(trajectory):
            return _AVERAGED
        numbers = spread_over(frames[len(frames) // 2 :], 2).tolist()
        samples = [each for number in numbers if (each := self._sample(trajectory, number))]
        if not samples:
            return None
        for sample in samples:
            _check_size(sample, trajectory.n_atoms)
        first = self._sample(trajectory, 0) if len(trajectory) > 1 else None
        if first and all(_looks_averaged(sample, first) for sample in samples):
            return _AVERAGED
        last = samples[-1]
        is_coupled = first is None or not np.array_equal(first.vectors, last.vectors)
        is_scattered = has_left_cell(last.heads, last.vectors)
        if (
            is_coupled
            and is_scattered
            and ignores_box_changes(trajectory, last.number, self._heads)
        ):
            return _UNWRAPPED
        is_lone = len(trajectory) == 1
        faults = {
            each.number: fault for each in samples if (fault := self._fault(each, first, is_lone))
        }
        if _leaves_charmm_cell(trajectory):
            return _in_charmm_cell(last.vectors)
        if not faults:
            return None
        turned = [each._replace(vectors=symmetric_cell(each.vectors)) for each in samples]
        is_oblique = not np.allclose(turned[-1].vectors, last.vectors, atol=1.0)
        if is_oblique and not any(self._fault(each, first, is_lone) for each in turned):
            return _in_charmm_cell(last.vectors)
        return _fitted(faults)

    def _sample(self, trajectory: ProtoReader, number: int) -> _Sample | None:
        try:
            frame = read_frame(trajectory, number)
        except MembraneError:  # the run says what is wrong with it, if it is among its frames
            return None
        if not frame.is_finite:
            return None
        points, heads, ends = (
            frame.positions.take(atoms, axis=0).astype(float)
            for atoms in (self._atoms, self._heads, self._bonds)
        )
        return _Sample(number, frame.cell.vectors, points, heads, ends[:, 0] - ends[:, 1])

    def _fault(self, sample: _Sample, first: _Sample | None, may_have_seam: bool) -> str:
        if self._images_overlap(sample, first, may_have_seam):
            return "lipids overlap their periodic images"
        is_torn = np.sum(sample.bond_lengths() > _TORN) >= 5
        return "no periodic image makes some lipids whole" if is_torn else ""

    def _images_overlap(self, sample: _Sample, first: _Sample | None, may_have_seam: bool) -> bool:
        """Whether atoms clash across the boundary far more often than they do within the cell.

        Of two atoms that meet across the boundary, one lies outside the cell, so only those outside
        are tried. A built model may clash everywhere, and after unwrapping any clash may be one
        across the boundary. The local density then decides.
        """
        points, vectors = sample.points, sample.vectors
        fractions = (points - np.median(points[::7], axis=0)) @ np.linalg.inv(vectors)
        is_outside = np.logical_or.reduce([np.abs(along) > 0.5 for along in fractions.T])
        groups = np.flatnonzero(is_outside), np.flatnonzero(~is_outside)
        outside, inside = (spread_over(group, _MOST_QUERIES) for group in groups)
        meets = overlaps(points, self._owners, np.append(outside, inside), vectors, _CONTACT)
        across, direct = meets[: len(outside), 1], meets[len(outside) :, 0]
        if across.sum() < max(8, 0.03 * len(across)):
            return False
        n_across = across.mean() * len(groups[0])
        if may_have_seam and across.mean() < _SEAM_RATE and n_across < _SEAM_SHARE * len(points):
            return False
        is_new = first is None or meets[: len(outside)].any(axis=1).mean() > self._clashing(first)
        if is_new and n_across > 2 * direct.mean() * len(groups[1]):
            return True
        by_chance = direct.mean() * len(across)  # in a built model, whose own atoms clash
        if across.sum() > by_chance + 4 * np.sqrt(by_chance):
            in_charmm_cell = overlaps(
                points, self._owners, outside, symmetric_cell(vectors), _CONTACT
            )
            if 2 * in_charmm_cell[:, 1].sum() < across.sum():
                return True
        # Unwrapping scatters the atoms of an overlap, so rare clashes are the only trace of it.
        are_rare = is_new and direct.mean() < _RARE and is_outside.mean() > _SCATTERED
        suspects = outside[across] if are_rare else outside
        return _crowding(points, suspects, vectors) > 1.3 * _crowding(points, inside, vectors)

    def _clashing(self, sample: _Sample) -> float:
        """An upper limit to the share of atoms that clash in the model itself, with no images."""
        some = spread_over(np.arange(len(sample.points)), _MOST_QUERIES)
        return (
            1.5 * overlaps(sample.points, self._owners, some, sample.vectors, _CONTACT)[:, 0].mean()
        )


def _check_size(sample: _Sample, n_atoms: int) -> None:
    if n_atoms > _DENSEST * abs(np.linalg.det(sample.vectors)):
        raise MembraneError(
            f"The box of frame {sample.number} is far too small for its {n_atoms} "
            "atoms, as if in the wrong unit: give it in Å, not nm."
        )


def _is_averaging(trajectory: ProtoReader) -> bool:
    return any(
        isinstance(each, PositionAverager) and each.avg_frames > 1
        for each in trajectory.transformations
    )


def _looks_averaged(sample: _Sample, first: _Sample) -> bool:
    """Whether bonds have shrunk since the first frame, as those of an average do.

    They must have shrunk much and unevenly, or some must reach part of the way across the box, to
    an atom that was averaged over both of its sides.
    """
    lengths, usual = sample.bond_lengths(), first.bond_lengths()
    is_bond = (usual > 0.5) & (usual < _AROUND)
    if not len(usual) or is_bond.mean() < 0.9:
        return False
    low, middle, high = np.quantile(lengths[is_bond] / usual[is_bond], (0.25, 0.5, 0.75))
    width = np.linalg.norm(sample.vectors, axis=1).min()
    is_part_way = (lengths > 1.5 * _AROUND) & (np.linalg.norm(sample.bonds, axis=1) < 0.8 * width)
    is_uneven = low < _MUCH_SHRUNK and high - low > _UNEVEN
    return bool(middle < _SHRUNK and (is_uneven or is_part_way.sum() >= 5))


def _leaves_charmm_cell(trajectory: ProtoReader) -> bool:
    """Whether MDAnalysis's own reader gives the coordinates of CHARMM's cell, with nothing turned."""
    return not trajectory.transformations and any(
        type(reader) is DCDReader and holds_symmetric_cell(reader.filename)
        for reader in readers_of(trajectory)
    )


def _crowding(points: np.ndarray, queries: np.ndarray, vectors: np.ndarray) -> float:
    """The median number of points near each of ``queries``. An overlapping image doubles it."""
    centers = points[spread_over(queries, 200)]
    box = triclinic_box(*vectors)
    turn = np.linalg.solve(vectors, triclinic_vectors(box))  # into the cell that ``box`` stands for
    centers, points = centers @ turn, points @ turn
    pairs = capped_distance(centers, points, _AROUND, box=box, return_distances=False)
    return float(np.median(np.bincount(pairs[:, 0]))) if len(pairs) else np.inf


def overlaps(
    points: np.ndarray, owners: np.ndarray, queries: np.ndarray, vectors: np.ndarray, radius: float
) -> np.ndarray:
    """Whether a point of another molecule lies within ``radius`` of each queried point.

    ``queries`` are Q rows of the (N, 3) points, and ``owners`` numbers each point's molecule.
    Column 0 of the (Q, 2) result is for direct contacts, and column 1 for periodic images.
    """
    meets = np.zeros((len(queries), 2), bool)
    _mark(make_cell_list(points, vectors, 4.0 * radius), points, owners, queries, radius, meets)
    return meets


@kernel
def _mark(
    grid: CellList,
    points: np.ndarray,
    owners: np.ndarray,
    queries: np.ndarray,
    radius: float,
    meets: np.ndarray,
) -> None:
    found = make_found(64)
    for index in range(len(queries)):
        point = queries[index]
        found, count = gather(grid, row(points, point), radius, found)
        for member in range(count):
            other = found.ids[member]
            direct = subtract(row(points, other), row(points, point))
            if owners[other] != owners[point]:
                meets[index, int(dot(direct, direct) > 2.0 * radius * radius)] = True
