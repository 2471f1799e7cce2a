"""Open a simulation's files, and say in one line what is wrong with them."""

import gc
import os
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

from mdakit_membrane.errors import MembraneError, warn
from mdakit_membrane.system.lipids.selection import select_atoms
from mdakit_membrane.system.recognition.define_lipid import define_lipid

from .charmm_cell import CHARMMCellReader, holds_symmetric_cell
from .clock import dcd_header, false_header, readers_of, time_unit
from .frame_interval import set_frame_interval
from .index_file import index_group
from .lammps_data import check_atom_style
from .partial_frames import make_ready
from .read_faults import explain
from .text_frames import (
    GROFramesReader,
    PDBFramesReader,
    has_frames_without_model,
    has_second_gro_frame,
)
from .units import ScaleToAngstrom

_FORMATS = {".lammpstrj": "LAMMPSDUMP", ".dump": "LAMMPSDUMP", ".lmp": "DATA", ".rst7": "RESTRT"}
"""Usual suffixes that MDAnalysis does not know."""


def _suffix(path: Path) -> str:
    return Path(re.sub(r"\.(gz|bz2)$", "", path.name)).suffix.lower()


def _format(path: Path) -> str | type | None:
    """Our own reader for a file that MDAnalysis would misread, or a format that it cannot guess."""
    suffix = _suffix(path)
    if suffix == ".gro" and has_second_gro_frame(path):
        return GROFramesReader
    if suffix in (".pdb", ".ent") and has_frames_without_model(path):
        return PDBFramesReader
    if suffix == ".dcd" and holds_symmetric_cell(path):
        return CHARMMCellReader
    return _FORMATS.get(suffix)


def _chain(paths: Sequence[Path]) -> list[Any]:
    formats = {path: _format(path) for path in paths}
    if GROFramesReader in formats.values():  # a part of one frame needs its time too
        formats |= {path: GROFramesReader for path in paths if _suffix(path) == ".gro"}
    return [(str(path), formats[path]) if formats[path] else str(path) for path in paths]


def _open(topology: Path, trajectories: Sequence[Path]) -> Universe:
    options = {"topology_format": _FORMATS.get(_suffix(topology)), "to_guess": ()}
    if len(trajectories) > 1:
        return Universe(str(topology), _chain(trajectories), **options)
    only = (*trajectories, topology)[0]
    kind = _format(only)
    files = [topology, only] if trajectories or isinstance(kind, type) else [topology]
    return Universe(*map(str, files), format=kind, **options)


def check_present(*paths: Path | None) -> None:
    for path in paths:
        if path is not None and not path.is_file():
            raise MembraneError(f"There is no file {path}: check the path.")


def load_universe(topology: str | os.PathLike, *trajectories: str | os.PathLike) -> Universe:
    """Open a simulation's files as the command does.

    Unlike ``MDAnalysis.Universe``, it reads all frames of a GRO file and of VMD's PDB files, and
    turns the atoms of CHARMM's DCD files into their box. It guesses no masses or types.

    Parameters
    ----------
    topology : str or path
        The file that names the atoms. With no trajectory, its own frames are read.
    *trajectories : str or path
        The trajectory, or its parts in order of time.
    """
    return open_universe(Path(topology), [Path(each) for each in trajectories])


def open_universe(
    topology: Path,
    trajectories: Sequence[Path],
    box: Sequence[float] | None = None,
    lipids: Sequence[Sequence[str]] = (),
    timestep: float | None = None,
    length_unit: float | None = None,
    frame_interval: float | None = None,
) -> Universe:
    """The Universe of the command's files and options.

    Each of ``lipids`` is a residue name, a head and tails, with "sterol" last for a sterol.
    ``timestep`` and ``frame_interval`` are in ps, and ``length_unit`` in Å.
    """
    if timestep is not None and frame_interval is not None:
        raise MembraneError("--frame-interval and --timestep both set the times: give only one.")
    check_present(topology, *trajectories)
    check_atom_style(topology)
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
    if timestep is not None:
        _set_timestep(universe, trajectories or [topology], timestep)
    make_ready(universe.trajectory)
    _set_lengths(universe, box, length_unit)
    if frame_interval is not None:
        set_frame_interval(universe, frame_interval)
    is_from_lammps = any(map(_is_lammps_dcd, readers_of(universe.trajectory)))
    if is_from_lammps and (doubt := false_header(universe.trajectory)):
        warn(doubt)
    for resname, head, *tails in lipids:
        chains = [tail.replace(",", " ") for tail in tails if tail != "sterol"]
        define_lipid(universe, resname, head=head, tails=chains, sterol="sterol" in tails)
    return universe


def _is_lammps_dcd(frames: Any) -> bool:
    return "Written by LAMMPS" in (dcd_header(frames) or {}).get("remarks", "")


def _set_timestep(universe: Universe, paths: Sequence[Path], timestep: float) -> None:
    """Reload the files with this time step in ps. Where they count no steps, a frame is one."""
    headers = [dcd_header(each) for each in readers_of(universe.trajectory)]
    if all(headers):
        strides = {header["nsavc"] for header in headers if header}
        if len(strides) > 1:
            raise MembraneError(
                "The DCD files were written at different intervals, so --timestep cannot set "
                "their times: analyze them apart."
            )
        timestep *= strides.pop()
    elif time_unit(universe.trajectory) == "ps":
        raise MembraneError(
            f"{paths[-1].name} holds its own times: leave out --timestep, or overrule them with "
            "--frame-interval."
        )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they were passed over when it was first opened
        if len(paths) > 1:
            universe.load_new(_chain(paths), dt=timestep)
        else:
            universe.load_new(str(paths[0]), format=_format(paths[0]), dt=timestep)


def _set_lengths(universe: Universe, box: Sequence[float] | None, unit: float | None) -> None:
    changes: list[Any] = []
    if unit is None:
        unit = 1.0
    if unit != 1:
        changes.append(ScaleToAngstrom(unit))
    if box is not None:
        changes.append(set_dimensions(np.array(box)))
        if (own := universe.dimensions) is not None and own[:3].min() > 1:
            lengths = " × ".join(f"{unit * length:.1f}" for length in own[:3])
            warn(
                f"--box overrides the box in the file ({lengths} Å at first) in every frame, "
                "and areas follow it: leave it out unless the file's box is wrong."
            )
    if changes:
        universe.trajectory.add_transformations(*changes)


@contextmanager
def _quiet_finalizers() -> Iterator[None]:
    """Hide the traceback that a reader which failed to open prints when it is collected."""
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
    return MembraneError(explain(path, error))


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
