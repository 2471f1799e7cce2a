"""Triangle meshes as OBJ and PLY files, and as 3D plots."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.output.files.text_rows import write_rows
from mdakit_membrane.output.lazy import Axes, pd

from .charts import add_color_bar, axes_or_new, is_drawn_once
from .color_scales import DIVERGING, SEQUENTIAL, has_both_signs
from .paper.shown import note_values

_COMMENT = "mdakit-membrane. Lengths are in angstroms."


class Mesh(NamedTuple):
    vertices: np.ndarray
    """(V, 3) in Å."""
    faces: np.ndarray
    """(T, 3) indices, counterclockwise as seen from outside."""
    values: np.ndarray | None = None
    """(V,), a number for each vertex."""
    name: str = "surface"


def joined(meshes: Sequence[Mesh]) -> Mesh:
    """One mesh, with values if all have them."""
    starts = np.cumsum([0, *(len(mesh.vertices) for mesh in meshes[:-1])])
    values = [mesh.values for mesh in meshes if mesh.values is not None]
    return Mesh(
        np.vstack([mesh.vertices for mesh in meshes]),
        np.vstack([mesh.faces + start for mesh, start in zip(meshes, starts, strict=True)]),
        np.concatenate(values) if len(values) == len(meshes) else None,
    )


def coarsened(mesh: Mesh, width: float) -> Mesh:
    """The vertices in each cube of this width merged into one, for drawing."""
    cubes = ((mesh.vertices - mesh.vertices.min(axis=0)) / width).astype(int)
    _, merged = np.unique(np.ravel_multi_index(cubes.T, cubes.max(axis=0) + 1), return_inverse=True)
    counts, faces = np.bincount(merged), merged[mesh.faces]
    vertices = np.column_stack([np.bincount(merged, axis) / counts for axis in mesh.vertices.T])
    values = None if mesh.values is None else np.bincount(merged, mesh.values) / counts
    return Mesh(
        vertices, faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)], values, mesh.name
    )


def write_obj(path: Path, meshes: Sequence[Mesh]) -> None:
    """One named object for each mesh. The format has no place for values."""
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write(f"# {_COMMENT}\n")
        first = 1
        for mesh in meshes:
            file.write(f"o {'_'.join(mesh.name.split())}\n")
            np.savetxt(file, mesh.vertices, "v %.8g %.8g %.8g")
            np.savetxt(file, mesh.faces + first, "f %d %d %d")
            first += len(mesh.vertices)


def write_ply(path: Path, meshes: Sequence[Mesh], value_name: str = "value") -> None:
    """All meshes as one, in ASCII. Values become the vertex property ``value_name``."""
    mesh = joined(meshes)
    columns = dict(zip("xyz", mesh.vertices.T, strict=True))
    if mesh.values is not None:
        columns[value_name] = mesh.values
    header = [
        "ply",
        "format ascii 1.0",
        f"comment {_COMMENT}",
        f"element vertex {len(mesh.vertices)}",
        *(f"property float {name}" for name in columns),
        f"element face {len(mesh.faces)}",
        "property list uchar int vertex_indices",
        "end_header",
    ]
    with path.open("wb") as file:
        file.write(("\n".join(header) + "\n").encode("ascii"))
        write_rows(file, columns.values(), " ", 8, "nan")
        write_rows(file, [np.full(len(mesh.faces), 3), *mesh.faces.T], " ", 15, "nan")


def mesh_writers(
    build: Callable[[], Sequence[Mesh]], value_name: str = "value"
) -> dict[str, Callable[[Path], None]]:
    """Entries for ``write_by_suffix``. The meshes are built only when one is used."""
    return {
        ".obj": lambda path: write_obj(path, build()),
        ".ply": lambda path: write_ply(path, build(), value_name),
    }


def plot_meshes(
    ax: Axes | None,
    meshes: Sequence[Mesh],
    label: str = "",
    cmap: str = SEQUENTIAL,
    limits: tuple[float, float] | None = None,
) -> Axes:
    """Draw to scale on 3D axes, shaded, and colored by the values if there are any."""
    from matplotlib import rcParams
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection

    axes: Any = axes_or_new(ax, projection="3d")
    if axes.name != "3d":
        raise MembraneError("A surface needs 3D axes: make them with projection='3d'.")
    mesh = joined(meshes)
    for axis, name in zip((axes.xaxis, axes.yaxis, axes.zaxis), "xyz", strict=True):
        axis.set_label_text(f"{name} (Å)")
        axis.labelpad = 3 * rcParams["font.size"] - 18  # matplotlib adds a fixed pad
    if len(mesh.faces):
        corners = mesh.vertices[mesh.faces]
        colors = _face_colors(axes, mesh, label, cmap, limits)
        note_values(axes, partial(_vertex_table, mesh))
        colors[:, :3] *= _brightness(corners)[:, None]
        if is_drawn_once(axes):
            from .fast.triangles import Triangles

            axes.add_collection(Triangles(mesh.vertices, mesh.faces, colors), autolim=False)
        else:
            axes.add_collection3d(Poly3DCollection(corners, fc=colors, ec=colors, lw=0.2))
        _fit_view(axes, mesh.vertices)
    return axes


def _vertex_table(mesh: Mesh) -> Any:
    table = pd.DataFrame(mesh.vertices, columns=["x", "y", "z"])
    return table if mesh.values is None else table.assign(value=mesh.values)


def _face_colors(
    ax: Axes, mesh: Mesh, label: str, cmap: str, limits: tuple[float, float] | None
) -> np.ndarray:
    from matplotlib.cm import ScalarMappable

    if mesh.values is None:
        return np.tile((0.34, 0.71, 0.91, 1.0), (len(mesh.faces), 1))
    if limits is None and cmap == SEQUENTIAL and has_both_signs(mesh.values):
        reach = np.nanmax(np.abs(mesh.values))
        cmap, limits = DIVERGING, (-reach, reach)
    scale = ScalarMappable(cmap=cmap)
    scale.set_array(np.ma.masked_invalid(mesh.values))
    if limits:
        scale.set_clim(*limits)
    add_color_bar(ax, scale, label, shrink=0.6, pad=0.2)
    return np.array(scale.to_rgba(mesh.values[mesh.faces].mean(axis=1)))


def _brightness(corners: np.ndarray) -> np.ndarray:
    """Both sides of a triangle are lit alike."""
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    lengths = np.linalg.norm(normals, axis=1).clip(min=1e-12)
    return 0.55 + 0.45 * np.abs(normals @ (-0.36, -0.48, 0.8)) / lengths


def _fit_view(ax: Any, vertices: np.ndarray) -> None:
    from matplotlib.ticker import MaxNLocator

    low, high = vertices.min(axis=0), vertices.max(axis=0)
    spans = np.maximum(high - low, 0.25 * np.max(high - low))
    xlim, ylim, zlim = np.column_stack([low + high - spans, low + high + spans]) / 2
    ax.set(xlim=xlim, ylim=ylim, zlim=zlim)
    ax.set_box_aspect(spans, zoom=0.9)
    for axis, span in zip((ax.xaxis, ax.yaxis, ax.zaxis), spans, strict=True):
        axis.set_major_locator(MaxNLocator(max(3, round(6 * span / spans.max()))))
