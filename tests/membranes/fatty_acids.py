"""A bilayer of upright all-trans palmitic acid, with ideal bond lengths and angles."""

import numpy as np

from tests.membranes import builders

_ALONG, _ACROSS = np.sqrt(2 / 3), np.sqrt(1 / 3)
_UP = np.array([0, 0, 1])


def palmitate(with_hydrogens):
    """Atom names and positions, with the carboxyl carbon at the origin and the chain along -z."""
    atoms = {"O1": (-0.36, 1.08, 0.51), "O2": (-0.36, -1.08, 0.51)}
    for index in range(16):
        outward = 1 if index % 2 else -1
        carbon = 1.53 * np.array([index % 2 * _ACROSS, 0, -index * _ALONG])
        atoms[f"C{index + 1}"] = carbon
        bonds = {"A": (outward * _ACROSS, _ALONG, 0), "B": (outward * _ACROSS, -_ALONG, 0)}
        if index == 15:
            bonds["C"] = (-outward * _ACROSS, 0, -_ALONG)
        if with_hydrogens and index:
            atoms |= {f"H{index + 1}{k}": carbon + 1.09 * np.array(v) for k, v in bonds.items()}
    return list(atoms), np.array(list(atoms.values()))


def bilayer(box, with_hydrogens):
    names, shape = palmitate(with_hydrogens)
    rng, molecules = np.random.default_rng(0), []
    for side in (1, -1):
        for place in builders.sheet(box, rng, jitter=0.3, area=36.0):
            molecules.append(("PALM", names, place + 50 * _UP + side * (shape + 21 * _UP)))
    return builders.universe(molecules, box)
