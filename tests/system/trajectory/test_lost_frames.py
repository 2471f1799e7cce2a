"""Frames that are cut off or repeated."""

import MDAnalysis as mda
import pytest

import mdakit_membrane as mm
from mdakit_membrane.system.trajectory.lost_frames import frames_between
from tests.support.marks import may_warn
from tests.support.oracles import assert_same
from tests.support.trajectories import input_warnings, write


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
