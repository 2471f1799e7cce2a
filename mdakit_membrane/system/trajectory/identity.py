"""Digests of a run's input files, to tell whether two runs read the same ones."""

import hashlib
import os
from pathlib import Path
from typing import Any

from MDAnalysis import Universe
from MDAnalysis.coordinates.base import ProtoReader
from MDAnalysis.coordinates.memory import MemoryReader

from .clock import readers_of

_PIECE, _N_PIECES = 2**18, 128


def file_identity(name: Any) -> dict[str, Any] | None:
    """A file's path, size and digest. One over 32 MB is sampled in evenly spaced pieces."""
    if not isinstance(name, str | os.PathLike) or not (path := Path(name)).is_file():
        return None
    size, digest = path.stat().st_size, hashlib.sha256()
    n_pieces = min(_N_PIECES, size // _PIECE + 1)
    with path.open("rb") as file:
        for index in range(n_pieces):
            file.seek(max(0, size - _PIECE) * index // max(1, n_pieces - 1))
            digest.update(file.read(_PIECE))
    return {"path": str(path.absolute()), "bytes": size, "digest": digest.hexdigest()}


def input_identity(universe: Universe, trajectory: ProtoReader) -> dict[str, Any]:
    """The identity of each input file, or None for one in memory, and the system's size."""
    return {
        "topology": file_identity(getattr(universe, "filename", None)),
        "trajectories": [
            None if isinstance(reader, MemoryReader) else file_identity(reader.filename)
            for reader in readers_of(trajectory)
        ],
        "n_atoms": len(universe.atoms),
        "n_frames": len(trajectory),
    }


def without_paths(identity: Any) -> Any:
    """An identity without its paths, which stays the same when the files are moved."""
    if isinstance(identity, dict):
        return {key: without_paths(value) for key, value in identity.items() if key != "path"}
    return [without_paths(each) for each in identity] if isinstance(identity, list) else identity
