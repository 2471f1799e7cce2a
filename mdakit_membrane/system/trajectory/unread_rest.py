"""Notice that a file goes on after the last frame that its reader gives."""

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache, partial
from pathlib import Path

from MDAnalysis.coordinates.base import ProtoReader
from MDAnalysis.coordinates.memory import MemoryReader
from MDAnalysis.lib.util import guess_format, openany

from mdakit_membrane.errors import counted
from mdakit_membrane.mdanalysis_private import frames_left

from .text_frames import ATOM_RECORDS, TextFramesReader, has_second_gro_frame

_LARGEST_FRAME = 1.5
"""Compressed frames differ in size, but none is this many times the mean."""


def cut_off_note(path: Path) -> str:
    return (
        f"The last frame of {path.name} is cut off, as by a crash or a run that is "
        "still going: the whole frames before it are used."
    )


def unread_note(reader: ProtoReader, path: Path) -> str:
    """The warning for a rest that was not read, or an empty string. The last frame was just read."""
    if isinstance(reader, TextFramesReader):
        n_left = reader.frames_left()
    else:
        n_left = frames_left(reader, path.stat().st_size)
    if n_left > _LARGEST_FRAME:
        return (
            f"{path.name} goes on after the {counted(len(reader), 'frame')} that could be read, as "
            "the next is damaged or holds other atoms: copy it again, or give the parts that were "
            "joined in it one by one."
        )
    if n_left:
        return cut_off_note(path)
    return "" if isinstance(reader, TextFramesReader) else _structures_note(reader, path)


def _structures_note(reader: ProtoReader, path: Path) -> str:
    """For formats of single structures, which can be written one after the other."""
    kind = _format(path)
    if isinstance(reader, MemoryReader) and (kind != "GRO" or len(reader) > 1):
        return ""  # the user chose these frames
    if not _holds_more(path, kind, len(reader) * reader.n_atoms, path.stat().st_mtime_ns):
        return ""
    if kind == "GRO":
        return (
            f"{path.name} holds several frames, and MDAnalysis read only the first: open it with "
            "mdakit_membrane.load_universe in place of Universe, which reads them all."
        )
    return (
        f"{path.name} holds more frames than the {len(reader)} that MDAnalysis read: "
        "give each frame a file of its own, or convert them to a trajectory such as XTC or DCD."
    )


def _format(path: Path) -> str:
    if ".rst7" in path.suffixes:
        return "RESTRT"
    try:
        return guess_format(str(path))
    except (TypeError, ValueError):
        return ""


@lru_cache(maxsize=64)
def _holds_more(path: Path, kind: str, n_read: int, modified: int) -> bool:
    """Whether a file holds more than ``n_read`` positions. ``modified`` keeps the cache fresh."""
    if kind == "GRO":
        return has_second_gro_frame(path)
    if kind in ("PDB", "ENT"):  # atoms before the first MODEL are passed over
        starts = [b"\n" + record for record in ATOM_RECORDS]
        return sum(piece.count(start) for piece in _pieces(path) for start in starts) > n_read
    if kind in ("INPCRD", "RESTRT"):  # a header, two atoms in a line, as many velocities, a box
        n_lines = sum(piece.count(b"\n") for piece in _pieces(path))
        return n_lines > n_read + 5
    if kind in ("COOR", "NAMDBIN"):
        return path.stat().st_size >= 2 * 24 * n_read  # three doubles for each atom
    return False


def _pieces(path: Path) -> Iterator[bytes]:
    with suppress(OSError, EOFError), openany(str(path), "rb") as file:
        yield from iter(partial(file.read, 2**22), b"")
