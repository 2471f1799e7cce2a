import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from MDAnalysis.auxiliary.XVG import XVGReader
from numpy.testing import assert_allclose, assert_array_equal

from mdakit_membrane import (
    InterpolatedThickness,
    Leaflets,
    MembraneError,
    TPIMInsertion,
    VoronoiAPL,
)
from mdakit_membrane.declarations import Axis
from mdakit_membrane.output.files.writers import atomic, write_csv, write_xvg
from mdakit_membrane.output.tables import Quantity
from tests.membranes import builders as build

SAMPLES = Path(__file__).parent / "samples"
BOX = [16, 16, 100, 90, 90, 90]


def tiny(name="DPPC"):
    molecules = [(name, *rest) for _, *rest in build.bilayer(BOX, jitter=0)]
    return VoronoiAPL(build.universe(molecules, BOX)).run()


@pytest.mark.parametrize("kind", [Leaflets, VoronoiAPL, InterpolatedThickness, TPIMInsertion])
def test_files_hold_the_results(raft, kind, tmp_path):
    analysis = kind(raft).run(stop=3)
    for suffix in ("csv", "npz", "xvg"):
        analysis.save(tmp_path / f"out.{suffix}")
    pd.testing.assert_frame_equal(
        pd.read_csv(tmp_path / "out.csv"), analysis.to_dataframe(), check_dtype=False
    )
    with np.load(tmp_path / "out.npz") as stored:
        for name, values in analysis.results.items():
            assert_array_equal(stored[name], values)
    assert_allclose([step.time for step in XVGReader(str(tmp_path / "out.xvg"))], analysis.times)


def test_version_1_files_read_as_new_ones_do(tmp_path):
    for suffix in ("csv", "npz", "xvg"):
        tiny().save(tmp_path / f"area.{suffix}")
    old, new = (pd.read_csv(folder / "area.csv") for folder in (SAMPLES / "v1", tmp_path))
    pd.testing.assert_frame_equal(new[old.columns], old)
    with np.load(SAMPLES / "v1" / "area.npz") as old, np.load(tmp_path / "area.npz") as new:
        for name in old:
            assert_array_equal(new[name], old[name])
    for folder in (SAMPLES / "v1", tmp_path):
        assert_allclose(np.loadtxt(folder / "area.xvg", comments=("#", "@")), [0, 0.64, 0.64])


def test_a_name_does_not_become_a_formula(tmp_path):
    tiny("=1+1").save(tmp_path / "area.csv")
    assert set(pd.read_csv(tmp_path / "area.csv")["resname"]) == {"'=1+1"}


def test_a_failed_write_keeps_the_old_file(tmp_path):
    (tmp_path / "a.csv").write_text("old")
    with pytest.raises(OSError, match="full"), atomic(tmp_path / "a.csv") as scratch:
        scratch.write_text("half")
        raise OSError("full")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
    with pytest.raises(MembraneError, match=r"\.csv, \.npz, \.xvg"):
        tiny().save(tmp_path / "a.xls")


def test_numbers_are_written_as_python_formats_them(tmp_path):
    rng = np.random.default_rng(0)
    usual = rng.normal(size=9000) * 10.0 ** rng.integers(-8, 13, 9000)
    edges = np.outer(10.0 ** np.arange(-6, 12), [1, 1 - 1e-12, 1 + 1e-12, 0.25, -120]).ravel()
    extreme = [0, np.inf, -np.inf, 1.7e308, 5e-324, 3e-300, 1e100]
    values = np.concatenate([usual, usual.astype(np.float32), usual.round(), edges, extreme]) + 0.0
    write_csv(tmp_path / "a.csv", [{"x": values}])
    assert (tmp_path / "a.csv").read_text().split()[1:] == [f"{x:.10g}" for x in values]


def test_a_table_of_all_kinds_reads_back(tmp_path):
    columns = {"name": ["Å,b", None], "big": [2**62, -3], "flag": [True, False], "x": [np.nan, 0.5]}
    table = pd.DataFrame(columns)
    write_csv(tmp_path / "a.csv", [table[:0], table[:1], table[1:]])
    assert (tmp_path / "a.csv").read_text("utf-8").splitlines() == [
        "name,big,flag,x",
        f'"Å,b",{2**62},True,',
        ",-3,False,0.5",
    ]


def with_gaps(path):
    series = {"a": [np.nan, 1, 2], "b": [np.nan] * 3, "c": [4, np.nan, 5], "d": [6, 7, 8]}
    series = {name: np.array(values, float) for name, values in series.items()}
    write_xvg(path, Axis(np.arange(3.0), "ps", "Time"), series, Quantity("", "Share"))
    return np.column_stack([np.arange(3.0), *series.values()])


def test_a_missing_value_keeps_its_place_in_an_xvg_file(tmp_path):
    table = with_gaps(tmp_path / "a.xvg")
    assert "nan" not in (tmp_path / "a.xvg").read_text()
    found = np.loadtxt(tmp_path / "a.xvg", comments=("#", "@"))
    assert_array_equal(found, np.where(np.isnan(table), np.inf, table))
    assert [step.time for step in XVGReader(str(tmp_path / "a.xvg"))] == [0, 1, 2]


@pytest.mark.skipif(not shutil.which("gracebat"), reason="Grace is not installed")
def test_grace_shows_the_values_that_exist(tmp_path):
    with_gaps(tmp_path / "a.xvg")
    command = ["gracebat", "-nxy", "a.xvg", "-noprint", "-saveall", "a.agr"]
    assert not subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stderr
    sets = re.findall(r"@target G0.S(\d)\n@type xy\n([^&]*)", (tmp_path / "a.agr").read_text())
    assert dict(sets) == {"0": "1 1\n2 2\n", "2": "0 4\n2 5\n", "3": "0 6\n1 7\n2 8\n"}
