import numpy as np
from pytest import approx

from mdakit_membrane import (
    VoronoiAPL,
)
from tests.geometry.shapes import cube, in_box
from tests.membranes import builders as build


def test_a_vesicle_is_drawn_whole():
    apl = VoronoiAPL(in_box(build.vesicle(50, np.zeros(3)), cube(160))).run()
    ax = apl.plot_map(color="mean_curvature", view=(30, -65))
    corners = np.vstack([path.vertices for path in ax.collections[0].get_paths()])
    assert np.linalg.norm(corners, axis=1).max() == approx(70, abs=2)
    assert ax.get_title().startswith("Outer")
