"""The meshes of the page's 3D view."""

from typing import Any

import numpy as np

from mdakit_membrane.output.plots import meshes
from mdakit_membrane.output.plots.color_scales import has_both_signs
from mdakit_membrane.output.presentation import Solid

from .encoding import encoded, precise
from .overview import Overview

_MOST_FACES = 80_000
"""Of one analysis, over all its meshes."""


def of(overview: Overview) -> list[dict[str, Any]]:
    found = [
        _for_page(solid, _MOST_FACES // len(page.solids))
        for page in overview.pages.values()
        for solid in page.solids
    ]
    return [solid for solid in found if solid["faces"]["length"]]


def _for_page(solid: Solid, most_faces: int) -> dict[str, Any]:
    mesh = solid.mesh
    versions = [mesh._replace(values=each) for each in solid.values.values()]
    if len(mesh.faces) > most_faces:
        a, b, c = mesh.vertices[mesh.faces.T]
        area = np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2
        versions = [meshes.coarsened(each, np.sqrt(3 * area / most_faces)) for each in versions]
    return {
        "title": solid.title,
        "vertices": encoded(versions[0].vertices, 0.05),
        "faces": encoded(versions[0].faces, as_differences=True),
        "values": [
            {"label": label, "data": precise(np.asarray(each.values))}
            for label, each in zip(solid.values, versions, strict=True)
        ],
        "isSigned": solid.is_signed or all(map(has_both_signs, solid.values.values())),
        "leads": solid.leads,
    }
