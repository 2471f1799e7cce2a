"""Built bilayers in uncharged water, with sheets of ions whose potential is known."""

import numpy as np

from tests.membranes import builders

E_OVER_EPSILON_0 = 180.9512818
"""In V Å."""
BOX = [48, 48, 80, 90, 90, 90]
DOUBLE_BOX = [48, 48, 170, 90, 90, 90]


def capacitor(sheets, box=BOX, levels=(40,), molecules=None, water=True):
    """``sheets`` are the charges in e by their height, each shared by four ions."""
    rng = np.random.default_rng(0)
    if molecules is None:
        molecules = [each for level in levels for each in builders.bilayer(box, level=level)]
    if water:
        count = round(0.0334 / 4 * builders.face_area(box) * box[2])
        points = rng.random((count, 3)) * box[:3]
        points[:, 2] = np.linspace(0, box[2], count, endpoint=False)
        gaps = np.abs((points[:, 2:] - levels + box[2] / 2) % box[2] - box[2] / 2).min(axis=1)
        molecules = molecules + [("W", ["W"], point[None]) for point in points[gaps > 25]]
    ions = [
        ("ION", ["NA" if charge > 0 else "CL"], np.array([[*rng.random(2) * box[:2], height]]))
        for height, charge in sheets.items()
        for _ in range(4)
    ]
    u = builders.universe(molecules + ions, box)
    charges = np.zeros(len(u.atoms))
    charges[len(charges) - len(ions) :] = np.repeat(list(sheets.values()), 4) / 4
    u.add_TopologyAttr("charges", charges)
    return u


def dipole_layers(charge=1.0, **options):
    """Each leaflet is a capacitor with a gap of 6 Å, and its positive plate inside."""
    return capacitor({18: -charge, 24: charge, 56: charge, 62: -charge}, **options)


def double_bilayer(charge=1.0):
    """Each bilayer is a capacitor with a gap of 50 Å. The water between the two is positive."""
    sheets = {15: -charge, 65: charge, 95: charge, 145: -charge}
    return capacitor(sheets, DOUBLE_BOX, (40, 120))


def plate_voltage(charge, gap, box=BOX):
    return E_OVER_EPSILON_0 * charge * gap / builders.face_area(box)


def repeated(u, count=3):
    return builders.with_frames(u, [u.atoms.positions] * count)
