"""Leaflets as two tables, from which their cells can be drawn again without the trajectory."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mdakit_membrane.geometry.assignment import SHAPE_FIELDS, Shape
from mdakit_membrane.geometry.curved_surface import CurvedSurface
from mdakit_membrane.geometry.flat_surface import FlatSurface, Plane
from mdakit_membrane.geometry.leaflet import Leaflet, Surface
from mdakit_membrane.geometry.voids import KnownVoids
from mdakit_membrane.kernels.quadric import Smoothed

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


class Packed(NamedTuple):
    sheets: np.ndarray
    points: np.ndarray

    @classmethod
    def joined(cls, parts: Sequence["Packed"], geometry: str) -> "Packed":
        sheets = np.concatenate([np.empty(0, SHEET), *(part.sheets for part in parts)])
        points = np.concatenate([np.empty(0, POINT[geometry]), *(part.points for part in parts)])
        return cls(sheets, points)


def pack(frame: int, leaflet: Leaflet) -> Packed:
    surface, n_sites = leaflet.surface, len(leaflet.sites)
    is_flat = isinstance(surface, FlatSurface)
    points = np.zeros(n_sites + len(leaflet.inserted), POINT["planar" if is_flat else "curved"])
    points["index"] = np.append(leaflet.sites, leaflet.inserted)
    points["owner"] = np.append(leaflet.owners, leaflet.groups)
    points["is_open"] = np.isnan(leaflet.cells.areas)
    if isinstance(surface, FlatSurface):
        points["place"] = np.column_stack([surface.points[:, :2], surface.heights])
        cell = np.vstack([surface.plane.cell[:2], surface.plane.period])
        rest = (cell, surface.plane.axes, 0.0, 0.0)
    else:
        points["place"], points["height"] = surface.smoothed[:2]
        points["normal"], points["curvature"] = surface.smoothed[2:4]
        rest = (surface.vectors, np.eye(3), surface.depth, surface.smoothed.spacing)
    labels = (frame, leaflet.membrane, leaflet.side, *leaflet.shape.as_row())
    sizes = (n_sites, len(points), leaflet.resolution, surface.outward)
    return Packed(np.array([(*labels, *sizes, *rest)], SHEET), points)


class SavedMaps:
    """The leaflets of some frames. ``points`` may still be on disk."""

    def __init__(self, frames: np.ndarray, sheets: Any, points: Any) -> None:
        self.frames, self._sheets, self._points = frames, sheets[:], points
        self._starts = np.cumsum(self._sheets["n_points"]) - self._sheets["n_points"]

    def leaflets(self, frame: int) -> list[Leaflet]:
        found = {}
        for index in np.flatnonzero(self._sheets["frame"] == frame):
            sheet, start = self._sheets[index], self._starts[index]
            points = self._points[start : start + sheet["n_points"]]
            found[sheet["membrane"], sheet["side"]] = _unpack(sheet, points)
        return list(found.values())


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
        voids=KnownVoids(np.flatnonzero(points["is_open"])),
        resolution=float(sheet["resolution"]),
        one_site_each=False,
    )


def _surface(sheet: np.void, points: np.ndarray, shape: Shape) -> Surface:
    cell, outward, places = np.array(sheet["cell"]), int(sheet["outward"]), points["place"]
    if "normal" not in (points.dtype.names or ()):
        plane = Plane(np.array(sheet["axes"]), cell * [[1], [1], [0]], cell[2].copy())
        return FlatSurface(plane, places * (1, 1, 0), places[:, 2].copy(), outward)
    arrays = (np.array(points[name], float) for name in ("place", "height", "normal", "curvature"))
    smoothed = Smoothed._make([*arrays, float(sheet["spacing"])])
    return CurvedSurface(smoothed, cell, outward, float(sheet["depth"]), shape.has_edge)
