"""Area per lipid from a Voronoi tessellation of each leaflet."""

from __future__ import annotations

import numpy as np
from MDAnalysis import AtomGroup, Universe

from mdakit_membrane.citations import APL_VORO
from mdakit_membrane.core.lipid_base import LipidAnalysis
from mdakit_membrane.core.shared_outputs.key_atoms import (
    key_atoms_of,
    name_key_atoms,
    on_insertion,
    on_others,
)
from mdakit_membrane.core.shared_outputs.protein import (
    BOUNDARY,
    OPEN_CELLS,
    PROTEIN_AREAS,
    bias_of_fitted_patch,
    protein_table,
)
from mdakit_membrane.core.shared_outputs.spanning import SPANNING, columns_for
from mdakit_membrane.core.views import around_pages, lipid_pages
from mdakit_membrane.declarations import Axis, Output
from mdakit_membrane.geometry.leaflets.given import LeafletChoice
from mdakit_membrane.kernels.voronoi2d.polygon import add_tally
from mdakit_membrane.output import sources
from mdakit_membrane.output.lazy import pd
from mdakit_membrane.output.presentation import Presentation
from mdakit_membrane.system.inclusions.proteins import ProteinChoice
from mdakit_membrane.system.lipids.key_atoms import KeyAtomChoice

from .areal_plane import ArealPlane

_IF_CURVED = {
    "normals": Output(("frame", "lipid", "xyz"), "", "Normal"),
    "mean_curvature": Output(("frame", "lipid"), "1/Å", "Local mean curvature", shown=False),
}


class VoronoiAPL(LipidAnalysis, name="area", frugal=True):
    """Area per lipid, from Voronoi cells, with protein accounted for.

    Each leaflet is divided into the periodic Voronoi cells of its lipids' key atoms, and of the
    protein atoms that lie among them (see `TPIMInsertion`). A lipid's area is the sum over the
    cells of its key atoms. For a cell with the corners (x_k, y_k), in order::

        area = |Σ_k (x_k y_(k+1) - x_(k+1) y_k)| / 2

    In planar geometry the cells are projected on the face of the box, and those of a leaflet sum to
    its area. In curved geometry they follow the leaflet's surface. In a mixture, the split of the
    area between species depends on the key atoms, so name them with the result.

    In the shapes below, F counts frames, L lipids and G groups.

    Attributes
    ----------
    results.areas : (F, L) array
        In Å², summed over each lipid's key atoms. NaN for a lipid in no leaflet, or with a cell
        that is open at a pore or a free edge.
    results.n_neighbors : (F, L) array
        The number of other lipids with which it shares an edge.
    results.leaflets, results.boundary : (F, L) arrays
        The leaflet code, and whether the lipid borders on protein.
    results.spanning : (F, L) array
        Whether the lipid has a head on each face. Its area is then the sum over both.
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

    References
    ----------
    Lukat, Krüger and Sommer (2013). APL@Voro: a Voronoi-based membrane analysis tool for GROMACS
    trajectories. J. Chem. Inf. Model. doi:10.1021/ci400172g

    Voronoi cells for lipids: Shinoda and Okazaki (1998). A Voronoi analysis of lipid area
    fluctuation in a bilayer. J. Chem. Phys. 109, 1517.

    ``areal_plane_estimate()``: Alwarawrah, Dai and Huang (2010). A molecular view of the
    cholesterol condensing effect in DOPC lipid bilayers. J. Phys. Chem. B 114, 7516-7523.

    Examples
    --------
    >>> apl = VoronoiAPL(u).run()
    >>> apl.summary()
    >>> apl.filter(boundary=True).plot_histogram()
    """

    outputs = {
        "areas": Output(("frame", "lipid"), "Å^2", "Area per lipid", column="area"),
        "n_neighbors": Output(
            ("frame", "lipid"), "", "Number of neighbors", dtype=np.int16, shown=False
        ),
        "boundary": BOUNDARY,
        "protein_areas": PROTEIN_AREAS,
        "groups": Output(("group",), "", "Protein groups", dtype=str),
        "geometry": Output((), "", "Geometry", dtype=str),
    }
    paper, position = APL_VORO, 20
    topic = "Packing and thickness"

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
        super().__init__(universe, select, leaflets=leaflets, geometry=geometry, verbose=verbose)
        self.configure_membrane(key_atoms=key_atoms, others=others, protein=protein, offset=offset)

    def _plan(self, frames: np.ndarray) -> None:
        self.internal["key_atoms"] = name_key_atoms(self.all_lipids, self.membrane_setup.key_atoms)
        if self.is_routine:
            self.membrane_setup.require_all_lipids()
        for name in _IF_CURVED | SPANNING:
            self.outputs.pop(name, None)
        if self.membrane_setup.geometry == "curved":
            self.outputs |= _IF_CURVED
        self.outputs |= SPANNING

    def _prepare(self) -> None:
        self.axes["group"] = Axis(self.membrane_setup.group_names)
        self.axes["leaflet"] = Axis(["upper", "lower"])

    def _single_frame(self) -> None:
        if self.membrane_setup.lacks_lipids:
            return
        membrane = self.membrane
        n_neighbors = membrane.blank(0)
        if membrane.surfaces and membrane.assignment.far_sides is not None:
            self.record(spanning=membrane.spanning)
            pairs = np.vstack([leaflet.contacts for leaflet in membrane.surfaces])
            add_tally(n_neighbors, np.unique(pairs, axis=0))  # two may touch on both faces
        else:
            for leaflet in membrane.surfaces:
                leaflet.count_contacts(n_neighbors)
        self.record(
            areas=membrane.areas,
            n_neighbors=n_neighbors.astype(np.int16),
            boundary=membrane.boundary,
            protein_areas=membrane.protein_areas,
        )
        if self.membrane_setup.geometry == "curved":
            self.record(normals=membrane.normals, mean_curvature=membrane.curvatures)

    def _conclude(self) -> None:
        self.results.groups = list(self.membrane_setup.group_names)
        self.results.geometry = self.membrane_setup.geometry
        is_explained = self.membrane_setup.lacks_lipids
        self.cause_of_nan = "" if is_explained else OPEN_CELLS[self.results.geometry]
        if bias := self.membrane_setup.is_fitted and bias_of_fitted_patch(self.analyzed().blocks()):
            self.distrust(bias)
        if self.about.parameters.get("others") != "ignore":  # which spreads the rest on purpose
            self.check_bounds("area per chain", self.analyzed().species_means("areas", True))

    def _table_columns(self, usual: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        return columns_for(self.all_lipids, usual)

    def _after_load(self) -> None:
        optional = _IF_CURVED | SPANNING
        self.outputs |= {name: each for name, each in optional.items() if name in self.results}

    def protein_summary(self) -> pd.DataFrame:
        """``mean``, ``sem`` and ``std`` over the frames, for each protein group and leaflet."""
        return protein_table(self.results.protein_areas, self.results.groups)

    def neighbors(self, frame: int) -> list[np.ndarray]:
        """For each lipid, its neighbors in one row of the results, as indices into ``all_lipids``."""
        (found,) = (membrane.neighbors for _, membrane in self.analyzed().revisit([frame]))
        return found

    def polygons(self, frame: int) -> list[list[np.ndarray]]:
        """For each lipid, the cells of its key atoms in one row of the results.

        A cell is a (k, 3) array of its corners in order, around the key atom as the trajectory has it.
        """
        polygons: list[list[np.ndarray]] = [[] for _ in range(len(self.all_lipids))]
        for _, membrane in self.analyzed().revisit([frame]):
            positions = self.membrane_setup.site_positions(membrane.frame)
            for leaflet in membrane.surfaces:
                for point in np.flatnonzero(np.isfinite(leaflet.cells.areas[: len(leaflet.sites)])):
                    corners = leaflet.surface.corners_in_box(leaflet.cells, int(point))
                    polygons[leaflet.owners[point]].append(
                        positions[leaflet.sites[point]] + corners
                    )
        return [polygons[row] for row in self.lipid_rows]

    def areal_plane_estimate(self, cross_section: float = 38.0) -> pd.DataFrame:
        """Areas of sterols and of the other lipids by the areal-determining plane, to compare with.

        A sterol takes ``cross_section`` (Å²) over the cosine of the sterols' mean tilt, and the
        other lipids share what is left of their joint area (Alwarawrah, Dai and Huang 2010).
        On a filtered view this gives the estimate for a region. It reads the trajectory again.

        Returns
        -------
        DataFrame
            By leaflet and kind: ``mean``, ``sem``, ``std`` and ``count`` as in ``summary()``, the
            ``voronoi`` mean of the same lipids, and the sterols' ``tilt`` in degrees.
        """
        mask, results = self.mask, self.results
        estimate = ArealPlane(
            self.all_lipids, self.lipid_rows, results.areas, results.leaflets, mask
        )
        for row, membrane in self.analyzed().revisit(range(len(self.frames))):
            estimate.measure_tilts(row, membrane.frame, membrane.surfaces)
        return estimate.table(cross_section)

    def _describe(self, page: Presentation) -> None:
        if not any(np.isfinite(block.values).any() for block in self.analyzed().blocks()):
            return
        where = "projected onto the membrane plane"
        if self.results.get("geometry") == "curved":
            where = "on the curved surface of the leaflet"
        page.describe(
            "The area per lipid was obtained for each leaflet from a periodic Voronoi tessellation "
            f"of the lipids' {key_atoms_of(self)}, {where} "
            f"{page.cite(sources.SHINODA_1998, sources.LUKAT_2013)}.",
            on_others(self.about.parameters),
            on_insertion(page, self.about.parameters) if self.results.groups else "",
        )

    def present(self, page: Presentation) -> None:
        self._describe(page)
        page.add_column("areas", "area", "Area per lipid", "Å²", 2)
        page.add_column("n_neighbors", "neighbors", "Number of neighbors")
        if self.results.groups:
            page.add_column("boundary", "boundary", BOUNDARY.label)
        if "mean_curvature" in self.results:
            # Named apart from that of SurfaceCurvature, which is fitted over a wider patch.
            page.add_column("mean_curvature", "curvature", "Local mean curvature", "Å⁻¹", 4)
            lipid_pages.add_map(self, page, "curvature_map", color="mean_curvature")
        lipid_pages.add_map(self, page, "species_map", color="species")
        super().present(page)
        around_pages.present(self, page, with_species=True)
