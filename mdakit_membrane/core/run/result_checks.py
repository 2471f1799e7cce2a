"""The warnings that any analysis gets at its end: on its declaration, on drift and on NaN."""

import re

import numpy as np

from mdakit_membrane.core.interface import Analysis, PerLipid
from mdakit_membrane.core.views.analyzed import Analyzed
from mdakit_membrane.core.views.lipid_values import FINE, LipidValues, Totals
from mdakit_membrane.errors import name_frames
from mdakit_membrane.output.statistics.time_series import settled_from

_SIGNS = (
    r"^Input: The time does not advance|^Input: Frames? .* broken, and w\w+ left out"
    r"| drifts at the start, and looks settled from |: \d+ of \d+ .* are NaN: "
)
DRIFT = re.compile(" drifts at the start, and looks settled from ")
MISSING = re.compile(
    r"(?P<count>\d+) of (?P<size>\d+) [^:]* are NaN: (?P<causes>.+?)\.(?P<rest> \(This .*\))?"
)
_FEW = 0.02
"""The share of values that may be NaN in a sound run, as sterols pass through the midplane."""
_ROUTINE = re.compile(
    r"-b auto: the membrane (is settled from|shows no drift)"
    r"|Left out .*, which the next file holds again"
    r"|Skipped .* with no positions, only velocities or forces"
)


def kind_of(message: str) -> str:
    """For one that came without a kind, as those about the input and those in older files do."""
    if found := MISSING.fullmatch(message):
        return "routine" if int(found["count"]) <= _FEW * int(found["size"]) else "doubt"
    return "routine" if _ROUTINE.match(message) else "doubt"


def is_of_any_analysis(warning: str) -> bool:
    """Whether it is one of this module's, which depend on the frames."""
    return re.search(_SIGNS, warning) is not None


def note_repeated_times(analysis: Analysis) -> None:
    is_same = (np.diff(analysis.times) == 0) & (np.diff(analysis.frames) > 0)
    is_known = any("holds" in line and "again" in line for line in analysis.about.warnings)
    if 0 < is_same.sum() < len(is_same) / 2 and not is_known:
        text = (
            f"The time does not advance at {name_frames(analysis.frames[1:][is_same])}, as where "
            "files were joined with a repeated frame, and every frame was counted."
        )
        analysis.note([text])


def note_broken_frames(analysis: Analysis, broken: dict[int, str]) -> None:
    if not broken:
        return
    analysis.internal["broken_frames"] = np.array(list(broken))
    analysis.internal["broken_faults"] = list(broken.values())
    fault, *others = broken.values()
    verb = (
        "are broken, and were left out: in the first," if others else "is broken, and was left out:"
    )
    text = f"{name_frames(list(broken)).capitalize()} {verb} {fault}. Check or copy the file again."
    if 10 * len(broken) > max(10, len(analysis.frames)):
        analysis.about.is_distrusted = True
        text += " With so many, no mean is reliable."
    analysis.note([text])


def check(analysis: Analysis) -> None:
    for name, fault in analysis.findings().misfits():
        if name in analysis.results:
            analysis.warn(f"results.{name} {fault}: correct it, or its Output.")
    shown = [view for view in Analyzed(analysis).views() if view.output.shown]
    views = [view for view in shown if view.kind == "series"]
    series = {view.output.label: view.values for view in views if view.values.ndim == 1}
    if not (isinstance(analysis, PerLipid) and (values := LipidValues(analysis)).lipid_views()):
        _warn_of_drift(analysis, series)
        return
    totals = values.take_totals()
    if values.main_view().output.shown:
        counts = np.where(totals.n_known, totals.n_known, np.nan)
        series[values.quantity.label] = totals.sums / counts
    _warn_of_drift(analysis, series)
    if analysis.cause_of_nan:
        _warn_of_missing(values, totals)


def _warn_of_drift(analysis: Analysis, series: dict[str, np.ndarray]) -> None:
    """``series`` are those whose mean is reported, by label."""
    starts = {label: settled_from(values) for label, values in series.items()}
    if (row := max(starts.values(), default=0)) and (np.diff(analysis.frames) > 0).all():
        analysis.warn(
            f"{max(starts, key=starts.__getitem__)} drifts at the start, and looks settled from "
            f"{analysis.time_text(row)}. All frames were counted: leave out the earlier ones with "
            f"-b {analysis.times[row]:.10g} or start={analysis.frames[row]}."
        )


def _warn_of_missing(found: LipidValues, totals: Totals) -> None:
    if not (total := int(totals.n_missing.sum())):
        return
    is_fine = found.internal["status"] == FINE
    outside = int(totals.n_missing_outside[is_fine].sum())
    counts = {
        "in no leaflet (in the midplane or the solvent)": outside,
        found.analysis.cause_of_nan: int(totals.n_missing[is_fine].sum()) - outside,
    }
    causes = [f"{count} for lipids {text}" for text, count in counts.items() if count]
    column, size = found.quantity.column.replace("_", " "), found.mask.size
    what = f"{column}es" if column.endswith("ss") else f"{column.removesuffix('s')}s"
    causes_text = "; ".join(causes + found.frame_faults())
    message = f"{total} of {size} {what} are NaN: {causes_text}."
    found.analysis.warn(message, kind_of(message))
