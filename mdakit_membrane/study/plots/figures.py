"""The figures that a study saves."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.output.presentation import Panels
from mdakit_membrane.study.pool import Measured, Pool

from . import choices
from .diagram import diagrams_of, draw_diagram, hidden_conditions
from .profile import Overlay, draw_profile, overlays_of
from .trend import Trend, draw_trend, trend_of

_MOST_PANELS = 6
_MOST_SERIES = 12
"""A trend with more lines cannot be read, and gives way to its diagram."""


def figures(pool: Pool) -> dict[str, Panels]:
    """By the stem of their file. An analysis has at most a trend, a diagram and a profile."""
    return {stem: rows for own in figures_by_analysis(pool).values() for stem, rows in own.items()}


def figures_by_analysis(pool: Pool) -> dict[str, dict[str, Panels]]:
    found = {}
    for name in pool.names:
        main = [each for each in pool.headlines() if each.name == name]
        overlays = next(profiles(pool, name), [])
        kinds: dict[str, list[Callable[..., Any]]] = {
            "trend": [partial(draw_trend, trend) for each in main for trend in trends(pool, each)],
            "diagram": diagram_panels(pool, main[0]) if main else [],
            "profile": [partial(draw_profile, each) for each in overlays[:_MOST_PANELS]],
        }
        stem = re.sub(r"[^\w-]+", "_", name)
        found[name] = {
            f"{stem}_{kind}": in_rows(panels) for kind, panels in kinds.items() if panels
        }
    return found


def in_rows(panels: list[Callable[..., Any]]) -> Panels:
    width = 2 if len(panels) <= 4 else 3
    return [panels[start : start + width] for start in range(0, len(panels), width)]


def trends(pool: Pool, quantity: Measured) -> list[Trend]:
    """One chart, or one for each group where a second variable takes the line styles."""
    values = choices.values_of(pool, quantity.name, quantity.key, (), {})
    parts = [values]
    if _n_variables(pool) > 1:
        groups = choices.split(values.summary, values.by).values()
        parts = [values._replace(summary=rows) for rows in groups][:_MOST_PANELS]
    made = [trend_of(pool, each) for each in parts]
    return [
        each
        for each in made
        if each.series and (len(each.series) <= _MOST_SERIES or _n_variables(pool) < 2)
    ]


def diagram_panels(pool: Pool, quantity: Measured) -> list[Callable[..., Any]]:
    """None unless two variables vary on their own, and give each condition its own place."""
    if _n_variables(pool) < 2:
        return []
    values = choices.values_of(pool, quantity.name, quantity.key, (), {})
    diagrams = [each for group in diagrams_of(pool, values) for each in group]
    if any(map(hidden_conditions, diagrams)):
        return []
    return [partial(draw_diagram, each) for each in diagrams[:_MOST_PANELS]]


def profiles(pool: Pool, name: str) -> Iterator[list[Overlay]]:
    """The charts of each of an analysis's profiles, the main one first."""
    for each in pool.curves([name]):
        try:
            overlays = overlays_of(pool, name, each.key, {})
        except MembraneError:  # its replicas measure unlike things, as the notices say
            continue
        if overlays:
            yield overlays


def _n_variables(pool: Pool) -> int:
    return len(choices.independent(choices.variables_at(pool)))
