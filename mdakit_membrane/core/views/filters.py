"""The conditions of ``filter()``, each as a mask over frames and lipids."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from mdakit_membrane.core.membrane import Membrane
from mdakit_membrane.errors import MembraneError, check_choice
from mdakit_membrane.geometry.cell import wrap
from mdakit_membrane.system.lipids.lipids import Lipids

Range = tuple[float | None, float | None]


def by_species(lipids: Lipids, species: str | Sequence[str]) -> np.ndarray:
    names = [species] if isinstance(species, str) else list(species)
    for name in names:
        check_choice("species", name, list(dict.fromkeys(lipids.resnames)))
    return np.isin(lipids.resnames, names)


def by_boundary(results: Mapping[str, np.ndarray], boundary: bool) -> np.ndarray:
    if "boundary" not in results:
        raise MembraneError(
            "This analysis keeps no boundary lipids: filter with where=apl.results.boundary, "
            "where apl is the area per lipid, run on the same lipids and frames."
        )
    return results["boundary"] == bool(boundary)


def within(values: np.ndarray, limits: Range) -> np.ndarray:
    if np.array(limits, object).shape != (2,):
        raise MembraneError(f"{limits!r} is no range: give (low, high), with None for an open end.")
    low = -np.inf if limits[0] is None else limits[0]
    high = np.inf if limits[1] is None else limits[1]
    if low > high:
        raise MembraneError(f"The range {limits!r} is empty: put the lower end first.")
    return (values >= low) & (values <= high)


def by_region(membrane: Membrane, region: Mapping[str, Range]) -> np.ndarray:
    """For one frame."""
    heads = wrap(membrane.heads, membrane.frame.cell.vectors)
    mask = np.ones(len(heads), bool)
    for name, limits in region.items():
        check_choice("region", name, ("x", "y", "z"))
        mask &= within(heads[:, "xyz".index(name)], limits)
    return mask


def checked_mask(where: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    mask = np.asarray(where)
    if mask.dtype != bool or mask.shape not in (shape, shape[1:]):
        raise MembraneError(
            f"where is {mask.dtype} of shape {mask.shape}: give booleans shaped {shape} or {shape[1:]}."
        )
    return mask
