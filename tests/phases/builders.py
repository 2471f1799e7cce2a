"""Bilayers whose lipids have a known phase."""

import numpy as np

from tests import builders

BOX = [96, 96, 100, 90, 90, 90]


def patterned(is_fluid, seed=0, box=BOX, name="DPPC", beads=builders.LIPID):
    """Straight lipids, and crooked ones where ``is_fluid(x, y, side)``; also gives that mask."""
    rng, molecules, truth = np.random.default_rng(seed), [], []
    for side in (1, -1):
        heads = builders.sheet(box, rng, 0.3) + np.array([0, 0, 50 + side * builders.HALF])
        for _, names, positions in builders.lipids(heads, (0, 0, side), name, beads, seed):
            truth.append(bool(is_fluid(*positions[1, :2], side)))
            noise = rng.normal(0, 1.9 if truth[-1] else 0.25, positions.shape)
            noise[:2] = 0
            molecules.append((name, names, positions + noise))
    return builders.universe(molecules, box), np.array(truth)


def uniform(fluid, n_frames=4, seed=0, **options):
    frames = [patterned(lambda *_: fluid, seed + n, **options)[0] for n in range(n_frames)]
    return builders.with_frames(frames[0], [each.atoms.positions for each in frames])


def spliced(host, guest, frame, inside):
    """Real Martini DPPC: 2 × 2 copies of ``host``, with ``guest``'s lipids where ``inside(x, y)``."""
    parts, size = [], None
    for u in (host, guest):
        box = u.trajectory[frame].dimensions[:3].copy()
        atoms = u.select_atoms("resname DPPC")
        whole = atoms.unwrap(compound="fragments", inplace=False).reshape(-1, 12, 3)
        turn = np.angle(np.exp(2j * np.pi * whole[:, [7, 11], 2] / box[2]).mean())
        whole[..., 2] -= turn * box[2] / (2 * np.pi)
        whole -= np.floor(whole.mean(axis=1, keepdims=True) / box + (0, 0, 0.5)) * box
        tiled = np.concatenate([whole + box * (i, j, 0) for i in range(3) for j in range(3)])
        size = 2 * box[:2] if size is None else size
        x, y, _ = tiled.mean(axis=1).T
        parts.append(tiled[(x < size[0]) & (y < size[1]) & (inside(x, y) == (u is guest))])
    molecules = [("DPPC", atoms.names[:12], each) for each in np.concatenate(parts)]
    is_guest = np.arange(len(molecules)) >= len(parts[0])
    return builders.universe(molecules, [*size, 100, 90, 90, 90]), is_guest
