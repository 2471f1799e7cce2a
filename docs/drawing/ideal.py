"""Seeded model systems, for the methods that the examples are too small or too short to show."""

import sys
from pathlib import Path

import MDAnalysis as mda
import numpy as np

sys.path.insert(0, str(Path(__file__).parents[2]))

from tests.membranes import builders, undulating, wandering


def vesicle() -> mda.Universe:
    return builders.universe(builders.vesicle(60, (100,) * 3), [200, 200, 200, 90, 90, 90])


def buckle() -> mda.Universe:
    box = [260, 100, 200, 90, 90, 90]
    return builders.universe(builders.wave(box, 40), box)


def wandering_protein() -> mda.Universe:
    """It moves and turns, with a bump in thickness on one side and a patch of DOPC on another."""
    return wandering.wandering(n_frames=60)


def undulating_bilayer() -> mda.Universe:
    """With a bending modulus of 20 kT and a tilt modulus of 0.12 kT/Å²."""
    return undulating.thermal(20, 0.12, [320, 320, 120, 90, 90, 90], n_frames=200)


def flipping_sterols() -> mda.Universe:
    """Each of 25 sterols changes leaflet at random, once per µs on average."""
    box, n_frames, rng = builders.CELLS["square"], 200, np.random.default_rng(1)
    places = 8 + 16 * np.mgrid[:5, :5].reshape(2, -1).T
    sides = np.where(rng.random((n_frames, len(places))) < 0.01, -1, 1).cumprod(axis=0)
    sides *= rng.choice([-1, 1], len(places))
    bilayer, frames = builders.bilayer(box), []
    for side in sides:
        heads, normals = np.column_stack([places, 50 + 16 * side]), np.outer(side, (0, 0, 1))
        u = builders.universe(
            builders.lipids(heads, normals, "CHOL", builders.STEROL) + bilayer, box
        )
        frames.append(u.atoms.positions)
    return u.load_new(np.array(frames), dimensions=np.array(box), dt=10_000.0)
