"""What an author's class shares with the bases: the attributes that it reads, and its hooks.

Beside these hooks and MDAnalysis's own members, the bases take one private name: ``_mdakit``.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
from MDAnalysis.analysis.base import AnalysisBase
from MDAnalysis.analysis.results import Results

from mdakit_membrane.citations import Paper
from mdakit_membrane.declarations import Axis, Output
from mdakit_membrane.errors import MembraneError, check_choice, warn
from mdakit_membrane.geometry.frame import once_per_plan
from mdakit_membrane.geometry.leaflets.given import LeafletSource
from mdakit_membrane.geometry.membrane_setup import MembraneSetup
from mdakit_membrane.geometry.replay import Replay
from mdakit_membrane.geometry.surfaces.saved_cells import LiveMaps, Maps
from mdakit_membrane.output.lazy import Axes, pd
from mdakit_membrane.output.statistics.groups import By, Group
from mdakit_membrane.storage.findings import About, Findings
from mdakit_membrane.system.lipids.selection import Selection

from .bounds import violation
from .membrane import Membrane

Writers = dict[str, Callable[[Path], None]]
Lines = tuple[Axis, Mapping[str, np.ndarray], str, str]
"""The horizontal axis, the lines by name, and their label and unit."""
Measure = Callable[[Any], np.ndarray]
"""From a block of n frames to an (n, L) array."""


@dataclass(frozen=True)
class State:
    """The private state of the bases. It is replaced and never changed, so copies may share it."""

    selection: Selection | None = None
    leaflets: LeafletSource | None = None
    geometry: str = "auto"
    """With the two above, what the constructor was asked for."""
    replay: Replay | None = None
    """Reads the analyzed frames again."""
    mask: np.ndarray | None = None
    """(F, L), in a filtered view."""
    statistics: dict[tuple, Any] | None = None
    """Those worked out so far, if the results were promised not to change."""
    is_quiet: bool = False
    """Whether warnings are only kept, as on a worker."""
    has_own_arguments: bool = False
    """Whether the constructor of a subclass has noted its arguments."""
    carried: tuple[str, ...] = ()
    """The attributes that the frames of a serial run changed."""
    declared: tuple[dict[str, Output], dict[str, Axis]] | None = None
    """The outputs and axes for a new run, if the present results lack some."""
    lacking: tuple[str, ...] = ()
    """The arguments that it was loaded without, and that a new run would need."""
    unfocused: Any = None
    """In a view from ``focus``, the analysis that it shows."""

    def membrane_setup(self, **options: Any) -> MembraneSetup:
        if self.selection is None or self.leaflets is None:
            raise MembraneError("With leaflets=None there is no membrane to set up: use 'auto'.")
        return MembraneSetup(self.selection, self.leaflets, self.geometry, **options)


class NotRunError(MembraneError, AttributeError, KeyError):
    """It is also what ``hasattr`` and ``get`` take for a missing entry."""

    def __str__(self) -> str:
        return "The analysis has no results yet: call run() first."


class NoResults(Results):
    """Stands for ``results`` and ``internal`` before a run, so that reading them says what to do."""

    def __getattr__(self, name: str) -> Any:
        if name in vars(self).get("data", ()):
            return self[name]
        raise NotRunError

    def __missing__(self, name: str) -> Any:
        raise NotRunError


class RerunError(MembraneError, AttributeError, KeyError):
    """Some frames' results cannot be had from those of all. ``hasattr`` takes it for a missing entry."""

    def __str__(self) -> str:
        return str(self.args[0])


class SomeResults(Results):
    """The ``results`` of ``between``, where reading one that needs a rerun says so."""

    def __getattr__(self, name: str) -> Any:
        if name in vars(self).get("_refusals", ()) and name not in self:
            return self[name]
        return super().__getattr__(name)

    def __missing__(self, name: str) -> Any:
        refusals = vars(self).get("_refusals", {})
        raise RerunError(refusals[name]) if name in refusals else KeyError(name)


class Analysis(AnalysisBase):
    """`MembraneAnalysis` adds the constructor, the run, and the usual tables, plots and files."""

    name = "analysis"
    outputs: dict[str, Output] = {}
    paper: ClassVar[Paper | None] = None
    """What to cite."""
    position: ClassVar[int] = 1000
    """Its place among others in the command and the report."""
    topic: ClassVar[str] = "Other analyses"
    """The report's section in which it stands."""
    needs: ClassVar[tuple[str, ...]] = ()
    """What the command cannot run it without: another analysis, or such as ``"tails"`` or ``"water"``."""
    takes: ClassVar[tuple[str, ...]] = ()
    """The analyses that the command passes to it by their names, if they are run."""
    compares_with: ClassVar[str] = ""
    """The kind of file that the command passes as ``experiment=``: ``"order"`` or ``"form_factor"``."""
    selects_lipids: ClassVar[bool] = True
    """Whether its atoms mean the lipids to report. If not, the command gives it the Universe."""
    is_default: ClassVar[bool] = True
    """Whether the command runs it unasked. If not, it runs with ``--add`` or ``--only``."""
    is_routine = False
    """Whether the command runs it by default, and no one asked for it by name."""
    is_frugal = False
    has_lipid_views: ClassVar[bool] = False
    about: About
    axes: dict[str, Axis]
    internal: Any
    membrane: Membrane
    membrane_setup: Any
    lipids: Any
    all_lipids: Any = None
    lipid_rows: Any
    maps: Maps | None
    _mdakit = State()

    # The hooks, beside _prepare, _single_frame, _conclude and present

    def _plan(self, frames: np.ndarray) -> None:
        """Refuse bad input, and settle what all parts must agree on, given the run's frames."""

    def _before_save(self) -> None:
        """Put into ``internal`` what a file should hold, and only the trajectory can give."""

    def _after_load(self) -> None:
        """Complete what an older file lacks, or raise ``ValueError`` if the file is not whole."""

    def _before_between(self, whole: Any, rows: slice) -> None:
        """Give this cut of ``whole`` what ``_conclude`` needs beside the outputs with frames."""

    def _arguments_again(self, arguments: dict[str, Any]) -> dict[str, Any]:
        """The constructor's keywords for ``load_results(universe=)``, given those that were saved."""
        return arguments

    def _xvg_lines(self) -> Lines | None:
        """What ``save("x.xvg")`` writes, if that is not the main output."""

    def _npz_arrays(self) -> dict[str, Any]:
        """What ``save("x.npz")`` writes beside ``results``."""
        return {}

    def _file_writers(self) -> Writers:
        """More formats for ``save``: by suffix, a function of the path."""
        return {}

    @classmethod
    def _among_replicas(cls, replicas: Iterable[Self]) -> dict[str, Any]:
        """What all replicas of a condition must share. ``present`` gets it as ``page.agreed``.

        Each pass over ``replicas`` loads one at a time, so keep none.
        """
        return {}

    @classmethod
    def _pooled_tables(cls, replicas: Iterable[Self]) -> dict[str, pd.DataFrame]:
        """Tables by title that are found over all replicas of a condition together."""
        return {}

    # What the hooks call

    def warn(self, message: str, kind: str = "doubt") -> None:
        """Give a warning once, from any back end. It also goes into saved results and the report.

        ``kind`` is ``"doubt"`` if a number may be wrong, ``"skipped"`` if something could not be
        measured, or ``"routine"``.
        """
        check_choice("kind", kind, ("doubt", "skipped", "routine"))
        line = f"{self.about.class_name}: {message}"
        if kind != "doubt":
            self.about.kinds = self.about.kinds | {line: kind}
        if line not in self.about.warnings:
            self.about.warnings.append(line)
            if not self._mdakit.is_quiet:
                warn(line)

    def distrust(self, message: str) -> None:
        """In ``_plan`` or ``_conclude``: warn, and call no row of any table ``reliable``."""
        self.warn(message)
        self.about.is_distrusted = True

    def check_bounds(self, quantity: str, values: Mapping[str, float]) -> None:
        """In ``_conclude``: distrust the results if no membrane can have these values, by group."""
        if message := violation(quantity, values):
            self.distrust(message)

    def note(self, messages: Iterable[str]) -> None:
        """Warn of the input. Each analysis keeps the messages, and one of a shared pass gives them."""
        for message in messages:
            self.about.warnings.append(f"Input: {message}")
            once_per_plan(message, warn, message)

    @property
    def has_run(self) -> bool:
        """Whether it has results."""
        return not isinstance(self.results, NoResults)

    @property
    def time_axis(self) -> Axis:
        """``times`` with their unit: ps, or ``step`` or ``frame`` where the file holds no times."""
        return Axis(self.times, self.about.time_unit, "Time")

    def time_text(self, row: int) -> str:
        """The time of a row of the results, as in "200 ps" or "step 5000"."""
        unit, time = self.about.time_unit, f"{self.times[row]:.10g}"
        return f"{time} ps" if unit == "ps" else f"{unit} {time}"

    # What saving and loading call

    def findings(self, to_save: bool = False) -> Findings:
        """All that tables and plots use. To be saved, it must need the trajectory no more.

        :meta private:
        """
        if not self.has_run:
            raise NotRunError
        if to_save:
            self._before_save()
            replay = self._mdakit.replay
            if replay and isinstance(self.maps, LiveMaps) and not replay.matches(self._trajectory):
                self.warn("the coordinates have changed since the run, so its maps are not kept.")
                self.maps = None
        return Findings(
            self.about, self.outputs, self.axes, self.frames, self.times, self.results,
            self.internal, self.all_lipids, self.lipid_rows, self._mdakit.mask, self.maps,
        )  # fmt: skip

    @classmethod
    def from_findings(cls, findings: Findings) -> Self:
        """The finished analysis that has these. No constructor runs, as there is no Universe.

        :meta private:
        """
        analysis = object.__new__(cls)
        adopt(analysis, findings)
        analysis._after_load()
        return analysis


class PerLipid(Analysis):
    """`LipidAnalysis` adds the filters, tables and maps."""

    has_lipid_views = True
    cause_of_nan = "to which the method gives no value"
    _series_statistic: ClassVar[tuple[str, str] | None] = None
    """If its time series are no means of the main output: their statistic and their label."""

    # These are drawn in the report.
    summary: Callable[..., pd.DataFrame]
    focus: Callable[..., Any]
    plot_time_series: Callable[..., Axes]
    plot_histogram: Callable[..., Axes]
    plot_map: Callable[..., Axes]
    plot_average_map: Callable[..., Axes]

    def _table_columns(self, usual: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """The (frames, lipids) columns of ``to_dataframe()``, given those of the outputs."""
        return usual

    def _lipid_measures(self) -> dict[str, Measure]:
        """More values that ``analyzed().groups`` knows by name. The command sums them as it runs."""
        return {}

    def _summary_groups(self, by: By) -> list[Group] | None:
        """The rows of ``summary()`` and ``time_series()``, if they are not those of the main output."""


def adopt(analysis: Analysis, findings: Findings) -> None:
    """Set every attribute of the base, as for an analysis with no Universe."""
    analysis.about, analysis.maps = findings.about, findings.maps
    analysis.outputs, analysis.axes = dict(findings.outputs), findings.axes
    analysis.frames, analysis.times = findings.frames, findings.times
    analysis.results, analysis.internal = findings.results, findings.internal
    lipids, rows = findings.all_lipids, findings.lipid_rows
    analysis.all_lipids, analysis.lipids, analysis.lipid_rows = lipids, lipids, rows
    if lipids is not None and rows is not None and len(rows) < len(lipids):
        analysis.lipids = lipids.subset(rows)
    analysis.universe = analysis._trajectory = analysis._verbose = analysis.membrane_setup = None
    analysis.n_frames, analysis._mdakit = len(findings.frames), State(mask=findings.mask)
    mark_left_out(analysis)


def needs_rerun(analysis: Analysis, reason: str) -> RerunError:
    """The error for what ``between`` cannot give. ``analysis`` has the frames that were asked for."""
    frames, times, steps = analysis.frames, analysis.times, np.unique(np.diff(analysis.frames))
    call = f"start={frames[0]}, stop={frames[-1] + 1}"
    flags = f"-b {times[0]:.10g} -e {times[-1]:.10g}"
    if len(steps) == 1 and steps[0] > 1:
        call, flags = f"{call}, step={steps[0]}", f"{flags} --step {steps[0]}"
    return RerunError(
        f"{analysis.about.class_name} needs a rerun for these frames, as {reason}: "
        f"use run({call}), or {flags}."
    )


def mark_left_out(analysis: Analysis) -> None:
    """Let ``results`` say why it lacks those that ``between`` could not give."""
    if names := analysis.about.left_out:
        analysis.results = SomeResults(analysis.results)
        reason = "results.{} cannot be had from what it keeps for each frame"
        refusals = {name: str(needs_rerun(analysis, reason.format(name))) for name in names}
        object.__setattr__(analysis.results, "_refusals", refusals)


def attach(view: Analysis, live: Analysis) -> None:
    """Let ``view``, which was made of findings, read frames again as ``live`` does."""
    view.universe, view._trajectory = live.universe, live._trajectory
    view.membrane_setup, view.lipids = live.membrane_setup, live.lipids
    view._mdakit = replace(view._mdakit, replay=live._mdakit.replay)
