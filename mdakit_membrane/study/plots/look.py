"""The colors and the legend's entries that a study's plots share."""

from collections.abc import Iterable
from typing import Any

from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D

from mdakit_membrane.output.plots.charts import add_legend, colors_for

GRAY = "#5a6673"
LINE_STYLES = ("-", "--", ":", "-.")
MOST_CONDITIONS_NAMED = 16
UNRELIABLE, BOUND = "not reliable", "upper bound"


def condition_colors(conditions: Iterable[str]) -> dict[str, str]:
    """Give all of the study's conditions, so that each has one color everywhere."""
    return {name: to_hex(color) for name, color in colors_for(conditions).items()}


def entry(label: str, color: str = GRAY, **style: Any) -> Line2D:
    """For a legend."""
    return Line2D([], [], label=label, color=color, **{"linestyle": "none", **style})


def add_legend_of(ax: Axes, conditions: list[Any], key: list[Any]) -> None:
    """A long legend is cut short, so the key then comes first."""
    is_long = len(conditions) > MOST_CONDITIONS_NAMED
    add_legend(ax, [*key, *conditions] if is_long else [*conditions, *key])


def condition_name(condition: str, has_value: bool) -> str:
    return condition if has_value else f"{condition} (no value)"
