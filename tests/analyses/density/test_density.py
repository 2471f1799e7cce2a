"""Density profiles against built systems of known density, and against other programs."""

import MDAnalysis as mda
import numpy as np
import pytest
from MDAnalysis.lib.mdamath import triclinic_vectors
from scipy.spatial import KDTree
from scipy.stats import qmc

from mdakit_membrane import DensityProfile, MembraneError, MembraneWarning, load_results
from mdakit_membrane.analyses.density.thickness_and_form_factor import (
    Profiles,
    Trace,
    measures_with_errors,
)
from mdakit_membrane.output.presentation import Presentation
from mdakit_membrane.output.statistics.time_series import error_of_mean
from tests.membranes import builders
from tests.membranes.systems import DATA, load
from tests.support.marks import may_warn, thorough

pytestmark = may_warn("there is no form factor and no peak distance, as beads")

WATER = 0.008
"""Beads in 1 Å³."""
DRY = 24.0
"""There is no water this near to a midplane."""
ELECTRONS = dict.fromkeys(builders.LIPID, 30) | {"PO4": 90, "W": 40}
BOX = [80, 80, 100, 90, 90, 90]


def solvated(molecules, box, height):
    vectors = triclinic_vectors(box, dtype=float)
    points = qmc.Halton(3, seed=1).random(round(WATER * np.linalg.det(vectors))) @ vectors
    water = [("W", ["W"], point[None]) for point in points[np.abs(height(points)) > DRY]]
    return builders.universe(molecules + water, box)


def flat(box=BOX, more=()):
    period = triclinic_vectors(box)[2, 2]
    molecules = builders.bilayer(box, level=period / 2, roughness=1.0) + list(more)
    return solvated(molecules, box, lambda points: points[:, 2] - period / 2)


def group(analysis, name):
    return analysis.results.density[list(analysis.results.groups).index(name)]


def bulk(analysis, low, high):
    z = analysis.results.z
    return group(analysis, "water")[(z > low) & (z < high)].mean()


@pytest.mark.parametrize("cell", builders.CELLS)
@pytest.mark.parametrize("shift", [0, 47])
def test_any_cell_and_across_the_boundary(cell, shift):
    box = builders.CELLS[cell]
    u = flat(box)
    u.atoms.positions = builders.wrapped(u.atoms.positions + np.array([3, 5, shift]), box)
    found = DensityProfile(u, kind="number").run()
    assert bulk(found, 26, 42) == pytest.approx(WATER, rel=0.02)
    assert bulk(found, -42, -26) == pytest.approx(WATER, rel=0.02)
    assert found.summary()["mean"]["luzzati_thickness"] == pytest.approx(2 * DRY, abs=0.7)
    n_tips = group(found, "DPPC methyls").sum() * builders.face_area(box)
    assert n_tips == pytest.approx(len(u.select_atoms("name C4?")))
    assert np.allclose(found.results.density.sum(axis=0), found.results.total)


@pytest.mark.parametrize("turn", [1, 2])
def test_any_normal(turn):
    u = flat()
    expected = DensityProfile(u, kind="number").run().results.total
    u.atoms.positions = np.roll(u.atoms.positions, turn, axis=1)
    u.dimensions = [*np.roll(BOX[:3], turn), 90, 90, 90]
    assert np.allclose(DensityProfile(u, kind="number").run().results.total, expected)


def test_each_frame_has_its_own_volume():
    u, scales = flat(), np.array([[1, 1, 1], [1.1, 1.1, 0.9]])
    boxes = [[*(BOX[:3] * scale), 90, 90, 90] for scale in scales]
    u = builders.with_frames(u, [u.atoms.positions * scale for scale in scales], boxes)
    found = DensityProfile(u, kind="number").run()
    assert bulk(found, 26, 44) == pytest.approx(np.mean(WATER / scales.prod(axis=1)), rel=0.01)
    assert bulk(found, 46, 49) == pytest.approx(WATER, rel=0.04)


def test_a_vesicle_has_the_true_water_density_on_both_sides():
    box, center = [240, 240, 240, 90, 90, 90], np.full(3, 120.0)
    u = solvated(
        builders.vesicle(75, center), box, lambda at: np.linalg.norm(at - center, axis=1) - 75
    )
    u.atoms.positions = builders.wrapped(u.atoms.positions + 100, box)
    found = DensityProfile(u, kind="number", groups={"water": "name W", "P": "name PO4"}).run()
    assert bulk(found, 27, 55) == pytest.approx(WATER, rel=0.01)
    assert bulk(found, -50, -27) == pytest.approx(WATER, rel=0.02)
    assert found.summary()["mean"]["luzzati_thickness"] == pytest.approx(2 * DRY, abs=1)
    assert group(found, "P").sum() == pytest.approx(2 / 64, rel=0.05)


def test_a_buckle_is_as_sharp_as_a_flat_membrane():
    box, x = [300, 64, 170, 90, 90, 90], np.linspace(-100, 400, 1000)
    curve = 85 + 35 * np.sin(2 * np.pi * x / 300)

    def distance(points):
        return KDTree(np.column_stack([x, curve])).query(points[:, ::2])[0]

    u = solvated(builders.wave(box, 35), box, distance)
    found = DensityProfile(u, kind="number").run()
    assert bulk(found, 27, 55) == pytest.approx(WATER, rel=0.02)
    assert bulk(found, -22, 22) == 0
    assert found.summary()["mean"]["luzzati_thickness"] == pytest.approx(2 * DRY, abs=1)


@pytest.mark.parametrize(
    ("membrane", "geometry"),
    [(0, "planar"), (1, "planar"), (1, "curved"), *thorough((0, "curved"))],
)
def test_each_membrane_of_a_stack(membrane, geometry):
    box = [80, 80, 190, 90, 90, 90]
    molecules = builders.bilayer(box, level=45) + builders.bilayer(box, 1, level=130)
    u = solvated(molecules, box, lambda at: np.abs(at[:, 2:] - (45, 130)).min(axis=1))
    found = DensityProfile(u, kind="number", membrane=membrane, geometry=geometry).run()
    assert bulk(found, -23, 23) == 0
    assert found.summary()["mean"]["luzzati_thickness"] == pytest.approx(2 * DRY, abs=1)
    assert found.summary()["mean"]["hydrophobic_thickness"] < 30
    with pytest.raises(MembraneError, match="no membrane 2, as 2 membranes"):
        DensityProfile(u, membrane=2).run()


def test_the_form_factor_is_the_sum_over_atoms():
    u = flat()
    found = DensityProfile(u, electrons=ELECTRONS, bin_width=3).run()
    q, lipids = found.results.q, u.select_atoms("resname DPPC")
    electrons = np.array([ELECTRONS[name] for name in lipids.names])
    direct = np.exp(1j * np.outer(q, lipids.positions[:, 2] - 50)) @ electrons / 80**2
    direct -= 40 * WATER * 2 * DRY * np.sinc(q * DRY / np.pi)
    assert np.abs(found.results.form_factor - np.abs(direct)).max() < 0.15
    assert found.summary()["mean"]["peak_distance"] == pytest.approx(2 * builders.HALF, abs=2)


def test_thickness_and_overlap_of_known_profiles():
    z = np.arange(-40, 40, 0.25) + 0.125
    sums = np.zeros((len(Trace), len(z)))
    share = np.clip(0.5 + z / 6, 0, 1)
    sums[Trace.UPPER_CHAINS] = share * (np.abs(z) < 14)
    sums[Trace.LOWER_CHAINS] = (1 - share) * (np.abs(z) < 14)
    sums[Trace.ROOM] = 1
    assert Profiles(z, sums).hydrophobic_thickness() == pytest.approx(28, abs=0.01)
    assert Profiles(z, sums).overlap() == pytest.approx(4, abs=0.05)


def test_errors_allow_for_correlation():
    z = np.arange(-50, 50, 0.25) + 0.125
    halves = np.repeat(np.random.default_rng(0).normal(20, 0.5, 16), 4)
    blocks = np.zeros((64, len(Trace), len(z)))
    blocks[:, Trace.WATER] = np.clip((np.abs(z) - halves[:, None]) / 2 + 0.5, 0, 1)
    blocks[:, Trace.POLAR], blocks[:, Trace.ROOM] = 1 - blocks[:, Trace.WATER], 1
    row = measures_with_errors(z, blocks, False)["luzzati_thickness"]
    assert row["mean"] == pytest.approx(2 * halves.mean(), abs=0.01)
    assert row["sem"] == pytest.approx(error_of_mean(2 * halves)["sem"], rel=0.02)
    assert row["sem"] > 2 * halves.std() / np.sqrt(16)
    assert not row["reliable"]


@pytest.mark.parametrize("sliver", [1e-4, 0.01])
def test_a_bead_in_a_sliver_at_the_face_counts_as_one_bead(sliver):
    u = flat([80, 80, 70, 90, 90, 90])
    expected = DensityProfile(u, electrons=ELECTRONS).run()
    u.dimensions = [80, 80, 70 + 4 * sliver, 90, 90, 90]
    level = u.select_atoms("resname DPPC").positions[:, 2].mean(dtype=float)
    u.atoms[-1].position = [1, 1, level + 35 + sliver]
    found = DensityProfile(u, electrons=ELECTRONS).run()
    assert np.allclose(found.summary()["mean"], expected.summary()["mean"], atol=0.1)
    assert np.allclose(found.results.form_factor, expected.results.form_factor, atol=0.05)


@pytest.mark.parametrize(
    ("name", "start", "stop", "expected"),
    [
        ("dppc_fluid", 0, None, 39),
        ("dppc_fluid", 4, None, 39),
        ("dppc_fluid", 72, 83, 37.7),
        ("pip2", 0, None, 41.7),
    ],
)
def test_luzzati_thickness_in_a_box_that_cuts_its_last_slice(name, start, stop, expected):
    found = DensityProfile(load(name), kind="number").run(start, stop)
    row = found.summary().loc["luzzati_thickness"]
    assert row["mean"] == pytest.approx(expected, abs=0.7)
    assert not row["sem"] > 0.5


@pytest.mark.parametrize(
    ("selection", "lost"),
    [
        ("resname DPPC", "no Luzzati thickness, as the file holds no solvent"),
        ("resname DPPC or prop z > 95", "no Luzzati thickness, as the membrane does not lie in"),
        ("name PO4 W", "no hydrophobic thickness and no overlap .*, as the lipids have no tails"),
    ],
)
def test_each_nan_has_its_reason(selection, lost):
    u = mda.Merge(flat().select_atoms(selection))
    u.dimensions = BOX
    with pytest.warns(MembraneWarning, match=f"no peak distance, as beads.*{lost}"):
        DensityProfile(u, kind="number").run()


def test_beads_get_number_density_and_are_told_so():
    with pytest.warns(MembraneWarning, match="number density.*electrons="):
        found = DensityProfile(flat()).run()
    assert found.outputs["density"].unit == "1/Å^3"
    assert np.isnan(found.results.form_factor).all()
    with pytest.raises(MembraneError, match="beads have no electrons"):
        found.minima()
    with pytest.raises(MembraneError, match="electrons of C1A"):
        DensityProfile(flat(), electrons={"W": 40}).run()
    with pytest.raises(MembraneError, match="states no masses"):
        DensityProfile(flat(), kind="mass").run()


def test_no_solvent_gives_no_form_factor():
    u = builders.universe(builders.bilayer(BOX), BOX)
    with pytest.warns(MembraneWarning, match="holds no solvent"):
        found = DensityProfile(u, electrons=ELECTRONS).run()
    assert np.isnan(found.results.form_factor).all()
    with pytest.raises(MembraneError, match="holds no solvent"):
        found.plot_form_factor()


def test_other_matter_has_groups_and_given_groups_may_overlap():
    more = [("XYZ", ["Q1"], np.array([[9.0, 9, 88]])), ("NA", ["NA"], np.array([[30.0, 9, 12]]))]
    u = flat(more=more)
    found = DensityProfile(u, "resid 1:10", kind="number").run()
    assert group(found, "XYZ").sum() == group(found, "ions").sum() == pytest.approx(1 / 80**2)
    assert group(found, "other lipids").sum() == pytest.approx(190 * 12 / 80**2)
    own = DensityProfile(u, kind="number", groups={"a": "all", "b": "name W"}).run()
    assert np.allclose(own.results.density, [found.results.total, group(found, "water")])


def test_an_experiment_is_scaled_and_saved(tmp_path):
    u = flat()
    plain = DensityProfile(u, electrons=ELECTRONS).run().results
    path = tmp_path / "measured.txt"
    np.savetxt(path, np.column_stack([plain.q, 7 * plain.form_factor, 0.1 + plain.q])[50:800])
    DensityProfile(u, electrons=ELECTRONS, experiment=path).run().save(tmp_path / "saved.h5")
    loaded = load_results(tmp_path / "saved.h5")
    loaded = loaded["density"] if isinstance(loaded, dict) else loaded
    assert np.abs(loaded.differences()["difference"]).max() < 1e-9
    assert loaded.minima()["difference"].abs().max() < 0.003
    loaded.present(page := Presentation("density"))
    assert "density_experiment.csv" in page.files and page.pictures


def test_berger_against_maicos_and_nmrlipids():
    found = DensityProfile(load("berger")).run()
    results = found.results
    z, *_, maicos = np.loadtxt(DATA / "expected/density_berger.csv", delimiter=",", skiprows=1).T
    assert np.abs(np.interp(z, results.z, results.total) - maicos).max() < 0.01
    assert results.total[np.abs(results.z) > 33].mean() == pytest.approx(0.3246, rel=0.01)
    assert found.summary()["mean"]["peak_distance"] == pytest.approx(37, abs=2)
    q, theirs = np.loadtxt(DATA / "expected/form_factor_berger.csv", delimiter=",", skiprows=1).T[
        :2
    ]
    assert np.abs(np.interp(q, results.q, results.form_factor) - theirs).max() < 0.1
    minima = found.minima(DATA / "public/experiment/POPC_303K_form_factor.json")[:2]
    assert list(minima["simulation"]) == pytest.approx([0.286, 0.440], abs=0.006)
    assert list(minima["experiment"]) == pytest.approx([0.274, 0.428], abs=0.006)
    with pytest.raises(MembraneError, match="is of DPPC"):
        found.differences(DATA / "public/experiment/DPPC_323K_form_factor.json")


@pytest.mark.parametrize("kind, of_popc, of_water", [("electron", 420, 10), ("mass", 760.1, 18.02)])
def test_united_atoms_count_their_hydrogens(kind, of_popc, of_water):
    u = load("berger")
    groups = {"lipid": u.residues[0].atoms, "water": u.residues[-1].atoms}
    found = DensityProfile(u, kind=kind, groups=groups).run(stop=1)
    sums = found.results.density.sum(axis=1) * builders.face_area(u.trajectory[0].dimensions)
    assert list(sums) == pytest.approx([of_popc, of_water], rel=1e-3)


def test_a_dry_stack_is_centered_on_its_tails():
    found = DensityProfile(load("dry_stack"), kind="number").run()
    tips, z = group(found, "DPCE methyls"), np.abs(found.results.z)
    assert tips[z < 8].sum() > 0.8 * tips.sum()
