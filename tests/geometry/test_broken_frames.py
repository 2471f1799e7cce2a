"""A broken frame is judged once, left out everywhere and named."""

import MDAnalysis as mda
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mdakit_membrane as mm
from mdakit_membrane import Output
from tests.membranes.systems import MAKERS, run_all
from tests.support.commands import run
from tests.support.marks import may_warn, thorough
from tests.support.oracles import assert_same
from tests.support.trajectories import in_memory, input_warnings, write

EDGES = np.array([1, 1, 1, 0, 0, 0])


def scattered(positions, box, rng):
    return rng.uniform(0, box[:3], positions.shape), box


def scattered_end(positions, box, rng):
    positions[len(positions) // 3 :] = scattered(positions[len(positions) // 3 :], box, rng)[0]
    return positions, box


DAMAGES = {
    "scattered": (scattered, "torn apart"),
    "scattered from the middle on": (scattered_end, "torn apart"),
    "zeros": (lambda positions, box, rng: (0 * positions, box), "on top of each other"),
    "large box": (lambda positions, box, rng: (positions, box * (1 + 2 * EDGES)), "27 times"),
    "small box": (lambda positions, box, rng: (positions, box * (1 - 0.9 * EDGES)), "0.001 times"),
    "zero box": (lambda positions, box, rng: (positions, 0 * box), "no box"),
}
pytestmark = may_warn(
    "broken", "paths are cut", "too small", "beads have no", "may be missed", "left out frame",
    "as under a protein", "never becomes linear",
)  # fmt: skip


def damaged(u, how, number, frames=slice(None)):
    """``number`` is the frame's in the original."""
    rng = np.random.default_rng(number)

    def change(positions, box, frame):
        return DAMAGES[how][0](positions, box, rng) if frame == number else (positions, box)

    return in_memory(u, change, frames)


@pytest.mark.parametrize(
    ("how", "row"),
    [
        ("scattered", 0),
        ("zeros", 3),
        ("large box", 6),
        ("zero box", 2),
        *thorough(
            ("zeros", 0), ("zero box", 0), ("small box", 3), ("scattered from the middle on", 6)
        ),
    ],
)
def test_every_analysis_gives_what_it_gives_without_that_frame(raft, how, row):
    u = damaged(raft, how, row, slice(7))
    analyses, sound = run_all(u), np.delete(np.arange(7), row)
    assert analyses.keys() == MAKERS.keys()
    for analysis in analyses.values():
        (note,) = input_warnings(analysis)
        assert f"Frame {row} is broken" in note and DAMAGES[how][1] in note
    assert u.trajectory.frame == 0
    whole = in_memory(raft, lambda positions, box, frame: (positions, box), slice(7))
    for name in ("area", "thickness", "tilt", "order", "compressibility", "density", "neighbors"):
        expected = MAKERS[name](whole).run(frames=sound).summary()["mean"]
        assert_allclose(analyses[name].summary()["mean"], expected, rtol=1e-6, err_msg=name)


@pytest.mark.parametrize("seed", range(6))
def test_any_one_broken_frame_changes_no_residence_time_or_modulus(raft, seed):
    how, number = list(DAMAGES)[seed], int(np.random.default_rng(seed).integers(41))
    kinds = (MAKERS["contacts"], MAKERS["compressibility"])
    u, whole = damaged(raft, how, number), damaged(raft, how, 99)
    contacts, modulus = mm.run_together(*(kind(u) for kind in kinds))
    expected = mm.run_together(*(kind(whole) for kind in kinds))
    times = [each.residence_summary()["residence_time"]["DIPC"] for each in (contacts, expected[0])]
    assert times[0] == pytest.approx(times[1], rel=0.1)
    sound = np.delete(np.arange(41), number)
    assert modulus.results.modulus == pytest.approx(
        kinds[1](whole).run(frames=sound).results.modulus
    )


class Reach(mm.MembraneAnalysis):
    """It does not look whether a frame is sound."""

    outputs = {
        "top": Output(("frame",), "Å", "Top"),
        "count": Output((), "", "Frames", merge="sum"),
    }

    def _single_frame(self):
        self.record(top=self._ts.positions[:, 2].max(), count=1)


def test_a_users_class_leaves_it_out_too_on_any_back_end(raft, backend, tmp_path):
    path = write(damaged(raft, "zeros", 4, slice(9)), tmp_path / "a.xtc", range(9))
    u = mda.Universe(raft.filename, path, to_guess=())
    with pytest.warns(mm.MembraneWarning, match="Frame 4 is broken") as caught:
        found, area = mm.run_together(Reach(u), mm.VoronoiAPL(u), **backend)
    assert sum("Frame 4 is broken" in str(each.message) for each in caught) == 1
    assert np.flatnonzero(np.isnan(found.results.top)).tolist() == [4]
    assert found.results.count == 8
    assert_same(area.results, mm.VoronoiAPL(u).run().results)
    assert "the data are broken in frame 4" in " ".join(area.about.warnings)


@pytest.mark.usefixtures("no_figures")
def test_the_command_starts_from_a_sound_frame(raft, tmp_path):
    path = write(damaged(raft, "scattered", 0, slice(5)), tmp_path / "a.xtc", range(5))
    result = run(
        "analyze", "-s", raft.filename, "-f", path, "-o", tmp_path / "out", "--only", "area"
    )
    assert result.output.count("Frame 0 is broken") == 1
    areas = mm.load_results(tmp_path / "out")["area"].results.areas
    assert np.isnan(areas[0]).all()
    assert_allclose(areas[1:], mm.VoronoiAPL(raft).run(1, 5).results.areas, rtol=0.01)


def test_a_box_that_changes_for_good_is_believed(raft):
    def with_more_room(positions, box, frame):
        return positions, box * [1, 1, 3 if 8 <= frame < 16 else 1, 1, 1, 1]

    u = in_memory(raft, with_more_room, slice(0, 41, 2))
    assert not np.isnan(Reach(u, leaflets=None).run().results.top).any()


def test_the_loose_first_frame_of_a_self_assembly_is_believed():
    u = mda.Universe(*mm.example_files("assembly"), to_guess=())
    volumes = [ts.volume for ts in u.trajectory[:2]]
    assert volumes[0] > 1.5 * volumes[1]
    assert not np.isnan(Reach(u, leaflets=None).run(stop=3).results.top).any()


def test_a_frame_in_another_unit_is_broken_though_it_fills_its_box(raft):
    def doubled(positions, box, frame):
        return (2 * positions, box * (1 + EDGES)) if frame == 2 else (positions, box)

    found = Reach(in_memory(raft, doubled, slice(6)), leaflets=None).run()
    assert np.flatnonzero(np.isnan(found.results.top)).tolist() == [2]


def test_many_broken_frames_make_no_mean_reliable(raft):
    u = in_memory(
        raft, lambda positions, box, frame: (positions * (frame % 5 != 1), box), slice(None)
    )
    found = Reach(u).run()
    assert found.about.is_distrusted and "8 frames" in input_warnings(found)[0]


def test_a_universe_without_coordinates_is_refused():
    with pytest.raises(mm.MembraneError, match="no coordinates"):
        mm.VoronoiAPL(mda.Universe.empty(10))
