"""The membrane's thickness at each lipid."""

from __future__ import annotations

import numpy as np
from MDAnalysis import AtomGroup, Universe

from mdakit_membrane.citations import APL_VORO
from mdakit_membrane.core.lipid_base import LipidAnalysis
from mdakit_membrane.core.shared_outputs.key_atoms import key_atoms_of, name_key_atoms, on_others
from mdakit_membrane.core.shared_outputs.protein import (
    BOUNDARY,
    bias_of_fitted_patch,
    protein_table,
)
from mdakit_membrane.core.views import around_pages
from mdakit_membrane.declarations import Axis, Output
from mdakit_membrane.errors import check_choice
from mdakit_membrane.geometry.leaflets.given import LeafletChoice
from mdakit_membrane.geometry.surfaces.thickness import thickness_at_points
from mdakit_membrane.output import sources
from mdakit_membrane.output.lazy import pd
from mdakit_membrane.output.presentation import Presentation
from mdakit_membrane.system.inclusions.proteins import ProteinChoice
from mdakit_membrane.system.lipids.key_atoms import KeyAtomChoice


class InterpolatedThickness(LipidAnalysis, name="thickness", frugal=True):
    """Membrane thickness at each lipid: its distance to the opposite leaflet.

    The distance runs along the normal, from a key atom at the height z to the Delaunay triangle of
    the opposite leaflet that lies under it. Heights grow toward the lipid's own side. With z_1, z_2
    and z_3 the heights of the triangle's corners, and w_1, w_2 and w_3 the barycentric weights of
    the key atom's projection::

        thickness = z - (w_1 z_1 + w_2 z_2 + w_3 z_3)

    Sterol heads lie deeper than phosphates. So with the default key atoms the two surfaces are made
    of phospholipid heads, and a sterol gets their separation at its own position. Key atoms that
    you name, and the other key-atom models, are used as given.

    In the shapes below, F counts frames, L lipids and G groups.

    Parameters
    ----------
    method : {"interpolated", "nearest"}, optional
        ``"interpolated"`` within the opposite leaflet's Delaunay triangle, or Pandit's
        ``"nearest"`` key atom of that leaflet, in projection.

    Attributes
    ----------
    results.thickness : (F, L) array
        In Å, the mean over each lipid's key atoms. NaN for a lipid in no leaflet, or with no
        leaflet opposite.
    results.leaflets, results.boundary : (F, L) arrays
        The leaflet code, and whether the lipid borders on protein.
    results.protein_thickness : (F, G, 2) array
        The mean over the atoms that each of ``results.groups`` has in the upper and in the lower
        leaflet. NaN where it has none.
    results.geometry : str
        The one that was used.

    References
    ----------
    Lukat, Krüger and Sommer (2013). APL@Voro: a Voronoi-based membrane analysis tool for GROMACS
    trajectories. J. Chem. Inf. Model. doi:10.1021/ci400172g

    ``method="nearest"``: Pandit, Vasudevan, Chiu, Mashl, Jakobsson and Scott (2004).
    Sphingomyelin-cholesterol domains in phospholipid membranes: atomistic simulation. Biophys. J.
    87, 1092-1100.

    Examples
    --------
    >>> InterpolatedThickness(u).run().plot_average_map()
    """

    outputs = {
        "thickness": Output(("frame", "lipid"), "Å", "Thickness"),
        "boundary": BOUNDARY,
        "protein_thickness": Output(("frame", "group", "leaflet"), "Å", "Thickness at the protein"),
        "groups": Output(("group",), "", "Protein groups", dtype=str),
        "geometry": Output((), "", "Geometry", dtype=str),
    }
    paper, position = APL_VORO, 30
    topic = "Packing and thickness"
    cause_of_nan = (
        "with no leaflet opposite them, as at a free edge, a stalk or the edge of a fitted patch, "
        "or in a monolayer"
    )

    def __init__(
        self,
        universe: Universe | AtomGroup,
        select: str | None = None,
        *,
        method: str = "interpolated",
        key_atoms: KeyAtomChoice = "simple",
        others: str = "include",
        leaflets: LeafletChoice = "auto",
        protein: ProteinChoice = "auto",
        offset: str | float = "vdw",
        geometry: str = "auto",
        verbose: bool | None = None,
    ) -> None:
        check_choice("method", method, ("interpolated", "nearest"))
        super().__init__(universe, select, leaflets=leaflets, geometry=geometry, verbose=verbose)
        self.configure_membrane(
            key_atoms=key_atoms, others=others, protein=protein, offset=offset, thickness=method
        )

    def _plan(self, frames: np.ndarray) -> None:
        self.internal["key_atoms"] = name_key_atoms(self.all_lipids, self.membrane_setup.key_atoms)
        self.internal["has_buried_heads"] = bool(self.membrane_setup.key_atoms.buried.any())
        if self.is_routine:
            self.membrane_setup.require_all_lipids()
        self.cause_of_nan = "" if self.membrane_setup.lacks_lipids else type(self).cause_of_nan

    def _prepare(self) -> None:
        self.axes["group"] = Axis(self.membrane_setup.group_names)
        self.axes["leaflet"] = Axis(["upper", "lower"])

    def _single_frame(self) -> None:
        thickness, n_groups = self.membrane.blank(), len(self.axes["group"])
        sums, counts = np.zeros((2, n_groups, 2))
        for leaflet, values in thickness_at_points(self.membrane_setup, self.membrane.frame):
            own = leaflet.mean_by_lipid(values)
            if self.membrane.assignment.far_sides is not None:
                # A lipid that spans the membrane already has a value from its other head.
                other = thickness[leaflet.lipids]
                own = np.where(np.isnan(other), own, (own + other) / 2)
            thickness[leaflet.lipids] = own
            if len(leaflet.inserted):
                sums[:, leaflet.column] += leaflet.sum_by_group(np.nan_to_num(values), n_groups)
                counts[:, leaflet.column] += leaflet.sum_by_group(np.isfinite(values), n_groups)
        self.record(thickness=thickness, boundary=self.membrane.boundary)
        self.record(protein_thickness=sums / np.where(counts, counts, np.nan))

    def _conclude(self) -> None:
        self.results.groups = list(self.membrane_setup.group_names)
        self.results.geometry = self.membrane_setup.geometry
        if bias := self.membrane_setup.is_fitted and bias_of_fitted_patch(self.analyzed().blocks()):
            self.distrust(bias)
        self.check_bounds("thickness", self.analyzed().species_means("thickness"))

    def protein_summary(self) -> pd.DataFrame:
        """``mean``, ``sem`` and ``std`` over the frames, for each protein group and leaflet."""
        return protein_table(self.results.protein_thickness, self.results.groups)

    def _describe(self, page: Presentation) -> None:
        if not any(np.isfinite(block.values).any() for block in self.analyzed().blocks()):
            return
        sites, options = key_atoms_of(self), self.about.parameters
        normal = "local" if self.results.get("geometry") == "curved" else "membrane"
        if options.get("method") == "nearest":
            target = f"the laterally nearest one in the opposite leaflet {page.cite(sources.PANDIT_2004)}"
        else:
            target = (
                f"the opposite leaflet's Delaunay triangulation {page.cite(sources.LUKAT_2013)}"
            )
        page.describe(
            f"The bilayer thickness was measured at the lipids' {sites}, as the distance along the "
            f"{normal} normal to {target}.",
            on_others(options),
        )
        if self.internal.get("has_buried_heads"):
            page.describe(
                "Lipids with deeper heads, such as sterols, were not used as reference points, and "
                "were assigned the separation of the two leaflets at their own position."
            )

    def present(self, page: Presentation) -> None:
        self._describe(page)
        page.add_column("thickness", "thickness", "Thickness", "Å", 2)
        if self.results.groups:
            page.add_column("boundary", "boundary", BOUNDARY.label)
        basis = self._measured_between()
        page.add_estimate("thickness", "Thickness (Å)", is_headline=True, basis=basis)
        super().present(page)
        around_pages.present(self, page)

    def _measured_between(self) -> str:
        """The key atoms of the commonest species, which stands for the rest."""
        chosen = self.about.parameters.get("key_atoms", "simple")
        if isinstance(chosen, dict):
            kind, _ = max(self.all_lipids.by_species(), key=lambda each: len(each[1]))
            names = chosen.get(kind.name, "simple")
            chosen = names if isinstance(names, str) else " ".join(map(str, names))
            chosen = "simple" if chosen == kind.atom_names[kind.head] else chosen
        return "head atoms" if chosen == "simple" else f"the key atoms {chosen!r}"
