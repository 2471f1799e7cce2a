"""Bilayers with no water between them, where a lipid may have a chain on either side of its head.

The mean of such a splayed lipid's chains points nowhere, so here it goes by one chain alone.
"""

import numpy as np

from mdakit_membrane.kernels.cell_list import nearest_points

from . import box_faces
from .assignment import LOWER, UPPER, Assignment, Shape
from .bilayers import find_bilayers
from .kernels.patches import Patches, sides_of_patches

_LEAST_ORDER = 0.42
"""The chains' mean cos² to the normal. It is 1/3 for chains that point anywhere."""
_BLUR = 5.0
"""In Å. It merges the tips of long and short chains into one peak."""
_WIDEST_GAP = 8.0
"""Between the heads of one bilayer and the next, in Å. A wider one holds water."""
_REACH = 10.0
"""In Å. Hardly any place on a leaflet is farther from a head."""
_SPLAYED_COSINE = -0.5
_MANY_SPLAYED = 0.03
"""A share of the lipids that no hydrated bilayer reaches."""


def find_dry_stack(
    heads: np.ndarray, axes: np.ndarray, chains: np.ndarray, owners: np.ndarray, vectors: np.ndarray
) -> Assignment | None:
    """The leaflets of a stack with no water, or None if the lipids form none.

    ``chains`` are the (C, 3) vectors from each tip to the head of its lipid in ``owners``.
    """
    axis, order = box_faces.best_aligned_axis(chains, vectors)
    if order < _LEAST_ORDER:
        return None
    reciprocal = np.linalg.inv(vectors)[:, axis]
    normal = reciprocal / np.linalg.norm(reciprocal)
    by_reach = np.lexsort((np.abs(chains @ normal), owners))
    last_of_each = np.flatnonzero(np.diff(owners, append=-1))
    leading = axes.copy()
    leading[owners[last_of_each]] = chains[by_reach[last_of_each]]
    has_several = np.bincount(owners, minlength=len(heads)) > 1
    flat = _flat_stack(heads, leading, has_several, vectors, axis)
    if flat is not None:
        return flat
    lengths = np.linalg.norm(chains, axis=1) * np.linalg.norm(leading[owners], axis=1)
    splayed = np.unique(owners[np.sum(chains * leading[owners], 1) < _SPLAYED_COSINE * lengths])
    if len(splayed) < _MANY_SPLAYED * len(heads):
        return None
    axes = axes.copy()
    axes[splayed] = leading[splayed]
    wavy = find_bilayers(heads, axes, vectors)
    is_stack = all(shape.axis == axis and not shape.is_single for shape in wavy.shapes.values())
    return wavy if wavy.shapes and is_stack else None


def _flat_stack(
    heads: np.ndarray, axes: np.ndarray, has_several: np.ndarray, vectors: np.ndarray, axis: int
) -> Assignment | None:
    """The leaflets of a flat stack: each lipid is in the bilayer whose midplane is nearest its tip.

    Without water little holds a head at the surface. So a lipid that ``has_several`` chains stays
    in a leaflet wherever its head strays, and only one that flips, as a sterol does, may be in neither.
    """
    normal, period = box_faces.face_normal(vectors, axis)
    lengths = axes @ normal
    tips = heads @ normal - lengths
    levels = _midplanes(tips, tips + lengths, period)
    if not len(levels):
        return None
    offsets = box_faces.centered(tips[:, None] - levels, period)
    nearest = np.abs(offsets).argmin(axis=1)
    tips = offsets[np.arange(len(tips)), nearest]
    heights = tips + lengths
    if np.mean(heights * lengths > 0) < 0.9:
        return None
    tops, bottoms = np.empty((2, len(levels)))
    for index in range(len(levels)):
        above, below = (nearest == index) & (heights > 0), (nearest == index) & (heights < 0)
        if not all(_is_spread_out(heads[own], vectors, axis) for own in (above, below)):
            return None
        tops[index], bottoms[index] = np.median(heights[above]), np.median(heights[below])
    gaps = np.diff(levels, append=levels[0] + period) - tops + np.roll(bottoms, -1)
    if gaps.min() > _WIDEST_GAP:
        return None
    planes = Patches(
        centers=np.outer(levels, normal),
        normals=np.tile(normal, (len(levels), 1)),
        half_thickness=(tops - bottoms) / 2,
        order=np.ones(len(levels)),
        nearest=nearest,
        tips=np.outer(tips - (tops + bottoms)[nearest] / 2, normal),
        mean_members=len(heads) / len(levels),
    )
    first_lipids = np.unique(nearest, return_index=True)[1]
    numbers = np.argsort(np.argsort(first_lipids)).astype(np.int16)
    shapes = dict.fromkeys(range(len(levels)), Shape(2, axis, 1.0))
    sides = sides_of_patches(planes, axes)
    is_inside = (np.abs(heights) < planes.half_thickness[nearest]) | (gaps.max() <= _WIDEST_GAP)
    is_astray = has_several & (sides == 0) & is_inside
    sides[is_astray] = np.where(heights[is_astray] > 0, UPPER, LOWER)
    return Assignment(sides, numbers[nearest], shapes, planes)


def _is_spread_out(heads: np.ndarray, vectors: np.ndarray, axis: int) -> bool:
    """Whether they cover the face of the box, as those around narrow water channels do not."""
    edges = np.delete(vectors, axis, 0)
    counts = np.ceil(2 * np.linalg.norm(edges, axis=1) / _REACH).astype(int)
    probes = (np.indices(tuple(counts)).reshape(2, -1).T / counts) @ edges
    reciprocal = np.linalg.inv(vectors)[:, axis]
    layers = np.rint(heads @ reciprocal - box_faces.circular_mean(heads @ reciprocal, 1.0))
    together = heads - np.outer(layers, vectors[axis])
    flattened = together - np.outer(together @ reciprocal, reciprocal) / (reciprocal @ reciprocal)
    index, _ = nearest_points(flattened, probes, vectors, _REACH, _REACH)
    return bool(np.mean(index >= 0) > 0.85)


def _midplanes(tips: np.ndarray, heads: np.ndarray, period: float) -> np.ndarray:
    """The middle of each layer in which tips clearly outnumber heads, in rising order."""
    n_bins = max(8, round(period))
    of_tips, of_heads = (
        np.histogram(heights % period, n_bins, (0, period))[0] for heights in (tips, heads)
    )
    blur = np.exp(-2 * (np.pi * _BLUR * np.fft.rfftfreq(n_bins, period / n_bins)) ** 2)
    excess = np.fft.irfft(np.fft.rfft(of_tips - of_heads) * blur, n_bins)
    is_core = excess > 0.2 * excess.max()
    starts = np.flatnonzero(is_core & ~np.roll(is_core, 1))
    lasts = np.flatnonzero(is_core & ~np.roll(is_core, -1))
    if len(starts) and lasts[0] < starts[0]:
        lasts = np.append(lasts[1:], lasts[0] + n_bins)
    return (starts + lasts + 1) / 2 * period / n_bins
