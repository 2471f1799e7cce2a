"""Water, ions and solutes that cross a membrane."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from MDAnalysis import AtomGroup, Universe

from mdakit_membrane.core.base import MembraneAnalysis
from mdakit_membrane.core.interface import Lines
from mdakit_membrane.declarations import Axis, Output
from mdakit_membrane.errors import MembraneError, check_length, counted, name_frames
from mdakit_membrane.geometry.doubtful_times import doubt_about_times
from mdakit_membrane.geometry.leaflets.given import LeafletChoice
from mdakit_membrane.output import sources
from mdakit_membrane.output.estimates import curves_table
from mdakit_membrane.output.files import writers
from mdakit_membrane.output.lazy import Axes, pd
from mdakit_membrane.output.plots import charts
from mdakit_membrane.output.presentation import Presentation, listed
from mdakit_membrane.output.statistics.time_series import error_of_mean, poisson_interval
from mdakit_membrane.output.tables import summary_table
from mdakit_membrane.output.wording import (
    joined,
    rate_texts,
    with_error_or_mark,
)
from mdakit_membrane.system.trajectory import time_steps

from . import concentration, crossings, sampling
from .permeants import PermeantChoice, choose_permeants

VENABLE_2019 = sources.Source(
    "Venable, Krämer, Pastor", 2019,
    "Molecular dynamics simulations of membrane permeability",
    "Chem. Rev.", "119", "5954-5997", "10.1021/acs.chemrev.8b00486",
)  # fmt: skip
_FEWEST_EVENTS = 10
"""With fewer, the interval is wider than a factor of four and too lopsided for a standard error."""
_FEWEST_SIGHTINGS = 100
"""Of a species in the bulk. With fewer, the error of its concentration is over a tenth."""
_HIGHEST_PERMEABILITY = 1.0
"""In Å/ps. Small molecules that flew freely through an open plane would give about that."""
_CM_PER_S = 1e4
"""In 1 Å/ps."""
_IN_PRINT, _ENERGY_LABEL = "Permeability (cm/s)", "Free energy (kT)"
_Z_LABEL = "Distance from the midplane (Å)"
_COLUMNS = ("atom", "species", "start", "end", "direction", "membrane")
_EVENT = np.dtype([(name, int) for name in _COLUMNS])


class Permeation(MembraneAnalysis, name="permeation", frugal=True):
    """Permeability to water, ions and solutes, with each crossing and the free energy.

    From the N crossings in both directions during the time t, the membranes' area A, the bulk
    concentration c, and the concentration n(z) at the distance z from the midplane::

        permeability   = N / (2 c A t)
        free_energy(z) = -ln(n(z) / c)

    A crossing leads from the solvent on one side, through the core, to the solvent on the other. A
    trip round the box is none, nor is a visit to the core, nor the first exit of a molecule that
    starts there.

    In the shapes below, S counts species and B bins.

    Parameters
    ----------
    select : str, optional
        It has no effect on the results, as all lipids form the membrane.
    permeants : str, AtomGroup or dict of these, optional
        The molecules to follow: a selection, which is parted by kind, or selections by name. By
        default the water, each kind of ion and each kind of solute.
    half_width : float, optional
        Of the core, in Å. By default the heads' mean distance from the midplane.

    Attributes
    ----------
    results.species : list of S str
    results.crossings : (S,) array
        Their number, in both directions and through all membranes.
    results.permeability : (S,) array
        In Å/ps, which is 10⁴ cm/s. NaN if the times cannot be used.
    results.intervals : (S, 2) array
        Its exact Poisson interval of 95 %. With no crossing it runs from 0 to an upper bound.
    results.concentration : (S,) array
        In the bulk, per Å³.
    results.z, results.free_energy : (B,) and (S, B) arrays
        In Å and kT. The free energy is NaN where no molecule was seen.
    results.barrier : (S,) array
        The free energy of the 4 Å around the midplane, in kT. NaN if no molecule was seen there.
    results.free_energy_bound, results.barrier_bound : (S, B) and (S,) arrays
        Lower bounds where no molecule was seen, and NaN elsewhere.
    results.half_width : float
        The one that was used, in Å.

    References
    ----------
    The permeability from counted crossings: Venable, Krämer and Pastor (2019). Molecular dynamics
    simulations of membrane permeability. Chem. Rev. 119, 5954-5997. doi:10.1021/acs.chemrev.8b00486

    The exact Poisson interval: Garwood (1936). Fiducial limits for the Poisson distribution.
    Biometrika 28, 437-442. doi:10.1093/biomet/28.3-4.437
    """

    outputs = {
        "permeability": Output(("species",), "Å/ps", "Permeability", shown=False),
        "intervals": Output(("species", "end"), "Å/ps", "Interval of P", shown=False),
        "crossings": Output(("species",), "", "Crossings", dtype=int, shown=False),
        "species": Output(("species",), "", "Species", dtype=str, shown=False),
        "concentration": Output(("species",), "1/Å^3", "Bulk concentration", shown=False),
        "z": Output(("z",), "Å", "Distance from the midplane", shown=False),
        "free_energy": Output(("species", "z"), "kT", "Free energy", shown=False),
        "free_energy_bound": Output(("species", "z"), "kT", "Least free energy", shown=False),
        "barrier": Output(("species",), "kT", "Barrier", shown=False),
        "barrier_bound": Output(("species",), "kT", "Least barrier", shown=False),
        "half_width": Output((), "Å", "Half width of the core", shown=False),
        "_events": Output(("event",), "", "Crossings"),
        "_central": Output(("frame", "species"), "", "Molecules at the midplane"),
        "_counts": Output(("membrane", "species", "bin"), "", "Molecules", "sum", keep=False),
        "_volumes": Output(("membrane", "bin"), "Å^3", "Volumes", "sum", keep=False),
        "_tallies": Output(("tally", "species"), "", "Long steps", "sum", dtype=int, keep=False),
        "_headers": Output(("part", "field"), "", "Parts", "append", dtype=float, keep=False),
        "_ends": Output(("track",), "", "Ends", "append", dtype=crossings.TRACK, keep=False),
        "_passages": Output(("exit",), "", "Exits", "append", dtype=crossings.PASSAGE, keep=False),
    }
    position, topic = 220, "Water, ions and solutes"
    needs = ("solvent",)
    is_default = selects_lipids = False

    def __init__(
        self,
        universe: Universe | AtomGroup,
        select: str | None = None,
        *,
        permeants: PermeantChoice = None,
        half_width: float | None = None,
        leaflets: LeafletChoice = "auto",
        geometry: str = "auto",
        verbose: bool | None = None,
    ) -> None:
        self._asked_width = None if half_width is None else check_length("half_width", half_width)
        super().__init__(universe, select, leaflets=leaflets, geometry=geometry, verbose=verbose)
        self._permeants = choose_permeants(self.all_lipids, permeants)

    # The run

    def _plan(self, frames: np.ndarray) -> None:
        time_steps.check_several(frames)
        setup, trajectory = self.membrane_setup, self._trajectory
        if (mismatch := setup.mismatch) and mismatch.is_turned:
            raise MembraneError(mismatch.refusal("molecules cannot be followed through its faces"))
        self._barriers, self._heads, n_left_out = sampling.survey(setup, trajectory, frames)
        self._half_width = self._asked_width or self._heads
        if self._half_width > self._barriers.edges[-1] and setup.geometry == "curved":
            raise MembraneError(
                f"half_width={self._half_width:g} reaches too far from a curved membrane: "
                f"use at most {self._barriers.edges[-1]:g} Å."
            )
        sampling.check_steps(trajectory, frames, self._barriers, self._permeants, self._half_width)
        if n_left_out:
            self.warn(f"left out {counted(n_left_out, 'membrane')} without two sides.", "skipped")
        if doubt := doubt_about_times(trajectory, frames, self.all_lipids):
            self.note([doubt])
            self.about.is_distrusted = True

    def _new_tracks(self) -> crossings.Tracks:
        return crossings.Tracks(self._permeants.species, self._half_width, self._heads / 2)

    def _prepare(self) -> None:
        self._tracks = self._new_tracks()
        self.axes["species"] = Axis(self._permeants.names)
        self.axes["membrane"] = Axis(np.arange(len(self._barriers)))
        self.axes["bin"] = Axis(self._barriers.edges[:-1])
        self.axes["tally"] = Axis(crossings.TALLIES)
        self.axes["field"] = Axis(np.arange(3 + len(self._barriers)))

    def _single_frame(self) -> None:
        frame, tracks, edges = self.membrane.frame, self._tracks, self._barriers.edges
        points = self._permeants.positions(frame) if frame.is_finite else None
        if points is not None and (found := self._barriers.measure(frame, points)):
            counts = np.zeros((len(self._barriers), len(self._permeants.names), len(edges) - 1))
            concentration.add_to_bins(found.depths, found.limits, self._permeants.species, counts)
            self.record(
                _passages=tracks.step(frame.number, found.depths, found.periods),
                _counts=counts,
                _volumes=found.volumes,
                _central=concentration.central(edges, counts).sum(axis=0),
            )
        if self._frame_index == len(self.frames) - 1 and tracks.frame >= 0:
            self.record(_headers=tracks.header(), _ends=tracks.ends(), _tallies=tracks.tallies)

    def _before_between(self, whole: Any, rows: slice) -> None:
        raise self.analyzed().needs_rerun(
            "it keeps the concentrations only as sums over all frames"
        )

    def _conclude(self) -> None:
        is_seen = np.isfinite(self.internal["central"][:][:, 0])
        if np.count_nonzero(is_seen) < 2:
            raise MembraneError(
                "Fewer than two frames hold the membrane: look at Leaflets(u).run()."
            )
        if len(lost := self.frames[~is_seen]):
            self.warn(
                f"crossings may be missed or false, as a membrane is lost in {name_frames(lost)}."
            )
        names = np.array(self._permeants.names, object)
        self.results.update(species=names, half_width=self._half_width)
        self._conclude_crossings()
        counts, volumes = (np.asarray(self.internal[name]) for name in ("counts", "volumes"))
        edges = self._barriers.edges
        bulk, sightings, nearest = concentration.bulk_concentrations(
            edges, counts, volumes, self._heads
        )
        areas = concentration.midplane_areas(edges, volumes) / np.count_nonzero(is_seen)
        self.results.concentration = areas @ bulk / areas.sum()
        self.internal.update(bulk_from=nearest, area=float(areas.sum()), n_membranes=len(areas))
        self.internal["has_bulk"] = sightings >= _FEWEST_SIGHTINGS
        if nearest < self._heads + concentration.BEYOND_HEADS / 2:
            self.distrust(
                "the solvent is too thin to have a bulk, so the concentration is that at the "
                "heads, and only the crossings can be trusted."
            )
        if absent := names[self.results.concentration == 0].tolist():
            self.warn(
                f"there is no permeability and no free energy of {listed(absent)}, as no molecule "
                "was seen in the bulk.", "skipped",
            )  # fmt: skip
        duration = self._duration(is_seen)
        self._conclude_permeability(2 * areas @ bulk * duration)
        interval = duration / (np.count_nonzero(is_seen) - 1)
        self._conclude_free_energy(
            counts.sum(axis=0), bulk.T @ volumes, volumes.sum(axis=0), interval
        )

    def _conclude_crossings(self) -> None:
        tracks, permeants, kept = self._new_tracks(), self._permeants, self.internal
        found = crossings.joined(tracks, kept["headers"][:], kept["ends"], kept["passages"])
        events = np.empty(len(found), _EVENT)
        events["membrane"], molecules = np.divmod(found["track"], len(permeants))
        events["atom"] = permeants.first_atoms[molecules]
        events["species"] = permeants.species[molecules]
        for name in ("start", "end", "direction"):
            events[name] = found[name]
        self.internal["events"] = np.sort(events, order=["end", "atom"])
        self.results.crossings = np.bincount(events["species"], minlength=len(permeants.names))
        doubtful, leaps = np.asarray(kept["tallies"]) + tracks.tallies
        if (is_suspect := (leaps > 0) & (doubtful >= leaps)).any():
            self.distrust(
                f"crossings of {listed(self.results.species[is_suspect].tolist())} may be trips "
                f"round the box, as {counted(leaps[is_suspect].sum(), 'step')} leapt the core and "
                "others were near half the box: use frames that are closer in time."
            )
        elif doubtful.any():
            self.warn(
                f"took {counted(doubtful.sum(), 'step')} of nearly half the box to lead through "
                "the solvent, and not through the membrane.", "routine",
            )  # fmt: skip

    def _duration(self, is_seen: np.ndarray) -> float:
        """In ps, from the first to the last frame with the membrane. Or NaN, with a warning."""
        if not (fault := time_steps.unknown_times(self.about.time_unit)):
            try:
                time_steps.even_steps(self.frames, self.times)
            except MembraneError as error:
                rows, _ = time_steps.without_repeats(self.frames, self.times)
                if (np.diff(self.times[rows]) > 0).all():
                    self.warn(f"more crossings are missed where frames are further apart. {error}")
                else:
                    fault = str(error)
        if fault:
            self.warn(f"the permeabilities are NaN. {fault}", "skipped")
        return np.nan if fault else float(np.ptp(self.times[is_seen]))

    def _conclude_permeability(self, exposure: np.ndarray) -> None:
        """``exposure`` is each species' 2 c A t."""
        results, exposure = self.results, np.where(exposure > 0, exposure, np.nan)
        self.internal["exposure"] = exposure
        results.permeability = results.crossings / exposure
        results.intervals = poisson_interval(results.crossings) / exposure[:, None]
        if too_fast := results.species[results.intervals[:, 0] > _HIGHEST_PERMEABILITY].tolist():
            self.distrust(
                f"the permeability to {listed(too_fast)} is over 10⁴ cm/s, which no membrane has. "
                "Look for wrong times, or for molecules that are seldom in the bulk."
            )

    def _conclude_free_energy(
        self, counts: np.ndarray, expected: np.ndarray, volumes: np.ndarray, interval: float
    ) -> None:
        """Bins with too little volume for a concentration are dropped from the ends."""
        results, edges = self.results, self._barriers.edges
        least = 0.5 if self.membrane_setup.geometry == "planar" else 0.02
        roomy = np.flatnonzero(volumes >= least * volumes[len(volumes) // 2])
        kept = slice(roomy[0], roomy[-1] + 1)
        results.z = (edges[1:] + edges[:-1])[kept] / 2
        self.axes["z"] = Axis(results.z, "Å", "Distance from the midplane")
        results.free_energy, results.free_energy_bound = concentration.free_energies(
            counts[:, kept], expected[:, kept], interval
        )
        results.barrier, results.barrier_bound = concentration.free_energies(
            concentration.central(edges, counts), concentration.central(edges, expected), interval
        )
        if (is_empty := np.isfinite(results.free_energy_bound)).any():
            self.warn(
                f"the free energy of {listed(results.species[is_empty.any(axis=1)].tolist())} has "
                f"only a lower bound in {counted(is_empty.sum(), 'bin')}, as no molecule was seen "
                "there.", "routine",
            )  # fmt: skip

    # What it found

    def events(self) -> pd.DataFrame:
        """One row for each crossing, in order of time.

        ``atom`` is the index of the molecule's first atom. ``start`` is the last trajectory frame on
        the old side and ``end`` the first on the new. ``direction`` is 1 toward the upper or outer
        side, and else -1. ``membrane`` counts from 0.
        """
        events = self.internal["events"][:]
        table = pd.DataFrame({name: events[name] for name in _COLUMNS})
        table["species"] = np.asarray(self.results.species, object)[events["species"]]
        for name in ("start", "end"):
            table[f"{name}_time"] = self.times[self._rows_of(events[name])]
        return table

    def _rows_of(self, numbers: np.ndarray) -> np.ndarray:
        order = np.argsort(self.frames, kind="stable")
        return order[np.searchsorted(self.frames, numbers, sorter=order)]

    def to_dataframe(self) -> pd.DataFrame:
        """The table of ``events()``."""
        return self.events()

    def summary(self) -> pd.DataFrame:
        """For each species its ``events``, and the permeability's ``mean``, ``sem``, ``low`` and ``high``.

        These are in Å/ps. ``sem`` is ``reliable`` from ten events, unless the times are doubtful or
        the species is seldom in the bulk. The interval from ``low`` to ``high`` holds for any number.
        """
        results, has_bulk, rows = self.results, self.internal["has_bulk"], {}
        for index, name in enumerate(results.species):
            count, mean = results.crossings[index], results.permeability[index]
            rows[name,] = {
                "events": count,
                "mean": mean,
                "sem": mean / np.sqrt(count) if count else np.nan,
                "low": results.intervals[index][0],
                "high": results.intervals[index][1],
                "n_independent": count,
                "reliable": count >= _FEWEST_EVENTS and np.isfinite(mean) and has_bulk[index],
            }
        return summary_table(rows, "species")

    def barriers(self) -> pd.DataFrame:
        """For each species the barrier's ``mean`` and ``sem`` in kT, or else its lower ``bound``.

        ``sem`` is that of the number of molecules at the midplane, and allows for correlation in time.
        """
        results, counts, rows = self.results, self.internal["central"][:], {}
        for index, series in enumerate(counts[np.isfinite(counts[:, 0])].T):
            error, is_known = error_of_mean(series), np.isfinite(results.barrier[index])
            is_sampled = series.sum() >= _FEWEST_EVENTS and self.internal["has_bulk"][index]
            rows[results.species[index],] = {
                "mean": results.barrier[index],
                "sem": error["sem"] / series.mean() if is_known else np.nan,
                "bound": results.barrier_bound[index],
                "n_independent": error["n_independent"] if is_known else 0,
                "reliable": is_known and is_sampled and error["reliable"],
            }
        return summary_table(rows, "species")

    def profile(self) -> pd.DataFrame:
        """One row for each ``species`` and ``z``, with the ``free_energy`` in kT or its lower ``bound``."""
        table = curves_table("species", "z", np.asarray(self.results.z), self._free_energies())
        bounds = np.ravel(self.results.free_energy_bound)
        return table.rename(columns={"mean": "free_energy"}).assign(bound=bounds)

    def _free_energies(self) -> dict[str, np.ndarray]:
        results = self.results
        return dict(zip(map(str, results.species), np.asarray(results.free_energy), strict=True))

    def _crossings_so_far(self) -> dict[str, np.ndarray]:
        events, names = self.internal["events"][:], self.results.species
        counts = np.zeros((len(names), len(self.frames)), int)
        np.add.at(counts, (events["species"], self._rows_of(events["end"])), 1)
        return dict(zip(map(str, names), counts.cumsum(axis=1), strict=True))

    def _xvg_lines(self) -> Lines:
        return self.axes["z"], self._free_energies(), "Free energy", "kT"

    def plot(self, ax: Axes | None = None) -> Axes:
        """Each species' free energy across the membrane. Triangles are lower bounds."""
        z, lines = np.asarray(self.results.z), self._free_energies()
        ax, bounds = charts.axes_or_new(ax), np.asarray(self.results.free_energy_bound)
        for (name, style), bound in zip(
            charts.line_styles(lines, None).items(), bounds, strict=True
        ):
            (line,) = ax.plot(z, lines[name], **style)
            is_known = np.pad(np.isfinite(lines[name]), 1)
            if (is_alone := is_known[1:-1] & ~is_known[:-2] & ~is_known[2:]).any():
                line.set(marker="o", markersize=2, markevery=is_alone.tolist())
            if np.isfinite(bound).any():
                ax.plot(
                    z, bound, "^", markersize=2, color=line.get_color(), label=f"{name}, at least"
                )
        ax.set(xlabel=_Z_LABEL, ylabel=_ENERGY_LABEL)
        charts.add_legend(ax)
        return ax

    def plot_crossings(self, ax: Axes | None = None) -> Axes:
        """Each species' number of crossings over time. A steady rate gives a straight line."""
        return charts.plot_series(ax, self.time_axis, self._crossings_so_far(), "Crossings so far")

    def present(self, page: Presentation) -> None:
        self._describe(page)
        super().present(page)
        table, barriers = self.summary(), self.barriers()
        if page.is_comparison:
            self._add_for_study(page, table, barriers)
        table[["mean", "sem", "low", "high"]] *= _CM_PER_S
        page.add_table("Permeation", _as_text(table, barriers))
        page.add_means(_IN_PRINT, table, None)
        page.add_chart(
            "Free energy", _ENERGY_LABEL, self._free_energies(), self.results.z, x_label=_Z_LABEL
        )
        page.figures[page.name] = [[self.plot]]
        if np.any(self.results.crossings):
            page.add_chart("Permeation", "Crossings so far", self._crossings_so_far())
            page.figures[f"{page.name}_crossings"] = [[self.plot_crossings]]
        page.files[f"{page.name}.xvg"] = self.save
        page.files[f"{page.name}_barriers.csv"] = partial(writers.save_table, self.barriers)
        page.files[f"{page.name}_free_energy.csv"] = partial(writers.save_table, self.profile)

    def _add_for_study(
        self, page: Presentation, table: pd.DataFrame, barriers: pd.DataFrame
    ) -> None:
        exposure = np.asarray(self.internal["exposure"])
        basis = "beads" if self.all_lipids.per_lipid("coarse_grained").all() else "atoms"
        page.add_estimate(
            "permeability", "Permeability (Å/ps)", table.assign(exposure=exposure),
            is_headline=True, basis=basis, in_print=(_IN_PRINT, _CM_PER_S),
            why_absent="the times cannot be used, or no molecule was seen in the bulk",
        )  # fmt: skip
        page.add_means(
            "Barrier (kT)", barriers, "barrier", basis=basis,
            why_absent="no molecule was seen at the midplane, or none in the bulk",
        )  # fmt: skip
        if page.wants_profiles:
            curves = curves_table("species", "z", np.asarray(self.results.z), self._free_energies())
            page.add_profile(
                "free_energy", _ENERGY_LABEL, curves, "z", _Z_LABEL, basis=basis, is_across=True
            )

    def _describe(self, page: Presentation) -> None:
        kept = self.internal
        page.describe(
            f"A crossing of {joined(map(str, self.results.species))} was counted whenever a molecule "
            f"passed from more than {self.results.half_width:.1f} Å on one side of the midplane, "
            "through the membrane, to as far on the other."
        )
        if np.isfinite(self.results.permeability).any():
            page.describe(
                "Permeabilities were P = N/(2cAt), for N crossings in both directions in the time t, "
                f"the bulk concentration c and the midplane's area A {page.cite(VENABLE_2019)}, with "
                f"exact 95 % Poisson confidence intervals {page.cite(sources.GARWOOD_1936)}."
            )
        pooled = f", pooled over {kept['n_membranes']} membranes" if kept["n_membranes"] > 1 else ""
        page.describe(
            "The free energy was −kT ln(n(z)/c), from the concentration n(z) in bins of "
            f"{concentration.BIN_WIDTH:g} Å{pooled}, with c taken beyond {kept['bulk_from']:g} Å from "
            f"the midplane. The barrier was its value over the central "
            f"{concentration.BARRIER_WIDTH:g} Å."
        )


def _as_text(table: pd.DataFrame, barriers: pd.DataFrame) -> pd.DataFrame:
    """Each species' crossings, permeability and barrier, or their bounds."""
    bounds = barriers["bound"].map("> {:.1f}".format)
    columns = {
        "crossings": table["events"].map("{:.0f}".format),
        "permeability (cm/s, 95 % interval)": rate_texts(table),
        "barrier (kT)": with_error_or_mark(barriers).where(barriers["bound"].isna(), bounds),
    }
    return pd.DataFrame(columns)
