import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage, sparse

from mdakit_membrane.analyses.morphology.kernels.blur import blur_along, blur_passes
from mdakit_membrane.analyses.morphology.kernels.isosurface import find_patches
from mdakit_membrane.analyses.morphology.kernels.mesh_curvature import spread
from mdakit_membrane.analyses.morphology.kernels.surface_sums import Cube, piece_sums
from mdakit_membrane.analyses.morphology.triangulation import triangulate


@pytest.mark.parametrize("seed", range(12))
def test_sums_are_those_of_the_connected_pieces_of_a_closed_mesh(seed):
    rng = np.random.default_rng(seed)
    noise = ndimage.gaussian_filter(rng.random(rng.integers(4, 12, 3)), seed % 3 / 2, mode="wrap")
    density, voxel = noise.astype(np.float32), 3 * np.eye(3) + rng.uniform(-0.7, 0.7, (3, 3))
    level = float(np.float32(np.quantile(density, rng.choice([0.1, 0.5, 0.9]))))
    patches = find_patches((density > level).view(np.uint8))
    cube = Cube.of(voxel, np.linalg.inv(voxel), level)
    area, mean, _, euler = piece_sums(patches, density, cube)
    mesh = triangulate(patches, density, level, voxel)

    starts, ends = mesh.triangles.ravel(), np.roll(mesh.triangles, 1, axis=1).ravel()
    sides = sparse.csr_array((np.ones(len(starts)), (starts, ends)))
    assert sides.max() == 1
    assert (sides != sides.T).nnz == 0
    n_pieces, pieces = sparse.csgraph.connected_components(sides)
    assert n_pieces == len(area) == len(set(zip(pieces, mesh.pieces, strict=True)))
    assert_allclose(area, np.bincount(mesh.pieces, mesh.areas), rtol=1e-5, atol=1e-4)
    assert_allclose(mean, np.bincount(mesh.pieces, mesh.mean), rtol=1e-4, atol=1e-3)
    assert_allclose(2 * np.pi * euler, np.bincount(mesh.pieces, mesh.gaussian), atol=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_a_pass_is_a_periodic_convolution(seed):
    rng = np.random.default_rng(seed)
    shape, step = (*rng.integers(4, 9, 2), 4 + 3 * seed), rng.integers(-3, 4, 3)
    in_use = rng.random(shape[:2]) < 0.2
    source = (rng.random(shape) * in_use[..., None]).astype(np.float32)
    target, taps = np.zeros_like(source), (0.4, 0.2, 0.1)
    now_in_use = blur_along(source, target, in_use, tuple(step.tolist()), taps)
    expected = sum(taps[abs(n)] * np.roll(source, n * step, (0, 1, 2)) for n in range(-2, 3))
    assert_allclose(target, expected, rtol=1e-6)
    assert_array_equal(now_in_use, expected.any(axis=2))


@pytest.mark.parametrize("seed", range(5))
def test_passes_add_up_to_the_covariance(seed):
    root = np.random.default_rng(seed).normal(size=(3, 3))
    covariance = root @ root.T + 0.5 * np.eye(3)
    passes = blur_passes(covariance)
    assert_allclose([np.dot(taps, (1, 2, 2)) for _, taps in passes], 1)
    total = sum(np.dot(taps, (0, 2, 8)) * np.outer(step, step) for step, taps in passes)
    assert_allclose(total, covariance, atol=1e-2)


@pytest.mark.parametrize("slope", [0.0, 1 / 81])
def test_spreading_against_all_pairs(slope):
    rng, box = np.random.default_rng(0), np.array([20.0, 30.0, 45.0])
    points, normals = rng.uniform(-1, 2, (300, 3)) * box, rng.normal(size=(300, 3))
    areas, amounts = rng.uniform(1, 2, 300), rng.normal(size=(300, 2))
    squared = np.sum(((points[:, None] - points + box / 2) % box - box / 2) ** 2, axis=2)
    weights = areas * (1 - slope * squared) * (squared <= 81) * (normals @ normals.T > -0.5)
    expected = (weights / weights.sum(axis=1, keepdims=True)).T @ amounts
    assert_allclose(spread(points, normals, areas, amounts, np.diag(box), 9.0, slope), expected)
