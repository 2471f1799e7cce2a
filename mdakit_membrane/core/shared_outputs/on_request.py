"""Results that are too large to keep unless ``keep=`` asks: centers of mass, and a list for each lipid."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mdakit_membrane.core.interface import Analysis
from mdakit_membrane.declarations import Axis, Output
from mdakit_membrane.errors import check_choice
from mdakit_membrane.geometry.mass_centers import centers_of_mass
from mdakit_membrane.output.files import writers
from mdakit_membrane.system.lipids.point_masses import PointMasses

_CENTERS = Output(("frame", "lipid", "xyz"), "Å", "Center of mass", shown=False)
_ROWS_AT_ONCE = 2**16


def chosen(keep: Any, known: list[str]) -> list[str]:
    """The names in ``keep``, which holds one, several or none."""
    if keep is None:
        return []
    names = list(keep) if isinstance(keep, Iterable) and not isinstance(keep, str) else [keep]
    for name in names:
        check_choice("keep", name, known)
    return names


def declare_centers(analysis: Analysis) -> PointMasses:
    analysis.outputs["centers"], analysis.axes["xyz"] = _CENTERS, Axis(["x", "y", "z"])
    return PointMasses.of_lipids(analysis.all_lipids)


def record_centers(analysis: Analysis, lipids: PointMasses) -> None:
    if analysis.membrane.frame.is_finite:
        analysis.record(centers=centers_of_mass(lipids, analysis.membrane.frame))


def center_columns(analysis: Analysis) -> dict[str, np.ndarray]:
    if "centers" not in analysis.results:
        return {}
    return {f"center_{axis}": analysis.results.centers[..., k] for k, axis in enumerate("xyz")}


@dataclass(frozen=True)
class LipidLists:
    """A list for each lipid in each frame, as one table with a row for each item.

    The rows are in the order of the frames and then of the lipids. Each frame's number of rows is
    kept too, so that one frame can be read from a table that stays on disk.
    """

    name: str
    unit: str
    label: str
    fields: Sequence[str]
    """Those of an item, after ``frame`` and ``lipid``."""
    kind: type

    @property
    def _dtype(self) -> np.dtype:
        own = [(field, self.kind) for field in self.fields]
        return np.dtype([("frame", np.int32), ("lipid", np.int32), *own])

    @property
    def outputs(self) -> dict[str, Output]:
        rows = Output(("row",), self.unit, self.label, "append", dtype=self._dtype, shown=False)
        return {self.name: rows, f"_n_{self.name}": Output(("frame",), "", "Rows", dtype=int)}

    def record(self, analysis: Analysis, lists: list[np.ndarray]) -> None:
        items = np.concatenate(lists).reshape(-1, len(self.fields))
        rows = np.empty(len(items), self._dtype)
        rows["frame"] = analysis.frames[analysis._frame_index]
        rows["lipid"] = np.repeat(np.arange(len(lists)), list(map(len, lists)))
        for field, values in zip(self.fields, items.T, strict=True):
            rows[field] = values
        analysis.record(**{self.name: rows, f"_n_{self.name}": len(rows)})

    def read(self, analysis: Analysis, row: int) -> list[np.ndarray]:
        """The lists of one row of the results, shaped as they were recorded."""
        counts = analysis.internal[f"n_{self.name}"]
        start = int(counts[:row].sum())
        rows = analysis.results[self.name][start : start + int(counts[row])]
        items = np.column_stack([rows[field] for field in self.fields])
        items = items.astype(np.result_type(self.kind, np.int64))  # 64 bits, whole or not
        ends = np.searchsorted(rows["lipid"], np.arange(1, len(analysis.lipids)))
        return np.split(items if len(self.fields) > 1 else items[:, 0], ends)

    def check(self, analysis: Analysis) -> None:
        """Raises what reading a damaged file does."""
        table, counts = analysis.results[self.name], analysis.internal[f"n_{self.name}"]
        if table.dtype.names != self._dtype.names or counts.min() < 0 or counts.sum() != len(table):
            raise ValueError(f"its {self.name} do not fit their frames")

    def save(self, analysis: Analysis, path: writers.PathLike) -> None:
        """As CSV, a piece at a time."""
        table = analysis.results[self.name]
        starts = range(0, max(len(table), 1), _ROWS_AT_ONCE)
        pieces = (table[start : start + _ROWS_AT_ONCE] for start in starts)
        with writers.atomic(path) as scratch:
            names = table.dtype.names
            writers.write_csv(scratch, ({name: rows[name] for name in names} for rows in pieces))
