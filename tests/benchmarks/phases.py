"""Phases, against MLLPA and against reading the file.

Set MLLPA_PYTHON to the interpreter of an environment that has MLLPA, to time it as well.
"""

import os
import statistics
import subprocess
import tempfile
from pathlib import Path

from MDAnalysis import Universe
from MDAnalysis.transformations import unwrap
from timing import joined, median_times, read, show

from mdakit_membrane import LipidPhaseClassifier, PhaseModel
from tests.membranes.systems import files, load

COPIES = 10
MLLPA = """
import sys, time, mllpa
folder, gel, fluid = sys.argv[1:]
def system(name, tpr, **options):
    stem = f"{folder}/{name}"
    return mllpa.openSystem(stem + ".gro", tpr, "DPPC", trj=stem + ".xtc", rank=4, **options)
few = [system("gel", gel, step=7), system("fluid", fluid, step=70)]
model = mllpa.generateModel(few, nSplits=1, save_model=False)
start = time.perf_counter()
mllpa.getPhases(system("fluid", fluid), model)
print(time.perf_counter() - start)
"""


def time_of_mllpa(folder):
    """Seconds for ``openSystem`` and ``getPhases``, on whole molecules, with the model in memory."""
    for name in ("gel", "fluid"):
        u = load(f"dppc_{name}")
        u.trajectory.add_transformations(unwrap(u.select_atoms("resname DPPC")))
        u.atoms.write(f"{folder}/{name}.gro")
        u.atoms.write(f"{folder}/{name}.xtc", frames="all")
    Path(folder, "fluid.xtc").write_bytes(Path(folder, "fluid.xtc").read_bytes() * COPIES)
    arguments = [folder, files("dppc_gel")[0], files("dppc_fluid")[0]]
    command = [os.environ["MLLPA_PYTHON"], "-c", MLLPA, *arguments]
    return float(subprocess.run(command, capture_output=True, check=True).stdout.split()[-1])


def with_a_model(folder):
    runs = {"gel": load("dppc_gel"), "fluid": load("dppc_fluid")}
    model = PhaseModel.train(runs)
    path = joined("dppc_fluid", COPIES, folder).trajectory.filename
    topology = files("dppc_fluid")[0]

    def classify():
        LipidPhaseClassifier(Universe(topology, path), model=model).run()

    times = median_times({"train": lambda: PhaseModel.train(runs), "classify": classify}, repeats=5)
    show("training on 2 × 101 frames, s", times["train"])
    per_lipid = 1e6 * times["classify"] / (128 * 101 * COPIES)
    show("dppc_fluid: opening and classifying, µs per lipid and frame", per_lipid, at_most=9.67)
    if "MLLPA_PYTHON" in os.environ:
        ratio = statistics.median(
            time_of_mllpa(folder) / median_times({"ours": classify}, repeats=5)["ours"]
            for _ in range(3)
        )
        show("dppc_fluid: MLLPA / opening and classifying", ratio, at_least=15)


def with_no_model(folder):
    u = joined("undulating", 20, folder)
    times = median_times({"read": lambda: read(u), "phases": lambda: LipidPhaseClassifier(u).run()})
    show("undulating: phases with no model / read loop", times["phases"] / times["read"], at_most=4)


def main():
    with tempfile.TemporaryDirectory() as folder:
        with_a_model(folder)
        with_no_model(folder)


if __name__ == "__main__":
    main()
