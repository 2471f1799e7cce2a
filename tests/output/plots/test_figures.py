"""The short cuts of the command's figures, against matplotlib's own drawing."""

import io
import re
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from mpl_toolkits import mplot3d
from PIL import Image
from scipy.ndimage import binary_dilation

from mdakit_membrane.output.plots import charts
from mdakit_membrane.output.plots.fast import png
from mdakit_membrane.output.plots.fast.artists import ColorBar, PlainAxis
from mdakit_membrane.output.plots.fast.canvas import Canvas
from mdakit_membrane.output.plots.fast.figure import fast_png
from mdakit_membrane.output.plots.figures import as_png
from mdakit_membrane.report.overview import Overview

VALUES = np.random.default_rng(0).random((7, 5))


def pixels(figure, canvas):
    renderer = canvas(figure).get_renderer()
    figure.draw(renderer)
    return np.array(renderer.buffer_rgba())[..., :3].astype(int)


def ink_is_near(ours, theirs, n_pixels):
    a, b = ours.min(axis=2) < 160, theirs.min(axis=2) < 160
    near_a, near_b = (binary_dilation(each, np.ones((3, 3)), n_pixels) for each in (a, b))
    return a.any() and (a <= near_b).all() and (b <= near_a).all()


def test_pillow_reads_the_same_pixels():
    rgba = np.random.default_rng(0).integers(0, 256, (9, 13, 4), np.uint8)
    image = Image.open(io.BytesIO(png.encoded(rgba, 130)))
    assert (np.asarray(image) == rgba[..., :3]).all()
    assert image.info["dpi"] == pytest.approx((130, 130), abs=0.1)


@pytest.mark.parametrize("order", ["xy", "ij"])
@pytest.mark.parametrize("skew", [0, 0.3])
def test_tiles_have_matplotlibs_colors(order, skew):
    figure = Figure((3, 2))
    x, y = np.meshgrid(np.arange(6.0) ** 1.2, np.arange(8.0), indexing=order)
    values = np.where(VALUES < 0.1, np.nan, VALUES)
    ax = figure.add_subplot(xticks=[], yticks=[], xlim=(1, 8))
    ax.pcolormesh(x + skew * y, y, values if order == "xy" else values.T)
    differences = np.abs(pixels(figure, Canvas) - pixels(figure, FigureCanvasAgg))
    assert (differences.max(axis=2) > 1).mean() < 0.03


@pytest.mark.parametrize("limits", [(0, 1), (437, 433), (-3e-6, 8e-6)])
def test_a_plain_axis_looks_like_matplotlibs(limits):
    figure, plain = Figure((4, 3), 130), Figure((4, 3), 130)
    for each in (plain, figure):
        ax = each.add_axes(
            (0.25, 0.25, 0.6, 0.6), xlim=limits, ylim=limits, xlabel="x", ylabel="Å²"
        )
    PlainAxis.replace(ax.xaxis)
    PlainAxis.replace(ax.yaxis)
    assert len(ax.artists) == 2
    assert ink_is_near(pixels(figure, Canvas), pixels(plain, FigureCanvasAgg), 6)


def test_a_color_bar_has_each_ticks_color_beside_it():
    figure = Figure((4, 3), 130)
    ax = figure.add_axes((0.1, 0.1, 0.6, 0.8))
    mesh = ax.pcolormesh(VALUES, vmin=-7, vmax=23)
    bar = ax.add_artist(ColorBar(mesh, "Value", extend="max"))
    image, (left, _, right, _) = pixels(figure, Canvas), bar._box()
    for label in bar._labels(figure.canvas.get_renderer())[:-1]:
        value, height = float(label.text.replace("−", "-")), (label.box[1] + label.box[3]) / 2
        color = image[-round(height), int(left + right) // 2]
        assert np.abs(color - mesh.to_rgba(value, bytes=True)[:3]).max() < 5


def _long_names(ax):
    lines = {f"a long name {number}": row * 1e7 for number, row in enumerate(VALUES)}
    charts.plot_lines(ax, np.arange(5), lines, "x", "y")


def _bars(ax):
    charts.plot_bars(ax, {"a species with a long name": 1.0, "b": 2.0}, "Share")


def _own_color_bar(ax):
    ax.figure.colorbar(ax.imshow(VALUES), ax=ax).set_label("A user's own")


@pytest.mark.parametrize("panel", [_long_names, _bars, _own_color_bar])
def test_nothing_is_cut_off(panel):
    image = np.array(Image.open(io.BytesIO(as_png([[panel]]))))
    assert image.min() < 50
    image[3:-3, 3:-3] = 255
    assert image.min() == 255


def test_the_fast_way_draws_every_figure_of_the_command(finished):
    """``as_png`` would hide its failure."""
    for page in Overview(finished).pages.values():
        for stem, rows in page.figures.items():
            if rows:
                image = fast_png(rows, stem.endswith("_3d"), stem.endswith("_average"))
                assert np.ptp(np.asarray(Image.open(io.BytesIO(image)))) > 200, stem


def test_a_panels_own_error_is_raised():
    with pytest.raises(ZeroDivisionError):
        as_png([[lambda ax: 1 / 0]])


_DRAW = """
from pathlib import Path
import numpy as np
from mdakit_membrane.output.plots import charts, figures, meshes
from mdakit_membrane.declarations import Axis

def lines(ax):
    charts.plot_lines(ax, np.arange(1, 4), dict(a=[1, 9, 90], b=[3, 2, 1]), "x", "y")
    charts.use_log_scale(ax, "y")

def image(ax):
    charts.plot_image(ax, Axis(range(3)), Axis(range(3)), np.eye(3), "Value")

def solid(ax):
    meshes.plot_meshes(ax, [meshes.Mesh(np.eye(3), np.array([[0, 1, 2]]), np.arange(3.0))])

figures.save_figure([[lines, image]], Path("flat.png"))
figures.save_figure([[solid]], Path("solid_3d.png"))
"""


def _matplotlib_with_renamed(name, folder):
    """A copy of the installed matplotlib, in whose source one name has changed throughout."""
    for package in (matplotlib, mplot3d):
        source = Path(package.__file__).parent
        copy = folder.joinpath(*package.__name__.split("."))
        shutil.copytree(source, copy, ignore=shutil.ignore_patterns("tests"))
        for path in copy.rglob("*.py"):
            if name in (code := path.read_text(encoding="utf-8")):
                path.write_text(re.sub(rf"\b{name}\b", f"{name}_moved", code), encoding="utf-8")
    for libraries in Path(matplotlib.__file__).parents[1].glob("matplotlib.libs"):
        shutil.copytree(libraries, folder / libraries.name)


@pytest.mark.parametrize(
    ("name", "n_plain"),
    [("is_math_text", 2), ("majorTicks", 1), ("do_3d_projection", 1)],
    ids=["at import", "in the layout", "while drawing"],
)
def test_plain_matplotlib_draws_when_its_internals_have_moved(tmp_path, name, n_plain):
    _matplotlib_with_renamed(name, tmp_path)  # "python -c" looks in the working folder first
    subprocess.run([sys.executable, "-c", _DRAW], cwd=tmp_path, check=True)
    images = [Image.open(io.BytesIO(path.read_bytes())) for path in sorted(tmp_path.glob("*.png"))]
    assert [each.size for each in images] == [(1612, 598), (806, 598)]
    assert sum("Matplotlib" in each.info.get("Software", "") for each in images) == n_plain
    for image in images:
        colors = np.asarray(image)[..., :3]
        assert (np.ptp(colors, axis=2) > 50).mean() > 0.02
