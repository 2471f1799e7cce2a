"""Bilayers whose lipids have a known phase."""

import zipfile

import numpy as np

from mdakit_membrane import conformation_features
from tests.membranes import builders

BOX = [96, 96, 100, 90, 90, 90]
BONDS = [(0, 1), (1, 2), (2, 3), (2, 4), (4, 5), (5, 6), (6, 7), (3, 8), (8, 9), (9, 10), (10, 11)]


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


def write_lpm(path, runs, prolog="", drop=None):
    positions = np.concatenate([u.atoms.positions.reshape(-1, 12, 3)[:40] for u in runs.values()])
    coordinates, distances, _ = conformation_features(positions, BONDS, 4)
    settings = 'rank="4" validation_size="0.2" seed="7" n_splits="2"'
    sizes = 'n_atoms_per_molecule="12" n_distances_per_molecule="10"'
    members = {
        "model_coordinates.csv": "\n".join(",".join(map(str, row.ravel())) for row in coordinates),
        "model_distances.csv": "\n".join(",".join(map(str, row)) for row in distances),
        "model_phases.csv": "gel\r\n" * 40 + "fluid\r\n" * 40,
        "model_data.xml": f'{prolog}<model><general type="DPPC"/><training {sizes} {settings}/></model>',
    }
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            if name != drop:
                archive.writestr(f"some/folder/{name}", text)
    return path
