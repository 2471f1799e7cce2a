"""Plots of a phase model's scores and of a melting curve."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mdakit_membrane.output.lazy import Axes
from mdakit_membrane.output.plots.charts import add_legend, axes_or_new


def plot_confusion(
    ax: Axes | None, counts: np.ndarray, labels: Sequence[str], accuracy: float
) -> Axes:
    ax = axes_or_new(ax)
    shares = counts / counts.sum(axis=1, keepdims=True).clip(min=1)
    ax.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    for (row, column), share in np.ndenumerate(shares):
        text, color = f"{share:.1%}\n{counts[row, column]}", "white" if share > 0.6 else "black"
        ax.text(column, row, text, ha="center", va="center", color=color)
    ax.set_xticks(range(len(labels)), labels, parse_math=False)
    ax.set_yticks(range(len(labels)), labels, parse_math=False)
    ax.set(xlabel="Label given", ylabel="True phase", title=f"Accuracy {accuracy:.1%}")
    return ax


def plot_melting(
    ax: Axes | None, points: np.ndarray, curve: np.ndarray, phase: str, fit: tuple[float, float]
) -> Axes:
    """``points`` has rows of temperature, fraction and error; ``curve`` of the first two."""
    ax = axes_or_new(ax)
    ax.errorbar(
        points[:, 0], points[:, 1], points[:, 2], fmt="o", color="#0072B2", capsize=3, label="runs"
    )
    if np.isfinite(fit[0]):
        ax.plot(*curve.T, color="#0072B2", lw=1, label="fit")
        ax.axvline(fit[0], color="#777777", ls="--", lw=1, label=f"{fit[0]:.1f} ± {fit[1]:.1f} K")
    ax.set(xlabel="Temperature (K)", ylim=(-0.03, 1.03))
    ax.set_ylabel(f"Fraction {phase}", parse_math=False)
    add_legend(ax)
    return ax
