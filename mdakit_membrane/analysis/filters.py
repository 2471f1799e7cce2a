"""The conditions of ``filter()``, each as a mask over frames and lipids."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from mdakit_membrane.errors import MembraneError, check_choice
from mdakit_membrane.geometry.cell import wrap
from mdakit_membrane.geometry.frame import read_frame, undisturbed
from mdakit_membrane.system.lipids import Lipids

Range = tuple[float | None, float | None]

_CODES = {"upper": 1, "outer": 1, "lower": -1, "inner": -1, "none": 0}


def leaflet_code(leaflet: str | int) -> int:
    if not isinstance(leaflet, str) and leaflet in (1, -1, 0):
        return int(leaflet)
    check_choice("leaflet", leaflet, list(_CODES), "a code")
    return _CODES[str(leaflet)]


def by_species(lipids: Lipids, species: str | Sequence[str]) -> np.ndarray:
    names = [species] if isinstance(species, str) else list(species)
    for name in names:
        check_choice("species", name, list(dict.fromkeys(lipids.resnames)))
    return np.isin(lipids.resnames, names)


def by_boundary(results: Mapping[str, np.ndarray], boundary: bool) -> np.ndarray:
    if "boundary" not in results:
        raise MembraneError(
            "This analysis does not look at protein: filter with where=insertion.results.boundary."
        )
    return results["boundary"] == bool(boundary)


def within(values: np.ndarray, limits: Range) -> np.ndarray:
    if np.array(limits, object).shape != (2,):
        raise MembraneError(f"{limits!r} is no range: give (low, high), with None for an open end.")
    low, high = (
        -np.inf if limits[0] is None else limits[0],
        np.inf if limits[1] is None else limits[1],
    )
    if low > high:
        raise MembraneError(f"The range {limits!r} is empty: put the lower end first.")
    return (values >= low) & (values <= high)


def by_region(lipids: Lipids, frames: np.ndarray, region: Mapping[str, Range]) -> np.ndarray:
    for name in region:
        check_choice("region", name, ("x", "y", "z"))
    mask, trajectory = np.ones((len(frames), len(lipids)), bool), lipids.universe.trajectory
    with undisturbed(trajectory):
        for row, number in enumerate(frames):
            frame = read_frame(trajectory, number)
            heads = wrap(frame.positions[lipids.head_atoms], frame.cell.vectors)
            for name, limits in region.items():
                mask[row] &= within(heads[:, "xyz".index(name)], limits)
    return mask


def checked_mask(where: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    mask = np.asarray(where)
    if mask.dtype != bool or mask.shape not in (shape, shape[1:]):
        raise MembraneError(
            f"where is {mask.dtype} of shape {mask.shape}: give booleans shaped {shape} or {shape[1:]}."
        )
    return mask
