"""Which leaflet of which membrane each lipid is in."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from mdakit_membrane.analysis.lipid_base import LipidAnalysis
from mdakit_membrane.analysis.parameters import described
from mdakit_membrane.errors import MembraneError, check_choice
from mdakit_membrane.geometry.assignment import SHAPE_FIELDS, Assignment, Shape
from mdakit_membrane.geometry.frame import Frame
from mdakit_membrane.geometry.given_leaflets import LeafletCodes, LeafletSource, StoredLeaflets
from mdakit_membrane.geometry.leaflet_finder import LeafletFinder
from mdakit_membrane.output import plots
from mdakit_membrane.output.groups import BY_BOTH
from mdakit_membrane.output.statistics import standard_error
from mdakit_membrane.output.tables import COUNT, summary_table
from mdakit_membrane.system.selection import Selection

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from MDAnalysis import AtomGroup, Universe


class Leaflets(LipidAnalysis):
    """Assign every lipid to a leaflet, anew in every frame.

    Parameters
    ----------
    universe
        A Universe, or an AtomGroup that limits which lipids are reported.
    select
        The lipids to report. The others take part all the same.
    verbose
        Whether to show a progress bar. By default long runs show one.

    Attributes
    ----------
    results.leaflets : (F, L) array
        1 for upper or outer, -1 for lower or inner, 0 in the midplane or the solvent.
    results.membranes : (F, L) array
        The index of the bilayer, or -1.
    lipids
        The labels of the lipid axis.

    Examples
    --------
    >>> leaflets = Leaflets(u).run()
    >>> areas = VoronoiAPL(u, leaflets=leaflets).run()
    """

    _quantity = COUNT
    _statistic = "count"

    def __init__(
        self,
        universe: Universe | AtomGroup,
        select: str | None = None,
        *,
        verbose: bool | None = None,
    ) -> None:
        self._parameters = described(locals())
        super().__init__(universe, select, verbose)
        self._finder = LeafletFinder(self._selection.everything)

    def _plan(self, frames: np.ndarray) -> None:
        self._finder.plan(self._trajectory, frames)
        self._note(self._finder.notes)

    def _prepare(self) -> None:
        super()._prepare()
        self._allocate("membranes", np.int16)
        shape = (self.n_frames, len(self._selection.everything))
        self.results["_nearby"] = np.zeros(shape, np.int16)
        if not self._selection.is_complete:
            self.results["_all_sides"] = np.zeros(shape, np.int8)
        self.results["_shapes"] = []

    def _measure(self, frame: Frame) -> None:
        assignment = self._finder.assign(frame)
        self._store_leaflets(frame, assignment)
        self._store("membranes", assignment.membranes)
        self.results["_nearby"][self._frame_index] = assignment.nearby
        if not self._selection.is_complete:
            self.results["_all_sides"][self._frame_index] = assignment.sides
        for index, shape in assignment.shapes.items():
            self.results["_shapes"].append((frame.number, index, *shape.as_row()))

    def _end_part(self) -> None:
        fields = [("frame", np.int64), ("membrane", np.int16), *SHAPE_FIELDS]
        self.results["_shapes"] = np.array(self.results["_shapes"], fields)

    def _shapes(self) -> dict[int, dict[int, Shape]]:
        """By frame, then by membrane. Frames without a bilayer are left out."""
        shapes: dict[int, dict[int, Shape]] = {}
        for number, membrane, *row in self._internal["shapes"][:].tolist():
            shapes.setdefault(number, {})[membrane] = Shape.from_row(*row)
        return shapes

    def _last_shapes(self) -> list[Shape]:
        """Those of the last frame that has any."""
        table = self._internal["shapes"][:]
        last = np.unique(table[table["frame"] == table["frame"][-1:].max(initial=-1)])
        return [Shape.from_row(*row) for _, _, *row in last.tolist()]

    def _conclude(self) -> None:
        super()._conclude()
        if faults := self._frame_faults():
            self._warn(f"{'; '.join(faults)}, so all leaflet codes there are 0.")

    def _columns(self) -> dict[str, np.ndarray]:
        return {"membrane": self.results.membranes}

    def summary(self, by: str | Sequence[str] = BY_BOTH) -> pd.DataFrame:
        """The number of lipids of each species in each leaflet, over the frames.

        ``mean``, ``std`` and ``sem`` describe that number. ``count`` repeats the mean, as it
        holds lipids per frame in every summary.
        """
        counts = {group.key: group.counts[~self._lost_rows()] for group in self._groups(by)}
        rows = {
            key: {"mean": n.mean(), "sem": standard_error(n), "std": n.std(), "count": n.mean()}
            for key, n in counts.items()
        }
        return summary_table(rows, by)

    def plot_histogram(
        self, ax: Axes | None = None, *, by: str | Sequence[str] = BY_BOTH, bins: int = 60
    ) -> Axes:
        """The mean number of lipids in each group, as bars."""
        counts = {name: np.nanmean(series) for name, series in self._series(by=by).items()}
        return plots.plot_bars(ax, counts, COUNT.label)

    def _as_source(self, selection: Selection) -> StoredLeaflets:
        """All lipids' assignments, with any codes that the user has changed in ``results``."""
        self._require_run()
        if not np.array_equal(
            self._selection.everything.head_atoms, selection.everything.head_atoms
        ):
            raise MembraneError("The Leaflets are of another system: run them on this Universe.")
        sides = np.array(self._internal.get("all_sides", self.results.leaflets))
        sides[:, self._selection.rows] = self.results.leaflets
        nearby, shapes = np.asarray(self._internal["nearby"]), self._shapes()
        return StoredLeaflets(
            {
                number: Assignment(sides[row], nearby[row], shapes.get(number, {}))
                for row, number in enumerate(self.frames.tolist())
            }
        )


LeafletChoice = str | Leaflets | ArrayLike


def leaflet_source(leaflets: LeafletChoice, selection: Selection) -> LeafletSource:
    """What the argument ``leaflets=`` stands for."""
    if isinstance(leaflets, Leaflets):
        return leaflets._as_source(selection)
    if leaflets is None or isinstance(leaflets, str):
        check_choice("leaflets", leaflets, ["auto"], "a finished Leaflets or an array of codes")
        return LeafletFinder(selection.everything)
    return LeafletCodes(leaflets, selection)
