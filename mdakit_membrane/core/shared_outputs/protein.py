"""What the analyses of lipids around protein share: outputs, and tables by protein group."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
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
_LEAST_MEASURED, _MOST_EXCESS = 2 / 3, 0.05
"""The mean of a fitted patch is biased below this share of lipids with a value, or if the share of
boundary lipids among them exceeds that among all by this much."""


def bias_of_fitted_patch(blocks: Iterable[Any]) -> str:
    """The warning if the lipids that keep a value are no fair sample of the patch, or else ""."""
    counts = np.zeros(4, int)
    for block in blocks:
        in_leaflet, is_measured = block.results["leaflets"] != 0, np.isfinite(block.values)
        at_protein = np.asarray(block.results["boundary"]) & in_leaflet
        masks = (in_leaflet, at_protein, is_measured, at_protein & is_measured)
        counts += [np.count_nonzero(mask) for mask in masks]
    n_all, n_boundary, n_measured, n_measured_boundary = counts.tolist()
    if not n_measured:
        return ""
    usual, among_measured = n_boundary / n_all, n_measured_boundary / n_measured
    is_skewed = among_measured - usual > _MOST_EXCESS
    if not is_skewed and n_measured >= _LEAST_MEASURED * n_all:
        return ""
    which = f", and {among_measured:.0%} of these border on protein, against {usual:.0%} of all"
    return (
        f"the means are biased, as only {n_measured / n_all:.0%} of the lipids lie far enough from "
        f"the edge of a fitted patch to have a value{which if is_skewed else ''}: "
        "use coordinates that match their box."
    )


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
