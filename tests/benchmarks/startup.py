"""The command: its start, its demo, its memory over a long run, and its cost against reading."""

import tempfile
from pathlib import Path

from timing import command, joined_files, median_times, python, show

IMPORTS = "import MDAnalysis, sklearn, numba, pandas, matplotlib.pyplot"

ONLY = ("--only", "leaflets,area,thickness,surface,insertion,morphology,phases,domains,neighbors")


def start_up(folder):
    demo = ("demo", "-o", folder / "demo")
    times = median_times(
        {
            "help": lambda: command("--help"),
            "ours": lambda: python("-c", "import MDAnalysis, mdakit_membrane"),
            "theirs": lambda: python("-c", "import MDAnalysis"),
            "imports": lambda: python("-c", IMPORTS),
            "demo": lambda: command(*demo),
        },
        repeats=5,
    )
    show("--help, s", times["help"])
    show("import with the package / import MDAnalysis alone", times["ours"] / times["theirs"])
    show("demo, s", times["demo"], round(3 * times["imports"] + 5, 1))
    show("demo, first run, s", command(*demo, NUMBA_CACHE_DIR=str(folder / "cache"))[0], 60)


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
