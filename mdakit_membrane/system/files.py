"""Open a simulation's files, and say in one line what is wrong with them."""

import re
import warnings
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from MDAnalysis import AtomGroup, Universe
from MDAnalysis.coordinates.base import ProtoReader
from MDAnalysis.coordinates.core import reader
from MDAnalysis.transformations import set_dimensions

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.system.index_file import index_group
from mdakit_membrane.system.selection import select_atoms


def check_present(*paths: Path | None) -> None:
    for path in paths:
        if path is not None and not path.is_file():
            raise MembraneError(f"There is no file {path}: check the path.")


def open_universe(
    topology: Path, trajectories: Sequence[Path], box: Sequence[float] | None = None
) -> Universe:
    check_present(topology, *trajectories)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about guessed attributes, which we do not use
        try:
            universe = Universe(str(topology), *map(str, trajectories), to_guess=())
        except Exception as error:
            raise _diagnose(topology, trajectories, error) from None
    if not hasattr(universe, "trajectory"):
        raise MembraneError(f"{topology} holds no coordinates: add a trajectory with -f.")
    if box is not None:
        universe.trajectory.add_transformations(set_dimensions(np.array(box)))
    return universe


def _diagnose(topology: Path, trajectories: Sequence[Path], error: Exception) -> MembraneError:
    """Open the files one by one to find the one at fault."""
    path = topology
    try:
        n_atoms = len(Universe(str(topology), to_guess=()).atoms)
        for path in trajectories:
            with reader(str(path), n_atoms=n_atoms) as frames:
                if frames.n_atoms != n_atoms:
                    return MembraneError(
                        f"{topology.name} has {n_atoms} atoms but {path.name} has {frames.n_atoms}: "
                        "use the topology that the trajectory was written with, or one cut to the "
                        "same atoms."
                    )
    except Exception as own_error:
        error = own_error
    cause = " ".join(str(error).split())[:160] or type(error).__name__
    return MembraneError(
        f"{path} cannot be read ({cause}): check that it is whole and that its suffix names its format."
    )


def readers_of(trajectory: ProtoReader) -> list[ProtoReader]:
    """One for each file."""
    return list(getattr(trajectory, "readers", [trajectory]))


def atoms_named(universe: Universe, text: str, groups: dict[str, np.ndarray] | None) -> AtomGroup:
    """An index group by its name, or a selection, which may hold ``group NAME``."""
    keywords = ("all", "protein", "backbone", "nucleic")
    used = re.findall(r"\bgroup\s+([^\s()]+)", text)
    is_word = len(text.split()) == 1 and text.strip() not in keywords
    if groups is None:
        if used or is_word:
            raise MembraneError(
                f"{text!r} is no selection by itself: write one like 'resname DPPC', "
                "or give the index file that holds this group with -n."
            )
        return select_atoms(universe, text)
    if text in groups or is_word:
        return universe.atoms[np.unique(index_group(groups, text.strip()))]
    named = {name: universe.atoms[np.unique(index_group(groups, name))] for name in used}
    return select_atoms(universe, text, named)


def frames_between(
    trajectory: ProtoReader, begin: float | None, end: float | None, step: int
) -> range:
    """The frames from ``begin`` to ``end`` in ps, both included."""
    every = range(len(trajectory))
    if begin is None and end is None:
        return every[::step]

    def time(frame: int) -> float:
        return float(trajectory[frame].time)

    parts = getattr(trajectory, "readers", [])
    starts = np.cumsum([0] + [len(part) for part in parts])[1:-1]
    if any(time(int(start)) < time(int(start) - 1) for start in starts):
        raise MembraneError(
            "Times run backwards from one trajectory to the next, so -b and -e are ambiguous: "
            "give the files in order of time, or leave out -b and -e."
        )
    start = 0 if begin is None else bisect_left(every, begin - 2e-7 * abs(begin), key=time)
    stop = len(every) if end is None else bisect_right(every, end + 2e-7 * abs(end), key=time)
    if start >= stop:
        raise MembraneError(
            f"No frame lies between -b and -e: choose times from {time(0):g} to {time(every[-1]):g} ps."
        )
    return every[start:stop:step]
