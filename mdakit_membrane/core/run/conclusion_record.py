"""What an analysis was like before ``_conclude``, so that `between` can conclude it again."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from mdakit_membrane.core.interface import Analysis
from mdakit_membrane.geometry.frame import fingerprint
from mdakit_membrane.system.trajectory.clock import false_header

_OF_THE_SETUP = ("geometry", "group_names", "lacks_lipids", "is_fitted")


@contextmanager
def noting_conclusion(analysis: Analysis) -> Iterator[None]:
    """Fill ``about.unconcluded``. The outputs that start with ``_`` are still in ``results``."""
    about, setup, outputs = analysis.about, analysis.membrane_setup, analysis.outputs
    fixed = [name for name in outputs if name in analysis.results and not outputs[name].is_recorded]
    record = {
        "class": about.lineage[0],
        "warnings": list(about.warnings),
        "is_distrusted": bool(about.is_distrusted),
        "doubt": false_header(analysis._trajectory),
        "carried": list(analysis._mdakit.carried),
        "setup": setup and {name: _plain(getattr(setup, name)) for name in _OF_THE_SETUP},
        "fixed": [*fixed, *(f"_{name}" for name in analysis.internal)],
    }
    before = {
        name: _digest(analysis, analysis.results.get(name))
        for name, output in outputs.items()
        if output.keep and (output.is_recorded or name in fixed)
    }
    blank = [name for name in before if _is_blank(analysis, name)]
    yield
    found = analysis.findings()
    changed = [name for name in before if _digest(analysis, found.value(name)) != before[name]]
    record["filled"] = [name for name in changed if name in blank]
    record["reworked"] = [name for name in changed if name not in blank]
    record["cause_of_nan"] = getattr(analysis, "cause_of_nan", "")
    about.unconcluded = record


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _digest(analysis: Analysis, value: Any) -> Any:
    """A frugal class promises to write into nothing that was recorded."""
    if analysis.is_frugal or not isinstance(value, np.ndarray) or value.dtype.hasobject:
        return id(value)
    return fingerprint(value)


def _is_blank(analysis: Analysis, name: str) -> bool:
    """Whether it has a frame axis, and no frame has recorded it."""
    output, values = analysis.outputs[name], analysis.results.get(name)
    if not (output.has_frames and isinstance(values, np.ndarray)):
        return output.has_frames and values is None
    blank = output.blank((1,))
    return all(((row == blank) | (row != row)).all() for row in np.atleast_2d(values))
