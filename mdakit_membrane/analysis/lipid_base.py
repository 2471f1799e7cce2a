"""The base of analyses that give a value for each lipid in each frame."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from mdakit_membrane.analysis import filters
from mdakit_membrane.analysis.base import MembraneAnalysis
from mdakit_membrane.errors import check_choice, check_count, name_frames
from mdakit_membrane.geometry.assignment import Assignment
from mdakit_membrane.geometry.frame import Frame, read_frame, undisturbed
from mdakit_membrane.output import plots
from mdakit_membrane.output.groups import BY_BOTH, Block, Group, Grouper, Histograms
from mdakit_membrane.output.pdb import write_pdb
from mdakit_membrane.output.tables import LipidTable, series_table, summary_table
from mdakit_membrane.output.writers import PathLike, atomic
from mdakit_membrane.system.lipids import Lipids
from mdakit_membrane.system.selection import Selection

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from MDAnalysis import AtomGroup, Universe

_FINE, _NO_BILAYER, _NOT_FINITE = 0, 1, 2
_BLOCK = 2**16
"""The lipid-frames that tables and plots hold in memory at once."""


class LipidAnalysis(MembraneAnalysis):
    """Subclasses work on all lipids, and ``_store`` keeps the rows of those that are reported."""

    lipids: Lipids
    _statistic = "mean"
    _mask: np.ndarray | None = None
    _memo: dict[tuple, Any] | None = None
    """Statistics of all frames, kept only where no one can change the results: in the command."""

    def __init__(
        self, source: Universe | AtomGroup, select: str | None, verbose: bool | None
    ) -> None:
        self._selection = Selection.resolve(source, select)
        super().__init__(source.universe, verbose)
        self.lipids = self._selection.reported()

    def _reset(self) -> None:
        super()._reset()
        self._mask = None

    def _prepare(self) -> None:
        self._allocate("leaflets", np.int8)
        self.results["_status"] = np.zeros(self.n_frames, np.int8)

    def _allocate(self, name: str, dtype: Any = float, *shape: int) -> None:
        self.results[name] = np.zeros((self.n_frames, len(self.lipids), *shape), dtype)

    def _blank(self, fill: Any = np.nan, *shape: int) -> np.ndarray:
        return np.full((len(self._selection.everything), *shape), fill)

    def _store(self, name: str, values: np.ndarray) -> None:
        complete = self._selection.is_complete
        self.results[name][self._frame_index] = values if complete else values[self._selection.rows]

    def _store_leaflets(self, frame: Frame, assignment: Assignment) -> None:
        self._store("leaflets", assignment.sides)
        if not assignment.shapes:
            self.results["_status"][self._frame_index] = (
                _NO_BILAYER if frame.is_finite else _NOT_FINITE
            )

    def _frame_faults(self) -> list[str]:
        faults = {
            _NO_BILAYER: "no bilayer was found in",
            _NOT_FINITE: "coordinates are not finite in",
        }
        return [
            f"{text} {name_frames(self.frames[self._internal['status'] == status])}"
            for status, text in faults.items()
            if status in self._internal["status"]
        ]

    def _warn_of_missing(self, what: str, otherwise: str) -> None:
        """The one warning for NaN values. ``otherwise`` is the cause for lipids in a leaflet."""
        total, in_good_frames, outside = np.zeros(3, int)
        for block in self._blocks():
            missing = np.isnan(block._values())
            total += np.count_nonzero(missing)
            missing &= (block._internal["status"] == _FINE)[:, None]
            in_good_frames += np.count_nonzero(missing)
            outside += np.count_nonzero(missing & (block.results.leaflets == 0))
        counts = {
            "in no leaflet (in the midplane or the solvent)": outside,
            otherwise: in_good_frames - outside,
        }
        causes = [f"{count} for lipids {text}" for text, count in counts.items() if count]
        causes += self._frame_faults()
        if total:
            size = len(self.frames) * len(self.lipids)
            self._warn(f"{total} of {size} {what} are NaN: {'; '.join(causes)}.")

    def _window(self, rows: slice | np.ndarray) -> Self:
        view = super()._window(rows)
        view._mask, view._memo = None if self._mask is None else self._mask[rows], None
        return view

    def _blocks(self) -> Iterator[Self]:
        """All frames in turn. Results on disk may be larger than the memory."""
        self._require_run()
        step = max(1, _BLOCK // len(self.lipids))
        for start in range(0, len(self.frames), step):
            yield self._window(slice(start, start + step))

    def _columns(self) -> dict[str, np.ndarray]:
        """The (F, L) results by their names in tables. The first is the main one."""
        raise NotImplementedError

    def _values(self) -> np.ndarray:
        return next(iter(self._columns().values()))

    def save_pdb(self, path: PathLike, *, frame: int = -1, value: str | None = None) -> None:
        """Write the lipids of one row of the results as a PDB file, with a value as the B-factor.

        ``value`` is a column of ``to_dataframe()``, by default the main one. Lipids that have no
        value, or that a filter leaves out, get an occupancy of 0.
        """
        with atomic(path) as scratch:
            self._write_pdb(scratch, frame, value)

    def _write_pdb(self, path: Path, frame: int = -1, value: str | None = None) -> None:
        row, trajectory = self._row(frame), self._trajectory
        one = self._window(slice(row, row + 1))
        columns = one._columns()
        value = next(iter(columns)) if value is None else value
        check_choice("value", value, list(columns))
        values = np.where(one.mask[0], columns[value][0], np.nan)
        with undisturbed(trajectory):
            read_frame(trajectory, self.frames[row])
            write_pdb(path, self.lipids.atoms, np.repeat(values, self.lipids.sizes), value)

    def _writers(self) -> dict[str, Callable[[Path], None]]:
        return super()._writers() | {".pdb": self._write_pdb}

    def _table(self) -> LipidTable:
        self._require_run()
        whole = self._window(slice(None))
        labels = (self.frames, self.times, self.lipids.resnames, self.lipids.resids)
        return LipidTable(*labels, whole.results.leaflets, whole._columns(), self.mask)

    def _kept(self, values: Callable[[Any], np.ndarray] | None = None) -> Iterator[Block]:
        """What ``values`` gives for each block, by default the main column. NaN outside the mask."""
        for block in self._blocks():
            own = np.asarray(block._values() if values is None else values(block), float)
            kept = own if block._mask is None else np.where(block._mask, own, np.nan)
            if (lost := block._lost_rows()).any():
                kept = np.where(lost[:, None], np.nan, kept)
            yield kept, block.results.leaflets

    def _lost_rows(self) -> np.ndarray:
        """Frames whose coordinates are not finite count toward no mean."""
        return self._internal["status"] == _NOT_FINITE

    def _once(self, compute: Callable[..., Any], by: str | Sequence[str], *others: Any) -> Any:
        memo = {} if self._memo is None else self._memo
        key = (compute.__name__, (by,) if isinstance(by, str) else tuple(by), *others)
        if key not in memo:
            memo[key] = compute(by, *others)
        return memo[key]

    def _groups(self, by: str | Sequence[str] = BY_BOTH) -> list[Group]:
        return self._once(self._main_groups, by)

    def _main_groups(self, by: str | Sequence[str]) -> list[Group]:
        return self._groups_of(None, by)

    def _groups_of(
        self, values: Callable[[Any], np.ndarray] | None, by: str | Sequence[str]
    ) -> list[Group]:
        groups = Grouper(*self.lipids.distinct_names, by).groups(self._kept(values))
        for group in groups:
            group.counts[self._lost_rows()] = group.sums[self._lost_rows()] = np.nan
        return groups

    def _histograms(self, by: str | Sequence[str], bins: int) -> Histograms:
        return self._once(self._count_in_bins, by, check_count("bins", bins, 1))

    def _count_in_bins(self, by: str | Sequence[str], bins: int) -> Histograms:
        return Grouper(*self.lipids.distinct_names, by).histograms(self._kept, bins)

    @property
    def mask(self) -> np.ndarray:
        """(F, L), the entries that tables and plots use: all of them, unless filtered."""
        self._require_run()
        return (
            np.broadcast_to(True, self.results.leaflets.shape) if self._mask is None else self._mask
        )

    def filter(
        self,
        *,
        species: str | Sequence[str] | None = None,
        leaflet: str | int | None = None,
        boundary: bool | None = None,
        region: Mapping[str, filters.Range] | None = None,
        value: filters.Range | None = None,
        where: ArrayLike | None = None,
    ) -> Self:
        """A view whose tables, plots and files hold the lipids that meet all conditions.

        Conditions are tested in every frame. The view shares ``results``, and has its own ``mask``.

        Parameters
        ----------
        species
            One name or several.
        leaflet
            ``"upper"`` or ``"outer"``, ``"lower"`` or ``"inner"``, ``"none"``, or the code.
        boundary
            Whether the lipid borders on protein.
        region
            Ranges in Å of the lipid's head, wrapped into the cell, as in ``{"y": (120, 180)}``.
            This reads the trajectory again.
        value
            ``(low, high)`` of the area or thickness. None leaves an end open.
        where
            Any boolean array shaped (L,) or (F, L), such as ``~other_view.mask``.
        """
        mask = self.mask.copy()
        if species is not None:
            mask &= filters.by_species(self.lipids, species)
        if leaflet is not None:
            mask &= self.results.leaflets == filters.leaflet_code(leaflet)
        if boundary is not None:
            mask &= filters.by_boundary(self.results, boundary)
        if region is not None:
            mask &= filters.by_region(self.lipids, self.frames, region)
        if value is not None:
            mask &= filters.within(self._values(), value)
        if where is not None:
            mask &= filters.checked_mask(where, mask.shape)
        view = copy.copy(self)
        view._mask, view._memo = mask, None
        return view

    def summary(self, by: str | Sequence[str] = BY_BOTH) -> pd.DataFrame:
        """One row for each species and leaflet, or as ``by`` says: ``"leaflet"``, ``"species"``, ``()``.

        ``mean`` and ``std`` are over lipids and frames, and ``count`` is lipids per frame.
        ``sem`` is the standard error of the mean, allowing for correlation in time; a single
        frame has none.
        """
        return summary_table({group.key: group.statistics() for group in self._groups(by)}, by)

    def time_series(
        self, statistic: str | None = None, by: str | Sequence[str] = BY_BOTH
    ) -> pd.DataFrame:
        """Each frame's ``"mean"``, ``"sum"`` or ``"count"``, with a column for each group."""
        series = self._series(statistic, by)
        return series_table(self.times, series)

    def _series(
        self, statistic: str | None = None, by: str | Sequence[str] = BY_BOTH
    ) -> dict[str, np.ndarray]:
        return {
            group.name: group.series(statistic or self._statistic) for group in self._groups(by)
        }

    def to_dataframe(self) -> pd.DataFrame:
        """One row for each lipid in each frame."""
        return self._table().to_dataframe()

    def _csv_pieces(self) -> Iterator[pd.DataFrame]:
        return (block.to_dataframe() for block in self._blocks())

    def _arrays(self) -> dict[str, Any]:
        labels = {"resnames": self.lipids.resnames, "resids": self.lipids.resids}
        return super()._arrays() | labels | ({} if self._mask is None else {"mask": self._mask})

    def plot(self, ax: Axes | None = None) -> Axes:
        """The time series, or the histogram when there is one frame."""
        self._require_run()
        return self.plot_time_series(ax) if len(self.frames) > 1 else self.plot_histogram(ax)

    def plot_time_series(
        self, ax: Axes | None = None, *, by: str | Sequence[str] = BY_BOTH
    ) -> Axes:
        """A line for each group of ``time_series``."""
        series = self._series(by=by)
        return plots.plot_series(ax, self.times, series, self._quantity.axis_label())

    def plot_histogram(
        self, ax: Axes | None = None, *, by: str | Sequence[str] = BY_BOTH, bins: int = 60
    ) -> Axes:
        """The distribution in each group, in at most ``bins`` bins."""
        return plots.plot_histograms(ax, self._histograms(by, bins), self._quantity)
