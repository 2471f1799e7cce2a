"""A built bilayer of atoms that can form hydrogen bonds, with water around its heads."""

import numpy as np
from scipy.spatial.transform import Rotation

from tests.membranes import builders
from tests.membranes.fatty_acids import palmitate

WATER = {"OW": (0, 0, 0), "HW1": (0.757, 0.586, 0), "HW2": (-0.757, 0.586, 0)}
FOUR_SITE_WATER = WATER | {"MW": (0, 0.15, 0)}
METHANOL = {"C": (-1.43, 0, 0), "OH": (0, 0, 0), "HO": (0.31, 0.91, 0)}
_UP = np.array([0, 0, 1])
_CARBONYL = {"O1": (-0.36, 1.06, 0.51)}
_HEADS = {
    "SOAP": _CARBONYL | {"O2": (-0.36, -1.08, 0.51)},
    "ACID": _CARBONYL | {"O2": (-0.39, -1.17, 0.55), "HO2": (-0.55, -1.87, -0.10)},
    "AMID": _CARBONYL
    | {"N": (-0.39, -1.15, 0.55), "HN": (-0.10, -2.02, 0.14), "CA": (-1.22, -1.15, 1.73)}
    | {"CB": (-0.35, -1.15, 2.98), "OG": (-1.17, -1.15, 4.15), "HOG": (-1.36, -0.26, 3.86)},
}
"""Of palmitate, palmitic acid and palmitoylethanolamide, with united atoms."""


def _turned(resname, atoms, place, rng):
    shape = Rotation.from_quat(rng.normal(size=4)).apply(np.array(list(atoms.values()), float))
    return resname, list(atoms), place + shape


def bilayer(box, seed=0, water=WATER, n_methanols=0, n_frames=3):
    """The heads are at z = 29 and 71. Each frame is the same with other noise, and wrapped by atom."""
    rng, lipids, others = np.random.default_rng(seed), [], []
    names, chain = (each[2:] for each in palmitate(with_hydrogens=False))
    for side in (1, -1):
        for place in builders.sheet(box, rng, jitter=0.3, area=22.0):
            resname = list(_HEADS)[len(lipids) % 3]
            shape = np.vstack([list(_HEADS[resname].values()), chain])
            shape = Rotation.from_euler("z", rng.uniform(0, 7)).apply(shape)
            points = place + 50 * _UP + side * (shape + 21 * _UP)
            lipids.append((resname, [*_HEADS[resname], *names], points))
        for height in 23.8 + 3.0 * np.arange(3):
            places = builders.sheet(box, rng, jitter=0.2, area=10.0)
            others += list(places + (50 + side * height) * _UP)
    methanols = [others.pop(6 * index) for index in range(n_methanols)]  # well apart
    molecules = lipids + [_turned("MEOH", METHANOL, each, rng) for each in methanols]
    if water:
        molecules += [_turned("SOL", water, each, rng) for each in others]
    u = builders.universe(molecules, box)
    shifts = rng.normal(0, 0.15, (n_frames, len(molecules), 3))[:, u.atoms.resindices]
    return builders.with_frames(u, builders.wrapped(u.atoms.positions + shifts, box))
