"""What one more frame costs ``analyze``: in the workers, in the process that writes, and on disk.

Each figure is the slope between two runs, both too long for the maps to hold every frame.
"""

import resource
import tempfile
from pathlib import Path

import numpy as np
from timing import joined_files, show

from mdakit_membrane import load_results
from mdakit_membrane.commands.analyze import analyze
from mdakit_membrane.commands.request import Request


def seconds():
    whose = (resource.RUSAGE_CHILDREN, resource.RUSAGE_SELF)
    return np.array([sum(resource.getrusage(who)[:2]) for who in whose])


def costs(copies, folder):
    topology, trajectory = map(Path, joined_files("undulating", copies, folder))
    request = Request(
        topology, [trajectory], only=("leaflets", "area", "thickness", "surface", "phases")
    )
    before, output = seconds(), Path(folder, str(copies))
    analyze(request, output, say=str, workers=2)
    spent = 1e6 * (seconds() - before)
    n_lipid_frames = load_results(output, lazy=True)["area"].results.areas.size
    sizes = [path.stat().st_size for path in (trajectory, output / "results.h5")]
    return np.array([n_lipid_frames, *spent, *sizes])


def main():
    with tempfile.TemporaryDirectory() as folder:
        costs(1, folder)
        short, long = costs(200, folder), costs(800, folder)
    more = long - short
    labels = ("µs in the workers", "µs in the writer", "bytes read", "bytes saved")
    for label, cost in zip(labels, more[1:] / more[0], strict=True):
        show(f"analyze, per lipid and frame: {label}", cost)


if __name__ == "__main__":
    main()
