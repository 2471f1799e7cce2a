"""The areal-determining-plane estimate of Alwarawrah, Dai and Huang (2010)."""

from __future__ import annotations

import numpy as np

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.geometry.frame import Frame
from mdakit_membrane.geometry.surfaces.leaflet import Leaflet
from mdakit_membrane.kernels.pbc import centroids, minimum_images
from mdakit_membrane.output.lazy import pd
from mdakit_membrane.output.statistics.groups import LEAFLET_NAMES, Group
from mdakit_membrane.output.tables import summary_table
from mdakit_membrane.system.lipids.key_atoms import KeyAtoms
from mdakit_membrane.system.lipids.lipids import Lipids
from mdakit_membrane.system.lipids.selection import Selection


class ArealPlane:
    """Areas of sterols and other lipids, from the sterols' cross-section and tilt.

    A sterol takes its cross-section over the cosine of the mean tilt, and the other lipids share
    the rest.

    A sterol's axis runs from its five-membered ring to its hydroxyl: R5 to ROH in Martini 2.
    """

    def __init__(
        self,
        lipids: Lipids,
        rows: np.ndarray,
        areas: np.ndarray,
        leaflets: np.ndarray,
        mask: np.ndarray,
    ) -> None:
        is_sterol = lipids.per_lipid("is_sterol")
        self._is_sterol = is_sterol[rows]
        if self._is_sterol.all() or not self._is_sterol.any():
            raise MembraneError(
                "The estimate is for mixtures: select both sterols and other lipids."
            )
        sterols = Selection(
            lipids, np.flatnonzero(is_sterol), np.zeros(len(lipids), bool), np.empty(0)
        )
        self._rings, self._heads = KeyAtoms.choose(sterols, "chain", "ignore"), lipids.head_atoms
        self._rows, self._areas, self._leaflets = rows, areas, leaflets
        self._mask = mask & np.isfinite(areas)
        self._tilts = np.full(areas.shape, np.nan)

    def measure_tilts(self, row: int, frame: Frame, leaflets: list[Leaflet]) -> None:
        """Record each sterol's tilt from the local normal, in one frame."""
        sterols, vectors = self._rings.owners, frame.cell.vectors
        rings = centroids(frame.positions, self._rings.atoms, self._rings.bounds, vectors)
        axes = minimum_images(frame.positions[self._heads[sterols]] - rings, vectors)
        normals = np.full((len(self._heads), 3), np.nan)
        for leaflet in leaflets:
            normals[leaflet.owners] = leaflet.surface.normals[: len(leaflet.sites)]
        cosines = np.abs(np.sum(axes * normals[sterols], axis=1)) / np.linalg.norm(axes, axis=1)
        tilts = np.full(len(self._heads), np.nan)
        tilts[sterols] = np.arccos(cosines.clip(max=1))
        self._tilts[row] = tilts[self._rows]

    def table(self, cross_section: float) -> pd.DataFrame:
        """Both areas in each leaflet, given the sterol's cross-section in Å²."""
        rows: dict = {}
        for side in (1, -1):
            members = self._mask & (self._leaflets == side)
            sterols, others = members & self._is_sterol, members & ~self._is_sterol
            tilt = Group.of((), self._tilts, sterols).series()
            sterol_area = cross_section / np.cos(tilt)
            rest = Group.of((), self._areas, members).series("sum")
            rest = rest - np.nan_to_num(sterol_area) * sterols.sum(axis=1)
            other_area = rest / np.maximum(others.sum(axis=1), 1)
            for kind, mask, area in (
                ("sterol", sterols, sterol_area),
                ("other", others, other_area),
            ):
                if mask.any():
                    estimate = Group.of((), np.broadcast_to(area[:, None], mask.shape), mask)
                    rows[LEAFLET_NAMES[side], kind] = estimate.statistics() | {
                        "voronoi": self._areas[mask].mean(),
                        "tilt": np.degrees(self._tilts[mask].mean()),
                    }
        return summary_table(rows, ("leaflet", "kind"))
