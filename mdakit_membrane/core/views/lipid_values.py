"""The values of each lipid in each frame, read in blocks and summed by species and leaflet.

Summaries and warnings are made of each frame's sums. In the command the workers take them, so that
no one need read all values again, and its file keeps those by species and leaflet. They are used
only while the values are on disk, where they cannot change.
"""

import copy
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mdakit_membrane.core.interface import Measure, PerLipid
from mdakit_membrane.declarations import Output
from mdakit_membrane.errors import MembraneError, name_frames
from mdakit_membrane.output.statistics.groups import (
    BY_BOTH,
    Block,
    By,
    Group,
    Grouper,
    Histograms,
    tally,
)
from mdakit_membrane.output.tables import Quantity
from mdakit_membrane.storage.stored_array import SomeRows, StoredArray

from .analyzed import Analyzed
from .by_axes import View

OF_EVERY_LIPID = {
    "leaflets": Output(("frame", "lipid"), "", "Leaflet", dtype=np.int8, shown=False),
    "_status": Output(("frame",), "", "Whether the frame has a bilayer", dtype=np.int8),
}
"""The outputs that the base records by itself."""
FINE, NO_BILAYER, NOT_FINITE = 0, 1, 2
_BLOCK = 2**16
"""The lipid-frames that tables and plots hold in memory at once."""
_BY_GROUP, _OVERALL = "tally_of_", "totals_of_lipids"
"""The names of the workers' sums in ``internal``."""
_ROWS_AT_ONCE = 1024
_FEWEST_FOR_MEAN = 10


class Totals(NamedTuple):
    """Of the main values, (F,) each."""

    sums: np.ndarray
    n_known: np.ndarray
    n_missing: np.ndarray
    n_missing_outside: np.ndarray
    """Of lipids in no leaflet."""


class LipidValues(Analyzed):
    """What ``analyzed()`` gives for a `LipidAnalysis`. A block of its frames is one too."""

    analysis: PerLipid

    def __init__(self, analysis: PerLipid) -> None:
        super().__init__(analysis)
        self.internal, self.times, self.maps = analysis.internal, analysis.times, analysis.maps
        self.lipids, self.all_lipids = analysis.lipids, analysis.all_lipids
        self.is_filtered = analysis._mdakit.mask is not None

    @property
    def mask(self) -> np.ndarray:
        """(F, L), the entries that count: all of them, unless filtered."""
        mask = self.analysis._mdakit.mask
        return np.broadcast_to(True, self.results.leaflets.shape) if mask is None else mask

    @property
    def is_lost(self) -> np.ndarray:
        """(F,), the frames that are broken or not finite. They count toward no mean."""
        return self.internal["status"] == NOT_FINITE

    def frame_faults(self) -> list[str]:
        status = self.internal["status"]
        texts = {NO_BILAYER: "no bilayer was found in", NOT_FINITE: f"{self.why_lost} in"}
        found = {text: self.frames[status == code] for code, text in texts.items()}
        return [f"{text} {name_frames(frames)}" for text, frames in found.items() if len(frames)]

    # The outputs with the axes ("frame", "lipid")

    def lipid_views(self) -> list[View]:
        names = [name for name in _lipid_outputs(self.analysis) if name in self.results]
        return [View(self.analysis, name) for name in names]

    def main_view(self) -> View:
        return next(iter(self.lipid_views()), None) or super().main_view()  # which is slower

    @property
    def is_by_lipid(self) -> bool:
        """If not, its tables and plots are those of any analysis."""
        return self.main_view().kind == "lipids"

    def lipid_view(self) -> View:
        """The main view, for a call that needs a value for each lipid."""
        if (view := self.main_view()).kind != "lipids":
            raise MembraneError(
                f"{self.analysis.about.class_name} has no output with the axes ('frame', 'lipid'), "
                "which this call needs: declare one, or use plot() and summary()."
            )
        return view

    @property
    def values(self) -> np.ndarray:
        """(F, L), those of the main output."""
        return self.lipid_view().values

    @property
    def quantity(self) -> Quantity:
        """What its time series and histograms show."""
        own = self.analysis._series_statistic
        return self.main_view().quantity if own is None else Quantity(*own)

    def columns(self) -> dict[str, np.ndarray]:
        """The (F, L) results by their names in tables. The first is the main one."""
        usual = {view.quantity.column: view.values for view in self.lipid_views()}
        return self.analysis._table_columns(usual)

    # Blocks of frames

    def block(self, rows: slice | np.ndarray) -> "LipidValues":
        """Some rows of the results. Their arrays come into memory as they are used."""
        part = copy.copy(self.analysis)
        part.frames, part.times = self.frames[rows], self.times[rows]
        framed = [name for name, output in part.outputs.items() if output.has_frames]
        part.results = SomeRows(self.results, rows, framed)
        part.internal = SomeRows(self.internal, rows, [name[1:] for name in framed])
        mask = self.mask[rows] if self.is_filtered else None
        part._mdakit = replace(part._mdakit, mask=mask, statistics=None)
        return LipidValues(part)

    def blocks(self) -> Iterator["LipidValues"]:
        """All frames in turn. Results on disk may be larger than the memory."""
        step = max(1, _BLOCK // len(self.lipids))
        for start in range(0, len(self.frames), step):
            yield self.block(slice(start, start + step))

    def _counted(self, measure: Measure) -> Iterator[Block]:
        """What ``measure`` gives for each block, with NaN for the entries that do not count."""
        for block in self.blocks():
            values = np.asarray(measure(block), float)
            if block.is_filtered:
                values = np.where(block.mask, values, np.nan)
            if (lost := block.is_lost).any():
                values = np.where(lost[:, None], np.nan, values)
            yield values, block.results.leaflets

    # Statistics by species and leaflet

    def groups(self, measure: str | Measure, by: By) -> list[Group]:
        """Of a result or one of ``_lipid_measures()`` by its name, or of a function of each block."""
        groups = self._grouper(by).groups(self._tallies(measure))
        for group in groups:
            group.counts[self.is_lost] = group.sums[self.is_lost] = np.nan
        return groups

    def species_means(self, measure: str, per_chain: bool = False) -> dict[str, float]:
        """For ``check_bounds``. A species with so few values that they may be odd by chance has none."""
        chains = {
            kind.name: len(kind.chains) or 2 for kind in self.lipids.species
        }  # 2 for heads alone
        means = {}
        for group in self.groups(measure, "species"):
            if (count := np.nansum(group.counts)) >= _FEWEST_FOR_MEAN:
                means[group.name] = (
                    np.nansum(group.sums) / count / (chains[group.name] if per_chain else 1)
                )
        return means

    def summary_groups(self, by: By = BY_BOTH) -> list[Group]:
        """Those of ``summary()`` and ``time_series()``."""
        return self._once(self._summary_groups, by)

    def _summary_groups(self, by: By) -> list[Group]:
        own = self.analysis._summary_groups(by)
        return self.groups(self.lipid_view().name, by) if own is None else own

    def series(self, statistic: str | None = None, by: By = BY_BOTH) -> dict[str, np.ndarray]:
        usual, _ = self.analysis._series_statistic or ("mean", "")
        return {group.name: group.series(statistic or usual) for group in self.summary_groups(by)}

    def histograms(self, by: By, bins: int) -> Histograms:
        return self._once(self._histograms, by, bins)

    def _histograms(self, by: By, bins: int) -> Histograms:
        blocks = partial(self._counted, lambda block: block.values)
        return self._grouper(by).histograms(blocks, bins)

    def _grouper(self, by: By) -> Grouper:
        names, species = self.lipids.distinct_names
        return Grouper(names, species, by)

    def _once(self, compute: Callable[..., Any], by: By, *others: Any) -> Any:
        if (known := self.analysis._mdakit.statistics) is None:
            return compute(by, *others)
        key = (compute.__name__, (by,) if isinstance(by, str) else tuple(by), *others)
        if key not in known:
            known[key] = compute(by, *others)
        return known[key]

    # Each frame's sums

    def worker_sums(self) -> dict[str, Callable[[], np.ndarray]]:
        """What a worker of the command adds to its results, by name."""
        found: dict[str, Callable[[], np.ndarray]] = {
            f"_{_BY_GROUP}{name}": partial(self._all_tallies, measure)
            for name, measure in self._measures().items()
        }
        if found:
            found[f"_{_OVERALL}"] = self._totals
        return found

    def _measures(self) -> dict[str, Measure]:
        """The main output, those that are shown, and the analysis's own."""
        names, outputs = _lipid_outputs(self.analysis), self.analysis.outputs
        shown = [name for name in names if name == names[0] or outputs[name].shown]
        return {name: _result(name) for name in shown} | self.analysis._lipid_measures()

    def take_totals(self) -> Totals:
        """Those of the workers, which are not kept, or else from a pass over the values."""
        table = self.internal.pop(_OVERALL, None)
        return Totals(*(self._totals() if table is None else table).T)

    def _totals(self) -> np.ndarray:
        tables = []
        for block in self.blocks():
            values = np.asarray(block.values, float)
            missing, known = np.isnan(values), np.isfinite(values) & ~block.is_lost[:, None]
            flags = (known, missing, missing & (block.results.leaflets == 0))
            counts = [np.count_nonzero(each, axis=1) for each in flags]
            tables.append(np.column_stack([np.where(known, values, 0).sum(axis=1), *counts]))
        return np.concatenate(tables)

    def _tallies(self, measure: str | Measure) -> Iterator[np.ndarray]:
        """As `tally` gives them, for one run of frames after another."""
        if not isinstance(measure, str):
            return self._fresh_tallies(measure)
        if self._are_sums_valid and (stored := self.internal.get(_BY_GROUP + measure)) is not None:
            starts = range(0, len(stored), _ROWS_AT_ONCE)
            return (stored[start : start + _ROWS_AT_ONCE] for start in starts)
        return self._fresh_tallies(self._measures().get(measure, _result(measure)))

    def _fresh_tallies(self, measure: Measure) -> Iterator[np.ndarray]:
        names, species = self.lipids.distinct_names
        for values, leaflets in self._counted(measure):
            yield tally(values, leaflets, species, len(names))

    def _all_tallies(self, measure: Measure) -> np.ndarray:
        return np.concatenate(list(self._fresh_tallies(measure)))

    @property
    def _are_sums_valid(self) -> bool:
        outputs, results = self.analysis.outputs, self.results
        names = [name for name, each in outputs.items() if each.axes[:2] == ("frame", "lipid")]
        are_on_disk = (isinstance(results[name], StoredArray) for name in names if name in results)
        return not self.is_filtered and all(are_on_disk)

    def without_stale_sums(self) -> dict[str, Any]:
        """Its ``internal``, as it may be saved."""
        if self._are_sums_valid:
            return self.internal
        return {
            name: each for name, each in self.internal.items() if not name.startswith(_BY_GROUP)
        }


def is_tally(name: str) -> bool:
    """Whether this entry of ``internal`` holds the workers' sums, with a row for each frame."""
    return name.startswith(_BY_GROUP)


def _lipid_outputs(analysis: PerLipid) -> list[str]:
    outputs = analysis.outputs.items()
    names = [name for name, each in outputs if each.axes == ("frame", "lipid") and each.keep]
    return [name for name in names if name != "leaflets" and not name.startswith("_")]


def _result(name: str) -> Measure:
    return lambda block: block.results[name]
