"""A phase's fraction against temperature, and the transition between runs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from mdakit_membrane.errors import MembraneError, check_choice, warn
from mdakit_membrane.output.lazy import Axes, pd
from mdakit_membrane.output.plots.finishing.methods import finish_plots

from .plots import plot_melting

_LEAST_CHANGE = 0.3


@finish_plots
@dataclass(frozen=True, eq=False)
class MeltingCurve:
    """Temperatures are in K. They are NaN when the runs hold no transition."""

    phase: str
    table: pd.DataFrame
    """``fraction`` and its ``sem``, by temperature."""
    temperature: float
    """The midpoint of the transition."""
    error: float
    width: float
    """The scale of the logistic curve: it goes from 27 to 73 % of its step over twice this."""
    plateaus: tuple[float, float]
    """The fraction well below and well above the transition."""

    def plot(self, ax: Axes | None = None) -> Axes:
        """The runs, and the fitted curve."""
        points = self.table.reset_index().to_numpy()
        grid = np.linspace(points[0, 0], points[-1, 0], 400)
        curve = np.column_stack([grid, _step(grid, self.temperature, self.width, *self.plateaus)])
        return plot_melting(ax, points, curve, self.phase, (self.temperature, self.error))


def _step(at: np.ndarray, middle: float, width: float, cold: float, hot: float) -> np.ndarray:
    return cold + (hot - cold) * (1 + np.tanh((at - middle) / (2 * width))) / 2


def melting_curve(runs: Mapping[float, Any], phase: str | None = None) -> MeltingCurve:
    """Fit a logistic step to the fraction of one phase in runs at several temperatures.

    The fraction f goes from one plateau to the other around the transition temperature T_m::

        f(T) = f_cold + (f_hot - f_cold) / (1 + exp(-(T - T_m) / width))

    Parameters
    ----------
    runs : dict of LipidPhaseClassifier
        Finished classifiers by temperature in K. Filter them to follow one species.
    phase : str, optional
        By default, the one that grows most from the coldest run to the hottest.

    Returns
    -------
    MeltingCurve
        With T_m as ``temperature``, its ``error`` and the ``width``, all in K; the ``plateaus``,
        the ``phase``, the ``table`` of fractions and ``plot()``. The fit is NaN, with a warning,
        when the runs hold no transition.

    Examples
    --------
    >>> curve = melting_curve({T: LipidPhaseClassifier(u, model=model).run() for T, u in runs.items()})
    >>> curve.temperature, curve.error
    """

    if not isinstance(runs, Mapping) or len(runs) < 2 or not all(
        isinstance(key, Real) and np.isfinite(key) and hasattr(run, "labeller")
        for key, run in runs.items()
    ):  # fmt: skip
        raise MembraneError(
            "Give two or more finished LipidPhaseClassifiers, keyed by temperature."
        )
    tables = {float(key): runs[key].summary(()) for key in sorted(runs)}
    cold, *_, hot = tables.values()
    shared = [label for label in cold.index if all(label in each.index for each in tables.values())]
    if not shared:
        raise MembraneError("The runs share no label: classify them all with the same model.")
    phase = phase or max(shared, key=lambda label: hot["mean"][label] - cold["mean"][label])
    check_choice("phase", phase, shared)
    rows = {key: [each["mean"][phase], each["sem"][phase]] for key, each in tables.items()}
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["fraction", "sem"])
    temperatures, fractions = table.index.to_numpy(), table["fraction"].to_numpy()
    if abs(fractions[-1] - fractions[0]) < _LEAST_CHANGE or np.ptp(np.sign(fractions - 0.5)) == 0:
        warn(
            f"The transition temperature is NaN, as the fraction {phase} only goes from "
            f"{fractions[0]:.2f} to {fractions[-1]:.2f}: add colder or hotter runs, or filter by species."
        )
        fit = (np.nan, np.nan, np.nan, (np.nan, np.nan))
    else:
        fit = _fit(temperatures, fractions)
    return MeltingCurve(phase, table.rename_axis("temperature"), *fit)


def _fit(at: np.ndarray, fractions: np.ndarray) -> tuple[float, float, float, tuple[float, float]]:
    """The midpoint, its error, the width and the plateaus of the logistic step.

    Fewer than five runs cannot settle the plateaus, which are then 0 and 1.
    """
    from scipy.optimize import least_squares

    levels = (fractions - fractions[0]) / (fractions[-1] - fractions[0])
    before = max(int(np.argmax(levels >= 0.5)) - 1, 0)
    gap, middle = at[before + 1] - at[before], at[before : before + 2].mean()
    is_on_plateau = (levels < 0.05) | (levels > 0.95)
    if is_on_plateau.all() and np.ptp(fractions) > 0.8:  # no run is in the step
        return float(middle), float(gap / 2), float(gap / 8), (fractions[0], fractions[-1])
    ends = [0.0, 1.0] if fractions[-1] > fractions[0] else [1.0, 0.0]
    n_free = 4 if len(at) >= 5 else 2
    fitted = least_squares(
        lambda free: _step(at, *free, *ends[len(free) - 2 :]) - fractions,
        [middle, gap / 2, *fractions[[0, -1]]][:n_free],
        bounds=([at[0], gap / 20, 0, 0][:n_free], [at[-1], np.ptp(at), 1, 1][:n_free]),
    )
    middle, width, cold, hot = [*fitted.x.tolist(), *ends][:4]
    variance = 2 * fitted.cost / (len(at) - n_free) if len(at) > n_free else np.inf
    error = np.sqrt(variance * max(np.linalg.pinv(fitted.jac.T @ fitted.jac)[0, 0], 1e-300))
    is_resolved = np.count_nonzero(np.abs(at - middle) < 3 * width) >= 2 and np.isfinite(error)
    return middle, float(error if is_resolved else gap / 2), width, (cold, hot)
