"""Run all analyses that suit a system, in one pass over its trajectory."""

import shutil
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import resources
from pathlib import Path

import numpy as np
from MDAnalysis import AtomGroup, Universe

from mdakit_membrane.analysis.base import MembraneAnalysis
from mdakit_membrane.analysis.grid_surface_area import GridSurfaceArea
from mdakit_membrane.analysis.interpolated_thickness import InterpolatedThickness
from mdakit_membrane.analysis.leaflets import Leaflets
from mdakit_membrane.analysis.lipid_phase_classifier import LipidPhaseClassifier
from mdakit_membrane.analysis.minkowski_morphology import MinkowskiMorphology
from mdakit_membrane.analysis.phase_domains import PhaseDomains
from mdakit_membrane.analysis.together import Together
from mdakit_membrane.analysis.tpim_insertion import TPIMInsertion
from mdakit_membrane.analysis.voronoi_apl import VoronoiAPL
from mdakit_membrane.analysis.voronoi_neighbors import VoronoiNeighbors
from mdakit_membrane.errors import MembraneError, MembraneWarning
from mdakit_membrane.output.writers import atomic
from mdakit_membrane.report import folder, text
from mdakit_membrane.system.files import atoms_named, frames_between, open_universe
from mdakit_membrane.system.index_file import read_index
from mdakit_membrane.system.proteins import ProteinChoice


@dataclass(frozen=True)
class Request:
    """The options of ``analyze``."""

    topology: Path
    trajectories: Sequence[Path]
    output: Path
    select: str | None = None
    index: Path | None = None
    protein: Sequence[str] = ()
    key_atoms: str = "simple"
    geometry: str = "auto"
    box: Sequence[float] | None = None
    begin: float | None = None
    end: float | None = None
    step: int = 1
    workers: int = 1
    models: Sequence[Path] = ()
    fixed: Sequence[tuple[str, str]] = ()
    skip: Sequence[str] = ()


def analyze(request: Request, say: Callable[[str], None]) -> None:
    universe = open_universe(request.topology, request.trajectories, request.box)
    frames = frames_between(universe.trajectory, request.begin, request.end, request.step)
    analyses = _choose_analyses(universe, request, say)
    folder.check_writable(request.output)
    say(text.found(analyses))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MembraneWarning)
        skipped = _run(analyses, frames, request.workers)
    silenced = tuple(f"{type(analyses[name]).__name__}:" for name in skipped)
    silenced += ("PhaseDomains: the registration is NaN",)  # as it is in any uniform membrane
    for warning in caught:
        if not str(warning.message).startswith(silenced):
            warnings.warn(warning.message, stacklevel=1)
    analyses = {name: each for name, each in analyses.items() if name not in skipped}
    if not analyses:
        raise MembraneError(
            skipped.get("morphology", "No frame holds a bilayer: run the morphology.")
        )
    say(text.outcome(analyses, skipped))
    folder.write_folder(analyses, request.output, say)


def _run(analyses: dict[str, MembraneAnalysis], frames: range, workers: int) -> dict[str, str]:
    """Gives the analyses that do not suit the system, each with the reason."""
    workers = min(workers, len(frames))
    optional = [
        analyses[name] for name in ("surface", "morphology", "neighbors") if name in analyses
    ]
    together = Together(list(analyses.values()), optional=optional)
    backend = "multiprocessing" if workers > 1 else "serial"
    together.run(frames.start, frames.stop, frames.step, backend=backend, n_workers=workers)
    if (np.diff(together.times) <= 0).any():
        warnings.warn(
            "Times repeat or run backwards, and every frame was counted: check that the "
            "trajectory's parts are in order and do not overlap.",
            MembraneWarning,
            stacklevel=1,
        )
    skipped = {
        name: together.skipped[each] for name, each in analyses.items() if each in together.skipped
    }
    if not any(each.shapes for each in analyses["leaflets"]._internal["assignments"]):
        bilayers = [name for name in analyses if name != "morphology"]
        reasons = dict.fromkeys(bilayers, "No frame holds a bilayer.")
        return reasons | {name: skipped[name] for name in skipped if name not in reasons}
    return skipped


def demo(output: Path, say: Callable[[str], None]) -> None:
    """The trajectory is copied out, for users to try and because readers write beside it."""
    inputs = output / "input"
    folder.check_writable(inputs)
    for name in ("raft.gro.gz", "raft.xtc"):
        source = resources.files("mdakit_membrane") / "data" / name
        with resources.as_file(source) as path, atomic(inputs / name) as scratch:
            shutil.copyfile(path, scratch)
    request = Request(inputs / "raft.gro.gz", [inputs / "raft.xtc"], output)
    say(f"mdakit-membrane analyze -s {request.topology} -f {request.trajectories[0]} -o {output}\n")
    analyze(request, say)


def _choose_analyses(
    universe: Universe, request: Request, say: Callable[[str], None]
) -> dict[str, MembraneAnalysis]:
    """By the stem of their files."""
    atoms, protein = _atoms_and_protein(universe, request, say)
    options: dict = {
        "key_atoms": request.key_atoms,
        "protein": protein,
        "geometry": request.geometry,
    }
    areas = VoronoiAPL(atoms, **options)
    analyses: dict[str, MembraneAnalysis] = {
        "leaflets": Leaflets(atoms),
        "area": areas,
        "thickness": InterpolatedThickness(atoms, **options),
        "surface": GridSurfaceArea(atoms),
    }
    if areas._n_groups:
        analyses["insertion"] = TPIMInsertion(atoms, **options)
    if "morphology" not in request.skip:
        analyses["morphology"] = MinkowskiMorphology(universe, protein=protein)
    phases, shared = None, {name: options[name] for name in ("protein", "geometry")}
    if "phases" not in request.skip:
        model, fixed = list(request.models) or None, dict(request.fixed)
        phases = analyses["phases"] = LipidPhaseClassifier(atoms, model=model, fixed=fixed)
        analyses["domains"] = PhaseDomains(atoms, phases=phases, **shared)
    if "neighbors" not in request.skip:
        analyses["neighbors"] = VoronoiNeighbors(atoms, phases=phases, **shared)
    return {name: each for name, each in analyses.items() if name not in request.skip}


def _atoms_and_protein(
    universe: Universe, request: Request, say: Callable[[str], None]
) -> tuple[AtomGroup, ProteinChoice]:
    groups = read_index(request.index, len(universe.atoms)) if request.index else None
    if groups is not None and request.select is None and not request.protein:
        say(f"No index group is used: name one of {', '.join(groups)} with --select or --protein.")
    atoms = (
        universe.atoms if request.select is None else atoms_named(universe, request.select, groups)
    )
    if list(request.protein) in ([], ["auto"]):
        return atoms, "auto"
    if list(request.protein) == ["none"]:
        return atoms, None
    return atoms, {name: atoms_named(universe, name, groups) for name in request.protein}
