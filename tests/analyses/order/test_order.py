"""Order parameters against gorder, buildH and membranes whose order is known."""

import re

import MDAnalysis as mda
import numpy as np
import pandas as pd
import pytest

from mdakit_membrane import MembraneError, MembraneWarning, OrderParameters, load_results
from mdakit_membrane.output.presentation import Presentation
from tests.membranes import builders, fatty_acids
from tests.membranes.systems import DATA, load
from tests.support.marks import may_warn

BOTH = ("species", "leaflet")


def by_atoms(table):
    return table.set_index(["species", "atoms"])["mean"]


def gorder(system, file):
    """Each species' entries by their atom names, and the mean over all bonds."""
    yaml = pytest.importorskip("yaml")
    content = yaml.safe_load((DATA / "public" / system / file).read_text())
    average = content.pop("average order")
    entries = {
        (species, "-".join(re.findall(r"(\S+) \(", label))): entry
        for species, own in content.items()
        for label, entry in own["order parameters"].items()
    }
    return entries, average["total"]


def mean_over_bonds(order):
    bonds = order.profile(hydrogens=True)
    counts = pd.Series(order.lipids.resnames).value_counts()
    return np.average(bonds["mean"], weights=counts[bonds["species"]])


@pytest.mark.parametrize(
    ("system", "file"),
    [("order-aa", "aa_order_selected.yaml"), ("order-ua", "ua_order_leaflets.yaml")],
)
def test_atoms_agree_with_gorder(system, file):
    order = OrderParameters(load(system)).run()
    entries, average = gorder(system, file)
    carbons, bonds = by_atoms(order.profile()), by_atoms(order.profile(hydrogens=True))
    sides = order.profile(BOTH).set_index(["species", "atoms", "leaflet"])["mean"].to_dict()
    assert set(carbons.index) == set(entries)
    for (species, carbon), entry in entries.items():
        assert -carbons[species, carbon] == pytest.approx(entry["total"], abs=2e-4)
        for side in ("upper", "lower"):
            assert -sides[species, carbon, side] == pytest.approx(entry[side], abs=2e-4)
        if system == "order-aa":
            expected = [each["total"] for each in entry["bonds"].values()]
            ours = [-bonds[species, f"{carbon}-{label.split()[1]}"] for label in entry["bonds"]]
        elif len(entry["bonds"]) < 3:  # which rebuilt hydrogen comes first is a convention
            expected = sorted(each["total"] for each in entry["bonds"])
            ours = sorted(-bonds[species, f"{carbon}-H{n + 1}"] for n in range(len(expected)))
        else:
            expected, ours = entry["total"], -bonds[species, f"{carbon}-H1"]
        assert ours == pytest.approx(expected, abs=2e-4)
    assert -mean_over_bonds(order) == pytest.approx(average, abs=2e-4)


def test_beads_agree_with_gorder():
    order = OrderParameters(load("order-cg")).run()
    entries, average = gorder("order-cg", "cg_order_asymmetric_errors.yaml")
    expected = {key: entry["total"]["mean"] for key, entry in entries.items()}
    assert by_atoms(order.profile()).to_dict() == pytest.approx(expected, abs=2e-4)
    assert mean_over_bonds(order) == pytest.approx(average["mean"], abs=2e-4)


def test_yiip():
    order = OrderParameters(load("yiip")).run()
    table = pd.read_csv(DATA / "expected" / "order_yiip.csv") if DATA.is_dir() else None
    plateau = order.profile().query("species == 'POPE' and part == 'sn-1' and 4 <= position <= 8")
    assert plateau["mean"].mean() == pytest.approx(-0.215, abs=0.002)
    if table is not None:
        ours = by_atoms(order.profile(hydrogens=True))
        keys = list(zip(table["resname"], table["carbon"] + "-" + table["hydrogen"], strict=True))
        np.testing.assert_allclose(ours[keys], table["S_CH"], atol=0.002)


def test_berger_agrees_with_buildh():
    order = OrderParameters(load("berger")).run()
    expected = pd.read_csv(DATA / "expected" / "order_berger.csv").groupby("carbon")["S_CH"].mean()
    profile = order.profile()
    ours = profile.set_index("atoms")["mean"].to_dict()
    assert ours == pytest.approx(expected.to_dict(), abs=0.002)
    double = profile.query("part == 'sn-2' and position in (9, 10)")
    np.testing.assert_allclose(double["mean"], [-0.074, -0.014], atol=0.002)
    each = pd.read_csv(DATA / "expected" / "order_berger.csv").groupby("carbon")
    each = each.filter(lambda rows: len(rows) < 3)
    names = each["carbon"] + "-H" + each["hydrogen"].str[-1]
    bonds = by_atoms(order.profile(hydrogens=True))["POPC"]
    np.testing.assert_allclose(bonds[names], each["S_CH"], atol=0.002)


@pytest.mark.parametrize(
    ("system", "geometry", "tails"),
    [
        ("undulating", "planar", None),
        ("undulating", "curved", None),
        ("dppc_gel", "planar", None),
        ("dppc_gel", "curved", None),
        ("buckled", "planar", None),
        ("buckled", "auto", 0.327),
        ("vesicle", "auto", 0.346),
    ],
)
def test_beads_along_either_normal(system, geometry, tails):
    order = OrderParameters(load(system), geometry=geometry).run()
    table = pd.read_csv(DATA / "expected" / f"order_{system}.csv")
    keys = list(zip(table["resname"], table["bead1"] + "-" + table["bead2"], strict=True))
    column, tolerance = ("S_z", 0.002) if geometry == "planar" else ("S_local", 0.03)
    np.testing.assert_allclose(by_atoms(order.profile())[keys], table[column], atol=tolerance)
    if tails:
        assert np.nanmean(order.results.order) == pytest.approx(tails, abs=0.03)


def test_hydrogens_and_double_bonds_are_found_without_bonds(tmp_path):
    u = load("order-aa")
    true = OrderParameters(u).run().profile()
    heavy = u.select_atoms("resname POP* and not name H*")
    heavy.write(tmp_path / "heavy.gro")
    heavy.write(tmp_path / "heavy.xtc", frames="all")
    bare = mda.Universe(tmp_path / "heavy.gro", tmp_path / "heavy.xtc")
    rebuilt = OrderParameters(bare).run().profile()
    both = true.merge(rebuilt, on=["species", "part", "position", "atoms"])
    assert len(both) == len(true) == len(rebuilt)
    chains = both[both["part"].str.startswith("sn-")]
    is_double = chains["atoms"].isin(["C29", "C210"])
    assert (abs(chains["mean_x"] - chains["mean_y"]) < np.where(is_double, 0.045, 0.02)).all()


def test_an_ideal_vesicle_is_fully_ordered():
    box = [260, 260, 260, 90, 90, 90]
    u = builders.universe(builders.vesicle(80, (10, 130, 250)), box)
    u.atoms.positions = builders.wrapped(u.atoms.positions, box)
    order = OrderParameters(u).run()
    assert order.results.geometry == "curved"
    assert order.summary()["mean"].tolist() == pytest.approx([1, 1], abs=0.02)


@pytest.mark.parametrize("cell", ["square", "hexagonal"])
@pytest.mark.parametrize("with_hydrogens", [True, False])
def test_upright_all_trans_chains_broken_across_the_box(cell, with_hydrogens):
    box = builders.CELLS[cell]
    u = fatty_acids.bilayer(box, with_hydrogens)
    u.atoms.positions = builders.wrapped(u.atoms.positions + np.array([3, 3, 45]), box)
    order = OrderParameters(u).run()
    profile = order.profile()
    assert profile["position"].tolist() == list(range(2, 17))
    methyl = -(1.5 * 2 / 3 - 0.5) / 3
    np.testing.assert_allclose(profile["mean"], [*np.full(14, -0.5), methyl], atol=1e-3)
    np.testing.assert_allclose(order.results.order, (28 * 0.5 - 3 * methyl) / 31, atol=1e-3)


def test_a_filtered_profile_is_of_those_lipids(raft, tmp_path):
    order = OrderParameters(raft, "resname DPPC").run(stop=4)
    kept = np.random.default_rng(0).random(order.mask.shape) < 0.3
    view = order.filter(where=kept)
    first, second = (raft.select_atoms(f"resname DPPC and name {name}") for name in ("C1A", "C2A"))
    values = []
    for row, ts in enumerate(raft.trajectory[:4]):
        bonds = mda.lib.distances.minimize_vectors(
            first.positions - second.positions, ts.dimensions
        )
        cosines = bonds[:, 2] / np.linalg.norm(bonds, axis=1)
        values.extend(1.5 * cosines[kept[row] & (order.results.leaflets[row] != 0)] ** 2 - 0.5)
    assert by_atoms(view.profile())["DPPC", "C1A-C2A"] == pytest.approx(np.mean(values), abs=1e-5)

    order.save(tmp_path / "order.h5")
    loaded = load_results(tmp_path / "order.h5")["order"]
    pd.testing.assert_frame_equal(loaded.profile(BOTH), order.profile(BOTH))
    upper = order.profile(BOTH).query("leaflet == 'upper'")
    np.testing.assert_allclose(loaded.filter(leaflet="upper").profile()["mean"], upper["mean"])
    with pytest.raises(MembraneError, match="needs the trajectory"):
        loaded.filter(where=kept).profile()


def test_the_error_is_that_of_the_mean_and_memory_is_bounded():
    box = builders.CELLS["square"]
    u = builders.universe(builders.bilayer(box), box)
    noise = np.random.default_rng(1).normal(0, 0.5, (400, *u.atoms.positions.shape))
    u = builders.with_frames(u, u.atoms.positions + noise)
    order = OrderParameters(u).run()
    pairs = u.select_atoms("name NC3 PO4").ix
    bonds = np.diff(u.trajectory.timeseries(order="fac")[:, pairs], axis=1)
    bonds = bonds[:, ::2]
    series = (1.5 * bonds[..., 2] ** 2 / (bonds**2).sum(axis=2) - 0.5).mean(axis=1)
    row = order.profile().set_index("atoms").loc["NC3-PO4"]
    assert row["mean"] == pytest.approx(series.mean(), abs=1e-5)
    assert row["sem"] == pytest.approx(series.std() / 20, rel=0.35)
    shorter = OrderParameters(u).run(stop=200)
    assert shorter.internal["totals"].shape == order.internal["totals"].shape


@may_warn("no bond to measure")
def test_a_species_without_chains_is_nan_and_named():
    box = builders.CELLS["square"]
    lipids = builders.bilayer(box)
    lipids[0] = ("HEAD", ["PO4"], lipids[0][2][1:2])
    with pytest.warns(MembraneWarning, match="chains of HEAD have no bond"):
        order = OrderParameters(builders.universe(lipids, box)).run()
    assert np.isnan(order.results.order[0]).tolist() == (order.lipids.resnames == "HEAD").tolist()


def test_a_file_of_another_lipid_or_none_is_refused(tmp_path):
    u = fatty_acids.bilayer(builders.CELLS["square"], True)
    (tmp_path / "other.txt").write_text("sn-1 2 -0.2 0.02\nsn-1 3 -0.2 0.02\n")
    with pytest.raises(MembraneError, match="another lipid"):
        OrderParameters(u, experiment=tmp_path / "other.txt").run()
    with pytest.raises(MembraneError, match="experiment="):
        OrderParameters(u).run().differences()


def test_berger_beside_nmr(tmp_path):
    u = load("berger")
    files = sorted((DATA / "public" / "experiment").glob("POPC*"))
    order = OrderParameters(u, experiment=files).run()
    table = order.differences()
    pd.testing.assert_frame_equal(table, order.differences(files), check_dtype=False)
    assert table.query("part == 'sn-1'")["difference"].abs().max() < 0.05
    assert "experiment" in order.plot_profile().get_legend_handles_labels()[1]
    order.save(tmp_path / "order.h5")
    loaded, page = load_results(tmp_path / "order.h5")["order"], Presentation("order")
    loaded.present(page)
    page.files["order_experiment.csv"](tmp_path / "table.csv")
    saved = pd.read_csv(tmp_path / "table.csv")
    np.testing.assert_allclose(saved["difference"], table["difference"], atol=1e-5)
