"""What ``analyze`` costs: for each further frame, however short the run, in its parent and on disk.

The cost of a frame is the slope between a short run and a long one, each a process of its own.
"""

import resource
import shutil
import tempfile
from functools import partial
from pathlib import Path

import MDAnalysis as mda
import numpy as np
from timing import FIRST_SET, command, evenly_timed_files, median_times, python, read, show

from mdakit_membrane import load_results
from mdakit_membrane.commands.analyze import analyze
from mdakit_membrane.commands.request import Request

IMPORTS = "import MDAnalysis, numba, pandas, matplotlib.pyplot, h5py"
ONLY = ("--only", ",".join(FIRST_SET))


def run(files, out, *options):
    shutil.rmtree(out, ignore_errors=True)
    command("analyze", "-s", files[0], "-f", files[1], "-o", out, *options)


def costs(name, copies, folder, *options):
    """Read loops for each further frame, and the seconds that no frame accounts for, with the imports'."""
    short, long = (evenly_timed_files(name, n, folder) for n in copies)
    u = mda.Universe(*long)
    times = median_times(
        {
            "short": partial(run, short, folder / "out", *options),
            "long": partial(run, long, folder / "out", *options),
            "read": partial(read, u),
            "imports": partial(python, "-c", IMPORTS),
        },
        repeats=3,
    )
    per_copy = (times["long"] - times["short"]) / (copies[1] - copies[0])
    fixed = times["short"] - copies[0] * per_copy
    return per_copy / (times["read"] / copies[1]), fixed, times["imports"]


def per_frame(folder):
    ratio, fixed, imports = costs("undulating", (1, 50), folder, *ONLY)
    show("undulating, the first set: each further frame / read loop", ratio, 17)
    show("undulating, the first set: fixed cost, s", fixed)
    show("undulating, the first set: fixed cost / the imports", fixed / imports, 3)
    for name, copies in (("undulating", (1, 50)), ("dppc_fluid", (1, 20)), ("order-aa", (1, 10))):
        ratio, fixed, _ = costs(name, copies, folder)
        most = 28 if name == "undulating" else None
        show(f"{name}, the defaults: each further frame / read loop", ratio, most)
        show(f"{name}, the defaults: fixed cost, s", fixed)


def processor_seconds():
    whose = (resource.RUSAGE_CHILDREN, resource.RUSAGE_SELF)
    return np.array([sum(resource.getrusage(who)[:2]) for who in whose])


def with_workers(copies, folder, only):
    """The lipid-frames, the µs of the workers and of this process, and the bytes read and saved."""
    topology, trajectory = map(Path, evenly_timed_files("undulating", copies, folder))
    before, out = processor_seconds(), folder / "workers"
    analyze(Request(topology, [trajectory], only=only), out, say=str, workers=2, force=True)
    spent = 1e6 * (processor_seconds() - before)
    sizes = [path.stat().st_size for path in (trajectory, out / "results.h5")]
    n_lipid_frames = load_results(out, lazy=True)["area"].results.areas.size
    return np.array([n_lipid_frames, *spent, *sizes])


def per_lipid_and_frame(folder):
    """The maps hold every frame of the short run, and every fourth of the long one."""
    with_workers(1, folder, FIRST_SET)
    short, long = (with_workers(copies, folder, FIRST_SET) for copies in (90, 360))
    workers, parent, read_bytes, saved = (long - short)[1:] / (long - short)[0]
    show("the first set, per lipid and frame: µs in the workers", workers)
    show("the first set, per lipid and frame: µs in the parent", parent, 0.2)
    show("the first set, per lipid and frame: bytes read", read_bytes)
    show("the first set, per lipid and frame: bytes saved, of 990 frames", short[4] / short[0], 35)
    show("the first set, per lipid and frame: bytes for each further frame", saved, 35)


def one_lipid(folder):
    def opened():
        return load_results(folder / "workers", lazy=True)["area"].results.areas

    areas = opened()
    tasks = {"open": opened, "one": lambda: areas[:, 1000], "all": lambda: areas[:]}
    for name, seconds in median_times(tasks, repeats=5).items():
        label = {"open": "opening the file", "one": "one lipid's areas", "all": "all areas"}[name]
        show(f"{len(areas):,} saved frames: {label}, ms", 1e3 * seconds)


def main():
    with tempfile.TemporaryDirectory() as folder:
        for part in (per_frame, per_lipid_and_frame, one_lipid):
            part(Path(folder))


if __name__ == "__main__":
    main()
