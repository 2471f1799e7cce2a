"""Two monolayers around oil."""

import numpy as np
import pytest

import mdakit_membrane as mm
from mdakit_membrane import InterpolatedThickness, Leaflets, MembraneWarning, VoronoiAPL
from tests.membranes import builders as b
from tests.membranes.systems import load
from tests.support.marks import may_warn

BOX = [96, 96, 100, 90, 90, 90]
FAT = {
    name: (3.5 * depth, offset)
    for linker, chain, offset in (("GL1", "A", -4.0), ("GL2", "B", 0.0), ("GL3", "C", 4.0))
    for depth, name in enumerate([linker, *(f"C{number}{chain}" for number in range(1, 5))])
}


def trilayer(gap, oil, box=BOX):
    """Two monolayers with ``gap`` Å between their tails, and a function's oil at random places."""
    box, rng = [*box[:2], gap + 80, *box[3:]], np.random.default_rng(0)
    molecules = []
    for side in (1, -1):
        heads = b.sheet(box, rng) + np.array([0, 0, side * (b.HALF + gap / 2)])
        molecules += b.lipids(heads, (0, 0, side))
    places = rng.random((round(b.face_area(box) * gap / 1600), 3)) - (0, 0, 0.5)
    u = b.universe(molecules + oil(places * (box[0], box[1], gap), rng), box)
    u.atoms.positions = b.wrapped(u.atoms.positions, box)
    return u


def fat(places, rng):
    directions = rng.normal(size=places.shape)
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return b.lipids(places + 8 * directions, directions, "TO", FAT)


def alkane(places, rng):
    steps = np.outer(np.arange(4), (4.5, 0, 0))
    return [
        ("HD", ["C1", "C2", "C3", "C4"], place + steps + (0, 5 * row, 0))
        for place in places
        for row in range(3)
    ]


@pytest.mark.parametrize("oil", [fat, alkane])
@pytest.mark.parametrize("gap", [8, 20, 35, 120])
@may_warn("neither lipids nor in a group", "chains were not recognized")
def test_monolayers_around_oil_are_one_membrane(gap, oil):
    u = trilayer(gap, oil)
    found = Leaflets(u).run().results
    assert (found.leaflets[0, :288] == np.repeat([1, -1], 144)).all()
    assert not found.membranes[0, :288].any() and not found.leaflets[0, 288:].any()
    assert VoronoiAPL(u).run().results.areas[0, :288].mean() == pytest.approx(64)
    thickness = InterpolatedThickness(u).run().results.thickness[0, :288]
    assert thickness == pytest.approx(gap + 2 * b.HALF, abs=0.01)


def test_monolayers_around_nothing_stay_two():
    with pytest.warns(MembraneWarning, match="monolayers"):
        found = Leaflets(trilayer(60, lambda places, rng: [])).run()
    assert set(found.results.membranes[0]) == {0, 1}


def test_the_lipids_over_a_lens_of_oil_keep_their_leaflets():
    box, rng = [240, 240, 160, 90, 90, 90], np.random.default_rng(0)
    molecules = b.bilayer(box, level=80)
    for _, _, beads in molecules:
        rise = 25 * np.exp(-np.sum((beads[1, :2] - 120) ** 2) / 50**2)
        beads[:, 2] += np.sign(beads[1, 2] - 80) * rise
    oil = fat(rng.normal((120, 120, 80), (25, 25, 8), (200, 3)), rng)
    u = b.universe(molecules + oil, box)
    found = Leaflets(u).run().results
    assert (found.leaflets[0] == np.repeat([1, -1, 0], [900, 900, 200])).all()
    assert np.nanmax(InterpolatedThickness(u).run().results.thickness) == pytest.approx(90, abs=2)


@pytest.mark.parametrize("radius", [5, 10, 20])
@may_warn("no bilayer was found")
def test_a_row_of_water_channels_is_no_trilayer_and_no_stack(radius):
    width = 2 * (radius + 18)
    flat = b.sheet([2 * np.pi * radius, 96, 1, 90, 90, 90], np.random.default_rng(0), area=40)
    angle = flat[:, 0] / radius
    outward = np.column_stack([np.cos(angle), 0 * angle, np.sin(angle)])
    molecules = b.lipids(radius * outward + flat * (0, 1, 0), -outward)
    found = Leaflets(b.universe(molecules, [width, 96, width - 4, 90, 90, 90])).run()
    assert all(shape.rank < 2 for shape in found.shapes().get(0, {}).values())


def test_real_droplet():
    u = load("droplet")
    with pytest.warns(MembraneWarning, match="204 for lipids in no leaflet"):
        found, apl, thickness = mm.run_together(
            Leaflets(u), VoronoiAPL(u), InterpolatedThickness(u)
        )
    is_oil = apl.lipids.resnames == "TO"
    assert not found.results.leaflets[0, is_oil].any()
    assert not found.results.membranes[0, ~is_oil].any()
    assert np.bincount(found.results.leaflets[0, ~is_oil] + 1).tolist() == [100, 0, 100]
    assert apl.results.areas[0, ~is_oil].mean() == pytest.approx(65.1, abs=0.1)
    assert thickness.results.thickness[0, ~is_oil].mean() == pytest.approx(90.1, abs=0.5)
