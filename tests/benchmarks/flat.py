"""Area and thickness of flat membranes, against reading the file and against LiPyphilic."""

import tempfile

from timing import joined, median_times, read, show

from mdakit_membrane import InterpolatedThickness, VoronoiAPL
from tests.membranes import builders


def lipyphilic(universe, n_frames):
    from lipyphilic.analysis.area_per_lipid import AreaPerLipid
    from lipyphilic.leaflets.assign_leaflets import AssignLeaflets

    heads = "name PO4 ROH"
    leaflets = AssignLeaflets(universe, lipid_sel=heads).run(stop=n_frames)
    AreaPerLipid(universe, lipid_sel=heads, leaflets=leaflets.leaflets).run(stop=n_frames)


def against_reading(folder):
    u = joined("undulating", 20, folder)
    times = median_times(
        {
            "read": lambda: read(u),
            "area": lambda: VoronoiAPL(u, geometry="planar").run(),
            "thickness": lambda: InterpolatedThickness(u, geometry="planar").run(),
            "peer": lambda: lipyphilic(u, 5),
        }
    )
    n_frames = len(u.trajectory)
    show("undulating: read loop, ms per frame", 1e3 * times["read"] / n_frames)
    show("undulating: VoronoiAPL / read loop", times["area"] / times["read"], at_most=2)
    show("undulating: InterpolatedThickness / read loop", times["thickness"] / times["read"], 4)
    speedup = (times["peer"] / 5) / (times["area"] / n_frames)
    show("undulating: LiPyphilic / VoronoiAPL", speedup, at_least=50)


def scaling():
    tasks, counts = {}, {}
    for n_lipids, n_frames in ((1_000, 200), (100_000, 6)):
        edge = (32 * n_lipids) ** 0.5
        box = [edge, edge, 100, 90, 90, 90]
        u = builders.universe(builders.bilayer(box, jitter=2.5, roughness=2), box)
        u = builders.with_frames(u, [u.atoms.positions] * n_frames)
        tasks[n_lipids] = VoronoiAPL(u, geometry="planar").run
        counts[n_lipids] = len(u.residues) * n_frames
    times = median_times(tasks, repeats=4)
    ratio = (times[100_000] / counts[100_000]) / (times[1_000] / counts[1_000])
    show("flat: time per lipid at 100,000 / at 1,000", ratio, at_most=1.5)


def main():
    with tempfile.TemporaryDirectory() as folder:
        against_reading(folder)
    scaling()


if __name__ == "__main__":
    main()
