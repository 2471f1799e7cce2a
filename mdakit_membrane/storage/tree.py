"""Nested dicts, lists, arrays and scalars as HDF5 groups and datasets.

Text has a fixed length, as HDF5 keeps no checksum of text that has not.
"""

import json
import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from mdakit_membrane.errors import MembraneError

from .chunks import rows_per_chunk
from .growing import GrowingArray
from .stored_array import StoredArray, dtype_of, is_bulky

_PIECE_BYTES = 2**23
_CACHE_BYTES = 2**20
"""For each dataset that is read: a band of chunks, as frames are often read one by one."""
_SMALL_BYTES = 2**14
"""Up to this size, data lie in their dataset's header, under its checksum."""
_OPTIONS: dict[str, Any] = {"libver": ("v110", "v110"), "rdcc_nbytes": 0, "track_order": True}
_MOST_VISITS = 8
"""To one group, by way of hard links. We write none to groups, and nested ones multiply."""


def open_file(source: Path, mode: str = "r") -> h5py.File:
    """Files are written once, under another name, so they need no locks.

    But HDF5 opens a file that this process already holds only with the same kind of lock.
    So reading tries h5py's usual kind first, and then the others, as some file systems have none.
    """
    if mode != "r":
        return h5py.File(source, mode, locking=False, **_OPTIONS)
    for locking in (None, False, True):
        try:
            return h5py.File(source, locking=locking, rdcc_nbytes=_CACHE_BYTES)
        except OSError as error:
            if "lock" not in str(error):
                raise
    return h5py.File(source, locking="best-effort", rdcc_nbytes=_CACHE_BYTES)


@contextmanager
def new_file(path: Path) -> Iterator[h5py.File]:
    """After a failed write, as on a full disk, closing fails too: the first error is the one to see.

    h5py raises a ``RuntimeError`` for some of the system's errors, which leave here as ``OSError``.
    """
    file = open_file(path, "w")
    try:
        yield file
    except BaseException as error:
        with suppress(OSError, RuntimeError):
            file.close()
        if isinstance(error, RuntimeError) and (found := re.search(r"errno = (\d+)", str(error))):
            raise OSError(int(found[1]), os.strerror(int(found[1]))) from None
        raise
    try:
        file.close()
    except RuntimeError as error:
        raise OSError(str(error)) from None


def text(value: str) -> np.ndarray:
    encoded = value.encode("utf-8", "surrogateescape")
    return np.array(encoded, h5py.string_dtype("utf-8", max(1, len(encoded))))


def text_of(value: Any) -> str:
    return bytes(value).decode("utf-8", "surrogateescape")


def write_json(group: h5py.Group, name: str, value: Any) -> None:
    write(group, name, json.dumps(value, indent=1))


def read_json(group: h5py.Group, name: str) -> Any:
    if not isinstance(group[name], h5py.Dataset):
        raise ValueError(f"{name} is no text")
    return json.loads(read(group[name]))


def write(group: h5py.Group, name: str, value: Any) -> None:
    is_names = isinstance(value, list) and all(isinstance(each, str) for each in value)
    if isinstance(value, Mapping | list) and not is_names:
        child = group.create_group(name, track_order=True)
        for key, item in value.items() if isinstance(value, Mapping) else enumerate(value):
            write(child, str(key), item)
    elif isinstance(value, StoredArray) and not value.is_whole:
        _write_array(group, name, value)
    elif isinstance(value, StoredArray) and value.dataset.file == group.file:
        group[name] = value.dataset
    elif isinstance(value, StoredArray):
        group.copy(value.dataset, name)  # with its chunks still packed
    else:
        _write_array(group, name, np.asarray(value, str if is_names else None))
    if isinstance(value, list):
        group[name].attrs["is_list"] = True


def _write_array(group: h5py.Group, name: str, array: Any) -> None:
    if array.dtype.kind in "UO":
        encoded = np.asarray(np.char.encode(array.astype(str), "utf-8", "surrogateescape"), bytes)
        array = encoded.astype(h5py.string_dtype("utf-8", max(1, encoded.itemsize)))
    if array.size * array.dtype.itemsize <= _SMALL_BYTES:
        layout = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        layout.set_layout(h5py.h5d.COMPACT)
        group.create_dataset(name, data=np.asarray(array), dcpl=layout if array.size else None)
    elif array.ndim:
        growing = GrowingArray(group, name, min(len(array), rows_per_chunk(array.shape)))
        step = 1 + _PIECE_BYTES // array[:1].nbytes
        for start in range(0, len(array), step):
            growing.add(array[start : start + step])
        growing.close()
    else:
        group[name] = array


def read(node: h5py.Group | h5py.Dataset, lazy: bool = False) -> Any:
    """With ``lazy``, large arrays stay in the file."""
    is_list = h5py.h5a.exists(node.id, b"is_list")
    if isinstance(node, h5py.Group):
        items = {name: read(member, lazy) for name, member in members(node)}
        return list(items.values()) if is_list else items
    dtype = dtype_of(node)
    if lazy and is_bulky(dtype, node.shape):
        return StoredArray(node)
    array = np.asarray(node[()], dtype)
    if array.dtype.kind == "S":
        array = np.asarray(np.char.decode(array, "utf-8", "surrogateescape"), str)
    return array.tolist() if is_list or not array.ndim else array


def members(group: h5py.Group) -> Iterator[tuple[str, Any]]:
    """As ``group.items()`` of a group that is only read, in a fraction of its time."""
    return ((name, _member(group, name)) for name in group)


def _member(group: h5py.Group, name: str) -> Any:
    found = h5py.h5o.open(group.id, name.encode())
    if isinstance(found, h5py.h5d.DatasetID):
        return h5py.Dataset(found, readonly=True)
    return h5py.Group(found) if isinstance(found, h5py.h5g.GroupID) else h5py.Datatype(found)


def sizes(group: h5py.Group) -> Iterator[tuple[int, bool]]:
    """Each dataset's bytes, and whether it can stay on disk. Data in other files are refused."""
    return _sizes(group, 0, Counter())


def _sizes(group: h5py.Group, depth: int, visits: Counter) -> Iterator[tuple[int, bool]]:
    visits[group.id] += 1
    if visits[group.id] > _MOST_VISITS:
        raise MembraneError(
            f"{group.file.filename} has hard links that lead to one group over {_MOST_VISITS} "
            "times, as no file of results has: use one that analyze or save_results wrote."
        )
    for name in group:
        is_hard = group.id.links.get_info(name.encode()).type == h5py.h5l.TYPE_HARD
        node = _member(group, name) if is_hard else None
        if isinstance(node, h5py.Group) and depth < 10:
            yield from _sizes(node, depth + 1, visits)
        elif isinstance(node, h5py.Dataset) and not (node.external or node.is_virtual):
            dtype = dtype_of(node)
            yield (node.size or 0) * dtype.itemsize, is_bulky(dtype, node.shape)
        else:
            raise MembraneError(
                f"{group.file.filename} links to data elsewhere, as no file of results does: "
                "use one that analyze or save_results wrote."
            )
