"""Made-up times are doubted by all analyses that give a rate, and true ones are believed."""

import MDAnalysis as mda
import numpy as np
import pytest
from MDAnalysis.lib.formats.libdcd import DCDFile
from scipy.spatial.transform import Rotation

import mdakit_membrane as mm
from mdakit_membrane.geometry.doubtful_times import doubt_about_times
from mdakit_membrane.system.recognition.find_lipids import find_lipids
from tests.membranes import builders as build
from tests.membranes.systems import DATA, files, load
from tests.support.commands import run
from tests.support.marks import may_warn
from tests.support.trajectories import input_warnings, write

BOX = build.CELLS["square"]
DOUBT = "times .*are doubtful.*--frame-interval.*set_frame_interval"


def doubt(u):
    return doubt_about_times(u.trajectory, np.arange(len(u.trajectory)), find_lipids(u))


def diffusing(per_frame, n_frames=12, seed=0):
    """Lipids whose MSD grows by this many Å² in a frame, and whose beads rattle."""
    rng, u = np.random.default_rng(seed), build.universe(build.bilayer(BOX), BOX)
    steps = rng.normal(0, np.sqrt(per_frame / 2), (n_frames, len(u.residues), 3)) * (1, 1, 0)
    moves = steps.cumsum(axis=0)[:, u.atoms.resindices]
    frames = u.atoms.positions + moves + rng.normal(0, 0.6, moves.shape)
    return build.with_frames(u, [build.wrapped(each, BOX) for each in frames])


def from_file(u, path, **options):
    return u.copy().load_new(str(path), **options)


@pytest.mark.parametrize(
    ("header", "words"),
    [
        ({"nsavc": 1, "delta": 1.0}, "VMD and MDTraj"),
        ({"nsavc": 1, "delta": 20.45483}, "MDAnalysis"),
        ({"nsavc": 500, "delta": 2.0, "remarks": "Written by LAMMPS"}, "LAMMPS"),
        ({"nsavc": 500, "delta": 0.04090966}, ""),  # truly 1 ps
        ({"nsavc": 1, "delta": 40.90966}, ""),  # MDAnalysis, told of 2 ps
    ],
)
def test_dcd_headers_with_lipids_that_hardly_move(tmp_path, header, words):
    u, path = diffusing(0.04), tmp_path / "a.dcd"
    with DCDFile(str(path), "w") as file:
        file.write_header(natoms=len(u.atoms), istart=0, is_periodic=1, **{"remarks": ""} | header)
        for ts in u.trajectory:
            file.write(ts.positions, ts.dimensions[[0, 5, 1, 4, 3, 2]].astype(float))
    on_disk, in_memory = from_file(u, path), from_file(u, path)
    in_memory.transfer_to_memory(step=2)
    for each in (on_disk, in_memory):
        assert words in doubt(each) and bool(words) == bool(doubt(each))
        mm.set_frame_interval(each, 1)
        assert not doubt(each)
    assert not doubt(from_file(u, path, dt=1.0))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("true", "written", "is_doubted"),
    [(1, 1, False), (2, 2, False), (500, 500, False), (20, 1, True), (200, 0.2, True)],
)
def test_the_motion_must_fit_the_time(true, written, is_doubted, seed):
    u = diffusing(4 * 0.01 * true, 30, seed)
    u.trajectory.ts.dt = float(written)
    assert bool(doubt(u)) == is_doubted


@pytest.mark.parametrize("broken", range(0, 9, 2))
def test_centering_a_fit_and_one_broken_frame_are_no_motion(broken):
    rng, u = np.random.default_rng(broken), diffusing(0.04, 9)
    u.trajectory.ts.dt, frames = 1.0, u.trajectory.coordinate_array
    for positions in frames:
        turn = Rotation.from_euler("z", rng.uniform(0, 360), degrees=True)
        positions[:] = turn.apply(positions) + rng.uniform(0, 80, 3)
    frames[broken] = rng.uniform(0, 80, frames[broken].shape)
    assert not doubt(u)


@may_warn("looks linear only", "MSD never becomes linear")
def test_all_rates_share_one_warning_and_none_is_reliable(raft, tmp_path):
    u = from_file(raft, write(raft, tmp_path / "a.xtc", range(41), lambda time: time / 100))
    analyses = [mm.LateralDiffusion(u), mm.FlipFlop(u), mm.ProteinContacts(u), mm.Leaflets(u)]
    with pytest.warns(mm.MembraneWarning, match=DOUBT) as caught:
        mm.run_together(*analyses)
    assert sum("doubtful" in str(each.message) for each in caught) == 1
    assert [len(input_warnings(each)) for each in analyses] == [1, 1, 1, 0]
    analyses[1].results.counts[:] = 50
    mm.save_results(analyses, tmp_path / "a.h5")
    saved = mm.load_results(tmp_path / "a.h5")
    assert not saved["flipflop"].summary()["reliable"].any()
    assert not saved["contacts"].residence_summary()["reliable"].any()
    assert not saved["contacts"].residue_table()["reliable"].any()
    mm.set_frame_interval(u, 100)
    mended, true = (mm.ProteinContacts(each).run().residence_summary() for each in (u, raft))
    assert mended["reliable"].any()
    np.testing.assert_allclose(mended["residence_time"], true["residence_time"], rtol=0.05)


@pytest.mark.parametrize("name", ["dppc_fluid", "dope_assembly", "berger", "order-ua", "popc1500"])
def test_real_runs_are_believed(name):
    assert not doubt(load(name))


@pytest.mark.parametrize("name", ["converted.dcd", "frame_numbers.xtc"])
@may_warn("D may be too high", "not shown to be linear")
def test_converted_files(name, tmp_path, no_figures):
    files("dppc_fluid")  # which skips without the data
    paths = [str(DATA / "simulated" / "awkward" / each) for each in ("lipids.gro.gz", name)]
    u = mda.Universe(*paths, to_guess=())
    with pytest.warns(mm.MembraneWarning) as caught:
        assert not mm.LateralDiffusion(u).run().summary()["reliable"].any()
    assert any("set_frame_interval" in str(each.message) for each in caught)
    with pytest.raises(mm.MembraneError, match=DOUBT), pytest.warns(mm.MembraneWarning):
        mm.LateralDiffusion(u, fit=(900, 4500)).run()
    mm.set_frame_interval(u, 450)
    found = mm.LateralDiffusion(u, fit=(900, 4500)).run()
    assert 1e3 * found.results.diffusion[0] == pytest.approx(8.65, rel=0.01)
    given = ("-s", paths[0], "-f", paths[1])
    assert "--frame-interval" in run("inspect", *given).stderr
    options = [
        "--only",
        "diffusion",
        "--set",
        "diffusion.fit=900,4500",
        "--frame-interval",
        "0.45ns",
    ]
    assert "doubtful" not in run("analyze", *given, "-o", tmp_path, *options).output
    assert mm.load_results(tmp_path)["diffusion"].summary().equals(found.summary())
