"""GRO and PDB files of several frames, and the rest of a file that was not read."""

import bz2
import gzip
import pickle
from pathlib import Path

import MDAnalysis as mda
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mdakit_membrane as mm
from mdakit_membrane.system.trajectory.clock import time_unit
from mdakit_membrane.system.trajectory.lost_frames import cut_off_frames
from tests.membranes import builders as build
from tests.membranes.systems import DATA
from tests.support.commands import unwrapped
from tests.support.small_files import AREAS, analyze, means, saved, stretching_bilayer, write_dump
from tests.support.trajectories import gro_frames, structures, vmd_frames, write

pytestmark = pytest.mark.usefixtures("no_figures")
membrane = pytest.fixture(stretching_bilayer, autouse=True)
PACKERS = {"": bytes, ".gz": gzip.compress, ".bz2": bz2.compress}
TEXTS = {"gro": gro_frames, "pdb": vmd_frames}


def put(name, texts):
    Path(name).write_bytes(PACKERS.get(Path(name).suffix, bytes)("".join(texts).encode()))
    return name


def notes(u):
    return " ".join(cut_off_frames(u.trajectory)[1])


def test_the_real_gro_file_of_five_frames():
    if not (path := DATA / "simulated" / "awkward" / "frames.gro.gz").is_file():
        pytest.skip("the real systems in ../shared/data are absent")
    found = saved("-s", path)
    assert_allclose(np.nanmean(found.results.areas, 1), [48.3, 48.7, 49.1, 53.8, 67.0], atol=0.06)
    assert_allclose(found.times, 3000 * np.arange(5))


@pytest.mark.parametrize("packing", PACKERS)
@pytest.mark.parametrize("suffix", TEXTS)
def test_every_frame_is_read_in_any_order(membrane, suffix, packing):
    u = mm.load_universe(put(f"b.{suffix}{packing}", TEXTS[suffix](membrane)))
    assert [ts.frame for ts in u.trajectory] == list(range(6))
    assert not notes(u)
    for reader in (u.trajectory, u.trajectory.copy(), pickle.loads(pickle.dumps(u.trajectory))):
        for number in (4, 0, 5, 2):
            ts, expected = reader[number], membrane.trajectory[number]
            assert_allclose(ts.positions, expected.positions, atol=0.006)
            assert_allclose(ts.dimensions, expected.dimensions, atol=1e-3)


@pytest.mark.parametrize("suffix", TEXTS)
def test_the_command_reads_them_as_a_trajectory_and_in_parts(membrane, suffix):
    texts = TEXTS[suffix](membrane)
    whole = saved("-s", "a.gro", "-f", put(f"b.{suffix}", texts))
    cuts = {f"c.{suffix}.gz": texts[:3], f"d.{suffix}": texts[3:4], f"e.{suffix}": texts[4:]}
    parts = saved("-s", "a.gro", "-f", *map(put, cuts, cuts.values()), "-j", 2)
    for found in (whole, parts):
        assert_allclose(means(found), AREAS, rtol=1e-4)
        assert found.about.time_unit == ("ps" if suffix == "gro" else "frame")
        assert suffix == "pdb" or found.times.tolist() == [0, 10, 20, 30, 40, 50]


def test_workers_read_them(membrane, start_method):
    u = mm.load_universe(put("b.gro.gz", gro_frames(membrane)))
    found = mm.VoronoiAPL(u).run(backend="multiprocessing", n_workers=2)
    assert_allclose(means(found), AREAS, rtol=1e-4)
    assert_allclose(found.times, 10 * np.arange(6))


@pytest.mark.parametrize("title", ["no time", "copied t= 5.0"])
def test_titles_that_tell_no_times(membrane, title):
    name = put("b.gro", gro_frames(membrane, title))
    assert time_unit(mm.load_universe(name).trajectory) == "frame"
    assert_allclose(saved("-s", name, "--timestep", "2ps").times, 2 * np.arange(6))


def test_more_decimals_velocities_a_skewed_box_and_windows_line_ends():
    atom = "    1DPPC   PO4    1   1.23456-112.34567   3.00000  0.100000  0.200000  0.300000"
    box = "   8.0   6.92820   9.0   0.0   0.0  -4.0   0.0   0.0   0.0"
    texts = [f"t= {time} step= 7\r\n1\r\n{atom}\r\n{box}\r\n" for time in ("1e3", "2000.5")]
    ts = mm.load_universe(put("b.gro", texts)).trajectory[1]
    assert_allclose(ts.positions, [[12.3456, -1123.4567, 30]], rtol=1e-6)
    assert_allclose([*ts.dimensions, ts.time], [80, 80, 90, 90, 90, 120, 2000.5], rtol=1e-5)


def test_vmd_states_the_box_once(membrane):
    still = build.with_frames(membrane, [membrane.atoms.positions] * 3)
    first, *others = vmd_frames(still)
    found = saved("-s", put("b.pdb", [first, *(text.partition("\n")[2] for text in others)]))
    assert_allclose(means(found), [64] * 3, rtol=1e-4)


@pytest.mark.parametrize("options", [{}, {"in_memory": True}])
def test_a_universe_that_holds_only_the_first_frame_is_told_so(membrane, options):
    u = mda.Universe(put("b.gro", gro_frames(membrane)), to_guess=(), **options)
    with pytest.warns(mm.MembraneWarning, match="b.gro holds several frames.*load_universe"):
        mm.VoronoiAPL(u).run()
    assert len(u.trajectory) == 1


@pytest.mark.parametrize("suffix", ["inpcrd", "namdbin"])
def test_other_structures_that_were_joined_are_noticed(membrane, suffix):
    if suffix == "inpcrd":
        rows = ["".join(map("{:12.7f}".format, x)) for x in membrane.atoms.positions.reshape(-1, 6)]
        one = "\n".join(["title", f"{len(membrane.atoms):6}", *rows, rows[0], ""]).encode()
    else:
        one = structures(membrane, suffix)[0]
    for content, expected in ((one, False), (2 * one, True)):
        Path(f"{expected}.{suffix}").write_bytes(content)
        u = mda.Universe("a.gro", f"{expected}.{suffix}", to_guess=())
        assert ("holds more frames than the 1" in notes(u)) == expected


@pytest.mark.parametrize("n_missing", [4, 2000])
@pytest.mark.parametrize("kind", ["gro", "gro.gz", "pdb", "lammpstrj"])
def test_a_last_frame_that_is_cut_off(membrane, kind, n_missing):
    if kind == "lammpstrj":
        name, n_missing = write_dump(membrane)[-1], n_missing + 100
    else:
        name = put(f"b.{kind}", TEXTS[kind[:3]](membrane))
        n_missing += {"gro": 0, "gro.gz": 100, "pdb": 40}[kind]
    Path(name).write_bytes(Path(name).read_bytes()[:-n_missing])
    outcome = analyze("-s", "a.gro", "-f", name)
    assert unwrapped(outcome.stderr).count(f"last frame of {name} is cut off") == 1, outcome.output
    assert_allclose(means(mm.load_results("out")["area"]), AREAS[:5], rtol=1e-4)


def test_frames_after_one_of_other_atoms_are_not_passed_over_in_silence(membrane):
    texts, other = gro_frames(membrane), gro_frames(mda.Merge(membrane.atoms[:12]))
    u = mm.load_universe(put("b.gro", [*texts[:2], *other, *texts[2:]]))
    assert "b.gro goes on after the 2 frames that could be read" in notes(u)


@pytest.mark.filterwarnings("ignore:.*offset")
def test_a_trr_file_that_is_damaged_in_the_middle(membrane):
    content = Path(write(membrane, "b.trr", range(6))).read_bytes()
    third = len(content) // 3
    Path("c.trr").write_bytes(content[:third] + bytes(100) + content[third + 100 :])
    assert "goes on after the 2 frames" in notes(mda.Universe("a.gro", "c.trr", to_guess=()))
