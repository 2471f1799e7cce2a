"""The potential of built systems, against capacitors and a Fourier series."""

import MDAnalysis as mda
import numpy as np
import pytest

import mdakit_membrane as mm
from mdakit_membrane import ElectrostaticPotential, MembraneError, MembraneWarning
from mdakit_membrane.analyses.potential.charges import Charges
from mdakit_membrane.analyses.potential.poisson import solve
from mdakit_membrane.geometry.midplane import FlatMidplane
from tests.analyses.potential.capacitors import (
    BOX,
    E_OVER_EPSILON_0,
    capacitor,
    dipole_layers,
    double_bilayer,
    plate_voltage,
    repeated,
)
from tests.membranes import builders

pytestmark = pytest.mark.filterwarnings("ignore:.*beads lack the dipoles")


def run(u, **options):
    return ElectrostaticPotential(u, **options).run()


@pytest.mark.parametrize("seed", range(3))
def test_the_sums_equal_a_fourier_series(seed):
    rng = np.random.default_rng(seed)
    positions, charges = rng.uniform(-90, 90, (30, 3)).astype(np.float32), rng.normal(size=30)
    normal = rng.normal(size=3)
    midplane = FlatMidplane(normal / np.linalg.norm(normal), 70.0, 12.0, -1.5, 900.0)
    groups, shares = [np.arange(20), np.arange(10, 30)], rng.uniform(-1, 1, 9)
    found = solve(Charges.of(groups, charges), positions, midplane, shares)
    k = 2 * np.pi * np.arange(1, 5001) / 70
    for row, atoms in enumerate(groups):
        gaps = 70 * shares[:, None] - (positions[atoms] @ midplane.normal - 10.5)
        terms = (np.exp(1j * gaps[..., None] * k) * charges[atoms, None]).sum(axis=1)
        terms *= 2 * E_OVER_EPSILON_0 / (900 * 70 * k**2)
        assert found.potential[row] == pytest.approx(terms.real.sum(axis=1), abs=1e-4)
        assert found.integral[row] == pytest.approx((terms.imag / k).sum(axis=1), abs=1e-6)


@pytest.mark.parametrize("width", [0.1, 1, 7, 20])
def test_charged_sheets_give_the_potential_of_a_capacitor_whatever_the_bins(width):
    found, step = run(dipole_layers(), bin_width=width).results, plate_voltage(1, 6)
    assert found.potential == pytest.approx(np.interp(abs(found.z), [16, 22], [step, 0]), abs=1e-6)
    assert found.dipole_potential == pytest.approx(step)
    assert found.contributions.sum(axis=0) == pytest.approx(found.potential)
    assert list(found.groups) == ["lipids", "water", "ions"]
    assert np.isnan(found.voltage).all()


def test_the_charge_density_holds_each_sheet():
    found = run(capacitor({10.5: -2, 60.5: 2}), bin_width=1).results
    expected = 2 * np.isclose(found.z, 20.5) - 2 * np.isclose(found.z, -29.5)
    assert found.charge_density * 48 * 48 == pytest.approx(expected, abs=1e-9)


def test_it_is_symmetrized_only_on_request():
    found = run(capacitor({18: -1, 24: 1}))
    values = found.results.potential
    assert np.abs(values - values[::-1]).max() > 0.2
    assert found.plot().lines[0].get_ydata() == pytest.approx(values)
    drawn = found.plot(symmetrize=True).lines[0].get_ydata()
    assert drawn == pytest.approx((values + values[::-1]) / 2)
    with pytest.raises(MembraneError, match="takes a double bilayer"):
        found.plot_voltage()


def test_a_double_bilayer_has_its_voltage_in_each_frame_wherever_it_lies():
    u = double_bilayer()
    frames = [u.atoms.positions + np.array([0, 0, shift]) for shift in (0, 45, 70, 135)]
    found = run(builders.with_frames(u, builders.wrapped(np.array(frames), u.dimensions)))
    voltage, results = plate_voltage(1, 50), found.results
    assert results.voltage == pytest.approx([voltage] * 4, rel=1e-5)
    expected = np.interp(results.z, [-25, 25, 55, 105], [0, voltage, voltage, 0], period=170)
    assert results.potential == pytest.approx(expected, abs=1e-4)
    assert found.summary().loc["voltage", "mean"] == pytest.approx(voltage, rel=1e-5)


def test_the_box_may_change():
    u, stretches = dipole_layers(), np.array([[1, 1, 1], [1.05, 1.05, 0.9], [0.97, 0.97, 1.2]])
    boxes = [[*(each * BOX[:3]), 90, 90, 90] for each in stretches]
    found = run(builders.with_frames(u, u.atoms.positions * stretches[:, None], boxes)).results
    steps = plate_voltage(1, 6) * stretches[:, 2] / stretches[:, 0] ** 2
    plates = np.array([16, 22]) * stretches[:, 2].mean()
    expected = np.interp(abs(found.z), plates, [steps.mean(), 0])
    assert found.potential == pytest.approx(expected, abs=1e-5)
    assert found.dipole_potential == pytest.approx(steps.mean(), rel=1e-5)


@pytest.mark.parametrize("angles", [(90, 90, 120), (80, 75, 70)])
def test_any_cell_with_the_membrane_across_its_face(angles):
    box = [56, 56, 84, *angles]
    u = dipole_layers(box=box)
    u.atoms.positions = builders.wrapped(u.atoms.positions + np.array([3, 5, 37]), box)
    assert run(u).results.dipole_potential == pytest.approx(plate_voltage(1, 6, box), rel=1e-5)


def test_a_normal_along_x():
    u = capacitor({18: -1, 24: 1})
    expected = run(u).results.potential
    turned = builders.with_frames(u, [u.atoms.positions[:, [2, 0, 1]]], [[80, 48, 48, 90, 90, 90]])
    assert run(turned).results.potential == pytest.approx(expected, abs=1e-6)


def test_groups_may_overlap_and_leave_the_total_alone():
    u = dipole_layers()
    groups = {"Na": "name NA", "Cl": u.select_atoms("name CL"), "both": "resname ION"}
    found, usual = run(u, groups=groups).results, run(u, select="resid 1:10").results
    assert list(found.groups) == list(groups)
    assert found.potential == pytest.approx(usual.potential)
    assert found.contributions[:2].sum(axis=0) == pytest.approx(usual.potential)
    assert found.contributions[2] == pytest.approx(usual.potential)
    assert list(usual.groups) == ["lipids", "other lipids", "water", "ions"]


def test_what_is_not_recognized_counts_as_other():
    u = dipole_layers()
    residues = u.residues[-4:]
    residues.resnames, residues.atoms.names = "XYZ", "Q1"
    u.atoms[-4:].charges, u.atoms[0].charge = -0.125, -0.5
    found = run(u).results
    assert list(found.groups) == ["lipids", "water", "ions", "other"]
    assert found.potential == pytest.approx(run(u, groups={"a": "all"}).results.contributions[0])


def test_the_error_allows_for_correlation():
    u, gaps = dipole_layers(), np.repeat(np.random.default_rng(0).normal(0, 1, 12), 5)
    frames = np.array([u.atoms.positions] * len(gaps))
    frames[:, -4:, 2] += gaps[:, None]
    frames[:, -16:-12, 2] -= gaps[:, None]
    found, steps = run(builders.with_frames(u, frames)).results, plate_voltage(1, 6 + gaps)
    assert found.dipole_potential == pytest.approx(steps.mean(), rel=1e-5)
    assert found.dipole_potential_sem > 1.5 * steps.std() / np.sqrt(len(gaps) - 1)


def test_a_broken_frame_is_left_out():
    u = double_bilayer()
    frames = np.array([u.atoms.positions] * 4)
    frames[2, -1] = np.nan
    with pytest.warns(MembraneWarning) as caught:
        found = run(builders.with_frames(u, frames)).results
    assert any("left out frame 2" in str(each.message) for each in caught)
    assert np.isnan(found.voltage).tolist() == [False, False, True, False]
    assert found.potential == pytest.approx(run(u).results.potential)


def _without_charges():
    u = dipole_layers()
    u.del_TopologyAttr("charges")
    return u


def _curved():
    box = [160, 32, 130, 90, 90, 90]
    return capacitor({2: 1, 4: -1}, box, (65,), builders.wave(box, 25))


def _vesicle():
    box = [150, 150, 150, 90, 90, 90]
    molecules = [*builders.vesicle(45, np.full(3, 75.0)), ("W", ["W"], np.ones((1, 3)))]
    return capacitor({2: 1, 4: -1}, box, molecules=molecules, water=False)


def _monolayer():
    molecules = builders.bilayer(BOX, level=40)
    return dipole_layers(molecules=molecules[: len(molecules) // 2])


@pytest.mark.filterwarnings("ignore::mdakit_membrane.MembraneWarning")
@pytest.mark.parametrize(
    ("build", "message"),
    [
        (_without_charges, r"holds no charges.*\.tpr"),
        (lambda: dipole_layers(0.0), "all zero"),
        (lambda: capacitor({18: -1, 24: 2}), r"net charge of \+1 e.*neutralize"),
        (lambda: capacitor({18: -1}, water=False), "no water.*whole system"),
        (_curved, "curved bilayer.*geometry='planar'"),
        (_vesicle, "a vesicle.*flat bilayer"),
        (_monolayer, "monolayer.*both sides"),
    ],
)
def test_bad_input_is_refused_before_the_run(build, message, monkeypatch):
    monkeypatch.setattr(ElectrostaticPotential, "_single_frame", None)
    with pytest.raises(MembraneError, match=message):
        run(build())


@pytest.mark.parametrize(
    "options", [{"bin_width": 0}, {"bin_width": 50}, {"groups": ["all"]}, {"groups": {"z": "all"}}]
)
def test_bad_keywords_are_named(options):
    with pytest.raises(MembraneError, match=next(iter(options))):
        ElectrostaticPotential(dipole_layers(), **options)


@pytest.mark.filterwarnings("ignore::mdakit_membrane.MembraneWarning")
def test_doubtful_systems_are_distrusted():
    u = dipole_layers()
    assert "all-atom" in run(u).about.warnings[-1]
    drained = u.select_atoms("not (resname W and (prop z < 5 or prop z > 75))")
    drained = mda.Merge(drained)
    drained.dimensions = u.dimensions
    assert any("no bulk water" in line for line in run(drained).about.warnings)
    assert any("blur" in line for line in run(_curved(), geometry="planar").about.warnings)
    stack = run(double_bilayer())
    assert "permittivity" in stack.about.warnings[-1]
    assert not stack.about.is_distrusted


def test_back_ends_resuming_and_saving():
    u = double_bilayer()
    noise = np.random.default_rng(0).normal(0, 0.2, (6, len(u.atoms), 3))
    mm.check_analysis(ElectrostaticPotential, builders.with_frames(u, u.atoms.positions + noise))


def _upside_down(u):
    return builders.with_frames(u, [u.atoms.positions * (1, 1, -1) + (0, 0, u.dimensions[2])] * 3)


@pytest.mark.filterwarnings("ignore::mdakit_membrane.MembraneWarning")
def test_a_study_pools_a_run_that_is_upside_down():
    u = capacitor({18: -1, 24: 1})
    u.residues[:18].resnames = "DOPC"
    runs = [[mm.Leaflets(each).run(), run(each)] for each in (repeated(u), _upside_down(u))]
    profile = mm.Study({"both": runs}).profile("potential")
    found = runs[0][1].results
    expected = np.interp(profile["z"], found.z, found.potential)
    assert profile["mean"].to_numpy() == pytest.approx(expected, abs=1e-5)


@pytest.mark.filterwarnings("ignore::mdakit_membrane.MembraneWarning")
def test_a_study_pools_voltages_of_either_sign():
    u = double_bilayer()
    runs = [run(repeated(u)), run(_upside_down(u))]
    assert runs[0].results.voltage == pytest.approx(-runs[1].results.voltage)
    table = mm.Study({"both": runs}).summary("potential")
    assert table["mean"].item() == pytest.approx(plate_voltage(1, 50))
