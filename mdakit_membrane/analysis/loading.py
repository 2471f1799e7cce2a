"""Reading the file of results back into analyses."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np
from MDAnalysis.analysis.results import Results

from mdakit_membrane.analysis.collection import CLASSES
from mdakit_membrane.analysis.saved_layout import check_layout
from mdakit_membrane.analysis.saving import FORMAT, FORMAT_VERSION
from mdakit_membrane.engine.memory import check_fits
from mdakit_membrane.errors import MembraneError
from mdakit_membrane.geometry.packed import SavedMaps
from mdakit_membrane.output.writers import PathLike
from mdakit_membrane.storage import tree
from mdakit_membrane.storage.stored_array import unless_damaged
from mdakit_membrane.system.saved_lipids import SavedLipids
from mdakit_membrane.system.selection import Selection

FILE_NAME = "results.h5"
"""In the folder of ``analyze``."""
UNFINISHED = ".unfinished"
"""The folder in which ``analyze`` keeps the blocks of a run until it ends."""


def load_results(path: PathLike, *, lazy: bool = False) -> dict[str, Any]:
    """Load the analyses that ``analyze``, `save_results` or ``save("x.h5")`` wrote.

    They summarize, plot, save and report without the trajectory. Loading runs no code from the file.

    Parameters
    ----------
    path
        The file, or the folder of ``analyze``.
    lazy
        Leave per-lipid arrays on disk, for results larger than the memory. Indexing them by frame
        then reads those frames alone, and summaries and plots work through them in blocks.

    Returns
    -------
    dict
        The analyses by name: ``"area"``, ``"thickness"``, ``"phases"`` and so on.

    Examples
    --------
    >>> load_results("out")["area"].summary()
    """
    path = results_file(path)
    with unless_damaged(str(path)):
        file = tree.open_file(path)
        try:
            _check(file, lazy)
            return _analyses(file, lazy)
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
    check_layout(file)


def _analyses(file: h5py.File, lazy: bool) -> dict[str, Any]:
    lipids = SavedLipids.from_tree(tree.read(file["lipids"])) if "lipids" in file else None
    maps = {name: SavedMaps(**tree.read(group, lazy)) for name, group in file["maps"].items()}
    classes, found = {cls.__name__: cls for cls in CLASSES.values()}, {}
    inputs: list[dict[str, Any]] = []
    for name, group in file["analyses"].items():
        cls = classes[tree.text_of(group.attrs["class"])]
        analysis: Any = cls.__new__(cls)
        found[name] = analysis
        about = tree.read_json(group, "about")
        inputs.append(next((each for each in inputs if each == about["inputs"]), about["inputs"]))
        analysis._saved_inputs, analysis._saved_versions = inputs[-1], about["versions"]
        analysis._parameters, analysis._warnings = about["parameters"], about["warnings"]
        _fill(analysis, group, lipids, lazy)
        if "maps" in group:
            analysis._saved_maps = maps[tree.read(group["maps"])]
    return found


def _fill(analysis: Any, group: h5py.Group, lipids: SavedLipids | None, lazy: bool) -> None:
    analysis.frames, analysis.times = tree.read(group["frames"]), tree.read(group["times"])
    analysis.n_frames, analysis._verbose = len(analysis.frames), None
    results, analysis._internal = (
        {
            name: tree.read(node, lazy and isinstance(node, h5py.Dataset))
            for name, node in each.items()
        }
        for each in (group["results"], group["internal"])
    )
    analysis.results = Results(results)
    analysis.lipids = None if isinstance(analysis, CLASSES["surface"]) else lipids
    if "lipid_rows" in group and lipids is not None:
        rows, none = tree.read(group["lipid_rows"]), np.zeros(len(lipids), bool)
        analysis._selection = Selection(lipids, rows, none, np.empty(0, bool))
        analysis.lipids = analysis._selection.reported()
    if "mask" in group:
        analysis._mask = tree.read(group["mask"])
