"""Which leaflet of which membrane each lipid is in."""

from __future__ import annotations

import numpy as np
from MDAnalysis import AtomGroup, Universe

from mdakit_membrane.core.lipid_base import LipidAnalysis
from mdakit_membrane.core.shared_outputs.spanning import SPANNING, columns_for, has_bolalipids
from mdakit_membrane.core.shared_outputs.surface_heads import at_surface
from mdakit_membrane.core.views import lipid_pages
from mdakit_membrane.declarations import Output
from mdakit_membrane.errors import MembraneError
from mdakit_membrane.geometry.leaflets.assignment import SHAPE_FIELDS, Assignment, Shape
from mdakit_membrane.geometry.leaflets.given import StoredLeaflets
from mdakit_membrane.output.estimates import one_value
from mdakit_membrane.output.lazy import Axes, pd
from mdakit_membrane.output.number_text import plus_minus
from mdakit_membrane.output.plots import charts
from mdakit_membrane.output.presentation import Presentation, with_error
from mdakit_membrane.output.statistics.groups import BY_BOTH, GROUPINGS, LEAFLET_NAMES, By
from mdakit_membrane.output.statistics.time_series import series_statistics
from mdakit_membrane.output.tables import summary_table
from mdakit_membrane.output.wording import marked
from mdakit_membrane.system.lipids.lipids import Lipids

from . import vesicles

_LABEL = "Number of lipids"
_METHOD = (
    "Lipids were assigned to leaflets in every frame, by the side on which their head lay of a "
    "midplane that was fitted locally to the surrounding lipids."
)
_VESICLE_METHOD = (
    "The radius of a vesicle was the average over its two leaflets of the mean distance of the head "
    "atoms, without those of sterols, from their common center. Its asphericity was "
    "(3/2) Σ(λ − ⟨λ⟩)² / (Σλ)², where λ are the eigenvalues of the gyration tensor of these atoms."
)
_SHAPE = np.dtype([("frame", np.int64), ("membrane", np.int16), *SHAPE_FIELDS])


class Leaflets(LipidAnalysis, name="leaflets", frugal=True):
    """The leaflet of each lipid, assigned anew in every frame.

    The tips of the tails are gathered into overlapping patches, each with a midplane and a normal.
    Patches that continue each other join into membranes of any shape, and a lipid's side is that of
    its head. No cutoff is needed. The other analyses do this by themselves: run it to count each
    leaflet's lipids, to measure a vesicle, or to check the assignment.

    In the shapes below, F counts frames and L lipids.

    Attributes
    ----------
    results.leaflets : (F, L) array
        1 for upper or outer, -1 for lower or inner, 0 in the midplane or the solvent.
    results.membranes : (F, L) array
        The index of the bilayer, or -1.
    results.spanning : (F, L) array
        Whether the lipid has a head on each face. It counts in the leaflet of its first head.
    lipids
        The labels of the lipid axis.

    References
    ----------
    The method is this package's own.

    The codes 1, -1 and 0 are also those of: Smith and Lorenz (2021). LiPyphilic: a Python toolkit
    for the analysis of lipid membrane simulations. J. Chem. Theory Comput. 17, 5907-5919.
    doi:10.1021/acs.jctc.1c00447

    Examples
    --------
    >>> leaflets = Leaflets(u).run()
    >>> areas = VoronoiAPL(u, leaflets=leaflets).run()
    """

    outputs = {
        "membranes": Output(
            ("frame", "lipid"), "", "Membrane", dtype=np.int16, column="membrane", shown=False
        ),
        "_nearby": Output(("frame", "all_lipids"), "", "Nearest membrane", dtype=np.int16),
        "_shapes": Output(("shape",), "", "Shapes", merge="append", dtype=_SHAPE),
        "_vesicles": Output(("vesicle",), "", "Vesicles", merge="append", dtype=vesicles.VESICLE),
    }
    position = 10
    topic = "Packing and thickness"
    cause_of_nan = ""
    _series_statistic = ("count", _LABEL)

    def __init__(
        self,
        universe: Universe | AtomGroup,
        select: str | None = None,
        *,
        verbose: bool | None = None,
    ) -> None:
        super().__init__(universe, select, verbose=verbose)

    def _plan(self, frames: np.ndarray) -> None:
        self.outputs |= SPANNING
        self._is_at_surface = at_surface(self.all_lipids)

    def _prepare(self) -> None:
        if has_bolalipids(self.all_lipids):
            self.outputs["_far_sides"] = Output(
                ("frame", "all_lipids"), "", "Leaflet of the far head", dtype=np.int8
            )
        if len(self.lipids) < len(self.all_lipids) or has_bolalipids(self.all_lipids):
            self.outputs["_all_sides"] = Output(
                ("frame", "all_lipids"), "", "Leaflet", dtype=np.int8
            )

    def _single_frame(self) -> None:
        found, number = self.membrane.assignment, self.membrane.frame.number
        shapes = [(number, index, *shape.as_row()) for index, shape in found.shapes.items()]
        self.record(membranes=found.membranes, _nearby=found.nearby, _shapes=shapes)
        self.record(spanning=self.membrane.spanning)
        if any(map(vesicles.is_vesicle, found.shapes.values())):
            everyone, vectors = self.membrane.of_all_lipids, self.membrane.frame.cell.vectors
            heads = everyone.heads, everyone.far_heads
            sizes = vesicles.measure_vesicles(found, heads, self._is_at_surface, vectors)
            self.record(_vesicles=[(number, index, *own) for index, own in sizes.items()])
        if found.far_sides is not None:
            self.record(_far_sides=found.far_sides)
        if "_all_sides" in self.outputs:
            self.record(_all_sides=found.sides)

    def _conclude(self) -> None:
        if self.membrane_setup.lacks_lipids:
            self.internal["lacks_lipids"] = True
        if faults := self.frame_faults():
            self.warn(f"{'; '.join(faults)}, so all leaflet codes there are 0.", "skipped")

    def _table_columns(self, usual: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        return columns_for(self.all_lipids, usual)

    def _after_load(self) -> None:
        self.outputs |= {name: each for name, each in SPANNING.items() if name in self.results}

    def shapes(self) -> dict[int, dict[int, Shape]]:
        """By trajectory frame, then by membrane. Frames without a bilayer are left out."""
        shapes: dict[int, dict[int, Shape]] = {}
        for number, membrane, *row in self.internal["shapes"][:].tolist():
            shapes.setdefault(number, {})[membrane] = Shape.from_row(*row)
        return shapes

    def summary(self, by: By = BY_BOTH) -> pd.DataFrame:
        """The number of lipids of each species in each leaflet, over the frames.

        ``mean``, ``std`` and ``sem`` describe that number. ``count`` repeats the mean, as it
        holds lipids per frame in every summary.
        """
        counts = {
            group.key: series_statistics(group.counts)
            for group in self.analyzed().summary_groups(by)
        }
        return summary_table({key: row | {"count": row["mean"]} for key, row in counts.items()}, by)

    def vesicles(self) -> pd.DataFrame:
        """One row for each vesicle in each ``frame``, with its index as ``membrane``.

        ``outer_radius`` and ``inner_radius`` are the mean distances in Å of each leaflet's heads
        from the center of all heads, and ``radius``, that of the midplane, is their mean. With the
        eigenvalues λ of the heads' gyration tensor, ``asphericity`` is 3/2 Σ (λ - ⟨λ⟩)² / (Σ λ)²:
        0 for a sphere and 1 for a rod. Sterols are left out, and a selection changes nothing.
        """
        if self.has_run and "vesicles" not in self.internal:
            raise MembraneError("An earlier release did not measure vesicles: run Leaflets again.")
        return pd.DataFrame(self.internal["vesicles"][:])

    def vesicle_summary(self) -> pd.DataFrame:
        """``mean``, ``sem`` and ``std`` of each value of ``vesicles()``, by membrane and result."""
        rows = {
            (membrane, name): series_statistics(own[name].to_numpy())
            for membrane, own in self.vesicles().groupby("membrane")
            for name in vesicles.LABELS
        }
        return summary_table(rows, ("membrane", "result"))

    def plot_histogram(self, ax: Axes | None = None, *, by: By = BY_BOTH, bins: int = 60) -> Axes:
        """The mean number of lipids in each group, as bars."""
        counts = {
            name: np.nanmean(series) for name, series in self.analyzed().series(by=by).items()
        }
        return charts.plot_bars(ax, counts, _LABEL)

    def present(self, page: Presentation) -> None:
        super().present(page)
        page.lines.clear()  # the other analyses know the protein and the geometry that were asked for
        if self.internal.get("lacks_lipids"):
            page.lines["Membrane"] = "only a part of one, as lipids are missing"
        elif shapes := list(next(reversed(self.shapes().values()), {}).values()):
            page.lines["Membrane"] = "; ".join(shape.describe() for shape in shapes)
            if any(shape.is_closed for shape in shapes):
                page.lines["Membrane"] += " (upper means outer, and lower means inner)"
        if page.is_comparison:
            self._add_means(page)
        else:
            table = lipid_pages.by_species_then_all(self)
            is_exact = table["std"] == 0
            counts = marked(table["count"].map("{:.1f}".format), table["reliable"] | is_exact)
            page.add_table("Lipids", pd.DataFrame({"lipids": counts}, table.index))
        if len(self.internal["shapes"]):
            page.describe(_METHOD)
        if "vesicles" in self.internal and len(self.internal["vesicles"]):
            self._add_vesicles(page)
        series = self.analyzed().series(by=lipid_pages.chart_groups(self, page))
        page.add_chart(_LABEL, _LABEL, series, with_none=True)
        page.figures[page.name] = [[self.plot]]

    def _add_vesicles(self, page: Presentation) -> None:
        """The lines and headlines are for those of the last frame that has a bilayer."""
        frames, summary = self.vesicles(), self.vesicle_summary()
        lasting = frames["membrane"][frames["frame"] == self.internal["shapes"][-1:]["frame"][0]]
        page.describe(_VESICLE_METHOD)
        texts = {}
        for name, label in vesicles.LABELS.items():
            table = summary.xs(name, level="result")
            texts[label[0].lower() + label[1:]] = with_error(table)
            overall = series_statistics(frames.groupby("frame")[name].mean().to_numpy())
            overall["reliable"] &= not self.about.is_distrusted
            is_headline = name in ("radius", "asphericity") and len(lasting) > 0
            page.add_estimate(name, label, one_value(overall), is_headline=is_headline)
            if len(table) > 1:
                page.add_estimate(name, label, table.rename(index=str))
        columns = {"frames": frames.groupby("membrane").size().astype(str)} | texts
        page.add_table("Vesicles", pd.DataFrame(columns).rename(index=str))
        for membrane in lasting:
            own = summary.loc[membrane].loc[["radius", "asphericity"]]
            values = map(plus_minus, own["mean"], own["sem"])
            radius, asphericity = marked(values, own["reliable"] | own["sem"].isna())
            topic = "Vesicle" if len(lasting) == 1 else f"Vesicle {membrane}"
            page.lines[topic] = f"midplane radius {radius} Å, asphericity {asphericity}"

    def _add_means(self, page: Presentation) -> None:
        """A place where this run has no lipid counts as 0 in a study, as another run may have some."""
        none = series_statistics(np.zeros(len(self.frames)))
        for by in GROUPINGS:
            table = self.summary(by)
            if by != ("species",):
                page.add_means(_LABEL, table, None)
            page.add_estimate("lipids", _LABEL, table)
            if "leaflet" in by and len(table):
                keys = list(table.index.to_frame().itertuples(index=False, name=None))
                places = [(*key[:-1], side) for key in keys for side in LEAFLET_NAMES.values()]
                if empty := {key: none for key in places if key not in keys}:
                    page.add_estimate("lipids", _LABEL, summary_table(empty, by))

    def as_leaflet_source(self, lipids: Lipids) -> StoredLeaflets:
        """For ``leaflets=``: all lipids' assignments, with any codes changed in ``results``.

        :meta private:
        """
        shapes = self.shapes()
        if not np.array_equal(self.all_lipids.head_atoms, lipids.head_atoms):
            raise MembraneError("The Leaflets are of another system: run them on this Universe.")
        far_sides = self.internal.get("far_sides")
        if far_sides is None and has_bolalipids(lipids):
            raise MembraneError(
                "The Leaflets lack the far heads of the bolalipids: run them again."
            )
        found = np.asarray(self.internal.get("all_sides", self.results.leaflets))
        sides = found.copy()
        sides[:, self.lipid_rows] = self.results.leaflets
        nearby, assignments = np.asarray(self.internal["nearby"]), {}
        for row, number in enumerate(self.frames.tolist()):
            far = None if far_sides is None else np.asarray(far_sides[row])
            stored = Assignment(found[row], nearby[row], shapes.get(number, {}), far_sides=far)
            assignments[number] = stored.with_sides(sides[row])
        return StoredLeaflets(assignments)
