"""Built membranes with water and ions around them."""

import numpy as np
from MDAnalysis.lib.mdamath import triclinic_vectors

from tests.membranes import builders

WATER = {"OW": (0, 0, 0), "HW1": (0.76, 0.59, 0), "HW2": (-0.76, 0.59, 0)}


def _chain(letter, x):
    carbons = {f"C{letter}{n}": (4.2 + 1.27 * n, x + 0.42 * (-1) ** n) for n in range(1, 13)}
    return carbons | {f"O{letter}2": (5.5, x + np.sign(x) * 1.65)}


UNITED_ATOM_LIPID = {
    "P": (0.0, 0.0), "O12": (-1.5, 0.0), "O13": (0.0, 1.5), "O14": (0.0, -1.5), "O11": (1.5, 0.0),
    "C1": (2.3, 1.2), "C2": (3.6, 0.6), "C3": (3.6, -0.9), "O21": (4.2, 1.85), "O31": (4.4, -2.1),
} | _chain(2, 2.7) | _chain(3, -2.3)  # fmt: skip
"""A flat phosphatidic acid, in the form of `builders.LIPID`."""


def copies(name, atoms, centers):
    """Molecules for `builders.universe`. ``atoms`` has each one's offset by its name."""
    offsets = np.array(list(atoms.values()), float)
    return [(name, list(atoms), center + offsets) for center in centers]


def singles(name, centers, atom=None):
    return copies(name, {atom or name: (0, 0, 0)}, centers)


def anywhere(box, count, seed=0):
    """Points all over the cell, also among the lipids."""
    return np.random.default_rng(seed).random((count, 3)) @ triclinic_vectors(box)


def atomic_bilayer(box, level=50.0):
    rng, molecules = np.random.default_rng(0), []
    for side in (1, -1):
        heads = builders.sheet(box, rng, 0.5) + np.array([0, 0, level + side * builders.HALF])
        molecules += builders.lipids(heads, (0, 0, side), "DLPA", UNITED_ATOM_LIPID)
    return molecules
