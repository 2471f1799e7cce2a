"""What each analysis says for a paper's methods: the values that it really used."""

import re

import MDAnalysis as mda
import pytest

import mdakit_membrane as mm
from mdakit_membrane.analyses.diffusion.shared_fit import SharedLags
from mdakit_membrane.output.presentation import Presentation
from tests.support.marks import may_warn

pytestmark = may_warn("")


@pytest.fixture(scope="module")
def raft():
    return mda.Universe(*mm.example_files("raft"), to_guess=())


def text_of(analysis, **options):
    analysis.present(page := Presentation(analysis.name, **options))
    return " ".join(page.methods)


@pytest.mark.parametrize(
    ("cls", "options", "said"),
    [
        (mm.Leaflets, {}, "assigned to leaflets"),
        (
            mm.VoronoiAPL,
            {"key_atoms": "boundary", "offset": 2.5},
            "ROH for CHOL; GL1 and GL2 for D.* 2.5 Å",
        ),
        (mm.VoronoiAPL, {"select": "resname DPPC and name GL1"}, "GL1 for DPPC"),
        (
            mm.VoronoiAPL,
            {"select": "resname DPPC", "geometry": "curved"},
            "head atoms, on the curved",
        ),
        (mm.InterpolatedThickness, {"method": "nearest"}, "nearest.*pandit2004.*sterols"),
        (mm.TPIMInsertion, {}, "van der Waals.*boundary lipids"),
        (mm.GridSurfaceArea, {"method": "published", "cell_width": 10}, "siddiqui2017.* 10 Å"),
        (mm.MinkowskiMorphology, {"spacing": 5}, "50 % .*deviation 5 Å.* 5 Å"),
        (
            mm.MinkowskiMorphology,
            {"method": "published", "min_cluster": 9},
            "least 8 points.* 9 voxels",
        ),
        (
            mm.LipidPhaseClassifier,
            {"fixed": {"CHOL": "sterol"}},
            r"threshold of 0\.\d\d.*CHOL as sterol",
        ),
        (mm.PhaseDomains, {"min_size": 4}, "at least 4 lipids"),
        (mm.VoronoiNeighbors, {"no_ghosts": "CHOL", "min_face": 0.025}, "those of CHOL.* 2.5 %"),
        (mm.SurfaceCurvature, {"radius": 30}, "within 30 Å"),
        (mm.FlipFlop, {"min_frames": 2}, "at least 2 consecutive"),
        (mm.AreaCompressibility, {"temperature": 295}, "T = 295 K"),
        (
            mm.LateralDiffusion,
            {"fit": (100, 400), "drift": None},
            "without removing.*0.1 to 0.4 ns",
        ),
        (mm.ProteinContacts, {"part": "head"}, "head group came within 4.75 Å.* 7 Å"),
        (mm.BendingModulus, {}, "^$"),  # the box is too small
    ],
)
def test_saved_results_tell_the_values_that_were_used(raft, tmp_path, cls, options, said):
    analysis = cls(raft, **options).run(stop=6)
    analysis.save(tmp_path / "results.h5")
    (loaded,) = mm.load_results(tmp_path / "results.h5").values()
    text = text_of(loaded)
    assert re.search(said, text)
    assert not re.search(r"None|\bauto\b|\bnan\b|\w=", text)
    assert text == text_of(analysis, is_comparison=True)


def test_a_study_tells_the_lags_that_its_replicas_agreed_on(raft):
    diffusion = mm.LateralDiffusion(raft, fit=(100, 400)).run(stop=12)
    agreed = {"DPPC": SharedLags(200, 500, 100, True)}
    assert "0.2 to 0.5 ns for DPPC" in text_of(diffusion, is_comparison=True, agreed=agreed)


@pytest.mark.thorough
def test_a_phase_model_is_described_without_its_file(raft, tmp_path):
    runs = {"early": (raft, slice(0, 2)), "late": (raft, slice(30, 32))}
    model = mm.PhaseModel.train(runs, "resname DPPC")
    mm.LipidPhaseClassifier(raft, model=model).run(stop=3).save(tmp_path / "phases.h5")
    text = text_of(mm.load_results(tmp_path / "phases.h5")["phases"].between(100))
    assert "logistic regression" in text
    assert (
        f"DPPC in the early and late phases (accuracy {100 * model.scores.accuracy:.1f} %" in text
    )
