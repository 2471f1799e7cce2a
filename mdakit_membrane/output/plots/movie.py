"""Movies of panels that are drawn anew for each scene."""

import math
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.output.files.writers import PathLike, write_by_suffix

Scene = Sequence[Callable[..., Any]]
"""One or two functions that draw on the Axes that they are given."""


def write_movie(path: PathLike, scenes: Iterable[Scene], fps: float, n_entries: int) -> None:
    """``n_entries`` is the most that a legend may have."""
    from matplotlib.animation import FFMpegWriter, PillowWriter

    if not fps > 0:
        raise MembraneError(f"fps={fps!r} is no rate: give the frames per second, like 10.")
    if Path(path).suffix.lower() == ".mp4" and not FFMpegWriter.isAvailable():
        raise MembraneError("An .mp4 movie needs ffmpeg: install it, or write a .gif.")
    rate: Any = fps
    write_by_suffix(
        path,
        {
            ".gif": lambda file: _record(file, PillowWriter(rate), scenes, n_entries),
            ".mp4": lambda file: _record(file, FFMpegWriter(rate), scenes, n_entries),
        },
    )


def _record(path: Path, writer: Any, scenes: Iterable[Scene], n_entries: int) -> None:
    """Margins are fixed, as a layout that follows the labels would make the picture shake."""
    from matplotlib.figure import Figure

    extra = 0.2 * min(max(0, math.ceil(n_entries / 4) - 2), 5)  # inches, for rows of the legend
    height = 5.2 + extra
    figure = Figure(figsize=(11.2, round(height, 1)))
    margins = {
        "left": 0.075,
        "right": 0.97,
        "bottom": (0.94 + extra) / height,
        "top": 0.93,
        "wspace": 0.22,
    }
    with writer.saving(figure, path, dpi=100):
        for scene in scenes:
            figure.clear()
            for ax, draw in zip(figure.subplots(1, 2, gridspec_kw=margins), scene, strict=False):
                draw(ax)
            writer.grab_frame()
