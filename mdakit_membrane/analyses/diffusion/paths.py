"""Each lipid's steps along its membrane, as complex numbers x + iy in a plane."""

from typing import NamedTuple

import numpy as np

from mdakit_membrane.geometry.leaflets.assignment import LOWER, UPPER
from mdakit_membrane.kernels.pbc import minimum_images
from mdakit_membrane.kernels.voronoi2d.planar import plane_of

from .unwrapping import circular_center, steps_between

BETWEEN = 2
"""The code of a step in a membrane, but not within one of its leaflets. 0 is for no step."""
FINITE = 0
"""The form of a curved membrane that joins none of its periodic images."""
_MOST_SAMPLED = 100
_CIRCLES, _IN_CIRCLE = 16, 12
_WEAKEST_FLOW = 0.02
"""Flows weaker than this share of the strongest are not fitted. A flat sheet has only two."""


class LipidPositions(NamedTuple):
    """All lipids in one frame."""

    heads: np.ndarray
    vectors: np.ndarray
    sides: np.ndarray
    membranes: np.ndarray
    """The membrane that each lipid is in or next to, or -1."""
    forms: np.ndarray
    """That membrane's `Shape.axis` in planar geometry, and its `Shape.rank` in curved geometry."""
    normals: np.ndarray | None = None
    """Each lipid's local normal, in curved geometry only."""


def area_of_a_lipid(positions: LipidPositions) -> float:
    """In Å², from the circle around a head that holds its nearest heads. NaN if there are too few.

    This needs no tessellation, and is some 4 % above the mean Voronoi area.
    """
    heads, sides, membranes = positions.heads, positions.sides, positions.membranes
    rows, areas = np.flatnonzero((sides != 0) & (membranes >= 0)), []
    for row in rows[:: 1 + len(rows) // _CIRCLES]:
        leaflet = heads[(sides == sides[row]) & (membranes == membranes[row])]
        if len(leaflet) > _IN_CIRCLE:
            squares = (minimum_images(leaflet - heads[row], positions.vectors) ** 2).sum(axis=1)
            areas.append(np.pi * np.partition(squares, _IN_CIRCLE)[_IN_CIRCLE] / _IN_CIRCLE)
    return float(np.median(areas)) if areas else np.nan


class Move(NamedTuple):
    """All lipids' lateral steps from one frame to the next."""

    steps: np.ndarray
    codes: np.ndarray
    """The leaflet in which each step was made, `BETWEEN`, or 0."""
    doubtful: float
    """The share of the steps that are too long for their minimum image to be trusted."""


class _Group(NamedTuple):
    """Lipids of one membrane from whose steps the same drift is subtracted."""

    rows: np.ndarray
    drifting: np.ndarray
    """The lipids whose common motion is that drift."""


class Walk:
    """Turns consecutive frames into lateral steps, less the drift of each "leaflet" or "membrane".

    With ``drift=None`` nothing is subtracted. On a curved membrane, each lipid carries its tangent
    plane along by parallel transport.
    """

    def __init__(self, first: LipidPositions, drift: str | None) -> None:
        self._last, self._drift = first, drift
        self._ups = np.full((len(first.heads), 3), np.nan)
        """Each lipid's last known normal, toward the upper side so that a flip leaves it alone."""
        self._tangents = np.zeros((len(first.heads), 3), complex)
        """The x axis of each lipid's plane, plus i times the y axis."""
        if first.normals is not None:
            self._turn_to(first.normals * first.sides[:, None])

    def to(self, now: LipidPositions) -> Move:
        """The steps from the previous frame to this one."""
        last, self._last = self._last, now
        stays = (last.membranes == now.membranes) & (now.membranes >= 0)
        codes = np.where((last.sides == now.sides) & (now.sides != 0), now.sides, np.int8(BETWEEN))
        codes[~stays] = 0
        if now.normals is not None:
            codes[np.isnan(self._ups[:, 0])] = 0
        leaflets, groups = self._grouped(now.membranes, codes)
        steps, doubtful = steps_between(last.heads, now.heads, now.vectors, leaflets)
        if now.normals is None:
            lateral = self._on_planes(steps, groups, now)
        else:
            lateral = self._on_surfaces(steps, groups, last, now.normals * now.sides[:, None])
        return Move(lateral, codes, doubtful)

    def _grouped(
        self, membranes: np.ndarray, codes: np.ndarray
    ) -> tuple[list[np.ndarray], list[_Group]]:
        """The rows in each leaflet, and the groups. Steps between leaflets lose the drift of both."""
        leaflets, groups = [], []
        for membrane in range(membranes.max() + 1):
            own = np.where(membranes == membrane, codes, np.int8(0))
            upper, lower, between = (np.flatnonzero(own == c) for c in (UPPER, LOWER, BETWEEN))
            both = np.concatenate([upper, lower])
            if not len(both):
                codes[between] = 0
                continue
            leaflets += [upper, lower]
            if self._drift == "leaflet":
                groups += [_Group(upper, upper), _Group(lower, lower), _Group(between, both)]
            else:
                groups.append(_Group(np.concatenate([both, between]), both))
        return leaflets, [group for group in groups if len(group.rows)]

    def _on_planes(
        self, steps: np.ndarray, groups: list[_Group], now: LipidPositions
    ) -> np.ndarray:
        """Lateral steps in flat membranes, less each group's mean step."""
        lateral, in_plane = np.zeros(len(steps), complex), {}
        for rows, drifting in groups:
            axis = int(now.forms[rows[0]])
            if axis not in in_plane:
                in_plane[axis] = (steps @ plane_of(now.vectors, axis)[0][:2].T).view(complex)[:, 0]
            drift = in_plane[axis][drifting].mean() if self._drift else 0
            lateral[rows] = in_plane[axis][rows] - drift
        return lateral

    def _on_surfaces(
        self, steps: np.ndarray, groups: list[_Group], last: LipidPositions, ups: np.ndarray
    ) -> np.ndarray:
        """Lateral steps in curved membranes: in the tangent plane at their middle, and of arc length."""
        drifting = groups if self._drift else []
        finite = [group for group in drifting if last.forms[group.rows[0]] == FINITE]
        periodic = [group for group in drifting if last.forms[group.rows[0]] != FINITE]
        steps = self._without_spin(steps, finite, last)
        cosines = np.nan_to_num(np.einsum("ij,ij->i", ups, self._ups), nan=1.0)
        chord_over_arc = np.sinc(np.arccos(cosines.clip(0, 1)) / (2 * np.pi))
        self._turn_to(ups + self._ups)
        lateral = np.einsum("ij,ij->i", self._tangents, steps)
        whole = lateral.copy()
        for rows, fitted in periodic:
            lateral[rows] -= common_flow(whole, self._tangents, self._ups, fitted)[rows]
        self._turn_to(ups)
        return lateral / chord_over_arc

    def _without_spin(
        self, steps: np.ndarray, groups: list[_Group], last: LipidPositions
    ) -> np.ndarray:
        """The steps less each group's rigid rotation and shift. Its tangent planes turn along."""
        own, arms_by_membrane = steps.copy(), {}
        for rows, drifting in groups:
            membrane = last.membranes[rows[0]]
            if membrane not in arms_by_membrane:
                known = (last.membranes == membrane) & np.isfinite(self._ups[:, 0])
                center = body_center(last.heads[known], self._ups[known], last.vectors)
                arms_by_membrane[membrane] = minimum_images(last.heads - center, last.vectors)
            arms = arms_by_membrane[membrane]
            rotation, shift = rigid_motion(arms[drifting], steps[drifting])
            own[rows] = arms[rows] + steps[rows] - (arms[rows] @ rotation + shift)
            self._ups[rows] = self._ups[rows] @ rotation
            self._tangents[rows] = self._tangents[rows] @ rotation
        return own

    def _turn_to(self, directions: np.ndarray) -> None:
        """Parallel transport of the tangent planes to new normals. NaN leaves a plane as it is."""
        lengths = np.sqrt(np.einsum("ij,ij->i", directions, directions))
        is_known = lengths > 1e-6
        ups = directions / np.where(is_known, lengths, 1)[:, None]
        ups[~is_known] = self._ups[~is_known]
        nearness = 1 + np.einsum("ij,ij->i", ups, self._ups)
        can_turn = nearness > 1e-3
        leaning = np.einsum("ij,ij->i", self._tangents, ups) / np.where(can_turn, nearness, 1)
        self._tangents -= leaning[:, None] * (ups + self._ups)
        self._tangents[~can_turn] = _any_tangents(ups[~can_turn])
        self._ups = ups


def _any_tangents(ups: np.ndarray) -> np.ndarray:
    first = np.cross(ups, np.eye(3)[np.abs(ups).argmin(axis=1)])
    first /= np.linalg.norm(first, axis=1, keepdims=True)
    return first + 1j * np.cross(ups, first)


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
