"""All that a finished analysis knows. It is whole without a Universe, and it is what is saved."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from MDAnalysis.analysis.results import Results

from mdakit_membrane.citations import Paper
from mdakit_membrane.declarations import Axis, Output
from mdakit_membrane.geometry.surfaces.saved_cells import Maps
from mdakit_membrane.system.lipids.lipids import Lipids


@dataclass
class About:
    """Where results came from."""

    name: str
    """What its files and tables go by."""
    lineage: list[str]
    """Its class and that one's bases, each as ``package:Class``."""
    parameters: dict[str, Any] = field(default_factory=dict)
    paper: Paper | None = None
    warnings: list[str] = field(default_factory=list)
    time_unit: str = "ps"
    is_distrusted: bool = False
    """Whether a warning says that the results are not reliable."""
    inputs: dict[str, Any] | None = None
    """With ``versions``, only in a file: the identity of the topology and the trajectory."""
    versions: dict[str, str] | None = None
    unconcluded: dict[str, Any] | None = None
    """What held before ``_conclude``, for ``between``. Files of earlier releases lack it."""
    kinds: dict[str, str] = field(default_factory=dict)
    """``"skipped"`` or ``"routine"``, for the warnings that cast no doubt on a number."""
    is_closed: bool = False
    """Whether every membrane is a vesicle or a tube, whose leaflets are outer and inner."""
    left_out: list[str] = field(default_factory=list)
    """The outputs that ``between`` could not give."""
    landmarks: dict[str, Any] | None = None
    """A digest of the topology and a few coordinates, by which its Universe is known again."""
    atom_arguments: dict[str, Any] = field(default_factory=dict)
    """The atoms of those ``parameters`` that were AtomGroups."""

    @property
    def class_name(self) -> str:
        return self.lineage[0].partition(":")[2].rpartition(".")[2]


@dataclass
class Findings:
    about: About
    outputs: dict[str, Output]
    axes: dict[str, Axis]
    frames: np.ndarray
    times: np.ndarray
    results: Results
    internal: dict[str, Any]
    all_lipids: Lipids | None = None
    lipid_rows: np.ndarray | None = None
    """The reported lipids, as indices into ``all_lipids``."""
    mask: np.ndarray | None = None
    maps: Maps | None = None

    def value(self, name: str) -> Any:
        """That of an output, or None."""
        return self.internal.get(name[1:]) if name.startswith("_") else self.results.get(name)

    def misfits(self) -> Iterator[tuple[str, str]]:
        """The outputs that are absent or not as declared, each with its fault."""
        sizes = axis_sizes(self.axes, len(self.frames), self.all_lipids, self.lipid_rows)
        for name, output in self.outputs.items():
            if not output.keep:
                continue
            if (value := self.value(name)) is None:
                yield name, "is not set"
            elif fault := _fault(value, output, output.axes, sizes):
                yield name, fault


def axis_sizes(
    axes: Mapping[str, Axis], n_frames: int, all_lipids: Lipids | None, rows: np.ndarray | None
) -> dict[str, int]:
    sizes = {name: len(axis) for name, axis in axes.items()} | {"frame": n_frames}
    if all_lipids is not None and rows is not None:
        sizes |= {"lipid": len(rows), "all_lipids": len(all_lipids)}
    return sizes


def _fault(value: Any, output: Output, axes: tuple[str, ...], sizes: dict[str, int]) -> str:
    """An axis with no `Axis` takes its size from the first output. A dict has the first as its keys."""
    if isinstance(value, Mapping):
        faults = (_fault(item, output, axes[1:], dict(sizes)) for item in value.values())
        return next(filter(None, faults), "")
    array = value if hasattr(value, "dtype") else np.asarray(value, object if axes else None)
    if output.merge == "append":
        return "" if array.ndim else "is of the wrong type"
    is_text = np.dtype(output.dtype or float).kind in "UO"
    if array.ndim != len(axes) or (array.dtype.kind == "U" and not is_text):
        return "is of the wrong type"
    expected = tuple(map(sizes.setdefault, axes, array.shape))
    return "" if array.shape == expected else f"has the wrong size, {array.shape} for {expected}"
