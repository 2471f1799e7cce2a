"""Finished analyses of one system, by the names that their files and tables go by."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

import h5py
import numpy as np

from mdakit_membrane.declarations import Output
from mdakit_membrane.errors import MembraneError, unless_damaged
from mdakit_membrane.output.files.writers import PathLike, atomic
from mdakit_membrane.storage import saving, tree
from mdakit_membrane.storage.findings import About
from mdakit_membrane.storage.loading import read_findings
from mdakit_membrane.system.lipids.lipids import Lipids

from .base import KNOWN, MembraneAnalysis, describe
from .interface import NotRunError
from .lipid_base import LipidAnalysis
from .views.lipid_values import OF_EVERY_LIPID

Analyses = MembraneAnalysis | Iterable[MembraneAnalysis] | Mapping[str, MembraneAnalysis]


def by_name(analyses: Analyses) -> dict[str, Any]:
    """A second analysis of a kind is named like ``area_2``."""
    given = list(analyses) if isinstance(analyses, Iterable) else [analyses]
    members = list(analyses.values()) if isinstance(analyses, Mapping) else given
    if not members:
        raise MembraneError("There are no analyses: pass finished ones, as in [apl, thickness].")
    for each in members:
        if not isinstance(each, MembraneAnalysis):
            raise MembraneError(
                f"A {type(each).__name__} is no analysis of this package, nor on its bases: "
                "pass finished ones that are, and leave the others out."
            )
        if not each.has_run:
            raise NotRunError
    names = map(str, given) if isinstance(analyses, Mapping) else _distinct_names(members)
    named = dict(zip(names, members, strict=True))
    system_lipids(named)
    return named


def _distinct_names(analyses: list[Any]) -> list[str]:
    """A user's class is numbered before one of ours that has the same name."""
    names, counts = [""] * len(analyses), Counter[str]()
    for index in sorted(
        range(len(analyses)), key=lambda index: _has_our_name(analyses[index].about)
    ):
        name = analyses[index].about.name
        counts[name] += 1
        names[index] = name if counts[name] == 1 else f"{name}_{counts[name]}"
    return names


def _has_our_name(about: About) -> bool:
    """Whether its class is ours, or has its name from one of ours."""
    ours = [each for each in about.lineage if each.startswith("mdakit_membrane:") and each in KNOWN]
    return about.lineage[0] in ours or any(KNOWN[each].name == about.name for each in ours)


def system_lipids(named: Mapping[str, Any]) -> Lipids | None:
    """All lipids of the one system, or None if only atoms were analyzed."""
    found = [each.all_lipids for each in named.values() if each.all_lipids]
    for other in found[1:]:
        same_atoms = np.array_equal(found[0].head_atoms, other.head_atoms)
        if not (same_atoms and np.array_equal(found[0].resnames, other.resnames)):
            raise MembraneError(
                "The analyses are of different systems: keep one file for each, "
                "and set them side by side with compare_runs."
            )
    return found[0] if found else None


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
    named = by_name(analyses)
    with atomic(path) as scratch, tree.new_file(scratch) as file:
        write_results(named, file)


def write_results(named: Mapping[str, MembraneAnalysis], file: h5py.File) -> None:
    """The input of analyses that share a reader is identified once, as that reads the files."""
    inputs: dict[int, dict[str, Any]] = {}
    found = {}
    for name, each in named.items():
        source = id(each.about.inputs or each._trajectory)
        inputs[source] = inputs.get(source) or each.inputs()
        about = replace(each.about, inputs=inputs[source])
        found[name] = replace(each.findings(to_save=True), about=about)
    saving.write_into(file, found)


def read_results(
    path: PathLike, lazy: bool, again: Collection[str] | None = None
) -> dict[str, Any]:
    """Each comes back as the first class of its lineage that is defined already."""
    loaded = {}
    for name, findings in read_findings(path, lazy, _declaration, again).items():
        with unless_damaged(str(path)):
            known = [KNOWN[each] for each in findings.about.lineage if each in KNOWN]
            loaded[name] = known[0].from_findings(findings)
    return loaded


def _declaration(class_name: str) -> tuple[About, dict[str, Output]]:
    cls = KNOWN[f"mdakit_membrane:{class_name}"]
    return describe(cls), cls.outputs | (OF_EVERY_LIPID if issubclass(cls, LipidAnalysis) else {})
