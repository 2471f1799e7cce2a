"""Curved geometry, against reading the file and against the size of the vesicle."""

import tempfile

import numpy as np
from timing import joined, median_times, read, show

from mdakit_membrane import InterpolatedThickness, Leaflets, VoronoiAPL, run_together
from tests.membranes import builders


def against_reading(folder):
    u = joined("vesicle", 6, folder)
    times = median_times(
        {
            "read": lambda: read(u),
            "area": lambda: VoronoiAPL(u).run(),
            "all": lambda: run_together([Leaflets(u), VoronoiAPL(u), InterpolatedThickness(u)]),
        },
        repeats=7,
    )
    show("vesicle: VoronoiAPL / read loop", times["area"] / times["read"], at_most=4.5)
    per_frame = 1e3 * times["all"] / len(u.trajectory)
    show("vesicle: leaflets, area and thickness, ms per frame", per_frame, at_most=170 / 8)


def scaling():
    tasks, counts = {}, {}
    for radius, n_frames in ((85, 60), (714, 12)):
        u = builders.universe(
            builders.vesicle(radius, np.zeros(3), roughness=2), [2 * radius + 90] * 3 + [90] * 3
        )
        u = builders.with_frames(u, [u.atoms.positions] * n_frames)
        tasks[radius], counts[radius] = (
            VoronoiAPL(u, geometry="curved").run,
            len(u.residues) * n_frames,
        )
    times = median_times(tasks, repeats=3)
    ratio = (times[714] / counts[714]) / (times[85] / counts[85])
    show("vesicle: time per lipid at 200,000 / at 3,000", ratio)


def main():
    with tempfile.TemporaryDirectory() as folder:
        against_reading(folder)
    scaling()


if __name__ == "__main__":
    main()
