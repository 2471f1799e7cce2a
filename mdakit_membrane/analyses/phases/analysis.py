"""Each lipid's phase in every frame."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from MDAnalysis import AtomGroup, Universe

from mdakit_membrane.citations import MLLPA
from mdakit_membrane.core.interface import Lines, Measure
from mdakit_membrane.core.lipid_base import LipidAnalysis
from mdakit_membrane.core.shared_outputs import on_request
from mdakit_membrane.core.views import lipid_pages
from mdakit_membrane.core.views.lipid_values import LipidValues
from mdakit_membrane.declarations import Axis, Output
from mdakit_membrane.errors import name_frames
from mdakit_membrane.geometry.leaflets.given import LeafletChoice
from mdakit_membrane.output.lazy import Axes, pd
from mdakit_membrane.output.plots import charts
from mdakit_membrane.output.presentation import Presentation, with_error
from mdakit_membrane.output.statistics.groups import BY_BOTH, GROUPINGS, By, Group
from mdakit_membrane.output.tables import summary_table

from .labeller import Labeller, ModelChoice
from .methods_text import describe, model_text

_LABEL = "Fraction of lipids"
_TOLERATED_FAR = 0.1
"""The share of lipids that may lie far from a model's training data without a warning."""
_WITH_NO_MODEL = {
    "order": Output(("frame", "lipid"), "", "Local order", shown=False),
    "threshold": Output((), "", "Order above which a lipid is ordered", shown=False),
}


class LipidPhaseClassifier(LipidAnalysis, name="phases", frugal=True):
    """Phase of each lipid, such as ordered or disordered, or gel or fluid.

    With no model, a lipid is ordered if the tail segments within 15 Å of it are parallel enough.
    With u the direction of a segment, and a mean in which near ones weigh more, their nematic order
    goes from 0 for random directions to 1, and needs no normal::

        Q = ⟨u u⟩ - I/3,    order = √(3/2 Σ_ij Q_ij²)

    The threshold is fitted to each run, and gel and liquid-ordered are both ordered. A
    `PhaseModel`, trained on runs of known phase, tells apart any phases.

    In the shapes below, F counts frames, L lipids and K labels.

    Parameters
    ----------
    select : str, optional
        The lipids to report, in MDAnalysis's selection language. By default all. The others count
        as neighbors all the same.
    model : PhaseModel, str, path or list of these, optional
        A model or its file, or one for each of several species. With none, the labels are
        ``"ordered"`` and ``"disordered"``, from the order of the tails around each lipid.
    fixed : dict of str, optional
        Labels by species, as in ``{"DOPC": "fluid", "CHOL": "sterol"}``. They overrule a model.
    leaflets : "auto", Leaflets or array of int, optional
        ``"auto"``, a finished `Leaflets`, or codes shaped (lipids,) or (frames, lipids). They group
        tables and maps, and change no label.
    keep : str or sequence of str, optional
        ``"centers"`` adds each lipid's center of mass to the results, tables and files.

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
    results.centers : (F, L, 3) array
        With ``keep="centers"``: the center of mass of the heavy atoms, in Å.

    References
    ----------
    Labels from a trained model, and models with ``method="published"``: Walter, Ruscher, Benzerara
    and Thalmann (2021). MLLPA: a machine learning-assisted Python module to study phase-specific
    events in lipid membranes. J. Comput. Chem. 42, 930-943. doi:10.1002/jcc.26508

    Examples
    --------
    >>> phases = LipidPhaseClassifier(u, model="dppc.phasemodel", fixed={"CHOL": "sterol"}).run()
    >>> phases.summary()
    >>> phases.plot_map(leaflet="lower")
    """

    outputs = {
        "phases": Output(
            ("frame", "lipid"), "", "Phase",
            dtype=np.int8, column="phase", categories="labels", shown=False,
        ),
        "probabilities": Output(("frame", "lipid", "phase"), "", "Probability"),
        "fractions": Output(("frame", "phase"), "", "Fraction of lipids", shown=False),
        "labels": Output(("phase",), "", "Phases", dtype=str),
    }  # fmt: skip
    paper, position, needs = MLLPA, 70, ("tails",)
    topic = "Order and phases"
    cause_of_nan = ""
    labeller: Any = None
    _series_statistic = ("mean", _LABEL)

    def __init__(
        self,
        universe: Universe | AtomGroup,
        select: str | None = None,
        *,
        model: ModelChoice = None,
        fixed: Mapping[str, str] | None = None,
        leaflets: LeafletChoice = "auto",
        keep: str | Sequence[str] | None = (),
        verbose: bool | None = None,
    ) -> None:
        super().__init__(universe, select, leaflets=leaflets, verbose=verbose)
        self.labeller = Labeller(self.all_lipids, self.lipid_rows, model, fixed)
        self.axes["phase"] = Axis(self.labeller.labels)
        self._centers = None
        if on_request.chosen(keep, ["centers"]):
            self._centers = on_request.declare_centers(self)

    def _plan(self, frames: np.ndarray) -> None:
        self.membrane_setup.require_all_lipids()
        self.labeller.plan(self._trajectory, frames)
        self.internal["models"] = "; ".join(map(model_text, self.labeller.models))

    def _prepare(self) -> None:
        if self.labeller.models:
            self.outputs["_far"] = Output(("frame", "lipid"), "", "Far from training", dtype=bool)
        else:
            self.outputs |= _WITH_NO_MODEL
        if len(self.lipids) < len(self.all_lipids):
            self.outputs["_all_phases"] = Output(
                ("frame", "all_lipids"), "", "Phase", dtype=np.int8
            )

    def _single_frame(self) -> None:
        found = self.labeller.label(self.membrane.frame)
        self.record(phases=found.phases, probabilities=found.probabilities)
        counts = np.bincount(
            found.phases[self.lipid_rows] + 1, minlength=len(self.axes["phase"]) + 1
        )
        self.record(fractions=counts[1:] / (counts[1:].sum() or np.nan))
        if self.labeller.models:
            self.record(_far=found.far)
        elif found.order is not None:
            self.record(order=found.order)
        if "_all_phases" in self.outputs:
            self.record(_all_phases=found.phases)
        if self._centers is not None:
            on_request.record_centers(self, self._centers)

    def _before_between(self, whole: Any, rows: slice) -> None:
        if self.labeller is None or ("far" in self.internal and not self.labeller.models):
            fixed = self.about.parameters["fixed"]
            self.labeller = Labeller(self.all_lipids, self.lipid_rows, None, fixed)
            self.labeller.labels = list(whole.results.labels)
            for row in np.flatnonzero(np.isfinite(self.results.fractions[:, 0]))[:1]:
                self.labeller.is_unlabelled[self.lipid_rows] = self.results.phases[row] < 0
        if "order" in self.results:
            self._fit_threshold_again(whole.results.threshold)

    def _fit_threshold_again(self, old: float) -> None:
        """With no model, the labels follow from the order and a threshold that suits these frames."""
        if len(self.lipids) < len(self.all_lipids):
            raise self.analyzed().needs_rerun("its threshold rests on lipids that it does not keep")
        self.labeller = labeller = copy.copy(self.labeller)
        results, is_kept = self.results, ~self.analyzed().is_lost
        sample = labeller.sample(np.arange(len(self.frames)))
        labeller.threshold = labeller.threshold_for(list(results.order[sample[is_kept[sample]]]))
        if labeller.threshold.value == old:
            return
        for name in ("phases", "probabilities", "fractions"):
            results[name] = np.array(results[name])
        is_free = labeller.fixed < 0
        for row in np.flatnonzero(is_kept):
            chance = labeller.threshold.chance_of_order(results.order[row][is_free])
            results.probabilities[row, is_free, :2] = np.column_stack([chance, 1 - chance])
            results.phases[row, is_free] = chance < 0.5
            counts = np.bincount(results.phases[row], minlength=len(labeller.labels))
            results.fractions[row] = counts / counts.sum()

    def _arguments_again(self, arguments: dict[str, Any]) -> dict[str, Any]:
        """No call needs the model again, and loading opens no file that the results name."""
        return arguments | {"model": None}

    def _conclude(self) -> None:
        self.results.labels = list(self.labeller.labels)
        if "order" in self.results:
            self.results.threshold = self.labeller.threshold.value
        if gaps := list(self._unlabelled()):
            self.warn(f"{'; '.join(gaps)}.", "skipped")
        if failures := list(self._failed_checks()):
            self.warn(f"{'; '.join(failures)}.")

    def _after_load(self) -> None:
        self.outputs |= _WITH_NO_MODEL if "order" in self.results else {}

    def _unlabelled(self) -> Iterator[str]:
        broken = np.isnan(self.results.fractions[:, 0])
        lipids = self.labeller.is_unlabelled[self.lipid_rows] & ~broken.all()
        if broken.any():
            frames = name_frames(self.frames[broken])
            yield f"no lipid has a label as {self.analyzed().why_lost} in {frames}"
        if lipids.any():
            species = ", ".join(dict.fromkeys(self.lipids.resnames[lipids]))
            yield f"{lipids.sum()} lipids get -1, as no model is for {species} (label them with fixed=)"

    def _failed_checks(self) -> Iterator[str]:
        if self.labeller.absent:
            yield f"fixed names {', '.join(self.labeller.absent)}, which is no lipid here"
        if self.labeller.threshold.is_ambiguous:
            yield (
                "the membrane is uniform and its order lies between those of a fluid and an ordered "
                "phase, so its label is a close call (see results.order, or train a model)"
            )
        for group in self.analyzed().groups("far", "species") if "far" in self.internal else ():
            species, share = group.name, group.sums.sum() / group.counts.sum()
            if share > _TOLERATED_FAR:
                yield (
                    f"{share:.0%} of {species} lie far from all training data, so their labels are "
                    "guesses (train on this force field and phase; an .lpm also needs its atom order)"
                )

    def phases_of_all_lipids(self) -> np.ndarray:
        """(frames, all lipids), with any labels that were changed in ``results``.

        :meta private:
        """
        phases = np.array(self.internal.get("all_phases", self.results.phases))
        phases[:, self.lipid_rows] = self.results.phases
        return phases

    def _table_columns(self, usual: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        columns = {"phase": self.results.phases}
        for index, label in enumerate(self.results.labels):
            columns[f"p_{label}"] = self.results.probabilities[..., index]
        return columns | usual | on_request.center_columns(self)

    def _lipid_measures(self) -> dict[str, Measure]:
        n_labels = len(self.axes.get("phase") or self.results.labels)
        tables = np.column_stack([np.eye(n_labels), np.full(n_labels, np.nan)])
        measures: dict[str, Measure] = {
            f"phase_{k}": partial(_look_up_phases, table) for k, table in enumerate(tables)
        }
        if "_far" in self.outputs:
            measures["far"] = lambda block: block.internal["far"]
        return measures

    def _summary_groups(self, by: By) -> list[Group]:
        """Each group once for each label, with 1 for its lipids in that phase and 0 for the others."""
        by_label = []
        for index, label in enumerate(self.results.labels):
            groups = self.analyzed().groups(f"phase_{index}", by)
            by_label.append([group._replace(key=(*group.key, label)) for group in groups])
        return [group for groups in zip(*by_label, strict=True) for group in groups]

    def summary(self, by: By = BY_BOTH) -> pd.DataFrame:
        """Each phase's share of each species in each leaflet, or as ``by`` says: ``"species"``, ``()``.

        ``mean`` is the share, ``sem`` its standard error allowing for correlation in time, ``std``
        its spread over the frames, and ``count`` the lipids in that phase per frame.
        """
        rows = {}
        for group in self.analyzed().summary_groups(by):
            shares, counts = group.series("mean"), group.series("sum")
            over_frames = {"std": np.nanstd(shares), "count": np.nanmean(counts)}
            rows[group.key] = group.statistics() | over_frames
        return summary_table(rows, [*([by] if isinstance(by, str) else by), "phase"])

    def time_series(self, statistic: str | None = None, by: By = ()) -> pd.DataFrame:
        """Each phase's share in each frame, or with ``"sum"`` its number of lipids."""
        return super().time_series(statistic, by)

    def _xvg_lines(self) -> Lines:
        return self.time_axis, self.analyzed().series(by=()), _LABEL, ""

    def plot_time_series(self, ax: Axes | None = None, *, by: By = ()) -> Axes:
        """The fraction of each phase over time."""
        ax = super().plot_time_series(ax, by=by)
        ax.set_ylim(-0.03, 1.03)
        return ax

    def plot_histogram(self, ax: Axes | None = None, *, by: By = "species", bins: int = 60) -> Axes:
        """The fraction of each phase, as bars."""
        shares = {
            group.name: round(group.statistics()["mean"], 3)
            for group in self.analyzed().summary_groups(by)
        }
        colors = charts.colors_for(self.results.labels)
        cycle = list(colors.values()) * (len(shares) // len(colors))
        return charts.plot_bars(ax, shares, _LABEL, cycle)

    def present(self, page: Presentation) -> None:
        describe(page, self.results, self.about.parameters, self.internal.get("models", ""))
        page.add_column("phases", "phase", "Phase", categories=self.results.labels, lowest=0)
        if "order" in self.results:
            page.add_column("order", "order", "Local order", digits=3, is_essential=False)
        super().present(page)
        source = "local order" if "order" in self.results else "the model"
        page.add_chart("Phase fractions", _LABEL, self.analyzed().series(by=()))
        if page.is_comparison:
            for by in GROUPINGS:
                table = self.summary(by)
                page.add_estimate("share", _LABEL, table, is_headline=True, basis=source)
                if "leaflet" not in by:
                    page.add_means(_LABEL, table, None)
            return
        shares = with_error(self.summary("species"), factor=100).unstack(sort=False)
        page.add_table(f"Phases by {source}, in % of each species", shares)
        page.figures[page.name] = [lipid_pages.over_time(self)]
        lipid_pages.add_map(self, page, f"{page.name}_map", color="phase")


def _look_up_phases(table: np.ndarray, block: LipidValues) -> np.ndarray:
    return table.take(block.results.phases)
