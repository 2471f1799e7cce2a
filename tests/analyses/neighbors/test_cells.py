"""The three-dimensional tessellation of plain arrays."""

from itertools import product

import numpy as np
import pytest
from MDAnalysis.lib.mdamath import triclinic_vectors
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import ConvexHull, Voronoi, distance

from mdakit_membrane import MembraneError, ghost_lipids, voronoi_cells
from mdakit_membrane.kernels.pbc import reduced_vectors
from tests.membranes import builders as build
from tests.support.marks import thorough

LATTICES = {
    "simple": ([(0, 0, 0)], 6, 8),
    "body-centered": ([(0, 0, 0), (0.5, 0.5, 0.5)], 14, 24),
    "face-centered": ([(0, 0, 0), (0.5, 0.5, 0), (0.5, 0, 0.5), (0, 0.5, 0.5)], 12, 14),
}


def qhull(points, vectors, reach):
    """Volumes, corners and ordered pairs of different neighbors, from a tiling."""
    n, vectors = len(points), reduced_vectors(vectors)
    shifts = np.floor(points @ np.linalg.inv(vectors)) @ vectors
    steps = sorted(product(range(-reach, reach + 1), repeat=3), key=any)
    diagram = Voronoi(np.vstack([points - shifts + np.array(step) @ vectors for step in steps]))
    corners = [diagram.vertices[diagram.regions[index]] for index in diagram.point_region[:n]]
    pairs = {(a % n, b % n) for a, b in diagram.ridge_points if min(a, b) < n and a % n != b % n}
    volumes = [ConvexHull(each).volume for each in corners]
    moved = [each + shift for each, shift in zip(corners, shifts, strict=True)]
    return volumes, moved, pairs | {pair[::-1] for pair in pairs}


def pairs_of(cells):
    return {(site, other) for site, others in enumerate(cells.neighbors) for other in others}


def lattice(name, copies):
    return np.vstack([np.add(LATTICES[name][0], step) for step in np.ndindex((copies,) * 3)])


@pytest.mark.parametrize(
    ("cell", "n"),
    [
        *product(build.CELLS, [1, 2, 5]),
        ("skewed", 150),
        *thorough(*product(["square", "oblong", "hexagonal"], [150])),
    ],
)
def test_cells_are_those_of_qhull(cell, n):
    box = build.CELLS[cell]
    vectors = triclinic_vectors(box, dtype=float)
    points = np.random.default_rng(n).uniform(-2, 3, (n, 3)) @ vectors
    volumes, corners, pairs = qhull(points, vectors, 2 if n > 5 else 4)
    cells = voronoi_cells(points, box, min_face=0)
    assert_allclose(cells.volumes, volumes, rtol=1e-8)
    assert pairs_of(cells) == pairs
    for ours, theirs in zip(cells.vertices, corners, strict=True):
        gaps = distance.cdist(ours, theirs)
        assert max(gaps.min(axis=0).max(), gaps.min(axis=1).max()) < 1e-5


@pytest.mark.parametrize("seed", range(60))
def test_cells_fill_any_box_and_neighbors_are_mutual(seed):
    """Scattered, flat, clustered, or rounded so that many sites coincide or lie on one sphere."""
    rng = np.random.default_rng(seed)
    vectors = np.diag(rng.uniform(10, 60, 3)) + np.tril(rng.uniform(-40, 40, (3, 3)), -1) * (
        seed % 3
    )
    fractions = rng.random((rng.integers(1, 120), 3))
    fractions = (fractions, fractions * (1, 1, 0), fractions / 50, np.round(4 * fractions) / 4)
    points = fractions[seed % 4] @ vectors
    cells = voronoi_cells(points, vectors, min_face=0)
    assert cells.volumes.sum() == pytest.approx(np.linalg.det(vectors), rel=1e-9)
    assert pairs_of(cells) == {pair[::-1] for pair in pairs_of(cells)}
    moved = points + rng.normal(0, 30, 3) + rng.integers(-2, 3, points.shape) @ vectors
    assert_allclose(voronoi_cells(moved, vectors).volumes, cells.volumes, rtol=1e-7)


@pytest.mark.parametrize("name", LATTICES)
def test_lattices_give_exact_cells(name):
    basis, n_faces, n_corners = LATTICES[name]
    cells = voronoi_cells(3.7 * lattice(name, 3), [11.1] * 3, min_face=0)
    assert_allclose(cells.volumes, 3.7**3 / len(basis), rtol=1e-12)
    assert {len(each) for each in cells.neighbors} == {n_faces}
    assert {len(each) for each in cells.vertices} == {n_corners}


@pytest.mark.parametrize("name", LATTICES)
@pytest.mark.parametrize("digits", range(6, 16))
def test_lattices_with_noise_at_any_scale_of_rounding(name, digits):
    points = lattice(name, 4)
    noise = np.random.default_rng(digits).normal(0, 10.0**-digits, points.shape)
    cells = voronoi_cells(points + noise, [4, 4, 4])
    assert_allclose(cells.volumes, 64 / len(points), rtol=1e-9 + 20 * 10.0**-digits)
    assert {len(each) for each in cells.neighbors} == {LATTICES[name][1]}


@pytest.mark.parametrize("with_center", [False, True])
def test_many_sites_on_one_sphere(with_center):
    points = 20 * build.sphere_points(50, np.random.default_rng(0), jitter=0)
    cells = voronoi_cells(
        np.vstack([points, np.zeros((int(with_center), 3))]), [60] * 3, min_face=0
    )
    assert cells.volumes.sum() == pytest.approx(60**3, rel=1e-9)
    assert (len(cells.neighbors[-1]) == len(points)) == with_center


def test_coincident_sites_share_their_cell_and_neighbors():
    points = np.random.default_rng(0).uniform(0, 30, (40, 3))
    single = voronoi_cells(points, [30] * 3, min_face=0)
    double = voronoi_cells([*points, points[7] + (30, 0, 0)], [30] * 3, min_face=0)
    assert_allclose(double.volumes[[7, 40]], single.volumes[7] / 2)
    assert double.neighbors[7].tolist() == [*single.neighbors[7], 40]
    assert {7, 40} <= set(double.neighbors[single.neighbors[7][0]])


@pytest.mark.parametrize(("min_face", "count"), [(0.0099, 6), (0.0101, 4)])
def test_the_face_rule(min_face, count):
    """The two ends of a 1 × 1 × 24.5 cell are each 1 % of its surface."""
    cells = voronoi_cells(lattice("simple", 3) * (1, 1, 24.5), [3, 3, 73.5], min_face=min_face)
    assert {len(each) for each in cells.neighbors} == {count}


def test_ghosts_take_up_room_and_are_no_neighbors():
    points = np.random.default_rng(0).uniform(0, 30, (60, 3))
    whole, part = (
        voronoi_cells(points, [30] * 3),
        voronoi_cells(points[:25], [30] * 3, ghosts=points[25:]),
    )
    assert_allclose(part.volumes, whole.volumes[:25])
    assert pairs_of(part) == {pair for pair in pairs_of(whole) if max(pair) < 25}


def test_a_ghost_mirrors_the_center_about_the_outermost_atom():
    molecules = [[(0, 0, 0), (4, 0, 8)]] * 3
    centers, ghosts = ghost_lipids(molecules, [1, 0, -1], masses=[3, 1])
    assert_array_equal(centers, [(1, 0, 2)] * 3)
    assert_array_equal(ghosts, [(1, 0, 14), (1, 0, -2)])
    assert_array_equal(ghost_lipids(molecules[:1], [(5, 0, 0)])[1], [(6, 0, 4)])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: voronoi_cells(np.zeros((4, 2)), [9] * 3), "points must be"),
        (lambda: voronoi_cells([(0, 0, np.nan)], [9] * 3), "points must be"),
        (lambda: voronoi_cells([(0, 0, 0)], [9] * 3, ghosts=[1, 2]), "ghosts must be"),
        (lambda: voronoi_cells([(0, 0, 0)], None), "no volume"),
        (lambda: voronoi_cells([(0, 0, 0)], [9, 9, 0]), "no volume"),
        (lambda: voronoi_cells([(0, 0, 0)], [9, 9, 9, 10, 10, 170]), "no volume"),
        (lambda: voronoi_cells([(0, 0, 0)], [9] * 3, min_face=1), "0.01 for 1 %"),
        (lambda: ghost_lipids(np.zeros((4, 3)), [1] * 4), "molecules must be"),
        (lambda: ghost_lipids(np.zeros((4, 2, 3)), ["top"] * 4), "normals does not fit"),
        (lambda: ghost_lipids(np.zeros((4, 2, 3)), [1] * 4, masses=[0, 0]), "masses does not fit"),
    ],
)
def test_bad_arrays_get_one_line(call, message):
    with pytest.raises(MembraneError, match=message):
        call()
