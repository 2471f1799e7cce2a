"""Membranes whose heads are scarce, whose tails leave gaps, or whose edge a belt closes."""

import MDAnalysis as mda
import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import mdakit_membrane as mm
from mdakit_membrane import memory
from tests.membranes import builders as build
from tests.membranes.systems import load
from tests.support.marks import may_warn

BOX = [240, 120, 160, 90, 90, 90]
SMALL = [120, 120, 100, 90, 90, 90]


def without_phosphate(molecule):
    """A diglyceride, whose head lies 3.5 Å deeper."""
    _, names, positions = molecule
    return "DPDG", names[2:], positions[2:]


def name_of(u, **options):
    return mm.MinkowskiMorphology(u, **options).run().results.morphology[0]


def water(points):
    return [("W", ["W"], np.array([point], float)) for point in points]


@pytest.mark.parametrize(("amplitude", "geometry"), [(6, "planar"), (30, "curved")])
def test_thickness_in_a_domain_of_deep_heads(amplitude, geometry):
    molecules = build.wave(BOX, amplitude)
    x = np.array([positions[1, 0] for _, _, positions in molecules])
    in_domain = (x > 30) & (x < 190)
    molecules = [
        without_phosphate(each) if is_in else each
        for each, is_in in zip(molecules, in_domain, strict=True)
    ]
    u = build.universe(molecules, BOX)
    found = mm.InterpolatedThickness(u, geometry=geometry).run().results.thickness[0]
    assert_allclose(found[(x > 60) & (x < 160)], 33, atol=1.5)
    assert_allclose(found[(x > 215) & (x < 225)], 40, atol=1.5)
    assert np.all((found > 31) & (found < 42))


def test_thickness_of_the_glycolipid_leaflet():
    found = mm.InterpolatedThickness(load("edited/glycolipid_leaflet")).run().results.thickness
    assert np.all((found > 20) & (found < 55))


def with_gap(radius):
    return build.bilayer(SMALL, keep=lambda at: np.hypot(at[:, 0] - 60, at[:, 1] - 60) > radius)


@pytest.mark.parametrize("method", ["smooth", "published"])
def test_a_gap_is_a_pore_only_with_solvent_or_heads_in_it(method):
    column = [(60, 60, z) for z in range(30, 71, 4)]
    lining = [
        lipid
        for z in (38, 44, 50, 56, 62)
        for side in (1, -1)
        for lipid in build.lipids([(60 + 3 * side, 60, z)], (-side, 0, 0))
    ]
    empty, wet, lined = (
        build.universe(with_gap(11) + more, SMALL) for more in ([], water(column), lining)
    )
    shape = mm.MinkowskiMorphology(empty, method=method).run().results
    assert (shape.morphology[0], shape.euler[0]) == ("lamellar", -1)
    assert name_of(wet, method=method) == name_of(lined, method=method) == "porated"


def test_a_vesicle_with_an_empty_gap_is_closed():
    def keep(at):
        return (np.hypot(at[:, 0], at[:, 1]) > 11) | (at[:, 2] < 0)

    u = build.universe(build.vesicle(60, 100, keep=keep), [200, 200, 200, 90, 90, 90])
    shape = mm.MinkowskiMorphology(u).run().results
    assert shape.euler[0] < 2
    assert (shape.morphology[0], shape.n_compartments[0]) == ("vesicle", 2)


@pytest.mark.parametrize(
    ("system", "protein", "name"),
    [
        ("loose", "auto", "lamellar"),
        ("skin", "auto", "lamellar"),
        ("channel", "auto", "lamellar"),
        ("nanoparticle", "auto", "lamellar"),
        ("torus", "auto", "vesicle"),
    ],
)
def test_names_of_the_less_usual_systems(system, protein, name):
    assert name_of(load(system), protein=protein) == name


def test_a_real_pore_needs_no_water():
    u = load("dppc_pore")
    lipids = u.select_atoms("resname DPPC")
    frames = [(lipids.positions, ts.dimensions.copy()) for ts in u.trajectory]
    dry = build.with_frames(mda.Merge(lipids), *zip(*frames, strict=True))
    names = mm.MinkowskiMorphology(dry).run().results.morphology
    assert names.tolist() == 27 * ["porated"] + 14 * ["lamellar"]


@pytest.mark.parametrize(("system", "counts"), [("loose", [64, 64]), ("torus", [1958, 1324])])
def test_loose_packing_opens_no_cell(system, counts):
    found = mm.VoronoiAPL(load(system)).run().results
    assert [np.sum(found.leaflets == side) for side in (1, -1)] == counts
    assert np.isfinite(found.areas).all()
    if system == "loose":
        assert found.areas.mean() == approx(72.6, abs=0.1)


@may_warn("edge of a fitted patch")
def test_a_belt_closes_a_disc():
    """Cells end halfway between the outermost heads, some 3 Å inside the radius, and the belt."""
    radius, box = 45, [160, 160, 100, 90, 90, 90]
    disc = build.bilayer(box, keep=lambda at: np.hypot(at[:, 0] - 80, at[:, 1] - 80) < radius)
    angles = np.linspace(0, 2 * np.pi, 80, endpoint=False)
    ring = 80 + (radius + 4) * np.column_stack([np.cos(angles), np.sin(angles)])
    belt = build.protein([(x, y, z) for z in (44, 56) for x, y in ring])
    u = build.universe(disc + belt, box)
    area, bare = (mm.VoronoiAPL(u, protein=each).run().results for each in ("name BB", None))
    assert area.areas.sum() == approx(2 * np.pi * radius**2, rel=0.04)
    assert np.isnan(bare.areas).mean() > 0.2
    thickness = mm.InterpolatedThickness(u, protein="name BB").run().results.thickness
    assert_allclose(thickness, 40, atol=0.1)


def test_the_nanodisc():
    u = load("nanodisc")
    area, thickness = mm.VoronoiAPL(u).run().results, mm.InterpolatedThickness(u).run().results
    assert [np.sum(area.leaflets == side) for side in (1, -1)] == [51, 47]
    assert np.isfinite(area.areas).mean() >= 0.9
    assert np.nanmean(thickness.thickness) == approx(33.0, abs=0.5)


def test_the_limit_of_the_job_counts_for_the_grid(monkeypatch):
    u = build.universe(build.bilayer(SMALL), SMALL)
    monkeypatch.setattr(memory, "available_bytes", lambda: 1e9)
    mm.MinkowskiMorphology(u, spacing=0.5)
    monkeypatch.setattr(memory, "available_bytes", lambda: 2e8)
    with pytest.raises(mm.MembraneError, match=r"0\.2 GB are free: use spacing="):
        mm.MinkowskiMorphology(u, spacing=0.5)
