"""A million lipids: `undulating`, tiled 22 by 23. Linux only."""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from timing import median_times, show

import mdakit_membrane as mm
from mdakit_membrane.kernels import threads
from tests.membranes.systems import load

TILES, FRAMES = (22, 23), 4


def write_tiled(n_tiles, stem):
    """Each tile is a copy of the box's contents, made whole first."""
    import MDAnalysis as mda
    from MDAnalysis.lib.distances import minimize_vectors

    u, shifts = load("undulating"), np.indices((*n_tiles, 1)).reshape(3, -1).T
    firsts = np.array([residue.atoms.ix[0] for residue in u.residues])[u.atoms.resindices]
    big = mda.Universe.empty(len(u.atoms) * len(shifts), trajectory=True)
    with mda.Writer(f"{stem}.xtc", len(big.atoms)) as writer:
        for ts in u.trajectory[:FRAMES]:
            anchors = ts.positions[firsts]
            whole = anchors + minimize_vectors(ts.positions - anchors, ts.dimensions)
            big.atoms.positions = (whole + (shifts * ts.dimensions[:3])[:, None]).reshape(-1, 3)
            big.dimensions = ts.dimensions * (*n_tiles, 1, 1, 1, 1)
            writer.write(big.atoms)
    lines = "".join(
        f"{atom.resindex + 1:5}{atom.resname:5}{atom.name:>5}{atom.ix + 1:5}"
        + "".join(f"{each / 10:8.3f}" for each in atom.position)
        + "\n"
        for atom in u.atoms
    )
    with Path(f"{stem}.gro").open("w") as file:
        file.writelines([f"tiles\n{len(big.atoms)}\n", *[lines] * len(shifts)])
        file.write(" ".join(f"{each / 10:.5f}" for each in big.dimensions[:3]) + "\n")


def measure(stem):
    """In a process of its own, for the sake of its peak memory."""
    import MDAnalysis as mda
    import psutil

    def analyses(u):
        return mm.VoronoiAPL(u, geometry="planar"), mm.InterpolatedThickness(u, geometry="planar")

    mm.run_together(analyses(load("undulating")), stop=1)
    start = time.perf_counter()
    u = mda.Universe(f"{stem}.gro", f"{stem}.xtc", to_guess=())
    loaded, held = time.perf_counter(), psutil.Process().memory_info().rss
    Path("/proc/self/clear_refs").write_text("5")  # forget the parser's peak
    n_lipids = len(mm.Leaflets(u).lipids)
    figures = {"load": loaded - start, "find": time.perf_counter() - loaded}
    both = analyses(u)

    def run(n_threads):
        with threads.at_most(n_threads):
            mm.run_together(both)

    times = median_times({"1": lambda: run(1), "2": lambda: run(2)}, 1 if n_lipids > 1e5 else 15)
    figures |= {name: 1e6 * seconds / FRAMES / n_lipids for name, seconds in times.items()}
    peak = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(
        json.dumps(
            figures | {"GB": (peak - held) / 1e9, "area": both[0].summary(())["mean"].item()}
        )
    )


def main():
    figures = []
    with tempfile.TemporaryDirectory() as folder:
        for n_tiles in ((1, 1), TILES):
            write_tiled(n_tiles, stem := f"{folder}/{n_tiles[0]}")
            output = subprocess.check_output([sys.executable, __file__, stem])
            figures.append(json.loads(output))
    small, large = figures
    assert abs(large["area"] / small["area"] - 1) < 1e-3
    show("1,035,276 lipids: area and thickness, µs per lipid and frame", large["1"])
    show("1,035,276 lipids: time per lipid / that at 2,046", large["1"] / small["1"], 2)
    show("1,035,276 lipids: one thread / two", large["1"] / large["2"])
    show("1,035,276 lipids: GB above the Universe", large["GB"], 3)
    show("1,035,276 lipids: finding them / loading the topology", large["find"] / large["load"], 1)


if __name__ == "__main__":
    measure(sys.argv[1]) if sys.argv[1:] else main()
