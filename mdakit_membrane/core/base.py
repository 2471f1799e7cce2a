"""The base of every analysis."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import replace
from functools import partial, wraps
from typing import Any, Self

import numpy as np
from MDAnalysis import AtomGroup, Universe

from mdakit_membrane.declarations import Output
from mdakit_membrane.errors import MembraneError, check_choice
from mdakit_membrane.geometry.broken_frames import on_sound_frame
from mdakit_membrane.geometry.leaflets.given import LeafletChoice, leaflet_source
from mdakit_membrane.geometry.membrane_setup import GEOMETRIES, MembraneSetup
from mdakit_membrane.output.files import writers
from mdakit_membrane.output.lazy import Axes, pd
from mdakit_membrane.output.plots.finishing.methods import finish_plots, with_finished_panels
from mdakit_membrane.output.presentation import Presentation
from mdakit_membrane.output.tables import summary_table
from mdakit_membrane.storage.findings import About, Findings
from mdakit_membrane.system.lipids.selection import Selection, select_atoms
from mdakit_membrane.system.trajectory.identity import input_identity

from .docstrings import with_shared_parameters
from .interface import Analysis, NoResults, State, adopt, attach, needs_rerun
from .parameters import noting_arguments
from .run import recording
from .run.run import BACKENDS, Run
from .trust import guard_tables
from .views.analyzed import Analyzed
from .views.files import usual_writers
from .window import rows_between, window

KNOWN: dict[str, Any] = {}
"""Every analysis class that has been defined, by its entry in a lineage."""


def _on_sound_frame(constructor: Callable[..., None]) -> Callable[..., None]:
    """A constructor recognizes molecules by their distances, so it must not see a broken frame."""

    @wraps(constructor)
    def construct(self: Analysis, *arguments: Any, **keywords: Any) -> None:
        source = arguments[0] if arguments else keywords.get("universe")
        if not isinstance(source, Universe | AtomGroup):
            return constructor(self, *arguments, **keywords)
        if not hasattr(source.universe, "trajectory"):
            raise MembraneError("The Universe has no coordinates: open it with a trajectory too.")
        with on_sound_frame(source.universe):
            return constructor(self, *arguments, **keywords)

    return construct


class MembraneAnalysis(Analysis):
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
    leaflets : "auto", Leaflets, array of int or None, optional
        ``"auto"``, a finished ``Leaflets``, or codes shaped (L,) or (F, L). With None no lipids
        are looked for, and ``self.membrane`` has its ``frame`` alone.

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
        None if it was loaded from a file without ``universe=``.
    """

    _analysis_algorithm_is_parallelizable = True

    def __init_subclass__(cls, name: str | None = None, frugal: bool = False, **more: Any) -> None:
        """A subclass of a named analysis keeps that name unless it gives one, and adds to its outputs."""
        super().__init_subclass__(**more)
        is_empty = all(each.startswith("__") and each != "__init__" for each in vars(cls))
        if name is not None or (cls.name == MembraneAnalysis.name and "name" not in vars(cls)):
            cls.name = name or cls.__name__.lower()
        bases = [base for base in cls.__bases__ if issubclass(base, MembraneAnalysis)]
        cls.outputs = bases[0].outputs | cls.outputs
        cls.is_frugal, cls.__doc__ = frugal, with_shared_parameters(cls)
        guard_tables(cls)
        finish_plots(cls)
        if "present" in vars(cls):
            cls.present = with_finished_panels(cls.present)  # type: ignore[method-assign]
        if "__init__" in vars(cls):
            cls.__init__ = _on_sound_frame(noting_arguments(cls.__init__, True))  # type: ignore[method-assign]
        if not (is_empty and _full_name(cls) in KNOWN):  # unpickling makes empty twins
            KNOWN[_full_name(cls)] = cls

    @_on_sound_frame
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
        about = describe(type(self))
        adopt(self, Findings(about, self.outputs, {}, none, none, NoResults(), NoResults()))
        self.universe = select_atoms(universe, None).universe
        self._trajectory, self._verbose = self.universe.trajectory, verbose
        if leaflets is not None or self.has_lipid_views:
            selection = Selection.resolve(universe, select)
            if isinstance(leaflets, MembraneAnalysis):
                leaflets.require_same_frames(self.universe)
            self._mdakit = State(selection, leaflet_source(leaflets, selection), geometry)
            self.all_lipids, self.lipid_rows = selection.everything, selection.rows
            self.lipids = selection.reported()

    def configure_membrane(self, **options: Any) -> MembraneSetup:
        """In a constructor, set the ``key_atoms``, ``others``, ``protein`` or ``offset`` of `VoronoiAPL`.

        A selection of only some atoms of a lipid then names its key atoms, unless ``heads_only=True``.
        ``accounted`` are the indices of atoms beside the protein that need no notice that they lie
        in the membrane. ``thickness`` is the ``method`` of `InterpolatedThickness`, for files of key
        atoms. The result is ``self.membrane_setup``.
        """
        self.membrane_setup = self._mdakit.membrane_setup(**options)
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

    def record(self, **values: Any) -> None:
        """Keep this frame's value of each named output, or add it, or append its rows.

        Values along the lipid axis are those of ``lipids``, or of ``all_lipids``.
        """
        for name, value in values.items():
            recording.record(self, name, value)

    # What it found

    def analyzed(self) -> Analyzed:
        """The finished run, for a table or a plot of your own: see "Write your own analysis"."""
        return Analyzed(self)

    def require_same_frames(self, universe: Universe | None = None) -> None:
        """Refuse if its Universe now holds other frames than those that it analyzed.

        Given the ``universe`` of a new run, only if that is its own with a new trajectory.
        """
        if self.universe is None or not self.has_run:
            return
        is_replaced = universe is self.universe and universe.trajectory is not self._trajectory
        if universe is None or is_replaced:
            Analyzed(self).check_frames()

    def inputs(self) -> dict[str, Any]:
        """The path, size and digest of each file that was analyzed.

        :meta private:
        """
        return self.about.inputs or input_identity(self.universe, self._trajectory)

    def focus(self, result: str) -> MembraneAnalysis:
        """A view with the usual tables and plots of another output than the main one."""
        if result in self.about.left_out:
            raise needs_rerun(self, f"{result} cannot be had from what it keeps for each frame")
        check_choice("result", result, [view.name for view in Analyzed(self).views()])
        return view_as(MembraneAnalysis, self, {result: self.outputs[result]})

    def between(self, begin: float | None = None, end: float | None = None) -> Self:
        """A view of the frames in that time, with the results that a run over them gives.

        No frame is analyzed again, and the original stays as it is. What is kept only as a sum
        over all frames raises an error that says how to run it again.

        Parameters
        ----------
        begin, end
            In ps, and both are included. None leaves an end open.

        Examples
        --------
        >>> apl.between(begin=50_000).summary()
        """
        rows = rows_between(Analyzed(self).analysis, begin, end)
        if (source := self._mdakit.unfocused) is None:
            return window(self, rows, _full_name(type(self)))
        view, mask = window(source, rows, _full_name(type(source))), self._mdakit.mask
        view._mdakit = replace(view._mdakit, mask=None if mask is None else mask[rows])
        return view.focus(self.about.name)

    def summary(self) -> pd.DataFrame:
        """``mean``, ``sem`` and ``std`` of each time series and each single number.

        ``sem`` allows for correlation in time. With no such output this is ``to_dataframe()``.
        """
        rows = {
            (view.name if line == "all" else f"{view.name} {line}",): row
            for view in Analyzed(self).views()
            for line, row in view.means().items()
        }
        return summary_table(rows, "result") if rows else self.to_dataframe()

    def to_dataframe(self) -> pd.DataFrame:
        """One row for each entry of the main output, with the others that have its axes."""
        return Analyzed(self).main_view().table()

    def plot(self, ax: Axes | None = None) -> Axes:
        """The main output as its axes suggest: a time series, a profile, bars or an image."""
        return Analyzed(self).main_view().plot(ax)

    def save(self, path: writers.PathLike) -> None:
        """Write the results in the format that the suffix names. The file appears whole or not at all.

        ``.csv`` holds ``to_dataframe()``, ``.npz`` the arrays of ``results`` with their labels,
        ``.xvg`` the time series in nm, and ``.h5`` all that `load_results` needs.
        """
        writers.write_by_suffix(path, usual_writers(self) | self._file_writers())

    def present(self, page: Presentation) -> None:
        """Add what the command, the report and ``compare`` show of it. Extend this to show more."""
        main = Analyzed(self).main_view()
        for view in Analyzed(self).views():
            if view.output.shown and self._mdakit.mask is None:
                view.present(page, page.name if view.name == main.name else None)
        has_xvg = main.kind in ("lipids", "series", "profile")
        for suffix in (".csv", ".npz", ".xvg") if has_xvg else (".csv", ".npz"):
            page.files[page.name + suffix] = self.save
        page.files[f"{page.name}_summary.csv"] = partial(writers.save_table, self.summary)


def _full_name(cls: type) -> str:
    return f"{cls.__module__.partition('.')[0]}:{cls.__qualname__}"


def describe(cls: type[MembraneAnalysis]) -> About:
    """What is known of an analysis from its class alone."""
    lineage = [_full_name(base) for base in cls.__mro__ if issubclass(base, MembraneAnalysis)]
    return About(cls.name, lineage, paper=cls.paper)


def view_as(
    base: type[MembraneAnalysis], analysis: Analysis, outputs: dict[str, Output]
) -> MembraneAnalysis:
    """The same results as an object of a plain base, whose main output is the first of these."""
    about = replace(analysis.about, name=next(iter(outputs)), lineage=describe(base).lineage)
    view = base.from_findings(replace(analysis.findings(), about=about, outputs=outputs))
    attach(view, analysis)
    view._mdakit = replace(view._mdakit, unfocused=analysis._mdakit.unfocused or copy(analysis))
    return view


KNOWN[_full_name(MembraneAnalysis)] = MembraneAnalysis
MembraneAnalysis.__doc__ = with_shared_parameters(MembraneAnalysis)
guard_tables(MembraneAnalysis)
finish_plots(MembraneAnalysis)
