"""Whether the box is the one in which the coordinates are periodic."""

import numpy as np
from MDAnalysis.coordinates.base import ProtoReader
from MDAnalysis.lib.distances import capped_distance
from MDAnalysis.lib.mdamath import triclinic_box

from mdakit_membrane.errors import MembraneError, name_frames
from mdakit_membrane.kernels.cell_list import CellList, gather, make_cell_list, make_found
from mdakit_membrane.kernels.jit.decorators import kernel
from mdakit_membrane.kernels.pbc import minimum_images
from mdakit_membrane.kernels.vectors import dot, row, subtract
from mdakit_membrane.system.lipids.lipids import Lipids

from .frame import Frame, once_per_plan, read_frame, spread_over

_DENSEST = 0.6
"""Atoms per Å³. Water has 0.1, and 0.17 with virtual sites."""
_CONTACT = 2.6
"""In Å. Only hydrogen bonds bring heavy atoms or beads of two molecules nearly this close."""
_TORN, _AROUND = 25.0, 10.0
_SEAM_RATE, _SEAM_SHARE = 0.25, 0.01
"""A single structure may be freshly built, with clashes where its patch was cut to the box. They
pass below these shares of the atoms outside the cell, and of all atoms.
"""
_MOST_POINTS, _MOST_QUERIES = 200_000, 600


def box_faults(lipids: Lipids, trajectory: ProtoReader, frames: np.ndarray) -> list[str]:
    """The warning for coordinates that are not periodic in their box, or an empty list."""
    if not (faults := BoxCheck(lipids).faults(trajectory, frames)):
        return []
    where = f"{next(iter(faults.values()))} in {name_frames(list(faults))}"
    return [
        f"The coordinates do not match the box: {where}. The trajectory was rotationally fitted, "
        "or the box is wrong. Voronoi areas and thickness are measured inside the patch and are NaN "
        "at its edges; other results are wrong near the edges. Use the trajectory as the engine "
        "wrote it, or fit by translation alone."
    ]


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

    def faults(self, trajectory: ProtoReader, frames: np.ndarray) -> dict[int, str]:
        """What is wrong with the box, by frame number.

        The middle and the last frame are checked, as a rotational fit leaves the first unchanged.
        """
        return once_per_plan("box by frame", self._faults, trajectory, frames)

    def _faults(self, trajectory: ProtoReader, frames: np.ndarray) -> dict[int, str]:
        faults = {}
        for number in spread_over(frames[len(frames) // 2 :], 2).tolist():
            frame = read_frame(trajectory, number)
            if frame.is_finite and (fault := self._fault(frame, len(trajectory) == 1)):
                faults[number] = fault
        return faults

    def _fault(self, frame: Frame, may_have_seam: bool) -> str:
        vectors = frame.cell.vectors
        if len(frame.positions) > _DENSEST * abs(np.linalg.det(vectors)):
            raise MembraneError(
                f"The box of frame {frame.number} is far too small for its {len(frame.positions)} "
                "atoms, as if in the wrong unit: give it in Å, not nm."
            )
        if self._images_overlap(frame, may_have_seam):
            return "lipids overlap their periodic images"
        ends = frame.positions[self._bonds].astype(float)
        lengths = np.linalg.norm(minimum_images(ends[:, 0] - ends[:, 1], vectors), axis=1)
        return "no periodic image makes some lipids whole" if np.sum(lengths > _TORN) >= 5 else ""

    def _images_overlap(self, frame: Frame, may_have_seam: bool) -> bool:
        """Whether atoms clash across the boundary far more often than they do within the cell.

        Of two atoms that meet across the boundary, one lies outside the cell, so only those outside
        are tried. A built model may clash everywhere, and is then judged by its local density.
        """
        points = frame.positions.take(self._atoms, axis=0).astype(float)
        vectors = frame.cell.vectors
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
        if n_across > 2 * direct.mean() * len(groups[1]):
            return True
        return _crowding(points, outside, vectors) > 1.3 * _crowding(points, inside, vectors)


def _crowding(points: np.ndarray, queries: np.ndarray, vectors: np.ndarray) -> float:
    """The median number of points near each of ``queries``. An overlapping image doubles it."""
    centers = points[spread_over(queries, 200)]
    box = triclinic_box(*vectors)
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
