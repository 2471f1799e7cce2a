"""What a trajectory's times count. MDAnalysis calls them ps even where the file holds none."""

from MDAnalysis.coordinates.base import ProtoReader
from MDAnalysis.coordinates.LAMMPS import DumpReader
from MDAnalysis.coordinates.memory import MemoryReader
from MDAnalysis.lib.util import guess_format

_FORMATS_WITH_TIMES = ("XTC", "TRR", "DCD", "NC", "NCDF", "H5MD", "TNG", "TRZ", "TRC")


class Picoseconds(float):
    """A time that was written with a unit. A bare number counts whatever the trajectory does."""


def readers_of(trajectory: ProtoReader) -> list[ProtoReader]:
    """One for each file."""
    return list(getattr(trajectory, "readers", [trajectory]))


def time_unit(trajectory: ProtoReader) -> str:
    """One of "ps", "step" for a LAMMPS dump, and "frame" for files that hold no times.

    With ``dt=`` given to the Universe it is "ps". A lone structure among trajectories has no say.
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
    """A trajectory that was moved to memory keeps only its file's name and its ``dt``."""
    try:
        return guess_format(str(reader.filename)) in _FORMATS_WITH_TIMES
    except (TypeError, ValueError):
        return False
