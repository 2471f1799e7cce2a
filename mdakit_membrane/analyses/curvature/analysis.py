"""The curvature and the height of each leaflet's surface, at each lipid."""

from __future__ import annotations

from functools import partial

import numpy as np
from MDAnalysis import AtomGroup, Universe

from mdakit_membrane.core.interface import Measure
from mdakit_membrane.core.lipid_base import LipidAnalysis
from mdakit_membrane.core.views import lipid_pages
from mdakit_membrane.declarations import Output
from mdakit_membrane.errors import MembraneError, check_length
from mdakit_membrane.geometry.leaflets.given import LeafletChoice
from mdakit_membrane.output import sources
from mdakit_membrane.output.files.writers import save_table
from mdakit_membrane.output.lazy import Axes, pd
from mdakit_membrane.output.presentation import Presentation, with_error
from mdakit_membrane.output.statistics.groups import BY_BOTH, By
from mdakit_membrane.output.tables import summary_table

from .head_surface import head_surface
from .plots import plot_preference

_SMALLEST_RADIUS, _LARGEST_RADIUS = 15.0, 500.0
_PREFERENCE = "Curvature preference (Å⁻¹)"
_BY_LIPID = ("frame", "lipid")


class SurfaceCurvature(LipidAnalysis, name="curvature", frugal=True):
    """Mean and Gaussian curvature, and height, of the leaflet's surface at each lipid.

    A quadric is fitted to the heads of the lipid's own leaflet around it, with weights that fall to
    zero at ``radius``. With c_1 and c_2 its principal curvatures at the lipid::

        mean_curvature = (c_1 + c_2) / 2,    gaussian_curvature = c_1 c_2

    Sterols and other deep heads take no part in the fits, and get the values of the surface above
    them. Curvature depends on the scale, so compare runs at the same radius.

    In the shapes below, F counts frames and L lipids.

    Parameters
    ----------
    select : str, optional
        The lipids to report, in MDAnalysis's selection language. By default all. All lipids shape
        the surface, whichever are reported.
    radius : float, optional
        Of the fit around each lipid, in Å. A larger one has less noise, and flattens more.

    Attributes
    ----------
    results.mean_curvature : (F, L) array
        In 1/Å, positive where the leaflet bulges into the solvent: 1/R on the outside of a vesicle,
        and -1/R on the inside.
    results.gaussian_curvature : (F, L) array
        In 1/Å²: 1/R² on a sphere, 0 on a cylinder, and negative on a saddle.
    results.heights : (F, L) array
        In Å, of the surface over the leaflet's mean level, toward the upper or outer side. On a
        vesicle or a tube that level is the mean radius. NaN on a folded or oblique membrane.
    results.relative_curvature : (F, L) array
        The mean curvature, less its mean over all lipids of that leaflet in that frame.

    References
    ----------
    Curvature from local quadrics: Petitjean (2002). A survey of methods for recovering quadrics in
    triangle meshes. ACM Comput. Surv. 34, 211-262.

    Examples
    --------
    >>> curvature = SurfaceCurvature(u).run()
    >>> curvature.preference()
    >>> curvature.focus("heights").plot_average_map()
    """

    outputs = {
        "mean_curvature": Output(_BY_LIPID, "1/Å", "Mean curvature"),
        "gaussian_curvature": Output(_BY_LIPID, "1/Å^2", "Gaussian curvature"),
        "heights": Output(_BY_LIPID, "Å", "Surface height", column="height", shown=False),
        "relative_curvature": Output(_BY_LIPID, "1/Å", "Relative mean curvature", shown=False),
    }
    position = 170
    topic = "Shape"
    cause_of_nan = "with too few heads around them for a fit (a larger radius takes in more)"

    def __init__(
        self,
        universe: Universe | AtomGroup,
        select: str | None = None,
        *,
        radius: float = 40.0,
        leaflets: LeafletChoice = "auto",
        geometry: str = "auto",
        verbose: bool | None = None,
    ) -> None:
        super().__init__(universe, select, leaflets=leaflets, geometry=geometry, verbose=verbose)
        self._radius = float(check_length("radius", radius))
        if not _SMALLEST_RADIUS <= self._radius <= _LARGEST_RADIUS:
            raise MembraneError(
                f"radius={radius!r} does not suit a fit to the heads around a lipid: give "
                f"{_SMALLEST_RADIUS:g} to {_LARGEST_RADIUS:g} Å, such as 40."
            )

    def _plan(self, frames: np.ndarray) -> None:
        self.membrane_setup.require_all_lipids()

    def _prepare(self) -> None:
        self._buried = self.membrane_setup.key_atoms.buried

    def _single_frame(self) -> None:
        membrane = self.membrane
        mean, gaussian, heights, relative = (membrane.blank() for _ in range(4))
        for leaflet in membrane.surfaces:
            surface = head_surface(leaflet, self._buried[leaflet.sites], self._radius)
            # A lipid with a head on each face counts in the leaflet of its first.
            counts_here = membrane.assignment.sides[leaflet.lipids] == leaflet.side
            lipids = leaflet.lipids[counts_here]
            own_mean, own_gaussian, levels = map(leaflet.mean_by_lipid, surface)
            mean[lipids], gaussian[lipids] = own_mean[counts_here], own_gaussian[counts_here]
            heights[lipids] = _less_mean(levels)[counts_here]
            relative[lipids] = _less_mean(own_mean)[counts_here]
        self.record(mean_curvature=mean, gaussian_curvature=gaussian)
        self.record(heights=heights, relative_curvature=relative)

    def _conclude(self) -> None:
        n_lacking = sum(
            np.count_nonzero(np.isnan(results.heights) & np.isfinite(results.mean_curvature))
            for results in (block.results for block in self.analyzed().blocks())
        )
        if n_lacking:
            self.warn(
                f"{n_lacking} heights are NaN: a folded or oblique membrane has no plane, sphere "
                "or cylinder to measure them from. The curvatures are not affected.",
                "skipped",
            )

    def _lipid_measures(self) -> dict[str, Measure]:
        return {"relative_curvature": lambda block: block.results.relative_curvature}

    def preference(self, by: By = BY_BOTH) -> pd.DataFrame:
        """The mean curvature at each species, less that at all lipids of its leaflet, in 1/Å.

        A positive ``mean`` says that it gathers where the leaflet bulges into the solvent. The
        columns and ``by`` are those of ``summary()``.
        """
        groups = self.analyzed().groups("relative_curvature", by)
        return summary_table({group.key: group.statistics() for group in groups}, by)

    def plot_preference(self, ax: Axes | None = None) -> Axes:
        """Draw ``preference()``, with its standard errors."""
        return plot_preference(ax, self.preference(), _PREFERENCE)

    def _describe(self, page: Presentation) -> None:
        if not any(np.isfinite(block.values).any() for block in self.analyzed().blocks()):
            return
        radius = self.about.parameters.get("radius")
        page.describe(
            "Mean and Gaussian curvatures were obtained at each lipid from a weighted fit of a "
            f"quadric {page.cite(sources.PETITJEAN_2002)} to the head atoms of its leaflet "
            f"{f'within {radius:g} Å' if radius else 'around it'}. The mean curvature was taken "
            "as positive where a leaflet bulged toward the solvent."
        )
        if len(self.all_lipids.distinct_names[0]) > 1:
            page.describe(
                "The curvature preference of a species was the mean curvature at its lipids minus "
                "that at all lipids of the same leaflet."
            )

    def present(self, page: Presentation) -> None:
        self._describe(page)
        add_column = partial(page.add_column, is_essential=False)
        add_column("mean_curvature", "curvature", "Mean curvature", "Å⁻¹", 5)
        add_column("gaussian_curvature", "gaussian_curvature", "Gaussian curvature", "Å⁻²", 7)
        add_column("heights", "surface_height", "Surface height", "Å", 1)
        page.add_estimate("mean_curvature", "Mean curvature (Å⁻¹)", is_headline=False)
        super().present(page)
        if page.is_comparison:
            if len(self.all_lipids.distinct_names[0]) > 1:
                page.add_estimate("preference", _PREFERENCE, self.preference("species"))
                page.add_means(_PREFERENCE, self.preference(), "preference")
            return
        lipid_pages.add_average(self.focus("heights"), page, f"{page.name}_heights_average")
        if len(self.all_lipids.distinct_names[0]) > 1 and len(table := self.preference()):
            page.add_table("Curvature preference", with_error(table).to_frame(_PREFERENCE))
            page.add_means(_PREFERENCE, table, None)
            page.pictures["Curvature preference"] = [[self.plot_preference]]
            page.figures[f"{page.name}_preference"] = [[self.plot_preference]]
            page.files[f"{page.name}_preference.csv"] = partial(save_table, self.preference)


def _less_mean(values: np.ndarray) -> np.ndarray:
    known = values[np.isfinite(values)]
    return values - known.mean() if len(known) else values
