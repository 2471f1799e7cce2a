"""Plots of contacts: a value along the protein's sequence, and the survival curve."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mdakit_membrane.declarations import Axis
from mdakit_membrane.output.lazy import Axes
from mdakit_membrane.output.plots import charts

from .residence_time import kaplan_meier

_MOST_NAMED_CHAINS = 12


def plot_sequence(
    ax: Axes | None,
    chains: np.ndarray,
    resids: np.ndarray,
    values: Mapping[str, np.ndarray],
    label: str,
    all_species: Sequence[str] = (),
) -> Axes:
    """A value for each residue. The chains stand side by side, with the residues' own numbers.

    A lone species is drawn as bars. Each keeps the color that it has among ``all_species``.
    """
    from matplotlib.ticker import FuncFormatter, MaxNLocator

    ax, chains = charts.axes_or_new(ax), np.asarray(chains)
    edges = np.arange(len(resids) + 1) - 0.5
    colors = charts.colors_for([*all_species, *values])
    bars = {"fill": True, "linewidth": 0.4}  # the outline keeps a bar that is under a pixel wide
    style: dict[str, Any] = bars if len(values) == 1 else {"baseline": None}
    for name, own in values.items():
        ax.stairs(np.asarray(own, float), edges, color=colors[name], label=name, **style)
    starts = np.flatnonzero(np.append(True, chains[1:] != chains[:-1]))
    for start in starts[1:]:
        ax.axvline(edges[start], color="#BBBBBB", lw=0.8, zorder=0)
    if 1 < len(starts) <= _MOST_NAMED_CHAINS:
        middles = (edges[starts] + edges[np.append(starts[1:], len(resids))]) / 2
        top = ax.secondary_xaxis("top")
        top.set_xticks(middles, list(map(str, chains[starts])), size="small", parse_math=False)
        top.tick_params(length=0)

    def number(place: float, _: int) -> str:
        return str(resids[round(place)]) if 0 <= place < len(resids) else ""

    ax.xaxis.set_major_locator(MaxNLocator(12, integer=True))
    ax.xaxis.set_major_formatter(FuncFormatter(number))
    ax.set(xlim=edges[[0, -1]], xlabel="Residue", ylabel=label)
    ax.set_ylim(bottom=min(0, ax.get_ylim()[0]))
    charts.add_legend(ax)
    return ax


def plot_survival(ax: Axes | None, stays: Mapping[str, np.ndarray], clock: np.ndarray) -> Axes:
    """Each species' Kaplan–Meier curve, on a logarithmic scale, where one rate gives a straight line."""
    ax, span = charts.axes_or_new(ax), clock[-1] - clock[0]
    (scaled,), label = charts.time_axis(Axis([span], "ps"))
    for name, color in charts.colors_for(stays).items():
        times, shares = kaplan_meier(stays[name], clock)
        if len(times) > 1:
            ax.step(times * scaled / span, shares, where="post", color=color, label=name)
    ax.set(xlabel=label, ylabel="Surviving share of contacts")
    charts.use_log_scale(ax, "y")
    charts.add_legend(ax)
    return ax
