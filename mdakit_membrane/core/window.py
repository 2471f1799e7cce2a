"""``between``: a finished analysis is cut to some frames, and concluded again."""

import copy
import warnings
from dataclasses import replace
from numbers import Real
from types import SimpleNamespace
from typing import Any, TypeVar

import numpy as np
from MDAnalysis.analysis.results import Results

from mdakit_membrane.declarations import Output
from mdakit_membrane.errors import MembraneError, MembraneWarning, warn
from mdakit_membrane.geometry import missing_lipids
from mdakit_membrane.geometry.frame import one_plan, spread_over
from mdakit_membrane.geometry.surfaces.saved_cells import LiveMaps, SavedMaps
from mdakit_membrane.output.presentation import listed
from mdakit_membrane.storage.stored_array import StoredArray, some_rows
from mdakit_membrane.system.trajectory.clock import GIVE_INTERVAL
from mdakit_membrane.system.trajectory.lost_frames import time_slack

from .interface import Analysis, PerLipid, RerunError, mark_left_out, needs_rerun
from .run import recording, result_checks, steps
from .views.lipid_values import is_tally

_A = TypeVar("_A", bound=Analysis)
_ROWS_AT_ONCE = 2**18
_OF_THE_WHOLE_RUN = " (This is of the whole run.)"


def rows_between(analysis: Analysis, begin: float | None, end: float | None) -> slice:
    """The rows of the results from ``begin`` to ``end``, as ``-b`` and ``-e`` choose frames."""
    times, about = analysis.times, analysis.about
    for name, time in (("begin", begin), ("end", end)):
        if time is not None and not (isinstance(time, Real) and not np.isnan(float(time))):
            raise MembraneError(f"{name}={time!r} is no time: give a number in ps, such as 5000.")
    if begin is None and end is None:
        return slice(0, len(times))
    if begin is not None and end is not None and begin > end:
        raise MembraneError(f"begin={begin:.10g} lies after end={end:.10g}: swap them.")
    _check_times(analysis)
    unit, start, stop = about.time_unit, 0, len(times)
    if begin is not None:
        start = int(np.count_nonzero(~(times >= begin - time_slack(begin, unit))))
    if end is not None:
        stop = int(np.count_nonzero(times <= end + time_slack(end, unit)))
    if start >= stop:
        raise MembraneError(
            "No analyzed frame lies between begin and end: "
            f"choose from {analysis.time_text(0)} to {analysis.time_text(-1)}."
        )
    if unit != "ps":
        warn(f"The trajectory holds no times in ps, so begin and end count {unit}s.")
    return slice(start, stop)


def _check_times(analysis: Analysis) -> None:
    about, changes = analysis.about, np.diff(analysis.times)
    doubts = [line for line in about.warnings if line.startswith("Input") and GIVE_INTERVAL in line]
    if doubt := (about.unconcluded or {}).get("doubt") or next(iter(doubts), ""):
        raise MembraneError(f"No frames can be chosen by time. {doubt.removeprefix('Input: ')}")
    if (changes < 0).any() or (len(changes) and not changes.any()):
        raise MembraneError(
            "The times run backwards or stand still, so begin and end are ambiguous: analyze the "
            f"frames in order of time, or if the clock is wrong, {GIVE_INTERVAL}."
        )


def window(whole: _A, rows: slice, class_name: str) -> _A:
    """``class_name`` is that of ``whole``'s own class, as a lineage has it."""
    if rows == slice(0, len(whole.frames)):
        return copy.copy(whole)
    with warnings.catch_warnings(), one_plan():
        warnings.simplefilter("ignore", MembraneWarning)
        record = whole.about.unconcluded or _record_of_old_file(whole, class_name)
        view = _concluded(whole, rows, record, class_name)
    for line in view.about.warnings[len(record["warnings"]) :]:
        warn(line.removeprefix("Input: "))
    return view


def _concluded(whole: _A, rows: slice, record: dict[str, Any], class_name: str) -> _A:
    view = _cut(whole, rows, record)
    if not whole.parallelizable or record["carried"]:
        carried = listed([f"self.{name}" for name in record["carried"]] or ["values"])
        raise needs_rerun(view, f"it carries {carried} from frame to frame")
    _check_geometry(view)
    if whole.membrane_setup is None and record["setup"]:
        view.membrane_setup = SimpleNamespace(**record["setup"])
    _note_frames(whole, view)
    try:
        view._before_between(whole, rows)
    except RerunError:
        raise
    except KeyError as error:
        raise needs_rerun(view, f"its file lacks {error}") from None
    is_complete = _conclude(view) and record["class"] == class_name
    view.membrane_setup = whole.membrane_setup
    if not is_complete:  # so what _conclude said cannot be tested again
        for name in record["filled"]:
            _home(view, name).pop(name.removeprefix("_"), None)
        said = [line for line in whole.about.warnings if line not in view.about.warnings]
        said = [line for line in said if not result_checks.is_of_any_analysis(line)]
        view.about.warnings += [_of_the_whole_run(line) for line in said]
        view.about.kinds = _with_those_of_the_whole_run(view.about.kinds)
        view.about.is_distrusted |= whole.about.is_distrusted
    _leave_out_the_rest(whole, view)
    steps.finish(view)
    mark_left_out(view)
    mask, statistics = whole._mdakit.mask, whole._mdakit.statistics
    view._mdakit = replace(
        view._mdakit,
        mask=None if mask is None else mask[rows],
        statistics=None if statistics is None else {},
    )
    return view


def _home(analysis: Analysis, name: str) -> Any:
    return analysis.internal if name.startswith("_") else analysis.results


def _cut(whole: _A, rows: slice, record: dict[str, Any]) -> _A:
    """As a run over these rows is before ``_conclude``, without what cannot be cut."""
    view, found = copy.copy(whole), whole.findings()
    view.frames, view.times = whole.frames[rows], whole.times[rows]
    view.n_frames, view.outputs, view.axes = len(view.frames), dict(whole.outputs), dict(whole.axes)
    view.start, view.stop = int(view.frames[0]), int(view.frames[-1]) + 1
    declared = whole._mdakit.declared or (whole.outputs, whole.axes)
    view._mdakit = replace(whole._mdakit, mask=None, statistics=None, declared=declared)
    view.about = replace(
        whole.about,
        warnings=list(record["warnings"]),
        is_distrusted=record["is_distrusted"],
        unconcluded=record,
    )
    if isinstance(view, PerLipid):
        view.cause_of_nan = record.get("cause_of_nan", view.cause_of_nan)
    view.results, sizes = Results(), recording.sizes_of(view)
    tallies = {name: each for name, each in whole.internal.items() if is_tally(name)}
    view.internal = {name: some_rows(each, rows) for name, each in tallies.items()}
    for name in dict.fromkeys([*whole.outputs, *record["fixed"]]):
        output, value = whole.outputs.get(name), found.value(name)
        if value is None or name in record["reworked"]:
            continue
        if name in record["fixed"]:
            own = copy.copy(value)
        elif output and name in record["filled"]:
            own = output.blank((sizes["frame"], *np.shape(value)[1:]))
        elif output and output.has_frames:
            own = some_rows(value, rows)
            own = own if whole.is_frugal else copy.copy(own)  # its _conclude may write there
        elif output and output.merge == "append":
            own = _appended_rows(view, output, value)
        else:
            continue
        if own is not None:
            _home(view, name)[name.removeprefix("_")] = own
    if isinstance(whole.maps, SavedMaps):
        kept = whole.maps.frames[np.isin(whole.maps.frames, view.frames)]
        view.maps = replace(whole.maps, frames=kept) if len(kept) else None
    elif whole.maps is not None and (replay := whole._mdakit.replay):
        view.maps = LiveMaps(whole.membrane_setup, replay, view.frames)
    return view


def _appended_rows(view: Analysis, output: Output, table: Any) -> Any:
    """Those of the view's frames, if a field or a column named ``frame`` tells. Otherwise None."""
    columns = view.axes.get(output.axes[1]) if len(output.axes) == 2 else None
    key: Any = "frame"
    if columns is not None and "frame" in (names := columns.values.tolist()):
        key = (slice(None), names.index("frame"))
    elif "frame" not in (table.dtype.names or ()):
        return None if len(table) else table[:]
    starts = range(0, max(1, len(table)), _ROWS_AT_ONCE)
    pieces = (table[start : start + _ROWS_AT_ONCE][key] for start in starts)
    is_kept = np.concatenate([np.isin(numbers, view.frames) for numbers in pieces])
    first, count = int(is_kept.argmax()) if len(table) else 0, int(is_kept.sum())
    if isinstance(table, StoredArray) and is_kept[first : first + count].all():
        return some_rows(table, slice(first, first + count))
    return table[is_kept]


def _check_geometry(view: Analysis) -> None:
    """``geometry="auto"`` is settled from a few of a run's frames."""
    if (maps := view.maps) is None or view.about.parameters.get("geometry") != "auto":
        return
    try:
        frames = list(maps.leaflets_at(spread_over(view.frames[maps.can_draw(view.frames)])))
    except MembraneError:  # the Universe has changed, which the tables do not mind
        return
    shapes = [leaflet.shape for leaflets in frames for leaflet in leaflets]
    geometry = "planar" if all(shape.is_planar for shape in shapes) else "curved"
    if shapes and geometry != maps.geometry:
        raise needs_rerun(
            view, f"it took the membrane as {maps.geometry}, and here it is {geometry}"
        )


def _note_frames(whole: Analysis, view: Analysis) -> None:
    result_checks.note_repeated_times(view)
    broken = np.asarray(whole.internal.get("broken_frames", ()), int).tolist()
    faults = dict(zip(broken, whole.internal.get("broken_faults", ()), strict=False))
    own = [number for number in broken if number in view.frames]
    result_checks.note_broken_frames(view, {n: faults.get(n, "it cannot be used") for n in own})


def _conclude(view: Analysis) -> bool:
    """False if it needs a sum over the frames, or an attribute that no file holds."""
    try:
        view._conclude()
    except (AttributeError, KeyError):
        return False
    return True


def _leave_out_the_rest(whole: Analysis, view: Analysis) -> None:
    had = [*whole.results, *(name for name in whole.outputs if name[1:] in whole.internal)]
    lost = [name for name in had if name.removeprefix("_") not in _home(view, name)]
    if (main := next(iter(whole.outputs), "")) in lost:
        raise needs_rerun(view, f"its {main} cannot be had from what it keeps for each frame")
    view.about.left_out = [*whole.about.left_out, *lost]
    view.outputs = {name: each for name, each in view.outputs.items() if name not in lost}
    unused = {axis for name in whole.outputs.keys() & lost for axis in whole.outputs[name].axes}
    unused -= {axis for each in view.outputs.values() for axis in each.axes}
    view.axes = {name: axis for name, axis in view.axes.items() if name not in unused}


def _changed(whole: Analysis, again: Analysis) -> list[str]:
    """The outputs with frames that a second ``_conclude`` alters."""
    first, second = whole.findings().value, again.findings().value
    framed = [name for name, output in again.outputs.items() if output.has_frames]
    return [
        name
        for name in framed
        if np.asarray(first(name)).tobytes() != np.asarray(second(name)).tobytes()
    ]


def _of_the_whole_run(line: str) -> str:
    return line.removesuffix(_OF_THE_WHOLE_RUN) + _OF_THE_WHOLE_RUN


def _with_those_of_the_whole_run(kinds: dict[str, str]) -> dict[str, str]:
    return kinds | {_of_the_whole_run(line): kind for line, kind in kinds.items()}


def _record_of_old_file(whole: Analysis, class_name: str) -> dict[str, Any]:
    """It does not say which warnings ``_conclude`` gave: they are those that it gives again."""
    about, maps = whole.about, whole.maps
    setup = {
        "geometry": maps.geometry if maps else whole.results.get("geometry", ""),
        "group_names": list(maps.protein_names if maps else whole.results.get("groups", ())),
        "lacks_lipids": f"Input: {missing_lipids.WARNING}" in about.warnings,
        "is_fitted": any("fitted patch to have a value" in line for line in about.warnings),
    }
    record: dict[str, Any] = {name: [] for name in ("carried", "fixed", "filled", "reworked")}
    record |= {"class": about.lineage[0], "warnings": [], "is_distrusted": False, "setup": setup}
    said = [line for line in about.warnings if not result_checks.is_of_any_analysis(line)]
    is_explained = False
    if said or about.is_distrusted or not whole.is_frugal:
        try:
            again = _concluded(whole, slice(0, len(whole.frames)), record, class_name)
        except RerunError:
            return record
        said = [line for line in said if line not in again.about.warnings]
        is_explained = again.about.is_distrusted and not said
        record["reworked"] = [] if whole.is_frugal else _changed(whole, again)
    said = [line if line.startswith("Input") else _of_the_whole_run(line) for line in said]
    return record | {"warnings": said, "is_distrusted": about.is_distrusted and not is_explained}
