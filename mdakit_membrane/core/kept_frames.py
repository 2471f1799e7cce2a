"""What was worked out from the saved cells of some frames, for the next figure that needs it.

The analyses of one file share their cells, and these never change.
"""

import weakref
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Any, TypeVar

from mdakit_membrane.geometry.packed import Maps, SavedMaps

_T = TypeVar("_T")
_MOST_BYTES = 48_000_000
"""For the cells of one file. What was kept first is dropped first."""
_KEPT: dict[Hashable, dict[Hashable, tuple[list[Any], int]]] = {}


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
