"""Files that hold less than usual, or hold it in other units. All are written here."""

import json
import os
import struct
from pathlib import Path

import h5py
import MDAnalysis as mda
import numpy as np
import pytest
from MDAnalysis.coordinates.TRR import TRRReader
from MDAnalysis.lib.formats.libmdaxdr import TRRFile
from numpy.testing import assert_allclose

import mdakit_membrane as mm
from mdakit_membrane.commands.record import Record
from mdakit_membrane.storage import tree
from mdakit_membrane.system.trajectory.clock import time_unit
from mdakit_membrane.system.trajectory.lost_frames import cut_off_frames
from mdakit_membrane.system.trajectory.open_files import open_universe
from tests.commands.test_resume import interrupted
from tests.membranes import builders as build
from tests.membranes.systems import DATA
from tests.support.commands import last_error, run, start
from tests.support.marks import may_warn, thorough

pytestmark = pytest.mark.usefixtures("no_figures")
BOX = np.array(build.CELLS["square"], float)
STRETCH = 1 + 0.01 * np.arange(6)
AREAS = 64 * STRETCH
"""The mean of each frame: 100 lipids in a leaflet, in a box that grows along x."""


@pytest.fixture(autouse=True)
def membrane(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("mdakit_membrane.engine.blocks._LIPID_FRAMES", 200)  # for workers
    u = build.universe(build.bilayer(BOX), BOX)
    u.atoms.write("a.gro")
    positions = [u.atoms.positions * (each, 1, 1) for each in STRETCH]
    return build.with_frames(u, positions, [BOX * (each, 1, 1, 1, 1, 1) for each in STRETCH])


def analyze(*arguments):
    return run("analyze", "--only", "area", "--force", "-o", "out", *arguments)


def saved(*arguments):
    outcome = analyze(*arguments)
    assert outcome.exit_code == 0, outcome.output
    return mm.load_results("out")["area"]


def means(analysis):
    return analysis.results.areas.mean(axis=1)


def write_dump(u, name="a.lammpstrj", unit=1.0, frames=slice(None)):
    """Its frames are 50,000 steps apart."""
    lines = []
    for ts in u.trajectory[frames]:
        lines += ["ITEM: TIMESTEP", 50_000 * ts.frame, "ITEM: NUMBER OF ATOMS", ts.n_atoms]
        lines += ["ITEM: BOX BOUNDS pp pp pp", *(f"0 {each / unit}" for each in ts.dimensions[:3])]
        lines.append("ITEM: ATOMS id x y z")
        lines += [f"{k + 1} {x} {y} {z}" for k, (x, y, z) in enumerate(ts.positions / unit)]
    Path(name).write_text("".join(f"{line}\n" for line in lines))
    return "-s", "a.gro", "-f", name


def write_trr(u, name, with_positions, frames=slice(None)):
    with TRRFile(name, "w") as file:
        for ts in u.trajectory[frames]:
            positions = ts.positions / 10 if ts.frame in with_positions else None
            box, speeds = ts.triclinic_dimensions / 10, np.ones_like(ts.positions)
            file.write(positions, speeds, None, box, ts.frame, ts.time, 0, ts.n_atoms)


def write_models(u, unit=1.0):
    """Three models, under the one box of the first frame."""
    u.atoms.positions /= unit
    u.dimensions = [*BOX[:3] / unit, *BOX[3:]]
    u.atoms.write("one.pdb")
    lines = Path("one.pdb").read_text().splitlines(keepends=True)
    box, atoms = ("".join(x for x in lines if x.startswith(key)) for key in ("CRYST1", "ATOM"))
    Path("a.pdb").write_text(box + "".join(f"MODEL {k:8}\n{atoms}ENDMDL\n" for k in (1, 2, 3)))


def test_a_timestep_sets_the_times_of_a_dump(membrane):
    found = saved(*write_dump(membrane), "--timestep", "20fs", "-b", "2ns", "-e", 4000)
    assert_allclose(found.times, [2000, 3000, 4000])
    assert_allclose(means(found), AREAS[2:5], rtol=1e-4)
    assert run("export", "out", "-o", "area.xml").exit_code == 0
    assert 'time_unit="ps">\n  <frame number="2" time="2000"' in Path("area.xml").read_text()


def test_a_timestep_for_several_dumps_on_workers(membrane):
    write_dump(membrane, "b.dump", frames=slice(2, None))
    files = (*write_dump(membrane, frames=slice(3)), "b.dump")
    assert_allclose(saved(*files, "--timestep", "0.02ps", "-j", 2).times, 1000 * np.arange(6))


def test_without_a_timestep_a_dump_counts_steps(membrane):
    files = write_dump(membrane)
    for option in ("-b", "-e"):
        assert "--timestep" in last_error(analyze(*files, option, "2ns"))
    assert "choose steps from 0 to 250000." in last_error(analyze(*files, "-b", 300_000))
    assert_allclose(means(saved(*files, "-b", 200_000)), AREAS[4:], rtol=1e-4)
    assert run("export", "out", "-o", "area.txt").exit_code == 0
    assert "times in steps" in Path("area.txt").read_text()


def test_the_units_count_when_a_run_resumes(membrane):
    def resume(out, *more):
        return run("analyze", *files, "--only", "area", "-o", out, *more)

    files = write_dump(membrane)
    assert interrupted(resume, "out", "--timestep", "20fs").exit_code == 130
    assert "other timestep" in last_error(resume("out", "--timestep", "10fs"))
    assert "other length unit" in last_error(
        resume("out", "--timestep", "20fs", "--length-unit", 2)
    )
    assert "Resuming" in resume("out", "--timestep", "0.02ps").stdout
    assert_allclose(mm.load_results("out")["area"].times, 1000 * np.arange(6))


def test_training_takes_a_timestep(membrane):
    files = write_dump(membrane)[1::2]
    command = ("train", "--phase", "a", *files, "--phase", "b", *files, "-o", "m", "-b", "9ns")
    assert "--timestep" in last_error(run(*command))
    assert "from 0 to 5000 ps" in last_error(run(*command, "--timestep", "20fs"))


def test_a_timestep_for_other_formats(membrane):
    for name in ("a.xtc", "a.xyz"):
        membrane.atoms.write(name, frames="all")
    assert "holds its own times" in last_error(
        analyze("-s", "a.gro", "-f", "a.xtc", "--timestep", "2fs")
    )
    with mda.Writer(
        "a.dcd", len(membrane.atoms), nsavc=500, istart=0, remarks="Written by LAMMPS"
    ) as dcd:
        for _ in membrane.trajectory:
            dcd.write(membrane.atoms)
    assert "--timestep" in run("inspect", "-s", "a.gro", "-f", "a.dcd").stderr
    for name, last in (("a.xyz", 10), ("a.dcd", 5000)):
        u = open_universe(Path("a.gro"), [Path(name)], timestep=2.0)
        assert (u.trajectory[-1].time, time_unit(u.trajectory)) == (pytest.approx(last), "ps")


@pytest.mark.parametrize(
    "words", ["--timestep 20", "--timestep 0fs", "--length-unit -1", "--length-unit m"]
)
def test_doubtful_units_are_refused(words):
    outcome = run("inspect", "-s", "a.gro", *words.split())
    assert outcome.exit_code == 2
    assert words.split()[0] in outcome.stderr


def test_what_times_count(membrane):
    write_dump(membrane)
    write_models(membrane)
    membrane.atoms.write("a.xtc", frames="all")
    for files, options, unit in (
        ("a.lammpstrj", {"format": "LAMMPSDUMP"}, "step"),
        ("a.lammpstrj", {"format": "LAMMPSDUMP", "dt": 0.02}, "ps"),
        ("a.pdb", {}, "frame"),
        ("a.pdb", {"dt": 1.0}, "ps"),
        ("a.pdb", {"in_memory": True}, "frame"),
        ("a.xtc", {"in_memory": True}, "ps"),
        (["a.gro", "a.xtc"], {}, "ps"),
    ):
        assert time_unit(mda.Universe("a.gro", files, to_guess=(), **options).trajectory) == unit


@pytest.mark.parametrize(("word", "unit"), [("0.85nm", 8.5), ("8.5", 8.5), *thorough(("nm", 10))])
def test_a_length_unit(membrane, word, unit):
    files = write_dump(membrane, unit=unit)
    assert "--length-unit" in last_error(analyze(*files))
    assert_allclose(means(saved(*files, "--length-unit", word, "-j", 2)), AREAS, rtol=1e-4)
    assert run("export", "out", "-o", "area.txt", "--frame", 0).exit_code == 0
    assert_allclose(np.loadtxt("area.txt", usecols=8).mean(), 0.64, rtol=1e-4)


def test_a_length_unit_scales_each_box_once(membrane):
    write_models(membrane, unit=10)
    assert_allclose(means(saved("-s", "a.pdb", "--length-unit", "nm")), [64] * 3, rtol=1e-4)
    found = saved("-s", "a.gro", "-f", "one.pdb", "a.pdb", "--length-unit", "nm")
    assert_allclose(means(found), [64] * 3, rtol=1e-4)
    membrane.atoms.write("small.gro")
    assert_allclose(means(saved("-s", "small.gro", "--length-unit", "nm")), [64], rtol=1e-4)
    assert "leave out --length-unit" in last_error(analyze("-s", "a.gro", "--length-unit", "nm"))


def test_a_length_unit_for_structures_on_workers(membrane):
    for ts in membrane.trajectory[:3]:
        ts.positions /= 10
        ts.dimensions = ts.dimensions / (10, 10, 10, 1, 1, 1)
        membrane.atoms.write(f"{ts.frame}.gro")
    found = saved("-s", "a.gro", "-f", "0.gro", "1.gro", "2.gro", "--length-unit", "nm", "-j", 2)
    assert_allclose(means(found), AREAS[:3], rtol=1e-4)


def test_a_record_without_the_units_exports():
    saved("-s", "a.gro")
    record = Record.of(Path("out"))
    del record.request["timestep"], record.request["length_unit"]
    with h5py.File("out/results.h5", "r+") as file:
        del file["command"]
        tree.write(file, "command", json.dumps(record._asdict()))
    assert run("export", "out", "-o", "area.txt").exit_code == 0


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
    assert outcome.stderr.count("no positions") == 1, outcome.output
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


def test_models_share_one_box(membrane, backend):
    write_models(membrane)
    for options in ({}, backend):
        found = mm.VoronoiAPL(mda.Universe("a.pdb", to_guess=())).run(**options)
        assert_allclose(means(found), [64] * 3, rtol=1e-4)
    assert_allclose(means(saved("-s", "a.pdb")), [64] * 3, rtol=1e-4)


def test_a_box_that_overrides_the_files_is_said_to(membrane):
    outcome = run("inspect", "-s", "a.gro", "--box", "81,81,100")
    assert "--box overrides the box in the file (80.0 × 80.0 × 100.0 Å" in outcome.stderr
    membrane.atoms.write("a.xyz")
    assert (
        "overrides" not in run("inspect", "-s", "a.gro", "-f", "a.xyz", "--box", "80,80,100").stderr
    )


@pytest.mark.parametrize(
    ("heading", "row", "cause"),
    [
        ("Atoms", "{} 1 1.5 2.5 3.5 1 0.7 0 0 0 5.4 1.1", "12 columns"),
        ("Atoms # charge", "{} 1 0 1.5 2.5 3.5", "the atom style charge"),
        ("Atoms", "{} 1 -0.5 1.5 2.5 3.5", "6 columns"),
    ],
)
def test_atom_styles_that_would_be_misread(heading, row, cause):
    bounds = [f"0 50 {axis}lo {axis}hi" for axis in "xyz"]
    lines = [
        "title",
        "",
        "2 atoms",
        "1 atom types",
        *bounds,
        "",
        heading,
        "",
        *map(row.format, (1, 2)),
    ]
    Path("a.data").write_text("\n".join(lines) + "\n")
    assert cause in last_error(run("inspect", "-s", "a.data"))
    with pytest.raises(mm.MembraneError, match="misreads"):
        mm.VoronoiAPL(mda.Universe("a.data", to_guess=())).run()
    with pytest.raises(mm.MembraneError, match="No lipids"):
        mm.VoronoiAPL(mda.Universe("a.data", atom_style="id type q x y z", to_guess=())).run()


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("b.gro", b"", "it is empty"),
        ("b.data", b"", "it is empty"),
        ("b.gro", b"title\n    0\n 1 1 1\n", "it is empty"),
        (
            "b.tpr",
            struct.pack(">ii12sii", 13, 12, b"VERSION 2099", 4, 999),
            "newer than MDAnalysis",
        ),
        (f"{'long' * 50}.psf", b"no such thing\n", "not valid PSF file"),
    ],
    ids=["no bytes", "no data", "no atoms", "new tpr", "long cause"],
)
def test_the_real_cause_is_named(name, content, cause):
    Path(name).write_bytes(content)
    assert cause in last_error(run("inspect", "-s", name))


def test_a_title_with_an_accent_in_an_ascii_locale():
    body = Path("a.gro").read_text().partition("\n")[2]
    Path("b.gro").write_text(f"bicouche équilibrée\n{body}", encoding="utf-8")
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    process = start(
        "analyze", "-s", "b.gro", "--only", "area", "-o", "out", env=os.environ | ascii_only
    )
    errors = process.communicate()[1]
    assert process.returncode == 0, errors
    assert_allclose(means(mm.load_results("out")["area"]), [64], rtol=1e-4)


def test_a_closed_pipe_ends_quietly_and_loses_no_results():
    with start("analyze", "-s", "a.gro", "--only", "area", "-o", "out") as process:
        process.stdout.close()
        errors = [line for line in process.stderr if not line.startswith("Compiling")]
    assert (process.returncode, errors) == (0, [])
    assert Path("out/report.html").exists()


@pytest.mark.parametrize(("first_id", "first_head"), [(501, 502), (0, 2)])
def test_key_atoms_have_the_files_numbers(membrane, first_id, first_head):
    """MDAnalysis counts the atoms of a .tpr or .psf from 0, and the engine from 1."""
    membrane.add_TopologyAttr("ids", first_id + membrane.atoms.ix)
    mm.VoronoiAPL(membrane).run(stop=1).save_key_atoms("a.txt")
    assert sorted(np.loadtxt("a.txt", usecols=0)) == list(first_head + 12 * np.arange(200))


@pytest.mark.skipif(not DATA.is_dir(), reason="../shared/data is absent")
class TestSharedFiles:
    def awkward(self, name, *options):
        folder = DATA / "simulated" / "awkward"
        return saved("-s", folder / "lipids.gro.gz", "-f", folder / name, *options)

    def test_steps(self):
        found = self.awkward("steps.lammpstrj.gz", "--timestep", "20fs", "-b", "8ns")
        assert (len(found.frames), means(found).mean()) == (3, pytest.approx(63.7, abs=0.05))

    def test_velocities(self):
        assert_allclose(means(self.awkward("velocities.trr")), [48.3, 48.0, 47.8], atol=0.05)

    def test_one_box(self):
        assert_allclose(means(self.awkward("one_box.pdb.gz")), [55.579**2 / 64] * 3, rtol=1e-4)

    def test_elba(self):
        path = DATA / "public" / "elba" / "elba.data.gz"
        assert "hybrid one, whose columns MDAnalysis misreads" in last_error(analyze("-s", path))


def test_a_solute_in_the_membrane_is_named_until_it_is_included():
    ring = 2.5 * np.array([[1, 0, 0], [-0.5, 0.87, 0], [-0.5, -0.87, 0]])
    drugs = [("DRG", ["X1", "X2", "X3"], np.add(ring, (16 * n + 8, 40, 68))) for n in range(3)]
    build.universe(build.bilayer(BOX) + drugs, BOX).atoms.write("drug.gro")
    assert "(3 DRG)" in analyze("-s", "drug.gro").stderr
    outcome = analyze("-s", "drug.gro", "--protein", "auto", "--protein", "resname DRG")
    assert "neither lipids nor in a group" not in outcome.stderr
    assert mm.load_results("out")["area"].results.protein_areas[0, 0, 0] > 30


@pytest.mark.parametrize("name", ["area", "morphology", "surface"])
def test_frames_without_times_are_never_labelled_ps(membrane, name):
    membrane.atoms.write("a.pdb", frames="all")
    outcome = run("analyze", "-s", "a.gro", "-f", "a.pdb", "-o", "out", "--only", name)
    assert "from frame 0 to frame 5" in outcome.stdout
    found = mm.load_results("out")[name]
    assert found.time_axis.unit == "frame"
    assert (
        "ps"
        not in found.plot().get_xlabel() + Path(f"out/{name}.xvg").read_text().split("@ leg")[0]
    )
