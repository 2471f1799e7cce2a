"""The unit of a trajectory's times, and the headers whose times are made up.

MDAnalysis calls all times ps, even where the file holds none.
"""

import math
import warnings
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from MDAnalysis.coordinates.base import ProtoReader
from MDAnalysis.coordinates.core import get_reader_for
from MDAnalysis.coordinates.DCD import DCDReader
from MDAnalysis.coordinates.LAMMPS import DumpReader
from MDAnalysis.coordinates.memory import MemoryReader
from MDAnalysis.lib.formats.libdcd import DCDFile
from MDAnalysis.lib.util import guess_format
from MDAnalysis.units import convert

GIVE_INTERVAL = "give the time between frames with --frame-interval, or set_frame_interval(u, ps)"
"""The fix that every message about times names."""
_FORMATS_WITH_TIMES = ("XTC", "TRR", "DCD", "NC", "NCDF", "H5MD", "TNG", "TRZ", "TRC")
_DUMP_FORMATS = ("LAMMPSDUMP", "LAMMPSTRJ", "DUMP")
_PS_PER_AKMA = convert(1.0, "AKMA", "ps")
_PLACEHOLDERS = {"VMD and MDTraj write": _PS_PER_AKMA, "MDAnalysis writes": 1.0}
"""The step in ps of a DCD header that claims to hold every step. No engine takes steps so long."""


class Picoseconds(float):
    """A time that was given with a unit. A plain float is in the trajectory's own unit."""


class GivenInterval(float):
    """The ``dt`` of `set_frame_interval`. It stays one when ``transfer_to_memory`` multiplies it."""

    def __mul__(self, step: Any) -> Any:
        product = float(self) * step
        return GivenInterval(product) if isinstance(product, float) else product


def readers_of(trajectory: ProtoReader) -> list[ProtoReader]:
    """The reader of each file of a chain, or the one reader of any other trajectory."""
    return list(getattr(trajectory, "readers", [trajectory]))


def has_given_interval(trajectory: ProtoReader) -> bool:
    return isinstance(trajectory.ts.data.get("dt"), GivenInterval)


def time_unit(trajectory: ProtoReader) -> str:
    """The unit of time: "ps", "step" for a LAMMPS dump, or "frame" for files without times.

    With `set_frame_interval`, or ``dt=`` given to the Universe, it is "ps". Files of one frame are
    ignored beside longer ones.
    """
    if has_given_interval(trajectory):
        return "ps"
    units = {_unit_of(reader) for reader in _timed_readers(trajectory)}
    return next(unit for unit in ("step", "frame", "ps") if unit in units)


def _timed_readers(trajectory: ProtoReader) -> list[ProtoReader]:
    readers = readers_of(trajectory)
    return [reader for reader in readers if len(reader) > 1] or readers


def _unit_of(reader: ProtoReader) -> str:
    if isinstance(reader, MemoryReader):
        return "frame" if _counts_frames(reader) else "ps"
    if isinstance(reader, DumpReader):
        return "ps" if "dt" in reader.ts.data else "step"
    return "ps" if "time" in reader.ts.data or "dt" in reader.ts.data else "frame"


def _counts_frames(reader: MemoryReader) -> bool:
    """Whether the ``dt`` of frames in memory is MDAnalysis's default of 1, times their stride.

    Only the name of their file is left to tell. A larger ``dt`` was given by the user if the file
    is too short for such a stride. That of a LAMMPS dump is one step's, and not a frame's.
    """
    form, dt = _format_behind(reader), float(reader.dt)
    if not form:
        return isinstance(reader.dt, int) and dt == 1
    if form in _FORMATS_WITH_TIMES:
        return False
    if form in _DUMP_FORMATS or dt == 1:
        return True
    return dt.is_integer() and (len(reader) - 1) * dt < _frames_in_file(reader)


def _format_behind(reader: MemoryReader) -> str:
    """The format of the file that the frames came from, or an empty string."""
    try:
        return guess_format(str(reader.filename)) if reader.filename else ""
    except (TypeError, ValueError):
        return ""


def _frames_in_file(reader: MemoryReader) -> float:
    """Infinite if the file can no longer be read."""
    with suppress(OSError, EOFError, TypeError, ValueError):
        path = Path(str(reader.filename)).absolute()
        return _count_frames(path, path.stat().st_mtime_ns, reader.n_atoms)
    return math.inf


@lru_cache(maxsize=8)
def _count_frames(path: Path, changed_at: int, n_atoms: int) -> int:
    """Counting reads all of a text file, so the count is kept until the file changes."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they came when it was first opened
        with get_reader_for(str(path))(str(path), n_atoms=n_atoms) as frames:
            return len(frames)


def dcd_header(reader: ProtoReader) -> dict[str, Any] | None:
    """The header of the DCD file that is read, or that frames in memory came from."""
    is_copy = isinstance(reader, MemoryReader) and _format_behind(reader) == "DCD"
    if is_copy or isinstance(reader, DCDReader):
        with suppress(OSError), DCDFile(str(reader.filename)) as file:
            return file.header
    return None


def false_header(trajectory: ProtoReader) -> str:
    """The warning for times that come from a DCD header which cannot be believed, or ""."""
    if has_given_interval(trajectory) or len(trajectory) == 1:
        return ""
    return next(filter(None, map(_header_fault, _timed_readers(trajectory))), "")


def _header_fault(reader: ProtoReader) -> str:
    if (header := dcd_header(reader)) is None:
        return ""
    step = header["delta"] * _PS_PER_AKMA
    if not _follows_header(reader, step * header["nsavc"]):
        return ""
    name = Path(str(reader.filename)).name
    if "Written by LAMMPS" in header["remarks"]:
        return (
            f"The times of {name} are doubtful, as LAMMPS's unit of time is read as CHARMM's: "
            f"{GIVE_INTERVAL}, or the run's step with --timestep, like 2fs."
        )
    for writers, placeholder in _PLACEHOLDERS.items():
        if header["nsavc"] == 1 and math.isclose(step, placeholder, rel_tol=1e-5):
            return (
                f"The times of {name} are doubtful, as its {step:.3g} ps between frames is the "
                f"placeholder that {writers}: {GIVE_INTERVAL}."
            )
    return ""


def _follows_header(reader: ProtoReader, interval: float) -> bool:
    """Whether ``dt`` is the header's interval, or in memory a multiple, and not one from the user.

    The header holds single precision, so a ``dt=1`` from the user differs from its 1 ps.
    """
    stride = max(1, round(reader.dt / interval)) if interval else 1
    if stride > 1 and not isinstance(reader, MemoryReader):
        return False
    return math.isclose(reader.dt, stride * interval, rel_tol=1e-12)
