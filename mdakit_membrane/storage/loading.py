"""Reading the file of results.

Checksums tell of damage, but not of another program's edits. So each array is also checked against
its declaration. Otherwise it would fail in some later call, or label values wrongly.
"""

from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from MDAnalysis.analysis.results import Results

from mdakit_membrane.citations import Paper
from mdakit_membrane.declarations import Axis, Output
from mdakit_membrane.errors import MembraneError, unless_damaged
from mdakit_membrane.geometry.surfaces.saved_cells import SavedMaps
from mdakit_membrane.memory import check_fits
from mdakit_membrane.output.files.writers import PathLike
from mdakit_membrane.system.lipids.saved import SavedLipids

from . import tree
from .findings import About, Findings
from .saving import FORMAT, FORMAT_VERSION

FILE_NAME = "results.h5"
"""In the folder of ``analyze``."""
UNFINISHED = ".unfinished"
"""The folder in which ``analyze`` keeps the blocks of a run until it ends."""
_EXPORTS = (".csv", ".npz", ".xvg", ".txt", ".xml")

Describer = Callable[[str], tuple[About, dict[str, Output]]]
"""From a class's name to its declaration, which the files of release 0.1 lack."""


def read_findings(
    path: PathLike, lazy: bool, describe: Describer, again: Collection[str] | None = None
) -> dict[str, Findings]:
    """``again`` names the analyses to read from a file that was just read whole, and so is checked."""
    path = results_file(path)
    with unless_damaged(str(path)):
        if path.suffix.lower() in _EXPORTS and not h5py.is_hdf5(path):
            raise MembraneError(
                f"{path} is an export for other programs, and cannot be loaded: use the "
                f"{FILE_NAME} of analyze, or save as .h5."
            )
        file = tree.open_file(path)
        try:
            if again is None:
                _check(file, lazy)
            return _read_all(file, lazy, describe, again)
        except BaseException:
            lazy = False
            raise
        finally:
            if not lazy:
                file.close()


def results_file(path: PathLike) -> Path:
    file = Path(path, FILE_NAME) if Path(path).is_dir() else Path(path)
    if not file.is_file():
        if Path(path, UNFINISHED).is_dir():
            raise MembraneError(f"The run in {path} is unfinished: repeat its analyze command.")
        raise MembraneError(f"There is no file {file}: give the folder that analyze wrote.")
    return file


def _check(file: h5py.File, lazy: bool) -> None:
    if "format" not in file.attrs or tree.text_of(file.attrs["format"]) != FORMAT:
        raise MembraneError(
            f"{file.filename} is an HDF5 file of another kind: "
            "use one that analyze or save_results wrote."
        )
    if (found := int(file.attrs["format_version"])) > FORMAT_VERSION:
        raise MembraneError(
            f"{file.filename} has format version {found}, and this release reads up to "
            f"{FORMAT_VERSION}: upgrade mdakit-membrane."
        )
    n_bytes = sum(size for size, may_stay in tree.sizes(file) if not (lazy and may_stay))
    check_fits(n_bytes, "use a larger machine" if lazy else "load them with lazy=True")


def _read_all(
    file: h5py.File, lazy: bool, describe: Describer, only: Collection[str] | None
) -> dict[str, Findings]:
    lipids = SavedLipids.from_tree(tree.read(file["lipids"])) if "lipids" in file else None
    maps = {name: SavedMaps(**tree.read(group, lazy)) for name, group in file["maps"].items()}
    found = {}
    for name, group in file["analyses"].items():
        if only is not None and name not in only:
            continue
        found[name] = own = _read_one(group, lazy, describe)
        if own.lipid_rows is not None or own.about.parameters.get("leaflets", "") is not None:
            own.all_lipids = lipids
        if "maps" in group:
            labels = {key: own.internal.pop(key) for key in ("protein_names", "geometry")}
            own.maps = replace(maps[tree.read(group["maps"])], **labels)
        _check_findings(own)
    return found


def _read_one(group: h5py.Group, lazy: bool, describe: Describer) -> Findings:
    stated = tree.read_json(group, "about")
    results, internal = (_read_each(group[name], lazy) for name in ("results", "internal"))
    if "outputs" in stated:
        paper = stated["paper"] and Paper(*stated["paper"])
        about = About(stated["name"], stated["lineage"], paper=paper)
        outputs = {name: Output(**fields) for name, fields in stated["outputs"].items()}
    else:
        about, declared = describe(tree.text_of(group.attrs["class"]))
        present = [*results, *(f"_{name}" for name in internal), next(iter(declared))]
        outputs = {name: output for name, output in declared.items() if name in present}
    for name in ("parameters", "warnings", "inputs", "versions"):
        setattr(about, name, stated[name])
    about.is_distrusted = bool(stated.get("is_distrusted", False))
    about.unconcluded, about.landmarks = stated.get("unconcluded"), stated.get("landmarks")
    about.kinds, about.is_closed = dict(stated.get("kinds", ())), bool(stated.get("is_closed"))
    about.left_out = list(stated.get("left_out", ()))
    about.atom_arguments = dict(stated.get("atom_arguments", {}))
    about.time_unit = str(stated.get("time_unit", "ps"))
    axes = {
        name: Axis(tree.read(group["axes"][name]), *labels)
        for name, labels in stated.get("axes", {}).items()
    }
    frames, times = tree.read(group["frames"]), tree.read(group["times"])
    rows, mask = (
        tree.read(group[name]) if name in group else None for name in ("lipid_rows", "mask")
    )
    return Findings(
        about, outputs, axes, frames, times, Results(results), internal, None, rows, mask
    )


def _read_each(group: h5py.Group, lazy: bool) -> dict[str, Any]:
    return {
        name: tree.read(node, lazy and isinstance(node, h5py.Dataset))
        for name, node in tree.members(group)
    }


def _check_findings(findings: Findings) -> None:
    """Raises what reading a damaged file does."""
    about, frames, rows = findings.about, findings.frames, findings.lipid_rows
    inputs, versions = dict(about.inputs or {}), dict(about.versions or {})
    files = [each for each in (inputs["topology"], *inputs["trajectories"]) if each is not None]
    texts = [about.name, about.class_name, *about.warnings, *versions.values()]
    texts += [each[name] for each in files for name in ("path", "digest")]
    numbers = [inputs["n_atoms"], inputs["n_frames"], *(each["bytes"] for each in files)]
    if not (
        isinstance(about.parameters, dict)
        and all(isinstance(each, str) for each in texts)
        and all(isinstance(each, int) for each in numbers)
    ):
        raise ValueError("an analysis's description is of the wrong type")
    if frames.dtype.kind != "i" or not frames.shape == findings.times.shape == (frames.size,):
        raise ValueError("its frames and times disagree")
    if rows is not None and np.arange(len(findings.all_lipids or ()))[rows].ndim != 1:
        raise ValueError("its lipids are of the wrong type")
    if findings.mask is not None and findings.mask.shape != findings.results.leaflets.shape:
        raise ValueError("its mask has the wrong size")
    for name, fault in findings.misfits():
        raise ValueError(f"{name} {fault}")
