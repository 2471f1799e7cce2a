"""One shared pass against reading the file, against separate runs, and on two workers."""

import multiprocessing
import tempfile

from timing import joined, median_times, read, show

import mdakit_membrane as mm


def suite(u):
    planar = [mm.VoronoiAPL, mm.InterpolatedThickness, mm.TPIMInsertion]
    others = [mm.GridSurfaceArea(u), mm.LipidPhaseClassifier(u)]
    return [*(kind(u, geometry="planar") for kind in planar), *others]


def one_pass(folder):
    u = joined("undulating", 30, folder)
    times = median_times(
        {
            "read": lambda: read(u),
            "together": lambda: mm.run_together(suite(u)),
            "separate": lambda: [each.run() for each in suite(u)],
        },
        repeats=7,
    )
    show("undulating: five analyses together / read loop", times["together"] / times["read"], 6)
    show("undulating: together / separate runs", times["together"] / times["separate"], 0.7)
    n_lipid_frames = len(u.trajectory) * len(suite(u)[0].lipids)
    show("undulating: together, µs per lipid and frame", 1e6 * times["together"] / n_lipid_frames)
    show("undulating: reading, µs per atom", 1e6 * times["read"] / len(u.trajectory) / len(u.atoms))


def half(u):
    own = u.copy()  # with a file handle of its own
    mm.run_together(suite(own), stop=len(own.trajectory) // 2)


def side_by_side(u):
    """Two processes that exchange nothing: the most that this machine's two cores give."""
    processes = [multiprocessing.Process(target=half, args=(u,)) for _ in range(2)]
    for process in processes:
        process.start()
    for process in processes:
        process.join()


def two_workers(folder):
    u = joined("undulating", 270, folder)
    times = median_times(
        {
            1: lambda: mm.run_together(suite(u)),
            2: lambda: mm.run_together(suite(u), backend="multiprocessing", n_workers=2),
            "apart": lambda: side_by_side(u),
        },
        repeats=5,
    )
    show("undulating, 2,970 frames: one worker / two", times[1] / times[2], at_least=1.7)
    show("undulating: one worker / two separate runs of half", times[1] / times["apart"])


def main():
    with tempfile.TemporaryDirectory() as folder:
        one_pass(folder)
        two_workers(folder)


if __name__ == "__main__":
    main()
