"""Residence times and survival curves of contacts, some of which the run's end censors."""

import numpy as np

from mdakit_membrane.output.statistics.time_series import poisson_interval

FEWEST_ENDINGS = 10
"""The fewest ended contacts for a reliable time. With fewer, its interval spans over a factor of four."""


def observed_durations(stays: np.ndarray, clock: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each contact's observed duration, and whether it ended or was right-censored.

    ``first`` and ``last`` index ``clock``, the times. The step after the last frame is not seen.
    """
    after = stays["last"] + 1
    return clock[after.clip(max=len(clock) - 1)] - clock[stays["first"]], after < len(clock)


def residence_columns(
    stays: np.ndarray, clock: np.ndarray, groups: np.ndarray, n_groups: int
) -> dict[str, np.ndarray]:
    """The residence time of each group of contacts, with its 95 % interval.

    It is the total observed time over the number of contacts that ended, which is the
    maximum-likelihood estimate for censored exponential durations. The interval is the exact
    Poisson one of that number.
    """
    lengths, has_ended = observed_durations(stays, clock)
    endings = np.bincount(groups[has_ended], minlength=n_groups)
    total = np.bincount(groups, lengths, n_groups)
    total = np.where(total > 0, total, np.nan)
    with np.errstate(divide="ignore"):
        high, low = total / poisson_interval(endings).T
    return {
        "contacts": np.bincount(groups, minlength=n_groups),
        "residence_time": total / np.where(endings, endings, np.nan),
        "low": low,
        "high": high,
        "n_independent": endings,
        "reliable": (endings >= FEWEST_ENDINGS) & np.isfinite(total),
    }


def kaplan_meier(stays: np.ndarray, clock: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The Kaplan–Meier survival curve: times from 0, and the fraction of contacts that outlast each.

    Contacts that were there in the first frame have no known age, and are left out.
    """
    lengths, has_ended = observed_durations(stays[stays["first"] > 0], clock)
    step = np.median(np.diff(clock))
    steps = np.rint(lengths / step).astype(int)
    at_risk = np.bincount(steps, minlength=1)[::-1].cumsum()[::-1]
    endings = np.bincount(steps[has_ended], minlength=len(at_risk))
    return step * np.arange(len(at_risk)), np.cumprod(1 - endings / at_risk.clip(min=1))
