"""The colors, line styles and names that tell one call's curves from those of another."""

from collections.abc import Iterator, Sequence
from itertools import chain, count, cycle
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import Collection
from matplotlib.colors import to_hex, to_rgb, to_rgba_array
from matplotlib.container import Container
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle, StepPatch

from mdakit_membrane.output.plots.charts import MORE_COLORS, SAFE_COLORS, has_name

from .rescale import follows_data

_WHITE = "#ffffff"
_DASHES = (
    "-", "--", ":", "-.", (0, (8, 2)), (0, (5, 1, 1, 1, 1, 1)), (0, (1, 3)), (0, (8, 2, 3, 2)),
    (0, (3, 4)), (0, (5, 1, 5, 1, 1, 1)), (0, (12, 2, 1, 2)), (0, (1, 1, 1, 4)),
)  # fmt: skip
_MARKERS = "os^Dv<>PXph*"
_HATCHES = ("", "////", "....", "xxxx", "\\\\\\\\", "++")


def data_among(artists: Sequence[Any]) -> list[Any]:
    """Without text, and without the lines and bands that cross the whole Axes."""
    drawn = [each for each in artists if isinstance(each, Line2D | Patch | Collection)]
    return [each for each in drawn if follows_data(each).all()]


def _is_empty(artist: Any) -> bool:
    return artist.axes is None or (isinstance(artist, Line2D) and not np.size(artist.get_xdata()))


def _parts(artist: Any) -> tuple[str, ...]:
    if isinstance(artist, Line2D):
        return ("color", "markerfacecolor", "markeredgecolor")
    return ("facecolor", "edgecolor")


def _colors(artist: Any, part: str) -> np.ndarray:
    return to_rgba_array(getattr(artist, f"get_{part}")())


def _hues(artist: Any) -> list[str]:
    """Those of its line or its face, or if that is blank, of its edge."""
    for part in _parts(artist):
        found = [to_hex(each[:3]) for each in np.unique(_colors(artist, part), axis=0) if each[3]]
        if found := [each for each in found if each != _WHITE]:
            return found
    return []


def _hues_of(artists: Sequence[Any]) -> list[str]:
    return list(
        dict.fromkeys(hue for each in artists if not _is_empty(each) for hue in _hues(each))
    )


def _repaint(artist: Any, new: dict[str, Any]) -> None:
    before = {part: _colors(artist, part).copy() for part in _parts(artist)}
    for part, rows in before.items():
        hues = [to_hex(row[:3]) if row[3] else "" for row in rows]
        if not new.keys() & hues:
            continue
        for row, hue in zip(rows, hues, strict=True):
            row[:3] = to_rgb(new.get(hue, row[:3]))
        if isinstance(artist, Line2D):
            artist.set(**{part: new[hues[0]]})
        else:
            artist.set(**{part: rows if isinstance(artist, Collection) else tuple(rows[0])})


def _all_colors() -> Iterator[str]:
    endless = (colormaps["turbo"](0.618034 * number % 1) for number in count(1))
    colors: Iterator[Any] = chain(SAFE_COLORS, MORE_COLORS, (next(endless) for _ in range(256)))
    return map(to_hex, colors)


def take_next_colors(artists: Sequence[Any], keys: Sequence[Any], earlier: Sequence[Any]) -> None:
    """Replace each color that an earlier plot has. ``keys`` stand for the artists in the legend."""
    used, own = set(_hues_of(earlier)), _hues_of(artists)
    if used.intersection(own):
        palette = [each for each in _all_colors() if each not in used]
        kept = [hue for hue in own if hue not in used and hue not in palette[: len(own)]]
        free = (each for each in palette if each not in kept)
        new = dict(zip([hue for hue in own if hue not in kept], free, strict=False))
        for each in (*artists, *keys):
            _repaint(each, new)


def take_color(artists: Sequence[Any], keys: Sequence[Any], color: Any) -> None:
    """Paint all in one color. What differed in color then differs in its dashes or its marker."""
    hues = _hues_of(artists)
    dashes: dict[tuple[str, str], Any] = {}
    next_dashes = cycle(_DASHES)
    for each in (*artists, *keys):
        own = _hues(each)
        if len(hues) > 1 and len(own) == 1 and own[0] in hues:
            number, style = hues.index(own[0]), str(each.get_linestyle())
            is_step = isinstance(each, StepPatch) and not each.get_fill()
            if is_step or (isinstance(each, Line2D) and style != "None"):
                if (own[0], style) not in dashes:
                    dashes[own[0], style] = next(next_dashes)
                each.set_linestyle(dashes[own[0], style])
            elif isinstance(each, Line2D) and each.get_marker() == "o":
                each.set_marker(_MARKERS[number % len(_MARKERS)])
            elif isinstance(each, Rectangle) and has_name(each):
                each.set_hatch(_HATCHES[number % len(_HATCHES)])
        _repaint(each, dict.fromkeys(hues, color))


def take_label(named: Sequence[Any], artists: Sequence[Any], label: str) -> None:
    """One curve takes the label, and several have it before their names."""
    curves = [each for each in named if not _is_key(each)]
    if len({each.get_label() for each in curves}) > 1:
        for each in curves:
            each.set_label(f"{label}: {each.get_label()}")
    else:
        for each in curves or [each for each in artists if not _is_empty(each)][:1]:
            each.set_label(label)


def _is_key(handle: Any) -> bool:
    """A gray entry that stands for no data explains a symbol, such as "not reliable"."""
    first = handle[0] if isinstance(handle, Container) and len(handle) else handle
    if not isinstance(first, Line2D | Patch) or not _is_empty(first):
        return False
    return all(np.ptp(to_rgb(hue)) < 0.12 for hue in _hues(first))
