"""The frames of the page's map: each leaflet's points, and each lipid's values."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from mdakit_membrane.analysis.collection import kind_of
from mdakit_membrane.analysis.mapped_base import MappedAnalysis
from mdakit_membrane.report.charts import Clock
from mdakit_membrane.report.encoding import encoded
from mdakit_membrane.report.sheets import SHORTEST_EDGE, sheet_of
from mdakit_membrane.system.saved_lipids import atom_runs

_CHUNK = 2**16
_ROOMY = 400_000
"""Up to this many lipid-frames, values keep more digits than are shown, and all columns are kept."""
_LEADERS = ("area", "insertion", "thickness", "domains", "phases")
"""The first of these that is there gives the cells."""


class Column(NamedTuple):
    key: str
    label: str
    unit: str
    digits: int
    sources: tuple[str, ...]
    result: str
    is_essential: bool = True


_COLUMNS = (
    Column("area", "Area", "Å²", 2, ("area", "insertion"), "areas"),
    Column("thickness", "Thickness", "Å", 2, ("thickness",), "thickness"),
    Column("neighbors", "Neighbors", "", 0, ("area",), "n_neighbors"),
    Column("phase", "Phase", "", 0, ("phases", "domains"), "phases"),
    Column("domain", "Domain", "", 0, ("domains",), "domains"),
    Column("boundary", "Protein contact", "", 0, ("area", "insertion", "thickness"), "boundary"),
    Column("leaflet", "Leaflet", "", 0, _LEADERS, "leaflets"),
    Column("curvature", "Mean curvature", "Å⁻¹", 4, ("area",), "mean_curvature"),
    Column("volume", "Volume", "Å³", 1, ("neighbors",), "volumes", False),
    Column("order", "Local order", "", 3, ("phases",), "order", False),
)


class MapData:
    def __init__(self, leader: MappedAnalysis, named: Mapping[str, Any]) -> None:
        self._leader, self._lipids = leader, leader._selection.everything
        rows = leader._mapped_rows()
        self._rows = rows[np.unique(leader.frames[rows], return_index=True)[1]]
        self._is_roomy = len(self._rows) * len(self._lipids) <= _ROOMY
        self._sources = {
            column: source
            for column in _COLUMNS
            if (column.is_essential or self._is_roomy) and (source := _source(column, named))
        }

    @classmethod
    def of(cls, named: Mapping[str, Any]) -> "MapData | None":
        leaders = [each for kind in _LEADERS for each in named.values() if kind_of(each) == kind]
        return cls(leaders[0], named) if leaders else None

    def header(self, clock: Clock) -> dict[str, Any]:
        leader, (names, species) = self._leader, self._lipids.distinct_names
        reported = np.zeros(len(self._lipids), bool)
        for source in self._sources.values():
            reported[source._selection.rows] = True
        owners, firsts, counts = atom_runs(self._lipids).T
        return {
            "species": names,
            "proteins": leader._internal["protein_names"],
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
            "columns": [
                {
                    "key": column.key,
                    "label": column.label,
                    "unit": column.unit,
                    "digits": column.digits,
                }
                | ({"categories": source.results.labels} if column.key == "phase" else {})
                for column, source in self._sources.items()
            ],
            "numbers": leader.frames[self._rows],
            "times": leader.times[self._rows],
            "clock": clock.at(leader)[self._rows],
            "nAnalyzed": len(np.unique(leader.frames)),
            "stride": np.diff(np.sort(self._rows), append=0)[0] if len(self._rows) > 2 else 0,
            "shortestEdge": SHORTEST_EDGE,
        }

    def chunks(self) -> Iterator[dict[str, Any]]:
        size = max(1, _CHUNK // len(self._lipids))
        for start in range(0, len(self._rows), size):
            yield self._chunk(self._rows[start : start + size])

    def _chunk(self, rows: np.ndarray) -> dict[str, Any]:
        resolution = 0.02 if self._is_roomy else 0.1
        frames = [
            [sheet_of(leaflet, resolution) for leaflet in leaflets]
            for _, leaflets in self._leader._leaflets_at(rows)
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
            "values": {column.key: self._values(column, rows) for column in self._sources},
        }

    def _values(self, column: Column, rows: np.ndarray) -> dict[str, Any]:
        """For all lipids, matched by trajectory frame. NaN where the source has none."""
        source, numbers = self._sources[column], self._leader.frames[rows]
        order = np.argsort(source.frames, kind="stable")
        own_rows = order[np.searchsorted(source.frames, numbers, sorter=order) % len(order)]
        own = np.array(source.results[column.result][own_rows], float)
        own[source.frames[own_rows] != numbers] = np.nan
        if source._mask is not None:
            own[~source._mask[own_rows]] = np.nan
        if column.key in ("phase", "domain"):
            own[own < 0] = np.nan
        values = np.full((len(rows), len(self._lipids)), np.nan)
        values[:, source._selection.rows] = own
        return encoded(
            values, 10.0 ** -(column.digits + 4 * (self._is_roomy and column.digits > 0))
        )


def _source(column: Column, named: Mapping[str, Any]) -> Any:
    for each in (
        each for kind in column.sources for each in named.values() if kind_of(each) == kind
    ):
        is_void = column.key == "boundary" and not each.results.groups
        is_other = column.key == "volume" and each._quantity.column != "volume"
        if column.result in each.results and not (is_void or is_other):
            return each
    return None
