"""The color scale of a map. Values of both signs get one that is white at zero."""

from typing import Any

import numpy as np

SEQUENTIAL, DIVERGING = "viridis", "RdBu_r"


def _percentiles(values: np.ndarray) -> tuple[float, float]:
    known = values[np.isfinite(values)].astype(float)
    return tuple(np.percentile(known, (1, 99)).tolist()) if len(known) else (0, 1)


def has_both_signs(values: np.ndarray) -> bool:
    """But for outliers."""
    low, high = _percentiles(values)
    return low < 0 < high


def is_signed(name: str, values: np.ndarray) -> bool:
    """A curvature is, also where it has one sign all over, as on a sphere."""
    return "curvature" in name.lower() or has_both_signs(values)


def usual_limits(values: np.ndarray, signed: bool = False) -> tuple[float, float]:
    """The 1st and 99th percentile, so that no outlier flattens a color scale.

    Signed values get limits that are equally far from zero.
    """
    low, high = _percentiles(values)
    reach = max(-low, high) or 1.0
    return (-reach, reach) if signed or low < 0 < high else (low, high)


def diverging(low: float, high: float) -> Any:
    """A colormap for these limits that is white at zero, and as dark at -x as at x."""
    from matplotlib import colormaps
    from matplotlib.colors import ListedColormap

    if low == -high:
        return colormaps[DIVERGING]
    places = 0.5 + np.linspace(low, high, 256) / (2 * max(abs(low), abs(high)))
    return ListedColormap(colormaps[DIVERGING](places))
