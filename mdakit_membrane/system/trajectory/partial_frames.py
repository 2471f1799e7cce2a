"""Frames that hold less than an analysis needs: no positions in a TRR, no box in a PDB."""

import os
from pathlib import Path

import numpy as np
from MDAnalysis.coordinates.base import ProtoReader
from MDAnalysis.coordinates.PDB import PDBReader
from MDAnalysis.coordinates.TRR import TRRReader
from MDAnalysis.lib.util import openany

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.mdanalysis_private import first_frames, trr_offsets

from .clock import readers_of
from .text_frames import cryst1_box

_SIZE_OF_POSITIONS = slice(52, 56)
"""Where a TRR frame's header says how many bytes its positions take, in either precision."""


def make_ready(trajectory: ProtoReader) -> None:
    """Give the reader the box that its file states once, and put it on a frame with positions."""
    for reader in readers_of(trajectory):
        _share_box(reader)
    if not trajectory.ts.has_positions:
        numbers = np.setdiff1d(np.arange(len(trajectory)), frames_without_positions(trajectory))
        if not len(numbers):
            raise MembraneError(
                "No frame of the trajectory holds positions, only velocities or forces: "
                "use the run's .xtc, or a .trr that was written with nstxout."
            )
        trajectory[int(numbers[0])]


def frames_without_positions(trajectory: ProtoReader) -> list[int]:
    """The numbers of the TRR frames that hold no positions, from their headers alone."""
    readers, starts = readers_of(trajectory), first_frames(trajectory)
    numbers = []
    for reader, start, stop in zip(readers, starts, [*starts[1:], len(trajectory)], strict=False):
        if isinstance(reader, TRRReader):
            offsets = trr_offsets(reader)[: stop - start].tolist()
            numbers += [int(start) + row for row in _rows_without_positions(reader, offsets)]
    return numbers


def _rows_without_positions(reader: TRRReader, offsets: list[int]) -> list[int]:
    rows = []
    with Path(reader.filename).open("rb", buffering=0) as file:
        for row, offset in enumerate(offsets):
            file.seek(offset)
            if file.read(_SIZE_OF_POSITIONS.stop)[_SIZE_OF_POSITIONS] == bytes(4):
                rows.append(row)
    return rows


def _share_box(reader: ProtoReader) -> None:
    """Give all models of a PDB file the box of a single ``CRYST1`` before the first of them.

    MDAnalysis ignores that record. A box that is set on its Timestep stays from model to model.
    """
    if not isinstance(reader, PDBReader) or reader.ts.dimensions is not None:
        return
    if len(reader) > 1 and isinstance(reader.filename, str | os.PathLike):
        reader.ts.dimensions = _only_box(reader.filename)


def _only_box(path: str | os.PathLike) -> list[float] | None:
    """The one box of a PDB file. None if it states none, a placeholder, or different ones."""
    with openany(os.fspath(path), "rb") as file:
        lines = {line[:54] for line in file if line.startswith(b"CRYST1")}
    return cryst1_box(lines.pop()) if len(lines) == 1 else None
