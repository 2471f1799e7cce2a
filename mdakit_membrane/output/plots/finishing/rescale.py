"""Multiply the numbers that artists, axes and color bars hold."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import collections, colors, patches, ticker
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.text import Annotation, Text

_FLAT = (
    Line2D, Text, AxesImage, patches.StepPatch, patches.Rectangle, patches.Polygon,
    patches.PathPatch, patches.Ellipse, collections.PolyCollection, collections.LineCollection,
    collections.PathCollection, collections.PatchCollection, collections.QuadMesh,
)  # fmt: skip
_NORMS = (colors.Normalize, colors.LogNorm, colors.CenteredNorm, colors.TwoSlopeNorm)


def corners_in_3d(artist: Any) -> np.ndarray | None:
    """A view (..., 3) of the corners of 3D polygons, to which matplotlib has no public access."""
    if hasattr(artist, "_faces"):
        return artist._faces
    return artist._vec[:3].T if hasattr(artist, "_vec") else None  # before matplotlib 3.10


def follows_data(artist: Any) -> np.ndarray:
    """Whether its x and its y are in the units of the data. A line across the Axes has one."""
    if isinstance(artist, patches.Patch):
        transform = artist.get_data_transform()
    elif isinstance(artist, collections.PathCollection):
        transform = artist.get_offset_transform()
    else:
        transform = artist.get_transform()
    name = "contains_branch_separately"  # misspelled before matplotlib 3.11
    contains = getattr(transform, name, None) or transform.contains_branch_seperately
    return np.array(contains(artist.axes.transData))


def can_scale(ax: Any, artists: Sequence[Any]) -> bool:
    if ax.name == "3d":
        return all(corners_in_3d(each) is not None for each in artists)
    return ax.name == "rectilinear" and all(map(_is_known, artists))


def _is_known(artist: Any) -> bool:
    has_own_places = hasattr(artist, "U") or bool(
        getattr(artist, "angle", False)
    )  # arrows, or turned
    return isinstance(artist, _FLAT) and not has_own_places


def scale_artist(artist: Any, factors: np.ndarray) -> None:
    """``factors`` has one for each axis."""
    if len(factors) == 3:
        corners: Any = corners_in_3d(artist)
        corners *= factors
        return
    if isinstance(artist, Annotation):
        _scale_annotation(artist, factors)
        return
    factors = np.where(follows_data(artist), factors, 1)
    x, y = factors
    for edges, factor in zip(artist.sticky_edges, factors, strict=True):
        edges[:] = [edge * factor for edge in edges]
    if isinstance(artist, Line2D):
        if x != 1:
            artist.set_xdata(np.asanyarray(artist.get_xdata(), float) * x)
        if y != 1:
            artist.set_ydata(np.asanyarray(artist.get_ydata(), float) * y)
    elif isinstance(artist, Text):
        across, up = artist.get_unitless_position() * factors
        artist.set_position((across, up))
    elif isinstance(artist, AxesImage):
        left, right, bottom, top = artist.get_extent() * factors.repeat(2)
        artist.set_extent((left, right, bottom, top))
    elif isinstance(artist, patches.Patch):
        _scale_patch(artist, factors)
    elif isinstance(artist, collections.QuadMesh):
        corners = artist.get_coordinates()
        corners *= factors
    elif isinstance(artist, collections.PathCollection):
        artist.set_offsets(artist.get_offsets() * factors)
    else:
        paths = artist.get_paths()
        paths[:] = [Path(path.vertices * factors, path.codes) for path in paths]


def _scale_patch(patch: Any, factors: np.ndarray) -> None:
    x, y = factors
    if isinstance(patch, patches.StepPatch):
        values, edges, base = patch.get_data()
        along, up = (x, y) if patch.orientation == "vertical" else (y, x)
        patch.set_data(values * up, edges * along, None if base is None else base * up)
    elif isinstance(patch, patches.Rectangle):
        left, bottom = patch.get_xy() * factors
        patch.set_bounds(left, bottom, patch.get_width() * x, patch.get_height() * y)
    elif isinstance(patch, patches.Ellipse):
        patch.set(center=patch.center * factors, width=patch.width * x, height=patch.height * y)
    elif isinstance(patch, patches.Polygon):
        patch.set_xy(patch.get_xy() * factors)
    else:
        patch.set_path(Path(patch.get_path().vertices * factors, patch.get_path().codes))


def _scale_annotation(note: Any, factors: np.ndarray) -> None:
    if note.xycoords == "data":
        for place, factor in zip(note.xy, factors, strict=True):
            if factor != 1 and _states(note.get_text(), place):  # as at the end of a bar
                note.set_text(f"{_number(note.get_text()) * factor:.6g}")
                break
        note.xy = tuple(note.xy * factors)
    if note.anncoords == "data":
        note.xyann = tuple(note.xyann * factors)


def _number(text: str) -> float:
    try:
        return float(text.replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        return np.nan


def _states(text: str, value: float) -> bool:
    return bool(np.isclose(_number(text), value, rtol=0.05, atol=0))


def can_scale_ticks(axis: Any) -> bool:
    """A function that writes the labels expects the numbers that it was written for."""
    is_fixed = isinstance(axis.get_major_locator(), ticker.FixedLocator)
    is_own = isinstance(axis.get_major_formatter(), ticker.FuncFormatter)
    return axis.get_scale() in ("linear", "log") and (is_fixed or not is_own)


def scale_ticks(axis: Any, factor: float) -> None:
    """Move the ticks that were placed one by one."""
    locator, formatter = axis.get_major_locator(), axis.get_major_formatter()
    if isinstance(locator, ticker.MultipleLocator):
        axis.set_major_locator(ticker.AutoLocator())
    if not isinstance(locator, ticker.FixedLocator):
        return
    places: Any = np.asarray(locator(), float)
    if isinstance(formatter, ticker.FuncFormatter | ticker.FixedFormatter):
        texts = [
            f"{place * factor:g}" if _states(text, place) else text
            for place, text in zip(places, formatter.format_ticks(places), strict=True)
        ]
        axis.set_major_locator(ticker.FixedLocator(places * factor))
        axis.set_major_formatter(ticker.FixedFormatter(texts))
    else:
        axis.set_major_locator(ticker.FixedLocator(places * factor))


def can_scale_colors(bar: Any) -> bool:
    is_contour = hasattr(bar.mappable, "levels")
    return type(bar.norm) in _NORMS and bar.norm.scaled() and not is_contour


def scale_colors(bar: Any, artists: Sequence[Any], factor: float) -> None:
    """The color bar, and the values of those artists that take their colors from it."""
    old = bar.norm
    low, high = old.vmin * factor, old.vmax * factor
    new: colors.Normalize
    if isinstance(old, colors.TwoSlopeNorm):
        new = colors.TwoSlopeNorm(old.vcenter * factor, low, high)
    elif isinstance(old, colors.CenteredNorm):
        new = colors.CenteredNorm(old.vcenter * factor, (high - low) / 2)
    else:
        new = type(old)(low, high)
    for each in dict.fromkeys([*artists, bar.mappable]):
        if getattr(each, "norm", None) is old:
            if each.get_array() is not None:
                each.set_array(each.get_array() * factor)
            each.set_norm(new)
