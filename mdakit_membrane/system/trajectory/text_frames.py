"""Readers for GRO and PDB files of several frames, which MDAnalysis reads in part or not at all.

They state no ``format``, which would put them in the place of MDAnalysis's own in every program.
"""

import re
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from MDAnalysis.coordinates.base import ReaderBase
from MDAnalysis.coordinates.timestep import Timestep
from MDAnalysis.lib.mdamath import triclinic_box
from MDAnalysis.lib.util import anyopen, openany, store_init_arguments

ATOM_RECORDS = (b"ATOM  ", b"HETATM")
_CRYST1_COLUMNS = ((6, 15), (15, 24), (24, 33), (33, 40), (40, 47), (47, 54))
_TIME = re.compile(rb"\bt=\s*([-+]?\d+\.?\d*(?:[eE][-+]?\d+)?)")
_GRO_BOX_ORDER = [[0, 3, 4], [5, 1, 6], [7, 8, 2]]
_ANGSTROM_PER_NM = 10.0


class _Entry(NamedTuple):
    """One frame of a file. The next starts at the byte ``stop``."""

    stop: int
    n_atoms: int
    box: Any
    time: float | None = None


class TextFramesReader(ReaderBase):
    """Reads the frames up to the first that is not whole. ``dt=`` overrules the file's times."""

    @store_init_arguments
    def __init__(self, filename: str, **options: Any) -> None:
        self._stream = anyopen(str(filename), "rb")
        super().__init__(filename, **options)
        self._entries: list[_Entry] = []
        with suppress(EOFError):  # of a compressed file that is cut off
            for entry in self._scan(self._stream):
                if self._entries and entry.n_atoms != self._entries[0].n_atoms:
                    break
                self._entries.append(entry)
        if not self._entries:
            raise ValueError("it holds no whole frame")
        self.n_frames, self.n_atoms = len(self._entries), self._entries[0].n_atoms
        times: list[Any] = [entry.time for entry in self._entries]
        self._has_times = "dt" not in options and None not in times
        self._has_times &= len(times) == 1 or len(set(times)) > 1  # not one title, copied
        clock = {name: options[name] for name in ("dt", "time_offset") if name in options}
        if self._has_times and len(times) > 1:
            clock["dt"] = times[1] - times[0]
        self.ts = Timestep(self.n_atoms, **clock)
        self._read_frame(0)

    @abstractmethod
    def _scan(self, file: IO[bytes]) -> Iterator[_Entry]:
        """The whole frames of the file."""

    @abstractmethod
    def _positions(self, lines: list[bytes]) -> np.ndarray:
        """(atoms, 3) in Å, from the lines of one frame."""

    def _read_frame(self, frame: int) -> Timestep:
        if frame >= self.n_frames:
            raise EOFError
        start, entry = self._entries[frame - 1].stop if frame else 0, self._entries[frame]
        self._stream.seek(start)
        self.ts.positions = self._positions(self._stream.read(entry.stop - start).split(b"\n"))
        self.ts.frame, self.ts.dimensions, self._number = frame, entry.box, frame
        if self._has_times:
            self.ts.time = entry.time
        return self.ts

    def _read_next_timestep(self, ts: Timestep | None = None) -> Timestep:
        return self._read_frame(self._number + 1)

    def _reopen(self) -> None:
        self.close()
        self._stream = anyopen(self.filename, "rb")
        self.ts.frame = self._number = -1

    def close(self) -> None:
        self._stream.close()

    def frames_left(self) -> float:
        """How much of the file follows the last whole frame, in frames."""
        stop = self._entries[-1].stop
        try:
            self._stream.seek(stop)
            rest = self._stream.read(2 * stop // self.n_frames)
        except EOFError:
            return 0.5
        return len(rest) * self.n_frames / stop if self._is_part_of_frame(rest) else 0.0

    def _is_part_of_frame(self, text: bytes) -> bool:
        return bool(text.strip())


class GROFramesReader(TextFramesReader):
    """Frames that follow each other, as from ``gmx trjconv``. Titles give the times, as ``t=``."""

    def _scan(self, file: IO[bytes]) -> Iterator[_Entry]:
        last_box = b""
        while (title := file.readline()) and (count := file.readline()).strip().isdigit():
            line = next(islice(file, int(count), None), b"")
            is_cut = not line.endswith(b"\n") and len(line) < len(last_box.rstrip())
            numbers = re.findall(rb"-?\d+\.\d{5}", line) if _is_crowded(line) else line.split()
            if is_cut or len(numbers) not in (3, 9):
                return
            time, last_box = _TIME.search(title), line
            box = _gro_box(numbers)
            yield _Entry(file.tell(), int(count), box, float(time[1]) if time else None)

    def _positions(self, lines: list[bytes]) -> np.ndarray:
        first_point = lines[2].index(b".", 20)
        width = lines[2].index(b".", first_point + 1) - first_point  # it grows with the decimals
        return _ANGSTROM_PER_NM * _three_columns(lines[2 : 2 + self.n_atoms], 20, width)


class PDBFramesReader(TextFramesReader):
    """Frames that ``END`` separates, as from VMD. Each has the box of the latest ``CRYST1``."""

    def _scan(self, file: IO[bytes]) -> Iterator[_Entry]:
        n_atoms, box, is_whole = 0, None, True
        for line in file:
            if line.startswith(ATOM_RECORDS):
                n_atoms, is_whole = n_atoms + 1, len(line) >= 54
            elif line.startswith(b"CRYST1"):
                box = cryst1_box(line)
            elif line.startswith(b"END") and n_atoms:
                yield _Entry(file.tell(), n_atoms, box)
                n_atoms = 0
        if n_atoms and is_whole:
            yield _Entry(file.tell(), n_atoms, box)

    def _positions(self, lines: list[bytes]) -> np.ndarray:
        return _three_columns([line for line in lines if line.startswith(ATOM_RECORDS)], 30, 8)

    def _is_part_of_frame(self, text: bytes) -> bool:
        return any(record in text for record in ATOM_RECORDS)


def _three_columns(lines: list[bytes], start: int, width: int) -> np.ndarray:
    fields = np.array([line[start : start + 3 * width] for line in lines], f"S{3 * width}")
    return fields.view(f"S{width}").astype(np.float32).reshape(-1, 3)


def _is_crowded(box_line: bytes) -> bool:
    """Whether a number fills its ten columns, and so touches the one before."""
    return any(word.count(b".") > 1 for word in box_line.split())


def _gro_box(numbers: list[bytes]) -> np.ndarray:
    values = np.pad([float(number) for number in numbers], (0, 9 - len(numbers)))
    if not values.any():
        return np.zeros(6)
    return triclinic_box(*(_ANGSTROM_PER_NM * values[_GRO_BOX_ORDER]))


def cryst1_box(line: bytes) -> list[float] | None:
    """The box of a PDB file's ``CRYST1`` record. None for a placeholder or a damaged one."""
    try:
        box = [float(line[start:stop]) for start, stop in _CRYST1_COLUMNS]
    except ValueError:
        return None
    return box if min(box[:3]) > 1 else None


def has_second_gro_frame(path: Path | str) -> bool:
    """Whether a title and a number of atoms follow the first box."""
    with suppress(OSError, EOFError, ValueError), openany(str(path), "rb") as file:
        n_atoms = int(next(islice(file, 1, None), b""))
        return next(islice(file, n_atoms + 2, None), b"").strip().isdigit()
    return False


def has_frames_without_model(path: Path | str) -> bool:
    """Whether atoms follow an ``END`` in a PDB file that does not start with a ``MODEL``."""
    has_atoms = has_ended = False
    with suppress(OSError, EOFError), openany(str(path), "rb") as file:
        for line in file:
            if line.startswith(ATOM_RECORDS):
                if has_ended:
                    return True
                has_atoms = True
            elif line.startswith(b"END"):
                has_ended = has_atoms
            elif line.startswith(b"MODEL") and not has_atoms:
                break
    return False
