"""Diffusion coefficients for a study, fitted over the same lags in all replicas of a condition."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from .msd_fit import Fit

Curve = tuple[np.ndarray, Fit]
"""An MSD at the run's lags, and its fit."""
Curves = Mapping[tuple[str, ...], Curve]
"""By species, or by species and leaflet."""
_ROUNDING = 0.01
"""Of a lag, in steps between frames."""
_MOST_POINTS = 1000


class SharedLags(NamedTuple):
    """The lags of a fit, in ps."""

    first: float
    last: float
    step: float
    is_sound: bool
    """Whether the fit was reliable in the replica that chose it."""


def shared_lags(runs: Iterable[tuple[np.ndarray, Curves]]) -> dict[str, SharedLags]:
    """For each species that has a fit in any run, from each run's lags and curves by species."""
    fits: dict[str, list[Fit]] = {}
    reaches: dict[str, list[float]] = {}
    step = 0.0
    for lags, curves in runs:
        step = max(step, float(lags[1]))
        for (name,), (msd, fit) in curves.items():
            half = lags[np.isfinite(msd)].max(initial=0) / 2
            reaches.setdefault(name, []).append(float(np.fmax(half, fit.fit_to)))
            if np.isfinite(fit.mean):
                fits.setdefault(name, []).append(fit)
    return {name: _on_grid(_typical(own, reaches[name]), step) for name, own in fits.items()}


def _typical(fits: list[Fit], reaches: list[float]) -> Fit:
    """The middle one of the ranges that all runs are long enough for, or else the earliest."""
    ordered = sorted(fits, key=lambda fit: (fit.fit_to, fit.fit_from, fit.reliable))
    possible = [fit for fit in ordered if fit.fit_to <= min(reaches) * (1 + 1e-6)] or ordered[:1]
    return possible[len(possible) // 2]


def _on_grid(fit: Fit, step: float) -> SharedLags:
    """Two lags or more that the run with the fewest frames in a given time has too."""
    first = max(1, int(np.ceil(fit.fit_from / step - _ROUNDING)))
    last = max(first + 1, int(fit.fit_to / step + _ROUNDING))
    return SharedLags(first * step, last * step, step, bool(fit.reliable))


def refitted(lags: np.ndarray, curve: Curve, shared: SharedLags | None) -> Fit:
    """The fit over the shared lags. It is NaN if the MSD ends before them.

    The paths are not kept, so the error is that of the run's own fit, grown with the square root
    of the last lag.
    """
    msd, own = curve
    if shared is None:
        return own
    at = np.arange(shared.first, shared.last + shared.step / 2, shared.step)
    values = np.interp(at, lags, msd)
    if at[-1] > lags[-1] + _ROUNDING * lags[1] or not np.isfinite(values).all():
        return Fit(n_lipids=own.n_lipids)
    return own._replace(
        mean=float(np.polyfit(at, values, 1)[0]) / 4,
        sem=own.sem * np.sqrt(shared.last / own.fit_to),
        fit_from=shared.first,
        fit_to=shared.last,
        reliable=bool(own.reliable and shared.is_sound),
    )


def of_all_species(lags: np.ndarray, curves: list[Curve]) -> Fit:
    """The mean over lipids. A rare species with no fit counts, over the commonest one's lags.

    The species share the membrane's flow, so their errors are added as if they were correlated.
    """
    curves = [curve for curve in curves if curve[1].n_lipids]
    fitted = [fit for _, fit in curves if np.isfinite(fit.mean)]
    counts = np.array([fit.n_lipids for _, fit in curves])
    weights = [fit.n_lipids for fit in fitted]
    if 2 * sum(weights) <= counts.sum():
        return Fit(n_lipids=counts.sum())
    commonest = fitted[int(np.argmax(weights))]
    usual = SharedLags(commonest.fit_from, commonest.fit_to, lags[1], False)
    fits = [refitted(lags, each, None if np.isfinite(each[1].mean) else usual) for each in curves]
    means = np.array([fit.mean for fit in fits])
    is_known = np.isfinite(means)
    return commonest._replace(
        mean=float(np.average(means[is_known], weights=counts[is_known])),
        sem=float(np.average([fit.sem for fit in fitted], weights=weights)),
        n_lipids=counts.sum(),
        reliable=all(fit.reliable for fit in fits),
    )


def by_grouping(
    lags: np.ndarray, by_species: Curves, by_both: Curves, agreed: Mapping[str, SharedLags]
) -> dict[tuple[str, ...], dict[tuple[str, ...], Fit]]:
    """The fit of each group, for all lipids, by leaflet, by species and by both."""
    by_species, by_both = (
        {key: (each[0], refitted(lags, each, agreed.get(key[0]))) for key, each in curves.items()}
        for curves in (by_species, by_both)
    )
    by_leaflet: dict[tuple[str, ...], list[Curve]] = {}
    for key, curve in by_both.items():
        by_leaflet.setdefault(key[1:], []).append(curve)
    return {
        (): {(): of_all_species(lags, list(by_species.values()))},
        ("leaflet",): {key: of_all_species(lags, own) for key, own in by_leaflet.items()},
        ("species",): {key: fit for key, (_, fit) in by_species.items()},
        ("species", "leaflet"): {key: fit for key, (_, fit) in by_both.items()},
    }


def pooled_lags(n_lags: int) -> np.ndarray:
    """The indices of the lags that a study pools: up to half the run, and thinned if many."""
    last = max(1, n_lags // 2)
    if last < _MOST_POINTS:
        return np.arange(last + 1)
    return np.unique(np.append(0, np.geomspace(1, last, _MOST_POINTS).round().astype(int)))
