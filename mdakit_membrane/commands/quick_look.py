"""``-b auto``: where the membrane has settled, from a few cheap measures of some frames.

None of them needs leaflets or a normal, so they serve for any shape. Those of the lipids also change
in a box that cannot.
"""

import numpy as np
from MDAnalysis import Universe
from MDAnalysis.lib.distances import capped_distance
from MDAnalysis.lib.mdamath import triclinic_box

from mdakit_membrane.errors import warn
from mdakit_membrane.geometry.cell import wrap
from mdakit_membrane.geometry.frame import Frame, read_frame, spread_over, undisturbed
from mdakit_membrane.kernels.pbc import minimum_images
from mdakit_membrane.output.presentation import listed
from mdakit_membrane.output.statistics.settling import FEWEST_VALUES, settling_of
from mdakit_membrane.system.lipids.lipids import Lipids
from mdakit_membrane.system.lipids.selection import Selection
from mdakit_membrane.system.trajectory.clock import false_header, time_unit

_MOST_FRAMES, _MOST_CHAINS, _MOST_HEADS = 300, 4000, 500
_REACH = 12.0
"""In Å: heads within it are neighbors."""


class Measures:
    def __init__(self, lipids: Lipids) -> None:
        ends = [
            lipids.atoms_at(rows, [chain[0], chain[-1]])
            for kind, rows in lipids.by_species()
            for chain in kind.chains
            if len(chain) > 1
        ]
        self._ends = spread_over(np.concatenate([np.empty((0, 2), int), *ends]), _MOST_CHAINS)
        self._heads, self._species = lipids.head_atoms, lipids.distinct_names[1]
        self._probes = spread_over(np.arange(len(lipids)), _MOST_HEADS)

    def of(self, frame: Frame) -> dict[str, float]:
        vectors = frame.cell.vectors
        found = {"the box's area": vectors[0, 0] * vectors[1, 1]} | self._of_heads(frame)
        return found | self._of_chains(frame) if len(self._ends) else found

    def _of_chains(self, frame: Frame) -> dict[str, float]:
        first, last = frame.positions[self._ends.T].astype(float)
        spans = minimum_images(last - first, frame.cell.vectors)
        moments = np.linalg.eigvalsh(spans.T @ spans / len(spans))
        return {
            "the chains' extension": np.sqrt(moments.sum()),
            "the chains' alignment": moments[-1] / moments.sum(),
        }

    def _of_heads(self, frame: Frame) -> dict[str, float]:
        vectors = frame.cell.vectors
        heads = wrap(frame.positions[self._heads], vectors).astype(np.float32)
        pairs = capped_distance(
            heads[self._probes], heads, _REACH, box=triclinic_box(*vectors), return_distances=False
        )
        own, other = self._probes[pairs[:, 0]], pairs[:, 1]
        n_neighbors = np.count_nonzero(own != other)
        n_unlike = np.count_nonzero(self._species[own] != self._species[other])
        return {
            "the heads' packing": n_neighbors / len(self._probes),
            "the mixing of species": n_unlike / max(int(n_neighbors), 1),
        }


def settled_frames(universe: Universe, frames: np.ndarray) -> tuple[np.ndarray, str]:
    """Those of ``frames`` from which on all measures are settled, and a line that says so.

    If that cannot be said, a warning stands in for the line, which is then empty.
    """
    numbers, series = _look(universe, frames)
    if len(numbers) < FEWEST_VALUES:
        warn(
            f"-b auto needs {FEWEST_VALUES} sound frames to tell whether the membrane has settled, "
            f"and has {len(numbers)}: none is left out."
        )
        return frames, ""
    start, slowest, drifting = settling_of(series)
    kept = frames[frames >= numbers[start]] if start else frames
    place, n_left_out = _place(universe, kept[0]), len(frames) - len(kept)
    outcome = (
        f"{n_left_out} of {len(frames)} frames {'is' if n_left_out == 1 else 'are'} left out"
        if n_left_out
        else "no frame is left out"
    )
    if drifting:
        warn(
            f"-b auto: the membrane does not settle in this run, judged by {listed(drifting)}. The analysis "
            f"begins at {place} ({outcome}), and its means may not be those of an equilibrium: "
            "simulate for longer, or choose the times with -b and -e."
        )
        return kept, ""
    if not start:
        return kept, f"-b auto: the membrane shows no drift, so {outcome}."
    return (
        kept,
        f"-b auto: the membrane is settled from {place} on, judged by {slowest}, so {outcome}.",
    )


def _look(universe: Universe, frames: np.ndarray) -> tuple[list[int], dict[str, np.ndarray]]:
    """The sound frames among those that were looked at, and each measure in them."""
    measures, rows = Measures(Selection.resolve(universe, None).everything), {}
    with undisturbed(trajectory := universe.trajectory):
        for number in spread_over(frames, _MOST_FRAMES).tolist():
            if (frame := read_frame(trajectory, number)).is_finite:
                rows[number] = measures.of(frame)
    names = next(iter(rows.values()), {})
    return list(rows), {name: np.array([row[name] for row in rows.values()]) for name in names}


def _place(universe: Universe, number: int) -> str:
    """A frame's number, and its time if that can be trusted."""
    trajectory = universe.trajectory
    if time_unit(trajectory) != "ps" or false_header(trajectory):
        return f"frame {number}"
    with undisturbed(trajectory):
        return f"{round(float(trajectory[int(number)].time), 3):.12g} ps (frame {number})"
