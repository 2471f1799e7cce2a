"""Volume, area, curvature and topology of the aggregate, and a name for its shape."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from MDAnalysis import AtomGroup, Universe
from numpy.typing import ArrayLike

from mdakit_membrane.citations import MINKOWSKI
from mdakit_membrane.core.base import MembraneAnalysis
from mdakit_membrane.core.interface import Lines
from mdakit_membrane.declarations import Output
from mdakit_membrane.errors import (
    MembraneError,
    check_choice,
    check_count,
    check_length,
    counted,
    name_frames,
)
from mdakit_membrane.geometry import missing_lipids
from mdakit_membrane.geometry.cell import PeriodicCell
from mdakit_membrane.geometry.frame import read_frame, spread_over
from mdakit_membrane.geometry.input_checks import lost_frames
from mdakit_membrane.geometry.leaflets.ends import Ends
from mdakit_membrane.output.estimates import one_value
from mdakit_membrane.output.files import writers
from mdakit_membrane.output.lazy import Axes, pd
from mdakit_membrane.output.presentation import Presentation, listed, with_error
from mdakit_membrane.output.statistics.time_series import error_of_mean, series_statistics
from mdakit_membrane.output.tables import TRUST, summary_table
from mdakit_membrane.output.wording import marked, plain
from mdakit_membrane.system.inclusions.proteins import ProteinChoice

from . import local_curvature, topology
from .curvature_surface import CurvatureSurface
from .imaged_atoms import imaged_atoms, is_dry, polar_atoms
from .imaging import FractionalAtoms, Imager, Picture, Window, choose_method
from .methods_text import describe
from .plots import plot_functionals
from .point_clouds import NO_ATOMS
from .smooth_density import DensityMethod, bulk_density
from .volume_files import volume_writers
from .voxel_grid import VoxelGrid

_MEAN_BREADTH = Output(("frame",), "Å", "Mean breadth", shown=False)
_COUNTS = ("n_aggregates", "n_compartments")
_MOST_SURFACES, _MOST_AREA = 6, 2e6
"""Of the surfaces that are saved and reported. The area is their sum, in Å²."""
_PLOTTED = {"volume": "V (Å³)", "area": "A (Å²)", "mean_curvature": "H (Å)", "euler": "χ"}
_REPORTED = {
    "euler": ("Morphology", "Euler characteristic χ", "χ"),
    "area": ("Surface of the aggregate", "Area (Å²)", "area (Å²)"),
    "volume": ("Volume of the aggregate", "Volume (Å³)", "volume (Å³)"),
    "mean_curvature": (
        "Curvature of the aggregate",
        "Integrated mean curvature (Å)",
        "curvature (Å)",
    ),
}
"""The title of each one's chart, its axis, and its name in a comparison."""
_NO_BILAYERS = ("inverted_hexagonal", "bicontinuous", "inverted_micellar")


class MinkowskiMorphology(MembraneAnalysis, name="morphology", frugal=True):
    """Morphology of each frame: its Minkowski functionals, and the shape's name.

    A periodic surface is drawn around the lipids' tails. The functionals are the volume V inside
    it, its area A, and two integrals of its principal curvatures c_1 and c_2::

        H = ∫ (c_1 + c_2) / 2 dA = 2πB
        K = ∫ c_1 c_2 dA         = 4πχ

    B is the mean breadth. The Euler characteristic χ counts separate pieces, minus tunnels, plus
    cavities. It cannot tell a pore from a stalk, so the name comes from the number of directions in
    which each aggregate and each compartment joins its own periodic image.

    In the shapes below, F counts frames.

    Parameters
    ----------
    universe : Universe or AtomGroup
        The system with its trajectory. With an AtomGroup, exactly those atoms are imaged.
    select : str, optional
        The atoms to image, in MDAnalysis's selection language. By default the tails of all lipids.
    method : {"smooth", "published"}, optional
        ``"smooth"`` measures the isosurface of a Gaussian density, and ``"published"`` the voxels
        that clouds of points around the atoms fall in. The steps of voxels add 50 % to a sphere's
        area.
    spacing : float, optional
        The voxel's edge in Å. By default 5 for ``"published"``, and the radius for ``"smooth"``.
    radius : float, optional
        Of the cloud, or the Gaussian's standard deviation, in Å. By default 4.
    threshold : float, optional
        For ``"smooth"``, the share of the bulk density at the surface, by default 0.5. For
        ``"published"``, the points that make a voxel positive, by default an eighth of one cloud.
    negative : str or AtomGroup, optional
        Atoms that count against a voxel, such as water.
    min_cluster : int, optional
        Aggregates and voids of fewer voxels are removed. By default, those the size of a few
        lipids. 0 keeps all.
    n_points : int, optional
        For ``"published"``: with N, each cloud has N shells of N² points.
    window : int, optional
        The odd number of analyzed frames over which each image is averaged.
    protein : str, AtomGroup, dict or None, optional
        What may fill a hole without making it a pore: ``"auto"`` (the protein chains and other
        large inclusions), a selection, an AtomGroup, a dict of these by name, or None.

    Attributes
    ----------
    results.volume, results.area : (F,) arrays
        In Å³ and Å².
    results.mean_curvature, results.gaussian_curvature, results.euler : (F,) arrays
        The integrated curvatures, in Å and as 4πχ, and the Euler characteristic χ.
    results.mean_breadth : (F,) array
        In Å, the integrated mean curvature over 2π: a sphere's diameter.
    results.n_aggregates, results.n_compartments : (F,) arrays
        The connected regions inside and outside the surface.
    results.morphology : (F,) array of str
        Such as ``"lamellar"``, ``"porated"`` or ``"stalk"``.
    atoms : AtomGroup
        Those that are imaged.

    References
    ----------
    ``method="published"``: Fuhrmans and Marrink (2011). A tool for the morphological analysis of
    mixtures of lipids and water in computer simulations. J. Mol. Model. 17, 1755-1766.
    doi:10.1007/s00894-010-0858-6

    The functionals of an image: Michielsen and De Raedt (2001). Integral-geometry morphological
    image analysis. Phys. Rep. 347, 461-538.

    Examples
    --------
    >>> shape = MinkowskiMorphology(u).run()
    >>> shape.transitions()
    >>> shape.surface(-1).save("last.py")  # for PyMOL
    """

    outputs = {
        "volume": Output(("frame",), "Å^3", "Volume", shown=False),
        "area": Output(("frame",), "Å^2", "Area", shown=False),
        "mean_curvature": Output(("frame",), "Å", "Integrated mean curvature", shown=False),
        "gaussian_curvature": Output(("frame",), "", "Integrated Gaussian curvature", shown=False),
        "euler": Output(("frame",), "", "Euler characteristic", shown=False),
        "n_aggregates": Output(("frame",), "", "Aggregates", dtype=int, shown=False),
        "n_compartments": Output(("frame",), "", "Compartments", dtype=int, shown=False),
        "morphology": Output(
            ("frame",), "", "Morphology", dtype=np.array(topology.NAMES).dtype, fill="other"
        ),
        "mean_breadth": _MEAN_BREADTH,
    }
    paper, position, needs, selects_lipids = MINKOWSKI, 60, ("tails",), False
    topic = "Shape"

    def __init__(
        self,
        universe: Universe | AtomGroup,
        select: str | None = None,
        *,
        method: str = "smooth",
        spacing: float | None = None,
        radius: float | None = None,
        threshold: float | None = None,
        negative: str | AtomGroup | None = None,
        min_cluster: int | None = None,
        n_points: int = 4,
        window: int = 1,
        protein: ProteinChoice = "auto",
        verbose: bool | None = None,
    ) -> None:
        chosen = choose_method(method, spacing, radius, threshold, n_points)
        if min_cluster is not None:
            check_count("min_cluster", min_cluster, 0)
        if check_count("window", window, 1) % 2 == 0:
            raise MembraneError(f"window={window} has no middle frame: use an odd number.")
        lipids, self.atoms, against, fillers = imaged_atoms(universe, select, negative, protein)
        super().__init__(universe, leaflets=None, verbose=verbose)
        self.lipids = self.all_lipids = lipids
        polar = polar_atoms(lipids, self.atoms, fillers)
        dry_ends = Ends(lipids) if is_dry(lipids, polar) else None
        self._imager = Imager(chosen, self.atoms.ix, against, fillers, polar, min_cluster, dry_ends)
        self._width = window
        if self.universe.dimensions is not None:
            VoxelGrid.tiling(
                PeriodicCell.from_timestep(self._trajectory.ts).vectors, chosen.spacing
            )

    def _plan(self, frames: np.ndarray) -> None:
        self._lacks_lipids = missing_lipids.are_missing(self.all_lipids, self._trajectory, frames)
        if self._lacks_lipids and self.is_routine:
            raise MembraneError(missing_lipids.REFUSAL)
        self._numbers = np.unique(frames) if self._width > 1 else np.empty(0, int)
        if isinstance(self._imager.method, DensityMethod):
            self._imager.method.bulk = self._bulk_density(frames)

    def _bulk_density(self, frames: np.ndarray) -> float:
        """From the whole trajectory, so that a frame's result does not depend on the run's range."""
        whole = np.setdiff1d(np.arange(len(self._trajectory)), lost_frames(self._trajectory))
        for numbers in (spread_over(whole, 3), frames):
            values: list[float] = []
            for number in numbers:
                if (frame := read_frame(self._trajectory, number)).is_finite and len(values) < 3:
                    own = self._imager.fractional_atoms(frame)._replace(negative=NO_ATOMS)
                    values.append(bulk_density(self._imager.field(own.cell, [own])[1]))
            if values:
                return float(np.median(values))
        raise MembraneError("No frame has finite coordinates: check the simulation's output.")

    def _prepare(self) -> None:
        self._nearby = self._new_window()

    def _new_window(self) -> Window:
        return Window(self._trajectory, self._numbers, self._width, self._imager)

    def _single_frame(self) -> None:
        frame = self.membrane.frame
        if not frame.is_finite or self._lacks_lipids:
            return
        own = self._imager.fractional_atoms(frame)
        picture = self._imager.picture(own, self._nearby.around(frame.number, own))
        values = self._imager.method.functionals(*picture[:3])
        name, ranks = self._imager.shape(frame, own, picture.ranks, values.euler)
        n_aggregates, n_compartments = map(len, ranks)
        self.record(**values._asdict(), morphology=name)
        self.record(n_aggregates=n_aggregates, n_compartments=n_compartments)

    def _before_between(self, whole: Any, rows: slice) -> None:
        if (self.about.parameters["window"] if self.universe is None else self._width) > 1:
            raise self.analyzed().needs_rerun("window= mixes them with the frames around")
        if self.universe is None:
            self._lacks_lipids = f"Input: {missing_lipids.WARNING}" in self.about.warnings
            trees = {int(row): tree for row, tree in whole.internal["surfaces"].items()}
            kept = [row for row in trees if rows.start <= row < rows.stop]
            self.internal["surfaces"] = {str(row - rows.start): trees[row] for row in kept}

    def _conclude(self) -> None:
        self._add_mean_breadth()
        faults = {
            f"values are NaN as {self.analyzed().why_lost} in": np.isnan(self.results.volume),
            "the image is empty (lower the threshold) in": self.results.volume == 0,
        }
        frames = {text: self.frames[rows] for text, rows in faults.items() if rows.any()}
        if frames and not self._lacks_lipids:
            self.warn(
                "; ".join(f"{text} {name_frames(frames[text])}" for text in frames) + ".", "skipped"
            )

    def _add_mean_breadth(self) -> None:
        self.outputs.setdefault("mean_breadth", _MEAN_BREADTH)
        self.results.mean_breadth = self.results.mean_curvature / (2 * np.pi)

    def _after_load(self) -> None:
        if "mean_breadth" not in self.results:
            self._add_mean_breadth()
        self._kept_surfaces()

    def _before_save(self) -> None:
        self._kept_surfaces()

    def summary(self) -> pd.DataFrame:
        """One row for each morphology: its frames, and each value's mean and standard error in them.

        ``n_independent`` and ``reliable`` are those of the value that is least certain.
        """
        rows = {}
        for name, frames in self.to_dataframe().groupby("morphology", sort=False):
            row = {"frames": len(frames)} | {count: frames[count].mean() for count in _COUNTS}
            errors = {value: error_of_mean(frames[value].to_numpy()) for value in _PLOTTED}
            for value, error in errors.items():
                row |= {value: frames[value].mean(), f"{value}_sem": error["sem"]}
            row |= {key: min(each[key] for each in errors.values()) for key in TRUST}
            row["mean_breadth"] = frames["mean_breadth"].mean()
            row["mean_breadth_sem"] = row["mean_curvature_sem"] / (2 * np.pi)
            rows[name] = row
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("morphology")

    def _steady_names(self, min_frames: int | None) -> np.ndarray:
        usual = int(np.clip(len(self.frames) // 5, 1, 3))
        least = usual if min_frames is None else check_count("min_frames", min_frames, 1)
        return topology.steady(self.results.morphology, least)

    def transitions(self, min_frames: int | None = None) -> pd.DataFrame:
        """The ``frame`` and ``time`` at which the morphology changes, with its name ``before`` and ``after``.

        A name counts once it lasts ``min_frames``: by default 3, or less in a run of under 15 frames.
        """
        names = self._steady_names(min_frames)
        rows = np.flatnonzero(names[1:] != names[:-1]) + 1
        columns = {"frame": self.frames[rows], "time": self.times[rows]}
        return pd.DataFrame(columns | {"before": names[rows - 1], "after": names[rows]})

    def _xvg_lines(self) -> Lines:
        series = {
            "V (nm\\S3\\N)": self.results.volume / 1e3,
            "A (nm\\S2\\N)": self.results.area / 1e2,
            "H (nm)": self.results.mean_curvature / 10,
            "Euler characteristic": self.results.euler,
            "B (nm)": self.results.mean_breadth / 10,
        }
        return self.time_axis, series, "Minkowski functionals", ""

    def plot(self, ax: Axes | None = None) -> Axes:
        """The four functionals over time, with the morphology as bands."""
        names = self._steady_names(None)
        series = {label: self.results[name] for name, label in _PLOTTED.items()}
        return plot_functionals(ax, self.time_axis, series, names)

    def plot_surface(
        self, ax: Axes | None = None, *, frame: int = -1, curvature: str = "mean", **options: Any
    ) -> Axes:
        """One frame's surface on 3D axes, colored by curvature. ``options`` are those of ``surface``."""
        ax = self.surface(frame, **options).plot(ax, curvature=curvature)
        ax.set_title(f"{self.results.morphology[frame].replace('_', ' ')}, {self.time_text(frame)}")
        return ax

    def _kept_surfaces(self) -> dict[int, CurvatureSurface]:
        """By row: the last, and if the shape changes, the middle of each phase and the first."""
        if "surfaces" not in self.internal and self.universe is not None:
            names, area = self._steady_names(None), 0.0
            rows: list[int] = []
            ends = np.flatnonzero(np.concatenate([[True], names[1:] != names[:-1], [True]]))
            drawable = np.flatnonzero(self.results.area > 0)
            middles = ((ends[1:] + ends[:-1]) // 2)[np.argsort(-np.diff(ends), kind="stable")]
            wanted = [*drawable[-1:], *middles, *drawable[:1]] if len(ends) > 2 else drawable[-1:]
            for row in dict.fromkeys(map(int, wanted)):
                if 0 < self.results.area[row] < _MOST_AREA - area and len(rows) < _MOST_SURFACES:
                    rows.append(row)
                    area += self.results.area[row]
            self.internal["surfaces"] = {
                str(row): self.surface(row).as_tree() for row in sorted(rows)
            }
        trees = self.internal["surfaces"]
        return {int(row): CurvatureSurface.from_tree(tree) for row, tree in trees.items()}

    def _saved_surface(self, frame: int) -> CurvatureSurface:
        surfaces, row = self._kept_surfaces(), self.analyzed().row(frame)
        if row not in surfaces:
            raise MembraneError(
                f"The file holds the surfaces of the rows {list(surfaces)} only: "
                "choose one of these, or pass the Universe to load_results, as universe=."
            )
        return surfaces[row]

    def _picture(self, frame: int) -> tuple[Picture, list[FractionalAtoms]]:
        row = self.analyzed().row(frame)
        if np.isnan(self.results.volume[row]):
            raise MembraneError(
                f"Frame {self.frames[row]} is broken or lacks lipids: choose another."
            )
        (own,) = (
            self._imager.fractional_atoms(each.frame) for _, each in self.analyzed().revisit([row])
        )
        window = self._new_window().around(self.frames[row], own)
        return self._imager.picture(own, window), window

    def surface(
        self,
        frame: int = -1,
        *,
        smoothing: float = 15.0,
        rotations: int | Sequence[int] = 1,
        increments: float | Sequence[float] | None = None,
        region: float = 1.0,
        center: ArrayLike | None = None,
        min_count: int = 0,
        final_smoothing: float = 0.0,
    ) -> CurvatureSurface:
        """Local mean and Gaussian curvature in one row of the results.

        Parameters
        ----------
        smoothing
            The radius in Å within which values are averaged (g_mia's ``-ar1``).
        rotations
            For ``"published"``: the number of grid orientations about x, y and z (``-nx -ny -nz``).
            The remaining arguments apply when there are several.
        increments
            The angles between them in degrees. By default they divide a right angle evenly.
        region, center
            The sphere that is kept: its diameter as a share of the cell's least height (``-dr``), and
            its center, by default that of the cell.
        min_count
            How many values must fall in a voxel to keep it (``-thresh2``).
        final_smoothing
            The radius in Å of a last averaging (``-ar2``).
        """
        if self.universe is None and (smoothing, rotations) == (15.0, 1):
            return self._saved_surface(frame)
        (picture, window), method = self._picture(frame), self._imager.method
        smoothing = check_length("smoothing", smoothing, may_be_zero=True)
        counts = [check_count("rotations", count, 1) for count in np.broadcast_to(rotations, 3)]
        if isinstance(method, DensityMethod):
            if max(counts) > 1:
                raise MembraneError(
                    "The smooth surface does not depend on the grid: leave out rotations=."
                )
            return local_curvature.on_isosurface(method, picture, smoothing)
        if max(counts) == 1:
            return local_curvature.on_voxels(picture, smoothing)
        middle = window[len(window) // 2].cell.sum(axis=0) / 2 if center is None else center
        turns = local_curvature.Rotations.checked(
            counts, increments, region, min_count, final_smoothing, middle
        )
        return local_curvature.over_rotated_grids(
            method, window, self._imager.min_cluster, smoothing, turns
        )

    def save_grid(self, path: writers.PathLike, *, frame: int = -1, kind: str = "density") -> None:
        """Write one row's ``"density"``, or its cleaned ``"image"`` of 0 and 1, as ``.dx`` or ``.mrc``.

        The density is in atoms per Å³ for ``"smooth"``, and in points per voxel for ``"published"``.
        """
        check_choice("kind", kind, ("density", "image"))
        picture, _ = self._picture(frame)
        values = picture.field if kind == "density" else picture.image
        grid, origin = picture.grid, self._imager.method.origin
        writers.write_by_suffix(path, volume_writers(values, grid.voxel, origin, grid.cell))

    def present(self, page: Presentation) -> None:
        if np.isfinite(self.results.volume).any():
            describe(page, self.about.parameters)
        super().present(page)
        names = self._steady_names(None)
        changes = [
            f"turns {names[row]} at {self.time_text(row)} (frame {self.frames[row]})"
            for row in (np.flatnonzero(names[1:] != names[:-1]) + 1).tolist()
        ]
        page.lines["Shape"] = listed([names[0], *changes])
        if shapes := [
            f"{name.replace('_', ' ')} in {counted(count, 'frame')}"
            for name, count in Counter(names.tolist()).items()
            if name in _NO_BILAYERS
        ]:
            page.cautions.append(
                f"The aggregate is {listed(shapes)}: leaflets, areas and thickness there describe "
                "only the patches that resemble a bilayer."
            )
        for result, (title, label, short) in _REPORTED.items():
            page.add_chart(title, label, {"all": self.results[result]}, names=names)
            mean = page.means["Aggregate", short] = series_statistics(self.results[result])
            mean["reliable"] &= not self.about.is_distrusted
            page.add_estimate(result, label, one_value(mean))
        if page.is_comparison:
            self._add_shares(page)
            return
        table = self.summary()
        columns = {
            "frames": table["frames"].map("{:.0f}".format),
            "Euler characteristic χ": marked(table["euler"].round(2).map(plain), table["reliable"]),
            "aggregates": table["n_aggregates"].round(2).map(plain),
            "area (Å²)": with_error(table, None, "area", "area_sem"),
            "mean breadth (Å)": with_error(table, None, "mean_breadth", "mean_breadth_sem"),
        }
        has_holes = table["euler"].get("lamellar", 0) < -0.5
        remark = (
            " (each hole that is empty or that protein fills lowers χ by 1)" if has_holes else ""
        )
        page.add_table(f"Morphology{remark}", pd.DataFrame(columns))
        page.figures[page.name] = [[self.plot]]
        page.files[f"{page.name}_transitions.csv"] = partial(writers.save_table, self.transitions)
        for row, surface in reversed(self._kept_surfaces().items()):
            name = self.results.morphology[row].replace("_", " ")
            title = f"Morphology at {self.time_text(row)}: {name}"
            page.solids.append(surface.as_solid(title, leads=bool(shapes)))
            panels = [partial(surface.plot, curvature=each) for each in ("mean", "gaussian")]
            page.figures.setdefault(f"{page.name}_3d", [[*panels]])
            page.files.setdefault(f"{page.name}_surface.ply", surface.save)

    def _add_shares(self, page: Presentation) -> None:
        """Of every morphology, as one that this run lacks may occur in another."""
        found = np.asarray(self.results.morphology)
        rows = {
            (name,): series_statistics((found == name).astype(float)) for name in topology.NAMES
        }
        table = summary_table(rows, "morphology")
        table["reliable"] &= not self.about.is_distrusted
        page.add_estimate("share", "Share of the frames", table)
