"""The area of the time-averaged surface of each leaflet."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Iterable
from dataclasses import asdict
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
from MDAnalysis import AtomGroup, Universe
from MDAnalysis.core.groups import UpdatingAtomGroup

from mdakit_membrane.citations import WEIGHTED_GRID
from mdakit_membrane.core.base import MembraneAnalysis
from mdakit_membrane.core.interface import Lines, Writers
from mdakit_membrane.core.run.together import run_together
from mdakit_membrane.declarations import Axis, Output
from mdakit_membrane.errors import (
    MembraneError,
    MembraneWarning,
    check_choice,
    check_length,
    name_frames,
)
from mdakit_membrane.geometry.frame import read_frame, spread_over
from mdakit_membrane.geometry.leaflets.given import LeafletChoice
from mdakit_membrane.output import sources
from mdakit_membrane.output.estimates import one_value
from mdakit_membrane.output.lazy import Axes, pd
from mdakit_membrane.output.plots import meshes
from mdakit_membrane.output.presentation import Presentation, Solid
from mdakit_membrane.output.statistics.groups import LEAFLET_NAMES, leaflet_code
from mdakit_membrane.output.statistics.time_series import error_of_mean
from mdakit_membrane.output.tables import TRUST, Quantity
from mdakit_membrane.output.wording import marked
from mdakit_membrane.system.lipids.selection import select_atoms

from . import plots
from .checks import Sampled, empty_columns, grid_doubts, not_a_height_field
from .head_layers import AtomLayer, Layer, LeafletLayers
from .height_map import HeightMap
from .mean_surface import PeriodicMean, PublishedMean

_WIDTHS = (4.0, 6.0, 8.0, 12.0, 16.0, 24.0)
_SCALARS = ("area", "area_per_lipid", "flat_area", "flat_area_per_lipid", "empty_area")
_BOUNDS = Output(("leaflet", "corner", "xyz"), "Å", "Corners of the grid")
_BOX_AREA = Quantity("box_area_per_lipid", "Box area per lipid", "Å^2")


class GridSurfaceArea(MembraneAnalysis, name="surface", frugal=True):
    """Surface area of each leaflet's time-averaged shape, from heights on a grid.

    Each column of a grid over the membrane gets one height from the heads of all frames. Two
    triangles in each cell join these points, and with a, b and c the corners of a triangle::

        area = Σ |(b - a) × (c - a)| / 2

    A lasting bend adds to it, while undulations that come and go average out. It is no mean over
    frames, and so has no standard error. The membrane must span the box, with no overhang.

    In the shapes below, F counts frames, and the grid has m × n columns.

    Parameters
    ----------
    universe : Universe or AtomGroup
        The system with its trajectory. An AtomGroup acts as a selection.
    select : str, optional
        Atoms that are part of a lipid name its key atoms. All lipids take part, whatever is
        selected. With ``leaflets=None`` the selected atoms are the surface.
    cell_width : float, optional
        The grid's spacing in Å.
    method : {"periodic", "published"}, optional
        ``"periodic"`` fits the heights by least squares, on a grid that tiles the box.
        ``"published"`` is Siddiqui's weighted grid: each head gives the eight corners of its cubic
        cell the weight 3l² - d², with l the cell's width and d the distance, and a column's height
        is that of its heaviest corner.
    leaflets : "auto", Leaflets, array of int or None, optional
        ``"auto"`` finds the leaflets anew in every frame. Or give a finished `Leaflets`, or codes
        shaped (lipids,) or (frames, lipids). With None the selected atoms are one surface.

    Attributes
    ----------
    results.area, results.area_per_lipid : dict of float
        In Å², without holes. Like all results, by ``"upper"`` and ``"lower"``, or by ``"all"``
        with ``leaflets=None``, where each atom counts as a lipid.
    results.flat_area, results.flat_area_per_lipid : dict of float
        The mean face of the box, or for ``"published"`` the extent of the heads.
    results.heights, results.empty : dict of (m, n) arrays
        The height of each column, and where it is NaN: under a protein or a pore.
    results.empty_area : dict of float
        The projected area that ``area`` leaves out.
    results.bounds : dict of (2, 3) arrays
        The grid's lowest and highest corner in Å: along the two axes of the plane, and the normal.
    results.n_lipids : dict of (F,) arrays
        0 in frames that were skipped.
    lipids
        The selected lipids, or None with ``leaflets=None``.

    References
    ----------
    ``method="published"``: Siddiqui (2017). Approximating surface area of fluctuating lipid
    leaflets using weighted grid tessellation. Undergraduate Journal of Mathematical Modeling: One +
    Two 8, article 5. doi:10.5038/2326-3652.8.1.4886

    Examples
    --------
    >>> surface = GridSurfaceArea(u).run()
    >>> surface.results.area_per_lipid["upper"]
    >>> surface.save("surface.ply")
    """

    outputs = {
        "area": Output(("leaflet",), "Å^2", "Surface area"),
        "area_per_lipid": Output(("leaflet",), "Å^2", "Surface area per lipid"),
        "flat_area": Output(("leaflet",), "Å^2", "Projected area"),
        "flat_area_per_lipid": Output(("leaflet",), "Å^2", "Projected area per lipid"),
        "empty_area": Output(("leaflet",), "Å^2", "Area of the empty columns"),
        "heights": Output(("leaflet", "i", "j"), "Å", "Height"),
        "empty": Output(("leaflet", "i", "j"), "", "Empty", dtype=bool),
        "n_lipids": Output(("leaflet", "analyzed_frame"), "", "Lipids", dtype=int),
        "bounds": _BOUNDS,
        "_sums": Output((), "", "The sums on each layer's grid", merge="sum", keep=False),
        "_counts": Output(("frame", "leaflet"), "", "Lipids", dtype=int, keep=False),
        "_faces": Output(("frame",), "Å^2", "Face of the box"),
    }
    paper, position = WEIGHTED_GRID, 40
    topic = "Shape"

    def __init__(
        self,
        universe: Universe | AtomGroup,
        select: str | None = None,
        *,
        cell_width: float = 8.0,
        method: str = "periodic",
        leaflets: LeafletChoice | None = "auto",
        membrane: int = 0,
        verbose: bool | None = None,
    ) -> None:
        check_choice("method", method, ("periodic", "published"))
        self._width, self._method = check_length("cell_width", cell_width), method
        if not isinstance(membrane, Integral) or membrane < 0 or (membrane and leaflets is None):
            raise MembraneError(
                f"membrane={membrane!r} is not known: count the bilayers from 0, "
                "and leave it out with leaflets=None."
            )
        super().__init__(universe, select, leaflets=leaflets, verbose=verbose)
        self._layers: AtomLayer | LeafletLayers
        if leaflets is None:
            self._layers, self.is_frugal = AtomLayer(_surface_atoms(universe, select)), False
        else:
            self._layers = LeafletLayers(self.configure_membrane(), int(membrane))

    def _plan(self, frames: np.ndarray) -> None:
        if self.membrane_setup is not None:
            self.membrane_setup.require_all_lipids()
        self._layers.plan(self._trajectory, frames)
        samples = self._sample(frames, 5) or self._sample(frames, 50)
        if not samples:
            raise MembraneError(
                "No frame has lipids in both leaflets: check leaflets=. For a monolayer, give "
                "GridSurfaceArea its head atoms, with leaflets=None."
            )
        self._axes = samples[0][0].surface.plane.axes
        self._outward = [layer.surface.outward for layer in samples[0]]
        checked = [samples[row] for row in spread_over(np.arange(len(samples)), 2)]
        self._sampled = Sampled(
            np.mean([list(map(self._stretch, layers)) for layers in checked], axis=0),
            float(np.mean([layer.empty_share() for layer in samples[len(samples) // 2]])),
            self._n_between,
        )
        self._mean: PeriodicMean | PublishedMean
        if self._method == "periodic":
            self._mean = PeriodicMean(samples, self._width)
        else:
            self._mean = PublishedMean(map(self._read, frames), len(samples[0]), self._width)

    def _read(self, number: int) -> list[Layer]:
        return self._layers.of(read_frame(self._trajectory, number))

    def _sample(self, frames: np.ndarray, most: int) -> list[list[Layer]]:
        """The layers of evenly spaced frames. Also notes the most lipids seen between them."""
        samples, self._n_between = [], 0
        for number in spread_over(frames, most):
            frame = read_frame(self._trajectory, number)
            if layers := self._layers.of(frame):
                samples.append(layers)
                self._n_between = max(self._n_between, self._layers.count_between(frame))
        return samples

    def _stretch(self, layer: Layer) -> float:
        """One frame's area over its projection, if the layer is a height field."""
        snapshot = layer.examine()
        if snapshot.is_layered or (snapshot.is_blurred and self._method == "periodic"):
            raise not_a_height_field(
                "The selection is closed, overhangs or holds more than one thin layer"
                if self.lipids is None
                else "A leaflet overhangs or is nearly vertical"
            )
        return snapshot.stretch

    def _prepare(self) -> None:
        self.axes["leaflet"] = Axis(self._layers.names)
        self.results["_sums"] = self._mean.blank()

    def _single_frame(self) -> None:
        if layers := self._layers.of(self.membrane.frame):
            self._mean.add(self.results["_sums"], layers)
            cell = layers[0].cell
            self.record(
                _counts=[layer.n_lipids for layer in layers], _faces=cell[0, 0] * cell[1, 1]
            )

    def _before_between(self, whole: Any, rows: slice) -> None:
        raise self.analyzed().needs_rerun("it keeps only sums over all frames")

    def _conclude(self) -> None:
        maps = self._mean.height_maps(self.internal["sums"])
        names = self._layers.names
        self.internal["maps"] = dict(zip(names, map(asdict, maps), strict=True))
        plane = {"axis": self._layers.axis, "axes": self._axes}
        self.internal["plane"] = plane | {"outward": dict(zip(names, self._outward, strict=True))}
        for name, counts in zip(names, self.internal["counts"].T, strict=True):
            for result, value in _results_of(self._maps[name], counts).items():
                self.results.setdefault(result, {})[name] = value
        self._add_bounds()
        if isinstance(self._mean, PublishedMean):
            for name, heights in zip(names, self._mean.height_ranges(), strict=True):
                self.results.bounds[name][:, 2] = heights
        is_periodic = self._method == "periodic"
        by_kind = [
            ("skipped", self._skipped()),
            # The published grid may also lack columns for want of frames, and then area.
            ("routine" if is_periodic else "doubt", empty_columns(self._maps, is_periodic)),
            ("doubt", grid_doubts(self._maps, self._sampled, is_periodic)),
        ]
        for kind, texts in by_kind:
            if said := "; ".join(texts):
                self.warn(f"{said}.", kind)

    def _after_load(self) -> None:
        self._meshes()  # which fails if the maps are not whole
        if "bounds" not in self.results:
            self._add_bounds()

    def _add_bounds(self) -> None:
        self.outputs.setdefault("bounds", _BOUNDS)
        self.results.bounds = {name: _bounds_of(own) for name, own in self._maps.items()}

    @property
    def _maps(self) -> dict[str, HeightMap]:
        return {name: HeightMap(**fields) for name, fields in self.internal["maps"].items()}

    def _skipped(self) -> Iterable[str]:
        skipped = self.frames[np.isnan(self.internal["faces"])]
        if len(skipped):
            lacking = "no selected atom" if self.lipids is None else "no bilayer across the box"
            yield f"skipped {name_frames(skipped)} with {lacking} or where {self.analyzed().why_lost}"

    def summary(self) -> pd.DataFrame:
        """One row for each leaflet. ``count`` is lipids per frame.

        There is no standard error: the area is that of one averaged surface, not a mean over frames.
        ``n_independent`` and ``reliable`` are those of the box's face, which sets its size.
        """
        table = pd.DataFrame({name: self.results[name] for name in _SCALARS})
        table["empty_columns"] = [int(empty.sum()) for empty in self.results.empty.values()]
        table["count"] = [counts[counts > 0].mean() for counts in self.results.n_lipids.values()]
        error = error_of_mean(self.internal["faces"])
        return table.assign(**{name: error[name] for name in TRUST}).rename_axis("leaflet")

    def to_dataframe(self) -> pd.DataFrame:
        """One row for each column of each leaflet: its indices, place in the plane and height."""
        tables = []
        for name, own in self._maps.items():
            i, j = np.indices(own.heights.shape).reshape(2, -1)
            x, y, height = own.vertices().reshape(-1, 3).T
            columns = {"leaflet": name, "i": i, "j": j, "x": x, "y": y, "height": height}
            tables.append(pd.DataFrame(columns | {"empty": np.isnan(height)}))
        return pd.concat(tables, ignore_index=True)

    def convergence(self, cell_widths: Iterable[float] = _WIDTHS) -> pd.DataFrame:
        """The rows of ``summary`` at each cell width. The analyzed frames are read again."""
        self.analyzed().check_frames()
        widths = sorted({check_length("cell_width", width) for width in cell_widths})
        runs = [self._with_width(width) for width in widths]
        if not runs:
            raise MembraneError("cell_widths is empty: give widths in Å, like [4, 8, 16].")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", MembraneWarning)  # this run has given them
            run_together(*runs, frames=self.frames)
        tables = {run._width: run.summary() for run in runs}
        return pd.concat(tables, names=["cell_width"]).reset_index()

    def _with_width(self, width: float) -> GridSurfaceArea:
        other = copy.copy(self)
        other._width = width
        return other

    def plot_convergence(
        self, ax: Axes | None = None, *, cell_widths: Iterable[float] = _WIDTHS
    ) -> Axes:
        """Draw the area per lipid of ``convergence``."""
        return plots.plot_convergence(ax, self.convergence(cell_widths))

    def plot(self, ax: Axes | None = None, *, leaflet: str | int | None = None) -> Axes:
        """The height map of one leaflet, by default the upper. On 3D axes, ``plot_surface``."""
        if ax is not None and ax.name == "3d":
            return self.plot_surface(ax, leaflet=leaflet)
        name = self._names(leaflet)[0]
        own, axis = self._maps[name], self.internal["plane"]["axis"]
        n_frames = np.count_nonzero(self.results.n_lipids[name])
        title = "Surface" if name == "all" else f"{name.capitalize()} leaflet"
        if n_frames > 1:
            title += f", mean of {n_frames} frames"
        return plots.plot_heights(ax, own.vertices(), own.steps, "xyzxy"[axis + 1 :], title)

    def plot_surface(self, ax: Axes | None = None, *, leaflet: str | int | None = None) -> Axes:
        """The triangles of one leaflet or of both, to scale, on 3D axes."""
        return meshes.plot_meshes(ax, self._meshes(leaflet), "Height (Å)")

    def _names(self, leaflet: str | int | None) -> list[str]:
        names = list(self._maps)
        if leaflet is None:
            return names
        name = str(leaflet) if leaflet in names else LEAFLET_NAMES[leaflet_code(leaflet)]
        if name not in names:
            raise MembraneError(f"There is no leaflet {leaflet!r} here: use {' or '.join(names)}.")
        return [name]

    def _meshes(self, leaflet: str | int | None = None) -> list[meshes.Mesh]:
        """In the axes of the box, facing the solvent."""
        found = []
        for name in self._names(leaflet):
            plane = self.internal["plane"]
            vertices, faces = self._maps[name].triangles()
            faces = faces[:, :: plane["outward"][name]]
            found.append(meshes.Mesh(vertices @ plane["axes"], faces, vertices[:, 2], name))
        return found

    def _file_writers(self) -> Writers:
        return meshes.mesh_writers(self._meshes, "height")

    def _npz_arrays(self) -> dict[str, Any]:
        places = {name: own.vertices()[..., :2] for name, own in self._maps.items()}
        options = {name: self.about.parameters.get(name, "") for name in ("cell_width", "method")}
        width = float(options["cell_width"] or "nan")
        return {"places": places} | options | {"cell_width": width}

    def _xvg_lines(self) -> Lines:
        faces, counts = self.internal["faces"], self.results.n_lipids
        series = {name: faces / own.clip(min=1) for name, own in counts.items()}
        return self.time_axis, series, _BOX_AREA.label, _BOX_AREA.unit

    def _describe(self, page: Presentation) -> None:
        options = self.about.parameters
        width = options.get("cell_width")
        if options.get("method") == "published":
            how = f"by weighted grid tessellation {page.cite(sources.SIDDIQUI_2017)}"
            how += f" with a spacing of {width:g} Å" if width else ""
        else:
            how = "by a least-squares fit on a periodic grid"
            how += f" with a spacing of about {width:g} Å" if width else ""
        surface = "of the selected atoms" if "all" in self.results.area else "of each leaflet"
        page.describe(
            f"The time-averaged surface {surface} was obtained from the heights in all frames "
            f"{how}, and its area by triangulation."
        )
        if any(self.results.empty_area.values()):
            page.describe("Grid columns that remained empty were left out of this area.")

    def present(self, page: Presentation) -> None:
        self._describe(page)
        super().present(page)
        page.add_chart(_BOX_AREA.label, _BOX_AREA.axis_label(), self._xvg_lines()[1])
        for side, area in self.results.area_per_lipid.items():
            page.means["Surface area per lipid (Å²)", side] = {"mean": area, "sem": np.nan}
        if page.is_comparison:
            self._add_estimates(page)
            return
        summary = self.summary()
        table = pd.DataFrame(index=summary.index)
        for name in ("area_per_lipid", "flat_area_per_lipid"):
            texts = marked(summary[name].map("{:.2f}".format), summary["reliable"])
            table[f"{self.outputs[name].label.lower()} (Å²)"] = texts
        index = self.about.parameters.get("membrane", 0)
        page.add_table(f"Time-averaged surface of membrane {index}", table)
        mesh = meshes.joined(self._meshes())
        page.solids.append(Solid("Time-averaged surface", mesh, {"Height (Å)": mesh.values}))
        page.figures[page.name] = [[partial(self.plot, leaflet=name) for name in self._maps]]
        page.figures[f"{page.name}_3d"] = [[self.plot_surface]]
        page.files[f"{page.name}.ply"] = page.files[f"{page.name}.xvg"] = self.save

    def _add_estimates(self, page: Presentation) -> None:
        """By leaflet, and their mean, in which each lipid counts alike."""
        summary = self.summary().assign(sem=np.nan)
        for name in ("area_per_lipid", "flat_area_per_lipid"):
            table = summary.assign(mean=summary[name])
            overall = table.iloc[0].to_dict() | {
                "mean": np.average(table["mean"], weights=table["count"])
            }
            label = f"{self.outputs[name].label} (Å²)"
            page.add_estimate(name, label, one_value(overall))
            page.add_estimate(name, label, table)


def _surface_atoms(source: Universe | AtomGroup, select: str | None) -> AtomGroup:
    atoms = select_atoms(source, select)
    if isinstance(source, UpdatingAtomGroup):
        return source if select is None else source.select_atoms(select, updating=True)
    return atoms


def _bounds_of(surface: HeightMap) -> np.ndarray:
    """The published grid reaches above and below its surface, which cannot tell how far: NaN."""
    vertices = surface.vertices(closed=True).reshape(-1, 3)
    bounds = np.array([np.fmin.reduce(vertices), np.fmax.reduce(vertices)])
    if not surface.periodic:
        bounds[:, 2] = np.nan
    return bounds


def _results_of(surface: HeightMap, counts: np.ndarray) -> dict[str, Any]:
    n_lipids = float(counts[counts > 0].mean())
    return {
        "area": surface.area,
        "area_per_lipid": surface.area / n_lipids,
        "flat_area": surface.flat_area,
        "flat_area_per_lipid": surface.flat_area / n_lipids,
        "empty_area": surface.empty_area,
        "heights": surface.heights,
        "empty": np.isnan(surface.heights),
        "n_lipids": counts,
    }
