"""Composition in stripes, against membranes whose stripes are known."""

import numpy as np
import pandas as pd
import pytest
from MDAnalysis.lib.mdamath import triclinic_vectors
from numpy.testing import assert_allclose

import mdakit_membrane as mm
from tests.membranes import builders as build
from tests.membranes import systems

N_SIDE = 12


def striped(box, along, level=50.0):
    """A 12 by 12 lattice in each leaflet. Its first three rows along one cell vector are DOPC."""
    vectors, molecules = triclinic_vectors(box, dtype=float), []
    fractions = (np.mgrid[:N_SIDE, :N_SIDE].reshape(2, -1).T + 0.5) / N_SIDE
    fractions += np.random.default_rng(0).uniform(-0.01, 0.01, fractions.shape)
    for side in (1, -1):
        heads = fractions @ vectors[:2] + (0, 0, level + side * build.HALF)
        is_first = fractions[:, along] < 0.25
        molecules += build.lipids(heads[is_first], (0, 0, side), "DOPC")
        molecules += build.lipids(heads[~is_first], (0, 0, side))
    return build.universe(molecules, box)


def column(table, name, species="DOPC", leaflet="upper"):
    return table[(table.species == species) & (table.leaflet == leaflet)][name].to_numpy()


@pytest.mark.parametrize("geometry", ["planar", "curved"])
@pytest.mark.parametrize("along", [0, 1])
def test_stripes_follow_a_triclinic_box_that_breathes_and_wraps(along, geometry, tmp_path):
    box = np.array([100, 104, 110, 75, 80, 65.0])
    u, scales, rises = striped(box, along), [1.0, 1.1, 0.96, 1.02], [0, 30, 60, 90]
    boxes = [box * (scale, scale, scale, 1, 1, 1) for scale in scales]
    frames = [
        build.wrapped(u.atoms.positions * scale + (0, 0, rise), own)
        for scale, rise, own in zip(scales, rises, boxes, strict=True)
    ]
    apl = mm.VoronoiAPL(build.with_frames(u, frames, boxes), geometry=geometry).run()
    length = box[along] * np.sin(np.radians(65))
    table = apl.stripe_profile(axis="xy"[along], width=length / 4)
    assert_allclose(column(table, "position"), (np.arange(4) + 0.5) * length * 1.02 / 4, 1e-5)
    for leaflet in ("upper", "lower"):
        assert_allclose(column(table, "count", leaflet=leaflet), [36, 0, 0, 0])
        assert_allclose(column(table, "share", "DPPC", leaflet), [0, 1, 1, 1])
    area = build.face_area(box) * np.mean(np.square(scales)) / N_SIDE**2
    assert_allclose(column(table, "mean"), [area, np.nan, np.nan, np.nan], 0.01)
    across = apl.stripe_profile(axis="yx"[along], width=23, by="species")
    assert_allclose(across.share, [0.25] * 4 + [0.75] * 4)
    apl.save(tmp_path / "area.h5")
    saved = mm.load_results(tmp_path / "area.h5", lazy=True)["area"]
    pd.testing.assert_frame_equal(saved.stripe_profile(axis="xy"[along], width=length / 4), table)


def test_a_membrane_normal_to_x_has_stripes_along_y_and_z():
    u = striped([96, 96, 96, 90, 90, 90], 0)
    u.atoms.positions = np.roll(u.atoms.positions, 1, axis=1)
    leaflets = mm.Leaflets(u).run()
    table = leaflets.stripe_profile(axis="y", width=24)
    assert_allclose(column(table, "share"), [1, 0, 0, 0])
    assert table["mean"].isna().all()
    assert_allclose(column(leaflets.stripe_profile(axis="z", width=24), "share"), 0.25)
    with pytest.raises(mm.MembraneError, match=r"normal to x.*'y' or 'z'"):
        leaflets.stripe_profile(axis="x")


def test_selections_and_filters_keep_their_share_of_all_lipids():
    u = striped([96, 96, 96, 90, 90, 90], 0)
    selected = mm.VoronoiAPL(u, "resname DOPC", key_atoms="boundary").run()
    table = selected.stripe_profile(axis="x", width=48, by=())
    assert_allclose(table[["count", "share"]], [[72, 0.5], [0, 0]])
    half = selected.filter(leaflet="lower", region={"y": (0, 48)})
    table = half.stripe_profile(axis="x", width=48)
    assert set(table.leaflet) == {"lower"}
    assert_allclose(table[["count", "share"]], [[18, 0.25], [0, 0]])
    (line,) = half.plot_stripe_profile(axis="x", width=48).lines
    assert_allclose(line.get_xydata(), [[24, 25], [72, 0]])


def test_errors_allow_for_correlation_in_time():
    """Each of 60 random states lasts 5 frames, so the error is that of 60 samples and not of 300."""
    u, rng = striped([96, 96, 96, 90, 90, 90], 0), np.random.default_rng(1)
    steps = rng.integers(0, N_SIDE, 60)
    frames = [u.atoms.positions + np.array([8 * step, 0, 0]) for step in steps.repeat(5)]
    table = mm.Leaflets(build.with_frames(u, frames)).run().stripe_profile(axis="x", width=24)
    shares = np.array(
        [np.bincount((np.arange(3) + step) % 12 // 3, minlength=4) / 3 for step in steps]
    )
    assert_allclose(column(table, "share"), shares.mean(axis=0))
    assert_allclose(column(table, "share_sem"), shares.std(axis=0) / np.sqrt(59), 0.35)
    assert_allclose(column(table, "count_sem"), 36 * column(table, "share_sem"))


def test_every_analysis_of_lipids_counts_the_same_lipids(finished):
    tables = {
        name: each.stripe_profile(axis="x", by=(), max_frames=2)
        for name, each in finished.items()
        if each.has_lipid_views
    }
    for table in tables.values():
        assert_allclose(table["count"], tables["leaflets"]["count"])
    with_means = {name for name, table in tables.items() if table["mean"].notna().any()}
    assert {"area", "thickness", "order", "tilt"} <= with_means
    assert not {"leaflets", "phases", "domains"} & with_means


def test_a_vesicle_and_doubtful_arguments_are_refused():
    u = build.universe(build.vesicle(50, np.full(3, 100)), [200, 200, 200, 90, 90, 90])
    with pytest.raises(mm.MembraneError, match="is a vesicle"):
        mm.Leaflets(u).run().stripe_profile(axis="x")
    leaflets = mm.Leaflets(striped([96, 96, 96, 90, 90, 90], 0)).run()
    for wrong in (
        {"axis": "a"},
        {"width": 0.5},
        {"by": "phase"},
        {"value": "mean"},
        {"membrane": 1},
    ):
        with pytest.raises(mm.MembraneError, match=f"(?i){next(iter(wrong))}"):
            leaflets.plot_stripe_profile(**{"axis": "x"} | wrong)


def test_a_fitted_patch_is_refused():
    with pytest.warns(mm.MembraneWarning):
        leaflets = mm.Leaflets(systems.load("fitted")).run(stop=2)
    with pytest.raises(mm.MembraneError, match="rotational fit"):
        leaflets.stripe_profile(axis="x")


def test_m2_has_its_ordered_stripe():
    u = systems.load("m2")
    leaflets = mm.Leaflets(u).run()
    table = leaflets.stripe_profile(axis="y", by="species")
    heads = u.select_atoms("name PO4 ROH")[leaflets.results.leaflets[0] != 0]
    for name, rows in table.groupby("species"):
        y = heads.positions[heads.resnames == name, 1].astype(float) % u.dimensions[1]
        assert_allclose(rows["count"], np.histogram(y, len(rows), (0, u.dimensions[1]))[0])
    inside = table[table.position.between(120, 180)].groupby("species").share.mean()
    assert inside["CHOL"] == pytest.approx(0.39, abs=0.04)  # as in the paper
    assert inside["DUPC"] < 0.05
