"""Aggregates, solvent compartments and the name that they give a frame."""

from typing import NamedTuple

import numpy as np

from .kernels.regions import Regions, find_regions, paint_runs

NAMES = (
    "lamellar", "porated", "stalk", "fusion_pore", "inverted_hexagonal", "cylindrical",
    "bicontinuous", "vesicle", "micellar", "inverted_micellar", "other",
)  # fmt: skip

_NOISE_VOLUME = 6000.0
"""In Å³: the tails of some six lipids, or 200 waters."""
_STRAY_VOLUME = 40_000.0
"""Up to this, lipids that have gathered in the solvent are noise beside a far larger aggregate."""


class Ranks(NamedTuple):
    """The percolation rank of each aggregate and solvent compartment: 0 if finite, 2 for a sheet.

    For each region, in how many independent directions it joins its own periodic image.
    """

    aggregates: list[int]
    compartments: list[int]


class Connectivity(NamedTuple):
    """Which neighboring voxels count as connected, in the aggregate and in the solvent."""

    inside: np.ndarray
    outside: np.ndarray


def _drop_small(image: np.ndarray, regions: Regions, fewest: float, value: int) -> list[int]:
    """Paint finite regions of under ``fewest`` voxels with ``value``. Gives the others' ranks."""
    if min(regions.sizes.tolist(), default=fewest) >= fewest:
        return regions.ranks.tolist()
    small = (regions.sizes < fewest) & (regions.ranks == 0)
    if small.any():
        paint_runs(image, regions.runs[small[regions.of_run]], value)
    return regions.ranks[~small].tolist()


def clean(
    image: np.ndarray,
    connectivity: Connectivity,
    min_cluster: int | None,
    voxel_volume: float,
    blocked: np.ndarray | None = None,
) -> Ranks:
    """Remove small aggregates and voids from a uint8 image, in place, and rank what is left.

    By default a region is small below a fixed volume, and below a tenth of the largest aggregate.
    ``blocked`` voxels hold protein: they stay as they are, but are no part of a compartment.
    """
    aggregates = find_regions(image, 1, connectivity.inside)
    largest = max(aggregates.sizes.tolist(), default=0)
    fewest = min(_NOISE_VOLUME / voxel_volume, largest / 10) if min_cluster is None else min_cluster
    strays = min(_STRAY_VOLUME / voxel_volume, largest / 50) if min_cluster is None else 0
    inside = _drop_small(image, aggregates, max(fewest, strays), 0)
    outside = _drop_small(image, find_regions(image, 0, connectivity.outside), fewest, 1)
    if blocked is not None:
        solid = image | blocked
        free = _drop_small(solid, find_regions(solid, 0, connectivity.outside), fewest, 1)
        outside = [rank for rank in free if rank] + [0] * min(free.count(0), outside.count(0))
    return Ranks(inside, outside)


def name_of(ranks: Ranks, euler: int, has_protein: bool) -> str:
    """The name of a morphology, from its ranks and Euler characteristic χ.

    χ alone cannot tell a pore from a stalk. The ranks can; ``docs/morphology.md`` has the table.
    """
    aggregates, compartments = ranks
    if not aggregates or not compartments:
        return "other"
    if max(aggregates) == 3:
        by_solvent_rank = ("inverted_micellar", "inverted_hexagonal", "stalk", "bicontinuous")
        return by_solvent_rank[max(compartments)]
    if max(aggregates) == 1:
        return "cylindrical"
    if max(aggregates) == 0:
        return "vesicle" if 0 in compartments else "micellar"
    membranes, layers = aggregates.count(2), compartments.count(2)
    if 3 in compartments:
        return "fusion_pore" if layers >= membranes else "porated"
    if layers != membranes:
        return "stalk" if layers > membranes else "porated"
    if len(compartments) > len(aggregates):  # as when a vesicle is hemifused with the membrane
        return "stalk"
    has_handles = euler - aggregates.count(0) - compartments.count(0) < -1
    return "other" if has_handles and not has_protein else "lamellar"


def steady(names: np.ndarray, min_frames: int) -> np.ndarray:
    """Names without flicker: one that lasts under ``min_frames`` gives way to the one before it."""
    starts = np.flatnonzero(np.append(True, names[1:] != names[:-1]))
    lasting = starts[np.diff(starts, append=len(names)) >= min_frames]
    if not len(lasting):
        values, counts = np.unique(names, return_counts=True)
        return np.full_like(names, values[counts.argmax()])
    latest = np.searchsorted(lasting, np.arange(len(names)), side="right") - 1
    return names[lasting[latest.clip(min=0)]]
