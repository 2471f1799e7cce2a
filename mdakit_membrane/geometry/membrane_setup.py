"""From a frame to its leaflets' surfaces, with protein inserted."""

from collections.abc import Callable, Hashable
from functools import cached_property, partial
from numbers import Real
from typing import NamedTuple

import numpy as np
from MDAnalysis.coordinates.base import ProtoReader

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.kernels.pbc import centroids, mean_depth
from mdakit_membrane.system.inclusions.proteins import ProteinChoice, protein_groups
from mdakit_membrane.system.lipids.key_atoms import KeyAtomChoice, KeyAtoms
from mdakit_membrane.system.lipids.masses import atom_masses
from mdakit_membrane.system.lipids.selection import Selection

from . import missing_lipids
from .box_check import Mismatch, find_mismatch
from .frame import Frame, fingerprint, spread_over
from .leaflets.assignment import LOWER, UPPER, Shape
from .leaflets.finder import LeafletFinder
from .leaflets.given import LeafletSource
from .leaflets.kernels.heads import members_of
from .leaflets.rotation_fitted import RotationFittedLeaflets
from .surfaces.curved import CurvedSurface
from .surfaces.flat import FlatSurface, Plane, lower_leaflet
from .surfaces.leaflet import Leaflet, Surface
from .surfaces.pores import PoreFinder, SavedPores
from .surfaces.rotation_fitted import patch_surface

GEOMETRIES = ("auto", "planar", "curved")
_NONE = np.empty(0, np.int64)
_MOST_MAPS = 1_100
_MOST_POINTS = {"planar": 2_200_000, "curved": 1_000_000}
"""Over all mapped frames. They keep the report under 25 MB."""


class _Members(NamedTuple):
    """The sites of one leaflet."""

    sites: np.ndarray
    owners: np.ndarray
    ends: np.ndarray
    """As the finder numbers them. They differ from the owners on the far half of a bolalipid."""
    positions: np.ndarray


class MembraneSetup:
    """What stays the same over a run: the sites, the protein and the geometry."""

    def __init__(
        self,
        selection: Selection,
        leaflets: LeafletSource,
        geometry: str,
        *,
        key_atoms: KeyAtomChoice = "simple",
        others: str = "include",
        protein: ProteinChoice = "auto",
        offset: str | float = "vdw",
        thickness: str = "interpolated",
        heads_only: bool = False,
        accounted: np.ndarray = _NONE,
    ) -> None:
        """The keywords are those of ``configure_membrane``."""
        if heads_only:
            selection = selection.without_key_atoms()
        self.lipids = lipids = selection.everything
        self.n_lipids = len(lipids)
        self.source: LeafletSource | RotationFittedLeaflets = leaflets
        self.key_atoms = KeyAtoms.choose(selection, key_atoms, others)
        self.finder = leaflets if isinstance(leaflets, LeafletFinder) else LeafletFinder(lipids)
        chosen = protein_groups(lipids.universe, protein, lipids)
        is_auto = isinstance(protein, str) and protein == "auto"
        every = {} if is_auto else protein_groups(lipids.universe, "auto", lipids)
        fillers = [self.finder.tail_atoms, *chosen.values(), *every.values()]
        self._fillers = np.concatenate(fillers) if self.finder.has_tails else _NONE
        self.group_names = list(chosen)
        atoms = np.concatenate([_NONE, *chosen.values()])
        groups = np.repeat(np.arange(len(chosen)), [len(group) for group in chosen.values()])
        order = np.argsort(atoms)
        self.protein_atoms, self.protein_groups = atoms[order], groups[order]
        self.accounted_atoms = np.union1d(atoms, accounted)
        """Those that need no notice that they lie in the membrane and are no lipids."""
        self._offsets = _prism_offsets(offset, self.key_atoms)
        owners = self.key_atoms.owners
        self._one_site_each = bool(np.diff(owners).all())
        self._ends = np.where(self.key_atoms.is_far, self.finder.ends.far_ends[owners], owners)
        self.geometry = self._requested = geometry
        self.is_thickness_to_nearest = thickness == "nearest"
        """Whether thickness is measured to the nearest point opposite, and not to its triangle."""
        self.key: Hashable = None
        self.mismatch: Mismatch | None = None
        """Why the coordinates are not periodic in their box, if they are not."""
        self._given = leaflets
        self._lone: RotationFittedLeaflets | None = None
        self.lacks_lipids = self.is_closed = False
        """Whether lipids were removed from the files. No cell has an area then."""

    def __getstate__(self) -> dict:
        """A worker may have no topology to take the masses from."""
        return vars(self) | {"masses": self.masses}

    @cached_property
    def masses(self) -> np.ndarray:
        """(species, atoms), of the lipids."""
        return atom_masses(self.lipids)

    @property
    def is_fitted(self) -> bool:
        """Whether the coordinates do not match their box, as after a rotational fit."""
        return self._lone is not None

    def require_all_lipids(self) -> None:
        """Refuse files from which lipids were removed."""
        if self.lacks_lipids:
            raise MembraneError(missing_lipids.REFUSAL)

    def shapes_in(self, trajectory: ProtoReader, number: int) -> list[Shape]:
        """Those of the membranes in one frame."""
        return self.source.shapes_in(trajectory, number)

    def plan(self, trajectory: ProtoReader, frames: np.ndarray) -> None:
        """Settle the geometry from a few frames, before the run is split among workers."""
        self.mismatch = find_mismatch(self.lipids, trajectory, frames)
        is_fitted = self.mismatch is not None and self.mismatch.is_turned
        self._lone = RotationFittedLeaflets(self.finder) if is_fitted else None
        self.source = self._lone if self._lone and self._given is self.finder else self._given
        self.lacks_lipids = missing_lipids.are_missing(self.lipids, trajectory, frames)
        self.finder.lacks_lipids = self.lacks_lipids
        self.source.plan(trajectory, frames)
        shapes = [
            shape
            for number in spread_over(frames, 1 if self._requested != "auto" else 5)
            for shape in self.shapes_in(trajectory, number)
        ]
        self.geometry = _choose_geometry(self._requested, shapes)
        self.is_closed = bool(shapes) and all(shape.is_closed for shape in shapes)
        if self.geometry == "curved" and self._given is not self.finder:
            self.finder.plan(trajectory, frames)  # for the normals
        sites = (self.key_atoms.atoms, self.key_atoms.bounds, self.key_atoms.buried, self._offsets)
        protein = (self.protein_atoms, self.protein_groups)
        self.key = (self.source.key, self.geometry, fingerprint(*sites, *protein))

    def mapped_frames(self, frames: np.ndarray) -> np.ndarray:
        """Those whose cells are saved and reported: every nth, and the last."""
        n_points = len(self.key_atoms.owners) + len(self.protein_atoms) // 4
        most = min(_MOST_MAPS, max(1, _MOST_POINTS[self.geometry] // n_points))
        rows = np.arange(0, len(frames), -(-len(frames) // most)) if most > 1 else _NONE
        return frames[np.union1d(rows, [len(frames) - 1])]

    def site_positions(self, frame: Frame) -> np.ndarray:
        sites = self.key_atoms
        return centroids(frame.positions, sites.atoms, sites.bounds, frame.cell.vectors)

    def bilayers(self, frame: Frame) -> list[list[Leaflet]]:
        """The leaflets of each membrane that this geometry can measure, upper first."""
        return frame.once(self.key, self._build)

    def leaflets(self, frame: Frame) -> list[Leaflet]:
        return [leaflet for bilayer in self.bilayers(frame) for leaflet in bilayer]

    def _build(self, frame: Frame) -> list[list[Leaflet]]:
        assignment, owners = self.source.assign(frame), self.key_atoms.owners
        positions = self.site_positions(frame)
        sides = assignment.sides_of(self.key_atoms)
        bilayers = []
        for index, shape in assignment.shapes.items():
            members = {}
            for side in (UPPER, LOWER):
                found = members_of(
                    side, index, sides, assignment.nearby, owners, self._ends, positions
                )
                if len(found[0]):
                    members[side] = _Members(*found)
            if self.geometry == "planar":
                surfaces = _flat_surfaces(frame, shape, members, self.key_atoms.are_polar)
            else:
                surfaces = {
                    side: self._curved_surface(self._roomy(frame), shape, side, each)
                    for side, each in members.items()
                }
            bilayers.append(
                [
                    self._leaflet(frame, index, shape, side, members[side], surface)
                    for side, surface in surfaces.items()
                ]
            )
        return bilayers

    def _roomy(self, frame: Frame) -> Frame:
        """After a rotational fit, the frame in a box that keeps its images away."""
        return frame if self._lone is None else self._lone.roomy(frame)

    def _depth(self, frame: Frame, members: _Members) -> Callable[[np.ndarray], float]:
        """Deferred, as a flat leaflet needs it only when it has a gap."""
        (heads, axes), vectors = self.finder.of_ends(frame), frame.cell.vectors

        def along(normals: np.ndarray) -> float:
            normals = np.array(normals, order="C")  # those of a flat leaflet are one row, repeated
            return mean_depth(members.positions, normals, members.ends, heads, axes, vectors)

        return along

    def _curved_surface(self, frame: Frame, shape: Shape, side: int, members: _Members) -> Surface:
        guides = self.finder.guides(frame, members.ends)
        buried = self.key_atoms.buried.take(members.sites)
        depth = self._depth(frame, members)(guides)
        return CurvedSurface.through(
            members.positions, guides, buried, frame.cell.vectors, side, depth, shape.has_edge
        )

    def _leaflet(
        self,
        frame: Frame,
        membrane: int,
        shape: Shape,
        side: int,
        members: _Members,
        surface: Surface,
    ) -> Leaflet:
        sites, owners, _, positions = members
        if self._lone is not None:
            surface, frame = patch_surface(frame, membrane, shape, surface), self._roomy(frame)
        inserted = groups = boundary = _NONE
        if len(self.protein_atoms):
            protein = frame.positions.take(self.protein_atoms, axis=0).astype(float)
            surface, inserted, corners = surface.insert(protein, self._offsets[sites])
            groups, boundary = self.protein_groups[inserted], owners[corners.ravel()]
        depth = None if shape.has_edge else self._depth(frame, members)
        if depth and isinstance(surface, CurvedSurface):
            depth = partial(_known, surface.depth)
        pores: PoreFinder | SavedPores
        if self.lacks_lipids:
            pores = SavedPores(np.arange(len(sites) + len(inserted)))
        else:
            pores = PoreFinder(frame.positions, self._fillers, frame.cell.vectors, positions, depth)
        return Leaflet(
            membrane=membrane,
            shape=shape,
            side=side,
            sites=sites,
            owners=owners,
            surface=surface,
            inserted=inserted,
            groups=groups,
            boundary=boundary,
            pores=pores,
            resolution=frame.cell.resolution,
            one_site_each=self._one_site_each,
        )


def _known(depth: float, normals: np.ndarray) -> float:
    return depth


def _flat_surfaces(
    frame: Frame, shape: Shape, members: dict[int, _Members], are_polar: bool
) -> dict[int, Surface]:
    if shape.axis is None:
        return {}
    plane = Plane.of(frame.cell, shape.axis)
    surfaces = {
        side: FlatSurface.through(each.positions, plane, side * shape.facing)
        for side, each in members.items()
    }
    if len(surfaces) == 2:
        surfaces[LOWER] = lower_leaflet(surfaces[LOWER], surfaces[UPPER], are_polar)
    return {**surfaces}


def _prism_offsets(offset: str | float, key_atoms: KeyAtoms) -> np.ndarray:
    if offset == "vdw":
        return key_atoms.radii
    if not isinstance(offset, Real) or not 0 <= offset < 100:
        raise MembraneError(
            f"offset={offset!r} is not known: use 'vdw' or a length in Å, like 1.8."
        )
    return np.full(len(key_atoms.radii), float(offset))


def _choose_geometry(requested: str, shapes: list[Shape]) -> str:
    if requested == "auto":
        return "planar" if all(shape.is_planar for shape in shapes) else "curved"
    for shape in shapes:
        if requested == "planar" and shape.axis is None:
            raise MembraneError(
                f"The membrane is {shape.describe()}, so its projection on a face of the box means "
                "nothing: use geometry='curved', or leave geometry out."
            )
    return requested
