"""Nested dicts, lists, arrays and scalars as one string of bytes, for the blocks of a run.

It is a ZIP archive, for the sake of its checksums, of ``.npy`` arrays and a JSON outline. HDF5 takes
about as long to set up a block's many small datasets as a worker takes to compute them.
"""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

_OUTLINE = "outline.json"


def to_bytes(value: Any) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(_OUTLINE, json.dumps(_outline(value, archive)))
    return buffer.getvalue()


def _outline(value: Any, archive: zipfile.ZipFile) -> dict[str, Any]:
    if isinstance(value, Mapping):
        return {"dict": {name: _outline(item, archive) for name, item in value.items()}}
    if isinstance(value, list):
        return {"list": [_outline(item, archive) for item in value]}
    array, name = np.asarray(value), f"{len(archive.filelist)}.npy"
    with archive.open(name, "w", force_zip64=True) as file:
        np.save(file, array.astype(str) if array.dtype == object else array, allow_pickle=False)
    return {"array": name}


def from_bytes(content: bytes) -> Any:
    """Damage gives a ``ValueError`` or ``LookupError``. No code is run."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return _filled(json.loads(archive.read(_OUTLINE)), archive)
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError) as error:
        raise ValueError(str(error)) from error


def _filled(outline: dict[str, Any], archive: zipfile.ZipFile) -> Any:
    if "dict" in outline:
        return {name: _filled(item, archive) for name, item in outline["dict"].items()}
    if "list" in outline:
        return [_filled(item, archive) for item in outline["list"]]
    array = np.load(io.BytesIO(archive.read(outline["array"])), allow_pickle=False)
    return array if array.ndim else array.item()
