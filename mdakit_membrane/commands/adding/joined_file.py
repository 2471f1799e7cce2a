"""One file of results from a folder's own and that of the analyses which are added to it."""

import shutil
from collections.abc import Sequence
from pathlib import Path

import h5py

from mdakit_membrane.commands.record import Record
from mdakit_membrane.storage import tree
from mdakit_membrane.storage.saving import FORMAT_VERSION

_ROWS_AT_ONCE = 2**16


def join(held: Path, added: Path, order: Sequence[str], record: Record) -> None:
    """Make ``added``, which need not exist, a copy of ``held`` that has the analyses of both.

    What ``held`` has is copied as bytes, so no release or class reads it and writes it anew.
    """
    joined = added.with_name(".joined.h5")
    shutil.copyfile(held, joined)
    with tree.open_file(joined, "r+") as file:
        if added.exists():
            with tree.open_file(added) as source:
                _copy_analyses(source, file)
        analyses = file["analyses"]
        for name in (name for name in order if name in analyses):  # they are read in order of entry
            group = analyses[name]
            file["moving"] = group
            del analyses[name]
            analyses[name] = group
            del file["moving"]
        del file["command"]
        record.write(file)
    joined.replace(added)


def _copy_analyses(source: h5py.File, file: h5py.File) -> None:
    file.attrs["format_version"] = FORMAT_VERSION
    if "lipids" in source and "lipids" not in file:
        file.copy(source["lipids"], "lipids")
    places = {name: _place_of(maps, file["maps"]) for name, maps in source["maps"].items()}
    file.copy(source["analyses"], "added")  # in one go, which keeps the links between them
    for name, group in file["added"].items():
        if "maps" in group:
            place = places[tree.read(group["maps"])]
            del group["maps"]
            tree.write(group, "maps", place)
        file["analyses"][name] = group
    del file["added"]


def _place_of(maps: h5py.Group, known: h5py.Group) -> str:
    """The name of these maps among ``known``, to which they are copied if they are new."""
    for name, other in known.items():
        if set(other) == set(maps) and all(_are_equal(maps[key], other[key]) for key in maps):
            return name
    known.copy(maps, name := str(len(known)))
    return name


def _are_equal(one: h5py.Dataset, other: h5py.Dataset) -> bool:
    rows = (slice(start, start + _ROWS_AT_ONCE) for start in range(0, len(one), _ROWS_AT_ONCE))
    return (one.shape, one.dtype) == (other.shape, other.dtype) and all(
        one[each].tobytes() == other[each].tobytes() for each in rows
    )
