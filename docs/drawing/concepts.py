"""Sketches of the ideas in ``concepts.md``. They hold no data."""

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon, Rectangle
from scipy.spatial import Delaunay, Voronoi

UPPER, LOWER, NEITHER = "#0072b2", "#d55e00", "#555555"
MARKED, PROTEIN, FAINT = "#e69f00", "#8a8a8a", "#c8c8c8"
UP = np.array([0.0, 1.0])


def _panels(*titles: str, height: float = 2.4) -> tuple[Figure, list[Axes]]:
    figure, grid = pyplot.subplots(
        1, len(titles), figsize=(7, height), layout="constrained", squeeze=False
    )
    for ax, title in zip(grid[0], titles, strict=True):
        ax.set_title(title, fontsize=10)
        ax.set_aspect("equal")
        ax.set_axis_off()
    return figure, list(grid[0])


def _lipid(ax: Axes, head: np.ndarray, director: np.ndarray, color: str, size: float = 1) -> None:
    """A head with two tails, which is ``1.8 * size`` long."""
    across, along = np.array([director[1], -director[0]]), np.linspace(0.2, 1.8, 20)
    for side in (-1, 1):
        aside = 0.12 * side + 0.035 * np.sin(9 * along)
        tail = head + size * (np.outer(aside, across) - np.outer(along, director))
        ax.plot(*tail.T, color=color, linewidth=1, alpha=0.6)
    ax.add_patch(Circle(tuple(head), 0.27 * size, color=color, zorder=3))


def _bilayer(ax: Axes, midplane: np.ndarray, normals: np.ndarray) -> None:
    for place, normal in zip(midplane, normals, strict=True):
        _lipid(ax, place + 2 * normal, normal, UPPER)
        _lipid(ax, place - 2 * normal, -normal, LOWER)


def _flat_bilayer(ax: Axes, xs: np.ndarray, level: float = 0) -> None:
    _bilayer(ax, np.column_stack([xs, np.full(len(xs), level)]), np.tile(UP, (len(xs), 1)))


def _arrow(ax: Axes, start: np.ndarray, end: np.ndarray, color: str = "black") -> None:
    style = {"arrowstyle": "-|>", "color": color, "linewidth": 1.6, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", tuple(end), tuple(start), arrowprops=style, zorder=5)


def _label(ax: Axes, text: str, at: tuple, to: tuple | None = None, **style: str) -> None:
    line = None if to is None else {"arrowstyle": "-", "color": NEITHER, "linewidth": 0.8}
    ax.annotate(text, to or at, at, arrowprops=line, fontsize=9, va="center", **style)


def lipid() -> Figure:
    figure, (ax,) = _panels("", height=2)
    for x in (-3.2, -2.4, -1.6, 1.9, 2.7, 3.5):
        _lipid(ax, np.array([x, 0.0]), UP, FAINT)
    director, head = np.array([np.sin(0.45), np.cos(0.45)]), np.array([0.5, 0.0])
    _lipid(ax, head, director, UPPER)
    _arrow(ax, head - 1.8 * director, head + 1.1 * director)
    _arrow(ax, head, head + 1.1 * UP, LOWER)
    _label(ax, "director", (1.1, 1.0))
    _label(ax, "normal", (0.35, 1.0), ha="right", color=LOWER)
    _label(ax, "head", (-1.1, 0.4), (0.25, 0.05))
    _label(ax, "tails", (0.8, -1.4), (0.1, -1.15))
    _label(ax, "solvent", (-3.4, 1.0), color=NEITHER)
    ax.set(xlim=(-4, 4.3), ylim=(-2, 1.3))
    return figure


def leaflets() -> Figure:
    figure, (ax,) = _panels("", height=2.2)
    _flat_bilayer(ax, np.delete(np.arange(0, 11, 0.7), [7, 8]))
    _lipid(ax, np.array([5.9, 0.0]), np.array([1.0, 0.0]), NEITHER, 0.7)
    ax.plot([-0.6, 11.2], [0, 0], "--", color=NEITHER, linewidth=0.7, zorder=0)
    _label(ax, "upper, or outer: code 1", (11.4, 2), color=UPPER)
    _label(ax, "in the midplane: code 0", (11.4, 0), color=NEITHER)
    _label(ax, "lower, or inner: code −1", (11.4, -2), color=LOWER)
    ax.set(xlim=(-0.8, 16), ylim=(-2.5, 2.5))
    return figure


def membranes() -> Figure:
    figure, (stack, vesicle) = _panels("Two membranes", "One membrane: a vesicle", height=2.9)
    for index, level in enumerate((-3.2, 3.2)):
        _flat_bilayer(stack, np.arange(0, 11, 0.7), level)
        _label(stack, f"membrane {index}", (11.2, level))
    stack.set(xlim=(-0.6, 15), ylim=(-6, 6))
    for radius, side, color in ((7.5, 1, UPPER), (3.5, -1, LOWER)):
        for angle in np.linspace(0, 2 * np.pi, int(8 * radius), endpoint=False):
            outward = np.array([np.cos(angle), np.sin(angle)])
            _lipid(vesicle, radius * outward, side * outward, color)
    _label(vesicle, "inner", (0, 0), ha="center", color=LOWER)
    _label(vesicle, "outer", (6.6, 6.2), color=UPPER)
    vesicle.set(xlim=(-8, 9.5), ylim=(-8, 8))
    return figure


def key_atoms() -> Figure:
    beads = {"NC3": (0, 6), "PO4": (0, 5), "GL1": (0, 4), "GL2": (1, 4)}
    beads |= {f"C{n}{chain}": (x, 4 - n) for x, chain in enumerate("AB") for n in range(1, 5)}
    models = {"simple": ["PO4"], "boundary": ["GL1", "GL2"], "chain": ["C2A", "C2B"]}
    figure, axes = _panels(*(f'key_atoms="{name}"' for name in models), height=2.7)
    for ax, chosen in zip(axes, models.values(), strict=True):
        ax.plot([0, 0, 0, 1, 1], [6, 0, 4, 4, 0], color=NEITHER, linewidth=1, zorder=0)
        for name, (x, y) in beads.items():
            ax.add_patch(Circle((x, y), 0.36, color=MARKED if name in chosen else FAINT))
            _label(ax, name, (x + 0.5, y) if x else (x - 0.5, y), ha="left" if x else "right")
        ax.set(xlim=(-2, 3), ylim=(-0.5, 6.5))
    return figure


def _sites() -> np.ndarray:
    """A rough hexagonal lattice, which reaches beyond what is drawn."""
    columns, rows = np.mgrid[-9:10, -6:7].reshape(2, -1)
    lattice = np.column_stack([columns + rows % 2 / 2, 0.87 * rows])
    return lattice + np.random.default_rng(3).normal(0, 0.15, lattice.shape)


def _cells(ax: Axes, points: np.ndarray, colors: list[str]) -> None:
    diagram = Voronoi(points)
    for region, color in zip(diagram.point_region, colors, strict=True):
        if -1 not in (corners := diagram.regions[region]):
            ax.add_patch(Polygon(diagram.vertices[corners], fc=color, ec=NEITHER, lw=0.6))


def cells() -> Figure:
    figure, (ax,) = _panels("", height=2.3)
    points = _sites()
    own, mesh = np.argmin(np.hypot(*points.T)), Delaunay(points).simplices
    around = mesh[(mesh == own).any(axis=1)]
    colors = ["#cfe3f1" if index in around else "white" for index in range(len(points))]
    colors[own] = MARKED
    _cells(ax, points, colors)
    ax.plot(*points.T, ".", color="black", markersize=4)
    ax.set(xlim=(-5.5, 5.5), ylim=(-1.9, 1.9))
    return figure


def boundary() -> Figure:
    figure, (side, top) = _panels("From the side", "The upper leaflet, from above", height=2.7)
    _flat_bilayer(side, np.array([-3.9, -3.2, -2.5, -1.8, 1.8, 2.5, 3.2, 3.9]))
    side.add_patch(Rectangle((-4.4, 1.6), 8.8, 0.8, color="#cfe3f1", zorder=0))
    atoms = np.mgrid[-1:1.1:0.5, -3:3.1:0.5].reshape(2, -1).T
    is_inserted = abs(atoms[:, 1] - 2) < 0.4
    side.scatter(*atoms.T, 45, np.where(is_inserted, "black", FAINT))
    _label(side, "inserted atoms", (1.5, 3.2), (1.0, 2.1))
    side.set(xlim=(-4.4, 4.6), ylim=(-3.4, 3.5))

    lipids = _sites()
    lipids = lipids[np.hypot(*lipids.T) > 1.3]
    inserted = np.random.default_rng(1).uniform(-0.65, 0.65, (14, 2))
    mesh = Delaunay(lipids)
    corners = mesh.simplices[mesh.find_simplex(inserted)]
    colors = [MARKED if index in corners else "white" for index in range(len(lipids))]
    _cells(top, np.vstack([lipids, inserted]), colors + [PROTEIN] * len(inserted))
    top.triplot(*lipids.T, corners, color=UPPER, linewidth=0.9)
    top.plot(*np.vstack([lipids, inserted]).T, ".", color="black", markersize=3)
    top.set(xlim=(-3.8, 3.8), ylim=(-2.8, 2.8))
    return figure


def geometry() -> Figure:
    figure, axes = _panels('"planar": the area is projected', '"curved": it follows the surface')
    x = np.linspace(0, 16, 400)
    z = 1.6 * np.sin(2 * np.pi * x / 16)
    slope = np.gradient(z, x)
    normals = np.column_stack([-slope, np.ones_like(x)]) / np.hypot(slope, 1)[:, None]
    midplane = np.column_stack([x, z])
    heads = midplane + 2 * normals
    for ax, is_curved in zip(axes, (False, True), strict=True):
        _bilayer(ax, midplane[::20], normals[::20])
        for head, normal in zip(heads[::80], normals[::80], strict=True):
            _arrow(ax, head, head + 1.7 * (normal if is_curved else UP))
        measured = heads[150:250] if is_curved else heads[150:250] * (1, 0) + (0, -4.4)
        ax.plot(*measured.T, color=MARKED, linewidth=4, zorder=4)
        if not is_curved:
            for end, foot in zip(heads[[150, 249]], measured[[0, -1]], strict=True):
                ax.plot(*np.transpose([end, foot]), ":", color="black", linewidth=1)
        ax.set(xlim=(-2.2, 16.5), ylim=(-4.8, 5.6))
    return figure


def axes_of_results() -> Figure:
    figure, (ax,) = _panels("", height=2.1)
    for row, column in np.ndindex(4, 10):
        color = MARKED if column == 6 else "#cfe3f1" if row == 1 else "white"
        ax.add_patch(Rectangle((column, -row - 1), 1, 1, fc=color, ec=NEITHER, lw=0.6))
    _label(ax, "L lipids, named by lipids.resnames and lipids.resids", (5, 0.5), ha="center")
    _label(ax, "F frames, named by\nframes and times", (-0.3, -2), ha="right")
    _label(ax, "areas[1]: one frame", (10.3, -1.5), color=UPPER)
    _label(ax, "areas[:, 6]: one lipid", (6.5, -4.5), ha="center", color="#9a6a00")
    ax.set(xlim=(-4, 14.3), ylim=(-4.9, 0.9))
    return figure


PICTURES = {
    "concept-lipid": lipid,
    "concept-leaflet": leaflets,
    "concept-membrane": membranes,
    "concept-key-atom": key_atoms,
    "concept-cell": cells,
    "concept-boundary": boundary,
    "concept-geometry": geometry,
    "concept-axes": axes_of_results,
}
