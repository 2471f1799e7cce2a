import numpy as np
import pytest
from MDAnalysis.lib.mdamath import triclinic_vectors
from numpy.testing import assert_allclose, assert_array_equal

from mdakit_membrane import MembraneWarning, VoronoiAPL
from tests.membranes import builders as build
from tests.support import oracles

BOX = build.CELLS["square"]


@pytest.mark.parametrize("box", build.CELLS.values(), ids=build.CELLS)
def test_areas_and_neighbors_agree_with_qhull(box):
    u = build.universe(build.bilayer(box, jitter=4, roughness=2), box)
    heads, cell = u.select_atoms("name PO4").positions, triclinic_vectors(u.dimensions, dtype=float)
    u.atoms.positions = build.wrapped(u.atoms.positions, box)
    apl = VoronoiAPL(u).run()
    n = len(heads) // 2
    areas, pairs = oracles.voronoi(heads[:n, :2].astype(float), cell[:2, :2], reach=2)
    assert_allclose(apl.results.areas[0, :n], areas, rtol=1e-4)
    neighbors = apl.neighbors(0)
    assert {(i, j) for i in range(n) for j in neighbors[i]} == pairs
    assert_array_equal(apl.results.n_neighbors[0], [len(others) for others in neighbors])


def test_the_cell_may_change_from_frame_to_frame():
    u, boxes = build.universe(build.bilayer(BOX), BOX), [BOX, [84, 78, 98, 88, 92, 80]]
    fractions = u.atoms.positions / BOX[:3]
    u = build.with_frames(u, [fractions @ triclinic_vectors(box) for box in boxes], boxes)
    totals = VoronoiAPL(u).run().results.areas.sum(axis=1)
    assert_allclose(totals, [2 * build.face_area(box) for box in boxes], rtol=1e-6)


def test_polygons_have_the_lipids_areas(raft):
    apl = VoronoiAPL(raft, key_atoms="boundary").run(step=10)
    polygons = apl.polygons(-1)
    areas = [
        sum(np.linalg.norm(np.cross(cell, np.roll(cell, 1, 0)).sum(0)) / 2 for cell in cells)
        for cells in polygons
    ]
    assert_allclose(areas, apl.results.areas[-1])
    assert [len(cells) for cells in polygons] == [
        1 if n == "CHOL" else 2 for n in apl.lipids.resnames
    ]


def test_coincident_lipids_share_a_cell_and_its_neighbors():
    molecules = build.bilayer(BOX, jitter=0)
    apl = VoronoiAPL(build.universe([*molecules, molecules[0]], BOX)).run()
    assert_allclose(apl.results.areas[0], [32] + [64] * 199 + [32])
    neighbors = apl.neighbors(0)
    assert neighbors[0].tolist() == [1, 9, 10, 90, 200]
    assert all(i in neighbors[j] for i, others in enumerate(neighbors) for j in others)


def test_a_selection_gives_rows_of_the_full_result(raft):
    full = VoronoiAPL(raft).run(stop=2)
    for part in (VoronoiAPL(raft, "resname DPPC"), VoronoiAPL(raft.select_atoms("resname DPPC"))):
        rows = full.lipids.resnames == "DPPC"
        assert_array_equal(part.run(stop=2).results.areas, full.results.areas[:, rows])
        assert_array_equal(part.lipids.resids, full.lipids.resids[rows])


def test_others_may_be_ignored(raft):
    results = VoronoiAPL(raft, "name PO4", others="ignore", protein=None).run(stop=1).results
    assert results.areas.shape == (1, 250)
    assert_allclose(results.areas.sum(), 2 * build.face_area(raft.dimensions))


def test_three_ways_to_name_key_atoms(raft):
    expected = VoronoiAPL(raft, key_atoms="boundary").run(stop=1).results.areas
    names = {"DPPC": ["GL1", "GL2"], "DIPC": "GL1 GL2"}
    for apl in (VoronoiAPL(raft, "name GL1 GL2 ROH"), VoronoiAPL(raft, key_atoms=names)):
        assert_array_equal(apl.run(stop=1).results.areas, expected)


def test_a_selection_that_slices_lipids_is_pointed_out(raft):
    with pytest.warns(MembraneWarning, match="same residue as"):
        VoronoiAPL(raft, "prop x < 30")


def test_areal_plane_estimate():
    tilt, molecules = np.radians(20), build.bilayer(BOX, jitter=0)
    for index in range(0, 100, 4):
        head = molecules[index][2][1] - (0, 0, 4)
        axis = (np.sin(tilt), 0, np.cos(tilt))
        molecules[index] = build.lipids([head], axis, "CHOL", build.STEROL)[0]
    table = VoronoiAPL(build.universe(molecules, BOX)).run().areal_plane_estimate()
    sterol = 38 / np.cos(tilt)
    assert_allclose(table["mean"], [sterol, (6400 - 25 * sterol) / 75, 64], rtol=1e-5)
    assert_allclose(table["tilt"]["upper", "sterol"], 20, atol=1e-3)
