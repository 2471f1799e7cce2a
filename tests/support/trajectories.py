"""Changed copies of a trajectory, and the warnings about its input."""

import warnings

import MDAnalysis as mda

from tests.membranes import builders as build


def write(u, path, frames, clock=lambda time: time):
    with warnings.catch_warnings(), mda.Writer(str(path), len(u.atoms)) as writer:
        warnings.simplefilter("ignore")
        for ts in u.trajectory[list(frames)]:
            ts.time = clock(ts.time)
            writer.write(u.atoms)
    return str(path)


def in_memory(u, change, frames=slice(0, 41, 10)):
    pairs = [
        change(ts.positions.copy(), ts.dimensions.copy(), ts.frame) for ts in u.trajectory[frames]
    ]
    return build.with_frames(u, *zip(*pairs, strict=True))


def input_warnings(analysis):
    return [line for line in analysis.about.warnings if line.startswith("Input")]
