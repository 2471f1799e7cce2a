"""What the colors of one frame's map stand for, and their table."""

from __future__ import annotations

from typing import Any

import numpy as np

from mdakit_membrane.output.lazy import pd
from mdakit_membrane.output.plots.maps import Coloring

from . import lipid_maps
from .lipid_values import LipidValues


def coloring(analyzed: LipidValues, frame: int, color: Any) -> Coloring:
    """``color`` names what is shown, or else is one color for all lipids."""
    from matplotlib.colors import is_color_like, to_hex

    if is_color_like(color):
        row = analyzed.row(frame)
        if color not in ("none", *analyzed.block(slice(row, row + 1)).columns()):
            return lipid_maps.coloring(analyzed, frame, "none")._replace(palette=(to_hex(color),))
    return lipid_maps.coloring(analyzed, frame, color)


def table(
    analyzed: LipidValues, frame: int, side: int, membrane: int, colors: Coloring
) -> pd.DataFrame:
    """A row for each lipid of the leaflet that has a value."""
    row, lipids = analyzed.row(frame), analyzed.all_lipids
    leaflet: Any = lipid_maps.among(lipid_maps.leaflets_in(analyzed, row), side, membrane)
    values = lipid_maps.for_all_lipids(analyzed, row, colors.values)
    shown = np.unique(leaflet.owners)
    shown = shown[np.isfinite(values[shown])]
    columns = {"series": lipids.resnames[shown], "resid": lipids.resids[shown]}
    if colors.categories:
        columns["category"] = np.array(colors.categories)[values[shown].astype(int)]
    else:
        columns["value"] = values[shown]
    return pd.DataFrame(columns)
