"""Connected domains of each phase, and the registration of the leaflets."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from MDAnalysis import AtomGroup, Universe

from mdakit_membrane.analyses.phases.analysis import LipidPhaseClassifier
from mdakit_membrane.core.interface import Lines
from mdakit_membrane.core.lipid_base import LipidAnalysis
from mdakit_membrane.core.membrane import Membrane
from mdakit_membrane.core.shared_outputs.phases import PhaseSource, SavedPhases, rest_on_all_frames
from mdakit_membrane.declarations import Axis, Output
from mdakit_membrane.errors import MembraneError, check_choice, check_count, name_frames
from mdakit_membrane.geometry.leaflets.given import LeafletChoice
from mdakit_membrane.geometry.surfaces.leaflet import summed_areas
from mdakit_membrane.output.lazy import Axes, pd
from mdakit_membrane.output.plots import charts
from mdakit_membrane.output.presentation import Presentation, with_error
from mdakit_membrane.output.statistics.groups import LEAFLET_NAMES, By
from mdakit_membrane.output.statistics.time_series import series_statistics
from mdakit_membrane.output.tables import series_table, summary_table, with_unit
from mdakit_membrane.output.wording import joined
from mdakit_membrane.system.inclusions.proteins import ProteinChoice

from .labeling import Domains, correlation, facing_areas, find_domains

_BY_PHASE = {
    "largest": "lipids in the largest",
    "n_domains": "number",
    "boundary_length": "boundary (Å)",
}
"""With their names in ``compare``."""
_OVERALL = ("registration", "overlap")


class PhaseDomains(LipidAnalysis, name="domains", frugal=True):
    """Domains of each phase: their sizes, boundaries and registration.

    A domain is a set of lipids of one phase whose Voronoi cells touch, within a leaflet and across
    the periodic boundary. Let p_ab be the share of the area with phase a in the upper leaflet and
    phase b in the lower, and u_a and l_a the shares of phase a in each. Then::

        overlap      = Σ p_aa
        registration = (overlap - Σ u_a l_a) / √((1 - Σ u_a²) (1 - Σ l_a²))

    For two phases the registration is Pearson's correlation coefficient.

    In the shapes below, F counts frames, L lipids and K labels.

    Parameters
    ----------
    select : str, optional
        The lipids to report in ``domains``, in MDAnalysis's selection language. All other results
        are those of the whole membrane.
    phases : LipidPhaseClassifier, optional
        Finished or not. By default one with no model.
    absorb : str or sequence of str, optional
        Labels, such as ``"sterol"``, whose lipids join the commonest phase around them.
    min_size : int, optional
        Fewer lipids than this are no domain.

    Attributes
    ----------
    results.labels : list of K str
    results.domains : (F, L) array
        Each frame's domains count from 0, largest first, over all phases and leaflets; or -1.
    results.n_domains, results.largest : (F, K) arrays
        The number of domains in all leaflets, and the lipids in the largest.
    results.boundary_length : (F, K) array
        In Å, along the cell edges between each phase's domains and other phases.
    results.registration : (F,) array
        The correlation of the phases across the bilayer: 1 when they match, 0 when they are
        unrelated and -1 when they avoid each other. NaN when a leaflet has one phase.
    results.overlap : (F,) array
        The share of the area that has the same phase on both sides.

    References
    ----------
    Each lipid's phase, and its neighbors by Voronoi cells: Walter, Ruscher, Benzerara and Thalmann
    (2021). MLLPA: a machine learning-assisted Python module to study phase-specific events in lipid
    membranes. J. Comput. Chem. 42, 930-943. doi:10.1002/jcc.26508

    A related registration, from the leaflets' densities: Smith and Lorenz (2021). LiPyphilic: a
    Python toolkit for the analysis of lipid membrane simulations. J. Chem. Theory Comput. 17,
    5907-5919. doi:10.1021/acs.jctc.1c00447

    Examples
    --------
    >>> domains = PhaseDomains(u, phases=LipidPhaseClassifier(u)).run()
    >>> domains.sizes(-1)
    """

    outputs = {
        "domains": Output(
            ("frame", "lipid"), "", "Domain",
            dtype=np.int32, column="domain", categories="domains", shown=False,
        ),
        "phases": Output(
            ("frame", "lipid"), "", "Phase",
            dtype=np.int8, column="phase", categories="labels", shown=False,
        ),
        "largest": Output(
            ("frame", "phase"), "", "Lipids in the largest domain", dtype=int, shown=False
        ),
        "n_domains": Output(("frame", "phase"), "", "Number of domains", dtype=int, shown=False),
        "boundary_length": Output(("frame", "phase"), "Å", "Boundary length", shown=False),
        "registration": Output(("frame",), "", "Registration", shown=False),
        "overlap": Output(("frame",), "", "Share of the area that matches", shown=False),
        "labels": Output(("phase",), "", "Phases", dtype=str),
    }  # fmt: skip
    position, needs = 80, ("tails", "phases")
    topic = "Order and phases"
    cause_of_nan = ""

    def __init__(
        self,
        universe: Universe | AtomGroup,
        select: str | None = None,
        *,
        phases: LipidPhaseClassifier | None = None,
        absorb: str | Sequence[str] = (),
        min_size: int = 1,
        leaflets: LeafletChoice = "auto",
        protein: ProteinChoice = "auto",
        geometry: str = "auto",
        verbose: bool | None = None,
    ) -> None:
        super().__init__(universe, select, leaflets=leaflets, geometry=geometry, verbose=verbose)
        classifier = LipidPhaseClassifier(self.universe) if phases is None else phases
        self._phases = PhaseSource(classifier, self.all_lipids)
        classifier.require_same_frames(self.universe)
        self._absorb = [absorb] if isinstance(absorb, str) else list(absorb)
        for label in self._absorb:
            check_choice("absorb", label, self._phases.labels)
        self._min_size = check_count("min_size", min_size, 1)
        self.configure_membrane(protein=protein)

    def _plan(self, frames: np.ndarray) -> None:
        self.membrane_setup.require_all_lipids()
        self._phases.plan(self._trajectory, frames)
        self.internal["phases_are_fitted"] = self._phases.is_fitted
        self._is_absorbed = np.isin(self._phases.labels, self._absorb)

    def _prepare(self) -> None:
        self.axes["phase"] = Axis(self._phases.labels)
        self.outputs["_given"] = Output(("frame", "all_lipids"), "", "Phase", dtype=np.int8)

    def _find(self, membrane: Membrane) -> Domains:
        phases = self._phases.assign(membrane.frame)
        return find_domains(membrane.surfaces, phases, self._is_absorbed, self._min_size)

    def _single_frame(self) -> None:
        found, n_phases = self._find(self.membrane), len(self.axes["phase"])
        self.record(_given=self._phases.assign(self.membrane.frame))
        self.record(domains=found.numbers, phases=found.phases)
        phases, largest = found.phases[found.firsts], np.zeros(n_phases, int)
        np.maximum.at(largest, phases, found.sizes)
        self.record(n_domains=np.bincount(phases, minlength=n_phases), largest=largest)
        if (found.phases >= 0).any():
            lengths = np.bincount(found.numbers + 1, found.boundary)[1:]
            self.record(boundary_length=np.bincount(phases, lengths, n_phases))
        bilayers = self.membrane_setup.bilayers(self.membrane.frame)
        table = facing_areas(bilayers, found.phases, n_phases)
        if table.any():
            self.record(registration=correlation(table), overlap=np.trace(table) / table.sum())

    def _before_between(self, whole: Any, rows: slice) -> None:
        if rest_on_all_frames(whole.internal, whole.results.labels):
            raise self.analyzed().needs_rerun("the threshold of its phases is fitted to all frames")
        self.axes["phase"] = Axis(whole.results.labels)

    def _arguments_again(self, arguments: dict[str, Any]) -> dict[str, Any]:
        """The labels that it was given stand in for the classifier."""
        return arguments | (
            {"phases": SavedPhases(self, self.internal["given"])}
            if "given" in self.internal
            else {}
        )

    def _conclude(self) -> None:
        self.results.labels = self.axes["phase"].values.tolist()
        uniform = np.isnan(self.results.registration) & np.isfinite(self.results.overlap)
        faults = [f"there are no domains as {fault}" for fault in self.frame_faults()]
        if uniform.any() and not self.is_routine:  # most membranes are uniform
            frames = name_frames(self.frames[uniform])
            faults.append(f"the registration is NaN as a leaflet has a single phase in {frames}")
        if faults:
            self.warn(f"{'; '.join(faults)}.", "skipped")

    def sizes(self, frame: int = -1) -> pd.DataFrame:
        """The domains of one row of the results: phase, leaflet, lipids, area and boundary length.

        A filtered view lists, whole, the domains that hold any of its lipids.
        """
        row = self.analyzed().row(frame)
        for _, membrane in self.analyzed().revisit([row]):
            found, assignment = self._find(membrane), membrane.assignment
            areas = summed_areas(membrane.surfaces, len(found.numbers))
        members = np.flatnonzero(found.numbers >= 0)
        index, first = found.numbers[members], found.firsts
        columns = {
            "phase": np.array(self.results.labels)[found.phases[first]],
            "membrane": assignment.nearby[first],
            "leaflet": [LEAFLET_NAMES[side] for side in assignment.sides[first]],
            "lipids": found.sizes,
            "area": np.bincount(index, areas[members]),
            "boundary_length": np.bincount(index, found.boundary[members]),
        }
        table = pd.DataFrame(columns).rename_axis("domain")
        if not self.analyzed().is_filtered:
            return table
        return table[table.index.isin(self.results.domains[row][self.mask[row]])]

    def _by_result(self, by: By | None = None) -> dict[tuple[str, str], np.ndarray]:
        analyzed = self.analyzed()
        if analyzed.is_filtered or by is not None:
            raise MembraneError(
                "The domains' numbers, sizes and boundaries are those of the whole membrane, and "
                "cannot be filtered or grouped by lipid: leave out filter() and by=, or use "
                "to_dataframe(), sizes() or plot_map(), which follow a filter."
            )
        series = {
            (name, label): np.where(analyzed.is_lost, np.nan, self.results[name][:, column])
            for name in _BY_PHASE
            for column, label in enumerate(self.results.labels)
        }
        return series | {(name, "all"): self.results[name] for name in _OVERALL}

    def summary(self, by: By | None = None) -> pd.DataFrame:
        """``mean``, ``sem`` and ``std`` over the frames, for each result and phase.

        They are those of the whole membrane, so ``by`` and a filter are refused.
        """
        rows = {key: series_statistics(values) for key, values in self._by_result(by).items()}
        return summary_table(rows, ("result", "phase"))

    def time_series(self, by: By | None = None) -> pd.DataFrame:  # type: ignore[override]
        """A column for each row of ``summary()``."""
        series = {" ".join(key): values for key, values in self._by_result(by).items()}
        return series_table(self.times, series)

    def _lines(self, result: str) -> dict[str, np.ndarray]:
        return {phase: each for (name, phase), each in self._by_result().items() if name == result}

    def _xvg_lines(self) -> Lines:
        series = {}
        for (name, label), values in self._by_result().items():
            if name == "boundary_length":
                label, values = f"{label} (nm)", values / 10
            series[f"{name} {label}"] = values
        return self.time_axis, series, "Phase domains", ""

    def plot_time_series(self, ax: Axes | None = None, *, result: str = "largest") -> Axes:  # type: ignore[override]
        """One of the per-frame results over time."""
        check_choice("result", result, [*_BY_PHASE, *_OVERALL])
        return charts.plot_series(ax, self.time_axis, self._lines(result), self._label(result))

    def _label(self, result: str) -> str:
        return with_unit(self.outputs[result].label, self.outputs[result].unit)

    def plot_histogram(self, ax: Axes | None = None) -> Axes:  # type: ignore[override]
        """The mean size of each phase's largest domain, as bars."""
        sizes = self.summary()["mean"]["largest"].to_dict()
        return charts.plot_bars(ax, sizes, self.outputs["largest"].label)

    def _after_load(self) -> None:
        self.outputs["domains"] = PhaseDomains.outputs["domains"]  # older files have no categories

    def _describe(self, page: Presentation) -> None:
        if not np.any(self.results.n_domains):
            return
        least, absorbed = (self.about.parameters.get(name) for name in ("min_size", "absorb"))
        size = f"at least {least} " if least and least > 1 else ""
        page.describe(
            f"Domains were defined as connected sets of {size}lipids of the same phase whose Voronoi "
            "cells shared an edge within a leaflet, across the periodic boundaries."
        )
        if absorbed:
            labels = absorbed if isinstance(absorbed, str) else joined(absorbed)
            page.describe(f"Lipids labeled {labels} were assigned the commonest phase around them.")
        if np.isfinite(self.results.registration).any():
            page.describe(
                "The registration of the leaflets was the area-weighted correlation coefficient "
                "between the phases that faced each other across the bilayer."
            )

    def present(self, page: Presentation) -> None:
        self._describe(page)
        page.add_column("domains", "domain", "Domain", lowest=0)
        page.add_column("phases", "phase", "Phase", categories=self.results.labels, lowest=0)
        super().present(page)
        if self.analyzed().is_filtered:
            return
        summary = self.summary()
        table = summary.rename(index=_BY_PHASE, level=0)
        if page.is_comparison:
            self._add_estimates(page, summary)
        else:
            by_label = {
                self._label(name): with_error(summary.loc[name].dropna(subset="mean"))
                for name in (*_BY_PHASE, *_OVERALL)
            }
            page.add_table("Domains", pd.concat(by_label, names=["result"]).to_frame("mean"))
        page.add_means("Domains", table, None)
        page.add_chart("Largest domain", self._label("largest"), self._lines("largest"))
        page.add_chart("Registration of the leaflets", "Registration", self._lines("registration"))
        panels: list[Any] = [self.plot, partial(self.plot_time_series, result="boundary_length")]
        page.figures[page.name] = [panels if len(self.frames) > 1 else panels[:1]]

    def _add_estimates(self, page: Presentation, summary: pd.DataFrame) -> None:
        for name in (*_BY_PHASE, *_OVERALL):
            table = summary.loc[name].rename_axis("phase" if name in _BY_PHASE else None)
            page.add_estimate(name, self._label(name), table)
        if np.isnan(self.results.registration).all() and np.isfinite(self.results.overlap).any():
            page.estimates["registration"].why_absent = "a leaflet has a single phase"
