"""What the benchmarks share: one core, interleaved repeats and a table of ratios."""

import os
import statistics
import sys
import time
import warnings
from pathlib import Path

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"):
    os.environ[variable] = "1"
sys.path.insert(0, str(Path(__file__).resolve().parents[2]))
warnings.simplefilter("ignore")


def median_times(tasks, repeats=15):
    """Seconds for each task: the median of interleaved repeats, after one to warm up."""
    times = {name: [] for name in tasks}
    for _ in range(repeats + 1):
        for name, task in tasks.items():
            start = time.perf_counter()
            task()
            times[name].append(time.perf_counter() - start)
    return {name: statistics.median(values[1:]) for name, values in times.items()}


def joined(name, copies, folder):
    """A real system with copies of its trajectory joined on disk, so that timings include decoding."""
    import MDAnalysis as mda

    from tests.systems import files

    topology, trajectory = files(name)
    path = Path(folder) / f"{name}.xtc"
    path.write_bytes(Path(trajectory).read_bytes() * copies)
    return mda.Universe(topology, str(path))


def read(universe):
    for _ in universe.trajectory:
        pass


def show(label, ratio, at_most=None, at_least=None):
    if at_most is None and at_least is None:
        print(f"{label:<62}{ratio:8.2f}")
        return
    met = ratio <= at_most if at_least is None else ratio >= at_least
    target = f"<= {at_most}" if at_least is None else f">= {at_least}"
    print(f"{label:<62}{ratio:8.2f}  {target:<8}{'met' if met else 'MISSED'}", flush=True)
