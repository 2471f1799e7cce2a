"""The simulated form factor beside one from X-ray scattering, and the minima of both."""

from __future__ import annotations

import numpy as np

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.output.experiment import Experiment
from mdakit_membrane.output.lazy import Axes, pd

_Q_STEP, _Q_WINDOW, _Q_FIT, _LEAST_Q = 0.001, 0.025, 0.03, 0.1
"""In 1/Å. A minimum below the last comes from the contrast with the solvent, not the thickness."""


def form_factor_differences(
    q: np.ndarray, form_factor: np.ndarray, experiment: Experiment
) -> pd.DataFrame:
    """Simulated and measured |F| at each measured q within the simulated range.

    The experiment's scale is arbitrary, and is fitted by weighted least squares.
    """
    table = experiment.table[experiment.table["q"].between(q[0], q[-1])]
    if len(table) < 2:
        raise MembraneError(
            f"{experiment.name} has no q from {q[0]:g} to {q[-1]:g} 1/Å: check the unit of its q."
        )
    at, measured, errors = (table[name].to_numpy() for name in ("q", "value", "error"))
    simulated = np.interp(at, q, form_factor)
    weights = 1 / errors**2 if (errors > 0).all() else np.ones(len(at))
    scale = np.sum(weights * simulated * measured) / np.sum(weights * measured**2)
    columns = {
        "q": at,
        "simulation": simulated,
        "experiment": scale * measured,
        "error": scale * errors,
    }
    return pd.DataFrame(columns | {"difference": simulated - scale * measured})


def form_factor_minima(q: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The q at which |F| dips between two lobes.

    The dips are found in a running mean, which noise does not split. A smooth curve's own lowest
    point is then taken. In a noisy one the intensity F², which is negative where a measured F is,
    is fitted with a parabola.
    """
    from scipy.ndimage import uniform_filter1d
    from scipy.signal import find_peaks

    q, values = np.asarray(q)[np.isfinite(values)], np.asarray(values)[np.isfinite(values)]
    if len(q) < 5:
        return np.empty(0)
    grid, half = np.arange(q.min(), q.max(), _Q_STEP), round(_Q_WINDOW / _Q_STEP / 2)
    even = np.interp(grid, q, np.abs(values))
    smooth = uniform_filter1d(even, 2 * half + 1, mode="nearest")
    dips, found = find_peaks(-smooth, prominence=0.02 * smooth.max(), distance=4 * half)
    dips = dips[(found["prominences"] > 0.3 * smooth[dips]) & (grid[dips] > _LEAST_Q)]
    is_noisy = np.median(np.abs(np.diff(values, 2))) > 1e-3 * smooth.max()
    minima = []
    for dip in grid[dips]:
        near = np.abs(q - dip) <= _Q_FIT
        if is_noisy and near.sum() > 4:
            curvature, slope, _ = np.polyfit(q[near] - dip, (values * np.abs(values))[near], 2)
            minima.append(dip - slope / (2 * curvature) if abs(slope) < curvature * _Q_FIT else dip)
        else:
            minima.append(q[near][np.abs(values[near]).argmin()] if near.any() else dip)
    return np.array(minima)


def draw_form_factor(ax: Axes, differences: pd.DataFrame) -> None:
    ax.errorbar(
        differences["q"], differences["experiment"], differences["error"].fillna(0),
        fmt="o", ms=2, color="#444444", ecolor="#BBBBBB", lw=0.6, zorder=1, label="experiment",
    )  # fmt: skip
