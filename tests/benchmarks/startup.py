"""The command: its start, its demo, and its memory over a long run."""

import tempfile
from pathlib import Path

from timing import command, joined_files, median_times, python, show

TWO_CORES = {"NUMBA_NUM_THREADS": "2"}
ONLY = ("--only", "leaflets,area,thickness,surface,insertion,morphology,phases,domains,neighbors")


def start_up(folder):
    demo = ("demo", "-o", folder / "demo")
    times = median_times(
        {
            "help": lambda: command("--help"),
            "ours": lambda: python("-c", "import MDAnalysis, mdakit_membrane"),
            "theirs": lambda: python("-c", "import MDAnalysis"),
            "demo": lambda: command(*demo, **TWO_CORES),
        },
        repeats=3,
    )
    show("--help, s", times["help"])
    show("import with the package / import MDAnalysis alone", times["ours"] / times["theirs"])
    show("demo on two cores, s", times["demo"])
    first = command(*demo, NUMBA_CACHE_DIR=str(folder / "cache"), **TWO_CORES)[0]
    show("demo on two cores with no cached kernels, s", first, 30)


def long_runs(folder):
    peaks = []
    for copies in (20, 200):
        topology, trajectory = joined_files("dppc_fluid", copies, folder)
        peaks.append(
            command("analyze", "-s", topology, "-f", trajectory, "-o", folder / str(copies), *ONLY)[
                1
            ]
        )
    show("dppc_fluid: peak memory at 20,200 frames / at 2,020", peaks[1] / peaks[0], 1.2)


def main():
    with tempfile.TemporaryDirectory() as folder:
        start_up(Path(folder))
        long_runs(Path(folder))


if __name__ == "__main__":
    main()
