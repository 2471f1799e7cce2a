"""Trajectories as people have them give the result of the clean one, or a message with the cause."""

import warnings

import MDAnalysis as mda
import numpy as np
import pytest
from MDAnalysis import transformations
from MDAnalysis.lib.distances import minimize_vectors
from MDAnalysis.lib.mdamath import triclinic_vectors
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import mdakit_membrane as mm
from mdakit_membrane.system.trajectory.lost_frames import frames_between
from tests.membranes import builders as build
from tests.membranes.systems import CLASSES, MAKERS, load, run_all
from tests.support.marks import may_warn, thorough
from tests.support.oracles import assert_same


def write(u, path, frames, clock=lambda time: time):
    with warnings.catch_warnings(), mda.Writer(str(path), len(u.atoms)) as writer:
        warnings.simplefilter("ignore")
        for ts in u.trajectory[list(frames)]:
            ts.time = clock(ts.time)
            writer.write(u.atoms)
    return str(path)


def in_memory(u, change, frames=slice(0, 41, 10)):
    pairs = [
        change(ts.positions.copy(), ts.dimensions.copy(), ts.frame) for ts in u.trajectory[frames]
    ]
    return build.with_frames(u, *zip(*pairs, strict=True))


def input_warnings(analysis):
    return [line for line in analysis.about.warnings if line.startswith("Input")]


def scattered(positions, box, frame):
    images = np.random.default_rng(frame).integers(-3, 4, positions.shape)
    return positions + images @ triclinic_vectors(box), box


def compact(positions, box, frame):
    return minimize_vectors(positions, box), box


@pytest.mark.parametrize(
    ("name", "change"),
    [("raft", scattered), ("raft", compact), ("yiip", scattered), *thorough(("yiip", compact))],
)
@may_warn(
    "registration is NaN",
    "residence times are NaN",
    "holds no solvent",
    "the box is too small",
    "beads have no electrons",
)
def test_unwrapped_and_compact_coordinates(raft, name, change):
    u, frames = (raft, slice(0, 41, 20)) if name == "raft" else (load(name), slice(1))
    found, expected = (
        run_all(each).values()
        for each in (in_memory(u, change, frames), in_memory(u, lambda p, b, _: (p, b), frames))
    )
    for own, clean in zip(found, expected, strict=True):
        assert not input_warnings(own)
        numbers = [each.summary().select_dtypes("number") for each in (own, clean)]
        assert_allclose(*numbers, rtol=2e-3, atol=0.02, err_msg=type(own).__name__)


@pytest.mark.filterwarnings("ignore:NoJump")
@pytest.mark.parametrize("step", ["shift", "nojump"])
def test_transformations_on_the_fly(raft, step):
    expected = mm.VoronoiAPL(raft).run().results.areas
    is_shift = step == "shift"
    raft.trajectory.add_transformations(
        transformations.translate([7, 9, 40]) if is_shift else transformations.NoJump()
    )
    options = {"backend": "multiprocessing", "n_workers": 2} if is_shift else {}
    assert_allclose(mm.VoronoiAPL(raft).run(**options).results.areas, expected, atol=0.02)


@pytest.mark.parametrize("kind", MAKERS.values(), ids=MAKERS)
@may_warn(
    "edge of a fitted patch",
    "no leaflet opposite",
    "cells reach into the solvent",
    "beads have no electrons",
)
def test_a_rotational_fit_is_named(raft, kind):
    def turned(positions, box, frame):
        return Rotation.from_euler("z", frame / 2, degrees=True).apply(positions), box

    analysis = kind(in_memory(raft, turned))
    with pytest.warns(mm.MembraneWarning, match="do not match the box.*rotationally fitted"):
        if analysis.name in ("diffusion", "bending"):  # which have nothing right to give
            with pytest.raises(mm.MembraneError, match="fit"):
                analysis.run()
        else:
            assert input_warnings(analysis.run())


@pytest.mark.parametrize(
    "name", ["fitted", "vesicle", "buckled", "berger", "amber", "dope_assembly", "micelle"]
)
@may_warn("do not match the box", "no bilayer was found")
def test_of_the_real_systems_only_the_fitted_one_is_named(name):
    assert bool(input_warnings(mm.Leaflets(load(name)).run(step=4))) == (name == "fitted")


def test_a_model_that_overlaps_itself_everywhere_is_not_taken_for_a_fit():
    box = build.CELLS["square"]
    assert not input_warnings(mm.Leaflets(build.universe(build.bilayer(box, jitter=4), box)).run())


@pytest.mark.parametrize("name", ["raft", "charmm-fluid", *thorough("slipids-fluid")])
@pytest.mark.parametrize(("of_positions", "of_box"), [(0.1, 0.1), (10, 10), (0.1, 1), (1, 0.1)])
@may_warn("chains were not recognized")
def test_the_wrong_unit_is_named(raft, name, of_positions, of_box):
    u = raft if name == "raft" else load(name)
    u = build.with_frames(
        u, [u.atoms.positions * of_positions], [u.dimensions * np.repeat([of_box, 1], 3)]
    )
    for kind in (mm.VoronoiAPL, mm.MinkowskiMorphology):
        with pytest.raises(mm.MembraneError, match="wrong unit"):
            kind(u).run()


@pytest.mark.parametrize("broken", [0, 20])
@may_warn(
    "coordinates are not finite",
    "paths are cut",
    "the box is too small",
    "beads have no electrons",
    "crossings may be missed",
    "left out frame",
    "as under a protein or a pore",
)
def test_a_frame_with_nan_is_named_and_spoils_no_other(raft, broken):
    def with_nan(positions, box, frame):
        positions[::7] *= np.nan if frame == broken else 1
        return positions, box

    u = in_memory(raft, with_nan)
    analyses = run_all(u)
    for analysis in analyses.values():
        named = "paths are cut" if analysis.name == "diffusion" else f"frame {broken // 10}"
        assert named in " ".join(analysis.about.warnings), analysis
    expected = mm.VoronoiAPL(raft).run(step=10).results.areas
    expected[broken // 10] = np.nan
    assert_allclose(analyses["area"].results.areas, expected)
    whole = [row for row in range(5) if row != broken // 10]
    for name in ("leaflets", "area", "thickness", "insertion", "domains", "neighbors"):
        clean = CLASSES[name](u).run(frames=whole)
        tables = [each.summary().select_dtypes("number") for each in (analyses[name], clean)]
        assert_allclose(*tables, rtol=0.01, atol=0.02, err_msg=name)


@pytest.mark.filterwarnings("ignore:.*offset")
@pytest.mark.parametrize("suffix", ["xtc", "trr", "dcd"])
@pytest.mark.parametrize("share_kept", [0.003, 0.5, 0.999])
def test_a_last_frame_that_is_cut_off(raft, raft_files, tmp_path, suffix, share_kept):
    whole = tmp_path / f"whole.{suffix}"
    write(raft, whole, range(4))
    write(raft, cut := tmp_path / f"cut.{suffix}", range(5))
    size = whole.stat().st_size
    cut.write_bytes(cut.read_bytes()[: size + int(share_kept * (cut.stat().st_size - size))])
    kinds = (mm.VoronoiAPL, mm.MinkowskiMorphology)
    u = mda.Universe(raft_files[0], str(cut), to_guess=())
    with pytest.warns(mm.MembraneWarning, match=f"last frame of cut.{suffix} is cut off"):
        found = mm.run_together([kind(u) for kind in kinds])
    for own, kind in zip(found, kinds, strict=True):
        assert_same(
            own.results, kind(mda.Universe(raft_files[0], str(whole), to_guess=())).run().results
        )


@pytest.mark.filterwarnings("ignore:.*offset")
@pytest.mark.parametrize(
    ("suffix", "first", "second", "dropped"),
    [
        ("xtc", range(6), range(5, 9), [5]),
        ("dcd", range(6), range(5, 9), [5]),
        ("xtc", range(6), range(3, 9), [3, 4, 5]),
        ("xtc", range(6), range(6, 9), []),
        ("dcd", range(6), range(6, 9), []),
    ],
)
@may_warn("both are counted", "which the next file holds again")
def test_frames_repeated_at_a_join(raft, raft_files, tmp_path, suffix, first, second, dropped):
    paths = [
        write(raft, tmp_path / f"{k}.{suffix}", frames) for k, frames in enumerate((first, second))
    ]
    u = mda.Universe(raft_files[0], paths, to_guess=())
    kept = frames_between(u.trajectory, None, None, 1)
    assert sorted(set(range(len(u.trajectory))) - set(kept)) == dropped
    assert len(input_warnings(mm.Leaflets(u).run())) == bool(dropped)
    assert not input_warnings(mm.Leaflets(u).run(frames=kept))


def test_another_run_over_the_same_times_is_no_repeat(raft, raft_files, tmp_path):
    other = write(raft, tmp_path / "b.xtc", range(33, 39), lambda time: time - 3000)
    u = mda.Universe(raft_files[0], [write(raft, tmp_path / "a.xtc", range(6)), other], to_guess=())
    assert len(frames_between(u.trajectory, None, None, 1)) == 12


def test_a_frame_repeated_within_a_file_is_named(raft, raft_files, tmp_path):
    u = mda.Universe(raft_files[0], write(raft, tmp_path / "a.xtc", [0, 1, 2, 2, 3]), to_guess=())
    with pytest.warns(mm.MembraneWarning, match="does not advance at frame 3"):
        mm.Leaflets(u).run()
