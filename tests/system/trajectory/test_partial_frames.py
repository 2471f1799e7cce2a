"""Frames of a .trr that hold velocities and no positions."""

import MDAnalysis as mda
import pytest
from MDAnalysis.coordinates.TRR import TRRReader
from numpy.testing import assert_allclose

import mdakit_membrane as mm
from mdakit_membrane.system.trajectory.lost_frames import cut_off_frames
from tests.support.commands import last_error
from tests.support.marks import may_warn
from tests.support.small_files import AREAS, analyze, means, stretching_bilayer, write_trr

pytestmark = pytest.mark.usefixtures("no_figures")
membrane = pytest.fixture(stretching_bilayer, autouse=True)


@pytest.mark.parametrize("kept", [[0, 2, 4], [1, 2, 5]])
def test_frames_without_positions_are_skipped(membrane, kept, backend):
    write_trr(membrane, "a.trr", kept)
    for options in ({}, backend):
        with pytest.warns(mm.MembraneWarning, match="Skipped 3 frames .* no positions"):
            found = mm.VoronoiAPL(mda.Universe("a.gro", "a.trr", to_guess=())).run(**options)
        assert found.frames.tolist() == kept
        assert_allclose(means(found), AREAS[kept], rtol=1e-4)


def test_the_command_skips_frames_without_positions(membrane):
    write_trr(membrane, "a.trr", [1, 2], slice(4))
    write_trr(membrane, "b.trr", [2, 4], slice(2, None))
    outcome = analyze("-s", "a.gro", "-f", "a.trr", "b.trr", "-j", 2)
    assert outcome.output.count("no positions") == 1, outcome.output
    assert_allclose(means(mm.load_results("out")["area"]), AREAS[[1, 2, 4]], rtol=1e-4)
    write_trr(membrane, "a.trr", [])
    assert "No frame of the trajectory holds" in last_error(analyze("-s", "a.gro", "-f", "a.trr"))


@may_warn("with no positions")
def test_parts_that_start_or_end_without_positions(membrane, backend):
    write_trr(membrane, "a.trr", [1], slice(3))
    write_trr(membrane, "b.trr", [4], slice(3, None))
    u = mda.Universe("a.gro", ["a.trr", "b.trr"], to_guess=())
    assert_allclose(means(mm.VoronoiAPL(u).run(**backend)), AREAS[[1, 4]], rtol=1e-4)


def test_frames_without_positions_are_found_from_their_headers(membrane, monkeypatch):
    write_trr(membrane, "a.trr", [0, 3])
    reader, decoded, decode = TRRReader("a.trr"), [], TRRReader._frame_to_ts
    monkeypatch.setattr(TRRReader, "_frame_to_ts", lambda *given: decoded.append(decode(*given)))
    assert cut_off_frames(reader)[0] == [1, 2, 4, 5]
    assert len(decoded) == 1
