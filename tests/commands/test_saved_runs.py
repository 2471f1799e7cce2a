"""``report``, ``compare`` and ``export``, which start from the folder of ``analyze``."""

import shutil

import MDAnalysis as mda
import numpy as np
import pandas as pd
import pytest
from PIL import Image

import mdakit_membrane as mm
from mdakit_membrane.commands.folder import open_results
from tests.support.commands import last_error, run


@pytest.fixture(scope="module")
def runs(raft_files, tmp_path_factory):
    """Two stretches of the demo. Their input has moved since."""
    folder = tmp_path_factory.mktemp("runs")
    top, trajectory = (shutil.copy(path, folder) for path in raft_files)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("mdakit_membrane.output.plots.figures.save_figure", lambda *_: None)
        for name, times in (("early", ["-e", 500]), ("late", ["-b", 3500])):
            options = ["--only", "area,thickness,morphology,phases,neighbors", *times]
            outcome = run("analyze", "-s", top, "-f", trajectory, "-o", folder / name, *options)
            assert outcome.exit_code == 0
    (folder / "raft.xtc").unlink()
    return folder


def test_the_page_is_rebuilt_without_the_trajectory(runs, tmp_path):
    assert run("report", runs / "early", "-o", tmp_path / "again.html").exit_code == 0
    assert (tmp_path / "again.html").read_bytes() == (runs / "early" / "report.html").read_bytes()
    assert "There is no file" in last_error(run("report", tmp_path))


def test_differences_are_those_of_the_means(runs, tmp_path, raft):
    assert run("compare", runs / "early", runs / "late", "-o", tmp_path).exit_code == 0
    table = pd.read_csv(tmp_path / "differences.csv").query("group == 'all' and run == 'late'")
    row = table[table["quantity"].str.startswith("Area")].iloc[0]
    early, late = (mm.VoronoiAPL(raft).run(start, start + 6) for start in (0, 35))
    change = np.nanmean(late.results.areas) - np.nanmean(early.results.areas)
    errors = [each.summary(())["sem"].item() for each in (early, late)]
    assert (row["difference"], row["difference_sem"]) == pytest.approx((change, np.hypot(*errors)))
    assert (tmp_path / "comparison.html").exists()
    assert "two or more" in last_error(run("compare", runs / "early", "-o", tmp_path))


def test_exports_equal_those_of_python(runs, tmp_path, raft, raft_files):
    thickness = mm.InterpolatedThickness(raft).run(stop=6)
    thickness.results.thickness = thickness.results.thickness.astype("f4").astype(float)
    for suffix in (".txt", ".xml", ".pdb", ".csv"):
        path, own = tmp_path / f"thickness{suffix}", tmp_path / f"own{suffix}"
        assert run("export", runs / "early", "-o", path, "-f", raft_files[1]).exit_code == 0
        thickness.save(own)
        assert path.read_bytes() == own.read_bytes()
    assert mda.Universe(tmp_path / "thickness.pdb", to_guess=()).atoms.tempfactors.max() > 40
    movie = tmp_path / "phases.gif"
    assert run("export", runs / "early", "-o", movie, "--max-frames", 2).exit_code == 0
    with Image.open(movie) as image:
        assert image.n_frames == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["a.pdb"], "say where it is with -s and -f"),
        (["a.csv", "--frame", 1], "--frame does not apply"),
        (["morphology.txt"], "use --analysis area"),
        (["a.csv", "--analysis", "odour"], "'thickness'"),
        (["a.doc"], "end the name in .csv"),
    ],
)
def test_bad_exports(runs, tmp_path, arguments, message):
    outcome = run("export", runs / "early", "-o", tmp_path / arguments[0], *arguments[1:])
    assert message in last_error(outcome)
    assert not list(tmp_path.iterdir())


def test_kept_statistics_do_not_reach_other_groups_or_views(runs):
    kept, fresh = open_results(runs / "early").named, mm.load_results(runs / "early")
    for name in ("area", "phases", "neighbors") * 2:
        for by in ("leaflet", ("species", "leaflet"), ("leaflet", "species"), ()):
            pd.testing.assert_frame_equal(kept[name].summary(by), fresh[name].summary(by))
        views = (each[name].filter(species="DPPC").summary() for each in (kept, fresh))
        pd.testing.assert_frame_equal(*views)
