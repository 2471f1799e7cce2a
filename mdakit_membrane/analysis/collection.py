"""Finished analyses of one system, by the names that their files and tables go by."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import numpy as np

from mdakit_membrane.analysis.base import MembraneAnalysis
from mdakit_membrane.analysis.grid_surface_area import GridSurfaceArea
from mdakit_membrane.analysis.interpolated_thickness import InterpolatedThickness
from mdakit_membrane.analysis.leaflets import Leaflets
from mdakit_membrane.analysis.lipid_phase_classifier import LipidPhaseClassifier
from mdakit_membrane.analysis.minkowski_morphology import MinkowskiMorphology
from mdakit_membrane.analysis.phase_domains import PhaseDomains
from mdakit_membrane.analysis.tpim_insertion import TPIMInsertion
from mdakit_membrane.analysis.voronoi_apl import VoronoiAPL
from mdakit_membrane.analysis.voronoi_neighbors import VoronoiNeighbors
from mdakit_membrane.errors import MembraneError
from mdakit_membrane.system.lipids import Lipids

_A = TypeVar("_A")

CLASSES: dict[str, type[MembraneAnalysis]] = {
    "leaflets": Leaflets,
    "area": VoronoiAPL,
    "thickness": InterpolatedThickness,
    "surface": GridSurfaceArea,
    "insertion": TPIMInsertion,
    "morphology": MinkowskiMorphology,
    "phases": LipidPhaseClassifier,
    "domains": PhaseDomains,
    "neighbors": VoronoiNeighbors,
}

Analyses = MembraneAnalysis | Iterable[MembraneAnalysis] | Mapping[str, MembraneAnalysis]


def kind_of(analysis: Any) -> str:
    """Its key in ``CLASSES``."""
    for name, cls in CLASSES.items():
        if isinstance(analysis, cls):
            return name
    raise MembraneError(
        f"A {type(analysis).__name__} is no analysis of this package: "
        "pass finished ones such as VoronoiAPL(u).run(), and leave the others out."
    )


def by_name(analyses: Analyses) -> dict[str, Any]:
    """A second analysis of a kind is named like ``area_2``."""
    if isinstance(analyses, Mapping):
        named = {str(name): each for name, each in analyses.items()}
    else:
        named, kinds = {}, []
        for each in analyses if isinstance(analyses, Iterable) else [analyses]:
            kinds.append(kind := kind_of(each))
            named[kind if kind not in named else f"{kind}_{kinds.count(kind)}"] = each
    if not named:
        raise MembraneError("There are no analyses: pass finished ones, as in [apl, thickness].")
    for each in named.values():
        kind_of(each)
        each._require_run()
    system_lipids(named)
    return named


def system_lipids(named: Mapping[str, Any]) -> Lipids | None:
    """All lipids of the one system, or None if only atoms were analyzed."""
    found = [each._all_lipids for each in named.values() if each._all_lipids]
    for other in found[1:]:
        same_atoms = np.array_equal(found[0].head_atoms, other.head_atoms)
        if not (same_atoms and np.array_equal(found[0].resnames, other.resnames)):
            raise MembraneError(
                "The analyses are of different systems: keep one file for each, "
                "and set them side by side with compare_runs."
            )
    return found[0] if found else None


def first_of(named: Mapping[str, Any], cls: type[_A]) -> _A | None:
    return next((each for each in named.values() if isinstance(each, cls)), None)
