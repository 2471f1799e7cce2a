"""Contact events with two cutoffs: a contact begins within the inner and ends beyond the outer."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mdakit_membrane.kernels.cell_list import CellList, gather, make_cell_list, make_found
from mdakit_membrane.kernels.jit.decorators import kernel, signed
from mdakit_membrane.kernels.vectors import dot, row
from mdakit_membrane.system.arrays import bounds_of

PAIR = np.dtype([("residue", np.int32), ("lipid", np.int32), ("is_close", bool)])
"""A residue and a lipid within the outer cutoff. ``is_close`` if they are within the inner too."""
EVENT = np.dtype([(name, np.int32) for name in ("residue", "lipid", "first", "last")])
"""One contact, with its first and last frame."""
_NEVER = np.iinfo(np.int32).max
_BLOCK = 2**19
"""About so many pairs are in memory at once."""


def pair_blocks(
    pairs: Any, counts: np.ndarray, rows: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The pairs of some whole frames at a time, with the place of each one's frame in ``rows``.

    ``counts`` has the number of pairs in each frame. Frames that are not in ``rows`` are left out.
    """
    bounds, place_of = bounds_of(counts), np.full(len(counts), -1)
    place_of[rows] = np.arange(len(rows))
    starts = np.flatnonzero(np.diff(bounds[:-1] // _BLOCK, prepend=-1))
    for start, stop in zip(starts, [*starts[1:], len(counts)], strict=True):
        places = np.repeat(place_of[start:stop], counts[start:stop])
        if (is_kept := places >= 0).any():
            yield pairs[bounds[start] : bounds[stop]][is_kept], places[is_kept]


def find_events(blocks: Iterator[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    """All contacts, by their first frame, from the blocks of `pair_blocks`.

    Of an unbroken stretch of frames within the outer cutoff, the contact is the part from the first
    frame within the inner cutoff on.
    """
    finished, going_on = [], np.empty((4, 0), np.int64)
    for pairs, places in blocks:
        keys = pairs["residue"].astype(np.int64) << 32 | pairs["lipid"]
        new = np.array([keys, places, places, np.where(pairs["is_close"], places, _NEVER)])
        stretches = _joined(np.hstack([going_on, new]))
        is_open = stretches[2] == places[-1]
        going_on = stretches[:, is_open]
        finished.append(_as_events(stretches[:, ~is_open]))
    events = np.concatenate([*finished, _as_events(going_on)])
    return events[np.lexsort((events["lipid"], events["residue"], events["first"]))]


def _joined(stretches: np.ndarray) -> np.ndarray:
    """Merge a pair's consecutive stretches. The rows are key, start, end and first close frame."""
    keys, starts, ends, closes = stretches[:, np.argsort(stretches[0], kind="stable")]
    is_new = np.append(True, (keys[1:] != keys[:-1]) | (starts[1:] != ends[:-1] + 1))
    firsts = np.flatnonzero(is_new)
    last, first_close = np.maximum.reduceat(ends, firsts), np.minimum.reduceat(closes, firsts)
    return np.array([keys[firsts], starts[firsts], last, first_close])


def _as_events(stretches: np.ndarray) -> np.ndarray:
    """The stretches that came within the inner cutoff, as `EVENT` records."""
    keys, _, ends, closes = stretches[:, stretches[3] != _NEVER]
    events = np.empty(len(keys), EVENT)
    events["residue"], events["lipid"] = np.divmod(keys, 2**32)
    events["first"], events["last"] = closes, ends
    return events


def occupied_frames(
    blocks: Iterator[tuple[np.ndarray, np.ndarray]], species: np.ndarray, shape: tuple[int, int]
) -> np.ndarray:
    """(residues, species): the number of frames with a close lipid, given each lipid's species."""
    size = shape[0] * shape[1]
    counts = np.zeros(size, int)
    for pairs, places in blocks:
        cells = np.ravel_multi_index((pairs["residue"], species[pairs["lipid"]]), shape)
        distinct = np.unique((places * size + cells)[pairs["is_close"]])
        counts += np.bincount(distinct % size, minlength=size)
    return counts.reshape(shape)


def whole_visits(events: np.ndarray) -> np.ndarray:
    """Contacts with the protein as a whole: a lipid's overlapping or consecutive ones, merged.

    ``residue`` is one that the lipid met first.
    """
    events = events[np.lexsort((events["first"], events["lipid"]))]
    origins = events["lipid"].astype(np.int64) << 32
    reached = np.maximum.accumulate(origins + events["last"])
    is_new = origins + events["first"] > np.append(-2, reached[:-1]) + 1
    visits = events[is_new]
    visits["last"] = (reached - origins)[np.roll(is_new, -1)]
    return visits


def near_pairs(
    positions: np.ndarray,
    vectors: np.ndarray,
    residue_atoms: np.ndarray,
    bounds: np.ndarray,
    lipid_atoms: np.ndarray,
    owners: np.ndarray,
    inner: float,
    outer: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The residue and the lipid of each pair within ``outer``, and whether it is within ``inner``.

    Residue r has ``residue_atoms[bounds[r]:bounds[r + 1]]``. ``owners`` rises, and gives the lipid
    of each of ``lipid_atoms``.
    """
    grid = make_cell_list(positions.take(lipid_atoms, axis=0).astype(float), vectors, float(outer))
    queries = positions.take(residue_atoms, axis=0).astype(float)
    room = 16 * len(bounds)
    while True:
        pairs, is_close = np.empty((2, room), np.int64), np.zeros(room, bool)
        count = _list_pairs(grid, owners, queries, bounds, inner, outer, pairs, is_close)
        if count >= 0:
            return pairs[0, :count], pairs[1, :count], is_close[:count]
        room *= 4


@kernel
def _list_pairs(
    grid: CellList,
    owners: np.ndarray,
    queries: np.ndarray,
    bounds: np.ndarray,
    inner: float,
    outer: float,
    pairs: np.ndarray,
    is_close: np.ndarray,
) -> int:
    """Gives their number, or -1 for lack of room. Lists that grow would take a second to compile."""
    found = make_found(1024)
    latest, n_pairs = np.full(owners[-1] + 1, -1), signed(0)  # each lipid's last pair
    for residue in range(len(bounds) - 1):
        first = n_pairs
        for entry in range(bounds[residue], bounds[residue + 1]):
            found, count = gather(grid, row(queries, entry), outer, found)
            for member in range(count):
                lipid, offset = owners[found.ids[member]], row(found.offsets, member)
                if latest[lipid] < first:
                    if n_pairs == len(is_close):
                        return -1
                    pairs[0, n_pairs], pairs[1, n_pairs] = residue, lipid
                    latest[lipid], n_pairs = n_pairs, n_pairs + 1
                if dot(offset, offset) <= inner * inner:
                    is_close[latest[lipid]] = True
    return n_pairs
