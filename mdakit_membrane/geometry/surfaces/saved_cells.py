"""Leaflets as two tables, from which their cells can be drawn again without the trajectory."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mdakit_membrane.errors import MembraneError, name_frames, unless_damaged
from mdakit_membrane.geometry.leaflets.assignment import SHAPE_FIELDS, Shape
from mdakit_membrane.geometry.membrane_setup import MembraneSetup
from mdakit_membrane.geometry.replay import Replay
from mdakit_membrane.kernels.voronoi2d.quadric import Smoothed

from .anchors import ANCHOR, Anchors
from .curved import CurvedSurface
from .flat import FlatSurface, Plane
from .leaflet import Leaflet, Surface
from .pores import SavedPores

SHEET = np.dtype(
    [
        ("frame", "i8"), ("membrane", "i2"), ("side", "i1"), *SHAPE_FIELDS,
        ("n_sites", "i8"), ("n_points", "i8"), ("resolution", "f8"), ("outward", "i1"),
        ("cell", "f8", (3, 3)), ("axes", "f8", (3, 3)), ("depth", "f8"), ("spacing", "f8"),
    ]
)  # fmt: skip
"""One leaflet. A flat one has its plane's axes, and its cell in them."""
_FLAT = [("index", "i4"), ("owner", "i4"), ("is_open", "?"), ("place", "f8", 3)]
_CURVED = [*_FLAT, ("height", "f8"), ("normal", "f8", 3), ("curvature", "f4")]
POINT = {"planar": np.dtype(_FLAT), "curved": np.dtype(_CURVED)}
"""A key atom and its lipid, or after them, an inserted protein atom and its group."""
SINGLE_POINT = {
    geometry: np.dtype(
        [(name, kind.replace("f8", "f4"), *shape) for name, kind, *shape in point.descr]
    )
    for geometry, point in POINT.items()
}
"""`POINT` in single precision, as the trajectory's own coordinates are."""
_POINTS_AT_ONCE = 2**15
NO_FRAME = -1
"""The frame number of a sheet whose points only pad a chunk of the file."""


class Packed(NamedTuple):
    """Leaflets as a table of `SHEET` and one of `POINT`."""

    sheets: np.ndarray
    points: np.ndarray

    @classmethod
    def joined(cls, parts: Sequence["Packed"], geometry: str) -> "Packed":
        sheets = np.concatenate([np.empty(0, SHEET), *(part.sheets for part in parts)])
        points = np.concatenate([np.empty(0, POINT[geometry]), *(part.points for part in parts)])
        return cls(sheets, points)


def pack(frame: int, leaflet: Leaflet, dtypes: dict[str, np.dtype] = POINT) -> Packed:
    surface, n_sites = leaflet.surface, len(leaflet.sites)
    is_flat = isinstance(surface, FlatSurface)
    points = np.zeros(n_sites + len(leaflet.inserted), dtypes["planar" if is_flat else "curved"])
    index, owner, place = points["index"], points["owner"], points["place"]
    index[:n_sites], index[n_sites:] = leaflet.sites, leaflet.inserted
    owner[:n_sites], owner[n_sites:] = leaflet.owners, leaflet.groups
    points["is_open"] = np.isnan(leaflet.cells.areas)
    if isinstance(surface, FlatSurface):
        place[:, 0], place[:, 1] = surface.points[:, 0], surface.points[:, 1]
        place[:, 2] = surface.heights
        cell = np.vstack([surface.plane.cell[:2], surface.plane.period])
        rest = (cell, surface.plane.axes, 0.0, 0.0)
    else:
        place[:], points["height"] = surface.smoothed[:2]
        points["normal"], points["curvature"] = surface.smoothed[2:4]
        rest = (surface.vectors, np.eye(3), surface.depth, surface.smoothed.spacing)
    labels = (frame, leaflet.membrane, leaflet.side, *leaflet.shape.as_row())
    sizes = (n_sites, len(points), leaflet.resolution, surface.outward)
    return Packed(np.array([(*labels, *sizes, *rest)], SHEET), points)


def filler(n_points: int, geometry: str) -> Packed:
    """Padding that fills up a chunk of the file."""
    sheet = np.zeros(1, SHEET)
    sheet["frame"], sheet["n_points"] = NO_FRAME, n_points
    return Packed(sheet, np.zeros(n_points, SINGLE_POINT[geometry]))


class LiveMaps:
    """The leaflets of any frame, read again. Those of ``frames`` are saved and reported."""

    def __init__(self, setup: MembraneSetup, replay: Replay, analyzed: np.ndarray) -> None:
        self._setup, self._replay = setup, replay
        self.frames = setup.mapped_frames(analyzed)
        self.protein_names, self.geometry = setup.group_names, setup.geometry
        self.key: Hashable = (id(replay.trajectory), setup.key, self.frames.tobytes())

    def can_draw(self, numbers: np.ndarray) -> np.ndarray:
        return np.ones(len(numbers), bool)

    def leaflets_at(self, numbers: np.ndarray) -> Iterator[list[Leaflet]]:
        return map(self._setup.leaflets, self._replay.frames(numbers))

    def with_anchors(self, numbers: np.ndarray) -> Iterator[tuple[list[Leaflet], np.ndarray]]:
        anchors = Anchors(self._setup)
        for frame in self._replay.frames(numbers):
            yield self._setup.leaflets(frame), anchors.table(frame)

    def packed(self) -> Iterator[tuple[Packed, np.ndarray]]:
        scenes = self.with_anchors(self.frames)
        for number, (leaflets, anchors) in zip(self.frames, scenes, strict=True):
            yield Packed.joined([pack(number, each) for each in leaflets], self.geometry), anchors


@dataclass
class SavedMaps:
    """The leaflets of some frames. ``points`` may still be on disk."""

    frames: np.ndarray
    sheets: Any
    points: Any
    protein_names: Any = ()
    geometry: str = ""
    anchors: Any = None
    """None without protein, and in the files of release 0.1."""

    def __post_init__(self) -> None:
        self.sheets, self.protein_names = self.sheets[:], list(map(str, self.protein_names))
        self.key: Hashable = id(self.points)
        self._last_read = (0, np.empty(0))
        self._starts = np.cumsum(self.sheets["n_points"]) - self.sheets["n_points"]
        are_labels = self.frames.ndim == 1 and isinstance(self.geometry, str)
        if self.sheets["n_points"].sum() != len(self.points) or not are_labels:
            raise ValueError("the tables of the maps disagree")

    def can_draw(self, numbers: np.ndarray) -> np.ndarray:
        return np.isin(numbers, self.frames)

    def leaflets_at(self, numbers: np.ndarray) -> Iterator[list[Leaflet]]:
        if not self.can_draw(numbers).all():
            raise MembraneError(
                f"The file holds the cells of trajectory {name_frames(self.frames)} only: "
                "choose one of these, or pass the Universe to load_results, as universe=."
            )
        for number in numbers:
            found = {}
            with unless_damaged("The file of results"):
                for index in np.flatnonzero(self.sheets["frame"] == number):
                    sheet, start = self.sheets[index], self._starts[index]
                    points = self._points_from(start, sheet["n_points"])
                    found[sheet["membrane"], sheet["side"]] = _unpack(sheet, points)
            yield list(found.values())

    def _points_from(self, start: int, count: int) -> np.ndarray:
        """``count`` points from ``start``. It reads ahead, as each read costs as much as many points."""
        first, points = self._last_read
        if not first <= start <= start + count <= first + len(points):
            first, points = start, self.points[start : start + max(count, _POINTS_AT_ONCE)]
            self._last_read = first, points
        return points[start - first : start - first + count]

    @cached_property
    def _anchor_table(self) -> np.ndarray:
        if self.anchors is None:
            raise MembraneError(
                "The file holds no positions of the protein, as an earlier release wrote it: "
                "to use around=, pass the Universe to load_results, as universe=."
            )
        with unless_damaged("The file of results"):
            table = self.anchors[:]
            known = np.append(table["frame"], NO_FRAME) if table.dtype == ANCHOR else ()
            if not np.isin(self.sheets["frame"], known).all():
                raise ValueError("the protein's positions do not fit the maps")
        return table[np.argsort(table["frame"], kind="stable")]

    def with_anchors(self, numbers: np.ndarray) -> Iterator[tuple[list[Leaflet], np.ndarray]]:
        table = self._anchor_table
        starts = np.searchsorted(table["frame"], numbers)
        count = np.unique(table["frame"], return_counts=True)[1].min()
        for start, leaflets in zip(starts, self.leaflets_at(numbers), strict=True):
            yield leaflets, table[start : start + count]


Maps = LiveMaps | SavedMaps


def _unpack(sheet: np.void, points: np.ndarray) -> Leaflet:
    shape, n_sites = Shape.from_row(*(sheet[name] for name, _ in SHAPE_FIELDS)), sheet["n_sites"]
    if not (np.isfinite(points["place"]).all() and abs(np.linalg.det(sheet["cell"])) > 1):
        raise ValueError("a saved leaflet is not finite")
    index, owners = points["index"].astype(np.int64), points["owner"].astype(np.int64)
    return Leaflet(
        membrane=int(sheet["membrane"]),
        shape=shape,
        side=int(sheet["side"]),
        sites=index[:n_sites],
        owners=owners[:n_sites],
        surface=_surface(sheet, points, shape),
        inserted=index[n_sites:],
        groups=owners[n_sites:],
        boundary=np.empty(0, np.int64),
        pores=SavedPores(np.flatnonzero(points["is_open"])),
        resolution=float(sheet["resolution"]),
        one_site_each=False,
    )


def _surface(sheet: np.void, points: np.ndarray, shape: Shape) -> Surface:
    cell, outward = np.array(sheet["cell"]), int(sheet["outward"])
    places = np.array(points["place"], float)
    if "normal" not in (points.dtype.names or ()):
        plane = Plane(np.array(sheet["axes"]), cell * [[1], [1], [0]], cell[2].copy())
        return FlatSurface(plane, places * (1, 1, 0), places[:, 2].copy(), outward)
    arrays = (np.array(points[name], float) for name in ("place", "height", "normal", "curvature"))
    smoothed = Smoothed._make([*arrays, float(sheet["spacing"])])
    return CurvedSurface(smoothed, cell, outward, float(sheet["depth"]), shape.has_edge)
