"""The simulated form factor beside one from X-ray scattering, and the minima of both."""

from __future__ import annotations

import numpy as np

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.output.experiment import Experiment
from mdakit_membrane.output.lazy import Axes, pd
from mdakit_membrane.output.sources import Source

KUCERKA_2010 = Source(
    "Kučerka, Katsaras, Nagle", 2010,
    "Comparing membrane simulations to scattering experiments: introducing the SIMtoEXP software",
    "J. Membr. Biol.", "235", "43-50", "10.1007/s00232-010-9254-5",
)  # fmt: skip

_Q_STEP, _Q_WINDOW, _Q_FIT, _LEAST_Q = 0.001, 0.025, 0.03, 0.1
"""In 1/Å. A minimum below the last comes from the contrast with the solvent, not the thickness."""


def form_factor_differences(
    q: np.ndarray, form_factor: np.ndarray, experiment: Experiment
) -> pd.DataFrame:
    """Simulated and measured |F| at each measured q within the simulated range.

    The experiment's scale is arbitrary, and is fitted by weighted least squares.
    """
    at, simulated, measured, errors = _at_measured_q(q, form_factor, experiment)
    scale = _scale(simulated, measured, errors)
    columns = {
        "q": at,
        "simulation": simulated,
        "experiment": scale * measured,
        "error": scale * errors,
    }
    return pd.DataFrame(columns | {"difference": simulated - scale * measured})


def goodness_of_fit(
    q: np.ndarray, form_factor: np.ndarray, experiment: Experiment
) -> dict[str, float]:
    """The reduced χ², which is NaN unless all points have errors, and what it rests on.

    As in NMRlipids' work, a measured value that noise has made negative counts by its size.
    """
    at, simulated, measured, errors = _at_measured_q(q, form_factor, experiment)
    measured = np.abs(measured)
    scale = _scale(simulated, measured, errors)
    differences = simulated - scale * measured
    in_errors = differences / (scale * errors) if (errors > 0).all() else np.nan
    return {
        "chi_squared": np.sum(np.square(in_errors)) / (len(at) - 1),
        "rms": np.sqrt(np.mean(differences**2)),
        "scale": scale,
        "n_points": len(at),
    }


def _at_measured_q(
    q: np.ndarray, form_factor: np.ndarray, experiment: Experiment
) -> tuple[np.ndarray, ...]:
    """Those q, the simulated and the measured values, and the errors of the latter."""
    table = experiment.table[experiment.table["q"].between(q[0], q[-1])]
    if len(table) < 2:
        raise MembraneError(
            f"{experiment.name} has no q from {q[0]:g} to {q[-1]:g} 1/Å: check the unit of its q."
        )
    at, measured, errors = (table[name].to_numpy() for name in ("q", "value", "error"))
    return at, np.interp(at, q, form_factor), measured, errors


def _scale(simulated: np.ndarray, measured: np.ndarray, errors: np.ndarray) -> float:
    weights = 1 / errors**2 if (errors > 0).all() else np.ones(len(measured))
    return np.sum(weights * simulated * measured) / np.sum(weights * measured**2)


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


def fit_as_text(fits: pd.DataFrame) -> pd.DataFrame:
    """The table of `goodness_of_fit` by file, as the command and the report show it."""
    chi_squared = fits["chi_squared"].map("{:.2f}".format).replace("nan", "none, without errors")
    return pd.DataFrame(
        {
            "reduced χ²": chi_squared,
            "rms difference (e/Å²)": fits["rms"].map("{:.3f}".format),
            "points": fits["n_points"].map(str),
        }
    )


def draw_form_factor(ax: Axes, differences: pd.DataFrame) -> None:
    ax.errorbar(
        differences["q"], differences["experiment"], differences["error"].fillna(0),
        fmt="o", ms=1.2, color="#777777", ecolor="#DDDDDD", lw=0.6, zorder=1, label="experiment",
    )  # fmt: skip
