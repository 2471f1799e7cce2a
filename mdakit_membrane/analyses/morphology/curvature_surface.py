"""A surface colored by its curvature, as a plot and as files for molecular viewers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mdakit_membrane.errors import check_choice
from mdakit_membrane.output.files import writers
from mdakit_membrane.output.lazy import Axes
from mdakit_membrane.output.plots import meshes
from mdakit_membrane.output.plots.finishing.methods import finish_plots
from mdakit_membrane.output.presentation import Solid

_LABELS = {"mean": "Mean curvature (Å⁻¹)", "gaussian": "Gaussian curvature (Å⁻²)"}
_ARRAYS = ("points", "areas", "mean_curvature", "gaussian_curvature")
_MOST_FACES_DRAWN = 20_000
_VMD_COLORS = (33, 1023)
"""The first of VMD's color-scale ids, and how many follow it."""

_PYMOL = '''# mdakit-membrane: {label}, from blue at -{limit:.4g} to red at {limit:.4g}.
from pymol import cgo, cmd

# For each corner of each triangle: red, green, blue, the normal, and the place in angstroms.
CORNERS = """
{corners}"""

shape = [cgo.BEGIN, cgo.TRIANGLES]
for line in CORNERS.strip().splitlines():
    row = [float(number) for number in line.split()]
    shape += [cgo.COLOR, *row[:3], cgo.NORMAL, *row[3:6], cgo.VERTEX, *row[6:]]
cmd.load_cgo([*shape, cgo.END], "{curvature}_curvature")
'''


@finish_plots
@dataclass(frozen=True, eq=False)
class CurvatureSurface:
    """Local curvature at N points: the vertices of the isosurface, or the surface voxels.

    Attributes
    ----------
    points : (N, 3) array
    areas : (N,) array
        The share of the surface that each point stands for, in Å².
    mean_curvature, gaussian_curvature : (N,) arrays
        In 1/Å and 1/Å². Times ``areas``, they sum to the frame's integrated values.
    """

    points: np.ndarray
    areas: np.ndarray
    mean_curvature: np.ndarray
    gaussian_curvature: np.ndarray
    _shape: meshes.Mesh
    _point_of_vertex: np.ndarray

    def as_tree(self) -> dict[str, np.ndarray]:
        """The arrays that a results file keeps."""
        mesh = {"vertices": self._shape.vertices, "faces": self._shape.faces}
        values = {name: getattr(self, name) for name in _ARRAYS}
        return values | mesh | {"point_of_vertex": self._point_of_vertex}

    @classmethod
    def from_tree(cls, tree: Mapping[str, np.ndarray]) -> CurvatureSurface:
        points, areas, mean, gaussian = (tree[name] for name in _ARRAYS)
        shape = meshes.Mesh(tree["vertices"], tree["faces"])
        of_corners = mean[tree["point_of_vertex"]][shape.faces], shape.vertices[shape.faces]
        if not areas.shape == mean.shape == gaussian.shape or of_corners[1].shape[2:] != (3,):
            raise ValueError("the arrays of a surface disagree")
        return cls(points, areas, mean, gaussian, shape, tree["point_of_vertex"])

    def _mesh(self, curvature: str) -> tuple[meshes.Mesh, float]:
        """The mesh with one curvature as its values, and the limit of a symmetric color scale.

        The limit is a percentile, so that no outlier flattens the scale.
        """
        check_choice("curvature", curvature, list(_LABELS))
        values = self.mean_curvature if curvature == "mean" else self.gaussian_curvature
        limit = float(np.percentile(np.abs(values), 99)) if len(values) else 0.0
        return self._shape._replace(values=values[self._point_of_vertex]), max(limit, 1e-6)

    def as_solid(self, title: str, leads: bool) -> Solid:
        """The surface as the report's 3D view takes it."""
        values = {label: self._mesh(curvature)[0].values for curvature, label in _LABELS.items()}
        return Solid(title, self._shape, values, True, leads)

    def plot(self, ax: Axes | None = None, *, curvature: str = "mean") -> Axes:
        """Draw on 3D axes, red where the ``"mean"`` or ``"gaussian"`` curvature is positive."""
        mesh, limit = self._mesh(curvature)
        if len(mesh.faces) > _MOST_FACES_DRAWN:
            mesh = meshes.coarsened(mesh, np.sqrt(3 * self.areas.sum() / _MOST_FACES_DRAWN))
        return meshes.plot_meshes(ax, [mesh], _LABELS[curvature], "coolwarm", (-limit, limit))

    def save(self, path: writers.PathLike, *, curvature: str = "mean") -> None:
        """Write ``.py`` for PyMOL, ``.tcl`` for VMD, ``.ply`` with the values, or ``.obj``."""
        mesh, limit = self._mesh(curvature)
        formats = {
            ".py": lambda file: _write_pymol(file, mesh, curvature, limit),
            ".tcl": lambda file: _write_vmd(file, mesh, curvature, limit),
        }
        writers.write_by_suffix(
            path, formats | meshes.mesh_writers(lambda: [mesh], f"{curvature}_curvature")
        )


def _corners(mesh: meshes.Mesh, limit: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each corner of each triangle: its value from -1 to 1, its normal and its place."""
    places = mesh.vertices[mesh.faces]
    normals = np.zeros_like(mesh.vertices)
    faces = np.cross(places[:, 1] - places[:, 0], places[:, 2] - places[:, 0])
    np.add.at(normals, mesh.faces, faces[:, None])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True).clip(min=1e-12)
    return np.clip(np.asarray(mesh.values) / limit, -1, 1)[mesh.faces], normals[mesh.faces], places


def _write_pymol(path: Path, mesh: meshes.Mesh, curvature: str, limit: float) -> None:
    values, normals, places = _corners(mesh, limit)
    colors = np.stack([1 + values.clip(max=0), 1 - np.abs(values), 1 - values.clip(min=0)], axis=2)
    rows = np.concatenate([colors, normals, places], axis=2).ravel().tolist()
    corners = (("%.2f " * 8 + "%.2f\n") * values.size) % tuple(rows)
    label = f"{curvature} curvature"
    text = _PYMOL.format(label=label, limit=limit, corners=corners, curvature=curvature)
    path.write_text(text, encoding="ascii")


def _write_vmd(path: Path, mesh: meshes.Mesh, curvature: str, limit: float) -> None:
    values, normals, places = _corners(mesh, limit)
    ids = _VMD_COLORS[0] + np.rint((values + 1) / 2 * _VMD_COLORS[1])
    rows = np.hstack([places.reshape(-1, 9), normals.reshape(-1, 9), ids])
    header = (
        f"# mdakit-membrane: {curvature} curvature, from blue at -{limit:.4g} to red at {limit:.4g}.\n"
        f"color scale method BWR\ncolor scale midpoint 0.5\nmol new\nmol rename top {curvature}_curvature"
    )
    line = "graphics top tricolor " + "{%.2f %.2f %.2f} " * 6 + "%d %d %d"
    np.savetxt(path, rows, line, header=header, footer="display resetview", comments="")
