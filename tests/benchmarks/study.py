"""The command ``study``: nine runs against nine commands, and pooling a hundred finished runs."""

import resource
import sys
import tempfile
from pathlib import Path

from timing import command, show

from tests.membranes.systems import DATA

RUNS = DATA / "simulated" / "study"
FILES = 'topology = "md.gro.gz"\ntrajectory = "md.xtc"\n'
N_POOLED = 100


def seconds(*arguments):
    """On the clock, and of the processor in all its processes."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    wall = command(*arguments)[0]
    return wall, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def write_study(path, top, patterns):
    conditions = [
        f"[[condition]]\nname = '{share} %'\nruns = '{pattern}'\nvariables.cholesterol = {share}\n"
        for share, pattern in patterns.items()
    ]
    path.write_text("\n".join([top, *conditions]), encoding="utf-8")
    return path


def analyze(run, output):
    return seconds("analyze", "-s", run / "md.gro.gz", "-f", run / "md.xtc", "-o", output)


def nine_runs(folder):
    runs = sorted(RUNS.iterdir())
    analyze(runs[-1], folder / "warm-up")
    patterns = {share: RUNS / f"chol{share}_*" for share in (0, 20, 40)}
    file = write_study(folder / "nine.toml", FILES, patterns)
    apart = [analyze(run, folder / run.name) for run in runs[:4]]
    together = seconds("study", file, "-o", folder / "nine")
    apart += [analyze(run, folder / run.name) for run in runs[4:]]
    for index, clock in enumerate(("time", "CPU time")):
        show(f"study of nine runs, {clock} in s", together[index])
        ratio = together[index] / sum(each[index] for each in apart)
        show(f"study / nine analyze commands, {clock}", ratio, 0.5)


def write_distinct_copies(folder):
    """Of the nine runs' results, each at other times and as if of another trajectory."""
    import mdakit_membrane as mm

    sources = sorted((folder / "nine" / "runs").glob("*/*"))
    for number in range(N_POOLED):
        source = sources[number % len(sources)]
        analyses = mm.load_results(source)
        for analysis in analyses.values():
            analysis.about.inputs["trajectories"][0]["digest"] = str(number)
            analysis.times[:] += 100.0 * number
        mm.save_results(analyses, folder / f"{source.name}-{number}.h5")


def a_hundred_finished(folder):
    write_distinct_copies(folder)
    patterns = {share: f"chol{share}_*.h5" for share in (0, 20, 40)}
    file = write_study(folder / "hundred.toml", "", patterns)
    wall, cpu = seconds("study", file, "-o", folder / "hundred")
    show(f"study of {N_POOLED} finished runs, s for each", wall / N_POOLED, 1)
    show(f"study of {N_POOLED} finished runs, CPU time in s for each", cpu / N_POOLED, 1)


def main():
    if not RUNS.is_dir():
        sys.exit(f"The nine runs are not in {RUNS}.")
    with tempfile.TemporaryDirectory() as folder:
        nine_runs(Path(folder))
        a_hundred_finished(Path(folder))


if __name__ == "__main__":
    main()
