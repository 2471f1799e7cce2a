"""The meshes of the page's 3D view."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mdakit_membrane.analysis.collection import kind_of
from mdakit_membrane.output import meshes
from mdakit_membrane.report.encoding import encoded, precise
from mdakit_membrane.report.overview import other_shapes

_MOST_FACES = 80_000
"""Of one analysis, over all its meshes."""


def of(named: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Where there is no bilayer, the morphology ``leads`` the views."""
    found, has_other_shapes = [], bool(other_shapes(named))
    for analysis in named.values():
        if kind_of(analysis) == "surface":
            mesh = meshes.joined(analysis._meshes())
            found.append(_solid("Time-averaged surface", mesh, {"Height (Å)": mesh.values}, False))
        elif kind_of(analysis) == "morphology":
            surfaces = analysis._kept_surfaces()
            for row, surface in reversed(surfaces.items()):
                name = analysis.results.morphology[row].replace("_", " ")
                mean, gaussian = (surface._mesh(each)[0] for each in ("mean", "gaussian"))
                values = {
                    "Mean curvature (Å⁻¹)": mean.values,
                    "Gaussian curvature (Å⁻²)": gaussian.values,
                }
                title = f"Morphology at {analysis.times[row]:.10g} ps: {name}"
                found.append(_solid(title, mean, values, True, _MOST_FACES // len(surfaces)))
    found = [solid for solid in found if solid["faces"]["length"]]
    return [solid | {"leads": has_other_shapes and solid["isSigned"]} for solid in found]


def _solid(
    title: str,
    mesh: meshes.Mesh,
    values: Mapping[str, Any],
    is_signed: bool,
    most: int = _MOST_FACES,
) -> dict[str, Any]:
    versions = [mesh._replace(values=each) for each in values.values()]
    if len(mesh.faces) > most:
        a, b, c = mesh.vertices[mesh.faces.T]
        area = np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2
        versions = [meshes.coarsened(each, np.sqrt(3 * area / most)) for each in versions]
    return {
        "title": title,
        "vertices": encoded(versions[0].vertices, 0.05),
        "faces": encoded(versions[0].faces, as_differences=True),
        "values": [
            {"label": label, "data": precise(np.asarray(each.values))}
            for label, each in zip(values, versions, strict=True)
        ],
        "isSigned": is_signed,
    }
