"""Which protein atoms lie in each leaflet, and the area that they take."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from MDAnalysis import AtomGroup, Universe

from mdakit_membrane.citations import APL_VORO
from mdakit_membrane.core.interface import Lines
from mdakit_membrane.core.lipid_base import LipidAnalysis
from mdakit_membrane.core.shared_outputs.key_atoms import key_atoms_of, name_key_atoms, on_insertion
from mdakit_membrane.core.shared_outputs.protein import (
    BOUNDARY,
    OPEN_CELLS,
    PROTEIN_AREAS,
    bias_of_fitted_patch,
    protein_groups,
    protein_table,
)
from mdakit_membrane.core.views import lipid_pages
from mdakit_membrane.core.views.analyzed import universe_of
from mdakit_membrane.core.views.lipid_values import LipidValues
from mdakit_membrane.declarations import Axis, Output
from mdakit_membrane.geometry.leaflets.given import LeafletChoice
from mdakit_membrane.output.files import writers
from mdakit_membrane.output.files.apl_voro import atom_labels
from mdakit_membrane.output.lazy import Axes, pd
from mdakit_membrane.output.plots import charts
from mdakit_membrane.output.plots.protein_colors import styles
from mdakit_membrane.output.presentation import MOST_HUES, Presentation, with_error
from mdakit_membrane.output.statistics.groups import BY_BOTH, By, leaflet_code
from mdakit_membrane.output.statistics.time_series import series_statistics
from mdakit_membrane.output.tables import TRUST, Quantity, summary_table
from mdakit_membrane.system.inclusions.proteins import ProteinChoice
from mdakit_membrane.system.lipids.key_atoms import KeyAtomChoice

_PROTEIN_AREA = Quantity("area", PROTEIN_AREAS.label, PROTEIN_AREAS.unit)
_LABELS = ("number", "name", "resname", "resid")


class TPIMInsertion(LipidAnalysis, name="insertion", frugal=True):
    """Area of the protein in each leaflet, and the lipids that border on it.

    This is the triangular prism insertion method (TPIM). A protein atom is in a leaflet when it
    lies over a Delaunay triangle of the lipids' key atoms, and its height z is within the offset of
    those of the corners::

        min(z_1, z_2, z_3) - offset  ≤  z  ≤  max(z_1, z_2, z_3) + offset

    The three lipids at the corners are boundary lipids. Each inserted atom gets a Voronoi cell, as
    a key atom does, and a protein group's area is the sum of its atoms' cells. So it is the area at
    the height of the key atoms.

    In the shapes below, F counts frames, L lipids and G groups.

    Attributes
    ----------
    results.inserted : (F, protein atoms) array
        The code of the leaflet that each of ``protein_atoms`` is in, or 0.
    results.boundary, results.areas, results.leaflets : (F, L) arrays
        Whether each lipid borders on protein, its area in Å² and its leaflet code.
    results.protein_areas : (F, G, 2) array
        Each group's area in the upper and the lower leaflet: 0 where it is not inserted.
    results.groups : list of str
        The G names.

    References
    ----------
    Lukat, Krüger and Sommer (2013). APL@Voro: a Voronoi-based membrane analysis tool for GROMACS
    trajectories. J. Chem. Inf. Model. doi:10.1021/ci400172g

    Examples
    --------
    >>> insertion = TPIMInsertion(u, protein={"helix 1": "resid 1-23"}).run()
    >>> insertion.summary()
    """

    outputs = {
        "areas": Output(("frame", "lipid"), "Å^2", "Area per lipid", column="area", shown=False),
        "boundary": BOUNDARY,
        "inserted": Output(("frame", "protein_atom"), "", "Leaflet", dtype=np.int8, shown=False),
        "protein_areas": PROTEIN_AREAS,
        "groups": Output(("group",), "", "Protein groups", dtype=str),
        "geometry": Output((), "", "Geometry", dtype=str),
        "_protein": Output(
            ("field", "protein_atom"), "", "Each atom's index, group and names", dtype=object
        ),
    }
    paper, position, needs = APL_VORO, 50, ("protein",)
    topic = "Proteins"

    def __init__(
        self,
        universe: Universe | AtomGroup,
        select: str | None = None,
        *,
        protein: ProteinChoice = "auto",
        offset: str | float = "vdw",
        key_atoms: KeyAtomChoice = "simple",
        others: str = "include",
        leaflets: LeafletChoice = "auto",
        geometry: str = "auto",
        verbose: bool | None = None,
    ) -> None:
        super().__init__(universe, select, leaflets=leaflets, geometry=geometry, verbose=verbose)
        self.configure_membrane(key_atoms=key_atoms, others=others, protein=protein, offset=offset)

    @property
    def protein_atoms(self) -> AtomGroup:
        """The atoms along the second axis of ``results.inserted``, in topology order."""
        return universe_of(self).atoms[self.membrane_setup.protein_atoms]

    def _plan(self, frames: np.ndarray) -> None:
        self.internal["key_atoms"] = name_key_atoms(self.all_lipids, self.membrane_setup.key_atoms)
        self.membrane_setup.require_all_lipids()

    def _prepare(self) -> None:
        self.axes["group"] = Axis(self.membrane_setup.group_names)
        self.axes["leaflet"] = Axis(["upper", "lower"])
        if not self.membrane_setup.group_names:
            self.warn(
                "there is no protein, so nothing is inserted: name its atoms with protein=.",
                "skipped",
            )

    def _single_frame(self) -> None:
        membrane = self.membrane
        inserted = np.zeros(len(self.membrane_setup.protein_atoms), np.int8)
        for leaflet in membrane.surfaces:
            inserted[leaflet.inserted] = leaflet.side
        self.record(inserted=inserted, boundary=membrane.boundary)
        self.record(areas=membrane.areas, protein_areas=membrane.protein_areas)

    def _before_between(self, whole: Any, rows: slice) -> None:
        self.internal["protein"] = whole.internal["protein"]

    def _conclude(self) -> None:
        setup = self.membrane_setup
        self.results.groups, self.results.geometry = list(setup.group_names), setup.geometry
        if "protein" not in self.internal:
            self.internal["protein"] = {
                "atoms": setup.protein_atoms,
                "groups": setup.protein_groups,
            }
            self.internal["protein"] |= atom_labels(self.protein_atoms)
        self.cause_of_nan = OPEN_CELLS[setup.geometry]
        if bias := self.membrane_setup.is_fitted and bias_of_fitted_patch(self.analyzed().blocks()):
            self.distrust(bias)
        if self.about.parameters.get("others") != "ignore":  # which spreads the rest on purpose
            self.check_bounds("area per chain", self.analyzed().species_means("areas", True))

    def protein_summary(self) -> pd.DataFrame:
        """``mean``, ``sem`` and ``std`` over the frames, for each protein group and leaflet."""
        return protein_table(self.results.protein_areas, self.results.groups)

    def inserted_atoms(
        self, *, frame: int | None = None, leaflet: str | int | None = None
    ) -> pd.DataFrame:
        """One row for each inserted protein atom in each frame, or in one row of the results.

        The columns are ``frame``, ``time``, ``atom`` (its index in the Universe), ``group``, the
        ``leaflet`` code, and the topology's ``number``, ``name``, ``resname`` and ``resid``.
        Those four are empty if the results come from a file that holds no names of atoms.
        """
        return pd.concat(self._inserted_tables(frame, leaflet), ignore_index=True)

    def save_inserted_atoms(
        self, path: writers.PathLike, *, frame: int | None = None, leaflet: str | int | None = None
    ) -> None:
        """Write ``inserted_atoms()`` as ``.csv``, without holding it all in memory."""
        tables = self._inserted_tables(frame, leaflet)
        writers.write_by_suffix(path, {".csv": lambda file: writers.write_csv(file, tables)})

    def _inserted_tables(
        self, frame: int | None, leaflet: str | int | None
    ) -> Iterator[pd.DataFrame]:
        sides = (1, -1) if leaflet is None else (leaflet_code(leaflet),)
        analyzed = self.analyzed()
        blocks = (
            analyzed.blocks()
            if frame is None
            else [analyzed.block(np.array([analyzed.row(frame)]))]
        )
        protein = {name: np.asarray(each) for name, each in self.internal["protein"].items()}
        for block in blocks:
            codes = np.asarray(block.results.inserted)
            rows, atoms = np.nonzero(np.isin(codes, sides) & (codes != 0))
            columns = {
                "frame": block.frames[rows],
                "time": block.times[rows],
                "atom": protein["atoms"][atoms],
                "group": np.array(self.results.groups, str)[protein["groups"][atoms]],
                "leaflet": codes[rows, atoms],
            }
            labels = {name: protein[name][atoms] if name in protein else None for name in _LABELS}
            yield pd.DataFrame(columns | labels)

    def summary(self, by: By = BY_BOTH) -> pd.DataFrame:
        """Areas in each leaflet: of each protein group, then of the boundary and the other lipids.

        ``count`` is a group's inserted atoms, or the number of lipids, per frame.
        With another ``by``, the table holds the lipids alone, as that of `VoronoiAPL` does.
        """
        if by is not BY_BOTH:
            return super().summary(by)
        proteins, counts = self.protein_summary(), self._inserted_per_frame()
        proteins["count"] = [
            counts[side][self.results.groups.index(name)] for name, side in proteins.index
        ]
        lipids = {
            "boundary lipids": self._lipid_summary(True),
            "other lipids": self._lipid_summary(False),
        }
        tables = [proteins, pd.concat(lipids, names=["group"])]
        table = pd.concat([table for table in tables if len(table)] or tables)
        table = table.assign(geometry=self.results.geometry)
        return table[["mean", "sem", "std", "count", "geometry", *TRUST]]

    def _inserted_per_frame(self) -> dict[str, np.ndarray]:
        """By leaflet, each group's mean number of atoms."""
        groups, counts, analyzed = self.internal["protein"]["groups"], {}, self.analyzed()
        n_frames = max(1, np.sum(~analyzed.is_lost))
        for side, code in (("upper", 1), ("lower", -1)):
            times = sum((block.results.inserted == code).sum(axis=0) for block in analyzed.blocks())
            counts[side] = np.bincount(groups, times, len(self.results.groups)) / n_frames
        return counts

    def _lipid_summary(self, is_boundary: bool) -> pd.DataFrame:
        def areas(block: LipidValues) -> np.ndarray:
            return np.where(block.results.boundary == is_boundary, block.results.areas, np.nan)

        groups = self.analyzed().groups(areas, "leaflet")
        return summary_table({group.key: group.statistics() for group in groups}, "leaflet")

    def _protein_series(self) -> dict[str, np.ndarray]:
        groups = protein_groups(self.results.protein_areas, self.results.groups)
        return {group.name: group.series() for group in groups}

    def plot(self, ax: Axes | None = None) -> Axes:
        """Each protein group's area in each leaflet, over time. A few groups have the colors of the maps."""
        series, label = self._protein_series(), _PROTEIN_AREA.axis_label()
        hues = {each.name: each.color for each in styles(self.results.groups) if not each.mark}
        if len(self.frames) > 1:
            return charts.plot_series(ax, self.time_axis, series, label, hues)
        colors = [style["color"] for style in charts.line_styles(series, hues).values()]
        return charts.plot_bars(ax, {name: each[0] for name, each in series.items()}, label, colors)

    def _xvg_lines(self) -> Lines:
        return self.time_axis, self._protein_series(), PROTEIN_AREAS.label, PROTEIN_AREAS.unit

    def _npz_arrays(self) -> dict[str, Any]:
        return super()._npz_arrays() | {"protein_atoms": self.internal["protein"]["atoms"]}

    def _describe(self, page: Presentation) -> None:
        if self.results.groups and np.isfinite(self.results.protein_areas).any():
            page.describe(
                on_insertion(page, self.about.parameters),
                "The protein area in each leaflet was the sum of the Voronoi cells of the protein "
                f"atoms that lay among the lipids' {key_atoms_of(self)}, and the three lipids around "
                "each such atom were counted as boundary lipids.",
            )

    def present(self, page: Presentation) -> None:
        self._describe(page)
        page.add_column("areas", "area", "Area per lipid", "Å²", 2)
        if self.results.groups:
            page.add_column("boundary", "boundary", BOUNDARY.label)
        if page.is_comparison:
            self._add_estimates(page)
        super().present(page)
        if not page.is_comparison:
            table = self.summary()
            columns = {"count": table["count"].map("{:.1f}".format), "area (Å²)": with_error(table)}
            page.add_table("Protein atoms and the lipids around them", pd.DataFrame(columns))
        series = self._protein_series()
        if len(series) > 2 * MOST_HUES:
            sums = np.asarray(self.results.protein_areas).sum(axis=1)
            series = {"all protein upper": sums[:, 0], "all protein lower": sums[:, 1]}
        page.add_chart("Protein area", _PROTEIN_AREA.axis_label(), series)
        page.add_means(_PROTEIN_AREA.axis_label(), self.protein_summary(), None)
        page.figures[page.name] = [[self.plot]]
        lipid_pages.add_map(self, page, f"{page.name}_map", color="boundary")

    def _add_estimates(self, page: Presentation) -> None:
        """All protein's area in a leaflet, each group's, and the boundary lipids' own."""
        label = _PROTEIN_AREA.axis_label()
        if not self.results.groups:
            page.add_estimate("protein_area", label, why_absent="there is no protein")
            return
        sums = np.asarray(self.results.protein_areas).sum(axis=1)
        sides = {
            ("upper",): series_statistics(sums[:, 0]),
            ("lower",): series_statistics(sums[:, 1]),
        }
        overall = summary_table({(): series_statistics(sums.mean(axis=1))}, ())
        for table in (overall, summary_table(sides, "leaflet"), self.protein_summary()):
            page.add_estimate("protein_area", label, table)
        page.add_estimate(
            "boundary_area", "Area of a boundary lipid (Å²)", self._lipid_summary(True)
        )
