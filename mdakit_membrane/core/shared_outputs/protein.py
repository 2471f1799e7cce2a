"""What the analyses of lipids around protein share: outputs, and tables by protein group."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mdakit_membrane.declarations import Output
from mdakit_membrane.output.lazy import pd
from mdakit_membrane.output.statistics.groups import Group
from mdakit_membrane.output.tables import summary_table

BOUNDARY = Output(("frame", "lipid"), "", "Boundary lipids", dtype=bool, shown=False)
PROTEIN_AREAS = Output(("frame", "group", "leaflet"), "Å^2", "Protein area")
OPEN_CELLS = {
    "planar": "at a pore or the edge of a fitted patch, or in a membrane that no longer spans the box",
    "curved": "whose cells are open at a pore, a free edge or the edge of a fitted patch",
}
"""Why lipids have no area, by geometry."""


def protein_groups(by_group: Any, names: Sequence[str]) -> Iterator[Group]:
    """From (F, G, 2) values. Those that have none are left out."""
    by_group = np.asarray(by_group)
    for index, name in enumerate(names):
        for column, side in enumerate(("upper", "lower")):
            values = by_group[:, index, column, None]
            if np.isfinite(values).any():
                yield Group.of((name, side), values, np.isfinite(values))


def protein_table(by_group: Any, names: Sequence[str]) -> pd.DataFrame:
    rows = {group.key: group.statistics() for group in protein_groups(by_group, names)}
    return summary_table(rows, ("group", "leaflet")).drop(columns="count")
