"""The area compressibility modulus, from the fluctuations of the box."""

from __future__ import annotations

from numbers import Real
from typing import Any

import numpy as np
from MDAnalysis import AtomGroup, Universe
from scipy.constants import Boltzmann

from mdakit_membrane.core.base import MembraneAnalysis
from mdakit_membrane.declarations import Output
from mdakit_membrane.errors import MembraneError, name_frames
from mdakit_membrane.geometry.frame import spread_over
from mdakit_membrane.geometry.leaflets.given import LeafletChoice
from mdakit_membrane.output import sources
from mdakit_membrane.output.estimates import cause_in
from mdakit_membrane.output.lazy import pd
from mdakit_membrane.output.presentation import Presentation, with_error
from mdakit_membrane.output.statistics import time_series
from mdakit_membrane.output.tables import summary_table
from mdakit_membrane.system.trajectory import time_steps

_MN_PER_M = 1e23
"""One J/Å²."""
_ROUNDING = 2e-6
"""Relative changes below this are those of single precision."""
_FEWEST_FRAMES = 5
_CURVED, _DRIFTS, _ISOTROPIC = (
    "the membrane is curved",
    "the area drifts",
    "the box keeps its shape",
)
_BIASES = {
    _CURVED: f"{_CURVED}, so K_A is too low",
    _DRIFTS: f"{_DRIFTS}, so K_A is too low",
    _ISOTROPIC: f"{_ISOTROPIC}, so the modulus is that of the volume",
}
"""What a study notes, by the start of the run's warning."""


class AreaCompressibility(MembraneAnalysis, name="compressibility", frugal=True):
    """Area compressibility modulus K_A, from the fluctuations of the box.

    With A the area of the box's face in the membrane's plane, its mean and variance over the
    frames, k Boltzmann's constant and T the temperature::

        K_A = kT ⟨A⟩ / var(A)

    It needs a barostat with true fluctuations, which Berendsen's is not. Drift of the area lowers
    it, and so do the undulations of a large box. In a stack it is the mean modulus of one membrane.

    In the shapes below, F counts frames.

    Parameters
    ----------
    select : str, optional
        It does not change the result, which is that of the whole membrane.
    temperature : float
        That of the run, in K.

    Attributes
    ----------
    results.areas : (F,) array
        In Å².
    results.modulus, results.modulus_sem : float
        In mN/m. NaN if the area is fixed.

    References
    ----------
    The formula: Feller and Pastor (1999). J. Chem. Phys. 111, 1281-1287.

    A review: Venable, Brown and Pastor (2015). Mechanical properties of lipid bilayers from
    molecular dynamics simulation. Chem. Phys. Lipids 192, 60-74.
    doi:10.1016/j.chemphyslip.2015.07.014

    The effect of undulations: Waheed and Edholm (2009). Undulation contributions to the area
    compressibility in lipid bilayer simulations. Biophys. J. 97, 2754-2760.

    Examples
    --------
    >>> AreaCompressibility(u, temperature=295).run().summary()
    """

    outputs = {
        "areas": Output(("frame",), "Å^2", "Area of the box", column="area"),
        "modulus": Output((), "mN/m", "Area compressibility", shown=False),
        "modulus_sem": Output((), "mN/m", "Its standard error", shown=False),
        "_trust": Output(
            ("field",), "", "The modulus's independent samples, and if it is reliable"
        ),
    }
    position = 150
    topic = "Motion and mechanics"

    def __init__(
        self,
        universe: Universe | AtomGroup,
        select: str | None = None,
        *,
        temperature: float,
        leaflets: LeafletChoice = "auto",
        verbose: bool | None = None,
    ) -> None:
        if not (isinstance(temperature, Real) and 150 <= temperature <= 1000):
            raise MembraneError(
                f"temperature={temperature!r} is no membrane's: give it in K, like 310."
            )
        self._temperature: float = float(temperature)
        super().__init__(universe, select, leaflets=leaflets, verbose=verbose)

    def _plan(self, frames: np.ndarray) -> None:
        self.membrane_setup.require_all_lipids()
        time_steps.check_several(frames)
        setup = self.membrane_setup
        samples = [setup.shapes_in(self._trajectory, number) for number in spread_over(frames)]
        shapes: list = next(filter(None, reversed(samples)), [])
        if not shapes:
            raise MembraneError("No frame holds a bilayer.")
        spanning = [shape for shape in shapes if shape.axis is not None]
        if not spanning:
            raise MembraneError(
                f"The membrane is {shapes[0].describe()}, whose area the box does not set: "
                "use a flat membrane that spans the box."
            )
        self._axis, self._n_membranes = spanning[0].axis, len(spanning)
        self.internal["n_membranes"] = len(spanning)
        if not all(shape.is_planar for shape in spanning):
            self.warn(f"{_CURVED}, so the box's area changes by bending: K_A is too low.")

    def _prepare(self) -> None:
        self.outputs["_heights"] = Output(("frame",), "Å", "Height of the box")

    def _single_frame(self) -> None:
        vectors = self.membrane.frame.cell.vectors
        if self.membrane.frame.is_finite:
            area = np.linalg.norm(np.cross(vectors[self._axis - 2], vectors[self._axis - 1]))
            self.record(areas=area, _heights=vectors.diagonal().prod() / area)

    def _before_between(self, whole: Any, rows: slice) -> None:
        time_steps.check_several(self.frames)
        if self.universe is None:  # the number of membranes follows from the whole run's modulus
            self._temperature, self._n_membranes = self.about.parameters["temperature"], 1
            counted, _ = time_steps.without_repeats(whole.frames, whole.times)
            if np.isfinite(whole.results.modulus):
                of_one = self._modulus(whole.results.areas[counted])
                self._n_membranes = round(of_one / whole.results.modulus)

    def _modulus(self, areas: np.ndarray) -> float:
        energy = Boltzmann * self._temperature * _MN_PER_M
        return energy * np.nanmean(areas) / np.nanvar(areas) / self._n_membranes

    def _conclude(self) -> None:
        rows, notes = time_steps.without_repeats(self.frames, self.times)
        for note in notes:
            self.warn(note, "routine")
        if (lost := np.isnan(self.results.areas)).any():
            frames = name_frames(self.frames[lost])
            self.warn(f"left out {frames}, where {self.analyzed().why_lost}.", "skipped")
        areas, heights = (
            each[rows[~lost[rows]]] for each in (self.results.areas, self.internal["heights"])
        )
        modulus, error = np.nan, time_series.error_of_mean(areas[:0])
        if len(areas) < _FEWEST_FRAMES:
            self.warn(
                f"the modulus is NaN, as {len(areas)} frames give no variance: use more.", "skipped"
            )
        elif np.ptp(areas) < _ROUNDING * areas.mean():
            self.warn(
                "the modulus is NaN, as the area is fixed: use a run at constant tension.",
                "skipped",
            )
        else:
            modulus = self._modulus(areas)
            error = time_series.error_of_variance(areas)
            error["sem"] *= modulus / areas.var()
            failures = _failed_checks(areas, heights, error["reliable"])
            for failure in failures:
                self.warn(failure)
            error["reliable"] = not failures
            if not time_series.trend_share(
                areas
            ):  # a drift has its own warning, and makes any modulus
                self.check_bounds("area compressibility", {"all": modulus})
        self.results.modulus, self.results.modulus_sem = modulus, error["sem"]
        self.internal["trust"] = np.array([error["n_independent"], error["reliable"]], float)

    def summary(self) -> pd.DataFrame:
        """The ``modulus`` in mN/m and the ``area`` in Å², with errors that allow for correlation."""
        n_independent, reliable = self.internal["trust"]
        modulus = {"mean": self.results.modulus, "sem": self.results.modulus_sem, "std": np.nan}
        rows = {
            ("modulus",): modulus | {"n_independent": n_independent, "reliable": reliable},
            ("area",): time_series.series_statistics(self.results.areas),
        }
        return summary_table(rows, "result")

    def _describe(self, page: Presentation) -> None:
        if not np.isfinite(self.results.modulus):
            return
        temperature = self.about.parameters.get("temperature")
        page.describe(
            "The area compressibility modulus of a membrane was calculated from the fluctuations of "
            f"the box area A as kT⟨A⟩/var(A) {page.cite(sources.FELLER_1999)}"
            f"{f', with T = {temperature:g} K' if temperature else ''}, and was not corrected for "
            "undulations."
        )
        if (count := self.internal.get("n_membranes", 1)) > 1:
            page.describe(f"It was divided by the number of membranes in the box, {count}.")

    def present(self, page: Presentation) -> None:
        self._describe(page)
        table, label = self.summary().loc[["modulus"]], "Area compressibility (mN/m)"
        why = cause_in(self.about.warnings, "the modulus is NaN")
        said = " ".join(self.about.warnings)
        doubt = "; ".join(text for start, text in _BIASES.items() if start in said)
        page.add_estimate(
            "modulus", label, is_headline=True, why_absent=why, doubt=doubt,
            is_distrusted=_ISOTROPIC in said,
        )  # fmt: skip
        super().present(page)
        page.add_means(label, table.rename_axis(None), "modulus")
        if page.is_comparison:
            return
        texts = with_error(table).set_axis(pd.Index(["all"], name="group")).to_frame("mean")
        page.add_table(page.name.capitalize(), pd.concat({label: texts}, names=["result"]))


def _failed_checks(areas: np.ndarray, heights: np.ndarray, is_long_enough: bool) -> list[str]:
    failures = []
    if share := time_series.trend_share(areas):
        failures.append(
            f"{_DRIFTS}, which makes {share:.0%} of its variance and the modulus too low: "
            "begin later, with -b or start=."
        )
    elif not is_long_enough:
        failures.append(
            "the run is too short or unsettled for the modulus and its error: extend it."
        )
    shapes = areas / heights**2
    if np.ptp(shapes) < 10 * _ROUNDING * shapes.mean():
        failures.append(
            f"{_ISOTROPIC}, as under isotropic coupling, so the modulus is that of the "
            "volume: use a run with semi-isotropic coupling."
        )
    return failures
