"""``self.membrane``: the present frame, worked out on demand."""

from functools import cached_property

import numpy as np
from MDAnalysis import AtomGroup

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.geometry import midplane
from mdakit_membrane.geometry.frame import Frame
from mdakit_membrane.geometry.leaflets.assignment import Assignment
from mdakit_membrane.geometry.membrane_setup import MembraneSetup
from mdakit_membrane.geometry.surfaces.curved import CurvedSurface
from mdakit_membrane.geometry.surfaces.flat import Plane
from mdakit_membrane.geometry.surfaces.leaflet import Leaflet, neighbor_lists, summed_areas
from mdakit_membrane.kernels.vectors import unit_vectors


class Membrane:
    """One frame. Its arrays run along the analysis's ``lipids``, and are the caller's to change.

    The work behind them is done once, and shared with all analyses that run together.

    Attributes
    ----------
    frame
        Its ``number``, ``positions`` and ``cell``, and whether it ``is_finite``.
    """

    def __init__(self, frame: Frame, setup: MembraneSetup, rows: np.ndarray) -> None:
        self.frame, self._setup, self._rows = frame, setup, rows

    @cached_property
    def of_all_lipids(self) -> "Membrane":
        """The same frame along ``all_lipids``, for what must not depend on the selection."""
        return Membrane(self.frame, self._setup, np.arange(self._setup.n_lipids))

    @cached_property
    def leaflets(self) -> np.ndarray:
        """(L,): 1 for upper or outer, -1 for lower or inner, 0 in the midplane or the solvent."""
        return self.assignment.sides.take(self._rows)

    @cached_property
    def spanning(self) -> np.ndarray:
        """(L,), whether the lipid has a head on each face. ``leaflets`` has that of the first."""
        return self.assignment.spanning.take(self._rows)

    @cached_property
    def heads(self) -> np.ndarray:
        """(L, 3), where the trajectory has each lipid's head atom."""
        return self._head_or_axis(0)

    @cached_property
    def far_heads(self) -> np.ndarray:
        """(L, 3), the second head of each bolalipid, and the only one of any other lipid."""
        if not self.frame.is_finite:
            return self.heads.copy()
        finder = self._setup.finder
        return finder.of_ends(self.frame)[0].take(finder.ends.far_ends.take(self._rows), axis=0)

    @cached_property
    def directors(self) -> np.ndarray:
        """(L, 3) unit vectors from the tips of the tails to the head. NaN without tails."""
        axes = self._head_or_axis(1)
        return unit_vectors(axes) if self._setup.finder.has_tails else axes + np.nan

    @cached_property
    def normals(self) -> np.ndarray:
        """(L, 3) unit vectors toward the solvent: the box's in planar geometry. NaN in no leaflet."""
        if self._setup.geometry == "curved":
            normals = self.blank(np.nan, 3)
            for leaflet in self.surfaces:
                self._fill(normals, leaflet, leaflet.surface.normals)
            return unit_vectors(normals.take(self._rows, axis=0))
        shapes = self.assignment.shapes
        # Three rows for each membrane, by leaflet code, between rows for lipids in none.
        choices = np.full((max(shapes, default=0) + 3, 3, 3), np.nan)
        for index, shape in shapes.items():
            if shape.axis is not None:
                up = shape.facing * Plane.of(self.frame.cell, shape.axis).axes[2]
                choices[index + 1, 0], choices[index + 1, 2] = -up, up
        chosen = 3 * self.assignment.nearby.astype(int) + self.assignment.sides + 4
        return choices.reshape(-1, 3).take(chosen.take(self._rows), axis=0, mode="clip")

    @cached_property
    def curvatures(self) -> np.ndarray:
        """(L,) in 1/Å: 1/R on the outside of a vesicle. Only in curved geometry, and else NaN."""
        curvatures = self.blank()
        for leaflet in self.surfaces:
            if isinstance(leaflet.surface, CurvedSurface):
                self._fill(curvatures, leaflet, leaflet.surface.smoothed.curvature)
        return curvatures.take(self._rows)

    @cached_property
    def areas(self) -> np.ndarray:
        """(L,) in Å², summed over the Voronoi cells of its key atoms. NaN where one is open."""
        if self.assignment.far_sides is None:
            areas = self.blank()
            for leaflet in self.surfaces:
                areas[leaflet.lipids] = leaflet.sum_by_lipid(leaflet.cells.areas)
        else:
            areas = summed_areas(self.surfaces, self._setup.n_lipids)
            areas[self.assignment.sides == 0] = np.nan
        return areas.take(self._rows)

    @cached_property
    def neighbors(self) -> list[np.ndarray]:
        """For each lipid, those with which it shares an edge, as indices into ``all_lipids``."""
        pairs = np.vstack([np.empty((0, 2), int), *(each.contacts for each in self.surfaces)])
        lists = neighbor_lists(np.unique(pairs, axis=0), self._setup.n_lipids)
        return [lists[row] for row in self._rows]

    @cached_property
    def boundary(self) -> np.ndarray:
        """(L,), whether the lipid borders on protein."""
        boundary = self.blank(False)
        for leaflet in self.surfaces:
            if len(leaflet.boundary):
                boundary[leaflet.boundary] = True
        return boundary.take(self._rows)

    @cached_property
    def protein_areas(self) -> np.ndarray:
        """(groups, 2) in Å², in the upper and the lower leaflet. NaN with no bilayer."""
        n_groups = len(self._setup.group_names)
        areas = np.zeros((n_groups, 2)) if self.surfaces else np.full((n_groups, 2), np.nan)
        for leaflet in self.surfaces:
            if len(leaflet.inserted):
                areas[:, leaflet.column] += leaflet.sum_by_group(leaflet.cells.areas, n_groups)
        return areas

    def depths(self, atoms: AtomGroup | np.ndarray, membrane: int | None = None) -> np.ndarray:
        """(atoms,) in Å, the signed distance from the midplane: positive on the upper or outer side.

        ``atoms`` is an AtomGroup, or indices into the Universe's atoms. The midplane is that of the
        nearest membrane, or of the one with this index. NaN where there is none.
        """
        points = self.frame.positions[_indices_of(atoms)]
        return midplane.depths(self._setup, self.frame, points, membrane)

    @cached_property
    def assignment(self) -> Assignment:
        """The leaflet and the membrane of all lipids, and each membrane's shape."""
        return self._setup.source.assign(self.frame)

    @cached_property
    def surfaces(self) -> list[Leaflet]:
        """Each leaflet of each membrane with its points and cells. They index ``all_lipids``."""
        return self._setup.leaflets(self.frame)

    def blank(self, fill: float = np.nan, *shape: int) -> np.ndarray:
        """An array along ``all_lipids``, to fill from ``surfaces``. ``record`` takes it as it is."""
        blank = np.empty((self._setup.n_lipids, *shape), np.asarray(fill).dtype)
        blank[...] = fill  # np.full takes several times as long
        return blank

    def _fill(self, whole: np.ndarray, leaflet: Leaflet, of_points: np.ndarray) -> None:
        """Give the lipids that count in a leaflet the mean over their points in it."""
        lipids, means = leaflet.lipids, leaflet.mean_by_lipid(of_points)
        if self.assignment.far_sides is not None:
            counts_here = self.assignment.sides[lipids] == leaflet.side
            lipids, means = lipids[counts_here], means[counts_here]
        whole[lipids] = means

    def _head_or_axis(self, which: int) -> np.ndarray:
        if not self.frame.is_finite:
            return np.full((len(self._rows), 3), np.nan)
        return self._setup.finder.heads_and_axes(self.frame)[which].take(self._rows, axis=0)


def _indices_of(atoms: AtomGroup | np.ndarray) -> np.ndarray:
    indices = atoms.ix if isinstance(atoms, AtomGroup) else np.asarray(atoms)
    if indices.ndim != 1 or (indices.size and indices.dtype.kind not in "iu"):
        raise MembraneError("depths() takes an AtomGroup, or a list of atom indices: pass one.")
    return indices.astype(np.intp, copy=False)
