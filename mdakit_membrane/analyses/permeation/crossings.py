"""From depths to crossings, in each part of a run and where parts join.

A *track* is one molecule as one membrane sees it. All that it must remember is its last depth, the
side on which it was last outside the core, and when. A part of the run does not know that side for
a track that it first sees in the core. It notes where that one comes out, and `joined` decides.
"""

from typing import Any

import numpy as np

LONG_STEP = 0.4
"""As a share of the box. The other way round is then not much longer."""
_UNKNOWN = 0
PASSAGE = np.dtype([("track", "i8"), ("start", "i8"), ("end", "i8"), ("direction", "i1")])
"""``start`` is the last frame on the old side, or -1 if that lies before the part."""
TRACK = np.dtype([("first", "f4"), ("last", "f4"), ("origin", "i1"), ("since", "i4")])
"""What a part leaves of each track: its first and last depth, and `Tracks`' memory at the end."""
TALLIES = ("doubtful", "leaps")
"""Steps from one face of the membrane to the other: long ones, and those that count as through it."""


class Tracks:
    """Follows M × N tracks from frame to frame.

    ``species`` is (N,). Beyond ``face`` Å from the midplane, a molecule is on a face of the membrane.
    """

    def __init__(self, species: np.ndarray, half_width: float, face: float) -> None:
        self._species, self._half_width, self._face = species, half_width, face
        self.tallies = np.zeros((len(TALLIES), species.max() + 1), int)
        self.first_frame = self.frame = -1
        self.n_passages = 0

    def step(self, frame: int, depths: np.ndarray, periods: np.ndarray) -> np.ndarray:
        """The passages that end in this frame, from its (M, N) depths and (M,) periods."""
        new, passages = depths.ravel(), [np.empty(0, PASSAGE)]
        if self.frame < 0:
            self.first_frame, self.first_periods, self._first = frame, periods, new
            self._origin = np.full(len(new), _UNKNOWN, np.int8)
            self._since = np.full(len(new), -1, np.int32)
        else:
            passages.append(self._go_round(frame, new, periods))
        sides = (new > self._half_width).view(np.int8) - (new < -self._half_width).view(np.int8)
        is_outside = sides != 0
        changed = np.flatnonzero(is_outside & (sides != self._origin))
        if self.frame >= 0:
            passages.append(self._come_out(frame, changed, sides[changed]))
        self._origin[changed] = sides[changed]
        self._since = np.where(is_outside, np.int32(frame), self._since)
        self._last, self.frame = new, frame
        found = np.concatenate(passages)
        self.n_passages += len(found)
        return found

    def _go_round(self, frame: int, new: np.ndarray, periods: np.ndarray) -> np.ndarray:
        """Tracks that change sides by way of the solvent leave on the old side, and return on the new.

        That is so if it is the shorter way. It is also so for a long step from face to face, as the
        solvent is far easier to pass, and for a step to or from another membrane's surroundings.
        """
        tracks = np.flatnonzero(~(self._last * new > 0))
        old, new, n_molecules = self._last[tracks], new[tracks], len(self._species)
        shares = np.abs(new - old) / periods[tracks // n_molecules]
        is_face_to_face = np.minimum(np.abs(old), np.abs(new)) > self._face
        is_doubtful = is_face_to_face & (shares > LONG_STEP) & (shares <= 0.5)
        is_round = ~(shares <= 0.5) | is_doubtful
        for tally, which in zip(
            self.tallies, (is_doubtful, is_face_to_face & ~is_round), strict=True
        ):
            np.add.at(tally, self._species[tracks[which] % n_molecules], 1)
        leaves, returns = is_round & ~np.isnan(old), is_round & ~np.isnan(new)
        passages = self._come_out(frame, tracks[leaves], _side_of(old[leaves]))
        self._origin[tracks[leaves]] = _side_of(old[leaves])
        self._origin[tracks[returns]] = _side_of(new[returns])
        self._since[tracks[is_round]] = self.frame
        return passages

    def _come_out(self, frame: int, tracks: np.ndarray, sides: np.ndarray) -> np.ndarray:
        """The passages of those that did not go in on the side on which they come out."""
        is_other = self._origin[tracks] != sides
        passages = np.empty(np.count_nonzero(is_other), PASSAGE)
        passages["track"], passages["direction"] = tracks[is_other], sides[is_other]
        passages["start"], passages["end"] = self._since[tracks[is_other]], frame
        return passages

    def ends(self) -> np.ndarray:
        """(M × N,) of `TRACK`."""
        ends = np.empty(len(self._first), TRACK)
        ends["first"], ends["last"] = self._first, self._last
        ends["origin"], ends["since"] = self._origin, self._since
        return ends

    def header(self) -> np.ndarray:
        """The first and the last frame, the number of passages, and the first frame's periods."""
        return np.array([self.first_frame, self.frame, self.n_passages, *self.first_periods])

    def take_over(self, header: np.ndarray, ends: np.ndarray, passages: np.ndarray) -> np.ndarray:
        """Go on through the next part, from what it left. Returns the crossings that end in it."""
        first_frame, last_frame, _, *periods = header
        at_join = self.step(int(first_frame), np.array(ends["first"]), np.array(periods))
        passages = np.array(passages, PASSAGE)
        is_open = passages["start"] < 0
        tracks = passages["track"][is_open]
        is_through = self._origin[tracks] == -passages["direction"][is_open]
        passages["start"][is_open] = np.where(is_through, self._since[tracks], -1)
        is_known = ends["origin"] != _UNKNOWN
        self._origin = np.where(is_known, ends["origin"], self._origin)
        self._since = np.where(is_known, ends["since"], self._since)
        self._last, self.frame = np.array(ends["last"]), int(last_frame)
        found = np.concatenate([at_join, passages])
        return found[found["start"] >= 0]


def _side_of(depths: np.ndarray) -> np.ndarray:
    return np.where(depths < 0, -1, 1)


def joined(tracks: Tracks, headers: np.ndarray, ends: Any, passages: Any) -> np.ndarray:
    """All crossings of a run, by fresh ``tracks``. What the parts left is read one part at a time."""
    n_tracks, done, found = len(ends) // len(headers), 0, []
    for part, header in enumerate(headers):
        own = passages[done : (done := done + int(header[2]))]
        found.append(tracks.take_over(header, ends[part * n_tracks : (part + 1) * n_tracks], own))
    return np.concatenate(found)
