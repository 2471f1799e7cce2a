"""All that reads MDAnalysis's private members, so that a new release can break one file only.

Where a member has moved, a slower public way is taken if there is one. Where there is none, the
``AttributeError`` stands, as a guess could change a number. What MDAnalysis tells the author of
an analysis about, such as ``_prepare``, ``_trajectory`` and ``_frame_index``, is not private.
"""

from collections.abc import Callable
from itertools import chain
from typing import Any

import numpy as np
from MDAnalysis import Universe
from MDAnalysis.analysis.base import AnalysisBase
from MDAnalysis.coordinates.base import ProtoReader
from MDAnalysis.coordinates.DCD import DCDReader
from MDAnalysis.coordinates.LAMMPS import DumpReader
from MDAnalysis.coordinates.XDR import XDRBaseReader
from MDAnalysis.coordinates.XYZ import XYZReader
from MDAnalysis.lib.formats.libmdaxdr import TRRFile


def run_slice(trajectory: ProtoReader, start: Any, stop: Any, step: Any, frames: Any) -> tuple:
    """The ``start``, ``stop`` and ``step`` that ``AnalysisBase.run`` sets: None with ``frames``."""
    if frames is not None and (start, stop, step) != (None, None, None):
        raise ValueError("start/stop/step cannot be combined with frames")
    return trajectory.check_slice_indices(start, stop, step) if frames is None else (None,) * 3


def check_backend(analysis: AnalysisBase, backend: Any, n_workers: int, unsupported: bool) -> None:
    """Raise the ``ValueError`` of ``AnalysisBase.run`` for a back end that the analysis cannot use."""
    analysis._configure_backend(backend, n_workers, unsupported)


def merge_functions(analysis: AnalysisBase) -> dict[str, Callable]:
    """By the name of a result, the function that ``_get_aggregator`` gives to join its parts."""
    return analysis._get_aggregator()._lookup or {}


def prepare_frames(analysis: AnalysisBase, numbers: np.ndarray) -> None:
    """Set ``n_frames``, ``frames`` and ``times``, as ``AnalysisBase.run`` does before ``_prepare``."""
    analysis._prepare_sliced_trajectory(numbers)


def stated_values(universe: Universe, attribute: str) -> np.ndarray | None:
    """A topology attribute's values, unless they are missing or were guessed from names."""
    values = getattr(universe._topology, attribute, None)
    return None if values is None or values.is_guessed else values.values


def stated_bonds(universe: Universe) -> np.ndarray:
    """(n, 2) atom indices of the bonds that were not guessed, without building ``Bond`` objects."""
    try:
        bonds = getattr(universe._topology, "bonds", None)
        pairs, is_guessed = ((), ()) if bonds is None else (bonds.values, bonds._guessed)
    except AttributeError:
        bonds = getattr(universe.atoms, "bonds", ())
        pairs, is_guessed = [each.indices for each in bonds], [each.is_guessed for each in bonds]
    ends = np.fromiter(chain.from_iterable(pairs), int, 2 * len(pairs)).reshape(-1, 2)
    return ends[~np.array(is_guessed, bool)] if any(is_guessed) else ends


def string_codes(universe: Universe, attribute: str) -> tuple[np.ndarray, np.ndarray] | None:
    """Names, types or resnames as integer codes and the strings that they index. None if missing."""
    group = universe.residues if attribute == "resnames" else universe.atoms
    try:
        strings = getattr(universe._topology, attribute, None)
        return None if strings is None else (strings.nmidx, strings.name_lookup)
    except AttributeError:
        values = getattr(group, attribute, None)
        return None if values is None else np.unique(values, return_inverse=True)[::-1]


def first_frames(trajectory: ProtoReader) -> list[int]:
    """The frame number at which each file starts. Those of a ``continuous`` chain may overlap."""
    starts = np.cumsum([0, *map(len, getattr(trajectory, "readers", [trajectory]))]).tolist()
    return starts if starts[-1] == len(trajectory) else list(trajectory._start_frames)


def set_auxiliary(trajectory: ProtoReader, name: str, auxiliary: Any) -> None:
    """Have ``auxiliary.update_ts`` called on each frame that is read, in place of any of its name."""
    trajectory._auxs[name] = auxiliary


def trr_offsets(reader: ProtoReader) -> np.ndarray:
    """The byte at which each frame of a TRR file starts."""
    try:
        return reader._xdr.offsets
    except AttributeError:
        with TRRFile(str(reader.filename)) as file:
            return file.offsets


def frames_left(reader: ProtoReader, n_bytes: int) -> float:
    """How much of a trajectory file follows its last whole frame, which was just read, in frames.

    The readers of XTC, TRR, DCD, XYZ and LAMMPS dumps pass over that in silence. 0 for other
    formats, and where it cannot be told.
    """
    try:
        if isinstance(reader, XDRBaseReader):
            n_read = reader._xdr._bytes_tell()
            return max(0, n_bytes - n_read) * len(reader) / n_read if len(reader) > 1 else 0.0
        if isinstance(reader, DCDReader):
            dcd = reader._file
            rest = (n_bytes - dcd._header_size - dcd._firstframesize) % dcd._framesize
            return rest / dcd._framesize
        if isinstance(reader, DumpReader | XYZReader) and len(reader) > 1:
            text = reader._file if isinstance(reader, DumpReader) else reader.xyzfile
            return sum(bool(line.strip()) for line in iter(text.readline, "")) / reader.n_atoms
    except AttributeError:
        pass
    return 0.0
