"""Lipids that span the membrane, with a head in each leaflet."""

import numpy as np
import pytest

import mdakit_membrane as mm
from mdakit_membrane import InterpolatedThickness, Leaflets, MembraneWarning, VoronoiAPL
from tests.membranes import builders as b
from tests.membranes.systems import load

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


def test_real_bolalipids():
    u = load("bolalipids")
    found, apl, thickness = mm.run_together(Leaflets(u), VoronoiAPL(u), InterpolatedThickness(u))
    assert np.bincount(found.results.membranes[0]).tolist() == [512, 512]
    assert found.results.spanning.all() and apl.results.spanning.all()
    assert apl.results.areas.mean() == pytest.approx(132.8, abs=0.1)
    assert thickness.results.thickness.mean() == pytest.approx(41.0, abs=0.5)
    assert not apl.about.warnings
