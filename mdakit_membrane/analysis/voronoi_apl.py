"""Area per lipid from a Voronoi tessellation of each leaflet."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

import numpy as np

from mdakit_membrane.analysis.parameters import described
from mdakit_membrane.analysis.surface_base import SurfaceAnalysis
from mdakit_membrane.geometry.curved_surface import CurvedSurface
from mdakit_membrane.geometry.frame import Frame
from mdakit_membrane.geometry.leaflet import Leaflet
from mdakit_membrane.geometry.solid_cells import neighbor_lists
from mdakit_membrane.kernels.polygon import add_tally
from mdakit_membrane.output.areal_plane import ArealPlane
from mdakit_membrane.output.tables import AREA

if TYPE_CHECKING:
    import pandas as pd
    from MDAnalysis import AtomGroup, Universe

    from mdakit_membrane.analysis.leaflets import LeafletChoice
    from mdakit_membrane.system.key_atoms import KeyAtomChoice
    from mdakit_membrane.system.lipids import Lipids
    from mdakit_membrane.system.proteins import ProteinChoice


class VoronoiAPL(SurfaceAnalysis):
    """Each lipid's area, with protein accounted for (Lukat, Krüger and Sommer 2013).

    Parameters
    ----------
    universe
        A Universe, or an AtomGroup that limits which lipids are reported.
    select
        The lipids to report. If it holds only some atoms of a lipid, they are its key atoms.
    key_atoms
        The points that stand for a lipid: ``"simple"``, ``"boundary"``, ``"chain"``,
        ``"max_density"``, or atom names by species, as in ``{"DPPC": ["GL1", "GL2"]}``.
    others
        Whether lipids outside the selection take up area (``"include"``) or not (``"ignore"``).
    leaflets
        ``"auto"``, a finished ``Leaflets``, or codes shaped (L,) or (F, L).
    protein
        ``"auto"`` (a group for each chain), None, a selection, an AtomGroup, or a dict of them.
    offset
        How far the prisms reach beyond the key atoms: ``"vdw"`` for their radii, or a length in Å.
    geometry
        ``"auto"``, ``"planar"`` or ``"curved"``.
    verbose
        Whether to show a progress bar. By default long runs show one.

    Attributes
    ----------
    results.areas : (F, L) array
        In Å², summed over each lipid's key atoms. NaN for a lipid in no leaflet, or with a cell
        that is open at a pore or a free edge.
    results.n_neighbors : (F, L) array
        The number of other lipids with which it shares an edge.
    results.leaflets, results.boundary : (F, L) arrays
        The leaflet code, and whether the lipid borders on protein.
    results.protein_areas : (F, G, 2) array
        The area of each of ``results.groups`` in the upper and the lower leaflet.
    results.normals : (F, L, 3) array
        In curved geometry, the leaflet's unit normal at each lipid, toward the solvent.
    results.mean_curvature : (F, L) array
        In curved geometry, in 1/Å: 1/R on the outside of a vesicle and -1/R on the inside.
    results.geometry : str
        The one that was used.
    lipids
        The labels of the lipid axis.

    Examples
    --------
    >>> apl = VoronoiAPL(u).run()
    >>> apl.summary()
    >>> apl.filter(boundary=True).plot_histogram()
    """

    _quantity = AREA
    _protein_result = "protein_areas"

    def __init__(
        self,
        universe: Universe | AtomGroup,
        select: str | None = None,
        *,
        key_atoms: KeyAtomChoice = "simple",
        others: str = "include",
        leaflets: LeafletChoice = "auto",
        protein: ProteinChoice = "auto",
        offset: str | float = "vdw",
        geometry: str = "auto",
        verbose: bool | None = None,
    ) -> None:
        self._parameters = described(locals())
        super().__init__(
            universe, select, key_atoms=key_atoms, others=others, leaflets=leaflets,
            protein=protein, offset=offset, geometry=geometry, verbose=verbose,
        )  # fmt: skip

    def _prepare(self) -> None:
        super()._prepare()
        self._allocate("areas")
        self._allocate("n_neighbors", np.int16)
        if self._membranes.geometry == "curved":
            self._allocate("normals", float, 3)
            self._allocate("mean_curvature")

    def _measure(self, frame: Frame) -> None:
        super()._measure(frame)
        leaflets = self._membranes.leaflets(frame)
        self._store_areas(frame)
        counts = self._blank(0)
        for leaflet in leaflets:
            add_tally(counts, leaflet.contacts)
        self._store("n_neighbors", counts)
        if self._membranes.geometry == "curved":
            self._store_shape(leaflets)

    def _store_shape(self, leaflets: list[Leaflet]) -> None:
        normals, curvature = self._blank(np.nan, 3), self._blank()
        for leaflet in leaflets:
            smoothed = cast(CurvedSurface, leaflet.surface).smoothed
            normals[leaflet.lipids] = leaflet.mean_by_lipid(smoothed.normals)
            curvature[leaflet.lipids] = leaflet.mean_by_lipid(smoothed.curvature)
        self._store("normals", normals / np.sqrt(np.einsum("ij,ij->i", normals, normals))[:, None])
        self._store("mean_curvature", curvature)

    def _conclude(self) -> None:
        super()._conclude()
        self._warn_of_open_cells()

    def _columns(self) -> dict[str, np.ndarray]:
        names = ("n_neighbors", "boundary", "mean_curvature")
        others = {name: self.results[name] for name in names if name in self.results}
        return {"area": self.results.areas} | others

    @property
    def all_lipids(self) -> Lipids:
        """All lipids of the Universe. Without a selection they are ``lipids``."""
        return self._selection.everything

    def neighbors(self, frame: int) -> list[np.ndarray]:
        """For each lipid, its neighbors in one row of the results, as indices into ``all_lipids``."""
        pairs = [np.empty((0, 2), int)]
        for _, snapshot in self._revisit([self._row(frame)]):
            pairs += [leaflet.contacts for leaflet in self._membranes.leaflets(snapshot)]
        lists = neighbor_lists(np.unique(np.vstack(pairs), axis=0), len(self.all_lipids))
        return [lists[row] for row in self._selection.rows]

    def polygons(self, frame: int) -> list[list[np.ndarray]]:
        """For each lipid, the cells of its key atoms in one row of the results.

        A cell is a (k, 3) array of its corners in order, around the key atom as the trajectory has it.
        """
        polygons: list[list[np.ndarray]] = [[] for _ in range(len(self.all_lipids))]
        for _, snapshot in self._revisit([self._row(frame)]):
            positions = self._membranes.site_positions(snapshot)
            for leaflet in self._membranes.leaflets(snapshot):
                for point in np.flatnonzero(np.isfinite(leaflet.cells.areas[: len(leaflet.sites)])):
                    corners = leaflet.surface.corners_in_box(leaflet.cells, int(point))
                    polygons[leaflet.owners[point]].append(
                        positions[leaflet.sites[point]] + corners
                    )
        return [polygons[row] for row in self._selection.rows]

    def areal_plane_estimate(self, cross_section: float = 38.0) -> pd.DataFrame:
        """Areas of sterols and of the other lipids by the areal-determining plane, to compare with.

        A sterol takes ``cross_section`` (Å²) over the cosine of the sterols' mean tilt, and the
        other lipids share what is left of their joint area (equations 6 to 8 of the paper).
        On a filtered view this gives the estimate for a region. It reads the trajectory again.

        Returns
        -------
        DataFrame
            By leaflet and kind: ``mean``, ``sem``, ``std`` and ``count`` as in ``summary()``, the
            ``voronoi`` mean of the same lipids, and the sterols' ``tilt`` in degrees.
        """
        self._require_run()
        estimate = ArealPlane(self._selection, self.results.areas, self.results.leaflets, self.mask)
        for row, frame in self._revisit(np.arange(len(self.frames))):
            estimate.measure_tilts(row, frame, self._membranes.leaflets(frame))
        return estimate.table(cross_section)
