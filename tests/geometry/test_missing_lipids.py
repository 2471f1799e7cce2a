"""A file that was stripped of lipids gives no area or shape, and keeps what still holds."""

import MDAnalysis as mda
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import mdakit_membrane as mm
from mdakit_membrane.geometry.missing_lipids import are_missing
from mdakit_membrane.system.recognition.find_lipids import find_lipids
from tests.membranes import builders as build
from tests.membranes.systems import MAKERS, files, load
from tests.support import commands
from tests.support.marks import may_warn

pytestmark = may_warn("Lipids are missing", "in no leaflet")

STILL_HOLD = {"leaflets", "order", "tilt", "diffusion", "flipflop", "contacts"}


def only(atoms, step=20):
    """A Universe of these atoms alone, with every ``step``th frame."""
    frames = [(atoms.positions, ts.dimensions.copy()) for ts in atoms.universe.trajectory[::step]]
    return build.with_frames(mda.Merge(atoms), *zip(*frames, strict=True))


def lacks_lipids(u):
    return are_missing(find_lipids(u), u.trajectory, np.arange(len(u.trajectory)))


@pytest.fixture(scope="module")
def raft():
    return mda.Universe(*mm.example_files("raft"), to_guess=())


def test_one_warning_and_no_area_thickness_or_shape():
    u = load("stripped")
    analyses = mm.VoronoiAPL(u), mm.InterpolatedThickness(u), mm.MinkowskiMorphology(u)
    with pytest.warns(mm.MembraneWarning, match="Lipids are missing") as caught:
        area, thickness, shape = mm.run_together(*analyses, step=25)
    assert len(caught) == 1
    assert np.isnan(area.results.areas).all()
    assert np.isnan(area.results.protein_areas).all()
    assert np.isnan(thickness.results.thickness).all()
    assert np.isnan(shape.results.euler).all()
    assert set(shape.results.morphology) == {"other"}


def test_the_command_runs_what_still_holds(tmp_path, no_figures):
    topology, trajectory = files("stripped")
    outcome = commands.run(
        "analyze", "-s", topology, "-f", trajectory, "--step", 25, "-o", tmp_path, "--verbose"
    )
    assert outcome.output.count("Warning: Lipids are missing") == 1
    assert "Stays at the protein" in outcome.output
    assert "enrichment\n" not in outcome.output
    assert "ribbon" not in outcome.output
    found = mm.load_results(tmp_path)
    assert set(found) == STILL_HOLD


@pytest.mark.parametrize(
    "name", sorted(set(MAKERS) - STILL_HOLD - {"area", "thickness", "morphology"})
)
def test_what_needs_the_whole_membrane_is_refused(name, raft):
    with pytest.raises(mm.MembraneError, match="needs the whole membrane"):
        MAKERS[name](only(raft.select_atoms("not resname CHOL"))).run()


def test_tilt_is_that_of_the_whole_membrane(raft):
    whole = mm.LipidTilt(only(raft.atoms), "resname DPPC").run().results.tilt
    assert_allclose(mm.LipidTilt(only(raft.select_atoms("resname DPPC"))).run().results.tilt, whole)


@pytest.mark.parametrize("species", ["CHOL", "DPPC", "DIPC", "DPPC DIPC"])
@pytest.mark.parametrize("solvent", ["", " W WF"])
def test_one_species_removed(species, solvent, raft):
    assert lacks_lipids(only(raft.select_atoms(f"not resname {species}{solvent}")))


@pytest.mark.parametrize("name", ["dppc_fluid", "berger", "slipids-fluid", "vesicle"])
@pytest.mark.parametrize("seed", [0, 1])
def test_half_of_one_leaflet_removed(name, seed):
    u = load(name)
    found = mm.Leaflets(u).run(stop=1)
    upper = np.flatnonzero(found.results.leaflets[0] == 1)
    removed = np.sort(np.random.default_rng(seed).choice(upper, len(upper) // 2, replace=False))
    assert lacks_lipids(only(u.atoms - found.lipids.subset(removed).atoms, 50))


def test_a_built_bilayer_of_a_few_lipids_is_measured_and_distrusted():
    box = [160, 160, 100, 90, 90, 90]
    assert not lacks_lipids(build.universe(build.bilayer(box), box))
    with pytest.warns(mm.MembraneWarning, match="area per chain is 22.*lipids that were removed"):
        assert mm.VoronoiAPL(build.universe(build.bilayer(box)[::7], box)).run().about.is_distrusted


@pytest.mark.parametrize(
    "name",
    ["loose", "torus", "nanodisc", "micelle", "dppc_pore", "dope_assembly", "fitted", "popc1500"],
)
def test_whole_systems_with_and_without_their_solvent(name):
    u = load(name)
    assert not lacks_lipids(u)
    assert not lacks_lipids(only(u.select_atoms("not resname W WF SOL"), len(u.trajectory)))


def test_hydrogens_and_the_protein_may_be_stripped():
    assert not lacks_lipids(only(load("yiip").select_atoms("resname POPE POPG and not name H*"), 2))


def test_a_monolayer_and_a_fitted_patch_are_whole():
    u = load("dppc_fluid")
    found = mm.Leaflets(u).run(stop=1)
    upper = found.lipids.subset(np.flatnonzero(found.results.leaflets[0] == 1))
    assert not lacks_lipids(only(upper.atoms, 50))
    u.atoms.unwrap(compound="fragments")
    center, turn = u.dimensions[:3] / 2, Rotation.from_euler("z", 45, degrees=True)
    assert not lacks_lipids(build.with_frames(u, 2 * [turn.apply(u.atoms.positions - center)]))
