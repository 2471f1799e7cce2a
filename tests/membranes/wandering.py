"""A protein that wanders and turns, with a bump in thickness and a patch of DOPC at its side."""

import numpy as np
from MDAnalysis.lib.mdamath import triclinic_vectors

from tests.membranes import builders as build

BUMP, PATCH = 24 + 0j, -24j
"""Their places in the protein's frame, as x + iy."""
SQUARE, TRICLINIC = [104, 104, 100, 90, 90, 90], [112, 112, 100, 75, 80, 60]
BUNDLE, HELIX = (-7 - 4j, 7 - 4j, 8j), (0j,)


def _nearest(offsets, box):
    a, b = triclinic_vectors(box, dtype=float)[:2, :2] @ (1, 1j)
    images = offsets[:, None] + [i * a + j * b for i in range(-3, 4) for j in range(-3, 4)]
    return images[np.arange(len(offsets)), np.abs(images).argmin(axis=1)]


def _molecules(box, helices, center, turn, rng, level):
    molecules = []
    for side in (1, -1):
        heads = build.sheet(box, rng) + rng.uniform(0, 8, 3) * (1, 1, 0)
        places = _nearest(heads[:, :2] @ (1, 1j) - center, box) / turn
        kept = np.argsort(np.abs(places))[6:]
        kept = kept[np.argsort(np.abs(places[kept] - PATCH))]
        bump = 10 * np.exp(-(np.abs(places[kept] - BUMP) ** 2) / (2 * 10**2))
        heads = heads[kept] + np.outer(level + side * (build.HALF + bump / 2), (0, 0, 1))
        molecules += build.lipids(heads[:8], (0, 0, side), "DOPC")
        molecules += build.lipids(heads[8:], (0, 0, side))
    steps = np.arange(33)
    for axis in helices:
        places = center + turn * (axis + 2.3 * np.exp(1j * np.radians(100) * steps))
        heights = level + 1.5 * (steps - 16)
        molecules += build.protein(np.column_stack([places.real, places.imag, heights]))
    return molecules


def wandering(box=SQUARE, helices=BUNDLE, n_frames=24, level=50.0, order=(0, 1, 2)):
    """It starts on the cell's corner, in pieces. ``order`` permutes the axes of a square box."""
    rng, frames = np.random.default_rng(0), []
    for frame in range(n_frames):
        center, turn = frame * (4.1 + 2.3j), np.exp(0.7j * frame)
        u = build.universe(_molecules(box, helices, center, turn, rng, level), box)
        frames.append(build.wrapped(u.atoms.positions, box)[:, order])
    u.dimensions = [*np.take(box, order), *box[3:]]
    return build.with_frames(u, frames)
