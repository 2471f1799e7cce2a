"""A color for each protein group, read back from the pixels of maps."""

import numpy as np
import pytest
from matplotlib import colormaps
from matplotlib.colors import to_hex, to_rgba_array
from PIL import Image

import mdakit_membrane as mm
from mdakit_membrane.output.plots.charts import colors_for
from mdakit_membrane.output.plots.maps import NO_VALUE
from mdakit_membrane.output.plots.protein_colors import PALETTE
from tests.membranes import builders as build


def with_pillars(n_side, geometry="planar"):
    """Groups named A, B, ... on a square lattice, and their centers."""
    box = [40 * n_side, 40 * n_side, 100, 90, 90, 90]
    centers = 40 * np.mgrid[:n_side, :n_side].reshape(2, -1).T + 20.0

    def is_clear(points):
        return np.linalg.norm(points[:, None, :2] - centers, axis=2).min(axis=1) > 10

    molecules = build.bilayer(box, keep=is_clear)
    ring = np.array([(4, 0), (0, 4), (-4, 0), (0, -4)])
    for center in centers:
        molecules += build.protein([(*xy, z) for xy in center + ring for z in (30, 50, 70)])
    u = build.universe(molecules, box)
    pillars = np.split(u.select_atoms("name BB").ix, len(centers))
    groups = {chr(ord("A") + index): u.atoms[atoms] for index, atoms in enumerate(pillars)}
    return mm.VoronoiAPL(u, protein=groups, geometry=geometry).run(), centers


def colors_at(ax, places):
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())[::-1]
    return [to_hex(pixels[y, x] / 255) for x, y in ax.transData.transform(places).astype(int)]


def legend_of(ax):
    legend = ax.get_legend()
    pairs = zip(legend.get_texts(), legend.get_patches(), strict=True)
    return {text.get_text(): to_hex(patch.get_facecolor()) for text, patch in pairs}


def test_each_group_has_the_color_of_its_legend_or_the_chosen_one():
    apl, centers = with_pillars(2)
    ax = apl.plot_map()
    assert colors_at(ax, centers) == [legend_of(ax)[name] for name in "ABCD"]
    assert len(set(colors_at(ax, centers))) == 4
    ax = apl.plot_map(leaflet="lower", color="none", protein_colors={"B": "blue", "protein": "red"})
    assert colors_at(ax, centers) == ["#ff0000", "#0000ff", "#ff0000", "#ff0000"]
    with pytest.raises(mm.MembraneError, match="no protein group 'E'"):
        apl.plot_map(protein_colors={"E": "red"})
    with pytest.raises(mm.MembraneError, match="no color"):
        apl.plot_map(protein_colors="rde")


def test_a_movie_of_a_curved_leaflet_has_the_chosen_color(tmp_path):
    with_pillars(2, "curved")[0].save_movie(tmp_path / "a.gif", protein_colors={"A": "#00ffff"})
    with Image.open(tmp_path / "a.gif") as movie:
        red, green, blue = np.asarray(movie.convert("RGB"))[:400].T
    assert np.sum((red < 30) & (green > 200) & (blue > 200)) > 100


def test_many_groups_are_named_on_the_map():
    apl, centers = with_pillars(4)
    ax = apl.plot_map()
    assert [text.get_text() for text in ax.texts] == apl.results.groups
    assert np.abs([text.get_position() for text in ax.texts] - centers).max() < 8
    assert list(legend_of(ax)) == ["16 protein groups"]


def test_the_usual_colors_are_far_from_each_other_and_from_those_of_lipids():
    lab = pytest.importorskip("skimage.color").rgb2lab
    own = lab(to_rgba_array(PALETTE)[:, :3])
    species = to_rgba_array([*colors_for("abcdefg").values(), NO_VALUE])
    others = lab(np.vstack([species, colormaps["viridis"](np.arange(256))])[:, :3])
    distances = np.linalg.norm(own[:, None] - np.vstack([own, others]), axis=2)
    assert np.sort(distances, axis=1)[:, 1].min() > 20
