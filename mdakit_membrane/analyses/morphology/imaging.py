"""From a frame, or a window of frames, to a cleaned image."""

from typing import Any, NamedTuple

import numpy as np
from MDAnalysis.coordinates.base import ProtoReader

from mdakit_membrane.errors import MembraneError, check_choice, check_count, check_length
from mdakit_membrane.geometry.frame import Frame
from mdakit_membrane.geometry.leaflets.dry_stack import find_dry_stack
from mdakit_membrane.geometry.leaflets.ends import Ends
from mdakit_membrane.kernels.vectors import transformed

from .kernels.minkowski import voxel_functionals
from .point_clouds import NO_ATOMS, CloudMethod, count_clouds, unit_cloud
from .smooth_density import DensityMethod
from .topology import Ranks, clean, name_of
from .voxel_grid import VoxelGrid

_PROTEIN_REACH = 8.0
"""Protein fills the space within this many Å of its atoms, which closes the seam to the tails."""
_CORE_SPACING = 4.0
_INTACT = ("lamellar", "vesicle")
_WITH_HOLES, _JOINED = ("porated", "fusion_pore"), ("fusion_pore", "stalk")
_BLUR = 5.0
"""The Gaussian's standard deviation in Å. It reaches across gaps between tails of some 25 Å."""
_MOST_POLAR = 0.1
"""The density of heads and solvent in the core, as a share of that of the tails."""
_FAINTEST = 0.01
"""The least density of tails in the core, as a share of their highest."""


def choose_method(
    name: str, spacing: float | None, radius: float | None, threshold: float | None, n_points: int
) -> CloudMethod | DensityMethod:
    """The imaging method for ``method=``, with its arguments checked and their defaults filled in."""
    check_choice("method", name, ("smooth", "published"))
    spacing = None if spacing is None else check_length("spacing", spacing)
    if name == "published":
        radius = 4.0 if radius is None else check_length("radius", radius, may_be_zero=True)
        if threshold is not None and not threshold > 0:
            raise MembraneError(
                f"threshold={threshold!r} fills the box: give a positive count of points."
            )
        n_points = check_count("n_points", n_points, 1)
        return CloudMethod(spacing or 5.0, radius, threshold or n_points**3 / 8, n_points)
    radius = max(4.0, spacing or 0) if radius is None else check_length("radius", radius)
    if threshold is not None and not 0 < threshold < 1:
        raise MembraneError(
            f"threshold={threshold!r} is no share of the bulk density: use 0.5 or near it."
        )
    if spacing and spacing > 1.5 * radius:
        raise MembraneError(
            f"spacing={spacing} cannot resolve radius={radius}: use {1.5 * radius} or less."
        )
    return DensityMethod(spacing or radius, radius, threshold or 0.5)


class FractionalAtoms(NamedTuple):
    """One frame's atoms as (N, 3) fractions of its cell."""

    cell: np.ndarray
    positive: np.ndarray
    negative: np.ndarray
    protein: np.ndarray


class Picture(NamedTuple):
    """One frame on the grid: the density or counts, the binary image, and its regions' ranks."""

    grid: VoxelGrid
    field: np.ndarray
    image: np.ndarray
    """uint8, without small clusters."""
    ranks: Ranks


class Imager(NamedTuple):
    """Makes binary images from the indices of positive, negative and protein atoms."""

    method: CloudMethod | DensityMethod
    positive: np.ndarray
    negative: np.ndarray
    protein: np.ndarray
    polar: np.ndarray
    """The atoms of heads and solvent. Empty unless the positive atoms are the lipids' tails."""
    min_cluster: int | None
    dry_ends: Ends | None
    """The lipids' heads and chains, where there is no solvent and the tails are imaged."""

    def fractional_atoms(self, frame: Frame) -> FractionalAtoms:
        inverse = np.linalg.inv(frame.cell.vectors)
        groups = (self.positive, self.negative, self.protein)
        fractions = (
            transformed(frame.positions, atoms, inverse) if len(atoms) else NO_ATOMS
            for atoms in groups
        )
        return FractionalAtoms(frame.cell.vectors, *fractions)

    def field(
        self, cell: np.ndarray, window: list[FractionalAtoms]
    ) -> tuple[VoxelGrid, np.ndarray]:
        """The grid and the density or counts on it. All frames of the window are scaled to ``cell``."""
        grid = VoxelGrid.tiling(cell, self.method.spacing)
        samples = [
            (grid.places(each.positive, each.cell), grid.places(each.negative, each.cell))
            for each in window
        ]
        return grid, self.method.field(grid, samples)

    def picture(self, own: FractionalAtoms, window: list[FractionalAtoms]) -> Picture:
        grid, field = self.field(own.cell, window)
        image = self.method.image(field)
        blocked = _near_protein(grid, own, self.method.spacing, self.method.origin)
        ranks = clean(image, self.method.connectivity, self.min_cluster, grid.voxel_volume, blocked)
        return Picture(grid, field, image, ranks)

    def shape(
        self, frame: Frame, own: FractionalAtoms, ranks: Ranks, euler: int
    ) -> tuple[str, Ranks]:
        """The name of the morphology, and the ranks that it rests on.

        Its holes may be empty gaps, and its bridges single chains. So where the core that is free
        of heads and solvent is an intact membrane, or two that are joined, the name is the core's.
        In a dry stack, splayed chains cross the layers of heads all over, and make no stalks.
        """
        has_protein = len(own.protein) > 0
        name = name_of(ranks, euler, has_protein)
        if name in _INTACT or not len(self.polar) or not all(ranks):
            return name, ranks
        spacing = max(_CORE_SPACING, self.method.spacing)
        grid = VoxelGrid.tiling(own.cell, spacing)
        polar = transformed(frame.positions, self.polar, np.linalg.inv(own.cell))
        core = core_image(grid, own.cell, own.positive, polar)
        blocked = _near_protein(grid, own, spacing, DensityMethod.origin)
        of_core = clean(core, CloudMethod.connectivity, None, grid.voxel_volume, blocked)
        core_name = name_of(of_core, voxel_functionals(core, grid.voxel).euler, has_protein)
        if core_name in _INTACT or (name in _WITH_HOLES and core_name in _JOINED):
            return core_name, of_core
        if max(ranks.aggregates) == 3 and (n_layers := self._dry_layers(frame)):
            return "lamellar", Ranks([2] * n_layers, [2] * n_layers)
        return name, ranks

    def _dry_layers(self, frame: Frame) -> int:
        """The number of bilayers if the lipids form a stack with no water, and else 0."""
        if (ends := self.dry_ends) is None:
            return 0
        heads, axes = (each[ends.amphiphiles] for each in ends.heads_and_axes(frame))
        chains, owners = ends.chain_axes(frame, ends.amphiphiles)
        if not len(chains):
            return 0
        stack = find_dry_stack(heads, axes, chains, owners, frame.cell.vectors)
        return len(stack.shapes) if stack else 0


def _near_protein(
    grid: VoxelGrid, own: FractionalAtoms, spacing: float, origin: float
) -> np.ndarray | None:
    """The voxels that protein fills. Their values lie ``origin`` steps from their corners."""
    if not len(own.protein):
        return None
    n_points = int(np.clip(2 * _PROTEIN_REACH / spacing + 2, 6, 16))
    protein = (grid.places(own.protein, own.cell), NO_ATOMS)
    shift = (0.5 - origin) * grid.voxel.sum(axis=0)
    return count_clouds(grid, [protein], _PROTEIN_REACH * unit_cloud(n_points) + shift) > 0


class Window:
    """The sliding window of frames over which an image is averaged.

    It reads ahead with a reader of its own, so each part of a split run sees the same frames.
    ``numbers`` are the sorted frames of the whole run. A width of 1 needs none.
    """

    def __init__(
        self, trajectory: ProtoReader, numbers: np.ndarray, width: int, imager: Imager
    ) -> None:
        self._trajectory, self._imager, self._half = trajectory, imager, width // 2
        self._numbers = numbers
        self._reader: ProtoReader | None = None
        self._recent: dict[int, FractionalAtoms | None] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_reader": None, "_recent": {}}

    def around(self, number: int, own: FractionalAtoms) -> list[FractionalAtoms]:
        """The analyzed frames nearest in time, fewer at the ends of the run."""
        if not self._half:
            return [own]
        row = np.searchsorted(self._numbers, number)
        wanted = self._numbers[max(0, row - self._half) : row + self._half + 1].tolist() or [number]
        known = self._recent | {number: own}
        self._recent = {each: known[each] if each in known else self._read(each) for each in wanted}
        return [atoms for atoms in self._recent.values() if atoms is not None]

    def _read(self, number: int) -> FractionalAtoms | None:
        if self._reader is None:
            self._reader = self._trajectory.copy()
        frame = Frame(self._reader[number], self._trajectory)
        return self._imager.fractional_atoms(frame) if frame.is_finite else None


def core_image(
    grid: VoxelGrid, cell: np.ndarray, tails: np.ndarray, polar: np.ndarray
) -> np.ndarray:
    """The core as a uint8 image, from the atoms' (N, 3) fractional coordinates in ``cell``.

    It compares two densities, and so it does not depend on how tightly the tails are packed. An
    empty gap between them is inside. A few chains that cross a layer of heads are outside.
    """
    spacing = float(np.linalg.norm(grid.voxel, axis=1).max())
    blurring = DensityMethod(spacing, max(_BLUR, spacing), _FAINTEST)
    of_tails, of_polar = (
        blurring.field(grid, [(grid.places(atoms, cell), NO_ATOMS)]) for atoms in (tails, polar)
    )
    is_near = of_tails > _FAINTEST * of_tails.max()
    return (is_near & (of_polar < _MOST_POLAR * of_tails)).view(np.uint8)
