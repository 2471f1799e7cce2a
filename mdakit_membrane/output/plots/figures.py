"""Figures of several panels, as files."""

import io
from contextlib import suppress
from pathlib import Path
from typing import Any

from matplotlib import rc_context

from mdakit_membrane.output.files.writers import atomic
from mdakit_membrane.output.presentation import Panels

from .panels import DPI, blank_figure, draw_panels

with suppress(Exception):  # before any worker is forked, so that not each of them imports it
    import mdakit_membrane.output.plots.fast.figure  # noqa: F401

_SETTINGS: Any = {
    "agg.path.chunksize": 1000,  # a long, noisy line takes hundreds of MB in one piece
    "axes.titley": 1.0,  # or each title has its axes laid out again
}


def save_figure(rows: Panels, path: Path) -> None:
    with atomic(path) as scratch:
        scratch.write_bytes(as_png(rows, path.stem))


def as_png(rows: Panels, stem: str = "") -> bytes:
    """A ``stem`` that ends in ``_3d`` gives 3D axes, and one in ``_average`` a single color scale."""
    is_3d, shares_colors = stem.endswith("_3d"), stem.endswith("_average")
    with rc_context(_SETTINGS):
        # If matplotlib's internals have moved, it draws in its own, slower way.
        # A fault of a panel itself comes again there, and is raised.
        with suppress(Exception):
            from .fast.figure import fast_png

            return fast_png(rows, is_3d, shares_colors)
        figure, axes = blank_figure(tuple(map(len, rows)), is_3d)
        draw_panels(rows, axes, shares_colors)
        figure.savefig(file := io.BytesIO(), format="png", dpi=DPI)
        return file.getvalue()
