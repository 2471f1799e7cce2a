"""A result that no membrane can have is never reliable, and its warning names the likely causes."""

import re
from pathlib import Path

import MDAnalysis as mda
import numpy as np
import pandas as pd
import pytest

import mdakit_membrane as mm
from mdakit_membrane import Output
from mdakit_membrane.core.bounds import BOUNDS
from tests.membranes import builders as build
from tests.membranes.systems import load
from tests.support.marks import may_warn


class Claim(mm.LipidAnalysis, name="claim"):
    """Independent values around a given thickness, so that their mean would be reliable."""

    outputs = {
        "thickness": Output(("frame", "lipid"), "Å", "Thickness"),
        "overall": Output(("frame",), "Å", "Overall thickness"),
    }

    def __init__(self, universe, mean=40.0):
        super().__init__(universe)
        self._mean = mean

    def _single_frame(self):
        value = self._mean + 0.1 * (-1) ** self._ts.frame
        self.record(thickness=np.full(len(self.lipids), value), overall=value)

    def _conclude(self):
        self.check_bounds("thickness", self.analyzed().species_means("thickness"))

    def own_table(self):
        return pd.DataFrame({"reliable": [True]})


def verdicts(analysis, tmp_path):
    tables = [
        analysis.summary(()),
        analysis.filter(species="DPPC").summary(()),
        analysis.focus("overall").summary(),
        analysis.own_table(),
    ]
    compared = mm.compare_runs({"a": analysis, "b": analysis}, tmp_path / "a.html")
    in_comparison = compared.filter(like="reliable").to_numpy().any()
    return {bool(table["reliable"].all()) for table in tables} | {bool(in_comparison)}


def test_an_impossible_mean_is_reliable_in_no_table_and_no_file(raft, tmp_path):
    assert verdicts(Claim(raft).run(), tmp_path) == {True}
    with pytest.warns(mm.MembraneWarning, match=r"-14 Å \(DPPC\).* 5 to 300 Å.*Look for leaflets"):
        impossible = Claim(raft, -14.0).run()
    assert verdicts(impossible, tmp_path) == {False}
    impossible.save(tmp_path / "a.h5")
    assert verdicts(mm.load_results(tmp_path / "a.h5")["claim"], tmp_path) == {False}
    impossible._mean = 40.0
    assert verdicts(impossible.run(), tmp_path) == {True}


def test_swapped_leaflets_are_caught_by_the_tilt():
    box = build.CELLS["square"]
    u = build.universe(build.bilayer(box), box)
    rows = np.arange(len(u.residues))
    codes = np.where(rows < len(rows) / 2, 1, -1) * np.where(rows % 5, 1, -1)
    with pytest.warns(mm.MembraneWarning) as caught:
        mm.LipidTilt(u.residues[::5].atoms, leaflets=codes).run()
    assert any("the tilt of the director is" in str(each.message) for each in caught)


@may_warn("too short")
def test_a_box_that_jumps_between_two_runs_gives_no_believed_modulus(raft):
    boxes = [raft.dimensions * [1 + 0.4 * (frame % 2), 1, 1, 1, 1, 1] for frame in range(40)]
    positions = [raft.atoms.positions * (box / raft.dimensions)[:3] for box in boxes]
    u = build.with_frames(raft, positions, boxes)
    with pytest.warns(mm.MembraneWarning, match="the area compressibility is"):
        found = mm.AreaCompressibility(u, temperature=295).run()
    assert not found.summary()["reliable"].any()


def test_the_manual_lists_every_bound():
    page = (Path(__file__).parents[2] / "docs" / "bounds.md").read_text("utf-8")
    rows = re.findall(r'^\| `"([^"]+)"`.*?\| *([\d,.]*) *\| *([\d,.]+) *\|', page, re.MULTILINE)
    listed = {
        name: (float(low or "-inf"), float(high.replace(",", ""))) for name, low, high in rows
    }
    assert listed == {name: each[:2] for name, each in BOUNDS.items()}


def test_water_of_the_wrong_density_is_caught():
    u = load("berger")
    thinned = mda.Merge(u.atoms - u.select_atoms("resname SOL").residues[::3].atoms)
    thinned.dimensions = u.dimensions
    with pytest.warns(mm.MembraneWarning, match=r"density of the solvent is 0.2\d+ e/Å³"):
        mm.DensityProfile(thinned).run()
