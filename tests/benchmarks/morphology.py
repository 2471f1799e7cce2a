"""Minkowski functionals, against scikit-image and against reading the file."""

import tempfile

import numpy as np
from scipy.ndimage import gaussian_filter
from timing import joined, median_times, read, show

from mdakit_membrane import MinkowskiMorphology, minkowski_functionals
from tests.membranes import builders


def against_scikit_image():
    from skimage.measure import euler_number

    image = gaussian_filter(np.random.default_rng(0).normal(size=(128,) * 3), 2, mode="wrap") > 0
    large = np.tile(image, (2, 2, 2))
    times = median_times(
        {
            "ours": lambda: minkowski_functionals(image, 1.0),
            "large": lambda: minkowski_functionals(large, 1.0),
            "peer": lambda: euler_number(image, connectivity=3),
        }
    )
    show("128³: euler_number / minkowski_functionals", times["peer"] / times["ours"], at_least=4)
    show("time per voxel at 256³ / at 128³", times["large"] / 8 / times["ours"])


def against_reading(name, folder, most_smooth, most_published=None):
    u = joined(name, 6, folder)
    times = median_times(
        {
            "read": lambda: read(u),
            "published": lambda: MinkowskiMorphology(u, method="published").run(),
            "smooth": lambda: MinkowskiMorphology(u).run(),
        },
        repeats=5,
    )
    for method, most in (("published", most_published), ("smooth", most_smooth)):
        show(f"{name}: {method} morphology / read loop", times[method] / times["read"], most)


def scaling():
    tasks = {}
    for edge in (320, 1280):
        box = [edge, edge, 100, 90, 90, 90]
        u = builders.universe(builders.bilayer(box, roughness=2), box)
        tasks[edge] = MinkowskiMorphology(builders.with_frames(u, [u.atoms.positions] * 4)).run
    times = median_times(tasks, repeats=3)
    show("smooth: time per lipid at 51,200 / at 3,200", times[1280] / 16 / times[320])


def main():
    against_scikit_image()
    with tempfile.TemporaryDirectory() as folder:
        against_reading("undulating", folder, most_smooth=6)
        against_reading("vesicle", folder, most_smooth=10, most_published=5)
    scaling()


if __name__ == "__main__":
    main()
