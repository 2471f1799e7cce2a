"""LAMMPS data files whose columns MDAnalysis would misread."""

from pathlib import Path

import MDAnalysis as mda
import pytest

import mdakit_membrane as mm
from tests.support.commands import last_error, run
from tests.support.small_files import stretching_bilayer

pytestmark = pytest.mark.usefixtures("no_figures")
membrane = pytest.fixture(stretching_bilayer, autouse=True)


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
