"""How long contacts last, when the run's ends cut some of them short."""

from __future__ import annotations

import numpy as np

from mdakit_membrane.output.statistics.time_series import poisson_interval

FEWEST_ENDINGS = 10
"""With fewer, the interval is wider than a factor of four."""


def observed_durations(stays: np.ndarray, clock: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For how long each stay could be seen to end, and whether it did.

    ``first`` and ``last`` index ``clock``, the times. The step after the last frame is not seen.
    """
    after = stays["last"] + 1
    return clock[after.clip(max=len(clock) - 1)] - clock[stays["first"]], after < len(clock)


def residence_columns(
    stays: np.ndarray, clock: np.ndarray, groups: np.ndarray, n_groups: int
) -> dict[str, np.ndarray]:
    """For each group of stays: their time over their endings, with its interval of 95 %."""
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
    """Kaplan and Meier's share of stays that outlast each time, from 0.

    Those that were there in the first frame have no known age, and are left out.
    """
    lengths, has_ended = observed_durations(stays[stays["first"] > 0], clock)
    step = np.median(np.diff(clock))
    steps = np.rint(lengths / step).astype(int)
    at_risk = np.bincount(steps, minlength=1)[::-1].cumsum()[::-1]
    endings = np.bincount(steps[has_ended], minlength=len(at_risk))
    return step * np.arange(len(at_risk)), np.cumprod(1 - endings / at_risk.clip(min=1))
