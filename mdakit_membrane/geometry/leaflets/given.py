"""Leaflets that the user gives: those of a finished run, or an array of codes."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, Protocol

import numpy as np
from MDAnalysis.coordinates.base import ProtoReader
from numpy.typing import ArrayLike

from mdakit_membrane.errors import MembraneError, check_choice
from mdakit_membrane.geometry.frame import Frame, fingerprint, read_frame, spread_over
from mdakit_membrane.system.lipids.selection import Selection

from .assignment import Assignment, Shape
from .box_faces import best_aligned_axis
from .finder import LeafletFinder


class StoredLeaflets:
    """The assignments of a finished run, matched by trajectory frame."""

    notes: Sequence[str] = ()

    def __init__(self, assignments: dict[int, Assignment]) -> None:
        self._assignments = assignments
        self.key: Hashable = id(assignments)

    def plan(self, trajectory: ProtoReader, frames: np.ndarray) -> None:
        missing = [frame for frame in frames if frame not in self._assignments]
        if missing:
            raise MembraneError(
                f"The Leaflets lack {len(missing)} of this run's frames, from frame {missing[0]}: "
                "run them over the same frames, or use leaflets='auto'."
            )

    def shapes_in(self, trajectory: ProtoReader, number: int) -> list[Shape]:
        return list(self._assignments[number].shapes.values())

    def assign(self, frame: Frame) -> Assignment:
        stored = self._assignments[frame.number]
        return stored if frame.is_finite else Assignment.empty(len(stored.sides))


class LeafletCodes:
    """The user's leaflet codes, shaped (L,) or (F, L), for the reported lipids or for all of them.

    Codes do not say which membrane a lipid is in, how that lies, or where the other lipids are.
    One flat membrane is worked out once, and anything else in every frame.
    """

    notes: Sequence[str] = ()

    def __init__(self, codes: ArrayLike, selection: Selection) -> None:
        codes = np.asarray(codes)
        self._n_lipids = len(selection.everything)
        if codes.ndim not in (1, 2) or codes.shape[-1] not in (len(selection.rows), self._n_lipids):
            raise MembraneError(
                f"leaflets has the shape {codes.shape}, but there are {len(selection.rows)} lipids: "
                "pass 'auto', a finished Leaflets, or an array shaped (lipids,) or (frames, lipids)."
            )
        if codes.dtype.kind not in "iuf" or not np.isin(codes, (-1, 0, 1)).all():
            raise MembraneError("leaflets holds other values: use 1 (upper), -1 (lower) and 0.")
        self._codes = codes.astype(np.int8)
        complete = codes.shape[-1] == self._n_lipids
        self._rows = np.arange(self._n_lipids) if complete else selection.rows
        self._finder = LeafletFinder(selection.everything)
        self._row_of_frame: dict[int, int] = {}
        self._only_shape: Shape | None = None
        self.key: Hashable = fingerprint(self._codes, self._rows)

    def plan(self, trajectory: ProtoReader, frames: np.ndarray) -> None:
        self._match_frames(frames, len(trajectory))
        complete = len(self._rows) == self._n_lipids
        self._only_shape, self.notes = Shape(2, 2, 1.0), ()
        try:
            self._finder.plan(trajectory, frames)
        except MembraneError:
            if self._finder.has_tails:
                raise
            return
        for number in spread_over(frames):
            frame = read_frame(trajectory, number)
            found = self._on_found_membranes(frame)
            shapes = [each for each in found.shapes.values() if not each.is_single]
            if shapes:
                self.notes = self._disagreement(frame)
                simple = complete and len(shapes) == 1 and shapes[0].is_planar
                if not self._finder.has_tails:  # the codes alone tell tails from water
                    shapes[0] = replace(shapes[0], facing=1)
                self._only_shape = shapes[0] if simple else None
                return
        axes = self._finder.heads_and_axes(frame)[1]
        self._only_shape = Shape(2, best_aligned_axis(axes, frame.cell.vectors)[0], 1.0)

    def _disagreement(self, frame: Frame) -> list[str]:
        """A warning if many codes contradict the coordinates. A membrane may be flipped as a whole."""
        found = self._finder.assign(frame)
        products, nearby = self._codes_of(frame) * found.sides[self._rows], found.nearby[self._rows]
        counts = [
            [np.sum(products[nearby == index] == sign) for sign in (1, -1)]
            for index in found.shapes
        ]
        n_against = np.min(counts, axis=1).sum()
        text = (
            f"leaflets puts {n_against} of {np.sum(counts)} lipids in the leaflet opposite to theirs in "
            f"frame {frame.number}: check that its columns are in the order of .lipids."
        )
        return [text] if n_against > 0.2 * np.sum(counts) else []

    def shapes_in(self, trajectory: ProtoReader, number: int) -> list[Shape]:
        return list(self.assign(read_frame(trajectory, number)).shapes.values())

    def assign(self, frame: Frame) -> Assignment:
        if not frame.is_finite:
            return Assignment.empty(self._n_lipids)
        if self._only_shape is None:
            return frame.once(self.key, self._on_found_membranes)
        sides = np.zeros(self._n_lipids, np.int8)
        sides[self._rows] = self._codes_of(frame)
        nearby, far_sides = np.zeros(self._n_lipids, np.int16), self._far_sides(frame, sides)
        return Assignment(sides, nearby, {0: self._only_shape}, far_sides=far_sides)

    def _far_sides(self, frame: Frame, sides: np.ndarray) -> np.ndarray | None:
        """The leaflet of each bolalipid's far head, from its first head's code and the coordinates.

        Where no membrane is found around one, it spans if its halves point opposite ways.
        """
        ends = self._finder.ends
        if not len(ends.bolalipids):
            return None
        found, axes = self._finder.assign(frame), self._finder.of_ends(frame)[1]
        relation = np.zeros_like(sides)
        cosines = np.sum(axes[ends.bolalipids] * axes[ends.n_lipids :], axis=1)
        relation[ends.bolalipids] = np.where(cosines < 0, -1, 1)
        if found.far_sides is not None:
            relation = np.where(found.sides == 0, relation, found.sides * found.far_sides)
        return sides * relation

    def _match_frames(self, frames: np.ndarray, n_in_trajectory: int) -> None:
        if self._codes.ndim == 1:
            return
        if len(self._codes) not in (len(frames), n_in_trajectory):
            raise MembraneError(
                f"leaflets has {len(self._codes)} rows, but the run has {len(frames)} frames: "
                "give one row for each frame that is analyzed."
            )
        numbers = frames.tolist() if len(self._codes) == len(frames) else range(n_in_trajectory)
        self._row_of_frame = {number: row for row, number in enumerate(numbers)}

    def _codes_of(self, frame: Frame) -> np.ndarray:
        return self._codes[self._row_of_frame[frame.number]] if self._row_of_frame else self._codes

    def _on_found_membranes(self, frame: Frame) -> Assignment:
        """The user's codes, with the membranes and shapes of the automatic search."""
        found, codes = self._finder.assign(frame), self._codes_of(frame)
        sides, shapes = found.sides.copy(), dict(found.shapes)
        for index, shape in found.shapes.items():
            if np.sum((codes * found.sides[self._rows])[found.nearby[self._rows] == index]) < 0:
                shapes[index] = replace(shape, facing=-1)
                sides[found.nearby == index] *= -1
        sides[self._rows] = codes
        nearby = np.full_like(found.nearby, min(shapes)) if len(shapes) == 1 else found.nearby
        sides[nearby < 0] = 0
        return Assignment(sides, nearby, shapes, far_sides=self._far_sides(frame, sides))


LeafletSource = LeafletFinder | StoredLeaflets | LeafletCodes


class FinishedLeaflets(Protocol):
    def as_leaflet_source(self, lipids: Any) -> StoredLeaflets: ...


LeafletChoice = str | FinishedLeaflets | ArrayLike


def leaflet_source(leaflets: Any, selection: Selection) -> LeafletSource:
    """What the argument ``leaflets=`` stands for."""
    if hasattr(leaflets, "as_leaflet_source"):
        return leaflets.as_leaflet_source(selection.everything)
    if leaflets is None or isinstance(leaflets, str):
        check_choice("leaflets", leaflets, ["auto"], "a finished Leaflets or an array of codes")
        return LeafletFinder(selection.everything)
    return LeafletCodes(leaflets, selection)
