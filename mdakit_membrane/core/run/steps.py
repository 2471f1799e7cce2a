"""What a run does to an analysis around the hooks that its author writes."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from MDAnalysis.analysis.results import Results

from mdakit_membrane.citations import cite
from mdakit_membrane.core.interface import Analysis, NoResults, PerLipid
from mdakit_membrane.core.membrane import Membrane
from mdakit_membrane.core.views.lipid_values import (
    NO_BILAYER,
    NOT_FINITE,
    OF_EVERY_LIPID,
    LipidValues,
)
from mdakit_membrane.geometry import input_checks
from mdakit_membrane.geometry.frame import Frame, once_per_plan
from mdakit_membrane.geometry.landmarks import landmarks
from mdakit_membrane.geometry.replay import Replay
from mdakit_membrane.geometry.surfaces.saved_cells import LiveMaps
from mdakit_membrane.storage.findings import Findings
from mdakit_membrane.system.trajectory.clock import time_unit

from . import result_checks
from .conclusion_record import noting_conclusion


def reset(analysis: Analysis) -> None:
    """Forget the last run. Views that were made of it keep what they have."""
    analysis.results, analysis.internal, analysis.maps = NoResults(), NoResults(), None
    analysis.about = replace(analysis.about, warnings=[], is_distrusted=False, left_out=[])
    analysis.about.inputs = analysis.about.versions = None
    outputs, axes = analysis._mdakit.declared or (analysis.outputs, analysis.axes)
    analysis.outputs, analysis.axes = dict(outputs), dict(axes)
    analysis._mdakit = replace(
        analysis._mdakit, mask=None, statistics=None, carried=(), declared=None
    )


def before_plan(analysis: Analysis, frames: np.ndarray) -> None:
    """Look for faults in the input, and settle the leaflets and the geometry."""
    reset(analysis)
    trajectory, lipids, state = analysis.universe.trajectory, analysis.all_lipids, analysis._mdakit
    analysis._trajectory, analysis.n_frames, analysis.internal = trajectory, len(frames), {}
    analysis.about.time_unit = time_unit(trajectory)
    analysis._mdakit = replace(state, replay=Replay(trajectory, frames))
    analysis.about.landmarks = once_per_plan("landmarks", landmarks, analysis.universe, frames)
    add_base_outputs(analysis)
    if state.leaflets is not None:  # the constructor has given these warnings
        analysis.about.warnings += [f"Input: {note}" for note in lipids.notes]
    analysis.note(input_checks.faults(trajectory, frames, lipids))
    analysis.about.is_distrusted |= input_checks.spoils_all(trajectory, frames, lipids)
    if state.leaflets is None:
        return
    if analysis.membrane_setup is None:
        analysis.membrane_setup = state.membrane_setup(heads_only=True)
    setup = analysis.membrane_setup
    setup.plan(trajectory, frames)
    analysis.about.is_closed = setup.is_closed
    analysis.note([*state.leaflets.notes, *setup.key_atoms.notes])
    if "protein" in analysis.about.parameters:
        analysis.note(input_checks.left_out(trajectory, frames, lipids, setup.accounted_atoms))


def add_base_outputs(analysis: Analysis) -> None:
    if analysis.has_lipid_views:
        analysis.outputs = analysis.outputs | OF_EVERY_LIPID


def before_frame(analysis: Analysis, frame: Frame) -> None:
    """Set ``self.membrane``, and record the outputs of the base."""
    analysis.membrane = Membrane(frame, analysis.membrane_setup, analysis.lipid_rows)
    if analysis.has_lipid_views:
        found, results, row = analysis.membrane.assignment, analysis.results, analysis._frame_index
        results.data["leaflets"][row] = found.sides.take(analysis.lipid_rows)
        if not found.shapes:
            results["_status"][row] = NO_BILAYER if frame.is_finite else NOT_FINITE


def worker_sums(analysis: Analysis) -> dict[str, Callable[[], np.ndarray]]:
    """What a worker of the command sums up for each of its frames, by its name in ``results``."""
    return LipidValues(analysis).worker_sums() if isinstance(analysis, PerLipid) else {}


def conclude(analysis: Analysis, broken: dict[int, str]) -> None:
    """``_conclude``, with what every analysis does before and after. ``broken`` has faults by frame."""
    if analysis.paper is not None:
        cite(analysis.paper, type(analysis).__module__)
    if analysis.has_lipid_views and (replay := analysis._mdakit.replay):
        analysis.maps = LiveMaps(analysis.membrane_setup, replay, analysis.frames)
    with noting_conclusion(analysis):
        result_checks.note_repeated_times(analysis)
        result_checks.note_broken_frames(analysis, broken)
        for name in [name for name in analysis.results if name.startswith("_")]:
            analysis.internal[name[1:]] = analysis.results.pop(name)
        analysis._conclude()
    finish(analysis)


def finish(analysis: Analysis) -> None:
    """After ``_conclude``: drop what is not kept, and give the warnings that any analysis gets."""
    _drop_unkept(analysis)
    results = analysis.results
    in_order = [name for name in (*analysis.outputs, *results) if name in results]
    analysis.results = Results({name: results[name] for name in in_order})
    result_checks.check(analysis)
    if analysis.about.is_distrusted and np.ndim(analysis.results.get("reliable", ())) == 0:
        analysis.results.reliable = False


def take_over(analysis: Analysis, findings: Findings) -> None:
    """In place of the frames and of `conclude`, a planned analysis takes what a run of it found."""
    declared = (analysis.outputs, analysis.axes)
    analysis.about, analysis.outputs, analysis.axes = (
        findings.about,
        findings.outputs,
        findings.axes,
    )
    analysis.frames, analysis.times = findings.frames, findings.times
    analysis.results, analysis.internal = findings.results, findings.internal
    analysis._mdakit = replace(analysis._mdakit, mask=findings.mask, declared=declared)
    if analysis.has_lipid_views and (replay := analysis._mdakit.replay):
        analysis.maps = LiveMaps(analysis.membrane_setup, replay, analysis.frames)


def _drop_unkept(analysis: Analysis) -> None:
    """The values of the outputs with ``keep=False``, and the axes that only these have."""
    kept_axes = {axis for each in analysis.outputs.values() if each.keep for axis in each.axes}
    for name, output in analysis.outputs.items():
        if output.keep:
            continue
        if name.startswith("_"):
            analysis.internal.pop(name[1:], None)
        else:
            analysis.results.pop(name, None)
        for axis in set(output.axes) - kept_axes:
            analysis.axes.pop(axis, None)
