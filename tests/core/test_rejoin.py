"""``load_results(universe=)`` brings back the calls that need the trajectory."""

import shutil

import MDAnalysis as mda
import numpy as np
import pytest
from MDAnalysis.transformations import translate

import mdakit_membrane as mm
from mdakit_membrane import MembraneError, MembraneWarning
from tests.membranes.systems import CLASSES, MAKERS
from tests.support.oracles import assert_same

pytestmark = pytest.mark.filterwarnings("ignore::mdakit_membrane.MembraneWarning")
CALLS = {
    "area": lambda each: [
        *each.neighbors(0),
        each.polygons(0)[3][0],
        each.areal_plane_estimate()["mean"],
    ],
    "insertion": lambda each: [each.protein_atoms.ix],
    "neighbors": lambda each: [*each.neighbors(0), *each.vertices(0)],
    "domains": lambda each: [each.sizes(0).select_dtypes("number")],
    "order": lambda each: [each.filter(region={"x": (0, 50)}).profile()["mean"]],
    "morphology": lambda each: [each.surface(0, smoothing=5).mean_curvature],
    "surface": lambda each: [each.convergence([8, 12])["area"]],
}


@pytest.fixture(scope="module")
def universe(raft_files):
    return mda.Universe(*raft_files, to_guess=())


@pytest.fixture(scope="module")
def saved(universe, tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "area.h5"
    mm.VoronoiAPL(universe).run(start=2, stop=6).save(path)
    return path


def written(analysis, folder):
    """The bytes of the files that need coordinates."""
    folder.mkdir()
    if analysis.has_lipid_views:
        analysis.save_pdb(folder / "lipids.pdb", frame=0)
        analysis.save_key_atoms(folder / "keys.txt", frame=0)
    if hasattr(analysis, "save_pose"):
        analysis.save_pose(folder / "pose.pdb", 0)
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("name", CLASSES)
def test_every_analysis_answers_as_before(name, universe, tmp_path):
    original = MAKERS[name](universe).run(start=3, stop=5)
    original.save(tmp_path / "saved.h5")
    (joined,) = mm.load_results(tmp_path / "saved.h5", lazy=True, universe=universe).values()
    assert joined.universe is universe
    assert joined.lipids.atoms == original.lipids.atoms
    assert joined.summary().equals(original.summary())
    assert joined.about.warnings == original.about.warnings
    if name in CALLS:
        for found, expected in zip(CALLS[name](joined), CALLS[name](original), strict=True):
            assert_same(np.asarray(found), np.asarray(expected))
    if name == "domains":
        with pytest.raises(MembraneError, match="without its phases="):
            joined.run()
    if name in ("thickness", "contacts"):
        assert written(joined, tmp_path / "a") == written(original, tmp_path / "b")


def test_groups_of_atoms_given_leaflets_and_views_come_back(universe, tmp_path):
    protein = universe.select_atoms("protein")
    original = mm.VoronoiAPL(
        universe.select_atoms("resname DPPC and name GL1 GL2"),
        protein={"half": protein[: len(protein) // 2], "rest": "auto"},
        leaflets=mm.Leaflets(universe).run(stop=3),
    ).run(stop=3)
    view = original.filter(leaflet="upper").between(original.times[1])
    view.save(tmp_path / "view.h5")
    joined = mm.load_results(tmp_path / "view.h5", universe=universe)["area"]
    assert written(joined, tmp_path / "a") == written(view, tmp_path / "b")
    assert_same(joined.between(view.times[1]).neighbors(0)[0], original.neighbors(2)[0])


def test_a_moved_copy_in_memory_passes(raft_files, saved, tmp_path):
    copies = [shutil.copy(each, tmp_path) for each in raft_files]
    copy = mda.Universe(*copies, to_guess=(), in_memory=True)
    assert len(mm.load_results(saved, universe=copy)["area"].polygons(0))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda u: u.transfer_to_memory(start=1), "another box"),
        (lambda u: u.transfer_to_memory(stop=4), "has 4 frames"),
        (lambda u: u.trajectory.add_transformations(translate([1, 0, 0])), "other coordinates"),
        (lambda u: setattr(u.residues[-1], "resname", "XYZ"), "topology"),
    ],
)
def test_another_universe_is_refused(raft, saved, change, cause):
    change(raft)
    with pytest.raises(MembraneError, match=cause):
        mm.load_results(saved, universe=raft)


def test_without_it_the_message_names_the_argument(saved):
    area = mm.load_results(saved)["area"]
    for call in (lambda: area.polygons(0), lambda: area.lipids.atoms):
        with pytest.raises(MembraneError, match="universe="):
            call()


def test_an_argument_that_no_file_holds_is_named(universe, tmp_path):
    class Weighted(mm.VoronoiAPL):
        def __init__(self, universe, *, weights):
            super().__init__(universe)

    Weighted(universe, weights=np.ones(3)).run(stop=1).save(tmp_path / "own.h5")
    with pytest.warns(MembraneWarning, match="lacks its weights="):
        assert mm.load_results(tmp_path / "own.h5", universe=universe)["area"].universe is None
