"""From depths to crossings, in each part of a run and where parts join.

A *track* is one molecule as one membrane sees it. All that it must remember is its last depth, the
side on which it was last outside the core, and when. A part of the run does not know that side for
a track that it first sees in the core. It notes where that one comes out, and `joined` decides.
"""

from typing import Any

import numpy as np

from mdakit_membrane.kernels.jit.decorators import hot_leaf, kernel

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
        self._species, self._half_width, self._face = species, float(half_width), float(face)
        self.tallies = np.zeros((len(TALLIES), species.max() + 1), int)
        self.first_frame = self.frame = -1
        self.n_passages = 0

    def step(self, frame: int, depths: np.ndarray, periods: np.ndarray) -> np.ndarray:
        """The passages that end in this frame, from its (M, N) depths and (M,) periods."""
        if self.frame < 0:
            self.first_frame, self.first_periods = frame, periods
            self._first = self._last = depths.ravel()
            self._origin = np.full(depths.size, _UNKNOWN, np.int8)
            self._since = np.full(depths.size, -1, np.int32)
            self._found = np.empty((2 * depths.size, 3), np.int64)
        count = _follow(
            self._last, depths, periods, self._species, self._half_width, self._face,
            self.frame, frame, self._origin, self._since, self.tallies, self._found,
        )  # fmt: skip
        passages = np.empty(0 if self.frame < 0 else count, PASSAGE)
        if len(passages):
            passages["track"], passages["start"], passages["direction"] = self._found[:count].T
            passages["end"] = frame
        self._last, self.frame = depths.ravel(), frame
        self.n_passages += len(passages)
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
        first = np.array(ends["first"]).reshape(len(periods), -1)
        at_join = self.step(int(first_frame), first, np.array(periods))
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


@kernel
def _follow(
    last: np.ndarray,
    depths: np.ndarray,
    periods: np.ndarray,
    species: np.ndarray,
    half_width: float,
    face: float,
    last_frame: int,
    frame: int,
    origin: np.ndarray,
    since: np.ndarray,
    tallies: np.ndarray,
    found: np.ndarray,
) -> int:
    """Move each track from ``last`` to its depth, and update its ``origin`` and ``since``.

    A track that changes sides by way of the solvent comes out on the old side, and goes in on the
    new. It does so if that is the shorter way, or if another membrane is nearer before or after (NaN).
    It also does in a long step from face to face, as the solvent is far easier to pass.

    Returns how many came out where they did not go in. ``found`` gets their track, start and side.
    """
    count, n_molecules = 0, len(species)
    for row in range(len(periods)):
        for molecule in range(n_molecules):
            track = row * n_molecules + molecule
            old, new, is_round = last[track], depths[row, molecule], False
            if not old * new > 0:
                share = abs(new - old) / periods[row]
                is_round = not share <= 0.5
                if not is_round and min(abs(old), abs(new)) > face:
                    is_round = share > LONG_STEP
                    tallies[0 if is_round else 1, species[molecule]] += 1
            if is_round:
                if not np.isnan(old):
                    count = _come_out(track, old, origin, since, found, count)
                if not np.isnan(new):
                    origin[track] = -1 if new < 0 else 1
                since[track] = last_frame
            if abs(new) > half_width:
                count = _come_out(track, new, origin, since, found, count)
                since[track] = frame
    return count


@hot_leaf
def _come_out(
    track: int, depth: float, origin: np.ndarray, since: np.ndarray, found: np.ndarray, count: int
) -> int:
    side = -1 if depth < 0 else 1
    if origin[track] != side:
        found[count, 0], found[count, 1], found[count, 2] = track, since[track], side
        origin[track] = side
        count += 1
    return count


def joined(tracks: Tracks, headers: np.ndarray, ends: Any, passages: Any) -> np.ndarray:
    """All crossings of a run, by fresh ``tracks``. What the parts left is read one part at a time."""
    n_tracks, done, found = len(ends) // len(headers), 0, []
    for part, header in enumerate(headers):
        own = passages[done : (done := done + int(header[2]))]
        found.append(tracks.take_over(header, ends[part * n_tracks : (part + 1) * n_tracks], own))
    return np.concatenate(found)
