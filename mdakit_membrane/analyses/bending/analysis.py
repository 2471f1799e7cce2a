"""The bending modulus, from the spectrum of a bilayer's undulations."""

from __future__ import annotations

from typing import Any

import numpy as np
from MDAnalysis import AtomGroup, Universe

from mdakit_membrane.core.base import MembraneAnalysis
from mdakit_membrane.core.shared_outputs.surface_heads import at_surface
from mdakit_membrane.declarations import Axis, Output
from mdakit_membrane.errors import MembraneError, check_count, counted, name_frames
from mdakit_membrane.geometry.frame import read_frame, spread_over
from mdakit_membrane.geometry.leaflets.assignment import LOWER, UPPER, Shape
from mdakit_membrane.geometry.leaflets.given import LeafletChoice
from mdakit_membrane.geometry.surfaces.flat import FlatSurface, Plane
from mdakit_membrane.output import sources
from mdakit_membrane.output.estimates import curves_table
from mdakit_membrane.output.lazy import Axes, pd
from mdakit_membrane.output.plots import charts
from mdakit_membrane.output.presentation import Presentation, with_error
from mdakit_membrane.output.statistics.time_series import FEWEST_INDEPENDENT
from mdakit_membrane.output.tables import summary_table, with_unit
from mdakit_membrane.output.wording import plain
from mdakit_membrane.system.trajectory.time_steps import without_repeats

from .spectrum import HelfrichFit, Spectrum, Waves, helfrich_power, orders_up_to, wave_numbers

_USUAL_MAX_Q, _USUAL_END, _HIGHEST_MAX_Q = 0.1, 0.15, 0.25
"""In 1/Å: where the fit and the spectrum end by default, and where the fit may end at most."""
_MARGIN = 1.2
"""The spectrum goes this far beyond the fit, so that shorter waves do not leak into it."""
_USUAL_WAVES, _MOST_WAVES = 400, 2500
_SHORTEST_BOX = 140.0
"""In Å. Tilt makes up a quarter of a wave of this length in a usual bilayer, and more below."""
_FEWEST_SHELLS = 3
_STEEPEST = 0.85
"""The least projected over true area. Thermal undulations take up a few percent."""
_TALLEST = 12.0
"""A wave's power over the usual one. One thermal sample in 160,000 exceeds it."""
_LEAST_HEIGHT = 0.01
"""In Å. A lower wave is the rounding of coordinates."""
_MODULI = ("modulus", "tilt_modulus")
_NO_TILT = "the tilt term is within two standard errors of 0"


class BendingModulus(MembraneAnalysis, name="bending", frugal=True):
    """Bending modulus and tilt modulus, from the Helfrich spectrum of the undulations.

    The mean height h of the two leaflets' heads is fitted in each frame by waves. With A the area
    of the box, their spectrum is fitted with the bending modulus κ and the tilt modulus κ_θ::

        h(r)       = Σ h_q exp(iq·r)
        A ⟨|h_q|²⟩ = kT / (κ q⁴) + kT / (κ_θ q²)

    It needs a flat bilayer at zero tension, in a box at least 140 Å wide.

    In the shapes below, Q counts wave numbers.

    Parameters
    ----------
    select : str, optional
        It does not change the result, which is that of the whole membrane.
    max_q : float, optional
        Where the fit ends, in 1/Å. By default 0.1, and less in boxes over 600 Å wide.

    Attributes
    ----------
    results.q, results.spectrum, results.spectrum_sem : (Q,) arrays
        In 1/Å and Å⁴, for each shell of waves with the same q.
    results.n_waves, results.fitted : (Q,) arrays
        How many waves a shell holds, and whether it lies in the fit's range.
    results.modulus, results.modulus_sem : float
        In kT. NaN, with a warning that says why, where the run cannot support them.
    results.tilt_modulus, results.tilt_modulus_sem : float
        In kT/Å². NaN also where the tilt term is within two standard errors of 0.
    results.n_independent : float
        The independent samples of the longest waves, which are the slowest.
    results.reliable : bool
        Whether these suffice, and the modulus does not depend on the fit's range.

    References
    ----------
    The bending energy: Helfrich (1973). Elastic properties of lipid bilayers: theory and possible
    experiments. Z. Naturforsch. C 28, 693-703. doi:10.1515/znc-1973-11-1209

    The tilt term: May, Narang and Kopelevich (2007). Role of molecular tilt in thermal fluctuations
    of lipid membranes. Phys. Rev. E 76, 021913.

    Examples
    --------
    >>> BendingModulus(u).run().plot()
    """

    position = 160
    topic = "Motion and mechanics"
    outputs = {
        "spectrum": Output(("q",), "Å^4", "Undulation spectrum", shown=False),
        "spectrum_sem": Output(("q",), "Å^4", "Error of the spectrum", shown=False),
        "q": Output(("q",), "1/Å", "q", shown=False),
        "n_waves": Output(("q",), "", "Waves", dtype=int, shown=False),
        "fitted": Output(("q",), "", "In the fit's range", dtype=bool, shown=False),
        "modulus": Output((), "kT", "Bending modulus", shown=False),
        "modulus_sem": Output((), "kT", "Error of the bending modulus", shown=False),
        "tilt_modulus": Output((), "kT/Å^2", "Tilt modulus", shown=False),
        "tilt_modulus_sem": Output((), "kT/Å^2", "Error of the tilt modulus", shown=False),
        "n_independent": Output((), "", "Samples of the longest waves", shown=False),
        "reliable": Output((), "", "Reliable", dtype=bool, shown=False),
        "_amplitudes": Output(("frame", "wave", "part"), "Å^2", "√A h_q", dtype=np.float32),
        "_cells": Output(("frame", "edge", "direction"), "Å", "The cell in the plane"),
        "_flatness": Output(("frame",), "", "Projected over true area"),
    }

    def __init__(
        self,
        universe: Universe | AtomGroup,
        select: str | None = None,
        *,
        max_q: float | None = None,
        membrane: int = 0,
        leaflets: LeafletChoice = "auto",
        verbose: bool | None = None,
    ) -> None:
        is_number = isinstance(max_q, int | float | np.floating)
        if max_q is not None and not (is_number and 0 < max_q <= _HIGHEST_MAX_Q):
            raise MembraneError(
                f"max_q={max_q!r} is out of range: give a positive number of at most "
                f"{_HIGHEST_MAX_Q} in Å⁻¹ (1 nm⁻¹ is 0.1 Å⁻¹), or leave it out."
            )
        self._asked_max_q, self._index = max_q, check_count("membrane", membrane, 0)
        super().__init__(universe, select, leaflets=leaflets, verbose=verbose)

    # The run

    def _plan(self, frames: np.ndarray) -> None:
        self.membrane_setup.require_all_lipids()
        if len(np.unique(frames)) < 2:
            raise MembraneError(
                "One frame has no spectrum, which is a mean over time: give a trajectory."
            )
        if (mismatch := self.membrane_setup.mismatch) and mismatch.is_turned:
            raise MembraneError(mismatch.refusal("they have no spectrum"))
        number, self._axis = self._find_sheet(frames)
        plane = Plane.of(read_frame(self._trajectory, number).cell, self._axis)
        self._plan_waves(plane.cell[:2, :2])
        self._counts = at_surface(self.all_lipids)

    def _find_sheet(self, frames: np.ndarray) -> tuple[int, int]:
        """A frame in which the membrane is a bilayer across the box, and its normal's axis."""
        found, count = [], 0
        for number in spread_over(frames):
            shapes = self.membrane_setup.shapes_in(self._trajectory, number)
            count = max(count, len(shapes))
            if self._index < len(shapes):
                found.append(shape := shapes[self._index])
                if shape.axis is not None and _is_sheet(shape):
                    return number, shape.axis
        if not found:
            raise MembraneError(
                f"There is no membrane {self._index}, as {counted(count, 'membrane')} can be "
                "found: a spectrum needs one, and they count from 0."
            )
        raise MembraneError(
            f"Membrane {self._index} is {found[0].describe()}, which has no spectrum of plane "
            "waves: the bending modulus needs a flat bilayer that spans a face of the box."
        )

    def _plan_waves(self, cell: np.ndarray) -> None:
        """There are about A q²/8π waves below q, and their fit takes the cube of that in time."""
        end = min(_USUAL_END, np.sqrt(8 * np.pi * _USUAL_WAVES / abs(np.linalg.det(cell))))
        self._max_q = self._asked_max_q or min(_USUAL_MAX_Q, end / _MARGIN)
        orders = orders_up_to(max(end, _MARGIN * self._max_q), cell)
        if len(orders) < _FEWEST_SHELLS:
            raise MembraneError(
                f"The box is too small for a spectrum, at {_size(cell)}: the bending modulus "
                f"needs a membrane at least {_SHORTEST_BOX:.0f} Å long."
            )
        if len(orders) > _MOST_WAVES:
            raise MembraneError(
                f"max_q={self._max_q} takes {len(orders)} waves in a box of {_size(cell)}, and "
                f"at most {_MOST_WAVES} can be fitted: lower it, or leave it out."
            )
        self._waves = Waves(orders, cell)

    def _prepare(self) -> None:
        self.axes["wave"] = Axis(np.arange(len(self._waves.orders)))
        self.axes["part"] = Axis(["real", "imaginary"])
        self.axes["edge"], self.axes["direction"] = Axis(["a", "b"]), Axis(["x", "y"])

    def _single_frame(self) -> None:
        frame = self.membrane.frame
        shape = self.membrane.assignment.shapes.get(self._index) if frame.is_finite else None
        if shape is None or shape.axis != self._axis or not _is_sheet(shape):
            return
        plane = Plane.of(frame.cell, self._axis)
        cell, leaflets = plane.cell[:2, :2], []
        to_fractions = np.linalg.inv(cell)
        for side in (UPPER, LOWER):
            heads = self._heads(side)
            if len(heads) < self._waves.fewest_points:
                return
            surface = FlatSurface.through(heads, plane, side)
            fractions = surface.points[:, :2] @ to_fractions
            leaflets.append(self._waves.amplitudes(fractions, surface.heights))
        mean = np.sqrt(plane.area) * (leaflets[0] + leaflets[1]) / 2
        self.record(_amplitudes=mean.view(float).reshape(-1, 2))
        self.record(_cells=cell, _flatness=shape.flatness)

    def _heads(self, side: int) -> np.ndarray:
        """Those that make a leaflet's surface. Sterols lie deeper, and would add noise to it."""
        assignment, everyone = self.membrane.assignment, self.membrane.of_all_lipids
        members = self._counts & (assignment.nearby == self._index)
        heads = everyone.heads.compress(members & (assignment.sides == side), axis=0)
        if assignment.far_sides is None:
            return heads
        return np.vstack([heads, everyone.far_heads[members & (assignment.far_sides == side)]])

    def _before_between(self, whole: Any, rows: slice) -> None:
        """The waves are chosen in a run's first box, and each one's amplitude depends on the others."""
        if self.universe is None:
            self._asked_max_q = self.about.parameters["max_q"]
            self._index = self.about.parameters["membrane"]
        if np.isnan(self.internal["flatness"]).all():
            return  # and _conclude refuses
        orders = []
        for each in (whole, self):
            measured = np.flatnonzero(np.isfinite(each.internal["flatness"]))
            sampled = np.intersect1d(measured, spread_over(np.arange(len(each.frames))))
            self._plan_waves(each.internal["cells"][int([*sampled, *measured][0])])
            orders.append(self._waves.orders)
        if not np.array_equal(orders[0], orders[1]):
            raise self.analyzed().needs_rerun("their box holds other waves than those it fitted")

    def _conclude(self) -> None:
        rows = self._usable_rows()
        parts = np.asarray(self.internal["amplitudes"])[rows]
        cells = np.asarray(self.internal["cells"])[rows]
        q = wave_numbers(self._waves.orders, cells.mean(axis=0))
        spectrum = Spectrum.of(q, parts[..., 0] + 1j * parts[..., 1])
        used = spectrum.q <= self._max_q
        self.axes["q"] = Axis(spectrum.q, "1/Å", "q")
        self.results.update(q=spectrum.q, spectrum=spectrum.power, n_waves=spectrum.n_waves)
        self.results.update(spectrum_sem=spectrum.power / np.sqrt(spectrum.n_samples), fitted=used)
        self.results.update(n_independent=float(spectrum.n_samples[0]), reliable=False)
        for name in _MODULI:
            self.results[name] = self.results[f"{name}_sem"] = np.nan
        self.internal.update(max_q=float(self._max_q), compliances=np.full(2, np.nan))

        flatness = float(np.median(np.asarray(self.internal["flatness"])[rows]))
        fault = (
            _why_too_few(spectrum, used, cells.mean(axis=0))
            or _why_not_thermal(spectrum, used, flatness, cells.mean(axis=0))
            or self._conclude_moduli(spectrum, used)
        )
        self.internal["no_modulus"] = fault
        if fault:
            self.warn(f"there is no modulus, as {fault}.", "skipped")
            return
        failures = _failed_checks(spectrum, used, cells)
        self.results.reliable = not failures
        for failure in failures:
            self.warn(f"the modulus is not reliable, as {failure}.")
        self._warn_of_conditions(cells)
        self.check_bounds("bending modulus", {"all": self.results.modulus})

    def _usable_rows(self) -> np.ndarray:
        rows, notes = without_repeats(self.frames, self.times)
        self.note(notes)
        is_measured = np.isfinite(np.asarray(self.internal["flatness"])[rows])
        cause = f"membrane {self._index} is no bilayer across the box with heads enough for a fit"
        if is_measured.sum() < 2:
            raise MembraneError(
                f"A spectrum needs two frames or more, and in the others {cause}: look at "
                "Leaflets(u).run(), or lower max_q."
            )
        if not is_measured.all():
            self.warn(
                f"left out {name_frames(self.frames[rows][~is_measured])}, where {cause}.",
                "skipped",
            )
        return rows[is_measured]

    def _conclude_moduli(self, spectrum: Spectrum, used: np.ndarray) -> str:
        """Set them, or say why the fit gives none."""
        fit = HelfrichFit.of(spectrum, used)
        if fit.compliances[0] <= 2 * fit.errors[0]:
            return (
                "the q⁻⁴ term is within two standard errors of 0: run for longer, in a larger "
                "box and at zero tension"
            )
        self.internal["compliances"] = fit.compliances
        for name, compliance, error in zip(_MODULI, fit.compliances, fit.errors, strict=True):
            if compliance > 2 * error:
                self.results[name] = float(1 / compliance)
                self.results[f"{name}_sem"] = float(error / compliance**2)
        return ""

    def _warn_of_conditions(self, cells: np.ndarray) -> None:
        """Those under which a good fit need not be the lipids' own modulus."""
        areas = np.abs(np.linalg.det(cells))
        if np.ptp(areas) < 1e-6 * areas.mean():
            self.warn(
                "the box's area is fixed, and the fit assumes zero tension: if the membrane is "
                "stretched, the modulus is too high. A barostat in the plane avoids that."
            )
        if self.membrane_setup.group_names:
            self.warn(
                "the system holds protein. The surface is carried smoothly over any that is "
                "inserted, and the modulus is that of the membrane with it.",
                "routine",
            )

    # What it found

    def summary(self) -> pd.DataFrame:
        """The bending modulus in kT and the tilt modulus in kT/Å², with their errors."""
        trust = {name: self.results[name] for name in ("n_independent", "reliable")}
        rows: dict[tuple[str], dict[str, Any]] = {}
        for name in _MODULI:
            rows[name,] = {"mean": self.results[name], "sem": self.results[f"{name}_sem"]} | trust
            rows[name,]["reliable"] &= np.isfinite(self.results[name])
        return summary_table(rows, "result")

    def plot(self, ax: Axes | None = None) -> Axes:
        """The spectrum on logarithmic axes, with the fit, its bending term and its range."""
        ax, results = charts.axes_or_new(ax), self.results
        q, power = np.asarray(results.q), np.asarray(results.spectrum)
        colors = charts.colors_for(["spectrum", "fit"])
        ax.errorbar(
            q, power, np.asarray(results.spectrum_sem), fmt="o", markersize=3.5,
            color=colors["spectrum"], label="spectrum",
        )  # fmt: skip
        if np.isfinite(results.modulus):
            compliances = np.asarray(self.internal["compliances"])
            fitted = np.geomspace(q[0], self.internal["max_q"])
            label = f"fit: κ = {results.modulus:.1f} ± {results.modulus_sem:.1f} kT"
            label += "" if results.reliable else "\n(not reliable)"
            ax.plot(fitted, helfrich_power(fitted, compliances), color=colors["fit"], label=label)
            ax.plot(q, compliances[0] / q**4, ":", color=colors["fit"], label="bending alone")
            ax.axvspan(fitted[0], fitted[-1], color="0.92", zorder=0, label="range of the fit")
        else:
            ax.set_title("No modulus can be fitted", fontsize="medium")
        ax.set(xlabel="q (Å⁻¹)", ylabel="A⟨|h(q)|²⟩ (Å⁴)")
        for name in "xy" if power.any() else "x":
            charts.use_log_scale(ax, name)
        ticks = [tick for tick in np.outer([1e-3, 1e-2, 0.1], [1, 2, 3, 5, 7]).flat if tick < q[-1]]
        ticks = [tick for tick in ticks if tick > 0.95 * q[0]]
        ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        ax.tick_params(axis="x", which="minor", labelbottom=False)
        charts.add_legend(ax)
        return ax

    def _describe(self, page: Presentation) -> None:
        if not np.isfinite(self.results.modulus):
            return
        q = np.asarray(self.results.q)[np.asarray(self.results.fitted)]
        page.describe(
            "The undulation spectrum was obtained from a least-squares fit of plane waves to the "
            "heights of the head atoms in each frame, averaged over the two leaflets.",
            "The bending modulus κ and the tilt modulus κθ were fitted to "
            f"A⟨|h(q)|²⟩ = kT/(κq⁴) + kT/(κθ q²) {page.cite(sources.HELFRICH_1973, sources.MAY_2007)}, "
            f"with A the area of the box, at {len(q)} wave numbers from {plain(q[0], 3)} to "
            f"{plain(q[-1], 3)} Å⁻¹.",
        )

    def present(self, page: Presentation) -> None:
        self._describe(page)
        super().present(page)
        summary = self.summary().rename_axis("group")
        for name in _MODULI:
            label = with_unit(self.outputs[name].label, self.outputs[name].unit)
            table = summary.loc[[name]].rename(index={name: "all"})
            page.add_estimate(name, label, table.rename_axis(None), is_headline=name == "modulus")
            if not np.isfinite(self.results[name]):
                page.estimates[name].why_absent = self.internal["no_modulus"] or _NO_TILT
            else:
                page.add_means(label, table, None)
                texts = with_error(table).to_frame("mean")
                page.add_table("Bending", pd.concat({label: texts}, names=["result"]))
        q = np.asarray(self.results.q)
        scaled = {"spectrum": q**4 * np.asarray(self.results.spectrum)}
        label, x_label = "q⁴ A⟨|h(q)|²⟩", "q (Å⁻¹)"
        page.add_chart("Undulations", label, scaled, q, x_label=x_label)
        # Times q⁴ it is level, so that it can be interpolated between boxes.
        if page.is_comparison and page.wants_profiles:
            errors = {"spectrum": q**4 * np.asarray(self.results.spectrum_sem)}
            page.add_profile(
                "spectrum", label, curves_table(None, "q", q, scaled, errors), "q", x_label
            )
        page.pictures["Undulation spectrum"] = page.figures[page.name] = [[self.plot]]


def _is_sheet(shape: Shape) -> bool:
    return not (shape.is_closed or shape.is_single)


def _size(cell: np.ndarray) -> str:
    return "{:.0f} × {:.0f} Å".format(*np.linalg.norm(cell, axis=1))


def _why_too_few(spectrum: Spectrum, used: np.ndarray, cell: np.ndarray) -> str:
    if 2 * np.pi / spectrum.q[0] < _SHORTEST_BOX:
        return (
            f"the box is too small: at {_size(cell)} its longest wave has "
            f"{2 * np.pi / spectrum.q[0]:.0f} Å, and bending stands out from tilt only beyond "
            f"{_SHORTEST_BOX:.0f} Å. Simulate a larger membrane"
        )
    if used.sum() < _FEWEST_SHELLS:
        return (
            f"the fit's range holds {counted(used.sum(), 'value')} of q, and needs "
            f"{_FEWEST_SHELLS}: raise max_q, or simulate a larger box"
        )
    return ""


def _why_not_thermal(
    spectrum: Spectrum, used: np.ndarray, flatness: float, cell: np.ndarray
) -> str:
    """Thermal waves have about the same q⁴ × power, which rises slowly with q."""
    fix = "Simulate a flat, fluid membrane at zero tension"
    if flatness < _STEEPEST:
        return (
            f"the membrane is buckled or strongly curved, with {1 / flatness - 1:.0%} more area "
            f"than the box's face. {fix}"
        )
    scaled = (spectrum.power * spectrum.q**4)[used]
    tallest = int(scaled.argmax())
    is_level = spectrum.power[used].max() < abs(np.linalg.det(cell)) * _LEAST_HEIGHT**2
    if is_level or not scaled.all():
        return f"the membrane does not undulate. {fix}"
    others = np.delete(np.arange(len(scaled)), tallest)
    near = others[np.argsort(np.abs(others - tallest), kind="stable")[:8]]
    usual = np.average(scaled[near], weights=spectrum.n_waves[near])
    if scaled[tallest] > _TALLEST * usual:
        return (
            f"the wave of {2 * np.pi / spectrum.q[tallest]:.0f} Å has {scaled[tallest] / usual:.0f}"
            f" times the power that the others suggest, as in a buckle or a ripple. {fix}"
        )
    return ""


def _failed_checks(spectrum: Spectrum, used: np.ndarray, cells: np.ndarray) -> list[str]:
    """Why the true error may be larger than the stated one."""
    failures = []
    if spectrum.n_samples[0] < FEWEST_INDEPENDENT:
        failures.append(
            f"the run is too short: it holds {spectrum.n_samples[0]:.0f} independent samples of "
            f"the longest waves, and {FEWEST_INDEPENDENT} are needed"
        )
    if cells.std(axis=0).max() > 0.03 * np.linalg.norm(cells.mean(axis=0), axis=1).max():
        failures.append("the box changes by over 3 % in the run, and q with it: use a settled part")
    fit, q = HelfrichFit.of(spectrum, used), spectrum.q
    if fit.errors[0] > 0.2 * fit.compliances[0]:
        failures.append("its error is over 20 %, and then reaches further up than down: run longer")
    narrower = {
        "without the longest waves, as under tension or compression": used & (q > 1.5 * q[0]),
        "without the shortest waves: lower max_q": q < 0.75 * q[used][-1],
    }
    for text, fewer in narrower.items():
        if fewer.sum() >= _FEWEST_SHELLS and fit.differs_from(
            HelfrichFit.of(spectrum, fewer), 0.08, 3.0
        ):
            failures.append(f"the spectrum departs from the model, and the fit changes {text}")
    return failures
