"""The membrane's thickness at each lipid."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from mdakit_membrane.analysis.parameters import described
from mdakit_membrane.analysis.surface_base import SurfaceAnalysis
from mdakit_membrane.errors import check_choice
from mdakit_membrane.geometry.frame import Frame
from mdakit_membrane.geometry.thickness import thickness_at_points
from mdakit_membrane.output.tables import THICKNESS

if TYPE_CHECKING:
    from MDAnalysis import AtomGroup, Universe

    from mdakit_membrane.analysis.leaflets import LeafletChoice
    from mdakit_membrane.system.key_atoms import KeyAtomChoice
    from mdakit_membrane.system.proteins import ProteinChoice


class InterpolatedThickness(SurfaceAnalysis):
    """The distance from each lipid to the opposite leaflet (Lukat, Krüger and Sommer 2013).

    Sterol heads lie deeper than phosphates. So with the default key atoms the two surfaces are
    made of phospholipid heads, and a sterol gets their separation at its own position. Key atoms
    that you name, and the other key-atom models, are used as given.

    Parameters
    ----------
    method
        ``"interpolated"`` within the opposite leaflet's Delaunay triangle, or Pandit's
        ``"nearest"`` key atom of that leaflet, in projection.
    universe, select, key_atoms, others, leaflets, protein, offset, geometry, verbose
        As for `VoronoiAPL`.

    Attributes
    ----------
    results.thickness : (F, L) array
        In Å, the mean over each lipid's key atoms. NaN for a lipid in no leaflet.
    results.leaflets, results.boundary : (F, L) arrays
        The leaflet code, and whether the lipid borders on protein.
    results.protein_thickness : (F, G, 2) array
        The mean over the atoms that each of ``results.groups`` has in the upper and in the lower
        leaflet. NaN where it has none.
    results.geometry : str
        The one that was used.

    Examples
    --------
    >>> InterpolatedThickness(u).run().plot_average_map()
    """

    _quantity = THICKNESS
    _protein_result = "protein_thickness"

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
        self._parameters = described(locals())
        check_choice("method", method, ("interpolated", "nearest"))
        self._nearest = method == "nearest"
        super().__init__(
            universe, select, key_atoms=key_atoms, others=others, leaflets=leaflets,
            protein=protein, offset=offset, geometry=geometry, verbose=verbose,
        )  # fmt: skip

    def _prepare(self) -> None:
        super()._prepare()
        self._allocate("thickness")

    def _measure(self, frame: Frame) -> None:
        super()._measure(frame)
        thickness = self._blank()
        sums, counts = np.zeros((2, self._n_groups, 2))
        for leaflet, values in thickness_at_points(self._membranes, frame, self._nearest):
            thickness[leaflet.lipids] = leaflet.mean_by_lipid(values)
            if len(leaflet.inserted):
                for total, each in ((sums, np.nan_to_num(values)), (counts, np.isfinite(values))):
                    total[:, leaflet.column] += leaflet.sum_by_group(each, self._n_groups)
        self._store("thickness", thickness)
        self.results.protein_thickness[self._frame_index] = sums / np.where(counts, counts, np.nan)

    def _conclude(self) -> None:
        super()._conclude()
        self._warn_of_missing(
            "thicknesses", "with no leaflet opposite them, as at a free edge or in a monolayer"
        )

    def _columns(self) -> dict[str, np.ndarray]:
        return {"thickness": self.results.thickness, "boundary": self.results.boundary}
