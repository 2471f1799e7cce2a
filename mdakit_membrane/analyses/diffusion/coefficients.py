"""The diffusion coefficient D = slope / 4 of one species' MSD, or the reason why it has none."""

from typing import NamedTuple

import numpy as np

from mdakit_membrane.analyses.diffusion import msd_fit
from mdakit_membrane.analyses.diffusion.msd import Paths, mean_squared_displacement
from mdakit_membrane.geometry.leaflets.assignment import LOWER, UPPER
from mdakit_membrane.output.statistics.time_series import FEWEST_INDEPENDENT

SIDES = {"both": None, "upper": UPPER, "lower": LOWER}


class Fit(NamedTuple):
    """A diffusion coefficient and its error in Å²/ps, with the fitted range of lags in ps."""

    mean: float = np.nan
    sem: float = np.nan
    n_lipids: float = 0.0
    fit_from: float = np.nan
    fit_to: float = np.nan
    n_independent: float = np.nan
    reliable: bool = False

    def as_row(self) -> dict[str, float]:
        """For a summary, where lipids per frame are called ``count``."""
        return {name.replace("n_lipids", "count"): value for name, value in self._asdict().items()}


def measure_species(
    paths: Paths, is_chosen: np.ndarray, given: msd_fit.Range | None, lags: np.ndarray
) -> tuple[list[np.ndarray], list[Fit], dict[str, str]]:
    """One species' MSD and fit for each of `SIDES`, and what is wrong with any of them.

    The leaflets are fitted over the range of the whole species, so that they can be compared.
    """
    lipids, curves, faults = np.flatnonzero(is_chosen), [], {}
    fits: list[Fit] = []
    span = given
    for leaflet, side in SIDES.items():
        msd, windows = mean_squared_displacement(paths, lipids, side)
        if side is None and given is None:
            span = msd_fit.linear_range(msd, windows)
        fit, fault = Fit(n_lipids=windows[1] / (len(lags) - 1)), _why_no_fit(windows, span)
        if span is not None and not fault:
            blocks = paths.blocks(lipids, side)
            error, n_independent = msd_fit.slope_error(blocks, msd, windows, span)
            is_linear, scale = msd_fit.is_linear(msd, *span), 1 / (4 * lags[1])
            is_brief = given is None and msd_fit.is_cut_short(span)
            fit = fit._replace(
                mean=scale * msd_fit.slope(msd, *span),
                sem=scale * error,
                fit_from=lags[span[0]],
                fit_to=lags[span[1]],
                n_independent=n_independent,
                reliable=is_linear and not is_brief and n_independent >= FEWEST_INDEPENDENT,
            )
            if side is None and is_brief:
                fault = "the MSD looks linear only at the longest lags, so D may be too high."
            elif side is None and not is_linear:
                fault = "the MSD is not shown to be linear over fit=, so D depends on that range."
        if fault and (side is None or (fit.n_lipids and np.isfinite(fits[0].mean))):
            faults[leaflet] = fault
        curves.append(msd)
        fits.append(fit)
    return curves, fits, faults


def _why_no_fit(windows: np.ndarray, span: msd_fit.Range | None) -> str:
    """The warning for a D that cannot be fitted, or an empty string."""
    if not windows[1]:
        return "D is NaN, as no lipid stays in a leaflet from one frame to the next."
    if span is not None and windows[span[1]]:
        return ""
    if span is not None:
        return "D is NaN, as no lipid stays for the last lag of the fit."
    if not msd_fit.candidate_ranges(windows):
        return (
            f"D is NaN, as the paths are too short: a linear range takes {msd_fit.FEWEST_FRAMES} "
            "frames to find. Use a longer run, or give fit=."
        )
    return (
        "D is NaN, as the MSD never becomes linear within half the run. Use a longer run, "
        "or look at the plot and give fit=."
    )
