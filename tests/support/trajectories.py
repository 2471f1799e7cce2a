"""Changed copies of a trajectory, and the warnings about its input."""

import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import MDAnalysis as mda

from tests.membranes import builders as build


def write(u, path, frames, clock=lambda time: time):
    with warnings.catch_warnings(), mda.Writer(str(path), len(u.atoms)) as writer:
        warnings.simplefilter("ignore")
        for ts in u.trajectory[list(frames)]:
            ts.time = clock(ts.time)
            writer.write(u.atoms)
    return str(path)


def structures(u, suffix):
    """The bytes of each frame, as a file of its own."""
    with TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        path = Path(folder, f"frame.{suffix}")
        return [u.atoms.write(str(path)) or path.read_bytes() for _ in u.trajectory]


def gro_frames(u, title="lipids t= {:.5f} step= 0"):
    """The text of each frame, as ``gmx trjconv`` joins them."""
    bodies = [each.decode().partition("\n")[2] for each in structures(u, "gro")]
    return [f"{title.format(ts.time)}\n{bodies[ts.frame]}" for ts in u.trajectory]


def vmd_frames(u):
    """The text of each frame of a PDB file with no ``MODEL``."""
    texts = [each.decode().splitlines(keepends=True) for each in structures(u, "pdb")]
    kept = ("CRYST1", "ATOM")
    return ["".join(line for line in lines if line.startswith(kept)) + "END\n" for lines in texts]


def in_memory(u, change, frames=slice(0, 41, 10)):
    pairs = [
        change(ts.positions.copy(), ts.dimensions.copy(), ts.frame) for ts in u.trajectory[frames]
    ]
    return build.with_frames(u, *zip(*pairs, strict=True))


def input_warnings(analysis):
    return [line for line in analysis.about.warnings if line.startswith("Input")]
