"""The command: its start, its demo, its memory over a long run, and its cost against reading."""

import statistics
import tempfile
from pathlib import Path

from timing import command, joined_files, python, show

IMPORTS = "import MDAnalysis, sklearn, numba, pandas, matplotlib.pyplot"


def seconds(run, *arguments):
    return statistics.median(run(*arguments)[0] for _ in range(3))


def start_up(folder):
    show("--help, s", seconds(command, "--help"))
    ours, theirs = (
        seconds(python, "-c", f"import MDAnalysis{more}") for more in (", mdakit_membrane", "")
    )
    show("import with the package / import MDAnalysis alone", ours / theirs)
    demo = ("demo", "-o", folder / "demo")
    show("demo, first run, s", command(*demo, NUMBA_CACHE_DIR=str(folder / "cache"))[0], 60)
    command(*demo)
    show("demo, s", seconds(command, *demo), round(3 * seconds(python, "-c", IMPORTS) + 5, 1))


def long_runs(folder):
    peaks = []
    for copies in (20, 200):
        topology, trajectory = joined_files("dppc_fluid", copies, folder)
        peaks.append(
            command("analyze", "-s", topology, "-f", trajectory, "-o", folder / str(copies))[1]
        )
    show("dppc_fluid: peak memory at 20,200 frames / at 2,020", peaks[1] / peaks[0], 1.2)


def main():
    with tempfile.TemporaryDirectory() as folder:
        start_up(Path(folder))
        long_runs(Path(folder))


if __name__ == "__main__":
    main()
