"""Connected domains of each phase, and the registration of the leaflets."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from mdakit_membrane.analysis.lipid_phase_classifier import LipidPhaseClassifier
from mdakit_membrane.analysis.mapped_base import MappedAnalysis, membranes_of
from mdakit_membrane.analysis.parameters import described
from mdakit_membrane.analysis.phase_source import phase_source
from mdakit_membrane.errors import check_choice, check_count, name_frames
from mdakit_membrane.geometry.domains import Domains, correlation, facing_areas, find_domains
from mdakit_membrane.geometry.frame import Frame
from mdakit_membrane.output import maps, plots
from mdakit_membrane.output.groups import LEAFLET_NAMES
from mdakit_membrane.output.statistics import standard_error
from mdakit_membrane.output.tables import Quantity, series_table

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from MDAnalysis import AtomGroup, Universe

    from mdakit_membrane.analysis.leaflets import LeafletChoice
    from mdakit_membrane.system.proteins import ProteinChoice

_BY_PHASE = {
    "largest": "Lipids in the largest domain",
    "n_domains": "Number of domains",
    "boundary_length": "Boundary length (Å)",
}
_OVERALL = {"registration": "Registration", "overlap": "Share of the area that matches"}


class PhaseDomains(MappedAnalysis):
    """Lipids of one phase whose Voronoi cells touch, within a leaflet and across the boundary.

    Parameters
    ----------
    universe, select
        The lipids to report in ``domains``. All other results are those of the whole membrane.
    phases
        A `LipidPhaseClassifier`, finished or not. By default one with no model.
    absorb
        Labels, such as ``"sterol"``, whose lipids join the commonest phase around them.
    min_size
        Fewer lipids than this are no domain.
    leaflets, protein, geometry
        As for `VoronoiAPL`.
    verbose
        Whether to show a progress bar. By default long runs show one.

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

    Examples
    --------
    >>> domains = PhaseDomains(u, phases=LipidPhaseClassifier(u)).run()
    >>> domains.sizes(-1)
    """

    _quantity = Quantity("domain", "Phase domains", 0)
    _units: ClassVar[Mapping[str, str]] = {"boundary_length": "Å"}
    _warns_of_uniform = True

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
        self._parameters = described(locals())
        super().__init__(universe, select, verbose)
        classifier = LipidPhaseClassifier(self._universe) if phases is None else phases
        self._phases = phase_source(classifier, self._selection)
        self._absorb = [absorb] if isinstance(absorb, str) else list(absorb)
        for label in self._absorb:
            check_choice("absorb", label, self._phases.labels)
        self._min_size = check_count("min_size", min_size, 1)
        self._membranes = membranes_of(
            self._selection, leaflets=leaflets, protein=protein, geometry=geometry
        )

    def _plan(self, frames: np.ndarray) -> None:
        super()._plan(frames)
        self._phases.plan(self._trajectory, frames)
        self._is_absorbed = np.isin(self._phases.labels, self._absorb)

    def _prepare(self) -> None:
        super()._prepare()
        self._allocate("domains", np.int32)
        self._allocate("phases", np.int8)
        for name in _BY_PHASE:
            kind = float if name == "boundary_length" else int
            self.results[name] = np.zeros((self.n_frames, len(self._phases.labels)), kind)
        for name in _OVERALL:
            self.results[name] = np.full(self.n_frames, np.nan)

    def _find(self, frame: Frame) -> Domains:
        leaflets, phases = self._membranes.leaflets(frame), self._phases.assign(frame)
        return find_domains(leaflets, phases, self._is_absorbed, self._min_size)

    def _measure(self, frame: Frame) -> None:
        self._store_leaflets(frame, self._membranes.source.assign(frame))
        found, results, row = self._find(frame), self.results, self._frame_index
        self._store("domains", found.numbers)
        self._store("phases", found.phases)
        n_phases, members = len(self._phases.labels), found.numbers >= 0
        sizes = np.bincount(found.numbers[members])
        phases = np.empty(len(sizes), int)
        phases[found.numbers[members]] = found.phases[members]
        results.n_domains[row] = np.bincount(phases, minlength=n_phases)
        np.maximum.at(results.largest[row], phases, sizes)
        lengths = np.bincount(found.phases[members], found.boundary[members], n_phases)
        results.boundary_length[row] = lengths if (found.phases >= 0).any() else np.nan
        table = facing_areas(self._membranes.bilayers(frame), found.phases, n_phases)
        if table.any():
            results.registration[row] = correlation(table)
            results.overlap[row] = np.trace(table) / table.sum()

    def _conclude(self) -> None:
        super()._conclude()
        self.results.labels = list(self._phases.labels)
        uniform = np.isnan(self.results.registration) & np.isfinite(self.results.overlap)
        faults = [f"there are no domains as {fault}" for fault in self._frame_faults()]
        if uniform.any() and self._warns_of_uniform:
            frames = name_frames(self.frames[uniform])
            faults.append(f"the registration is NaN as a leaflet has a single phase in {frames}")
        if faults:
            self._warn(f"{'; '.join(faults)}.")

    def sizes(self, frame: int = -1) -> pd.DataFrame:
        """The domains of one row of the results: phase, leaflet, lipids, area and boundary length."""
        import pandas as pd

        for _, snapshot in self._revisit([self._row(frame)]):
            found, assignment = self._find(snapshot), self._membranes.source.assign(snapshot)
        members = np.flatnonzero(found.numbers >= 0)
        index = found.numbers[members]
        first = members[np.unique(index, return_index=True)[1]]
        columns = {
            "phase": np.array(self.results.labels)[found.phases[first]],
            "membrane": assignment.nearby[first],
            "leaflet": [LEAFLET_NAMES[side] for side in assignment.sides[first]],
            "lipids": np.bincount(index),
            "area": np.bincount(index, found.areas[members]),
            "boundary_length": np.bincount(index, found.boundary[members]),
        }
        return pd.DataFrame(columns).rename_axis("domain")

    def _columns(self) -> dict[str, np.ndarray]:
        return {"domain": self.results.domains}

    def _by_result(self) -> dict[tuple[str, str], np.ndarray]:
        self._require_run()
        series = {
            (name, label): np.where(self._lost_rows(), np.nan, self.results[name][:, column])
            for name in _BY_PHASE
            for column, label in enumerate(self.results.labels)
        }
        return series | {(name, "all"): self.results[name] for name in _OVERALL}

    def summary(self) -> pd.DataFrame:  # type: ignore[override]
        """``mean``, ``sem`` and ``std`` over the frames, for each result and phase."""
        import pandas as pd

        rows = {
            key: (pd.Series(values).mean(), standard_error(values), pd.Series(values).std(ddof=0))
            for key, values in self._by_result().items()
        }
        index = pd.MultiIndex.from_tuples(rows, names=["result", "phase"])
        return pd.DataFrame(list(rows.values()), index, ["mean", "sem", "std"])

    def time_series(self) -> pd.DataFrame:  # type: ignore[override]
        """A column for each row of ``summary()``."""
        series = {" ".join(key): values for key, values in self._by_result().items()}
        return series_table(self.times, series)

    def _series(self, *_: object, **__: object) -> dict[str, np.ndarray]:
        return {
            f"{name} {label}{' (nm)' * is_length}": values / (10 if is_length else 1)
            for (name, label), values in self._by_result().items()
            for is_length in [name == "boundary_length"]
        }

    def plot_time_series(self, ax: Axes | None = None, *, result: str = "largest") -> Axes:  # type: ignore[override]
        """One of the per-frame results over time."""
        titles = _BY_PHASE | _OVERALL
        check_choice("result", result, list(titles))
        series = {
            label: each for (name, label), each in self._by_result().items() if name == result
        }
        return plots.plot_series(ax, self.times, series, titles[result])

    def plot_histogram(self, ax: Axes | None = None) -> Axes:  # type: ignore[override]
        """The mean size of each phase's largest domain, as bars."""
        self._require_run()
        sizes = self.summary()["mean"]["largest"].to_dict()
        return plots.plot_bars(ax, sizes, _BY_PHASE["largest"])

    def _coloring(self, row: int, color: str | None) -> maps.Coloring:
        color = color or "domain"
        check_choice("color", color, ("domain", "phase", "species"))
        if color == "species":
            return super()._coloring(row, color)
        values, names = self.results[f"{color}s"][row], self.results.labels * (color == "phase")
        return maps.Coloring(np.where(values < 0, np.nan, values), "", tuple(names))
