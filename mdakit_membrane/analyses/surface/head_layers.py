"""The layers of heads that a grid is laid over: two leaflets, or any atoms as one."""

from typing import NamedTuple

import numpy as np
from MDAnalysis import AtomGroup
from MDAnalysis.coordinates.base import ProtoReader
from MDAnalysis.core.groups import UpdatingAtomGroup

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.geometry.frame import Frame, read_frame, spread_over
from mdakit_membrane.geometry.leaflets.assignment import LOWER, UPPER, Assignment
from mdakit_membrane.geometry.leaflets.kernels.heads import fractional, leaflet_sites
from mdakit_membrane.geometry.membrane_setup import MembraneSetup
from mdakit_membrane.geometry.surfaces.flat import FlatSurface, Plane, lower_leaflet
from mdakit_membrane.kernels.pbc import centroids

from .checks import HeightFieldCheck, examine, not_a_height_field
from .holes import find_holes
from .periodic_grid import LIPID_WIDTH, PeriodicGrid

_HEAD_REGION = 4.0
"""Protein this close to the heads' height, in Å, takes room from them."""


class Layer(NamedTuple):
    """The heads of one surface in one frame."""

    surface: FlatSurface
    sites: np.ndarray
    """(N,), numbers that name the same head in every frame."""
    shaping: np.ndarray
    """Indices of the heads that set the height. The others only cover the plane."""
    n_lipids: int
    protein: np.ndarray = np.empty((0, 3))
    """(K, 3), the places in the plane of protein atoms at the height of the heads."""

    @property
    def cell(self) -> np.ndarray:
        return self.surface.plane.cell[:2, :2].copy()

    def places(self, cell: np.ndarray) -> np.ndarray:
        return fractional(self.surface.points, cell)

    def heights(self) -> np.ndarray:
        return self.surface.heights.take(self.shaping)

    def points(self) -> np.ndarray:
        """(S, 3), the shaping heads in the plane's axes."""
        return np.column_stack([self.surface.points[self.shaping, :2], self.heights()])

    def with_protein(self, positions: np.ndarray) -> "Layer":
        level, spread = self.heights().mean(), self.heights().std()
        points, heights = self.surface.plane.project(positions, level)
        return self._replace(protein=points[np.abs(heights - level) < _HEAD_REGION + spread])

    def examine(self) -> HeightFieldCheck:
        return examine(self.places(self.cell)[self.shaping], self.heights(), self.cell)

    def empty_share(self) -> float:
        """How much of the plane lies in holes in this one frame."""
        grid = PeriodicGrid(self.cell, LIPID_WIDTH)
        sums = grid.blank()
        grid.add(sums, self.places(self.cell), self.surface.heights, self.shaping)
        grid.add_protein(sums, fractional(self.protein, self.cell))
        return float(find_holes(sums[1], sums[2], self.cell).mean())


class LeafletLayers:
    """The two leaflets of one membrane."""

    names: tuple[str, ...] = ("upper", "lower")

    def __init__(self, setup: MembraneSetup, membrane: int) -> None:
        self._leaflets, self._key_atoms = setup.source, setup.key_atoms
        self._protein, self._membrane = setup.protein_atoms, membrane
        self.axis, self._level = 2, 0.0

    def plan(self, trajectory: ProtoReader, frames: np.ndarray) -> None:
        """Take the normal and the level from an early frame that has the membrane."""
        self._leaflets.plan(trajectory, frames)
        seen = {}
        for number in spread_over(frames, 50):
            frame = read_frame(trajectory, number)
            assignment = self._leaflets.assign(frame)
            seen.update(assignment.shapes)
            shape = assignment.shapes.get(self._membrane)
            if shape is not None and shape.is_closed:
                break
            upper = self._codes(assignment) == UPPER
            if shape is not None and shape.axis is not None and upper.any():
                heads = self._heads(frame)[upper]
                self.axis = shape.axis
                self._level = _typical_level(heads, Plane.of(frame.cell, shape.axis))
                return
        if self._membrane in seen and seen[self._membrane].axis is None:
            raise not_a_height_field(f"The membrane is {seen[self._membrane].describe()}")
        if seen and self._membrane not in seen:
            raise MembraneError(
                f"There is no membrane {self._membrane}: use {' or '.join(map(str, sorted(seen)))}."
            )
        raise MembraneError(
            "No bilayer with two leaflets was found: for a monolayer or any other single surface, "
            "select its atoms and pass leaflets=None. For curved membranes use VoronoiAPL."
        )

    def _heads(self, frame: Frame) -> np.ndarray:
        sites = self._key_atoms
        return centroids(frame.positions, sites.atoms, sites.bounds, frame.cell.vectors)

    def _codes(self, assignment: Assignment) -> np.ndarray:
        """(S,), the leaflet of each site, or 0 outside this membrane."""
        is_member = assignment.nearby.take(self._key_atoms.owners) == self._membrane
        return np.where(is_member, assignment.sides_of(self._key_atoms), np.int8(0))

    def of(self, frame: Frame) -> list[Layer]:
        """Upper then lower, or none if the frame lacks a bilayer across the planned face."""
        assignment = self._leaflets.assign(frame)
        shape = assignment.shapes.get(self._membrane)
        if shape is not None and shape.is_closed:
            raise not_a_height_field(f"The membrane is {shape.describe()} in frame {frame.number}")
        if shape is None or shape.axis != self.axis:
            return []
        codes, sites = self._codes(assignment), self._key_atoms
        above = leaflet_sites(codes, UPPER, sites.owners, sites.buried)
        below = leaflet_sites(codes, LOWER, sites.owners, sites.buried)
        if not (len(above[0]) and len(below[0])):
            return []
        heads, plane = self._heads(frame), Plane.of(frame.cell, self.axis)
        upper = FlatSurface.through(heads.take(above[0], axis=0), plane, shape.facing)
        lower = FlatSurface.through(heads.take(below[0], axis=0), plane, -shape.facing)
        upper = upper.near(self._level)
        lower = lower_leaflet(lower, upper, sites.are_polar)
        layers = [_layer(upper, *above), _layer(lower, *below)]
        if not len(self._protein):
            return layers
        protein = frame.positions.take(self._protein, axis=0).astype(float)
        return [layer.with_protein(protein) for layer in layers]

    def count_between(self, frame: Frame) -> int:
        """The membrane's heads in neither leaflet, as in a pore's wall. Sterols flip without one."""
        assignment = self._leaflets.assign(frame)
        between = (assignment.sides == 0) & (assignment.nearby == self._membrane)
        owners = self._key_atoms.owners[~self._key_atoms.buried]
        return len(np.unique(owners[between[owners]]))


def _layer(surface: FlatSurface, sites: np.ndarray, exposed: np.ndarray, n_lipids: int) -> Layer:
    return Layer(surface, sites, exposed if len(exposed) else np.arange(len(sites)), n_lipids)


class AtomLayer:
    """Any atoms as one surface. An updating group is selected anew in every frame."""

    names: tuple[str, ...] = ("all",)

    def __init__(self, atoms: AtomGroup) -> None:
        self._atoms = atoms if isinstance(atoms, UpdatingAtomGroup) else atoms.unique
        self.axis, self._level = 2, 0.0

    def plan(self, trajectory: ProtoReader, frames: np.ndarray) -> None:
        """Choose the normal: the first of z, y and x over whose face the atoms form one thin layer."""
        for number in spread_over(frames, 50):
            frame = read_frame(trajectory, number)
            if self.of(frame):
                self._turn_to(frame, min((2, 1, 0), key=lambda axis: self._faults(frame, axis)))
                return
        raise MembraneError("No frame has finite coordinates of the atoms: check the trajectory.")

    def count_between(self, frame: Frame) -> int:
        return 0

    def _turn_to(self, frame: Frame, axis: int) -> None:
        self.axis = axis
        self._level = _typical_level(frame.positions[self._atoms.ix], Plane.of(frame.cell, axis))

    def _faults(self, frame: Frame, axis: int) -> tuple[bool, bool]:
        self._turn_to(frame, axis)
        try:
            check = self.of(frame)[0].examine()
        except MembraneError:
            return True, True
        return check.is_layered, check.is_blurred

    def of(self, frame: Frame) -> list[Layer]:
        sites = self._atoms.ix if frame.is_finite else np.empty(0, int)
        if not len(sites):
            return []
        positions = frame.positions.take(sites, axis=0).astype(float)
        surface = FlatSurface.through(positions, Plane.of(frame.cell, self.axis), 1)
        return [Layer(surface.near(self._level), sites, np.arange(len(sites)), len(sites))]


def _typical_level(positions: np.ndarray, plane: Plane) -> float:
    return float(np.quantile(positions @ plane.axes[2], 0.5, method="lower"))
