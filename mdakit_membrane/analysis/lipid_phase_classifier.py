"""Each lipid's phase in every frame."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from mdakit_membrane.analysis.mapped_base import MappedAnalysis, membranes_of
from mdakit_membrane.analysis.parameters import described
from mdakit_membrane.citations import MLLPA
from mdakit_membrane.errors import name_frames
from mdakit_membrane.geometry.frame import Frame
from mdakit_membrane.output import maps, plots
from mdakit_membrane.output.groups import BY_BOTH, Group
from mdakit_membrane.output.tables import LipidTable, Quantity, summary_table
from mdakit_membrane.phases.labeller import Labeller, ModelChoice

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from MDAnalysis import AtomGroup, Universe

    from mdakit_membrane.analysis.leaflets import LeafletChoice

_TOLERATED_FAR = 0.1
"""The share of lipids that may lie far from a model's training data without a warning."""


class LipidPhaseClassifier(MappedAnalysis):
    """Label each lipid with its phase (after Walter, Ruscher, Benzerara and Thalmann 2021).

    Parameters
    ----------
    universe, select
        The lipids to report. The others count as neighbors all the same.
    model
        A `PhaseModel`, its path, or a list of these for several species. With none, the labels
        are ``"ordered"`` and ``"disordered"``, from the order of the tails around each lipid.
    fixed
        Labels by species, as in ``{"DOPC": "fluid", "CHOL": "sterol"}``. They overrule a model.
    leaflets
        ``"auto"``, a finished ``Leaflets``, or codes. They group tables and maps, and change no label.
    verbose
        Whether to show a progress bar. By default long runs show one.

    Attributes
    ----------
    results.labels : list of K str
    results.phases : (F, L) array
        An index into ``labels``, or -1 for a species with neither a model nor a fixed label.
    results.probabilities : (F, L, K) array
    results.fractions : (F, K) array
        Each phase's share of the reported lipids that have a label.
    results.order : (F, L) array
        With no model, the local order from 0 to 1. It is ordered above ``results.threshold``.

    Examples
    --------
    >>> phases = LipidPhaseClassifier(u, model="dppc.phasemodel", fixed={"CHOL": "sterol"}).run()
    >>> phases.summary()
    >>> phases.plot_map(leaflet="lower")
    """

    _paper = MLLPA
    _quantity = Quantity("phase", "Fraction of lipids", 0)

    def __init__(
        self,
        universe: Universe | AtomGroup,
        select: str | None = None,
        *,
        model: ModelChoice = None,
        fixed: Mapping[str, str] | None = None,
        leaflets: LeafletChoice = "auto",
        verbose: bool | None = None,
    ) -> None:
        self._parameters = described(locals())
        super().__init__(universe, select, verbose)
        self._labeller = Labeller(self._selection, model, fixed)
        self._membranes = membranes_of(self._selection, leaflets=leaflets)

    def _plan(self, frames: np.ndarray) -> None:
        super()._plan(frames)
        self._labeller.plan(self._trajectory, frames)

    def _prepare(self) -> None:
        super()._prepare()
        self._allocate("phases", np.int8)
        self._allocate("probabilities", float, len(self._labeller.labels))
        self._allocate(*(("_far", bool) if self._labeller.models else ("order", float)))
        if not self._selection.is_complete:
            shape = (self.n_frames, len(self._selection.everything))
            self.results["_all_phases"] = np.zeros(shape, np.int8)

    def _measure(self, frame: Frame) -> None:
        self._store_leaflets(frame, self._membranes.source.assign(frame))
        labelling = self._labeller.label(frame)
        self._store("phases", labelling.phases)
        self._store("probabilities", labelling.probabilities)
        if self._labeller.models:
            self._store("_far", labelling.far)
        else:
            self._store("order", self._blank() if labelling.order is None else labelling.order)
        if not self._selection.is_complete:
            self.results["_all_phases"][self._frame_index] = labelling.phases

    def _conclude(self) -> None:
        super()._conclude()
        results = self.results
        results.labels = list(self._labeller.labels)
        counts = np.vstack([block._count_labels() for block in self._blocks()])
        totals = counts.sum(axis=1, keepdims=True)
        results.fractions = counts / np.where(totals, totals, np.nan)
        if not self._labeller.models:
            results.threshold = self._labeller.threshold.value
        if doubts := [*self._unlabelled(), *self._doubts()]:
            self._warn(f"{'; '.join(doubts)}.")

    def _count_labels(self) -> np.ndarray:
        labels = range(len(self._labeller.labels))
        return np.column_stack([(self.results.phases == k).sum(axis=1) for k in labels])

    def _unlabelled(self) -> Iterator[str]:
        broken, lipids = np.isnan(self.results.fractions[:, 0]), np.zeros(len(self.lipids), bool)
        for block in self._blocks():
            lipids |= (block.results.phases[np.isfinite(block.results.fractions[:, 0])] < 0).any(0)
        if broken.any():
            yield f"no lipid has a label as coordinates are not finite in {name_frames(self.frames[broken])}"
        if lipids.any():
            species = ", ".join(dict.fromkeys(self.lipids.resnames[lipids]))
            yield f"{lipids.sum()} lipids get -1, as no model is for {species} (label them with fixed=)"

    def _doubts(self) -> Iterator[str]:
        if self._labeller.absent:
            yield f"fixed names {', '.join(self._labeller.absent)}, which is no lipid here"
        if self._labeller.threshold.is_ambiguous:
            yield (
                "the membrane is uniform and its order lies between those of a fluid and an ordered "
                "phase, so its label is a close call (see results.order, or train a model)"
            )
        models = self._labeller.models
        for group in self._groups_of(lambda b: b._internal["far"], "species") if models else ():
            species, share = group.name, group.sums.sum() / group.counts.sum()
            if share > _TOLERATED_FAR:
                yield (
                    f"{share:.0%} of {species} lie far from all training data, so their labels are "
                    "guesses (train on this force field and phase; an .lpm also needs its atom order)"
                )

    def _all_phases(self) -> np.ndarray:
        """(F, all lipids), with any labels that the user has changed in ``results``."""
        if self._selection.is_complete:
            return np.asarray(self.results.phases)
        phases = np.array(self._internal["all_phases"])
        phases[:, self._selection.rows] = self.results.phases
        return phases

    def _columns(self) -> dict[str, np.ndarray]:
        columns = {"phase": self.results.phases}
        for index, label in enumerate(self.results.labels):
            columns[f"p_{label}"] = self.results.probabilities[..., index]
        return columns | ({"order": self.results.order} if "order" in self.results else {})

    def _table(self) -> LipidTable:
        return replace(super()._table(), categories={"phase": self.results.labels})

    def _values(self) -> np.ndarray:
        return self.results.phases

    def _main_groups(self, by: str | Sequence[str]) -> list[Group]:
        """Each group once for each label, with 1 for its lipids in that phase and 0 for the others."""
        self._require_run()
        by_label = []
        for index, label in enumerate(self.results.labels):
            ones = np.append(np.arange(len(self.results.labels)) == index, np.nan)
            groups = self._groups_of(partial(_look_up_phases, ones), by)
            by_label.append([group._replace(key=(*group.key, label)) for group in groups])
        return [group for groups in zip(*by_label, strict=True) for group in groups]

    def summary(self, by: str | Sequence[str] = BY_BOTH) -> pd.DataFrame:
        """Each phase's share of each species in each leaflet, or as ``by`` says: ``"species"``, ``()``.

        ``mean`` is the share, ``sem`` its standard error allowing for correlation in time, ``std``
        its spread over the frames, and ``count`` the lipids in that phase per frame.
        """
        rows = {}
        for group in self._groups(by):
            shares, counts = group.series("mean"), group.series("sum")
            rows[group.key] = group.statistics() | {
                "std": np.nanstd(shares),
                "count": np.nanmean(counts),
            }
        return summary_table(rows, [*([by] if isinstance(by, str) else by), "phase"])

    def time_series(
        self, statistic: str | None = None, by: str | Sequence[str] = ()
    ) -> pd.DataFrame:
        """Each phase's share in each frame, or with ``"sum"`` its number of lipids."""
        return super().time_series(statistic, by)

    def _series(
        self, statistic: str | None = None, by: str | Sequence[str] = ()
    ) -> dict[str, np.ndarray]:
        return super()._series(statistic, by)

    def plot_time_series(self, ax: Axes | None = None, *, by: str | Sequence[str] = ()) -> Axes:
        """The fraction of each phase over time."""
        ax = super().plot_time_series(ax, by=by)
        ax.set_ylim(-0.03, 1.03)
        return ax

    def plot_histogram(
        self, ax: Axes | None = None, *, by: str | Sequence[str] = "species", bins: int = 60
    ) -> Axes:
        """The fraction of each phase, as bars."""
        shares = {group.name: round(group.statistics()["mean"], 3) for group in self._groups(by)}
        colors = plots.colors_for(self.results.labels)
        cycle = list(colors.values()) * (len(shares) // len(colors))
        return plots.plot_bars(ax, shares, self._quantity.label, cycle)

    def _coloring(self, row: int, color: str | None) -> maps.Coloring:
        if color in (None, "phase"):
            phases = self.results.phases[row]
            return maps.Coloring(
                np.where(phases < 0, np.nan, phases), "", tuple(self.results.labels)
            )
        return super()._coloring(row, color)


def _look_up_phases(table: np.ndarray, block: LipidPhaseClassifier) -> np.ndarray:
    return table.take(block.results.phases)
