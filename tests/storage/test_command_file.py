"""The file that ``analyze`` writes: small, readable with plain h5py, and true to Python's results."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import mdakit_membrane as mm
from mdakit_membrane.commands import folder
from mdakit_membrane.core.views.lipid_values import LipidValues
from mdakit_membrane.storage.stored_array import StoredArray
from tests.support.commands import run

FIRST_SET = "leaflets,area,thickness,surface,morphology,phases,domains,neighbors"
EXTREMES = """
import numpy as np
from mdakit_membrane import LipidAnalysis, Output

class Extremes(LipidAnalysis, name="extremes", frugal=True):
    outputs = {
        "huge": Output(("frame", "lipid"), "", "Huge", shown=False),
        "tiny": Output(("frame", "lipid"), "", "Tiny", shown=False),
        "exact": Output(("frame", "lipid"), "", "Exact", dtype=float, shown=False),
    }

    def _single_frame(self):
        ones = np.ones(len(self.lipids))
        is_late = self.membrane.frame.number > 20
        self.record(huge=ones * (1e60 if is_late else 1), tiny=ones * 1e-60, exact=ones / 3)
"""


@pytest.fixture(scope="module")
def out(raft_files, tmp_path_factory):
    """Six blocks of three frames, and one of two."""
    path = tmp_path_factory.mktemp("command")
    (path / "extremes.py").write_text(EXTREMES)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("mdakit_membrane.engine.blocks._LIPID_FRAMES", 1000)
        patch.setattr(folder, "write_folder", lambda *_, **__: None)
        options = ["--only", FIRST_SET, "--with", f"{path}/extremes.py:Extremes", "--step", 2]
        outcome = run(
            "analyze", "-s", raft_files[0], "-f", raft_files[1], "-o", path, "-e", 3900, *options
        )
    assert outcome.exit_code == 0, outcome.output
    return path


@pytest.mark.parametrize("lazy", [False, True])
def test_values_are_pythons_rounded_once(out, raft, lazy):
    saved, live = mm.load_results(out, lazy=lazy)["area"], mm.VoronoiAPL(raft).run(stop=40, step=2)
    rounded = live.results.areas.astype(np.float32).astype(float)
    assert_array_equal(saved.results.areas[:], rounded, strict=True)
    assert_array_equal(saved.results.areas[:, 7], rounded[:, 7], strict=True)
    assert_array_equal(saved.results.protein_areas, live.results.protein_areas, strict=True)
    assert_frame_equal(saved.summary(), live.summary(), rtol=1e-4)
    assert_allclose(saved.average_map(), live.average_map(), rtol=1e-2)


def test_plain_h5py_reads_it_and_the_leaflets_are_there_once(out):
    with h5py.File(out / "results.h5") as file:
        analyses = file["analyses"]
        assert analyses["area/results/areas"].dtype == np.float32
        assert 40 < np.nanmean(analyses["area/results/areas"][:]) < 70
        names = ("leaflets", "area", "thickness", "phases", "domains", "neighbors")
        assert len({analyses[f"{name}/results/leaflets"].id for name in names}) == 1
    saved = mm.load_results(out)
    assert not np.shares_memory(saved["area"].results.leaflets, saved["phases"].results.leaflets)


def test_what_single_precision_cannot_hold_stays_double(out):
    results = mm.load_results(out)["extremes"].results
    assert_array_equal(results.huge[:, 0], [1] * 11 + [1e60] * 9)
    assert (results.tiny == 1e-60).all()
    assert (results.exact == 1 / 3).all()


@pytest.mark.parametrize("by", [(), "species", "leaflet", ("leaflet", "species")])
def test_the_workers_sums_give_the_summary_of_the_values(out, monkeypatch, by):
    whole, lazy = mm.load_results(out), mm.load_results(out, lazy=True)
    for name in ("leaflets", "area", "thickness", "phases", "neighbors"):
        expected = whole[name].summary(by)
        with monkeypatch.context() as patch:
            patch.setattr(LipidValues, "_counted", None)  # which would read the values
            assert_frame_equal(lazy[name].summary(by), expected, check_exact=True, obj=name)


def test_summaries_agree_with_numpy(out):
    saved = mm.load_results(out, lazy=True)["area"]
    upper = saved.results.areas[:][saved.results.leaflets[:] == 1]
    row = saved.summary("leaflet").loc["upper"]
    assert (row["mean"], row["std"]) == pytest.approx((np.nanmean(upper), np.nanstd(upper)), 1e-12)


@pytest.mark.parametrize("lazy", [False, True])
def test_the_sums_do_not_outlive_a_change(out, tmp_path, lazy):
    saved = mm.load_results(out, lazy=lazy)["area"]
    before = saved.summary()["mean"]
    assert len(saved.filter(species="DPPC").summary()) == 2
    saved.results.areas = 2 * saved.results.areas
    assert_allclose(saved.summary()["mean"], 2 * before)
    saved.save(tmp_path / "doubled.h5")
    again = mm.load_results(tmp_path / "doubled.h5", lazy=True)["area"]
    assert isinstance(again.results.areas, StoredArray)
    assert_allclose(again.summary()["mean"], 2 * before)


def test_a_lazy_copy_is_whole(out, tmp_path):
    mm.save_results(mm.load_results(out, lazy=True), tmp_path / "copy.h5")
    copies = mm.load_results(tmp_path / "copy.h5")
    for name, analysis in mm.load_results(out).items():
        np.testing.assert_equal(dict(copies[name].results), dict(analysis.results))
