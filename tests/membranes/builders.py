"""Membranes of known shape, made of Martini-like lipids."""

import MDAnalysis as mda
import numpy as np
from MDAnalysis.coordinates.memory import MemoryReader
from MDAnalysis.lib.mdamath import triclinic_vectors

# name: (depth below the head, sideways offset), in Å
LIPID = {
    "NC3": (-3.0, 0.0), "PO4": (0.0, 0.0), "GL1": (3.5, -1.5), "GL2": (3.5, 1.5),
    "C1A": (7.0, -2.3), "C2A": (10.5, -2.3), "C3A": (14.0, -2.3), "C4A": (17.5, -2.3),
    "C1B": (7.0, 2.3), "C2B": (10.5, 2.3), "C3B": (14.0, 2.3), "C4B": (17.5, 2.3),
}  # fmt: skip
STEROL = {
    "ROH": (0.0, 0.0), "R1": (2.5, 1.0), "R2": (4.5, -1.0), "R3": (5.5, 1.0),
    "R4": (7.5, -1.0), "R5": (8.0, 0.0), "C1": (10.5, 0.0), "C2": (14.0, 0.0),
}  # fmt: skip
HALF = 20.0

CELLS = {
    "square": [80, 80, 100, 90, 90, 90],
    "oblong": [200, 32, 90, 90, 90, 90],
    "hexagonal": [88, 88, 100, 90, 90, 120],
    "skewed": [90, 170, 110, 75, 80, 25],
}


def lipids(heads, normals, name="DPPC", beads=LIPID, seed=0):
    """Molecules as (resname, atom names, positions), with their heads along the normals."""
    heads = np.asarray(heads, float)
    normals = np.broadcast_to(normals, heads.shape)
    sideways = np.cross(normals, np.random.default_rng(seed).normal(size=heads.shape))
    sideways /= np.linalg.norm(sideways, axis=1, keepdims=True)
    depth, offset = np.array(list(beads.values())).T
    atoms = heads[:, None] - depth[:, None] * normals[:, None] + offset[:, None] * sideways[:, None]
    return [(name, list(beads), positions) for positions in atoms]


def protein(points):
    """A Martini chain with one backbone bead at each point."""
    return [("ALA", ["BB"], np.array([point], float)) for point in points]


def universe(molecules, box):
    resnames, names, positions = zip(*molecules, strict=True)
    residues = np.repeat(np.arange(len(names)), [len(atoms) for atoms in names])
    u = mda.Universe.empty(len(residues), len(names), atom_resindex=residues, trajectory=True)
    u.add_TopologyAttr("names", [name for atoms in names for name in atoms])
    u.add_TopologyAttr("resnames", resnames)
    u.add_TopologyAttr("resids", np.arange(1, len(names) + 1))
    u.atoms.positions = np.vstack(positions)
    u.dimensions = box
    return u


def with_frames(u, positions, boxes=None):
    """A copy whose trajectory is the given frames."""
    boxes = np.tile(u.dimensions, (len(positions), 1)) if boxes is None else np.array(boxes)
    return mda.Universe(u._topology.copy(), to_guess=()).load_new(
        np.array(positions, np.float32), format=MemoryReader, dimensions=boxes, dt=10.0
    )


def wrapped(positions, box):
    vectors = triclinic_vectors(box, dtype=float)
    steps = np.floor(np.reshape(positions, (-1, 3)) @ np.linalg.inv(vectors))
    return positions - (steps @ vectors).reshape(np.shape(positions))


def face_area(box):
    return float(np.linalg.norm(np.cross(*triclinic_vectors(box, dtype=float)[:2])))


def sheet(box, rng, jitter=1.5, area=64.0):
    """(n, 3) points at z = 0 that fill the cell's xy face evenly."""
    a, b, _ = triclinic_vectors(box, dtype=float)
    n_a, n_b = (max(1, round(length / area**0.5)) for length in (a[0], b[1]))
    i, j = np.mgrid[:n_a, :n_b].reshape(2, -1) + 0.5
    points = np.column_stack([i * a[0] / n_a, j * b[1] / n_b, 0 * i])
    return points + rng.normal(0, jitter, points.shape) * (1, 1, 0)


def bilayer(box, seed=0, jitter=1.5, roughness=0.0, level=50.0, keep=lambda points: slice(None)):
    """The molecules of a flat bilayer, upper leaflet first."""
    rng, molecules = np.random.default_rng(seed), []
    for side in (1, -1):
        heads = sheet(box, rng, jitter)
        heads = heads[keep(heads)]
        heads[:, 2] = level + side * HALF + rng.normal(0, roughness, len(heads))
        molecules += lipids(heads, (0, 0, side), seed=seed)
    return molecules


def wave(box, amplitude, seed=0, jitter=1.0, level=None):
    """A bilayer whose midplane is one period of a sine along x, with even spacing on each leaflet."""
    rng, molecules, k = np.random.default_rng(seed), [], 2 * np.pi / box[0]
    x = np.linspace(0, box[0], 4001)
    slope = amplitude * k * np.cos(k * x)
    normals = np.column_stack([-slope, 0 * x, 1 + 0 * x]) / np.hypot(slope, 1)[:, None]
    middle = np.column_stack([x, 0 * x, (level or box[2] / 2) + amplitude * np.sin(k * x)])
    for side in (1, -1):
        curve = middle + side * HALF * normals
        arc = np.append(0, np.cumsum(np.linalg.norm(np.diff(curve, axis=0), axis=1)))
        flat = sheet([arc[-1], box[1], 1, 90, 90, 90], rng, jitter)
        index = np.searchsorted(arc, flat[:, 0] % arc[-1]).clip(max=len(x) - 1)
        molecules += lipids(curve[index] + flat * (0, 1, 0), side * normals[index], seed=seed)
    return molecules


def sphere_points(radius, rng, jitter=1.5, area=64.0):
    """Unit vectors, evenly spread and then jittered."""
    count = round(4 * np.pi * radius**2 / area)
    z, angle = 1 - (2 * np.arange(count) + 1) / count, np.arange(count) * np.pi * (3 - 5**0.5)
    points = np.column_stack(
        [np.sqrt(1 - z**2) * np.cos(angle), np.sqrt(1 - z**2) * np.sin(angle), z]
    )
    points = rng.permutation(points + rng.normal(0, jitter / radius, points.shape))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def vesicle(radius, center, seed=0, roughness=0.0, keep=lambda points: slice(None)):
    """``radius`` is that of the midplane. The outer leaflet comes first."""
    rng, molecules = np.random.default_rng(seed), []
    for side in (1, -1):
        outward = sphere_points(radius + side * HALF, rng)
        outward = outward[keep(outward * (radius + side * HALF))]
        radii = radius + side * HALF + rng.normal(0, roughness, (len(outward), 1))
        molecules += lipids(center + radii * outward, side * outward, seed=seed)
    return molecules


def tube(radius, length, center, seed=0, roughness=0.0):
    """Along z. The outer leaflet comes first."""
    rng, molecules = np.random.default_rng(seed), []
    for side in (1, -1):
        own = radius + side * HALF
        flat = sheet([2 * np.pi * own, length, 1, 90, 90, 90], rng)
        angle = flat[:, 0] / own
        outward = np.column_stack([np.cos(angle), np.sin(angle), 0 * angle])
        radii = own + rng.normal(0, roughness, (len(outward), 1))
        molecules += lipids(center + radii * outward + flat[:, 1:2] * (0, 0, 1), side * outward)
    return molecules


def dry_stack(n_membranes, share, period):
    """Bilayers whose heads mingle, in which ``share`` of the lipids have one chain in the next."""
    box, rng = [64, 64, n_membranes * period, 90, 90, 90], np.random.default_rng(0)
    molecules = []
    for index in range(n_membranes):
        molecules += bilayer(box, seed=index, roughness=1.0, level=index * period)
    for _, _, beads in molecules:
        if rng.random() < share:
            beads[-4:, 2] = beads[1, 2] - 0.9 * (beads[-4:, 2] - beads[1, 2])
    u = universe(molecules, box)
    u.atoms.positions = wrapped(u.atoms.positions, box)
    return u
