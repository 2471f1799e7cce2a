"""What was worked out from the saved cells of some frames, for the next figure that needs it.

The analyses of one file share their cells, and these never change.
"""

import weakref
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Any, TypeVar

import numpy as np

from mdakit_membrane.geometry.surfaces.leaflet import Leaflet
from mdakit_membrane.geometry.surfaces.saved_cells import Maps, SavedMaps

_T = TypeVar("_T")
_MOST_BYTES = 48_000_000
"""For the cells of one file. What was kept first is dropped first."""
_BYTES_PER_POINT = 150
_KEPT: dict[Hashable, dict[Hashable, tuple[list[Any], int]]] = {}


def leaflets_at(maps: Maps, numbers: np.ndarray, keep: bool = True) -> Iterator[list[Leaflet]]:
    """Those of each frame. Without ``keep`` no more are remembered than there are."""
    if not isinstance(maps, SavedMaps):
        yield from maps.leaflets_at(numbers)
        return
    kept = dict(_KEPT.get(maps.key, {}))
    keys = [("leaflets", number) for number in numbers.tolist()]
    others = maps.leaflets_at(numbers[[key not in kept for key in keys]])
    for key in keys:
        frame = kept[key][0] if key in kept else [next(others)]
        yield from remembered(maps, key, frame, bytes_of) if keep else frame


def bytes_of(leaflets: list[Leaflet]) -> int:
    return _BYTES_PER_POINT * sum(len(each.sites) + len(each.inserted) for each in leaflets)


def remembered(
    maps: Maps, key: Hashable, items: Iterable[_T], n_bytes: Callable[[_T], int]
) -> Iterator[_T]:
    """The lazy ``items``, or those that an earlier call with this ``key`` went through."""
    if not isinstance(maps, SavedMaps):  # a Universe may have changed
        yield from items
        return
    if maps.key not in _KEPT:
        weakref.finalize(maps.points, _KEPT.pop, maps.key, None)
    kept = _KEPT.setdefault(maps.key, {})
    if key in kept:
        yield from kept[key][0]
        return
    seen, size = [], 0
    for item in items:
        size += n_bytes(item)
        if size <= _MOST_BYTES:
            seen.append(item)
        yield item
    if size <= _MOST_BYTES:
        kept[key] = seen, size
    while sum(size for _, size in kept.values()) > _MOST_BYTES:
        del kept[next(iter(kept))]
