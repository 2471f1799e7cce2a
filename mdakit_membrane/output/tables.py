"""Results as tables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    import pandas as pd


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

    def to_dataframe(self) -> pd.DataFrame:
        import pandas as pd

        rows, lipids = np.nonzero(self.mask)
        columns = {name: values[rows, lipids] for name, values in self.columns.items()}
        for name, categories in self.categories.items():
            columns[name] = np.array([*categories, None], object)[columns[name]]
        return pd.DataFrame(
            {
                "frame": self.frames[rows],
                "time": self.times[rows],
                "lipid": lipids,
                "resname": self.resnames[lipids],
                "resid": self.resids[lipids],
                "leaflet": self.leaflets[rows, lipids],
                **columns,
            }
        )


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
