"""The base of every analysis."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
from MDAnalysis import AtomGroup, Universe
from MDAnalysis.analysis.base import AnalysisBase
from MDAnalysis.analysis.results import Results

from mdakit_membrane.citations import Paper, cite
from mdakit_membrane.core.membrane import Membrane
from mdakit_membrane.core.parameters import noting_arguments
from mdakit_membrane.core.run import recording
from mdakit_membrane.core.run.run import BACKENDS, Run
from mdakit_membrane.core.views.by_axes import View
from mdakit_membrane.declarations import Axis, Output
from mdakit_membrane.errors import MembraneError, check_choice, name_frames, warn
from mdakit_membrane.geometry import input_checks
from mdakit_membrane.geometry.frame import Frame, once_per_plan
from mdakit_membrane.geometry.leaflets.given import LeafletChoice, leaflet_source
from mdakit_membrane.geometry.membrane_setup import GEOMETRIES, MembraneSetup
from mdakit_membrane.geometry.replay import Replay
from mdakit_membrane.geometry.surfaces.saved_cells import LiveMaps, Maps
from mdakit_membrane.output.files import writers
from mdakit_membrane.output.lazy import Axes, pd
from mdakit_membrane.output.presentation import Presentation
from mdakit_membrane.output.statistics.time_series import settled_from
from mdakit_membrane.output.tables import Quantity, summary_table
from mdakit_membrane.storage import saving, tree
from mdakit_membrane.storage.findings import About, Findings
from mdakit_membrane.system.lipids.selection import Selection, select_atoms
from mdakit_membrane.system.trajectory.clock import time_unit
from mdakit_membrane.system.trajectory.identity import input_identity
from mdakit_membrane.system.trajectory.partial_frames import make_ready

KNOWN: dict[str, Any] = {}
"""Every analysis class that has been defined, by its entry in a lineage."""


class _NotRun(Results):
    def __getattr__(self, name: str) -> Any:
        if name in self.__dict__.get("data", ()):
            return self[name]
        raise AttributeError(f"There is no result {name!r} yet: call run() first.")


class MembraneAnalysis(AnalysisBase):
    """The base of an analysis with any axes. `LipidAnalysis` adds what goes with the lipid axis.

    A subclass declares its ``outputs`` and writes ``_prepare``, ``_single_frame`` and ``_conclude``.
    The frame step reads ``self.membrane`` and calls ``self.record``. What all parts of a run must
    agree on is settled in ``_plan(frames)``.

    Two keywords go beside the base class. ``name`` is that of its files and tables, and its name in
    the command. With ``frugal=True`` it promises that ``_prepare`` and ``_single_frame`` use no
    AtomGroup, so that workers need no topology, and that ``_conclude`` only reads what was
    recorded, which the command then leaves on disk.

    Parameters
    ----------
    universe
        A Universe, or an AtomGroup that limits which lipids are reported.
    select
        The lipids to report. The others take part all the same.
    leaflets
        ``"auto"``, a finished ``Leaflets``, or codes shaped (L,) or (F, L). With None no lipids
        are looked for, and ``self.membrane`` has its ``frame`` alone.
    geometry
        ``"auto"``, ``"planar"`` or ``"curved"``.
    verbose
        Whether to show a progress bar. By default long runs show one.

    Attributes
    ----------
    outputs : dict of Output
        By their names in ``results``. The first is the main one.
    axes : dict of Axis
        Those of the outputs, other than ``"frame"`` and ``"lipid"``.
    lipids, all_lipids, lipid_rows
        The reported lipids, all of the system, and the indices of the former among the latter.
    membrane_setup
        What stays the same over a run, such as its ``geometry`` and the protein's ``group_names``.
    internal : dict
        What is saved and is no result, such as the outputs whose names start with ``_``.
    about
        Its ``parameters`` and ``warnings``, as they are saved.
    universe
        None if it was loaded from a file.
    """

    name = "analysis"
    outputs: dict[str, Output] = {}
    paper: ClassVar[Paper | None] = None
    """What to cite."""
    position: ClassVar[int] = 1000
    """Its place among others in the command and the report."""
    needs: ClassVar[tuple[str, ...]] = ()
    """What the command cannot run it without: ``"tails"``, ``"protein"`` or another analysis."""
    takes: ClassVar[tuple[str, ...]] = ()
    """The analyses that the command passes to it by their names, if they are run."""
    compares_with: ClassVar[str] = ""
    """The kind of file that the command passes as ``experiment=``: ``"order"`` or ``"form_factor"``."""
    selects_lipids: ClassVar[bool] = True
    """Whether its atoms mean the lipids to report. If not, the command gives it the Universe."""
    has_lipid_views: ClassVar[bool] = False
    is_frugal = False
    is_routine = False
    """Whether the command runs it by default, and no one asked for it by name."""
    about: About
    axes: dict[str, Axis]
    internal: dict[str, Any]
    membrane: Membrane
    membrane_setup: Any
    lipids: Any
    all_lipids: Any = None
    lipid_rows: Any
    maps: Maps | None
    _mask: np.ndarray | None
    _replay: Replay
    _is_quiet = _has_own_arguments = False
    _analysis_algorithm_is_parallelizable = True

    def __init_subclass__(cls, name: str | None = None, frugal: bool = False, **more: Any) -> None:
        """A subclass of a named analysis keeps that name unless it gives one, and adds to its outputs."""
        super().__init_subclass__(**more)
        is_empty = all(each.startswith("__") and each != "__init__" for each in vars(cls))
        if name is not None or (cls.name == MembraneAnalysis.name and "name" not in vars(cls)):
            cls.name = name or cls.__name__.lower()
        bases = [base for base in cls.__bases__ if issubclass(base, MembraneAnalysis)]
        cls.outputs = bases[0].outputs | cls.outputs
        cls.is_frugal = frugal
        if "__init__" in vars(cls):
            cls.__init__ = noting_arguments(cls.__init__, True)  # type: ignore[method-assign]
        if not (is_empty and cls._describe().lineage[0] in KNOWN):  # unpickling makes empty twins
            KNOWN[cls._describe().lineage[0]] = cls

    @noting_arguments
    def __init__(
        self,
        universe: Universe | AtomGroup,
        select: str | None = None,
        *,
        leaflets: LeafletChoice | None = "auto",
        geometry: str = "auto",
        verbose: bool | None = None,
    ) -> None:
        check_choice("geometry", geometry, GEOMETRIES)
        none = np.empty(0, int)
        self._adopt(Findings(self._describe(), self.outputs, {}, none, none, _NotRun(), {}))
        self.universe, self._geometry = select_atoms(universe, None).universe, geometry
        self._trajectory, self._verbose = self.universe.trajectory, verbose
        make_ready(self._trajectory)
        if leaflets is not None or self.has_lipid_views:
            self._selection = Selection.resolve(universe, select)
            if isinstance(leaflets, MembraneAnalysis):
                leaflets.require_same_frames(self.universe)
            self._leaflets = leaflet_source(leaflets, self._selection)
            self.all_lipids, self.lipid_rows = self._selection.everything, self._selection.rows
            self.lipids = self._selection.reported()

    @classmethod
    def _describe(cls) -> About:
        """What is known of an analysis from its class alone."""
        bases = [base for base in cls.__mro__ if issubclass(base, MembraneAnalysis)]
        lineage = [f"{base.__module__.partition('.')[0]}:{base.__qualname__}" for base in bases]
        return About(cls.name, lineage, paper=cls.paper)

    def configure_membrane(self, **options: Any) -> MembraneSetup:
        """In a constructor, set the ``key_atoms``, ``others``, ``protein`` or ``offset`` of `VoronoiAPL`.

        A selection of only some atoms of a lipid then names its key atoms.
        """
        self.membrane_setup = MembraneSetup(
            self._selection, self._leaflets, self._geometry, **options
        )
        return self.membrane_setup

    # The run

    @classmethod
    def get_supported_backends(cls) -> tuple[str, ...]:
        return BACKENDS

    def run(
        self,
        start: int | None = None,
        stop: int | None = None,
        step: int | None = None,
        frames: Iterable | None = None,
        verbose: bool | None = None,
        n_workers: int | None = None,
        n_parts: int | None = None,
        backend: Any = None,
        *,
        unsupported_backend: bool = False,
        progressbar_kwargs: dict | None = None,
    ) -> Self:
        """Analyze the trajectory. The arguments are those of ``AnalysisBase.run``.

        ``backend="dask"`` uses the active ``distributed.Client``, if there is one. On every back
        end a progress bar appears once a run has taken two seconds, unless ``verbose`` is False.
        """
        Run([self]).execute(
            start, stop, step, frames, verbose, n_workers, n_parts, backend,
            unsupported_backend=unsupported_backend, progressbar_kwargs=progressbar_kwargs,
        )  # fmt: skip
        return self

    def _plan(self, frames: np.ndarray) -> None:
        """Refuse bad input, and settle what all parts must agree on, given the run's frames."""

    def record(self, **values: Any) -> None:
        """Keep this frame's value of each named output, or add it, or append its rows.

        Values along the lipid axis are those of ``lipids``, or of ``all_lipids``.
        """
        for name, value in values.items():
            recording.record(self, name, value)

    def warn(self, message: str) -> None:
        """Give a warning once, from any back end. It also goes into saved results and the report."""
        line = f"{self.about.class_name}: {message}"
        if line not in self.about.warnings:
            self.about.warnings.append(line)
            if not self._is_quiet:
                warn(line)

    def note(self, messages: Iterable[str]) -> None:
        """Warn of the input. Each analysis keeps the messages, and one of a shared pass gives them."""
        for message in messages:
            self.about.warnings.append(f"Input: {message}")
            once_per_plan(message, warn, message)

    def _reset(self) -> None:
        self.results, self.internal, self._mask, self.maps = _NotRun(), {}, None, None
        self.about = replace(self.about, warnings=[])
        self.outputs, self.axes = dict(self.outputs), dict(self.axes)  # views keep the last run's

    def _begin(self, frames: np.ndarray) -> None:
        """Before ``_plan``: look for faults in the input, and settle the leaflets and the geometry."""
        self._reset()
        self._trajectory, self.n_frames = self.universe.trajectory, len(frames)
        self.about.time_unit = time_unit(self._trajectory)
        self._replay = Replay(self._trajectory, frames)
        self._complete_outputs()
        if self.lipid_rows is not None:  # the constructor has given these warnings
            self.about.warnings += [f"Input: {note}" for note in self.all_lipids.notes]
        self.note(input_checks.faults(self._trajectory, frames, self.all_lipids))
        if self.lipid_rows is not None:
            if self.membrane_setup is None:
                heads = self._selection.without_key_atoms()
                self.membrane_setup = MembraneSetup(heads, self._leaflets, self._geometry)
            self.membrane_setup.plan(self._trajectory, frames)
            self.note([*self._leaflets.notes, *self.membrane_setup.key_atoms.notes])
            if "protein" in self.about.parameters:
                grouped = self._grouped_atoms()
                self.note(input_checks.left_out(self._trajectory, frames, self.all_lipids, grouped))

    def _grouped_atoms(self) -> np.ndarray:
        """Those that take up room beside the lipids."""
        return self.membrane_setup.protein_atoms

    def _complete_outputs(self) -> None:
        """Add those that the base records by itself."""

    def _enter(self, frame: Frame) -> None:
        self.membrane = Membrane(frame, self.membrane_setup, self.lipid_rows)

    def _digests(self) -> dict[str, Callable[[], np.ndarray]]:
        """What a worker of the command sums up for each of its frames, by its name in ``results``."""
        return {}

    def _finish(self) -> None:
        """``_conclude``, with what every analysis does before and after."""
        if self.paper is not None:
            cite(self.paper, type(self).__module__)
        is_same = (np.diff(self.times) == 0) & (np.diff(self.frames) > 0)
        is_known = any("holds" in line and "again" in line for line in self.about.warnings)
        if 0 < is_same.sum() < len(is_same) / 2 and not is_known:
            text = (
                f"The time does not advance at {name_frames(self.frames[1:][is_same])}, as where "
                "files were joined with a repeated frame, and every frame was counted."
            )
            self.note([text])
        for name in [name for name in self.results if name.startswith("_")]:
            self.internal[name[1:]] = self.results.pop(name)
        self._conclude()
        in_order = [name for name in (*self.outputs, *self.results) if name in self.results]
        self.results = Results({name: self.results[name] for name in in_order})
        for name, fault in self.findings().misfits():
            if name in self.results:
                self.warn(f"results.{name} {fault}: correct it, or its Output.")
        self._check_results()

    def _check_results(self) -> None:
        self._warn_of_drift(self._watched_series())

    def _watched_series(self) -> dict[str, np.ndarray]:
        """Those whose mean is reported, by label."""
        views = [view for view in self._views() if view.kind == "series" and view.output.shown]
        return {view.output.label: view.values for view in views if view.values.ndim == 1}

    def _warn_of_drift(self, watched: Mapping[str, np.ndarray]) -> None:
        starts = {label: settled_from(series) for label, series in watched.items()}
        if (row := max(starts.values(), default=0)) and (np.diff(self.frames) > 0).all():
            self.warn(
                f"{max(starts, key=starts.__getitem__)} drifts at the start, and looks settled from "
                f"{self.time_text(row)}. All frames were counted: leave out the earlier ones with "
                f"-b {self.times[row]:.10g} or start={self.frames[row]}."
            )

    # What it found

    @property
    def has_run(self) -> bool:
        """Whether it has results."""
        return not isinstance(self.results, _NotRun)

    @property
    def time_axis(self) -> Axis:
        """``times`` with their unit: ps, or ``step`` or ``frame`` where the file holds no times."""
        return Axis(self.times, self.about.time_unit, "Time")

    def time_text(self, row: int) -> str:
        """The time of a row of the results, as in "200 ps" or "step 5000"."""
        unit, time = self.about.time_unit, f"{self.times[row]:.10g}"
        return f"{time} ps" if unit == "ps" else f"{unit} {time}"

    def require_same_frames(self, universe: Universe | None = None) -> None:
        """Refuse if its Universe now holds other frames than those that it analyzed.

        Given the ``universe`` of a new run, only if that is its own with a new trajectory.
        """
        if self.universe is None or not self.has_run:
            return
        is_replaced = universe is self.universe and universe.trajectory is not self._trajectory
        if universe is None or is_replaced:
            self._replay.check(self.universe.trajectory)

    def _require_run(self) -> None:
        if not self.has_run:
            raise MembraneError(
                f"This {self.about.class_name} has no results yet: call run() first."
            )

    def _require_universe(self) -> Universe:
        if self.universe is None:
            raise MembraneError(
                f"This {self.about.class_name} was loaded from a file, and this call needs the "
                "trajectory: run the analysis on the Universe."
            )
        return self.universe

    def _row(self, frame: int) -> int:
        self._require_run()
        if not -len(self.frames) <= frame < len(self.frames):
            raise MembraneError(
                f"There is no frame {frame} among the {len(self.frames)} analyzed: "
                "count them from 0, as the rows of the results do."
            )
        return frame % len(self.frames)

    def _revisit(self, rows: Iterable[int]) -> Iterator[tuple[int, Membrane]]:
        """Read analyzed frames again. Cells are not stored, as they would dwarf the results."""
        self._require_universe()
        rows = list(rows)
        for row, frame in zip(rows, self._replay.frames(self.frames[rows]), strict=True):
            yield row, Membrane(frame, self.membrane_setup, self.lipid_rows)

    def findings(self, to_save: bool = False) -> Findings:
        """All that tables and plots use. To be saved, it must need the trajectory no more."""
        self._require_run()
        if (
            to_save
            and isinstance(self.maps, LiveMaps)
            and not self._replay.matches(self._trajectory)
        ):
            self.warn("the coordinates have changed since the run, so its maps are not kept.")
            self.maps = None
        return Findings(
            self.about, self.outputs, self.axes, self.frames, self.times, self.results,
            self.internal, self.all_lipids, self.lipid_rows, self._mask, self.maps,
        )  # fmt: skip

    def inputs(self) -> dict[str, Any]:
        """The path, size and digest of each file that was analyzed."""
        return self.about.inputs or input_identity(self.universe, self._trajectory)

    @classmethod
    def from_findings(cls, findings: Findings) -> Self:
        """The finished analysis that has these. No constructor runs, as there is no Universe."""
        analysis = object.__new__(cls)
        analysis._adopt(findings)
        analysis._restore()
        return analysis

    def _adopt(self, findings: Findings) -> None:
        """Set every attribute of the base, as for an analysis with no Universe."""
        self.about, self.outputs, self.axes = findings.about, dict(findings.outputs), findings.axes
        self.frames, self.times, self.n_frames = (
            findings.frames,
            findings.times,
            len(findings.frames),
        )
        self.results, self.internal = findings.results, findings.internal
        self._mask, self.maps = findings.mask, findings.maps
        self.all_lipids, self.lipid_rows = findings.all_lipids, findings.lipid_rows
        self.lipids = self.all_lipids
        if self.lipid_rows is not None and len(self.lipid_rows) < len(self.all_lipids):
            self.lipids = self.all_lipids.subset(self.lipid_rows)
        self.universe = self._trajectory = self._verbose = None
        self.membrane_setup = None

    def _restore(self) -> None:
        """After loading: complete or check what a file holds."""

    def _views(self) -> list[View]:
        self._require_run()
        return [View(self, name) for name in self.outputs if name in self.results]

    def _main_view(self) -> View:
        views = [view for view in self._views() if view.name != "leaflets"] or self._views()
        if not views:
            raise MembraneError(f"{self.about.class_name} declares no result: give it outputs.")
        return views[0]

    def focus(self, result: str) -> MembraneAnalysis:
        """A view with the usual tables and plots of another output than the main one."""
        check_choice("result", result, [view.name for view in self._views()])
        return self._as(MembraneAnalysis, {result: self.outputs[result]})

    def _as(self, base: type[MembraneAnalysis], outputs: dict[str, Output]) -> MembraneAnalysis:
        about = replace(self.about, name=next(iter(outputs)), lineage=base._describe().lineage)
        view = base.from_findings(replace(self.findings(), about=about, outputs=outputs))
        view._attach(self)
        return view

    def _attach(self, live: MembraneAnalysis) -> None:
        """Read frames again as ``live`` does."""
        self.universe, self._trajectory = live.universe, live._trajectory
        self.membrane_setup = live.membrane_setup
        if live.universe is not None:
            self._replay = live._replay
        if self.lipid_rows is not None:
            self.lipids = live.lipids

    def summary(self) -> pd.DataFrame:
        """``mean``, ``sem`` and ``std`` of each time series and each single number.

        ``sem`` allows for correlation in time. With no such output this is ``to_dataframe()``.
        """
        rows = {
            (view.name if line == "all" else f"{view.name} {line}",): row
            for view in self._views()
            for line, row in view.means().items()
        }
        return summary_table(rows, "result") if rows else self.to_dataframe()

    def to_dataframe(self) -> pd.DataFrame:
        """One row for each entry of the main output, with the others that have its axes."""
        return self._main_view().table()

    def plot(self, ax: Axes | None = None) -> Axes:
        """The main output as its axes suggest: a time series, a profile, bars or an image."""
        return self._main_view().plot(ax)

    def save(self, path: writers.PathLike) -> None:
        """Write the results in the format that the suffix names. The file appears whole or not at all.

        ``.csv`` holds ``to_dataframe()``, ``.npz`` the arrays of ``results`` with their labels,
        ``.xvg`` the time series in nm, and ``.h5`` all that `load_results` needs.
        """
        self._require_run()
        writers.write_by_suffix(path, self._writers())

    def _writers(self) -> dict[str, Callable[[Path], None]]:
        labels = {"analysis": self.about.class_name, "frames": self.frames, "times": self.times}
        return {
            ".csv": lambda path: writers.write_csv(path, [self.to_dataframe()]),
            ".npz": lambda path: writers.write_npz(path, labels | self._arrays()),
            ".xvg": lambda path: writers.write_xvg(path, *self._xvg()),
            ".h5": self._write_h5,
        }

    def _arrays(self) -> dict[str, Any]:
        return {f"axis_{name}": axis.values for name, axis in self.axes.items()} | dict(
            self.results
        )

    def _xvg(self) -> tuple[Axis, Mapping[str, np.ndarray], Quantity]:
        """The horizontal axis, the lines and what they show."""
        view = self._main_view()
        if view.kind not in ("series", "profile"):
            raise MembraneError(
                f"{view.name} is no time series or profile: save it as .csv or .npz."
            )
        return view.axis(0 if view.kind == "series" else -1), view.lines(), view.quantity

    def _write_h5(self, path: Path) -> None:
        about = replace(self.about, inputs=self.inputs())
        with tree.new_file(path) as file:
            saving.write_into(file, {about.name: replace(self.findings(to_save=True), about=about)})

    def present(self, page: Presentation) -> None:
        """Add what the command, the report and ``compare`` show of it. Extend this to show more."""
        for view in self._views():
            if view.output.shown and self._mask is None:
                view.present(page, page.name if view.name == self._main_view().name else None)
        has_xvg = self._main_view().kind in ("lipids", "series", "profile")
        for suffix in (".csv", ".npz", ".xvg") if has_xvg else (".csv", ".npz"):
            page.files[page.name + suffix] = self.save
        page.files[f"{page.name}_summary.csv"] = partial(writers.save_table, self.summary)


KNOWN[MembraneAnalysis._describe().lineage[0]] = MembraneAnalysis
