"""Bilayers whose heights are drawn from a known spectrum."""

import numpy as np
from MDAnalysis.lib.mdamath import triclinic_vectors

from tests.membranes import builders

SQUARE = [240, 240, 120, 90, 90, 90]


def thermal_amplitudes(power, n_frames, memory, rng):
    """(F, W) complex, with this mean square. ``memory`` is the correlation of adjacent frames."""
    noise = rng.normal(size=(n_frames, len(power), 2)) @ (1, 1j) * np.sqrt(power / 2)
    for row in range(1, n_frames):
        noise[row] = memory * noise[row - 1] + np.sqrt(1 - memory**2) * noise[row]
    return noise


def wave_vectors(box, largest=0.25):
    reciprocal = 2 * np.pi * np.linalg.inv(triclinic_vectors(box, dtype=float)[:2, :2]).T
    orders = [(i, j) for i in range(30) for j in range(-30, 31) if (i, j) > (0, 0)]
    vectors = np.array(orders) @ reciprocal
    return vectors[np.linalg.norm(vectors, axis=1) < largest]


def thermal(kappa, tilt=np.inf, box=SQUARE, n_frames=200, seed=0, tension=0.0, **options):
    """The lipids keep their places in the plane, and the box breathes a little.

    ``molecules`` replaces the flat bilayer that is moved, ``shape`` gives a standing height from
    x, ``slowest`` is the frames that the longest wave takes to relax, and ``roughness`` is in Å.
    """
    rng = np.random.default_rng(seed)
    u = builders.universe(options.get("molecules") or builders.bilayer(box, seed, 2.5), box)
    vectors = wave_vectors(box)
    q = np.linalg.norm(vectors, axis=1)
    power = (1 / (kappa * q**4 + tension * q**2) + 1 / (tilt * q**2)) / builders.face_area(box)
    memory = np.exp(-((q / q.min()) ** 3) / options.get("slowest", 1e-9))
    places = np.array([residue.atoms.positions[0] for residue in u.residues])
    waves = np.exp(1j * vectors @ places[:, :2].T)
    heights = 2 * (thermal_amplitudes(power, n_frames, memory, rng) @ waves).real
    heights += rng.normal(0, options.get("roughness", 0), heights.shape)
    if "shape" in options:
        heights += options["shape"](places[:, 0])
    frames = np.tile(u.atoms.positions, (n_frames, 1, 1))
    frames[..., 2] += heights[:, u.atoms.resindices]
    scales = rng.normal(1, options.get("breathing", 0.002), n_frames)
    boxes = np.tile(np.array(box, float), (n_frames, 1))
    boxes[:, :3] *= scales[:, None]
    return builders.with_frames(u, builders.wrapped(frames, box) * scales[:, None, None], boxes)
