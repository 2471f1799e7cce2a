"""What saved results keep of their Universe's content, to know it again in any file or in memory."""

import hashlib
from typing import Any

import numpy as np
from MDAnalysis import Universe

from .frame import Frame, read_frame, spread_over, undisturbed

_N_ATOMS = 24
_ROUNDING = 2e-3
"""In Å: that of the saved numbers, and of an image some cells away in single precision."""


def landmarks(universe: Universe, frames: np.ndarray) -> dict[str, Any]:
    """A digest of the atoms' names, and the cell and some atoms in a few of these frames."""
    numbers = spread_over(frames).tolist()
    points = [_points(read_frame(universe.trajectory, number)) for number in numbers]
    return {
        "names": _names(universe),
        "frames": numbers,
        "points": [" ".join(f"{value:.4f}" for value in each.flat) for each in points],
    }


def difference(kept: dict[str, Any], universe: Universe) -> str:
    """How ``universe`` differs from the one that gave these landmarks, or an empty string."""
    trajectory = universe.trajectory
    if _names(universe) != kept["names"]:
        return "its topology has other atoms or residues"
    if max(kept["frames"]) >= len(trajectory):
        return f"it has {len(trajectory)} frames, and frame {max(kept['frames'])} was analyzed"
    with undisturbed(trajectory):
        for number, text in zip(kept["frames"], kept["points"], strict=True):
            before = np.array(text.split(), float).reshape(-1, 3)
            now = _points(read_frame(trajectory, number))
            cell, shifts = now[:3], now - before
            if np.abs(shifts[:3]).max() > _ROUNDING:
                return f"frame {number} has another box, as in another run or other frames"
            shifts -= np.round(shifts @ np.linalg.pinv(cell)) @ cell  # as NoJump may differ
            if np.abs(shifts).max() > _ROUNDING:
                return f"frame {number} has other coordinates, as in another run or a moved copy"
    return ""


def _points(frame: Frame) -> np.ndarray:
    """The three cell vectors, and then the atoms."""
    some = spread_over(np.arange(len(frame.positions)), _N_ATOMS)
    points = np.vstack([frame.cell.vectors, frame.positions[some]])
    return np.nan_to_num(points, posinf=0, neginf=0).clip(-1e7, 1e7)


def _names(universe: Universe) -> str:
    digest = hashlib.sha256(universe.atoms.resindices.astype("<i8").tobytes())
    for group, name in ((universe.atoms, "names"), (universe.residues, "resnames")):
        digest.update(" ".join(map(str, getattr(group, name, ()))).encode(errors="replace"))
    return digest.hexdigest()
