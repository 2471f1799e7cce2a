"""Figures of several panels, as files."""

import io
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from mdakit_membrane.output.presentation import Panels
from mdakit_membrane.output.writers import atomic


def save_figure(rows: Panels, path: Path) -> None:
    with atomic(path) as scratch:
        scratch.write_bytes(as_png(rows, path.stem))


def as_png(rows: Panels, stem: str = "", dpi: int = 130) -> bytes:
    """A ``stem`` that ends in ``_3d`` gives 3D axes, and one in ``_average`` a single color scale."""
    projection, buffer = "3d" if stem.endswith("_3d") else None, io.BytesIO()
    n_columns = max(map(len, rows))
    figure = Figure(figsize=(6.2 * n_columns, 4.6 * len(rows)), dpi=dpi, layout="constrained")
    FigureCanvasAgg(figure)
    for row, panels in enumerate(rows):
        for column, draw in enumerate(panels):
            place = (len(rows), n_columns, row * n_columns + column + 1)
            draw(ax=figure.add_subplot(*place, projection=projection))
    if stem.endswith("_average"):
        _share_color_scale(figure)
    ConstrainedLayoutEngine(h_pad=0.1, w_pad=0.1).execute(figure)
    figure.set_layout_engine(None)  # or savefig would lay it out twice more
    # A long, noisy line takes hundreds of MB if it is drawn in one piece.
    with rc_context({"agg.path.chunksize": 1000}):
        figure.savefig(buffer, format="png", dpi="figure", pil_kwargs={"compress_level": 3})
    return buffer.getvalue()


def _share_color_scale(figure: Figure) -> None:
    """Averaged maps set their own limits, but leaflets side by side invite comparison."""
    meshes = [mesh for ax in figure.axes if ax.get_title() for mesh in ax.collections]
    norms: list[Any] = [mesh.norm for mesh in meshes if isinstance(mesh, QuadMesh)]
    ends = [end for norm in norms for end in (norm.vmin, norm.vmax) if end is not None]
    for norm in norms:
        norm.vmin, norm.vmax = min(ends), max(ends)
