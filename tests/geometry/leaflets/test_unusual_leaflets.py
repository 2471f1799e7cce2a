"""Lipids that do not sit in one leaflet: bolalipids, splayed lipids and oil."""

import numpy as np
import pytest

import mdakit_membrane as mm
from mdakit_membrane import InterpolatedThickness, Leaflets, MembraneWarning, VoronoiAPL
from tests.membranes import builders as b
from tests.membranes.systems import load
from tests.support.marks import may_warn

BOX = [96, 96, 100, 90, 90, 90]
FACE = b.face_area(BOX)
FAR_NAMES = ["NC2", "PO2", "GL3", "GL4", "C1C", "C2C", "C3C", "C4C", "C1D", "C2D", "C3D", "C4D"]
BOLALIPID = ["NC1", "PO1", *list(b.LIPID)[2:], *FAR_NAMES]


def joined(first, second):
    return ("BOLA", BOLALIPID, np.vstack([first[2], second[2]]))


def halves(heads, normals):
    """Pairs of lipids whose tails meet tip to tip, with ``heads`` on the side of the normals."""
    pairs = []
    for first, head, normal in zip(b.lipids(heads, normals), heads, normals, strict=True):
        name, atoms, beads = first
        mirrored = beads - 2 * np.outer((beads - head) @ normal + b.HALF, normal)
        pairs.append((first, (name, atoms, mirrored)))
    return pairs


def archaeal(n_ordinary=40, n_bent=0):
    """Molecules, the leaflet of each and whether it spans. Every third bolalipid is upside down."""
    heads = b.sheet(BOX, np.random.default_rng(0), jitter=1.0) + np.array([0, 0, 70])
    pairs = halves(heads, np.tile([0.0, 0, 1], (len(heads), 1)))
    rows = []
    for (up, down), (next_up, next_down) in zip(
        pairs[: 2 * n_bent : 2], pairs[1 : 2 * n_bent : 2], strict=True
    ):
        rows += [(joined(up, next_up), 1, False), (down, -1, False), (next_down, -1, False)]
    rest = pairs[2 * n_bent :]
    ordinary = np.random.default_rng(1).permutation(len(rest))[:n_ordinary]
    for index, (up, down) in enumerate(rest):
        if index in ordinary:
            rows += [(up, 1, False), (down, -1, False)]
        else:
            rows.append((joined(up, down), 1, True) if index % 3 else (joined(down, up), -1, True))
    molecules, sides, spans = zip(*rows[::-1], strict=True)
    return b.universe(molecules, BOX), np.array(sides), np.array(spans)


@pytest.mark.parametrize("geometry", ["planar", "curved"])
@pytest.mark.parametrize(("n_ordinary", "n_bent"), [(0, 0), (40, 0), (40, 3)])
def test_a_bolalipid_has_a_cell_for_each_head(n_ordinary, n_bent, geometry):
    u, sides, spans = archaeal(n_ordinary, n_bent)
    apl = VoronoiAPL(u, geometry=geometry).run()
    n_heads = np.where(apl.lipids.resnames == "BOLA", 2, 1)
    assert (apl.results.leaflets[0] == sides).all()
    assert (apl.results.spanning[0] == spans).all()
    assert apl.results.areas.sum() == pytest.approx(2 * FACE, rel=1e-3)
    assert apl.results.areas[0] == pytest.approx(64 * n_heads, rel=0.4)
    assert [len(cells) for cells in apl.polygons(0)] == n_heads.tolist()
    assert [len(each) for each in apl.neighbors(0)] == apl.results.n_neighbors[0].tolist()
    thickness = InterpolatedThickness(u, geometry=geometry).run().results.thickness
    assert thickness == pytest.approx(2 * b.HALF, abs=0.1)
    if geometry == "curved":
        assert apl.results.normals[0, :, 2] == pytest.approx(sides, abs=0.01)


@pytest.mark.parametrize("model", ["boundary", "chain"])
def test_key_atom_models_reach_both_ends(model):
    u, _, spans = archaeal()
    apl = VoronoiAPL(u, key_atoms=model).run()
    assert [len(cells) for cells in apl.polygons(0)] == np.where(spans, 4, 2).tolist()
    assert apl.results.areas.sum() == pytest.approx(2 * FACE)


def test_key_atoms_at_one_end_are_named_in_a_warning():
    with pytest.warns(MembraneWarning, match="BOLA are all at one of its ends"):
        VoronoiAPL(archaeal()[0], key_atoms={"BOLA": "PO1"}).run()


def test_given_leaflets_keep_the_far_cells(tmp_path):
    u, sides, spans = archaeal(40, 3)
    expected = VoronoiAPL(u).run().results.areas
    (found := Leaflets(u).run()).save(tmp_path / "leaflets.h5")
    assert (found.results.spanning[0] == spans).all()
    turned = Leaflets(u).run()
    turned.results.leaflets *= -1
    for given in (
        found,
        mm.load_results(tmp_path / "leaflets.h5")["leaflets"],
        turned,
        sides,
        -sides,
    ):
        results = VoronoiAPL(u, leaflets=given).run().results
        assert results.areas == pytest.approx(expected)
        assert (results.spanning[0] == spans).all()


def test_spanning_is_the_last_column_and_is_saved(tmp_path):
    u, _, spans = archaeal()
    VoronoiAPL(u, geometry="curved").run().save(tmp_path / "area.h5")
    table = mm.load_results(tmp_path / "area.h5")["area"].to_dataframe()
    assert list(table)[-2:] == ["mean_curvature", "spanning"]
    assert (table["spanning"] == spans).all()


def test_other_analyses_see_both_faces():
    u, _, spans = archaeal()
    lateral = mm.VoronoiNeighbors(u, mode="lateral").run().results
    assert lateral.volumes == pytest.approx(VoronoiAPL(u).run().results.areas)
    volumes = mm.VoronoiNeighbors(u).run().results.volumes
    assert np.isfinite(volumes[0, spans]).all()


def test_a_vesicle_of_bolalipids():
    outward = b.sphere_points(90, np.random.default_rng(0), jitter=1.0)
    molecules = [joined(*pair) for pair in halves(150 + 110 * outward, outward)]
    results = VoronoiAPL(b.universe(molecules, [300, 300, 300, 90, 90, 90])).run().results
    assert results.spanning.all() and (results.leaflets == 1).all()
    assert results.areas.sum() == pytest.approx(4 * np.pi * (110**2 + 70**2), rel=0.02)


def dry_stack(n_membranes, share, period):
    """Bilayers whose heads mingle, in which ``share`` of the lipids have one chain in the next."""
    box, rng = [64, 64, n_membranes * period, 90, 90, 90], np.random.default_rng(0)
    molecules = []
    for index in range(n_membranes):
        molecules += b.bilayer(box, seed=index, roughness=1.0, level=index * period)
    for _, _, beads in molecules:
        if rng.random() < share:
            beads[-4:, 2] = beads[1, 2] - 0.9 * (beads[-4:, 2] - beads[1, 2])
    u = b.universe(molecules, box)
    u.atoms.positions = b.wrapped(u.atoms.positions, box)
    return u


@pytest.mark.parametrize("n_membranes", [1, 3])
@pytest.mark.parametrize(("share", "period"), [(0.05, 42), (0.2, 39), (0.6, 41), (1, 41)])
def test_splayed_lipids_go_by_their_longer_chain(n_membranes, share, period):
    u = dry_stack(n_membranes, share, period)
    found = Leaflets(u).run().results
    assert (found.leaflets[0] == np.tile(np.repeat([1, -1], 64), n_membranes)).all()
    assert (found.membranes[0] == np.repeat(np.arange(n_membranes), 128)).all()
    assert not found.spanning.any()
    assert VoronoiAPL(u).run().results.areas.mean() == pytest.approx(64)
    assert InterpolatedThickness(u).run().results.thickness.mean() == pytest.approx(40, abs=0.5)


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


def test_real_bolalipids():
    u = load("bolalipids")
    found, apl, thickness = mm.run_together(Leaflets(u), VoronoiAPL(u), InterpolatedThickness(u))
    assert np.bincount(found.results.membranes[0]).tolist() == [512, 512]
    assert found.results.spanning.all() and apl.results.spanning.all()
    assert apl.results.areas.mean() == pytest.approx(132.8, abs=0.1)
    assert thickness.results.thickness.mean() == pytest.approx(41.0, abs=0.5)
    assert not apl.about.warnings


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


@pytest.mark.parametrize(("name", "n_lipids"), [("skin", 120), ("dry_stack", 128)])
def test_real_stacks_are_one_membrane_in_which_every_lipid_has_an_area(name, n_lipids):
    u = load(name)
    found, apl = mm.run_together(Leaflets(u), VoronoiAPL(u))
    faces = np.array([b.face_area(step.dimensions) for step in u.trajectory])
    assert not found.results.membranes.any()
    assert apl.results.areas.mean(axis=1) == pytest.approx(2 * faces / n_lipids, rel=1e-4)
