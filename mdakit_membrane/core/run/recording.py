"""``results`` while the frames are read: its arrays, and what ``record`` does to them."""

from typing import Any, NamedTuple

import numpy as np
from MDAnalysis.analysis.results import Results

from mdakit_membrane.core.interface import Analysis
from mdakit_membrane.declarations import Output
from mdakit_membrane.engine.merging import joined_rows
from mdakit_membrane.errors import MembraneError, nearest_hint
from mdakit_membrane.storage.findings import axis_sizes

_TAKEN = frozenset(dir(Results()))


class _Rows(NamedTuple):
    """Several rows of an output that is appended to. Any other item in its list is one row."""

    array: np.ndarray


def sizes_of(analysis: Analysis) -> dict[str, int]:
    return axis_sizes(analysis.axes, analysis.n_frames, analysis.all_lipids, analysis.lipid_rows)


def bytes_needed(analysis: Analysis) -> float:
    sizes = sizes_of(analysis)
    return sum(
        output.blank((1,)).nbytes
        * np.prod([sizes.get(axis, 1) for axis in output.axes], dtype=float)
        for output in analysis.outputs.values()
    )


def allocate(analysis: Analysis, axes: set[str] | None = None) -> None:
    """Add the outputs that ``results`` lacks, of known size and with no other than these ``axes``."""
    sizes = sizes_of(analysis)
    for name, output in analysis.outputs.items():
        if not isinstance(output, Output):
            raise MembraneError(f"outputs[{name!r}] is no Output: write Output(axes, unit, label).")
        if name in _TAKEN:
            raise MembraneError(f"results.{name} is a method of any dict: rename that output.")
        if name in analysis.results or not output.is_recorded:
            continue
        if output.merge == "append":
            analysis.results[name] = []
        elif set(output.axes) <= (axes or sizes.keys()) & sizes.keys():
            analysis.results[name] = output.blank(tuple(sizes[axis] for axis in output.axes))


def record(analysis: Analysis, name: str, value: Any) -> None:
    output, whole = analysis.outputs.get(name), analysis.results.data.get(name)
    if output is None or not output.is_recorded:
        raise undeclared(analysis, name)
    membrane = getattr(analysis, "membrane", None)  # there is none outside the frames
    if membrane and not membrane.frame.is_finite and _is_left_out(name, output):
        return
    if output.merge == "append":
        rows = np.array(value, output.dtype)
        is_one = isinstance(value, tuple) or rows.ndim < max(1, len(output.axes))
        if rows.size:
            whole.append(_Rows(rows[None] if is_one else rows))
        return
    value, at = np.asarray(value), (analysis._frame_index, ...) if output.has_frames else ...
    is_as_declared = type(whole) is np.ndarray and value.dtype == whole.dtype
    if not (is_as_declared and value.shape == whole[at].shape):
        whole, value = _made_to_fit(analysis, name, value, at)
    whole[at] = value if output.has_frames else whole + value


def _is_left_out(name: str, output: Output) -> bool:
    """Of a broken frame. Codes and counts have no NaN, and what is ``internal`` is the author's affair."""
    is_float = np.dtype(output.dtype or float).kind == "f"
    return not name.startswith("_") and (is_float or not output.has_frames)


def _made_to_fit(
    analysis: Analysis, name: str, value: np.ndarray, at: Any
) -> tuple[np.ndarray, ...]:
    """The output's array, and the value as it goes there."""
    output, results = analysis.outputs[name], analysis.results
    axes = output.axes[1:] if output.has_frames else output.axes
    is_along_lipids = axes[:1] == ("lipid",) and value.ndim > 0
    if is_along_lipids and len(analysis.lipids) < len(value) == len(analysis.all_lipids):
        value = value[analysis.lipid_rows]
    if name not in results:  # an axis with no Axis takes its size from the first value
        sizes = dict(zip(axes, value.shape, strict=False)) | sizes_of(analysis)
        results[name] = output.blank(tuple(sizes.get(axis, 0) for axis in output.axes))
    whole = results.data[name] = np.asarray(results[name])
    is_whole_number = value.dtype.kind in "biu" and whole.dtype.kind in "iu"
    is_castable = is_whole_number or np.can_cast(value.dtype, whole.dtype, "same_kind")
    if value.shape != whole[at].shape:
        raise MembraneError(
            f"{analysis.about.class_name} records the shape {value.shape} as {name!r}, which holds "
            f"{whole[at].shape} along {axes}: correct the value, or the axes of its Output."
        )
    if not is_castable:
        raise MembraneError(
            f"{analysis.about.class_name} records {value.dtype} as {name!r}, which holds "
            f"{whole.dtype}: correct the value, or the dtype= of its Output."
        )
    return whole, value


def close(analysis: Analysis) -> None:
    """After the last frame, gathered rows become arrays, and sums with no axis numbers."""
    sizes = sizes_of(analysis)
    for name, output in analysis.outputs.items():
        value = analysis.results.get(name)
        if output.merge == "append" and isinstance(value, list):
            none = output.blank((0, *(sizes.get(axis, 0) for axis in output.axes[1:])))
            rows = [
                item.array if isinstance(item, _Rows) else np.array([item], output.dtype)
                for item in value
            ]
            analysis.results[name] = joined_rows([none, *rows])
        elif isinstance(value, np.ndarray) and not value.ndim:
            analysis.results[name] = value.item()


def undeclared(analysis: Analysis, name: str) -> MembraneError:
    return MembraneError(
        f"{analysis.about.class_name} fills results.{name} frame by frame, and does not say how the "
        f"parts of a run are joined: declare it in outputs, as in {name!r}: Output(axes, unit, label, "
        "merge='sum'), or with merge='append' for rows, or with 'frame' as its first axis."
        + nearest_hint(name, analysis.outputs.keys() - {name})
    )
