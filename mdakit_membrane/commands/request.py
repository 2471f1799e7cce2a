"""The options of ``analyze``, and the analyses that they stand for."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from MDAnalysis import AtomGroup, Universe

from mdakit_membrane import __version__
from mdakit_membrane.analysis.grid_surface_area import GridSurfaceArea
from mdakit_membrane.analysis.interpolated_thickness import InterpolatedThickness
from mdakit_membrane.analysis.leaflets import Leaflets
from mdakit_membrane.analysis.lipid_phase_classifier import LipidPhaseClassifier
from mdakit_membrane.analysis.minkowski_morphology import MinkowskiMorphology
from mdakit_membrane.analysis.phase_domains import PhaseDomains
from mdakit_membrane.analysis.tpim_insertion import TPIMInsertion
from mdakit_membrane.analysis.voronoi_apl import VoronoiAPL
from mdakit_membrane.analysis.voronoi_neighbors import VoronoiNeighbors
from mdakit_membrane.errors import warn
from mdakit_membrane.system.files import atoms_named, open_universe
from mdakit_membrane.system.identity import file_identity
from mdakit_membrane.system.index_file import read_index
from mdakit_membrane.system.proteins import ProteinChoice

Say = Callable[[str], None]
_NEED_TAILS = {"morphology", "phases", "domains", "neighbors"}


@dataclass(frozen=True)
class Request:
    """All that the results depend on."""

    topology: Path
    trajectories: Sequence[Path] = ()
    select: str | None = None
    index: Path | None = None
    protein: Sequence[str] = ()
    key_atoms: str = "simple"
    geometry: str = "auto"
    box: Sequence[float] | None = None
    begin: float | None = None
    end: float | None = None
    step: int = 1
    models: Sequence[Path] = ()
    fixed: Sequence[tuple[str, str]] = ()
    skip: Sequence[str] = ()
    lipids: Sequence[Sequence[str]] = ()

    def identity(self) -> dict[str, Any]:
        """As JSON holds it, with each file's path, size and digest."""
        return _plain(asdict(self) | {"skip": sorted(set(self.skip)), "version": __version__})

    @classmethod
    def from_identity(cls, identity: dict[str, Any]) -> "Request":
        return cls(
            **{name: _with_paths(value) for name, value in identity.items() if name != "version"}
        )

    def open(self) -> Universe:
        return open_universe(self.topology, self.trajectories, self.box, self.lipids)

    def analyses(self, universe: Universe, say: Say) -> dict[str, Any]:
        """By the stem of their files."""
        atoms, protein = _atoms_and_protein(universe, self, say)
        shared: dict[str, Any] = {"protein": protein, "geometry": self.geometry}
        options: dict[str, Any] = shared | {"key_atoms": self.key_atoms}
        analyses: dict[str, Any] = {
            "leaflets": Leaflets(atoms),
            "area": VoronoiAPL(atoms, **options),
            "thickness": InterpolatedThickness(atoms, **options),
        }
        if self.key_atoms != "simple":
            warn(
                f"With --key-atoms {self.key_atoms}, the thickness is that between those atoms: "
                "leave it out for the thickness from head to head."
            )
        skip = set(self.skip) | (set() if analyses["leaflets"]._finder.has_tails else _NEED_TAILS)
        if skip != set(self.skip):
            say(f"The lipids have no tail atoms: leaving out {', '.join(sorted(_NEED_TAILS))}.")
        if "surface" not in skip:
            analyses["surface"] = GridSurfaceArea(atoms)
        if "insertion" not in skip and analyses["area"]._n_groups:
            analyses["insertion"] = TPIMInsertion(atoms, **options)
        if "morphology" not in skip:
            analyses["morphology"] = MinkowskiMorphology(universe, protein=protein)
        if "phases" not in skip:
            model, fixed = list(self.models) or None, dict(self.fixed)
            analyses["phases"] = LipidPhaseClassifier(atoms, model=model, fixed=fixed)
            if "domains" not in skip:
                analyses["domains"] = PhaseDomains(atoms, phases=analyses["phases"], **shared)
                analyses["domains"]._warns_of_uniform = False  # as most membranes are
        if "neighbors" not in skip:
            analyses["neighbors"] = VoronoiNeighbors(atoms, phases=analyses.get("phases"), **shared)
        return analyses


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return file_identity(value) if isinstance(value, Path) else value


def _with_paths(value: Any) -> Any:
    if isinstance(value, list):
        return [_with_paths(item) for item in value]
    return Path(value["path"]) if isinstance(value, dict) else value


def _atoms_and_protein(
    universe: Universe, request: Request, say: Say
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
