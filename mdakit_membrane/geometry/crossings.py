"""From each lipid's place in each frame to its crossings between leaflets."""

from typing import Any

import numpy as np

from mdakit_membrane.geometry.leaflets.assignment import Assignment

IN_SOLVENT = np.iinfo(np.int16).max
CROSSING = np.dtype([("lipid", int), ("start", int), ("end", int), ("before", np.int8)])
"""``start`` is the last row in the old leaflet, and ``end`` the first in the new."""
_BLOCK = 2**20
_DEEPEST = 25.0
"""In Å. Tails further than this from the midplane have left the membrane."""


def places(found: Assignment) -> np.ndarray:
    """For each lipid, its leaflet's code times its membrane's number from 1; 0 in the midplane."""
    codes = found.sides * (found.nearby + 1)
    if found.shapes and len(between := np.flatnonzero(found.sides == 0)):
        is_out = found.nearby[between] < 0
        if (patches := found.patches) is not None:
            normals = patches.normals[patches.nearest[between]]
            is_out |= np.abs(np.sum(patches.tips[between] * normals, axis=1)) > _DEEPEST
        codes[between[is_out]] = IN_SOLVENT
    return codes


def crossings(places: Any, rows: np.ndarray, min_frames: int) -> np.ndarray:
    """Between stays in opposite leaflets of one membrane, with only the midplane between them.

    ``places`` is (frames, lipids) and may be on disk. Only its ``rows`` count. A stay counts if it
    lasts ``min_frames``, or if the run begins with it.
    """
    lipids, firsts, codes = _stays(places, rows)
    is_last = np.append(lipids[1:] != lipids[:-1], True)
    lasts = np.where(is_last, len(rows), np.roll(firsts, -1)) - 1
    counts = (codes != 0) & ((lasts - firsts + 1 >= min_frames) | (firsts == 0))
    lipids, firsts, lasts, codes = lipids[counts], firsts[counts], lasts[counts], codes[counts]
    old = np.flatnonzero((lipids[1:] == lipids[:-1]) & (codes[1:] == -codes[:-1]))
    found = np.empty(len(old), CROSSING)
    found["lipid"], found["before"] = lipids[old], np.sign(codes[old])
    found["start"], found["end"] = rows[lasts[old]], rows[firsts[old + 1]]
    return np.sort(found, order=["end", "lipid"])


def _stays(places: Any, rows: np.ndarray) -> tuple[np.ndarray, ...]:
    """The lipid, the first index into ``rows`` and the code of each stay, by lipid and then in time."""
    step, found = max(1, _BLOCK // places.shape[1]), []
    previous = np.full((1, places.shape[1]), -IN_SOLVENT)  # which no lipid has
    for start in range(0, len(rows), step):
        own = rows[start : start + step]
        block = places[own[0] : own[-1] + 1][own - own[0]]
        offsets, lipids = np.nonzero(block != np.vstack([previous, block[:-1]]))
        found.append((lipids, start + offsets, block[offsets, lipids]))
        previous = block[-1:]
    lipids, firsts, codes = map(np.concatenate, zip(*found, strict=True))
    order = np.argsort(lipids, kind="stable")
    return lipids[order], firsts[order], codes[order]
