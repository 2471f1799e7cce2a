"""Nested dicts, lists, arrays and scalars as one string of bytes, for the blocks of a run.

It holds a JSON outline, a line feed, the arrays' bytes and a checksum. One process reads the blocks of
all workers, and HDF5 or ZIP would take longer over a block's hundred small arrays than that can spare.
"""

import json
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.lib.format import descr_to_dtype, dtype_to_descr

from .chunks import Chunks

_CHECKSUM_BYTES = 4


def to_bytes(value: Any) -> bytes:
    data = bytearray()
    content = json.dumps(_outline(value, data)).encode() + b"\n" + data
    return content + _checksum(content)


def _checksum(content: bytes | memoryview) -> bytes:
    return zlib.crc32(content).to_bytes(_CHECKSUM_BYTES)


def _outline(value: Any, data: bytearray) -> dict[str, Any]:
    """The value's bytes are added to ``data``, and its outline says where."""
    if isinstance(value, Mapping):
        return {"dict": {name: _outline(item, data) for name, item in value.items()}}
    if isinstance(value, list):
        return {"list": [_outline(item, data) for item in value]}
    if isinstance(value, Chunks):
        outline, content = {"chunk": value.chunk, "ends": value.ends}, value.content
    else:
        value = np.asarray(value)
        value = value.astype(str) if value.dtype == object else value
        outline, content = {}, value.tobytes()
    start = len(data)
    data += content
    kind = {"shape": value.shape, "dtype": dtype_to_descr(value.dtype)}
    return outline | kind | {"bytes": (start, len(data))}


def from_bytes(content: bytes) -> Any:
    """Damage gives a ``ValueError`` or ``LookupError``. No code is run."""
    checked = memoryview(content)[:-_CHECKSUM_BYTES]
    if _checksum(checked) != content[-_CHECKSUM_BYTES:]:
        raise ValueError("its checksum is wrong")
    end = content.index(b"\n")
    return _filled(json.loads(content[:end]), checked[end + 1 :])


def _filled(outline: dict[str, Any], data: memoryview) -> Any:
    if "dict" in outline:
        return {name: _filled(item, data) for name, item in outline["dict"].items()}
    if "list" in outline:
        return [_filled(item, data) for item in outline["list"]]
    shape, dtype = tuple(outline["shape"]), descr_to_dtype(outline["dtype"])
    own = data[slice(*outline["bytes"])]
    if "chunk" in outline:
        return Chunks(shape, dtype, tuple(outline["chunk"]), outline["ends"], own)
    array = np.frombuffer(own, dtype).reshape(shape).copy()
    return array if array.ndim else array.item()
