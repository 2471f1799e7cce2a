"""The unit of a trajectory's times. MDAnalysis calls them ps even where the file holds none."""

from MDAnalysis.coordinates.base import ProtoReader
from MDAnalysis.coordinates.LAMMPS import DumpReader
from MDAnalysis.coordinates.memory import MemoryReader
from MDAnalysis.lib.util import guess_format

_FORMATS_WITH_TIMES = ("XTC", "TRR", "DCD", "NC", "NCDF", "H5MD", "TNG", "TRZ", "TRC")


class Picoseconds(float):
    """A time that was given with a unit. A plain float is in the trajectory's own unit."""


def readers_of(trajectory: ProtoReader) -> list[ProtoReader]:
    """The reader of each file of a chain, or the one reader of any other trajectory."""
    return list(getattr(trajectory, "readers", [trajectory]))


def time_unit(trajectory: ProtoReader) -> str:
    """The unit of time: "ps", "step" for a LAMMPS dump, or "frame" for files without times.

    With ``dt=`` given to the Universe it is "ps". Files of one frame are ignored beside longer ones.
    """
    readers = readers_of(trajectory)
    longer = [reader for reader in readers if len(reader) > 1]
    units = {_unit_of(reader) for reader in longer or readers}
    return next(unit for unit in ("step", "frame", "ps") if unit in units)


def _unit_of(reader: ProtoReader) -> str:
    if isinstance(reader, MemoryReader):
        is_made_up = reader.dt == 1 and not _came_with_times(reader)
        return "frame" if is_made_up else "ps"
    if isinstance(reader, DumpReader):
        return "ps" if "dt" in reader.ts.data else "step"
    return "ps" if "time" in reader.ts.data or "dt" in reader.ts.data else "frame"


def _came_with_times(reader: MemoryReader) -> bool:
    """Whether the file behind a trajectory in memory held times. Only its name is left to tell."""
    try:
        return guess_format(str(reader.filename)) in _FORMATS_WITH_TIMES
    except (TypeError, ValueError):
        return False
