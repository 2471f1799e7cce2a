"""Analyses of lipid membrane simulations, for MDAnalysis."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mdakit_membrane.errors import MembraneError, MembraneWarning

if TYPE_CHECKING:
    from mdakit_membrane.analysis.grid_surface_area import GridSurfaceArea
    from mdakit_membrane.analysis.interpolated_thickness import InterpolatedThickness
    from mdakit_membrane.analysis.leaflets import Leaflets
    from mdakit_membrane.analysis.lipid_phase_classifier import LipidPhaseClassifier
    from mdakit_membrane.analysis.loading import load_results
    from mdakit_membrane.analysis.melting import melting_curve
    from mdakit_membrane.analysis.minkowski_morphology import MinkowskiMorphology
    from mdakit_membrane.analysis.phase_domains import PhaseDomains
    from mdakit_membrane.analysis.saving import save_results
    from mdakit_membrane.analysis.together import run_together
    from mdakit_membrane.analysis.tpim_insertion import TPIMInsertion
    from mdakit_membrane.analysis.voronoi_apl import VoronoiAPL
    from mdakit_membrane.analysis.voronoi_neighbors import VoronoiNeighbors
    from mdakit_membrane.data.examples import example_files
    from mdakit_membrane.geometry.voronoi_cells import VoronoiCells, ghost_lipids, voronoi_cells
    from mdakit_membrane.morphology.functionals import minkowski_functionals
    from mdakit_membrane.phases.features import conformation_features, environment_features
    from mdakit_membrane.phases.model import PhaseModel
    from mdakit_membrane.report.comparison import compare_runs
    from mdakit_membrane.report.page import write_report
    from mdakit_membrane.system.define_lipid import define_lipid

__version__ = "0.1.0"

# Loaded on first use, so that the command's help need not wait for MDAnalysis and numba.
_MODULES = {
    "GridSurfaceArea": "analysis.grid_surface_area",
    "InterpolatedThickness": "analysis.interpolated_thickness",
    "Leaflets": "analysis.leaflets",
    "LipidPhaseClassifier": "analysis.lipid_phase_classifier",
    "MinkowskiMorphology": "analysis.minkowski_morphology",
    "PhaseDomains": "analysis.phase_domains",
    "PhaseModel": "phases.model",
    "TPIMInsertion": "analysis.tpim_insertion",
    "VoronoiAPL": "analysis.voronoi_apl",
    "VoronoiCells": "geometry.voronoi_cells",
    "VoronoiNeighbors": "analysis.voronoi_neighbors",
    "compare_runs": "report.comparison",
    "conformation_features": "phases.features",
    "define_lipid": "system.define_lipid",
    "environment_features": "phases.features",
    "example_files": "data.examples",
    "ghost_lipids": "geometry.voronoi_cells",
    "load_results": "analysis.loading",
    "melting_curve": "analysis.melting",
    "minkowski_functionals": "morphology.functionals",
    "run_together": "analysis.together",
    "save_results": "analysis.saving",
    "voronoi_cells": "geometry.voronoi_cells",
    "write_report": "report.page",
}

__all__ = [
    "GridSurfaceArea",
    "InterpolatedThickness",
    "Leaflets",
    "LipidPhaseClassifier",
    "MembraneError",
    "MembraneWarning",
    "MinkowskiMorphology",
    "PhaseDomains",
    "PhaseModel",
    "TPIMInsertion",
    "VoronoiAPL",
    "VoronoiCells",
    "VoronoiNeighbors",
    "compare_runs",
    "conformation_features",
    "define_lipid",
    "environment_features",
    "example_files",
    "ghost_lipids",
    "load_results",
    "melting_curve",
    "minkowski_functionals",
    "run_together",
    "save_results",
    "voronoi_cells",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
