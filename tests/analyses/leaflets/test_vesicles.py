"""The radius and the asphericity of vesicles."""

import numpy as np
import pytest
from MDAnalysis.lib.distances import minimize_vectors, transform_RtoS, transform_StoR
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from mdakit_membrane import Leaflets, MembraneError, load_results
from mdakit_membrane.output.presentation import Presentation
from tests.membranes import builders as build
from tests.membranes.systems import load

CUBE = [190, 190, 190, 90, 90, 90]


def wrapped(molecules, box):
    u = build.universe(molecules, box)
    u.atoms.positions = build.wrapped(u.atoms.positions, box)
    return u


def shown(leaflets, **options):
    leaflets.present(page := Presentation("leaflets", **options))
    return page


@pytest.mark.parametrize("box", [CUBE, [175, 175, 175, 60, 60, 90]])
@pytest.mark.parametrize("seed", range(3))
def test_a_sphere_that_nearly_fills_its_box_has_its_radii_wherever_it_lies(box, seed):
    center = np.random.default_rng(seed).uniform(0, 190, 3)
    (row,) = Leaflets(wrapped(build.vesicle(60, center, seed), box)).run().vesicles().itertuples()
    radii = [row.radius, row.outer_radius, row.inner_radius]
    assert_allclose(radii, [60, 60 + build.HALF, 60 - build.HALF], atol=0.02)
    assert row.asphericity < 1e-4


def test_an_ellipsoid_longer_than_its_box_has_the_asphericity_of_its_whole_heads():
    axis = np.ones(3) / np.sqrt(3)
    stretch = np.eye(3) + 0.45 * np.outer(axis, axis)
    molecules = [(*names, points @ stretch) for *names, points in build.vesicle(60, np.zeros(3))]
    whole = build.universe(molecules, CUBE)
    whole.add_TopologyAttr("masses", np.ones(len(whole.atoms)))
    heads = whole.select_atoms("name PO4")
    assert np.ptp(heads.positions @ axis) > 200
    (found,) = (
        Leaflets(wrapped(molecules, [200, 200, 200, 90, 90, 90])).run().vesicles().itertuples()
    )
    assert found.asphericity == pytest.approx(heads.asphericity(), rel=1e-4)
    assert found.asphericity > 0.05


def test_each_of_two_vesicles_is_measured_whatever_is_selected():
    molecules = build.vesicle(50, np.zeros(3)) + build.vesicle(65, np.array([175.0, 20, 0]))
    leaflets = Leaflets(wrapped(molecules, [350, 200, 200, 90, 90, 90]), "resid 1-5").run()
    assert_allclose(
        leaflets.vesicle_summary()["mean"].xs("radius", level="result"), [50, 65], atol=0.02
    )
    assert shown(leaflets).lines["Vesicle 1"].startswith("midplane radius 65.00 Å")


def test_a_breathing_vesicle_keeps_its_frames_when_saved_and_cut(tmp_path):
    u = build.universe(build.vesicle(55, np.zeros(3)), CUBE)
    scales = np.array([1, 1.02, 0.98, 1.04, 1, 1.02])
    leaflets = Leaflets(build.with_frames(u, scales[:, None, None] * u.atoms.positions)).run()
    assert_allclose(leaflets.vesicles()["radius"], 55 * scales, atol=0.02)
    leaflets.save(tmp_path / "leaflets.h5")
    loaded = load_results(tmp_path / "leaflets.h5")["leaflets"]
    assert_frame_equal(
        loaded.between(20).vesicles(), leaflets.vesicles()[2:].reset_index(drop=True)
    )
    estimates = shown(loaded, is_comparison=True).estimates
    assert next(iter(estimates)) == "lipids"
    assert [key for key, each in estimates.items() if each.is_headline] == ["radius", "asphericity"]
    assert estimates["radius"].tables[()]["mean"][0] == pytest.approx(55 * scales.mean(), abs=0.02)
    del loaded.internal["vesicles"]
    assert "Vesicle" not in shown(loaded).lines
    with pytest.raises(MembraneError, match="run Leaflets again"):
        loaded.vesicles()


def test_a_sheet_and_a_tube_are_no_vesicles():
    box = build.CELLS["square"]
    tube = build.tube(50, 100, np.array([95.0, 95, 0]))
    for u in (wrapped(build.bilayer(box), box), wrapped(tube, [190, 190, 100, 90, 90, 90])):
        leaflets = Leaflets(u).run()
        assert leaflets.vesicles().empty
        assert leaflets.vesicle_summary().empty
        assert "Vesicles" not in shown(leaflets).tables


def test_a_real_vesicle_agrees_with_its_heads_gathered_around_its_center():
    u = load("vesicle")
    leaflets = Leaflets(u).run(stop=1)
    sides = leaflets.results.leaflets[0]
    counts = (sides != 0) & (leaflets.lipids.resnames != "CHOL")
    heads, sides = u.trajectory[0].positions[leaflets.lipids.head_atoms][counts], sides[counts]
    turns = np.exp(2j * np.pi * transform_RtoS(heads[sides == -1], u.dimensions))
    center = transform_StoR(np.angle(turns.mean(axis=0)) / (2 * np.pi), u.dimensions)
    offsets = minimize_vectors(heads - center, u.dimensions)
    offsets -= offsets.mean(axis=0)
    a, b, c = np.linalg.eigvalsh(np.cov(offsets.T))
    (row,) = leaflets.vesicles().itertuples()
    assert row.asphericity == pytest.approx(
        1 - 3 * (a * b + b * c + c * a) / (a + b + c) ** 2, 1e-3
    )
    assert row.outer_radius == pytest.approx(
        np.linalg.norm(offsets[sides == 1], axis=1).mean(), 1e-4
    )
