"""From a frame to its leaflets' surfaces, with protein inserted."""

from collections.abc import Hashable
from numbers import Real

import numpy as np
from MDAnalysis.coordinates.base import ProtoReader

from mdakit_membrane.errors import MembraneError, check_choice
from mdakit_membrane.geometry.assignment import LOWER, UPPER, Shape
from mdakit_membrane.geometry.flat_surface import FlatSurface, Plane
from mdakit_membrane.geometry.frame import Frame, fingerprint, read_frame
from mdakit_membrane.geometry.given_leaflets import LeafletSource
from mdakit_membrane.geometry.leaflet import Leaflet, Surface
from mdakit_membrane.geometry.leaflet_finder import spread_over
from mdakit_membrane.kernels.lattice import centroids
from mdakit_membrane.system.key_atoms import KeyAtoms

_NONE = np.empty(0, np.int64)


class Membranes:
    """What stays the same over a run: the sites, the protein and the geometry."""

    def __init__(
        self,
        leaflets: LeafletSource,
        key_atoms: KeyAtoms,
        protein: dict[str, np.ndarray],
        offset: str | float,
        geometry: str,
    ) -> None:
        check_choice("geometry", geometry, ("auto", "planar", "curved"))
        self.source, self.key_atoms, self.group_names = leaflets, key_atoms, list(protein)
        atoms = np.concatenate([_NONE, *protein.values()])
        groups = np.repeat(np.arange(len(protein)), [len(group) for group in protein.values()])
        order = np.argsort(atoms)
        self.protein_atoms, self.protein_groups = atoms[order], groups[order]
        self._offsets = _prism_offsets(offset, key_atoms)
        self._one_site_each = bool(np.diff(key_atoms.owners).all())
        self.geometry = self._requested = geometry
        self._key: Hashable = None

    def plan(self, trajectory: ProtoReader, frames: np.ndarray) -> None:
        """Settle the geometry from a few frames, before the run is split among workers."""
        self.source.plan(trajectory, frames)
        shapes = [
            shape
            for number in spread_over(frames, 1 if self._requested != "auto" else 5)
            for shape in self.source.assign(read_frame(trajectory, number)).shapes.values()
        ]
        self.geometry = _choose_geometry(self._requested, shapes)
        sites = (self.key_atoms.atoms, self.key_atoms.bounds, self._offsets)
        protein = (self.protein_atoms, self.protein_groups)
        self._key = (self.source.key, self.geometry, fingerprint(*sites, *protein))

    def site_positions(self, frame: Frame) -> np.ndarray:
        sites = self.key_atoms
        return centroids(frame.positions, sites.atoms, sites.bounds, frame.cell.vectors)

    def bilayers(self, frame: Frame) -> list[list[Leaflet]]:
        """The leaflets of each membrane that this geometry can measure, upper first."""
        return frame.once(self._key, self._build)

    def leaflets(self, frame: Frame) -> list[Leaflet]:
        return [leaflet for bilayer in self.bilayers(frame) for leaflet in bilayer]

    def _build(self, frame: Frame) -> list[list[Leaflet]]:
        assignment, owners = self.source.assign(frame), self.key_atoms.owners
        positions, protein = (
            self.site_positions(frame),
            frame.positions.take(self.protein_atoms, axis=0),
        )
        sides, nearby = assignment.sides.take(owners), assignment.nearby.take(owners)
        bilayers = []
        for index, shape in assignment.shapes.items():
            members = {
                side: sites
                for side in (UPPER, LOWER)
                if len(sites := np.flatnonzero((sides == side) & (nearby == index)))
            }
            surfaces = _flat_surfaces(frame, shape, positions, members)
            bilayers.append(
                [
                    self._with_protein(index, side, members[side], surface, protein, frame)
                    for side, surface in surfaces.items()
                ]
            )
        return bilayers

    def _with_protein(
        self,
        membrane: int,
        side: int,
        sites: np.ndarray,
        surface: Surface,
        protein: np.ndarray,
        frame: Frame,
    ) -> Leaflet:
        owners, inserted, corners = self.key_atoms.owners[sites], _NONE, _NONE
        if len(protein):
            surface, inserted, corners = surface.insert(protein.astype(float), self._offsets[sites])
        groups, boundary = self.protein_groups[inserted], owners[corners.ravel()]
        return Leaflet(
            membrane,
            side,
            sites,
            owners,
            surface,
            inserted,
            groups,
            boundary,
            frame.cell.resolution,
            self._one_site_each,
        )


def _flat_surfaces(
    frame: Frame, shape: Shape, positions: np.ndarray, members: dict[int, np.ndarray]
) -> dict[int, Surface]:
    if shape.axis is None:
        return {}
    plane = Plane.of(frame.cell, shape.axis)
    surfaces = {
        side: FlatSurface.through(positions.take(sites, axis=0), plane, side * shape.facing)
        for side, sites in members.items()
    }
    if len(surfaces) == 2:
        surfaces[LOWER] = surfaces[LOWER].backing(surfaces[UPPER])
    return surfaces


def _prism_offsets(offset: str | float, key_atoms: KeyAtoms) -> np.ndarray:
    if offset == "vdw":
        return key_atoms.radii
    if not isinstance(offset, Real) or not 0 <= offset < 100:
        raise MembraneError(
            f"offset={offset!r} is not known: use 'vdw' or a length in Å, like 1.8."
        )
    return np.full(len(key_atoms.radii), float(offset))


def _choose_geometry(requested: str, shapes: list[Shape]) -> str:
    for shape in shapes:
        if shape.axis is None:
            raise MembraneError(
                f"The membrane is {shape.describe()}, so its projection on a face of the box means "
                "nothing: planar geometry needs a membrane that spans the box."
            )
    return "planar"
