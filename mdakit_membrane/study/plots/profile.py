"""The conditions' curves, each with a band of its standard error."""

from itertools import cycle
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.output.plots.charts import axes_or_new
from mdakit_membrane.output.plots.finishing.methods import plot_method
from mdakit_membrane.output.plots.paper.shown import note_values
from mdakit_membrane.output.presentation import listed
from mdakit_membrane.study.pool import Pool

from . import choices, look

MOST_KINDS = 3
"""Curves of one condition in one chart. Their line styles tell them apart."""
_MOST_TICKS = 20


class Curve(NamedTuple):
    condition: str
    kind: str
    x: np.ndarray
    mean: np.ndarray
    sem: np.ndarray


class Overlay(NamedTuple):
    """One chart of a profile, which both matplotlib and the page draw."""

    title: str
    """The groups that all its curves share."""
    label: str
    x_label: str
    categories: list[str]
    """What is at 0, 1, 2 and so on, if ``x`` holds names."""
    curves: list[Curve]
    colors: dict[str, str]

    def kinds(self) -> list[str]:
        return list(dict.fromkeys(curve.kind for curve in self.curves))

    def legend(self) -> dict[str, str]:
        """The colors to list, by their text."""
        shown = {curve.condition for curve in self.curves}
        return {look.condition_name(name, name in shown): self.colors[name] for name in self.colors}


def overlays_of(pool: Pool, name: str, key: str | None, groups: choices.Groups) -> list[Overlay]:
    """The curves, split by their first labels into charts that can be read.

    A label for which ``groups`` lists several values is not split.
    """
    about = pool.curve(name, key)
    if unknown := [label for label in groups if label not in about.labels]:
        fix = f"choose from {listed(list(about.labels))}" if about.labels else "it has no groups"
        raise MembraneError(f"{about.label} is not given by {unknown[0]}: {fix}.")
    table = pool.profile(name, about.key)
    labels = _curve_labels(table, about.labels)
    table = choices.rows_of(table, groups)
    colors, overlays = look.condition_colors(pool.conditions), []
    free = [label for label in labels if label not in groups]
    for rows in _readable_parts(table, labels, free):
        shared = [label for label in labels if rows[label].nunique() == 1]
        differing = [label for label in labels if label not in shared]
        categories = []
        if pd.to_numeric(rows[about.x], errors="coerce").isna().any():
            categories = rows[about.x].astype(str).unique().tolist()
            rows = rows.assign(**{about.x: pd.factorize(rows[about.x].astype(str))[0]})
        curves = []
        for (condition, *kind), own in choices.split(rows, ["condition", *differing]).items():
            numbers = own[[about.x, "mean", "sem"]].astype(float).sort_values(about.x)
            curves.append(
                Curve(condition, pool.shown(choices.group_text(kind)), *numbers.to_numpy().T)
            )
        title = choices.group_text([rows[label].iloc[0] for label in shared])
        overlays.append(
            Overlay(pool.shown(title), about.label, about.x_label, categories, curves, colors)
        )
    return sorted(overlays, key=_rank)


def _curve_labels(table: pd.DataFrame, labels: tuple[str, ...]) -> tuple[str, ...]:
    """Without a last label that names single points, as the atoms of each bond do."""
    has_curves = table.duplicated(["condition", *labels]).any()
    return labels if has_curves else labels[:-1]


def _rank(overlay: Overlay) -> tuple[int, bool]:
    """Charts that compare the most conditions come first, and those of a point or two last."""
    n_conditions = len({curve.condition for curve in overlay.curves})
    return -n_conditions, all(len(curve.x) < 3 for curve in overlay.curves)


def _readable_parts(
    table: pd.DataFrame, labels: tuple[str, ...], free: list[str]
) -> list[pd.DataFrame]:
    if not free or len(choices.split(table, labels)) <= MOST_KINDS:
        return list(choices.split(table, ()).values())
    parts = choices.split(table, free[:1]).values()
    return [each for part in parts for each in _readable_parts(part, labels, free[1:])]


@plot_method
def draw_profile(overlay: Overlay, ax: Axes | None = None) -> Axes:
    ax = axes_or_new(ax)
    styles = dict(zip(overlay.kinds(), cycle(look.LINE_STYLES)))
    for condition, kind, x, mean, sem in overlay.curves:
        color, marker = overlay.colors[condition], "o" if len(x) < 25 else ""
        if len(set(x)) < len(x):  # things that share a place, as a ring's bonds do, make no curve
            ax.errorbar(x, mean, sem, color=color, fmt="o", markersize=3, lw=0.8)
            continue
        ax.fill_between(x, mean - sem, mean + sem, color=color, alpha=0.25, linewidth=0)
        ax.plot(x, mean, color=color, linestyle=styles[kind], marker=marker, markersize=3, lw=1.2)
        if len(x) == 1:  # its band has no width
            ax.vlines(x, mean - sem, mean + sem, color, linewidth=4, alpha=0.25)
    if overlay.categories:
        ticks = range(0, len(overlay.categories), 1 + len(overlay.categories) // _MOST_TICKS)
        names = [overlay.categories[tick] for tick in ticks]
        ax.set_xticks(ticks, names, parse_math=False, rotation=90)
    elif all((curve.x % 1 == 0).all() for curve in overlay.curves):
        ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    ax.set_title(overlay.title, parse_math=False)
    ax.set_xlabel(overlay.x_label, parse_math=False)
    ax.set_ylabel(overlay.label, parse_math=False)
    conditions = [look.entry(*each, linestyle="-") for each in overlay.legend().items()]
    key = [look.entry(kind, linestyle=style) for kind, style in styles.items() if kind]
    band = Patch(color=look.GRAY, alpha=0.25, linewidth=0, label="± standard error")
    look.add_legend_of(ax, conditions, [*key, band])
    note_values(ax, lambda: pd.concat(map(_as_table, overlay.curves)))
    return ax


def _as_table(curve: Curve) -> pd.DataFrame:
    condition, kind, x, mean, sem = curve
    name = ", ".join(filter(None, [condition, kind]))
    ends = {"y_low": mean - sem, "y_high": mean + sem}
    return pd.DataFrame({"series": name, "condition": condition, "x": x, "y": mean, **ends})
