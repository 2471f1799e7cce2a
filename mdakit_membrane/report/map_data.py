"""The frames of the page's map: each leaflet's points, and each lipid's values."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from mdakit_membrane.core.views.cell_cache import leaflets_at
from mdakit_membrane.geometry.frame import spread_over
from mdakit_membrane.output.plots.color_scales import is_signed
from mdakit_membrane.output.plots.protein_colors import styles
from mdakit_membrane.output.presentation import Column
from mdakit_membrane.system.lipids.saved import atom_runs

from .charts import Clock
from .encoding import encoded
from .overview import Overview
from .sheets import FINEST_PRECISION, USUAL_PRECISION, sheets_of

_CHUNK = 2**16
_ROOMY = 400_000
"""Up to this many lipid-frames, values keep more digits than are shown, and all columns are kept."""
_FINELY_PLACED = 1_600_000
"""So many lipid-frames may keep places of more than the usual precision: quick to write, but long."""


class _Source(NamedTuple):
    column: Column
    analysis: Any
    result: str

    @property
    def is_flag(self) -> bool:
        return self.analysis.results[self.result].dtype == bool


class MapData:
    """The data of the page's map. Its Voronoi cells are those of the first analysis with a column."""

    def __init__(self, sources: list[_Source], protein_colors: dict[str, str]) -> None:
        self._leader = leader = sources[0].analysis
        self._groups = styles(leader.maps.protein_names, protein_colors)
        self._lipids = leader.all_lipids
        rows = np.isin(leader.frames, leader.maps.frames).nonzero()[0]
        self._rows = rows[np.unique(leader.frames[rows], return_index=True)[1]]
        self._is_roomy = len(self._rows) * len(self._lipids) <= _ROOMY
        self._sources = {"leaflet": _Source(Column("leaflet", "Leaflet"), leader, "leaflets")}
        for source in sources:
            key, label = source.column[:2]
            if key == "species" or (
                key in self._sources and self._sources[key].column.label != label
            ):
                key = f"{key}_{source.analysis.about.name}"
            if source.column.is_essential or source.is_flag or self._is_roomy:
                self._sources.setdefault(key, source)
        self._sources["leaflet"] = self._sources.pop("leaflet")  # to be the last

    @classmethod
    def of(cls, overview: Overview) -> "MapData | None":
        sources = [
            _Source(column, overview.named[name], result)
            for name, page in overview.pages.items()
            for result, column in page.columns.items()
        ]
        sources.sort(key=lambda each: (each.analysis.maps is None, each.analysis.position))
        if not sources or sources[0].analysis.maps is None:
            return None
        leader = next(name for name, each in overview.named.items() if each is sources[0].analysis)
        return cls(sources, overview.pages[leader].protein_colors)

    def header(self, clock: Clock) -> dict[str, Any]:
        leader, (names, species) = self._leader, self._lipids.distinct_names
        reported = np.zeros(len(self._lipids), bool)
        for source in self._sources.values():
            reported[source.analysis.lipid_rows] = True
        owners, firsts, counts = atom_runs(self._lipids).T
        return {
            "species": names,
            "proteins": leader.maps.protein_names,
            "proteinStyles": [each._asdict() | {"label": each.label} for each in self._groups],
            "lipids": {
                "species": encoded(species),
                "resids": encoded(self._lipids.resids, as_differences=True),
                "reported": encoded(reported),
                "residsTellApart": self._lipids.resids_tell_apart,
            },
            "atomRuns": {
                "owners": encoded(owners, as_differences=True),
                "firsts": encoded(firsts, as_differences=True),
                "counts": encoded(counts),
            },
            "columns": [self._described(key, source) for key, source in self._sources.items()],
            "numbers": leader.frames[self._rows],
            "timeUnit": leader.about.time_unit,
            "times": leader.times[self._rows],
            "clock": clock.at(leader)[self._rows],
            "nAnalyzed": len(np.unique(leader.frames)),
            "stride": np.diff(np.sort(self._rows), append=0)[0] if len(self._rows) > 2 else 0,
        }

    def _described(self, key: str, source: _Source) -> dict[str, Any]:
        column = source.column
        found = {"key": key, "label": column.label, "unit": column.unit, "digits": column.digits}
        if column.categories:
            return found | {"categories": column.categories}
        if source.is_flag:
            return found | {"categories": ("no", "yes"), "digits": 0, "isFlag": True}
        if column.digits:
            rows = spread_over(np.arange(len(source.analysis.frames)), 3)
            sample = np.asarray(source.analysis.results[source.result][rows])
            return found | {"isSigned": is_signed(key, sample)}
        return found

    def chunks(self) -> Iterator[dict[str, Any]]:
        size = max(1, _CHUNK // len(self._lipids))
        for start in range(0, len(self._rows), size):
            has_room = start * len(self._lipids) < _FINELY_PLACED
            precision = FINEST_PRECISION if has_room else USUAL_PRECISION
            yield self._chunk(self._rows[start : start + size], precision)

    def _chunk(self, rows: np.ndarray, precision: float) -> dict[str, Any]:
        resolution = 0.02 if self._is_roomy else 0.1
        frames = [
            sheets_of(leaflets, resolution, precision)
            for leaflets in leaflets_at(self._leader.maps, self._leader.frames[rows], keep=False)
        ]

        def joined(field: str) -> np.ndarray:
            arrays = [getattr(sheet, field).ravel() for sheets in frames for sheet in sheets]
            return np.concatenate([[], *arrays])

        return {
            "sheets": [[sheet.header for sheet in sheets] for sheets in frames],
            "steps": encoded(joined("steps")),
            "owners": encoded(joined("owners"), as_differences=True),
            "solid": encoded(joined("solid"), 0.25),
            "corrections": encoded(joined("corrections")),
            "values": {key: self._values(*source, rows) for key, source in self._sources.items()},
        }

    def _values(self, column: Column, source: Any, result: str, rows: np.ndarray) -> dict[str, Any]:
        """A column's values for all lipids, matched by frame number. NaN where the source has none."""
        numbers = self._leader.frames[rows]
        order = np.argsort(source.frames, kind="stable")
        own_rows = order[np.searchsorted(source.frames, numbers, sorter=order) % len(order)]
        own = np.asarray(source.results[result][own_rows], float)  # a copy, as rows are listed
        own[source.frames[own_rows] != numbers] = np.nan
        own[~source.mask[own_rows] | (own < column.lowest)] = np.nan
        if column.key == "neighbors":  # a lipid in no leaflet has no cell, and so no count
            own[(own == 0) & (np.asarray(source.results.leaflets[own_rows]) == 0)] = np.nan
        values = own
        if not np.array_equal(source.lipid_rows, np.arange(len(self._lipids))):
            values = np.full((len(rows), len(self._lipids)), np.nan)
            values[:, source.lipid_rows] = own
        more_digits = 4 if self._is_roomy and column.digits else 0
        return encoded(values, 10.0 ** -(column.digits + more_digits))
