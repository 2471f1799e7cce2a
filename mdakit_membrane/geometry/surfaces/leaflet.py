"""One leaflet in one frame: its lipids' sites, then the protein atoms inserted among them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mdakit_membrane.geometry.leaflets.assignment import Shape
from mdakit_membrane.kernels.voronoi2d.polygon import Cells, add_tally, contacts
from mdakit_membrane.system.graphs import adjacency

from .curved import CurvedSurface
from .flat import FlatSurface
from .pores import PoreFinder, SavedPores

Surface = FlatSurface | CurvedSurface


@dataclass
class Leaflet:
    """One leaflet's surface and Voronoi cells, with the lipid or protein group of each point."""

    membrane: int
    shape: Shape
    side: int
    sites: np.ndarray
    """(n,) indices into the key atoms. They are the first n points of the surface."""
    owners: np.ndarray
    """(n,), each site's lipid, sorted."""
    surface: Surface
    inserted: np.ndarray
    """(m,) indices into the protein atoms. They are the last m points of the surface."""
    groups: np.ndarray
    """(m,), the protein group of each."""
    boundary: np.ndarray
    """The boundary lipids: those at the corners of the prisms that hold protein atoms."""
    pores: PoreFinder | SavedPores
    resolution: float
    one_site_each: bool

    @property
    def column(self) -> int:
        """Its place on an axis that runs upper, lower."""
        return int(self.side < 0)

    @property
    def name(self) -> str:
        return (("outer", "inner") if self.shape.is_closed else ("upper", "lower"))[self.column]

    @cached_property
    def cells(self) -> Cells:
        """The Voronoi cells. One that reaches into a pore or over an edge has an area of NaN."""
        cells = self.surface.cells()
        if len(open_sites := self.pores.open_sites(cells, self.surface)):
            cells.areas[open_sites] = np.nan
        return cells

    def contacts_of(self, owners: np.ndarray) -> np.ndarray:
        """(C, 2) pairs of different owners whose cells share an edge, from an owner for each point."""
        is_curved = isinstance(self.surface, CurvedSurface)
        return contacts(self.cells, owners, self.resolution, is_curved)

    @cached_property
    def _starts(self) -> np.ndarray:
        return np.flatnonzero(np.concatenate([[True], self.owners[1:] != self.owners[:-1]]))

    @cached_property
    def lipids(self) -> np.ndarray:
        return self.owners if self.one_site_each else self.owners[self._starts]

    def sum_by_lipid(self, values: np.ndarray) -> np.ndarray:
        """Sum a value for each point to one for each of ``lipids``."""
        values = values[: len(self.sites)]
        return values if self.one_site_each else np.add.reduceat(values, self._starts)

    def mean_by_lipid(self, values: np.ndarray) -> np.ndarray:
        if self.one_site_each:
            return self.sum_by_lipid(values)
        return (self.sum_by_lipid(values).T / np.diff(self._starts, append=len(self.sites))).T

    def sum_by_group(self, values: np.ndarray, n_groups: int) -> np.ndarray:
        return np.bincount(self.groups, values[len(self.sites) :], n_groups)

    @cached_property
    def contacts(self) -> np.ndarray:
        """(C, 2) pairs of different lipids whose cells share an edge, in both orders."""
        if self.cells.twin[self.cells.twin.argmax()] < 0:
            return self.contacts_of(self.owners)
        return self._contacts_with_twins()

    def count_contacts(self, counts: np.ndarray) -> None:
        """Write to (L,) zeros how many ``contacts`` each of its lipids has."""
        shortest, is_flat = self.cells.shortest, isinstance(self.surface, FlatSurface)
        is_plain = is_flat and self.one_site_each and not len(self.inserted)
        if is_plain and shortest[shortest.argmin()] > self.resolution:  # each edge is a contact
            counts[self.owners] = self.cells.n_edges
        else:
            add_tally(counts, self.contacts)

    def _contacts_with_twins(self) -> np.ndarray:
        """``contacts`` where sites coincide: they touch each other, and all that their cell touches."""
        twin, n_sites = self.cells.twin, len(self.sites)
        twin = np.where(twin < 0, np.arange(len(twin)), twin)
        edges = twin[self.contacts_of(np.arange(len(twin)))]
        edges = np.vstack([edges, np.column_stack([twin, twin])])
        touching = adjacency(edges[:, 0], edges[:, 1], (len(twin), len(twin)))
        holds = adjacency(self.owners, twin[:n_sites], (self.owners[-1] + 1, len(twin)))
        pairs = np.column_stack((holds @ touching @ holds.T).nonzero())
        return np.unique(pairs[pairs[:, 0] != pairs[:, 1]], axis=0).astype(np.int64)


def summed_areas(leaflets: list[Leaflet], n_lipids: int) -> np.ndarray:
    """The area per lipid, (L,): the sum of its cells in all leaflets. NaN with none, or an open one."""
    areas = np.full(n_lipids, np.nan)
    for leaflet in leaflets:
        areas[leaflet.lipids] = 0.0
    for leaflet in leaflets:
        areas[leaflet.lipids] += leaflet.sum_by_lipid(leaflet.cells.areas)
    return areas


def neighbor_lists(pairs: np.ndarray, n_sites: int) -> list[np.ndarray]:
    """For each site, the sorted second members of its pairs."""
    sites, others = pairs[np.lexsort(pairs.T[::-1])].T
    return np.split(others, np.searchsorted(sites, np.arange(1, n_sites)))
