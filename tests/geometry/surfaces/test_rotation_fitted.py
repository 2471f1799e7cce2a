"""After a rotational fit, a lipid has the value that it had before, or none."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

import mdakit_membrane as mm
from tests.membranes import builders as build
from tests.membranes.systems import load
from tests.support.marks import may_warn

pytestmark = may_warn("edge of a fitted patch", "no leaflet opposite", "do not match the box")

BOX = [240, 240, 140, 90, 90, 90]


def turned(u, about_z, about_x=0):
    center = u.dimensions[:3] / 2
    rotation = Rotation.from_euler("zx", [about_z, about_x], degrees=True)
    return build.with_frames(u, [rotation.apply(u.atoms.positions - center) + center])


def measured(u, **options):
    area, thickness = mm.VoronoiAPL(u, **options), mm.InterpolatedThickness(u, **options)
    mm.run_together(area, thickness)
    return area.results, thickness.results


def assert_kept(found, expected, share, tolerance):
    kept = np.isfinite(found)
    assert np.isfinite(expected[kept]).all()
    assert share <= kept.mean() < 0.95
    assert_allclose(found[kept], expected[kept], atol=tolerance)


def patch(box=BOX, jitter=1.5, seed=0):
    return build.universe(build.bilayer(box, seed, jitter, roughness=1.0, level=70), box)


@pytest.mark.parametrize("box", [BOX, [240, 240, 140, 90, 90, 120]])
@pytest.mark.parametrize(("about_x", "tolerance"), [(0, 0.01), (12, 1.0)])
def test_the_interior_keeps_its_values(box, about_x, tolerance):
    u = patch(box, jitter=0.5)
    (area, thickness), (own_area, own_thickness) = measured(u), measured(turned(u, 35, about_x))
    assert_array_equal(own_area.leaflets, area.leaflets)
    assert_kept(own_area.areas, area.areas, 0.7, tolerance)
    assert_kept(own_thickness.thickness, thickness.thickness, 0.7, tolerance)


def test_lipids_that_were_split_before_the_fit():
    u = patch()
    u.atoms.positions = build.wrapped(u.atoms.positions + np.array([4, 4, 0]), BOX)
    area, own = measured(u)[0], measured(turned(u, 35))[0]
    assert_array_equal(own.leaflets, area.leaflets)
    assert_kept(own.areas, area.areas, 0.7, 0.01)


def test_a_buckled_membrane():
    u = build.universe(build.wave(BOX, 20, jitter=0.3), BOX)
    (area, thickness), (own_area, own_thickness) = measured(u), measured(turned(u, 35))
    assert own_area.geometry == "curved"
    assert_kept(own_area.areas, area.areas, 0.7, 2.0)
    assert_kept(own_thickness.thickness, thickness.thickness, 0.6, 1.0)


def test_neighbors_in_the_plane():
    u = patch()
    before, after = (mm.VoronoiAPL(each).run() for each in (u, turned(u, 35)))
    expected, found = before.neighbors(0), after.neighbors(0)
    for lipid in np.flatnonzero(np.isfinite(after.results.areas[0])):
        assert_array_equal(found[lipid], expected[lipid])


def test_one_warning_names_the_fit():
    lines = mm.VoronoiAPL(turned(patch(), 35)).run().about.warnings
    assert sum("rotationally fitted" in line for line in lines) == 1


def test_undulating_turned_in_its_box():
    u = load("undulating")
    u = build.with_frames(u, [u.atoms.positions])
    (area, thickness), (own_area, own_thickness) = measured(u), measured(turned(u, 35))
    assert_kept(own_area.areas, area.areas, 0.7, 0.01)
    assert_kept(own_thickness.thickness, thickness.thickness, 0.7, 0.01)


def test_the_fitted_system_has_one_area_in_every_frame():
    """Its frames are turned by different angles, so overlap with images would show."""
    areas = mm.VoronoiAPL(load("fitted")).run().results.areas
    assert np.isfinite(areas).mean(axis=1).min() > 0.65
    assert np.ptp(np.nanmean(areas, axis=1)) < 1.5


def test_the_seam_of_a_freshly_built_system_is_no_fit():
    assert "box" not in " ".join(mm.Leaflets(load("bolalipids")).run().about.warnings)


@pytest.mark.parametrize("make", [mm.VoronoiAPL, mm.InterpolatedThickness, mm.TPIMInsertion])
def test_a_small_patch_around_a_protein_is_called_biased(make):
    u = load("m3")
    u.atoms.translate(u.dimensions[:3] / 2 - u.select_atoms("protein").center_of_geometry())
    u.atoms.wrap(compound="residues")
    with pytest.warns(mm.MembraneWarning, match="biased.*border on protein"):
        assert make(turned(u, 35)).run().about.is_distrusted


def test_the_mean_of_a_small_patch_is_never_reliable():
    def reliable(box):
        frames = [turned(patch(box, 1.5, seed), 35).atoms.positions for seed in range(60)]
        return mm.VoronoiAPL(build.with_frames(patch(box), frames)).run().summary()["reliable"]

    assert reliable(BOX).any()
    assert not reliable([80, 80, 140, 90, 90, 90]).any()
