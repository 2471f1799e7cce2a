import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.path import Path
from numpy.testing import assert_allclose
from scipy.spatial import SphericalVoronoi

import mdakit_membrane as mm
from mdakit_membrane.geometry.surfaces.globe import Globe, globe_of, lambert
from mdakit_membrane.output.plots import globe_maps, maps
from tests.membranes import builders as build

CENTER = np.array([10.0, 190, 60])


@pytest.fixture(scope="module")
def vesicle():
    """It lies across the box's faces."""
    u = build.universe(build.vesicle(60, CENTER), [200, 200, 200, 90, 90, 90])
    offsets = u.atoms.positions - CENTER
    u.atoms.positions = build.wrapped(u.atoms.positions, u.dimensions)
    area = mm.VoronoiAPL(u).run()
    heads = offsets[area.lipids.head_atoms]
    return area, heads / np.linalg.norm(heads, axis=1, keepdims=True)


def area_of(corners):
    x, y = corners.T
    return abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2


@pytest.mark.parametrize("seed", range(3))
def test_each_cell_has_its_area_on_the_sphere(seed):
    directions = np.random.default_rng(seed).normal(size=(800, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    drawn = list(map(area_of, globe_maps.cell_outlines(Globe(directions, 50, False))))
    true = 50**2 * SphericalVoronoi(directions).calculate_areas()
    assert np.median(np.abs(drawn / true - 1)) < 0.01
    assert_allclose(drawn, true, atol=0.1 * true.mean())
    assert sum(drawn) == pytest.approx(4 * np.pi * 50**2, rel=1e-3)


def test_both_leaflets_are_drawn_in_the_same_directions(vesicle):
    area, directions = vesicle
    # Lambert's map as it is written in books, for the radius of the midplane.
    places = 60 * np.sqrt(2 / (1 + directions[:, 2:])) * directions[:, :2]
    for side, name in ((1, "outer"), (-1, "inner")):
        ax = area.plot_map(Figure().subplots(), leaflet=name)
        own = np.flatnonzero(area.results.leaflets[0] == side)
        cells = [Path(each.vertices) for each in ax.collections[0].get_paths()]
        holds = [cell.contains_point(places[lipid]) for cell, lipid in zip(cells, own, strict=True)]
        assert np.mean(holds) > 0.98
        assert ax.get_title().startswith(name.capitalize())
    assert "view" in area.plot_map(Figure().subplots(), view=(30, -65)).get_xlabel()


def test_facing_lipids_share_a_place_where_one_leaflet_is_lopsided():
    def thin_out(points):
        is_outer = np.linalg.norm(points, axis=1) > 60
        return ~(is_outer & (points[:, 0] > 0) & (np.arange(len(points)) % 4 == 0))

    molecules = build.vesicle(60, np.full(3, 100.0), keep=thin_out)
    area = mm.VoronoiAPL(build.universe(molecules, [200, 200, 200, 90, 90, 90])).run()
    (leaflets,) = area.maps.leaflets_at(area.frames)
    outer, inner = (globe_of(each, leaflets) for each in leaflets)
    facing = (leaflets[1].surface.normals @ leaflets[0].surface.normals.T).argmin(axis=1)
    shifts = lambert(outer.directions[facing], outer.radius) - lambert(
        inner.directions, inner.radius
    )
    assert np.linalg.norm(shifts[inner.directions[:, 2] > 0].mean(axis=0)) < 0.7


def test_averaged_pixels_lie_where_their_directions_do():
    longitude, latitude = np.meshgrid(np.arange(-179, 180, 2), np.arange(-89, 90, 2), indexing="ij")
    ring = np.cos(np.radians(latitude))
    x, y = ring * np.cos(np.radians(longitude)), ring * np.sin(np.radians(longitude))
    ax = globe_maps.plot_pixels(Figure().subplots(), 50, maps.Coloring(x, ""), "")
    corners = np.asarray(ax.collections[0].get_coordinates())
    directions = np.stack([x, y, np.sin(np.radians(latitude))], axis=-1)
    assert_allclose((corners[1:, 1:] + corners[:-1, :-1]) / 2, lambert(directions, 50), atol=0.1)


@pytest.mark.parametrize("limits", [None, (-1, 3)])
def test_values_of_both_signs_are_white_at_zero(limits):
    values = np.linspace(-1, 4, 100).reshape(10, 10)
    coloring = maps.Coloring(values, "", limits=limits)
    mesh = maps.plot_pixels(
        Figure().subplots(), maps.Face(np.eye(2), "xy"), coloring, ""
    ).collections[0]
    below, zero, above = mesh.to_rgba(np.array([-1, 0, 1]))[:, :3]
    assert zero.min() > 0.95
    assert (below.argmax(), above.argmax()) == (2, 0)
    assert mesh.get_clim() == (limits or (-mesh.norm.vmax, mesh.norm.vmax))


def test_a_curvature_of_one_sign_is_centered_on_zero_and_an_area_is_not(vesicle):
    for color, is_centered in (("mean_curvature", True), ("area", False)):
        figure = vesicle[0].plot_map(Figure().subplots(), color=color).figure
        low, high = figure.axes[1].get_ylim()
        assert (low == -high) == is_centered


def test_a_species_keeps_its_color_when_others_are_left_out(raft):
    def colors(area):
        legend = area.run(stop=1).plot_map(Figure().subplots(), color="species").get_legend()
        labels = [text.get_text() for text in legend.get_texts()]
        return dict(
            zip(labels, (each.get_facecolor() for each in legend.get_patches()), strict=True)
        )

    of_all = colors(mm.VoronoiAPL(raft))
    for name in ("DPPC", "DIPC"):
        assert colors(mm.VoronoiAPL(raft, f"resname {name}"))[name] == of_all[name]
