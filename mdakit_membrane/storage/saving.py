"""Writing the file of results. ``docs/files.md`` describes it."""

import platform
from collections.abc import Hashable, Mapping
from dataclasses import asdict
from typing import Any

import h5py
import MDAnalysis
import numba
import numpy as np

from mdakit_membrane import __version__
from mdakit_membrane.declarations import Output
from mdakit_membrane.errors import MembraneError
from mdakit_membrane.geometry.frame import fingerprint
from mdakit_membrane.geometry.surfaces.saved_cells import Maps, SavedMaps
from mdakit_membrane.system.lipids import saved

from . import tree
from .findings import Findings
from .growing import GrowingArray
from .stored_array import StoredArray

FORMAT, FORMAT_VERSION = "mdakit-membrane results", 2
_FEWEST_LINKED = 100


def versions() -> dict[str, str]:
    others = {each.__name__: each.__version__ for each in (MDAnalysis, np, numba)}
    return {"mdakit-membrane": __version__, **others, "Python": platform.python_version()}


def write_into(file: h5py.File, named: Mapping[str, Findings]) -> None:
    """The findings are of one system. Those with the same maps share them."""
    file.attrs["format"], file.attrs["format_version"] = tree.text(FORMAT), FORMAT_VERSION
    if lipids := next((each.all_lipids for each in named.values() if each.all_lipids), None):
        tree.write(file, "lipids", saved.as_tree(lipids))
    analyses, maps = file.create_group("analyses", track_order=True), file.create_group("maps")
    names_of_maps: dict[Hashable, str] = {}
    written: dict[Hashable, h5py.Dataset] = {}
    for name, findings in named.items():
        if name in ("", ".") or "/" in name:
            raise MembraneError(f"{name!r} cannot name an analysis in a file: use no slash.")
        group = analyses.create_group(name)
        _write_findings(group, findings, written)
        if (own := findings.maps) is not None:
            if (key := (own.key, own.frames.tobytes())) not in names_of_maps:
                names_of_maps[key] = str(len(maps))
                _write_maps(maps.create_group(str(len(maps))), own)
            tree.write(group, "maps", names_of_maps[key])
            tree.write(group["internal"], "protein_names", own.protein_names)
            tree.write(group["internal"], "geometry", own.geometry)


def _write_findings(
    group: h5py.Group, findings: Findings, written: dict[Hashable, h5py.Dataset]
) -> None:
    about, misfits = findings.about, dict(findings.misfits())
    kept = {name: each for name, each in findings.outputs.items() if each.keep}
    outputs = {name: each for name, each in kept.items() if name not in misfits}
    description = vars(about) | {
        "versions": about.versions or versions(),
        "outputs": {name: _described(output) for name, output in outputs.items()},
        "axes": {name: [axis.unit, axis.label] for name, axis in findings.axes.items()},
    }
    group.attrs["class"] = tree.text(about.class_name)
    tree.write_json(group, "about", description)
    for name in ("frames", "times", "lipid_rows", "mask"):
        if getattr(findings, name) is not None:
            unit = about.time_unit if name == "times" else ""
            _write_once(group, name, getattr(findings, name), unit, written)
    results, internal = (
        group.create_group(name, track_order=True) for name in ("results", "internal")
    )
    for name, value in findings.results.items():
        _write_once(results, name, value, outputs[name].unit if name in outputs else "", written)
    for name, value in findings.internal.items():
        _write_once(internal, name, value, "", written)
    tree.write(group, "axes", {name: axis.values for name, axis in findings.axes.items()})


def _write_once(
    group: h5py.Group, name: str, value: Any, unit: str, written: dict[Hashable, h5py.Dataset]
) -> None:
    """An array that the file already holds, as it often does the leaflets, gets a hard link."""
    key = _fingerprint(value)
    if (key, unit) in written:
        group[name] = written[key, unit]
        return
    tree.write(group, str(name), value)
    if unit:
        group[name].attrs["units"] = tree.text(unit)
    if key is not None:
        written[key, unit] = group[name]


def _fingerprint(value: Any) -> Hashable:
    """None for what is seldom there twice."""
    if isinstance(value, StoredArray):
        return value.fingerprint
    if isinstance(value, np.ndarray) and value.dtype.kind in "biu" and value.size > _FEWEST_LINKED:
        return value.dtype.str, fingerprint(value)
    return None


def _described(output: Output) -> dict[str, Any]:
    fields = {name: value for name, value in asdict(output).items() if name not in ("fill", "keep")}
    merge = None if callable(output.merge) else output.merge
    return fields | {"merge": merge, "dtype": output.blank((0,)).dtype.str}


def _write_maps(group: h5py.Group, maps: Maps) -> None:
    tree.write(group, "frames", maps.frames)
    if isinstance(maps, SavedMaps):
        tree.write(group, "sheets", maps.sheets)
        tree.write(group, "points", maps.points)
        if maps.anchors is not None:
            tree.write(group, "anchors", maps.anchors)
        return
    tables = {name: GrowingArray(group, name) for name in ("sheets", "points", "anchors")}
    for packed, anchors in maps.packed():
        tables["sheets"].add(packed.sheets)
        tables["points"].add(packed.points)
        if len(anchors):
            tables["anchors"].add(anchors)
    for name in group.keys() & tables.keys():
        tables[name].close()
