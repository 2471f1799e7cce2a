"""A leaflet of any shape in one piece, or laid out in a periodic plane, for drawing."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mdakit_membrane.kernels.pbc import minimum_images
from mdakit_membrane.kernels.voronoi2d.planar import plane_of
from mdakit_membrane.kernels.voronoi2d.polygon import Cells, contacts
from mdakit_membrane.system.graphs import spanning_tree

from .curved import CurvedSurface
from .flat import FlatSurface
from .globe import bilayer_of, globe_of, is_vesicle, lambert
from .leaflet import Leaflet

_MARGIN = 14.0
"""Around an edge that does not join its periodic image, in Å."""


def made_whole(
    points: np.ndarray, cells: Cells, vectors: np.ndarray, is_finite: bool
) -> np.ndarray:
    """A leaflet's points in one piece.

    A finite leaflet is followed from cell to cell. Any other is cut at its widest gaps.
    """
    if not is_finite:
        fractions = points @ np.linalg.inv(vectors) % 1
        ordered = np.sort(fractions, axis=0)
        gaps = np.diff(ordered, axis=0, prepend=ordered[-1:] - 1)
        cuts = np.where(gaps.max(axis=0) > 0.05, ordered[gaps.argmax(axis=0), range(3)], 0)
        return np.where(fractions < cuts, fractions + 1, fractions) @ vectors
    pairs = contacts(cells, np.arange(len(points)), 0.0, False)
    # By the shortest steps, as the cells at a disc's rim may touch those of its periodic images.
    lengths = np.linalg.norm(minimum_images(np.subtract(*points[pairs.T]), vectors), axis=1)
    order, parents = spanning_tree(len(points), pairs, lengths, int(np.argmin(cells.reach)))
    steps = minimum_images(points - points[parents], vectors)
    whole = points[order[0]] + minimum_images(points - points[order[0]], vectors)
    for site in order[1:]:
        whole[site] = whole[parents[site]] + steps[site]
    return whole


class Flattened(NamedTuple):
    """A leaflet laid out in a periodic plane, for a map."""

    points: np.ndarray
    """(N, 2)"""
    cell: np.ndarray
    """(2, 2)"""
    solid: np.ndarray
    """(N, 3), the points in one piece. A flat leaflet's are in its plane's axes."""
    view: str
    """How it was laid out, for people."""
    has_margin: bool
    rim: float = 0.0
    """The radius of a vesicle's map, which is a disc in the middle of the cell."""


def flattened(leaflets: Sequence[Leaflet]) -> list[Flattened]:
    """Those of one frame. A membrane's two share their layout, so facing lipids lie at one place."""
    found: dict[int, Flattened] = {}
    for leaflet in leaflets:
        if id(leaflet) not in found:
            bilayer = bilayer_of(leaflet, leaflets)
            lay_out = _flat_bilayer if isinstance(leaflet.surface, FlatSurface) else _curved_bilayer
            found |= zip(map(id, bilayer), lay_out(bilayer), strict=True)
    return [found[id(leaflet)] for leaflet in leaflets]


def _flat_bilayer(bilayer: list[Leaflet]) -> list[Flattened]:
    surfaces = [each.surface for each in bilayer if isinstance(each.surface, FlatSurface)]
    first, found = surfaces[0], []
    for surface in surfaces:
        # The box's face may lie between the leaflets. The second belongs under the first's tails.
        plane, depth = (
            surface.plane,
            first.outward * (first.heights.mean() - surface.heights.mean()),
        )
        period = abs(plane.period[2])
        heights = surface.heights + first.outward * period * np.floor(depth / period)
        solid = np.column_stack([surface.points[:, :2], heights])
        view = "".join("xyz"[np.abs(axis).argmax()] for axis in plane.axes[:2])
        found.append(Flattened(solid[:, :2], plane.cell[:2, :2], solid, f"{view} plane", False))
    return found


def _curved_bilayer(bilayer: list[Leaflet]) -> list[Flattened]:
    surfaces = [each.surface for each in bilayer if isinstance(each.surface, CurvedSurface)]
    shape, vectors = bilayer[0].shape, surfaces[0].vectors
    solids, midplanes = [], []
    for leaflet, surface in zip(bilayer, surfaces, strict=True):
        solids.append(made_whole(surface.smoothed.points, leaflet.cells, vectors, shape.rank == 0))
        midplanes.append(solids[-1] - surface.depth * surface.normals)
        apart = midplanes[-1].mean(axis=0, keepdims=True) - midplanes[0].mean(axis=0)
        to_same_image = minimum_images(apart, vectors) - apart
        solids[-1] += to_same_image
        midplanes[-1] += to_same_image
    if shape.axis is not None:
        axes, cell, _ = plane_of(vectors, shape.axis)
        view = f"projected along {'xyz'[shape.axis]}"
        return [Flattened(each @ axes[:2].T, cell[:2, :2], each, view, False) for each in solids]
    center, rim = np.vstack(midplanes).mean(axis=0), 0.0
    normals = np.vstack([surface.normals for surface in surfaces])
    directions = np.linalg.eigh(normals.T @ normals)[1].T
    if is_vesicle(bilayer[0]):
        globes = [globe_of(each, bilayer) for each in bilayer]
        places = [lambert(globe.directions, globe.radius) for globe in globes]
        is_folded, rim = any(globe.is_folded for globe in globes), 2 * globes[0].radius
        view = "equal-area map" + (" (parts overlap: see 3D)" if is_folded else "")
    elif shape.is_closed and shape.rank == 1:
        axes, view = _axes_around(directions[0]), "unrolled"
        places = _unrolled([(each - center) @ axes.T for each in midplanes])
    else:
        axes, view = _axes_around(directions[-1]), "projected"
        places = [(each - center) @ axes[:2].T for each in solids]
    half = np.abs(np.vstack(places)).max(axis=0).clip(min=rim) + _MARGIN
    return [
        Flattened(points + half, np.diag(2 * half), solid - center, view, True, rim)
        for points, solid in zip(places, solids, strict=True)
    ]


def _axes_around(direction: np.ndarray) -> np.ndarray:
    """With ``direction`` last, and the others as near to axes of the box as they can be."""
    nearest = np.abs(direction).argmax()
    last = direction * np.sign(direction[nearest])
    second = np.cross(last, np.eye(3)[(nearest + 1) % 3])
    second /= np.linalg.norm(second)
    return np.array([np.cross(second, last), second, last])


def _unrolled(leaflets: list[np.ndarray]) -> list[np.ndarray]:
    """The points of a tube along the last axis, on one cylinder that is cut open."""
    radius = np.linalg.norm(np.vstack(leaflets)[:, :2], axis=1).mean()
    return [
        np.column_stack([radius * np.arctan2(each[:, 1], each[:, 0]), each[:, 2]])
        for each in leaflets
    ]
