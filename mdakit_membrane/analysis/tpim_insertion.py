"""Which protein atoms lie in each leaflet, and the area that they take."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mdakit_membrane.analysis.parameters import described
from mdakit_membrane.analysis.surface_base import SurfaceAnalysis
from mdakit_membrane.geometry.frame import Frame
from mdakit_membrane.output import plots, writers
from mdakit_membrane.output.groups import BY_BOTH
from mdakit_membrane.output.tables import AREA, Quantity, summary_table

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from MDAnalysis import AtomGroup, Universe

    from mdakit_membrane.analysis.leaflets import LeafletChoice
    from mdakit_membrane.system.key_atoms import KeyAtomChoice
    from mdakit_membrane.system.proteins import ProteinChoice

_PROTEIN_AREA = Quantity("area", "Protein area", 2)


class TPIMInsertion(SurfaceAnalysis):
    """The triangular prism insertion method (Lukat, Krüger and Sommer 2013).

    A protein atom is in a leaflet when it lies over a Delaunay triangle of the lipids' key atoms,
    between the lowest corner less the offset and the highest corner plus the offset.
    The three lipids at the corners are boundary lipids.

    Parameters
    ----------
    universe, select, protein, offset, key_atoms, others, leaflets, geometry, verbose
        As for `VoronoiAPL`.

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

    Examples
    --------
    >>> insertion = TPIMInsertion(u, protein={"helix 1": "resid 1-23"}).run()
    >>> insertion.summary()
    """

    _quantity = AREA
    _protein_result = "protein_areas"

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
        self._parameters = described(locals())
        super().__init__(
            universe, select, key_atoms=key_atoms, others=others, leaflets=leaflets,
            protein=protein, offset=offset, geometry=geometry, verbose=verbose,
        )  # fmt: skip

    @property
    def protein_atoms(self) -> AtomGroup:
        """The atoms along the second axis of ``results.inserted``, in topology order."""
        return self._universe.atoms[self._membranes.protein_atoms]

    def _plan(self, frames: np.ndarray) -> None:
        super()._plan(frames)
        if not self._n_groups:
            self._warn("there is no protein, so nothing is inserted: name its atoms with protein=.")

    def _prepare(self) -> None:
        super()._prepare()
        self._allocate("areas")
        self.results.inserted = np.zeros(
            (self.n_frames, len(self._membranes.protein_atoms)), np.int8
        )

    def _measure(self, frame: Frame) -> None:
        super()._measure(frame)
        self._store_areas(frame)
        for leaflet in self._membranes.leaflets(frame):
            self.results.inserted[self._frame_index, leaflet.inserted] = leaflet.side

    def _conclude(self) -> None:
        super()._conclude()
        atoms, groups = self._membranes.protein_atoms, self._membranes.protein_groups
        self._internal["protein"] = {"atoms": atoms, "groups": groups}
        self._warn_of_open_cells()

    def _columns(self) -> dict[str, np.ndarray]:
        return {"area": self.results.areas, "boundary": self.results.boundary}

    def summary(self, by: str | Sequence[str] = BY_BOTH) -> pd.DataFrame:
        """Areas in each leaflet: of each protein group, then of the boundary and the other lipids.

        ``count`` is a group's inserted atoms, or the number of lipids, per frame.
        With another ``by``, the table holds the lipids alone, as that of `VoronoiAPL` does.
        """
        import pandas as pd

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
        return table.assign(geometry=self.results.geometry)

    def _inserted_per_frame(self) -> dict[str, np.ndarray]:
        """By leaflet, each group's mean number of atoms."""
        groups, counts = self._internal["protein"]["groups"], {}
        n_frames = max(1, np.sum(~self._lost_rows()))
        for side, code in (("upper", 1), ("lower", -1)):
            times = sum((block.results.inserted == code).sum(axis=0) for block in self._blocks())
            counts[side] = np.bincount(groups, times, len(self.results.groups)) / n_frames
        return counts

    def _lipid_summary(self, is_boundary: bool) -> pd.DataFrame:
        def areas(block: TPIMInsertion) -> np.ndarray:
            return np.where(block.results.boundary == is_boundary, block.results.areas, np.nan)

        rows = {group.key: group.statistics() for group in self._groups_of(areas, "leaflet")}
        return summary_table(rows, "leaflet")

    def _protein_series(self) -> dict[str, np.ndarray]:
        return {group.name: group.series() for group in self._protein_groups()}

    def plot(self, ax: Axes | None = None) -> Axes:
        """Each protein group's area in each leaflet, over time."""
        series, label = self._protein_series(), _PROTEIN_AREA.axis_label()
        if len(self.frames) > 1:
            return plots.plot_series(ax, self.times, series, label)
        return plots.plot_bars(ax, {name: areas[0] for name, areas in series.items()}, label)

    def _writers(self) -> dict[str, Callable[[Path], None]]:
        series = self._protein_series()
        return super()._writers() | {
            ".xvg": lambda path: writers.write_xvg(path, self.times, series, _PROTEIN_AREA)
        }

    def _arrays(self) -> dict[str, Any]:
        return super()._arrays() | {"protein_atoms": self._internal["protein"]["atoms"]}
