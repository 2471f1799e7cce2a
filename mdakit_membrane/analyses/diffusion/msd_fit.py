"""The fit of the MSD: its linear range, and the diffusion coefficient D = slope / 4 with its error."""

from collections.abc import Callable, Iterable
from functools import cache
from typing import NamedTuple

import numpy as np

from mdakit_membrane.geometry.leaflets.assignment import LOWER, UPPER
from mdakit_membrane.output.statistics.time_series import FEWEST_INDEPENDENT, error_of_mean

from .msd import Paths, mean_squared_displacement, squared

Range = tuple[int, int]
"""The first lag and the last."""

_SPAN = 4
"""The last lag of a chosen range over its first."""
FEWEST_FRAMES = 2 * _SPAN + 1
_LEAST_BEND, _MOST_BEND = 0.05, 0.15
"""The relative difference allowed between the slopes of a range's halves: always, and with noise."""
_LEAST_EXPONENT = 0.6
"""The least α of MSD ∝ t^α at the end of a range. Below it, most of the MSD is rattling in place."""
_CONTRADICTION, _LEAST_CONTRADICTION = 2.5, 0.02
"""A later slope contradicts one from which it differs by this many of its errors, and this share."""
_MOST_INDEPENDENT = 400
"""More lipids do not sharpen the longest lags, whose few stretches of time hide their common flow."""
_ERROR_LAGS = 4
SIDES = {"both": None, "upper": UPPER, "lower": LOWER}
_CAGED = (
    "D may be too high, as the run is too short for a fit that starts after lipids have left their "
    "first neighbors: use a longer run."
)
_CAGED_IN_GIVEN = (
    "D may be too high, as fit= starts before lipids have left their first neighbors: start it "
    "where the MSD exceeds the area of a lipid."
)


def slope(msd: np.ndarray, first: int, last: int) -> float:
    """The least-squares slope of the MSD from lag ``first`` to ``last``, with a free intercept."""
    return float(_slope_weights(np.arange(first, last + 1)) @ msd[first : last + 1])


def _slope_weights(lags: np.ndarray) -> np.ndarray:
    """The weights whose dot product with the MSD at these lags is the least-squares slope."""
    centered = lags - lags.mean()
    return centered / (centered @ centered)


def is_linear(msd: np.ndarray, first: int, last: int, tolerance: float = _MOST_BEND) -> bool:
    """Whether the MSD is diffusive over the range, with the same slope in both halves.

    Two lags cannot show that.
    """
    whole = slope(msd, first, last)
    if last - first < 2 or not whole * last > _LEAST_EXPONENT * msd[last]:
        return False
    early, late = slope(msd, first, (first + last) // 2), slope(msd, (first + last + 1) // 2, last)
    return abs(late - early) <= tolerance * whole


def candidate_ranges(windows: np.ndarray) -> list[Range]:
    """The ranges of lags to try, earliest first, up to half of the longest path.

    Each spans a factor of `_SPAN`. The latest are cut short, but still span a factor of two.
    """
    half = int(np.count_nonzero(windows) - 1) // 2
    if half < _SPAN:
        return []
    latest = min(half // 2, half - _SPAN + 1)
    firsts = np.unique(np.geomspace(1, latest, 1 + 3 * latest.bit_length()).round())
    return [(int(first), min(_SPAN * int(first), half)) for first in firsts]


def is_cut_short(fit: Range) -> bool:
    """Whether the run's length limited a chosen range, which may then look straight by chance."""
    return fit[1] < _SPAN * fit[0]


def linear_range(
    msd: np.ndarray, windows: np.ndarray, lipid_area: float, error_of: Callable[[Range], float]
) -> Range | None:
    """A range over which the MSD is linear, and whose slope no later range contradicts. Or None.

    The error grows with the lag, so it is the earliest at whose start lipids have left their first
    neighbors: by diffusion alone, or else with their rattling. If the run is too short for either,
    it is the earliest of all. ``error_of`` gives the standard error of a range's slope.
    """
    slopes = {fit: slope(msd, *fit) for fit in candidate_ranges(windows)}
    noises = {fit: np.sqrt(fit[1] / windows[fit[1]]) for fit in slopes}
    crowding = max(1.0, windows[1] / (len(windows) - 1) / _MOST_INDEPENDENT)

    def contradicts(later: Range, fit: Range) -> bool:
        gap, least_error = abs(slopes[later] - slopes[fit]), noises[later] * np.sqrt(crowding)
        if gap <= slopes[fit] * max(_CONTRADICTION * least_error, _LEAST_CONTRADICTION):
            return False
        return not gap <= _CONTRADICTION * error_of(later)

    def is_sound(fit: Range) -> bool:
        is_straight = is_linear(msd, *fit, np.clip(2 * noises[fit], _LEAST_BEND, _MOST_BEND))
        return is_straight and not any(contradicts(each, fit) for each in slopes if each > fit)

    escaped = [fit for fit in slopes if msd[fit[0]] > lipid_area and not is_cut_short(fit)]
    diffused = [fit for fit in escaped if slopes[fit] * fit[0] > lipid_area]
    return next(filter(is_sound, [*diffused, *escaped, *slopes]), None)


def slope_error(
    blocks: Iterable[tuple[np.ndarray, ...]], msd: np.ndarray, windows: np.ndarray, fit: Range
) -> tuple[float, float]:
    """The standard error of the slope, and the number of independent samples behind it.

    The slope is linear in the squared displacements, so each one's deviation from the MSD pulls it
    up or down. The pulls are summed by lipid and by time, and the larger scatter counts: that in
    time is larger when neighbors move together. A few lags stand for the range, as the others add
    almost nothing that is independent.
    """
    lags = np.unique(np.linspace(*fit, _ERROR_LAGS).round().astype(int))
    by_lipid, by_time = [], np.zeros(len(msd))
    for places, counts in blocks:
        gaps = np.zeros(places.shape, np.int32)
        np.cumsum(~counts, axis=1, out=gaps[:, 1:])
        own = np.zeros(len(places))
        for lag, weight in zip(lags, _slope_weights(lags) / windows[lags], strict=True):
            pulls = squared(places[:, lag:] - places[:, :-lag]) - msd[lag]
            pulls *= gaps[:, lag:] == gaps[:, :-lag]
            own += weight * pulls.sum(axis=1)
            by_time[lag // 2 :][: len(msd) - lag] += weight * pulls.sum(axis=0)
        by_lipid.append(own)
    lipids = np.concatenate(by_lipid)
    in_time = error_of_mean(by_time)
    of_time = in_time["sem"] * len(by_time)
    n_stretches = min(in_time["n_independent"], (len(msd) - 1) / fit[1])
    if len(lipids) < 2:
        return (of_time if n_stretches >= 2 else np.nan), n_stretches
    of_lipids = float(lipids.std(ddof=1) * np.sqrt(len(lipids)))
    if of_time <= of_lipids:
        return of_lipids, max(len(lipids), n_stretches)
    return of_time, max(len(lipids) * (of_lipids / of_time) ** 2, n_stretches)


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
    paths: Paths, is_chosen: np.ndarray, given: Range | None, lags: np.ndarray, lipid_area: float
) -> tuple[list[np.ndarray], list[Fit], dict[str, str]]:
    """One species' MSD and fit for each of `SIDES`, and what is wrong with any of them.

    The leaflets are fitted over the range of the whole species, so that they can be compared.
    Lipids have left their first neighbors once the MSD exceeds ``lipid_area``, in Å².
    """
    lipids, faults = np.flatnonzero(is_chosen), {}
    curves: list[np.ndarray] = []
    fits: list[Fit] = []
    span = given
    for leaflet, side in SIDES.items():
        msd, windows = mean_squared_displacement(paths, lipids, side)
        if side is None and given is None:
            span = _choose_range(paths, lipids, msd, windows, lipid_area)
        fit, fault = Fit(n_lipids=windows[1] / (len(lags) - 1)), _why_no_fit(windows, span)
        if span is not None and not fault:
            blocks = paths.blocks(lipids, side)
            error, n_independent = slope_error(blocks, msd, windows, span)
            is_straight, scale = is_linear(msd, *span), 1 / (4 * lags[1])
            is_brief = given is None and is_cut_short(span)
            # The species decides, as a leaflet's MSD may lie just below the area by chance.
            is_caged = (curves[0] if curves else msd)[span[0]] <= lipid_area
            is_sound = is_straight and not is_brief and not is_caged
            fit = fit._replace(
                mean=scale * slope(msd, *span),
                sem=scale * error,
                fit_from=lags[span[0]],
                fit_to=lags[span[1]],
                n_independent=n_independent,
                reliable=is_sound and n_independent >= FEWEST_INDEPENDENT,
            )
            if side is None and is_brief:
                fault = "the MSD looks linear only at the longest lags, so D may be too high."
            elif side is None and not is_straight:
                fault = "the MSD is not shown to be linear over fit=, so D depends on that range."
            elif side is None and is_caged:
                fault = _CAGED if given is None else _CAGED_IN_GIVEN
        if fault and (side is None or (fit.n_lipids and np.isfinite(fits[0].mean))):
            faults[leaflet] = fault
        curves.append(msd)
        fits.append(fit)
    return curves, fits, faults


def _choose_range(
    paths: Paths, lipids: np.ndarray, msd: np.ndarray, windows: np.ndarray, lipid_area: float
) -> Range | None:
    @cache
    def error_of(fit: Range) -> float:
        return slope_error(paths.blocks(lipids, None), msd, windows, fit)[0]

    return linear_range(msd, windows, lipid_area, error_of)


def _why_no_fit(windows: np.ndarray, span: Range | None) -> str:
    """The warning for a D that cannot be fitted, or an empty string."""
    if not windows[1]:
        return "D is NaN, as no lipid stays in a leaflet from one frame to the next."
    if span is not None and windows[span[1]]:
        return ""
    if span is not None:
        return "D is NaN, as no lipid stays for the last lag of the fit."
    if not candidate_ranges(windows):
        return (
            f"D is NaN, as the paths are too short: a linear range takes {FEWEST_FRAMES} "
            "frames to find. Use a longer run, or give fit=."
        )
    return (
        "D is NaN, as the MSD never becomes linear within half the run. Use a longer run, "
        "or look at the plot and give fit=."
    )
