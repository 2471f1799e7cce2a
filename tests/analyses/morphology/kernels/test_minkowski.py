from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage
from skimage.measure import euler_number

from mdakit_membrane import MembraneError, minkowski_functionals
from mdakit_membrane.analyses.morphology.kernels import regions as components
from mdakit_membrane.analyses.morphology.kernels.minkowski import mixed_places


def block(*sizes, cut=()):
    image = np.zeros((9, 9, 9), bool)
    image[tuple(slice(size) for size in sizes)] = True
    for part in cut:
        image[part] = False
    return image


# Volume, area, mean curvature over π, and χ, counted by hand.
SHAPES = {
    "voxel": (block(1, 1, 1), (1, 6, 3, 1)),
    "cube": (block(4, 4, 4), (64, 96, 12, 1)),
    "hollow cube": (block(3, 3, 3, cut=[(1, 1, 1)]), (26, 60, 6, 2)),
    "torus": (block(3, 3, 1, cut=[(1, 1)]), (8, 32, 8, 0)),
    "slab": (block(9, 9, 3), (243, 162, 0, 0)),
    "slab with three holes": (block(9, 9, 3, cut=[(0, 0), (3, 3), (6, 2)]), (234, 192, -3, -3)),
    "full": (block(9, 9, 9), (729, 0, 0, 0)),
    "empty": (block(0, 0, 0), (0, 0, 0, 0)),
}


@pytest.mark.parametrize(("image", "counts"), SHAPES.values(), ids=SHAPES)
@pytest.mark.parametrize("shift", [(2, 2, 2), (-1, -2, -1)])
def test_exact_counts(image, counts, shift):
    volume, area, mean, euler = counts
    expected = (8 * volume, 4 * area, 2 * np.pi * mean, 4 * np.pi * euler, euler)
    assert_allclose(minkowski_functionals(np.roll(image, shift, (0, 1, 2)), 2), expected, atol=1e-9)


def test_unequal_spacing():
    values = minkowski_functionals(block(2, 3, 4), (1.0, 2.0, 0.5))
    assert_allclose(values[:3], (2 * 6 * 2, 2 * (12 + 12 + 4), np.pi * (2 + 6 + 2)))


@pytest.mark.parametrize("seed", range(10))
def test_properties_of_random_images(seed):
    rng = np.random.default_rng(seed)
    image, spacing = rng.random((12, *rng.integers(1, 9, 2))) < rng.random(), rng.uniform(1, 3, 3)

    def measure(voxels, edges=spacing):
        return np.array(minkowski_functionals(voxels, edges))

    whole, layer = measure(image), np.arange(12)[:, None, None]
    assert_allclose(measure(np.roll(image, rng.integers(0, 9, 3), (0, 1, 2))), whole)
    assert_allclose(measure(image.T, spacing[::-1]), whole, atol=1e-9)
    assert_allclose(measure(np.tile(image, (1, 2, 1))), 2 * whole)
    left, right = image & (layer < 8), image & ((layer > 5) | (layer < 2))
    assert_allclose(measure(left) + measure(right) - measure(left & right), whole, atol=1e-9)
    isolated = np.pad(image, 1)
    assert measure(isolated)[4] == euler_number(isolated, connectivity=3)


def test_mixed_codes_are_found_at_every_place_in_a_word():
    codes = np.zeros((256, 9), np.uint8)
    codes[:, 0], codes[:, 4] = np.arange(256), 255
    for start in range(8):
        flat = np.append(np.zeros(start, np.uint8), codes[:-1, ::-1])
        assert mixed_places(flat).tolist() == np.flatnonzero(flat % 255).tolist()


def regions_by_flooding(image, steps):
    """Sorted (size, rank) of each region, from a walk that remembers the image it is in."""
    seen, found = {}, []
    for start in map(tuple, np.argwhere(image)):
        if start in seen:
            continue
        seen[start], queue, loops = np.array(start), [start], [(0, 0, 0)]
        for voxel in queue:
            for place in seen[voxel] + steps:
                wrapped = tuple(place % image.shape)
                if image[wrapped] and wrapped in seen:
                    loops.append(place - seen[wrapped])
                elif image[wrapped]:
                    seen[wrapped] = place
                    queue.append(wrapped)
        found.append((len(queue), np.linalg.matrix_rank(loops)))
    return sorted(found)


@pytest.mark.parametrize("kind", ["BY_FACES", "BY_CORNERS", "BY_TETRAHEDRA"])
def test_regions_and_ranks(kind):
    steps = np.array([step for step in product((-1, 0, 1), repeat=3) if any(step)])
    if kind == "BY_FACES":
        steps = steps[np.abs(steps).sum(axis=1) == 1]
    elif kind == "BY_TETRAHEDRA":
        steps = steps[(steps.min(axis=1) >= 0) | (steps.max(axis=1) <= 0)]
    for seed in range(40):
        rng = np.random.default_rng(seed)
        noise = ndimage.gaussian_filter(
            rng.random((5, 6, 7)), rng.choice([0, 0.7, 2], 3), mode="wrap"
        )
        image, value = noise < np.quantile(noise, rng.uniform(0.05, 0.5)), seed % 2
        regions = components.find_regions(
            (image == value).view(np.uint8), value, getattr(components, kind)
        )
        assert sorted(zip(regions.sizes, regions.ranks, strict=True)) == regions_by_flooding(
            image, steps
        )


@pytest.mark.parametrize(
    ("image", "spacing", "message"),
    [
        (np.ones((3, 3), bool), 1, "3D"),
        (np.full((2, 2, 2), 0.4), 1, "threshold"),
        (block(1, 1, 1), (1, 2), "three"),
    ],
)
def test_bad_input(image, spacing, message):
    with pytest.raises(MembraneError, match=message):
        minkowski_functionals(image, spacing)
