import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy.spatial import KDTree

from mdakit_membrane import (
    InterpolatedThickness,
    Leaflets,
    MembraneError,
    TPIMInsertion,
    VoronoiAPL,
)
from mdakit_membrane.geometry.surfaces.flat import FlatSurface, Plane
from mdakit_membrane.output.plots.pixel_grids import OnFace
from tests.membranes import builders as build

BOX = build.CELLS["square"]


@pytest.mark.parametrize("kind", [Leaflets, VoronoiAPL, InterpolatedThickness, TPIMInsertion])
@pytest.mark.parametrize("n_frames", [1, 3])
def test_plot_draws_on_the_given_axes(raft, kind, n_frames):
    ax = Figure().add_subplot()
    assert kind(raft).run(stop=n_frames).plot(ax=ax) is ax
    assert ax.has_data()


def test_the_time_series_is_that_of_the_table(raft):
    apl = VoronoiAPL(raft).run(stop=4)
    assert_allclose(
        np.transpose([line.get_ydata() for line in apl.plot().lines]), apl.time_series()
    )


@pytest.mark.parametrize("color", [None, "species", "n_neighbors", "boundary"])
def test_a_map_shows_cells_and_protein(raft, color):
    ax = VoronoiAPL(raft, "resname DIPC").run(stop=1).plot_map(color=color, leaflet="lower")
    assert len(ax.collections[0].get_paths()) > 163
    legend = {text.get_text() for text in ax.get_legend().get_texts()}
    assert {"protein 1", "protein 2", "protein 3", "protein 4", "not shown"} <= legend


def test_the_average_map_leaves_the_proteins_place_empty():
    rod = build.protein([(16, 16, 30), (16, 16, 70)])
    thickness = InterpolatedThickness(
        build.universe(rod + build.bilayer(BOX, jitter=0), BOX), protein="name BB"
    ).run()
    pixels = thickness.average_map(spacing=0.3)
    assert_allclose(np.isnan(pixels).mean() * 6400, 32, rtol=0.1)
    assert np.isnan(pixels[53, 53])
    assert_allclose(pixels[np.isfinite(pixels)], 40)
    assert thickness.plot_average_map().has_data()
    with pytest.raises(MembraneError, match="Membrane 1 has no upper leaflet"):
        thickness.plot_map(membrane=1)


@pytest.mark.parametrize("seed", range(6))
def test_each_pixel_gets_its_nearest_point(seed):
    rng = np.random.default_rng(seed)
    cell = np.array([[60, 0, 0], [rng.uniform(-25, 25), rng.uniform(20, 70), 0], [0, 0, 0]])
    fractions = rng.uniform(0, rng.choice([0.4, 1]), (rng.choice([1, 5, 200]), 2))
    points = (fractions + rng.integers(-3, 4, fractions.shape)) @ cell[:2]
    surface = FlatSurface(Plane(np.eye(3), cell, np.array([0, 0, 90.0])), points, points[:, 2], 1)
    shape = tuple(rng.integers(1, 30, 2))
    centers = (np.indices(shape).reshape(2, -1).T + 0.5) / shape
    images = fractions + np.indices((7, 7)).reshape(2, -1).T[:, None] - 3
    nearest = KDTree(images.reshape(-1, 2) @ cell[:2]).query(centers @ cell[:2])[1]
    assert (OnFace(surface).nearest(shape) == nearest % len(points)).all()


def test_a_name_that_starts_with_an_underscore_is_in_the_legend(raft):
    insertion = TPIMInsertion(raft, protein={"_helix": "name BB SC1"}).run(stop=2)
    for ax in (insertion.plot(), insertion.plot_map()):
        assert any(text.get_text().startswith("_helix") for text in ax.get_legend().get_texts())
