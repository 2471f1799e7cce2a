"""What the benchmarks share: one core, interleaved repeats and a table of ratios."""

import os
import statistics
import subprocess
import sys
import time
import warnings
from pathlib import Path

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"):
    os.environ[variable] = "1"
os.environ["TQDM_DISABLE"] = "1"
sys.path.insert(0, str(Path(__file__).resolve().parents[2]))
warnings.simplefilter("ignore")

FIRST_SET = (
    "leaflets",
    "area",
    "thickness",
    "surface",
    "morphology",
    "phases",
    "domains",
    "neighbors",
)


def median_times(tasks, repeats=15):
    """Seconds for each task: the median of interleaved repeats, after one to warm up."""
    times = {name: [] for name in tasks}
    for _ in range(repeats + 1):
        for name, task in tasks.items():
            start = time.perf_counter()
            task()
            times[name].append(time.perf_counter() - start)
    return {name: statistics.median(values[1:]) for name, values in times.items()}


def joined_files(name, copies, folder):
    """A real system with copies of its trajectory joined on disk, so that timings include decoding."""
    from tests.membranes.systems import files

    topology, trajectory = files(name)
    path, content = Path(folder) / f"{name}-{copies}.xtc", Path(trajectory).read_bytes()
    with path.open("wb") as file:
        file.writelines([content] * copies)
    return topology, str(path)


def joined(name, copies, folder):
    import MDAnalysis as mda

    return mda.Universe(*joined_files(name, copies, folder))


def python(*arguments, **environment):
    """The seconds and the peak memory in MB of a new interpreter."""
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | environment,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, arguments
    return time.perf_counter() - start, usage.ru_maxrss / 1e3


def command(*arguments, **environment):
    return python("-m", "mdakit_membrane", *arguments, **environment)


def read(universe):
    for _ in universe.trajectory:
        pass


def show(label, ratio, at_most=None, at_least=None):
    if at_most is None and at_least is None:
        print(f"{label:<62}{ratio:8.2f}")
        return
    met = ratio <= at_most if at_least is None else ratio >= at_least
    target = f"<= {at_most}" if at_least is None else f">= {at_least}"
    print(f"{label:<62}{ratio:8.2f}  {target:<9}{'met' if met else 'MISSED'}", flush=True)


def evenly_timed_files(name, copies, folder):
    """As ``joined_files``, with times that run on evenly."""
    from MDAnalysis.lib.formats.libmdaxdr import XTCFile

    from tests.membranes.systems import files

    topology, trajectory = files(name)
    with XTCFile(trajectory) as source:
        frames = [(each.x.copy(), each.box.copy(), each.prec) for each in source]
    path = str(Path(folder) / f"{name}-{copies}-even.xtc")
    with XTCFile(path, "w") as file:
        for number, (positions, box, precision) in enumerate(frames * copies):
            file.write(positions, box, number, 100.0 * number, precision)
    return topology, path


def evenly_timed(name, copies, folder):
    import MDAnalysis as mda

    return mda.Universe(*evenly_timed_files(name, copies, folder))
