"""A small bilayer, its files in several formats, and ``analyze --only area`` on them."""

from pathlib import Path

import numpy as np
from MDAnalysis.lib.formats.libmdaxdr import TRRFile

import mdakit_membrane as mm
from tests.membranes import builders as build
from tests.support.commands import run

BOX = np.array(build.CELLS["square"], float)
STRETCH = 1 + 0.01 * np.arange(6)
AREAS = 64 * STRETCH
"""The mean of each frame: 100 lipids in a leaflet, in a box that grows along x."""


def stretching_bilayer(tmp_path, monkeypatch):
    """A fixture: six frames in memory, and the first as ``a.gro`` in a new working folder."""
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
