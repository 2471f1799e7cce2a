"""Per-lipid results grouped by species and leaflet, and as tables."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mdakit_membrane.errors import check_choice
from mdakit_membrane.output.statistics import standard_error

if TYPE_CHECKING:
    import pandas as pd

LEAFLET_NAMES = {1: "upper", -1: "lower", 0: "none"}
BY_BOTH = ("species", "leaflet")


class Quantity(NamedTuple):
    column: str
    label: str
    length_power: int

    def axis_label(self, length: str = "Å") -> str:
        if not self.length_power:
            return self.label
        power = {1: "", 2: "²", 3: "³", -1: "⁻¹"}[self.length_power]
        return f"{self.label} ({length}{power})"


AREA = Quantity("area", "Area per lipid", 2)
THICKNESS = Quantity("thickness", "Thickness", 1)
COUNT = Quantity("count", "Number of lipids", 0)


class Group(NamedTuple):
    """The entries of an (F, n) array that belong together."""

    key: tuple[str, ...]
    values: np.ndarray
    mask: np.ndarray

    @property
    def name(self) -> str:
        return " ".join(self.key) or "all"

    def series(self, statistic: str = "mean") -> np.ndarray:
        check_choice("statistic", statistic, ("mean", "sum", "count"))
        counts = self.mask.sum(axis=1)
        if statistic == "count":
            return counts.astype(float)
        sums = np.sum(self.values, axis=1, where=self.mask, dtype=float)
        return sums if statistic == "sum" else sums / np.where(counts, counts, np.nan)

    def statistics(self) -> dict[str, float]:
        """The mean is over all entries, so its error weighs each frame by its count."""
        counts, sums = self.series("count"), self.series("sum")
        mean = sums.sum() / counts.sum()
        present = counts > 0
        return {
            "mean": mean,
            "sem": standard_error((sums - mean * counts)[present] / counts[present].mean()),
            "std": float(np.std(self.values, where=self.mask, dtype=float)),
            "count": counts.mean(),
        }


@dataclass(frozen=True)
class LipidTable:
    """(F, L) columns, with the labels of both axes and the entries that a filter keeps."""

    frames: np.ndarray
    times: np.ndarray
    resnames: np.ndarray
    resids: np.ndarray
    leaflets: np.ndarray
    columns: dict[str, np.ndarray]
    mask: np.ndarray
    categories: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The names that a column's codes stand for. -1 has none."""

    def groups(self, values: np.ndarray, by: str | Sequence[str] = BY_BOTH) -> Iterator[Group]:
        """The groups that hold any value."""
        by = [by] if isinstance(by, str) else list(by)
        for name in by:
            check_choice("by", name, BY_BOTH)
        valid = self.mask & np.isfinite(values)
        for species in dict.fromkeys(self.resnames) if "species" in by else [None]:
            lipids = slice(None) if species is None else self.resnames == species
            own, kept, leaflets = values[:, lipids], valid[:, lipids], self.leaflets[:, lipids]
            for code in LEAFLET_NAMES if "leaflet" in by else [None]:
                mask = kept if code is None else kept & (leaflets == code)
                names = {"species": species, "leaflet": LEAFLET_NAMES[code or 0]}
                if mask.any():
                    yield Group(tuple(str(names[name]) for name in by), own, mask)

    def to_dataframe(self, frames: slice = slice(None)) -> pd.DataFrame:
        import pandas as pd

        rows, lipids = np.nonzero(self.mask[frames])
        columns = {name: values[frames][rows, lipids] for name, values in self.columns.items()}
        for name, categories in self.categories.items():
            columns[name] = np.array([*categories, None], object)[columns[name]]
        return pd.DataFrame(
            {
                "frame": self.frames[frames][rows],
                "time": self.times[frames][rows],
                "lipid": lipids,
                "resname": self.resnames[lipids],
                "resid": self.resids[lipids],
                "leaflet": self.leaflets[frames][rows, lipids],
                **columns,
            }
        )

    def in_pieces(self, most_rows: int = 500_000) -> Iterator[pd.DataFrame]:
        step = max(1, most_rows // len(self.resids))
        for start in range(0, len(self.frames), step):
            yield self.to_dataframe(slice(start, start + step))


def summary_table(
    rows: dict[tuple[str, ...], dict[str, float]], index: str | Sequence[str]
) -> pd.DataFrame:
    import pandas as pd

    names = [index] if isinstance(index, str) else list(index)
    columns = list(next(iter(rows.values()), ["mean", "sem", "std", "count"]))
    records = [(*key, *row.values()) for key, row in rows.items()]
    table = pd.DataFrame(records, columns=names + columns).astype(dict.fromkeys(columns, float))
    return table.set_index(names) if names else table


def series_table(times: np.ndarray, series: dict[str, np.ndarray]) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(series, index=pd.Index(times, name="time"))
