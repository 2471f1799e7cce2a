"""Writing the file of results. ``docs/files.md`` describes it."""

import platform
from collections.abc import Hashable, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import h5py

from mdakit_membrane import __version__
from mdakit_membrane.analysis.collection import CLASSES, Analyses, by_name, kind_of, system_lipids
from mdakit_membrane.analysis.mapped_base import MappedAnalysis
from mdakit_membrane.analysis.minkowski_morphology import MinkowskiMorphology
from mdakit_membrane.errors import MembraneError
from mdakit_membrane.geometry.packed import Packed, pack
from mdakit_membrane.output.writers import PathLike, atomic
from mdakit_membrane.storage import tree
from mdakit_membrane.system import saved_lipids

FORMAT, FORMAT_VERSION = "mdakit-membrane results", 1


def save_results(analyses: Analyses, path: PathLike) -> None:
    """Write finished analyses of one system to one HDF5 file, for `load_results`.

    The file holds the results with their units, labels, parameters and warnings, the identity of
    the input, and the cells of the frames that the report shows. It appears whole or not at all.

    Parameters
    ----------
    analyses
        One analysis, several, or a dict of them by name.
    path
        Such as ``"results.h5"``.

    Examples
    --------
    >>> save_results([apl, thickness], "results.h5")
    """
    with atomic(path) as scratch:
        write_results(analyses, scratch)


def write_results(analyses: Analyses, path: Path) -> None:
    named = by_name(analyses)
    with tree.new_file(path) as file:
        write_into(file, named, {})


def versions() -> dict[str, str]:
    others = {name: version(name) for name in ("MDAnalysis", "numpy", "numba")}
    return {"mdakit-membrane": __version__, **others, "Python": platform.python_version()}


def write_into(
    file: h5py.File, named: Mapping[str, Any], recorded: Mapping[Hashable, Mapping[str, Any]]
) -> None:
    """``recorded`` holds the maps that were gathered during the run, by their membranes' key."""
    file.attrs["format"], file.attrs["format_version"] = tree.text(FORMAT), FORMAT_VERSION
    if (lipids := system_lipids(named)) is not None:
        tree.write(file, "lipids", saved_lipids.as_tree(lipids))
    analyses, maps = file.create_group("analyses", track_order=True), file.create_group("maps")
    names_of_maps: dict[Hashable, str] = {}
    inputs: dict[int, Any] = {}
    for name, analysis in named.items():
        if name in ("", ".") or "/" in name:
            raise MembraneError(f"{name!r} cannot name an analysis in a file: use no slash.")
        source = id(analysis._saved_inputs or analysis._trajectory)
        inputs[source] = inputs.get(source) or analysis._inputs()
        group = analyses.create_group(name)
        _write_analysis(group, analysis, inputs[source])
        if isinstance(analysis, MappedAnalysis):
            saved = analysis._saved_maps
            cells = analysis._membranes.key if saved is None else id(saved)
            key = (source, cells, analysis.frames.tobytes())
            if key not in names_of_maps:
                names_of_maps[key] = str(len(maps))
                _write_maps(maps.create_group(names_of_maps[key]), analysis, recorded.get(cells))
            tree.write(group, "maps", names_of_maps[key])


def _write_analysis(group: h5py.Group, analysis: Any, inputs: dict[str, Any]) -> None:
    if isinstance(analysis, MinkowskiMorphology):
        analysis._kept_surfaces()
    group.attrs["class"] = tree.text(CLASSES[kind_of(analysis)].__name__)
    about = {"parameters": analysis._parameters, "warnings": analysis._warnings, "inputs": inputs}
    tree.write_json(group, "about", about | {"versions": analysis._saved_versions or versions()})
    arrays = {"frames": analysis.frames, "times": analysis.times}
    if "_selection" in vars(analysis):
        arrays["lipid_rows"] = analysis._selection.rows
    if getattr(analysis, "_mask", None) is not None:
        arrays["mask"] = analysis._mask
    for name, value in (
        arrays | {"results": analysis.results, "internal": analysis._internal}
    ).items():
        tree.write(group, name, value)
    group["times"].attrs["units"] = tree.text("ps")
    for name in analysis._units.keys() & analysis.results.keys():
        group["results"][name].attrs["units"] = tree.text(analysis._units[name])


def _write_maps(group: h5py.Group, analysis: MappedAnalysis, recorded: Mapping | None) -> None:
    rows = analysis._mapped_rows()
    tree.write(group, "frames", analysis.frames[rows])
    if recorded is not None:
        for name in Packed._fields:
            tree.write(group, name, recorded[name])
        return
    for row, leaflets in analysis._leaflets_at(rows):
        parts = [pack(analysis.frames[row], leaflet) for leaflet in leaflets]
        for name, table in Packed.joined(parts, analysis._internal["geometry"])._asdict().items():
            tree.append(group, name, table)
