"""The tables and figures that ``analyze`` writes."""

import tempfile
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure

from mdakit_membrane.analysis.lipid_base import LipidAnalysis
from mdakit_membrane.errors import MembraneError
from mdakit_membrane.output.writers import atomic, write_csv

_MOST_CSV_ROWS = 1_000_000
"""Beyond this the text would take longer to write than the analysis takes to run."""
_MOST_MEMBRANES_DRAWN = 4
_LARGEST_SURFACE = 2e6
"""In Å². A larger isosurface is drawn and written only on request."""

Panel = Callable[..., Any]


def check_writable(directory: Path) -> None:
    try:
        directory.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=directory).close()
    except OSError as error:
        raise MembraneError(
            f"Cannot write to {directory} ({error.strerror}): choose another folder with -o."
        ) from None


def write_folder(analyses: Mapping[str, Any], directory: Path, say: Callable[[str], None]) -> None:
    """Tables come first, so that no fault in a figure can cost a result."""
    per_lipid_csv = "area" not in analyses or analyses["area"].results.areas.size <= _MOST_CSV_ROWS
    for name, analysis in analyses.items():
        is_small = per_lipid_csv or not isinstance(analysis, LipidAnalysis)
        for suffix in (".npz", ".xvg", *[".csv"] * is_small, *[".ply"] * (name == "surface")):
            analysis.save(directory / f"{name}{suffix}")
        with atomic(directory / f"{name}_summary.csv") as scratch:
            write_csv(scratch, [analysis.summary().reset_index()])
    if not per_lipid_csv:
        say(
            f"Per-lipid values are in the .npz files alone: a CSV would exceed {_MOST_CSV_ROWS} rows."
        )
    figures = _bilayer_figures(analyses) if "leaflets" in analyses else {}
    if "morphology" in analyses:
        figures |= _morphology_files(analyses["morphology"], directory)
    for name, rows in figures.items():
        _save_figure(directory / f"{name}.png", rows)
    say(f"Tables and figures are in {directory}")


def _morphology_files(morphology: Any, directory: Path) -> dict[str, list[list[Panel]]]:
    """Write the transitions and the last surface, and give the figures."""
    with atomic(directory / "morphology_transitions.csv") as scratch:
        write_csv(scratch, [morphology.transitions()])
    figures: dict[str, list[list[Panel]]] = {"morphology": [[morphology.plot]]}
    for last in np.flatnonzero(morphology.results.area > 0)[-1:]:
        if morphology.results.area[last] < _LARGEST_SURFACE:
            surface = morphology.surface(last)
            surface.save(directory / "morphology_surface.ply")
            figures["morphology_3d"] = [
                [partial(surface.plot, curvature=each) for each in ("mean", "gaussian")]
            ]
    return figures


def _bilayer_figures(analyses: Mapping[str, Any]) -> dict[str, list[list[Panel]]]:
    """Each figure's panels, row by row."""
    figures: dict[str, list[list[Panel]]] = {"leaflets": [[analyses["leaflets"].plot]]}
    leaflets = analyses["leaflets"].results
    measured = np.flatnonzero(np.isfinite(analyses["area"].results.areas).any(axis=1))
    if not len(measured):
        return figures
    last = int(measured[-1])
    places = np.column_stack([leaflets.membranes[last], -leaflets.leaflets[last]])
    places = np.unique(places[np.isfinite(analyses["area"].results.areas[last])], axis=0)

    def for_each_leaflet(draw: Panel, **options: Any) -> list[list[Panel]]:
        return [
            [
                partial(draw, membrane=int(membrane), leaflet=-int(side), **options)
                for side in places[places[:, 0] == membrane, 1]
            ]
            for membrane in np.unique(places[:, 0])[:_MOST_MEMBRANES_DRAWN]
        ]

    figures["species_map"] = for_each_leaflet(
        analyses["area"].plot_map, frame=last, color="species"
    )
    several = len(leaflets.leaflets) > 1
    for name in ("area", "thickness"):
        analysis = analyses[name]
        figures[name] = [[analysis.plot_time_series] * several + [analysis.plot_histogram]]
        limits = _shared_limits(analysis._values()[last])
        figures[f"{name}_map"] = for_each_leaflet(analysis.plot_map, frame=last, limits=limits)
        if several and analysis.results.geometry == "planar":
            figures[f"{name}_average"] = for_each_leaflet(analysis.plot_average_map, max_frames=100)
    if "mean_curvature" in analyses["area"].results:
        draw = analyses["area"].plot_map
        figures["curvature_map"] = for_each_leaflet(draw, frame=last, color="mean_curvature")
    if "surface" in analyses:
        figures["surface"] = [[partial(analyses["surface"].plot, leaflet=side) for side in (1, -1)]]
        figures["surface_3d"] = [[analyses["surface"].plot_surface]]
    if "insertion" in analyses:
        insertion = analyses["insertion"]
        figures["insertion"] = [[insertion.plot]]
        figures["insertion_map"] = for_each_leaflet(
            insertion.plot_map, frame=last, color="boundary"
        )
    if "phases" in analyses:
        phases = analyses["phases"]
        figures["phases"] = [[phases.plot_time_series] * several + [phases.plot_histogram]]
        figures["phases_map"] = for_each_leaflet(phases.plot_map, frame=last)
    if "domains" in analyses:
        domains = analyses["domains"]
        boundary = partial(domains.plot_time_series, result="boundary_length")
        figures["domains"] = [[domains.plot] + [boundary] * several]
    if "neighbors" in analyses and np.isfinite(analyses["neighbors"].results.volumes).any():
        neighbors = analyses["neighbors"]
        has_two = len(neighbors.results.labels) > 1
        is_closed = np.isfinite(neighbors.results.volumes).any(axis=0)
        sterols = neighbors.lipids.resnames[neighbors.lipids._per_lipid("is_sterol") & is_closed]
        around = partial(neighbors.plot_composition, species=list(dict.fromkeys(sterols)) or None)
        figures["neighbors"] = [[neighbors.plot_histogram] + [around] * has_two]
    return figures


def _shared_limits(values: np.ndarray) -> tuple[float, float] | None:
    known = values[np.isfinite(values)]
    return tuple(np.percentile(known, (1, 99))) if len(known) else None


def _save_figure(path: Path, rows: list[list[Panel]]) -> None:
    n_columns = max(map(len, rows))
    figure = Figure(figsize=(6.2 * n_columns, 4.6 * len(rows)), layout="constrained")
    for row, panels in enumerate(rows):
        for column, draw in enumerate(panels):
            place = (len(rows), n_columns, row * n_columns + column + 1)
            draw(
                ax=figure.add_subplot(
                    *place, projection="3d" if path.stem.endswith("_3d") else None
                )
            )
    _share_color_scale(figure)
    with atomic(path) as scratch:
        figure.savefig(scratch, dpi=130, bbox_inches="tight")


def _share_color_scale(figure: Figure) -> None:
    """Averaged maps set their own limits, but leaflets side by side invite comparison."""
    panels = [ax for ax in figure.axes if "mean of" in ax.get_title()]
    norms: list[Any] = [
        mesh.norm for ax in panels for mesh in ax.collections if isinstance(mesh, QuadMesh)
    ]
    ends = [end for norm in norms for end in (norm.vmin, norm.vmax) if end is not None]
    for norm in norms:
        norm.vmin, norm.vmax = min(ends), max(ends)
