import warnings

import MDAnalysis as mda
import numpy as np
import pandas as pd
import pytest

from mdakit_membrane import BendingModulus, MembraneError, MembraneWarning, check_analysis
from mdakit_membrane.analyses.bending.spectrum import (
    HelfrichFit,
    Spectrum,
    Waves,
    orders_up_to,
    wave_numbers,
)
from mdakit_membrane.output.presentation import Presentation
from tests.membranes import builders, systems
from tests.membranes.undulating import SQUARE, thermal, thermal_amplitudes
from tests.support.marks import thorough

OBLONG, TRICLINIC = [400, 110, 120, 90, 90, 90], [260, 230, 130, 80, 75, 65]


def run(u, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MembraneWarning)
        return BendingModulus(u, **options).run()


def said(analysis):
    return " ".join(analysis.about.warnings)


def frames_of(u):
    return u.trajectory.get_array().copy(), u.trajectory.dimensions_array.copy()


@pytest.fixture(scope="module")
def short():
    return thermal(25, 0.25, n_frames=30)


def test_popc1500_has_the_reference_spectrum_and_modulus():
    found = run(systems.load("popc1500"))
    expected = pd.read_csv(systems.DATA / "expected" / "spectrum_popc1500.csv")[:14]
    assert found.results.q == pytest.approx(expected.q_per_nm / 10, rel=1e-3)
    assert found.results.spectrum == pytest.approx(expected.S_lstsq_nm4 * 1e4, rel=0.02)
    assert found.results.n_waves.tolist() == expected.modes.tolist()
    assert 30 < found.results.modulus < 40
    assert found.results.reliable and not said(found)


@pytest.mark.parametrize("max_q", [0.06, 0.12])
def test_popc1500_does_not_depend_on_where_the_fit_ends(max_q):
    assert 30 < run(systems.load("popc1500"), max_q=max_q).results.modulus < 40


def test_a_few_nanoseconds_give_a_spectrum_and_a_warning():
    found = run(systems.load("undulating"))
    assert np.isfinite(found.results.spectrum).all()
    assert not found.results.reliable and "too short" in said(found)


def test_the_real_buckle_has_no_modulus():
    found = run(systems.load("buckled"))
    assert np.isnan(found.results.modulus) and "buckled" in said(found)


@pytest.mark.parametrize(
    ("kappa", "tilt", "box"),
    [
        (15, np.inf, SQUARE),
        *thorough((50, 0.25, SQUARE), (15, 0.15, OBLONG), (50, np.inf, OBLONG)),
        (30, 0.25, TRICLINIC),
    ],
)
def test_ideal_systems(kappa, tilt, box):
    found = run(thermal(kappa, tilt, box, n_frames=400, roughness=0.5))
    assert found.results.modulus == pytest.approx(kappa, rel=0.1)
    if np.isfinite(tilt):
        assert found.results.tilt_modulus == pytest.approx(tilt, rel=0.15)
    else:
        assert not found.results.tilt_modulus < 3
    assert found.results.reliable and not said(found)


def test_waves_are_exact_on_scattered_points_in_a_skewed_cell():
    rng, cell = np.random.default_rng(0), np.array([[250.0, 0], [190, 170]])
    orders = orders_up_to(0.15, cell)
    q = wave_numbers(orders, cell)
    truth = thermal_amplitudes(1 / (20 * q**4 * 42500), 1, 0, rng)[0]
    fractions = rng.random((700, 2))
    heights = 7 + 2 * (np.exp(2j * np.pi * fractions @ orders.T) @ truth).real
    found = Waves(orders, cell).amplitudes(fractions, heights)
    assert np.abs(found - truth).max() < 0.01 < np.abs(truth).max() / 50


@pytest.mark.parametrize(("n_frames", "slowest"), [(60, 1e-9), *thorough((400, 10), (400, 60))])
def test_errors_cover_the_truth_as_often_as_they_claim(n_frames, slowest):
    rng, cell = np.random.default_rng(1), np.diag([240.0, 240.0])
    q = wave_numbers(orders_up_to(0.1, cell), cell)
    power, memory = 1 / (30 * q**4) + 4 / q**2, np.exp(-((q / q.min()) ** 3) / slowest)
    misses = []
    for _ in range(200):
        spectrum = Spectrum.of(q, thermal_amplitudes(power, n_frames, memory, rng))
        fit = HelfrichFit.of(spectrum, spectrum.q > 0)
        kappa = 1 / fit.compliances[0]
        misses.append(abs(kappa - 30) / (fit.errors[0] * kappa**2))
    assert 0.58 < np.mean(np.less(misses, 1)) < 0.80
    assert np.mean(np.less(misses, 2)) > 0.90


def test_slow_waves_raise_the_error():
    fast, slow = (run(thermal(25, 0.25, n_frames=100, slowest=each)) for each in (1e-9, 50))
    assert slow.results.n_independent < 20 < 150 < fast.results.n_independent
    assert "too short" in said(slow) and not slow.results.reliable


@pytest.mark.parametrize("order", [[2, 0, 1], [1, 2, 0]])
def test_any_normal_and_any_place_in_the_box(short, order):
    positions, boxes = frames_of(short)
    boxes[:, :3] = boxes[:, order]
    moved = (positions[..., order] + 70) % boxes[:, None, :3]
    found = run(builders.with_frames(short, moved, boxes))
    assert found.results.spectrum == pytest.approx(run(short).results.spectrum, rel=1e-3)


def test_each_membrane_of_a_stack_has_its_own_spectrum():
    box = [240, 240, 240, 90, 90, 90]
    layers = [builders.bilayer(box, level=level) for level in (60, 180)]
    alone = [
        thermal(kappa, box=box, n_frames=20, molecules=layer, breathing=0)
        for kappa, layer in zip((15, 45), layers, strict=True)
    ]
    positions = np.hstack([frames_of(u)[0] for u in alone])
    stack = builders.with_frames(builders.universe(layers[0] + layers[1], box), positions)
    for index, u in enumerate(alone):
        assert run(stack, membrane=index).results.modulus == pytest.approx(run(u).results.modulus)
    with pytest.raises(MembraneError, match="no membrane 2, as 2 membranes"):
        run(stack, membrane=2)


def test_sterols_add_no_noise():
    rng, molecules = np.random.default_rng(0), []
    for side in (1, -1):
        heads = builders.sheet(SQUARE, rng) + np.array([0, 0, 50 + side * builders.HALF])
        is_sterol = rng.random(len(heads)) < 0.35
        molecules += builders.lipids(heads[~is_sterol], (0, 0, side))
        deeper = heads[is_sterol] - (0, 0, 6 * side)
        molecules += builders.lipids(deeper, (0, 0, side), "CHOL", builders.STEROL)
    mixed, pure = (run(thermal(40, n_frames=20, molecules=each)) for each in (molecules, None))
    used = pure.results.fitted
    assert mixed.results.spectrum[used] == pytest.approx(pure.results.spectrum[used], rel=0.06)


def test_the_surface_is_carried_over_a_protein():
    molecules = builders.bilayer(SQUARE, keep=lambda at: np.hypot(*(at[:, :2] - 120).T) > 30)
    column = np.mgrid[100:141:8, 100:141:8, 26:75:8].reshape(3, -1).T
    found = run(thermal(25, 0.25, n_frames=60, molecules=molecules + builders.protein(column)))
    pure = run(thermal(25, 0.25, n_frames=60))
    assert found.results.modulus == pytest.approx(pure.results.modulus, rel=0.05)
    assert "holds protein" in said(found)


def test_a_repeated_frame_is_dropped(short, tmp_path):
    paths = [str(tmp_path / f"{name}.xtc") for name in ("whole", "first", "second")]
    for path, part in zip(paths, (slice(None), slice(16), slice(15, None)), strict=True):
        short.atoms.write(path, frames=short.trajectory[part])
    joined = tmp_path / "joined.xtc"
    joined.write_bytes(b"".join((tmp_path / f"{n}.xtc").read_bytes() for n in ("first", "second")))
    whole, found = (
        run(mda.Universe(short._topology.copy(), path, to_guess=())) for path in (paths[0], joined)
    )
    assert found.results.modulus == pytest.approx(whole.results.modulus)
    assert "left out frame 16" in said(found)


def test_a_frame_without_the_membrane_is_left_out(short):
    positions, boxes = frames_of(short)
    positions[3] = np.nan
    found = run(builders.with_frames(short, positions, boxes))
    assert "left out frame 3" in said(found) and np.isfinite(found.results.modulus)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"box": [100, 100, 100, 90, 90, 90]}, "box is too small"),
        ({"shape": lambda x: 15 * np.sin(2 * np.pi * x / 240)}, "as in a buckle"),
        ({"kappa": 1e12}, "does not undulate"),
        ({"kappa": 1e12, "roughness": 2}, "within two standard errors of 0"),
    ],
)
def test_a_spectrum_that_supports_no_modulus(options, cause):
    with pytest.warns(MembraneWarning, match=cause):
        found = BendingModulus(thermal(**{"kappa": 25, "n_frames": 20} | options)).run()
    assert np.isnan([found.results.modulus, found.results.modulus_sem]).all()
    assert np.isfinite(found.results.spectrum).all() and not found.summary().reliable.any()
    found.present(page := Presentation("bending"))
    assert not (page.lines or page.means or page.methods)
    assert [kind for line, kind in found.about.kinds.items() if cause in line] == ["skipped"]
    assert found.plot().get_title() == "No modulus can be fitted"


def test_a_range_with_too_few_waves(short):
    found = run(short, max_q=0.03)
    assert np.isnan(found.results.modulus) and "raise max_q" in said(found)


def test_tension_and_a_fixed_area_are_named():
    found = run(thermal(20, n_frames=300, tension=0.02, breathing=0))
    assert "under tension" in said(found) and "area is fixed" in said(found)
    assert not found.results.reliable


def test_refusals(short):
    with pytest.raises(MembraneError, match="One frame"):
        BendingModulus(short).run(stop=1)
    tiny = [50, 50, 100, 90, 90, 90]
    with pytest.raises(MembraneError, match="too small for a spectrum"):
        run(thermal(25, box=tiny, n_frames=2))
    u = builders.universe(builders.vesicle(70, 120), [240, 240, 240, 90, 90, 90])
    with pytest.raises(MembraneError, match="is a vesicle"):
        run(builders.with_frames(u, [u.atoms.positions] * 2))


@pytest.mark.parametrize("max_q", [0, -1, 1.0, np.nan, "0.1"])
def test_bad_max_q(short, max_q):
    with pytest.raises(MembraneError, match="max_q"):
        BendingModulus(short, max_q=max_q)


def test_the_page_shows_the_fit_and_its_range(short):
    found = run(short)
    found.present(page := Presentation("bending"))
    assert page.means["Bending modulus (kT)", "all"]["mean"] == found.results.modulus
    legend = page.pictures["Undulation spectrum"][0][0]().get_legend()
    labels = " ".join(text.get_text() for text in legend.get_texts())
    assert f"{found.results.modulus:.1f}" in labels and "range of the fit" in labels


def test_it_is_the_same_however_it_is_run(short):
    check_analysis(BendingModulus, short)
