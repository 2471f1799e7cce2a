"""Each lipid's Voronoi cell, and the phases or species of its neighbors."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
from MDAnalysis import AtomGroup, Universe

from mdakit_membrane.analyses.phases.analysis import LipidPhaseClassifier
from mdakit_membrane.citations import MLLPA
from mdakit_membrane.core.interface import Measure
from mdakit_membrane.core.lipid_base import LipidAnalysis
from mdakit_membrane.core.shared_outputs import on_request
from mdakit_membrane.core.shared_outputs.phases import PhaseSource, rest_on_all_frames
from mdakit_membrane.core.shared_outputs.protein import BOUNDARY, OPEN_CELLS
from mdakit_membrane.core.views import filters
from mdakit_membrane.core.views.lipid_values import LipidValues
from mdakit_membrane.declarations import Axis, Output
from mdakit_membrane.errors import MembraneError, check_choice
from mdakit_membrane.geometry.leaflets.given import LeafletChoice
from mdakit_membrane.geometry.surfaces.leaflet import neighbor_lists
from mdakit_membrane.output import sources
from mdakit_membrane.output.lazy import Axes, pd
from mdakit_membrane.output.presentation import Presentation
from mdakit_membrane.output.statistics.groups import BY_BOTH, By
from mdakit_membrane.output.tables import summary_table
from mdakit_membrane.output.wording import joined, plain
from mdakit_membrane.system.inclusions.proteins import ProteinChoice, protein_groups
from mdakit_membrane.system.lipids.lipids import Lipids
from mdakit_membrane.system.lipids.point_masses import PointMasses, included_atoms

from . import plots, tables
from .cells import check_min_face
from .kernels.tessellation import count_labels
from .neighborhoods import LateralSearch, Neighborhoods, SpatialSearch

_LATERAL = Output(("frame", "lipid"), "Å^2", "Area per lipid", column="area")
_MIN_FACE = 0.01
_LISTS = {
    "neighbors": on_request.LipidLists("neighbors", "", "Neighbors", ["neighbor"], np.int32),
    "vertices": on_request.LipidLists("vertices", "Å", "Cell corners", ["x", "y", "z"], np.float32),
}


class VoronoiNeighbors(LipidAnalysis, name="neighbors", frugal=True):
    """Neighbors and volume of each lipid, from its Voronoi cell.

    A lipid's cell holds all space that is nearer to the center of mass of its heavy atoms than to
    any other site. A ghost closes it toward the solvent: that center, mirrored about the lipid's
    outermost atom along the normal. Two lipids are neighbors if their cells share a face, across
    the midplane too. The volume is that of the cell, and not of the molecule.

    In the shapes below, F counts frames, L lipids and K labels.

    Parameters
    ----------
    phases : LipidPhaseClassifier, optional
        Finished or not. Without it neighbors are counted by species.
    mode : {"3d", "lateral"}, optional
        ``"3d"`` for the cells of the centers of mass, which ghost lipids close toward the solvent,
        or ``"lateral"`` for the cells that give the area per lipid, within each leaflet.
    min_face : float, optional
        In 3D, a face under this share of a cell's surface makes no neighbor. In the lateral mode
        every edge makes one.
    no_ghosts : str or sequence of str, optional
        The species that get no ghosts, such as ``"CHOL"``.
    include : str or AtomGroup, optional
        Other molecules in the membrane, as a selection or an AtomGroup. Each residue is a neighbor
        under its own name.
    protein : str, AtomGroup, dict or None, optional
        Atoms that take up room and are not counted as neighbors: ``"auto"`` (the protein chains and
        other large inclusions), a selection, an AtomGroup, a dict of these by name, or None.
    keep : str or sequence of str, optional
        Any of ``"centers"``, ``"neighbors"`` and ``"vertices"``, to have them in the results and in
        files. They are large: the vertices take some 500 bytes for each lipid in each frame.

    Attributes
    ----------
    results.volumes : (F, L) array
        In Å³, or in the lateral mode areas in Å². NaN for a cell that reaches into the solvent.
    results.labels : list of K names
        The phases or the species, then the included molecules.
    results.counts : (F, L, K) array
        The number of neighbors with each label. All 0 where the volume is NaN.
    results.leaflets, results.boundary : (F, L) arrays
        The leaflet code, and whether the cell borders on protein.
    results.geometry : str
        The one that was used.
    results.centers : (F, L, 3) array
        If kept: the center of mass of the heavy atoms, in Å.
    results.neighbors, results.vertices : record arrays
        If kept: a row for each neighbor or corner, with the fields ``frame`` and ``lipid``, and
        then ``neighbor``, or ``x``, ``y`` and ``z``. The methods of these names give one frame's.
    lipids
        The labels of the lipid axis.

    References
    ----------
    Walter, Ruscher, Benzerara and Thalmann (2021). MLLPA: a machine learning-assisted Python module
    to study phase-specific events in lipid membranes. J. Comput. Chem. 42, 930-943.
    doi:10.1002/jcc.26508

    Examples
    --------
    >>> around = VoronoiNeighbors(u, phases=LipidPhaseClassifier(u)).run()
    >>> around.enrichment()
    >>> around.plot_composition(x="ordered", y="disordered", species="CHOL")
    """

    outputs = {
        "volumes": Output(("frame", "lipid"), "Å^3", "Cell volume", column="volume"),
        "counts": Output(("frame", "lipid", "label"), "", "Neighbors", dtype=np.int16),
        "boundary": BOUNDARY,
        "labels": Output(("label",), "", "Labels", dtype=str),
        "geometry": Output((), "", "Geometry", dtype=str),
        "_own_labels": Output(("frame", "lipid"), "", "Label", dtype=np.int16),
        "_populations": Output(("frame", "label"), "", "Molecules", dtype=int),
        "_overall": Output(("frame", "side", "label"), "", "Neighbors of all lipids"),
    }
    paper, position, needs, takes = MLLPA, 90, ("tails",), ("phases",)
    topic = "Order and phases"
    cause_of_nan = (
        "whose cells reach into the solvent (at a pore or an edge, or for lack of ghosts)"
    )

    def __init__(
        self,
        universe: Universe | AtomGroup,
        select: str | None = None,
        *,
        phases: LipidPhaseClassifier | None = None,
        mode: str = "3d",
        min_face: float = _MIN_FACE,
        no_ghosts: str | Sequence[str] | None = (),
        include: str | AtomGroup | None = None,
        leaflets: LeafletChoice = "auto",
        protein: ProteinChoice = "auto",
        geometry: str = "auto",
        keep: str | Sequence[str] | None = (),
        verbose: bool | None = None,
    ) -> None:
        super().__init__(universe, select, leaflets=leaflets, geometry=geometry, verbose=verbose)
        check_choice("mode", mode, ("3d", "lateral"))
        lipids, min_face = self.all_lipids, check_min_face(min_face)
        self._phases = None if phases is None else PhaseSource(phases, lipids)
        if phases is not None:
            phases.require_same_frames(self.universe)
        has_ghost = _with_ghosts(lipids, no_ghosts)
        included = PointMasses.of_residues(self.universe, included_atoms(include, lipids))
        self._included_names = included.names
        chosen = _without(protein_groups(self.universe, protein, lipids), included.atoms)
        self._search: SpatialSearch | LateralSearch
        if mode == "3d":
            # The ghosts are placed on leaflets without protein. The maps show it.
            self._sheets = self.configure_membrane(protein=None, heads_only=True)
            self.configure_membrane(protein=protein, heads_only=True, accounted=included.atoms)
            atoms = np.concatenate([included.atoms[:0], *chosen.values()])
            self._search = SpatialSearch(
                self._sheets, PointMasses.of_lipids(lipids), included, atoms, has_ghost, min_face
            )
        else:
            if min_face not in (0, _MIN_FACE):
                raise MembraneError(
                    "In the lateral mode every edge makes a neighbor: "
                    "leave min_face out, or use mode='3d'."
                )
            inserted = chosen | ({"included": included.atoms} if len(included) else {})
            groups = {name: self.universe.atoms[atoms] for name, atoms in inserted.items()}
            self._sheets = self.configure_membrane(protein=groups)
            self._search = LateralSearch(self._sheets, len(lipids), included)
            self.outputs["volumes"], self.cause_of_nan = _LATERAL, OPEN_CELLS["curved"]
        kept = on_request.chosen(keep, ["centers", *_LISTS])
        self._centers = on_request.declare_centers(self) if "centers" in kept else None
        self._kept_lists = [name for name in _LISTS if name in kept]
        for name in self._kept_lists:
            self.outputs |= _LISTS[name].outputs

    def _plan(self, frames: np.ndarray) -> None:
        self.membrane_setup.require_all_lipids()
        self._sheets.plan(self._trajectory, frames)
        if self._phases is not None:
            self._phases.plan(self._trajectory, frames)
            self.internal["phases_are_fitted"] = self._phases.is_fitted

    def _prepare(self) -> None:
        species = self.all_lipids.resnames
        names = species if self._phases is None else self._phases.labels
        labels = [str(name) for name in dict.fromkeys([*names, *self._included_names])]
        index = {label: number for number, label in enumerate(labels)}
        self._fixed = np.array([index.get(name, -1) for name in (*species, *self._included_names)])
        self.axes["label"] = Axis(labels)

    def _single_frame(self) -> None:
        frame = self.membrane.frame
        n_lipids, n_labels = len(self.all_lipids), len(self.axes["label"])
        found, labels = self._search.find(frame), self._fixed.copy()
        if self._phases is not None:
            labels[:n_lipids] = self._phases.assign(frame)
        counts, overall = np.zeros((n_lipids, n_labels), np.int16), np.zeros((3, n_labels))
        count_labels(found.pairs, labels, self.membrane.assignment.sides, counts, overall)
        boundary, closed = self.membrane.blank(False), np.isfinite(found.sizes)
        boundary[found.boundary] = True
        present = np.concatenate([labels[:n_lipids][closed], labels[n_lipids:]])
        self.record(volumes=found.sizes, counts=counts, boundary=boundary)
        self.record(
            _own_labels=labels[:n_lipids],
            _populations=np.bincount(present + 1, minlength=n_labels + 1)[1:],
            _overall=overall,
        )
        if self._centers is not None:
            on_request.record_centers(self, self._centers)
        for name in self._kept_lists:
            _LISTS[name].record(self, self._lists_in(found, name))

    def _lists_in(self, found: Neighborhoods, name: str) -> list[np.ndarray]:
        """The ``"vertices"`` or ``"neighbors"`` of each reported lipid."""
        if name == "vertices":
            return [found.corners(row) for row in self.lipid_rows]
        n_lipids = len(self.all_lipids)
        lists = neighbor_lists(found.pairs[found.pairs[:, 1] < n_lipids], n_lipids)
        return [lists[row] for row in self.lipid_rows]

    def _before_between(self, whole: Any, rows: slice) -> None:
        """The cells stay. The counts by phase go if a rerun would fit another threshold."""
        self.axes["label"] = Axis(whole.results.labels)
        if rest_on_all_frames(whole.internal, whole.results.labels):
            self.results.pop("counts", None)
            for name in ("own_labels", "populations", "overall"):
                self.internal.pop(name, None)

    @property
    def _counted_labels(self) -> list[str]:
        return self.results.labels if "counts" in self.results else []

    def _require_counts(self) -> None:
        if "counts" not in self.results:
            raise self.analyzed().needs_rerun("the threshold of its phases is fitted to all frames")

    def _arguments_again(self, arguments: dict[str, Any]) -> dict[str, Any]:
        """Cells and lists of neighbors need no phases."""
        return arguments | ({"phases": None} if isinstance(arguments.get("phases"), str) else {})

    def _conclude(self) -> None:
        self.results.labels = self.axes["label"].values.tolist()
        self.results.geometry = self.membrane_setup.geometry
        size = f"{self.outputs['volumes'].column} per chain"  # an area in the lateral mode
        self.check_bounds(size, self.analyzed().species_means("volumes", True))

    def _after_load(self) -> None:
        if self.about.parameters.get("mode") == "lateral":
            self.outputs["volumes"] = _LATERAL
        for name in _LISTS.keys() & self.results.keys():
            _LISTS[name].check(self)

    def _table_columns(self, usual: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        labels, main = enumerate(self._counted_labels), self.outputs["volumes"].column
        counts = {f"n_{name}": self.results.counts[..., k] for k, name in labels}
        return {main: usual[main], **counts} | usual | on_request.center_columns(self)

    def summary(self, by: By = BY_BOTH) -> pd.DataFrame:
        """The volumes' ``mean``, ``sem``, ``std`` and ``count``, and the mean neighbors by label.

        There is a row for each species and leaflet, or as ``by`` says: ``"leaflet"``,
        ``"species"``, ``()``. ``sem`` allows for correlation in time.
        """
        analyzed = self.analyzed()
        rows = {group.key: group.statistics() for group in analyzed.summary_groups(by)}
        for column, label in enumerate(self._counted_labels):
            for group in analyzed.groups(f"neighbors_{column}", by):
                rows[group.key][f"n_{label}"] = np.nansum(group.sums) / np.nansum(group.counts)
        return summary_table(rows, by)

    def _lipid_measures(self) -> dict[str, Measure]:
        if "counts" not in self.outputs:
            return {}
        columns = range(len(self.axes.get("label") or self.results.labels))
        return {f"neighbors_{column}": partial(_counts_of, column) for column in columns}

    def neighbors(self, frame: int) -> list[np.ndarray]:
        """For each lipid, the lipids next to it in a row of the results, as indices into ``all_lipids``.

        This reads the frame again, unless the run had ``keep="neighbors"``.
        """
        return self._lists_of(frame, "neighbors")

    def vertices(self, frame: int) -> list[np.ndarray]:
        """For each lipid, the (k, 3) corners of its cell in a row of the results.

        They lie around the lipid whose head is where the trajectory has it. There are none where
        the volume is NaN. This reads the frame again, unless the run had ``keep="vertices"``.
        """
        return self._lists_of(frame, "vertices")

    def _lists_of(self, frame: int, name: str) -> list[np.ndarray]:
        row = self.analyzed().row(frame)
        if name in self.results:
            return _LISTS[name].read(self, row)
        if self.universe is None:
            raise MembraneError(
                f"This {self.about.class_name} was loaded from a file without its {name}, so this "
                f"call needs the trajectory: pass universe= to load_results. To save them, add "
                f"keep={name!r}, or --set {self.about.name}.keep={name}."
            )
        for _, membrane in self.analyzed().revisit([row]):
            lists = self._lists_in(self._search.find(membrane.frame), name)
        return lists

    def enrichment(self, by: str = "species") -> pd.DataFrame:
        """How much more often than by chance each label is next to each ``"species"`` or ``"phase"``.

        Returns
        -------
        DataFrame
            ``found`` is the mean number of such neighbors. ``expected`` is what it would be if
            these lipids' neighbors were split as those of all lipids are, in the same frame and
            leaflet. ``enrichment`` is their ratio, and ``sem`` its standard error.
        """
        check_choice("by", by, ("species", "phase"))
        self._require_counts()
        if by == "phase" and self.about.parameters.get("phases", "") is None:
            raise MembraneError("This run has no phases: pass phases=, or use by='species'.")
        labels, (species, of_lipid) = self.results.labels, self.lipids.distinct_names
        rows: dict[tuple[str, ...], dict[str, float]] = {}
        for index, name in enumerate(species if by == "species" else labels):
            tallies, size = [], 0
            for block in self.analyzed().blocks():
                own = of_lipid if by == "species" else block.internal["own_labels"]
                mask, results = _closed(block) & (own == index), block.results
                tallies.append(tables.tally_by_leaflet(results.counts, results.leaflets, mask))
                size += int(mask.sum())
            if size:
                overall = np.asarray(self.internal["overall"])
                found = tables.enrichment_rows(np.concatenate(tallies), overall, size)
                rows |= {(name, label): row for label, row in zip(labels, found, strict=True)}
        return summary_table(rows, (by, "neighbor"))

    def composition(
        self,
        x: str | None = None,
        y: str | None = None,
        *,
        species: str | Sequence[str] | None = None,
    ) -> pd.DataFrame:
        """The probability that a lipid of ``species`` has so many neighbors of two labels.

        Columns count those labelled ``x``, and rows those labelled ``y``. These are by default
        the first two of ``results.labels``.
        """
        self._require_counts()
        columns = self._two_labels(x, y)
        chosen = True if species is None else filters.by_species(self.lipids, species)
        blocks = self.analyzed().blocks()
        pairs = (each.results.counts[..., columns][_closed(each) & chosen] for each in blocks)
        return tables.joint_histogram(pairs, *(self.results.labels[k] for k in columns))

    def _two_labels(self, x: str | None, y: str | None) -> list[int]:
        labels = self.results.labels
        for name, label in (("x", x), ("y", y)):
            if label is not None and label not in labels:
                raise MembraneError(
                    f"{name}={label!r} is no label: use {', '.join(map(repr, labels))}."
                )
        if len(labels) < 2 or (x is not None and x == y):
            raise MembraneError(
                f"The histogram needs two labels, and there is only {x or labels[0]!r}: "
                "name two, or run with phases=."
            )
        spare = (label for label in labels if label not in (x, y))
        return [labels.index(label or next(spare)) for label in (x, y)]

    def plot_composition(
        self,
        ax: Axes | None = None,
        *,
        x: str | None = None,
        y: str | None = None,
        species: str | Sequence[str] | None = None,
    ) -> Axes:
        """Draw ``composition``, with the two labels' ratio in the whole membrane as a dashed line."""
        table = self.composition(x, y, species=species)
        totals = self.internal["populations"].sum(axis=0)[self._two_labels(x, y)]
        kept = self.mask.any(axis=0) if self.analyzed().is_filtered else slice(None)
        shown = self.lipids.resnames[kept] if species is None else species
        names = list(dict.fromkeys([shown] if isinstance(shown, str) else shown))
        title = f"Around {', '.join(names) if len(names) < 5 else f'{len(names)} species'}"
        return plots.plot_composition(ax, table, tuple(totals), title)

    def _describe(self, page: Presentation) -> None:
        if not np.any(self.internal.get("populations", True)):  # no cell is closed
            return
        options = self.about.parameters
        if options.get("mode") == "lateral":
            page.describe(
                "Two lipids were counted as neighbors if their cells shared an edge in the Voronoi "
                "tessellation of their leaflet."
            )
            return
        bare, share = options.get("no_ghosts"), options.get("min_face", _MIN_FACE)
        but = (
            f" (except those of {bare if isinstance(bare, str) else joined(bare)})" if bare else ""
        )
        size = f" of at least {plain(100 * share)} % of a cell's surface" if share else ""
        page.describe(
            "Cell volumes and neighbors were obtained from a three-dimensional Voronoi tessellation "
            "of the lipids' heavy-atom centers of mass, which was closed toward the solvent by "
            f"mirror images of these centers{but} {page.cite(sources.WALTER_2021)}.",
            f"Two lipids were counted as neighbors if their cells shared a face{size}.",
        )

    def present(self, page: Presentation) -> None:
        self._describe(page)
        if self.outputs["volumes"].column == "volume":
            page.add_column("volumes", "volume", "Cell volume", "Å³", 1, is_essential=False)
        super().present(page)
        # Programs look the rows of a comparison up by this name.
        page.means = {
            (quantity.replace("Cell volume", "Volume per lipid"), group): row
            for (quantity, group), row in page.means.items()
        }
        if page.is_comparison:
            self._add_estimates(page)
            return
        for name, stem in (("neighbors", "lists"), ("vertices", "vertices")):
            if name in self.results and f"{page.name}.csv" in page.files:  # not in a long run
                page.files[f"{page.name}_{stem}.csv"] = partial(_LISTS[name].save, self)
        closed = [group.name for group in self.analyzed().summary_groups("species")]
        sterols = [
            kind.name for kind in self.lipids.species if kind.is_sterol and kind.name in closed
        ]
        composition = partial(self.plot_composition, species=sterols or None)
        panels: list = [self.plot_histogram, composition]
        page.figures = {page.name: [panels[: len(self._counted_labels) or 1]]} if closed else {}

    def _add_estimates(self, page: Presentation) -> None:
        for estimate in page.estimates.values():
            estimate.is_headline = False
        has_phases = self.about.parameters.get("phases") is not None
        basis = "phases" if has_phases else "species"
        for by in ((), ("species",)):
            rows = {
                (*group.key, label): group.statistics()
                for column, label in enumerate(self.results.labels)
                for group in self.analyzed().groups(f"neighbors_{column}", by)
            }
            table = summary_table(rows, (*by, "neighbor"))
            page.add_estimate("neighbors", "Number of neighbors", table, basis=basis)
        if len(self.results.labels) > 1 and len(table := self.enrichment()):
            table = table.rename(columns={"enrichment": "mean"})
            page.add_estimate("enrichment", "Enrichment among the neighbors", table, basis=basis)


def _counts_of(column: int, block: LipidValues) -> np.ndarray:
    return np.where(np.isnan(block.values), np.nan, block.results.counts[..., column])


def _closed(block: LipidValues) -> np.ndarray:
    return block.mask & np.isfinite(block.values)


def _with_ghosts(lipids: Lipids, no_ghosts: str | Sequence[str] | None) -> np.ndarray:
    names = [] if no_ghosts is None else no_ghosts
    species = list(dict.fromkeys(lipids.resnames))
    names = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    for name in names:
        if not isinstance(name, str) or name not in species:
            raise MembraneError(
                f"no_ghosts names {name!r}, which is no lipid here: use {', '.join(species)}."
            )
    return ~np.isin(lipids.resnames, names)


def _without(groups: dict[str, np.ndarray], atoms: np.ndarray) -> dict[str, np.ndarray]:
    remaining = {name: np.setdiff1d(group, atoms) for name, group in groups.items()}
    return {name: group for name, group in remaining.items() if len(group)}
