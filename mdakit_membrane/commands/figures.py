"""The figures that ``analyze`` writes."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from mdakit_membrane.output.maps import usual_limits
from mdakit_membrane.output.writers import atomic

_MOST_MEMBRANES_DRAWN = 4
_MOST_CELLS_DRAWN = 50_000
"""More would take minutes, and be smaller than a pixel. The page still draws them."""
_CELLS_AVERAGED = 200_000

Panel = Callable[..., Any]
Figures = dict[str, list[list[Panel]]]
"""Each figure's panels, row by row."""


def figures_of(analyses: Mapping[str, Any]) -> Figures:
    figures = _over_time(analyses) | _maps(analyses) if "leaflets" in analyses else {}
    if "morphology" in analyses:
        figures["morphology"] = [[analyses["morphology"].plot]]
        for surface in list(analyses["morphology"]._kept_surfaces().values())[-1:]:
            panels = [partial(surface.plot, curvature=each) for each in ("mean", "gaussian")]
            figures["morphology_3d"] = [[*panels]]
    return figures


def _over_time(analyses: Mapping[str, Any]) -> Figures:
    several = len(analyses["leaflets"].frames) > 1
    figures = {
        name: [[analyses[name].plot]] for name in ("leaflets", "insertion") if name in analyses
    }
    for name in analyses.keys() & {"area", "thickness", "phases"}:
        figures[name] = [
            [analyses[name].plot_time_series] * several + [analyses[name].plot_histogram]
        ]
    if "surface" in analyses:
        figures["surface"] = [[partial(analyses["surface"].plot, leaflet=side) for side in (1, -1)]]
        figures["surface_3d"] = [[analyses["surface"].plot_surface]]
    if "domains" in analyses:
        boundary = partial(analyses["domains"].plot_time_series, result="boundary_length")
        figures["domains"] = [[analyses["domains"].plot] + [boundary] * several]
    if "neighbors" in analyses and (
        closed := [g.name for g in analyses["neighbors"]._groups("species")]
    ):
        neighbors = analyses["neighbors"]
        sterols = [kind.name for kind, _ in neighbors.lipids.by_species() if kind.is_sterol]
        around = partial(
            neighbors.plot_composition, species=[a for a in closed if a in sterols] or None
        )
        figures["neighbors"] = [
            [neighbors.plot_histogram] + [around] * (len(neighbors.results.labels) > 1)
        ]
    return figures


def _maps(analyses: Mapping[str, Any]) -> Figures:
    """Of the last mapped frame that has areas."""
    area, leaflets = analyses["area"], analyses["leaflets"].results
    rows = area._mapped_rows()
    last = next(
        (int(row) for row in rows[::-1] if np.isfinite(area.results.areas[row]).any()), None
    )
    if last is None or len(area.all_lipids) > _MOST_CELLS_DRAWN:
        return {}
    places = np.column_stack([leaflets.membranes[last], -leaflets.leaflets[last]])
    places = np.unique(places[np.isfinite(area.results.areas[last])], axis=0)

    def for_each_leaflet(draw: Panel, **options: Any) -> list[list[Panel]]:
        return [
            [
                partial(draw, membrane=int(membrane), leaflet=-int(side), **options)
                for side in places[places[:, 0] == membrane, 1]
            ]
            for membrane in np.unique(places[:, 0])[:_MOST_MEMBRANES_DRAWN]
        ]

    figures = {"species_map": for_each_leaflet(area.plot_map, frame=last, color="species")}
    n_averaged = int(np.clip(_CELLS_AVERAGED // len(area.all_lipids), 10, 100))
    for name in ("area", "thickness"):
        analysis = analyses[name]
        limits = usual_limits(analysis._values()[last])
        figures[f"{name}_map"] = for_each_leaflet(analysis.plot_map, frame=last, limits=limits)
        if len(rows) > 1 and analysis.results.geometry == "planar":
            figures[f"{name}_average"] = for_each_leaflet(
                analysis.plot_average_map, max_frames=n_averaged
            )
    if "mean_curvature" in area.results:
        figures["curvature_map"] = for_each_leaflet(
            area.plot_map, frame=last, color="mean_curvature"
        )
    for name, color in (("insertion", "boundary"), ("phases", "phase")):
        if name in analyses and last in analyses[name]._mapped_rows():
            figures[f"{name}_map"] = for_each_leaflet(
                analyses[name].plot_map, frame=last, color=color
            )
    return figures


def save_figure(path: Path, rows: list[list[Panel]]) -> None:
    n_columns = max(map(len, rows))
    figure = Figure(figsize=(6.2 * n_columns, 4.6 * len(rows)), dpi=130, layout="constrained")
    FigureCanvasAgg(figure)
    for row, panels in enumerate(rows):
        for column, draw in enumerate(panels):
            place = (len(rows), n_columns, row * n_columns + column + 1)
            draw(
                ax=figure.add_subplot(
                    *place, projection="3d" if path.stem.endswith("_3d") else None
                )
            )
    if path.stem.endswith("_average"):
        _share_color_scale(figure)
    ConstrainedLayoutEngine(h_pad=0.1, w_pad=0.1).execute(figure)
    figure.set_layout_engine(None)  # or savefig would lay it out twice more
    # A long, noisy line takes hundreds of MB if it is drawn in one piece.
    with atomic(path) as scratch, rc_context({"agg.path.chunksize": 1000}):
        figure.savefig(scratch, dpi="figure", pil_kwargs={"compress_level": 3})


def _share_color_scale(figure: Figure) -> None:
    """Averaged maps set their own limits, but leaflets side by side invite comparison."""
    meshes = [mesh for ax in figure.axes if ax.get_title() for mesh in ax.collections]
    norms: list[Any] = [mesh.norm for mesh in meshes if isinstance(mesh, QuadMesh)]
    ends = [end for norm in norms for end in (norm.vmin, norm.vmax) if end is not None]
    for norm in norms:
        norm.vmin, norm.vmax = min(ends), max(ends)
