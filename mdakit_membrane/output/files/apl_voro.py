"""APL@Voro's text table, and the same fields as XML. ``docs/files.md`` describes both."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, groupby
from pathlib import Path
from typing import NamedTuple
from xml.sax.saxutils import quoteattr

import numpy as np
from MDAnalysis import AtomGroup

from mdakit_membrane.system.trajectory.clock import time_unit

from .writers import as_text

VERSION = 1
_FIELDS = ("number", "name", "resname", "resid", "x", "y", "z", "time", "area", "thickness")


class KeyAtomLayer(NamedTuple):
    """One leaflet in one frame, in Å and the trajectory's unit of time."""

    frame: int
    time: float
    membrane: int
    leaflet: str
    atoms: AtomGroup
    positions: np.ndarray
    areas: np.ndarray
    thickness: np.ndarray

    def rows(self) -> Iterator[tuple[str, ...]]:
        """The ``_FIELDS`` of each atom, in nm."""
        time = f"{self.time:.10g}"
        labels = zip(*atom_labels(self.atoms).values(), strict=True)
        values = np.column_stack([self.positions / 10, self.areas / 100, self.thickness / 10])
        for label, (*place, area, thickness) in zip(labels, values.tolist(), strict=True):
            measured = (f"{each:.6f}".replace("nan", "NaN") for each in (area, thickness))
            yield (*map(_printable, label), *(f"{each:.4f}" for each in place), time, *measured)


def atom_labels(atoms: AtomGroup) -> dict[str, np.ndarray]:
    """The first four fields of each atom, with stand-ins for those that the topology lacks."""
    names = atoms.names if hasattr(atoms, "names") else getattr(atoms, "types", ["X"] * len(atoms))
    resnames = getattr(atoms, "resnames", ["MOL"] * len(atoms))
    return {
        "number": _numbers(atoms),
        "name": np.array(names, str),
        "resname": np.array(resnames, str),
        "resid": getattr(atoms, "resids", atoms.resindices + 1),
    }


def _numbers(atoms: AtomGroup) -> np.ndarray:
    """The atoms' numbers in the file. For one that has none, such as a .tpr, they count from 1."""
    every = atoms.universe.atoms
    if not hasattr(every, "ids") or np.array_equal(every.ids, every.ix):
        return atoms.ix + 1
    return atoms.ids


def _with_time_unit(layers: Iterable[KeyAtomLayer]) -> tuple[Iterable[KeyAtomLayer], str]:
    rest = iter(layers)
    if (first := next(rest, None)) is None:
        return (), "ps"
    trajectory = first.atoms.universe.trajectory
    is_at_zero = len(trajectory) == 1 and first.time == 0  # which is right in any unit
    return chain([first], rest), "ps" if is_at_zero else time_unit(trajectory)


def _printable(label: object) -> str:
    return "".join(each if each.isprintable() else "?" for each in str(label))


def layer_writers(layers: Iterable[KeyAtomLayer]) -> dict[str, Callable[[Path], None]]:
    return {
        ".txt": lambda path: _write_text(path, layers),
        ".xml": lambda path: _write_xml(path, layers),
    }


def _write_text(path: Path, layers: Iterable[KeyAtomLayer]) -> None:
    layers, unit = _with_time_unit(layers)
    times = "ps" if unit == "ps" else f"{unit}s"
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write(f"# mdakit-membrane, key atom table version {VERSION}. ")
        file.write(f"Lengths are in nm, areas in nm^2, times in {times}.\n# {' '.join(_FIELDS)}\n")
        for layer in layers:
            file.write(
                f"# frame {layer.frame}, membrane {layer.membrane}, {layer.leaflet} leaflet\n"
            )
            for number, name, resname, *numbers in layer.rows():
                words = (as_text("_".join(each.split()) or "?") for each in (name, resname))
                print(number, *words, *numbers, file=file)


def _write_xml(path: Path, layers: Iterable[KeyAtomLayer]) -> None:
    layers, unit = _with_time_unit(layers)
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write('<?xml version="1.0" encoding="UTF-8"?>\n')
        file.write(f'<key_atoms format_version="{VERSION}" length_unit="nm" time_unit="{unit}">\n')
        for (frame, time), leaflets in groupby(layers, lambda layer: layer[:2]):
            file.write(f'  <frame number="{frame}" time="{time:.10g}">\n')
            for layer in leaflets:
                file.write(f'    <leaflet name="{layer.leaflet}" membrane="{layer.membrane}">\n')
                for row in layer.rows():
                    pairs = zip(_FIELDS, map(quoteattr, row), strict=True)
                    file.write(f"      <atom {' '.join(map('='.join, pairs))}/>\n")
                file.write("    </leaflet>\n")
            file.write("  </frame>\n")
        file.write("</key_atoms>\n")
