from pathlib import Path

import MDAnalysis as mda
import pytest

import mdakit_membrane as mm


@pytest.mark.parametrize(
    ("name", "n_lipids", "n_frames"),
    [("raft", 326, 41), ("assembly", 256, 51), ("gel", 128, 21), ("fluid", 128, 21)],
)
def test_each_example_opens(name, n_lipids, n_frames):
    u = mda.Universe(*mm.example_files(name), to_guess=())
    assert (len(mm.Leaflets(u).lipids), len(u.trajectory)) == (n_lipids, n_frames)


def test_a_file_of_the_same_name_is_not_overwritten(tmp_path):
    assert mm.example_files("gel", tmp_path) == mm.example_files("gel", tmp_path)
    (tmp_path / "raft.xtc").write_text("mine")
    with pytest.raises(mm.MembraneError, match="another folder"):
        mm.example_files("raft", tmp_path)
    assert (tmp_path / "raft.xtc").read_text() == "mine"


def test_training_passes_over_a_frame_that_is_cut_off(tmp_path):
    gel, fluid = (mm.example_files(name, tmp_path) for name in ("gel", "fluid"))
    Path(gel[1]).write_bytes(Path(gel[1]).read_bytes()[:-500])
    runs = {"gel": mda.Universe(*gel, to_guess=()), "fluid": mda.Universe(*fluid, to_guess=())}
    with pytest.warns(mm.MembraneWarning, match="cut off"):
        assert mm.PhaseModel.train(runs).scores.accuracy > 0.98


def test_the_study_has_nine_runs_that_differ(tmp_path):
    runs = sorted(Path(mm.example_study(tmp_path)).parent.glob("chol*"))
    universes = [mm.load_universe(run / "md.gro.gz", run / "md.xtc") for run in runs]
    assert [len(u.residues) for u in universes] == [98] * 3 + [96] * 3 + [126] * 3
    assert len({u.dimensions[0] for u in universes}) == 9
