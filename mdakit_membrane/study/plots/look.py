"""The colors and the legend's entries that a study's plots share."""

from collections.abc import Iterable
from typing import Any

from matplotlib.colors import to_hex
from matplotlib.lines import Line2D

from mdakit_membrane.output.plots.charts import colors_for

GRAY = "#5a6673"
LINE_STYLES = ("-", "--", ":", "-.")
UNRELIABLE, BOUND = "not reliable", "upper bound"


def condition_colors(conditions: Iterable[str]) -> dict[str, str]:
    """Give all of the study's conditions, so that each has one color everywhere."""
    return {name: to_hex(color) for name, color in colors_for(conditions).items()}


def entry(label: str, color: str = GRAY, **style: Any) -> Line2D:
    """For a legend."""
    return Line2D([], [], label=label, color=color, **{"linestyle": "none", **style})


def condition_name(condition: str, has_value: bool) -> str:
    return condition if has_value else f"{condition} (no value)"
