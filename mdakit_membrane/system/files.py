"""Open a simulation's files, and say in one line what is wrong with them."""

import gc
import re
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from MDAnalysis import AtomGroup, Universe
from MDAnalysis.coordinates.core import reader
from MDAnalysis.transformations import set_dimensions

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.system.define_lipid import define_lipid
from mdakit_membrane.system.index_file import index_group
from mdakit_membrane.system.selection import select_atoms

_FORMATS = {".lammpstrj": "LAMMPSDUMP", ".dump": "LAMMPSDUMP", ".lmp": "DATA", ".rst7": "RESTRT"}
"""Usual suffixes that MDAnalysis does not know."""


def _format(path: Path) -> str | None:
    return _FORMATS.get(Path(re.sub(r"\.(gz|bz2)$", "", path.name)).suffix.lower())


def _open(topology: Path, trajectories: Sequence[Path]) -> Universe:
    files: list[Any] = [
        (str(path), _format(path)) if _format(path) else str(path) for path in trajectories
    ]
    options = {"topology_format": _format(topology), "to_guess": ()}
    if len(files) > 1:
        return Universe(str(topology), files, **options)
    only = (*trajectories, topology)[0]
    return Universe(str(topology), *map(str, trajectories), format=_format(only), **options)


def check_present(*paths: Path | None) -> None:
    for path in paths:
        if path is not None and not path.is_file():
            raise MembraneError(f"There is no file {path}: check the path.")


def open_universe(
    topology: Path,
    trajectories: Sequence[Path],
    box: Sequence[float] | None = None,
    lipids: Sequence[Sequence[str]] = (),
) -> Universe:
    """Each of ``lipids`` is a residue name, a head and tails. A last word "sterol" marks one."""
    check_present(topology, *trajectories)
    with warnings.catch_warnings(), _quiet_finalizers():
        warnings.simplefilter("ignore")  # about guessed attributes, which we do not use
        try:
            universe = _open(topology, trajectories)
        except Exception as error:
            universe = _diagnose(topology, trajectories, error)
    if isinstance(universe, MembraneError):
        raise universe
    if not any(hasattr(universe.atoms[:0], name) for name in ("names", "types", "elements")):
        raise MembraneError(
            f"{topology} holds no atom names, as if it were a trajectory: "
            "give the topology with -s and the trajectory with -f."
        )
    if not hasattr(universe, "trajectory"):
        raise MembraneError(f"{topology} holds no coordinates: add a trajectory with -f.")
    if box is not None:
        universe.trajectory.add_transformations(set_dimensions(np.array(box)))
    for resname, head, *tails in lipids:
        chains = [tail.replace(",", " ") for tail in tails if tail != "sterol"]
        define_lipid(universe, resname, head=head, tails=chains, sterol="sterol" in tails)
    return universe


@contextmanager
def _quiet_finalizers() -> Iterator[None]:
    """A reader that could not be opened prints a traceback when it is collected."""
    usual, sys.unraisablehook = sys.unraisablehook, lambda _: None
    try:
        yield
    finally:
        gc.collect(1)
        sys.unraisablehook = usual


def _diagnose(topology: Path, trajectories: Sequence[Path], error: Exception) -> MembraneError:
    """Open the files one by one to find the one at fault."""
    path = topology
    try:
        n_atoms = len(_open(topology, []).atoms)
        for path in trajectories:
            with reader(str(path), format=_format(path), n_atoms=n_atoms) as frames:
                if frames.n_atoms != n_atoms:
                    return MembraneError(
                        f"{topology.name} has {n_atoms} atoms but {path.name} has {frames.n_atoms}: "
                        "use the topology that the trajectory was written with, or one cut to the "
                        "same atoms."
                    )
    except Exception as own_error:
        error = own_error
    if re.search(r"\.(xtc|trr|dcd|tpr|nc|ncdf)\.(gz|bz2|xz|zst|zip)$", path.name.lower()):
        return MembraneError(
            f"{path} is a compressed binary file, which cannot be read in place: unpack it."
        )
    if re.search("Unknown coordinate trajectory format|isn't a valid topology format", str(error)):
        return MembraneError(
            f"{path} cannot be read, as MDAnalysis knows no such format for this option: "
            "give it the usual suffix of its format, or convert it."
        )
    cause = " ".join(str(error).split())[:160] or type(error).__name__
    return MembraneError(
        f"{path} cannot be read ({cause}): check that it is whole and that its suffix names its format."
    )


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
