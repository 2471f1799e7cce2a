"""The motion that the lipids of a curved leaflet have in common: spin, drift and sliding."""

import numpy as np

from mdakit_membrane.analyses.diffusion.unwrapping import circular_center
from mdakit_membrane.kernels.pbc import minimum_images

_MOST_SAMPLED = 100
_WEAKEST_FLOW = 0.02
"""Flows weaker than this share of the strongest are not fitted. A flat sheet has only two."""


def body_center(points: np.ndarray, ups: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """The approximate center of a wrapped vesicle or disc, given its normals ``ups``.

    A shell that nearly fills the box has no periodic mean, so it is first shrunk along its normals.
    """
    every = slice(None, None, 1 + len(points) // _MOST_SAMPLED)
    outward = ups[every] - ups[every].mean(axis=0)
    depths = np.linspace(0, 0.5 * np.linalg.norm(vectors, axis=1).min(), 6)
    found = [circular_center(points[every] - depth * outward, vectors) for depth in depths]
    center, _ = max(found, key=lambda each: each[1])
    return center + minimum_images(points - center, vectors).mean(axis=0)


def rigid_motion(arms: np.ndarray, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rotation and shift that best take ``arms`` to ``arms + steps`` (Kabsch's algorithm).

    They apply as ``arms @ rotation + shift``.
    """
    after = arms + steps
    left, _, right = np.linalg.svd((arms - arms.mean(axis=0)).T @ after)
    left[:, 2] *= np.sign(np.linalg.det(left @ right))  # no mirror image
    rotation = left @ right
    return rotation, after.mean(axis=0) - arms.mean(axis=0) @ rotation


def common_flow(
    steps: np.ndarray, tangents: np.ndarray, ups: np.ndarray, fitted: np.ndarray
) -> np.ndarray:
    """(N,), the part of the complex tangent ``steps`` that the ``fitted`` ones have in common.

    This is for a periodic surface. It may move as a whole, and its lipids may slide across its
    straightest direction: over the crests of a buckle, or around a tube.
    """
    straightest = np.linalg.eigh(ups[fitted].T @ ups[fitted])[1][:, 0]
    flows = np.column_stack([tangents, 1j * (tangents @ straightest)])
    products = flows[fitted].conj().T
    weights = np.linalg.lstsq(
        (products @ flows[fitted]).real, (products @ steps[fitted]).real, _WEAKEST_FLOW**2
    )[0]
    return flows @ weights
