"""The time series, distributions and profiles that the page draws. They cover every analyzed frame."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from mdakit_membrane.declarations import Axis
from mdakit_membrane.output.plots.charts import time_axis
from mdakit_membrane.output.presentation import Chart, Line

from .encoding import precise
from .overview import Overview


class Clock(NamedTuple):
    """The horizontal axis: time, or the frame where times repeat or run backwards."""

    label: str
    unit: float | None

    @classmethod
    def of(cls, analyses: Iterable[Any]) -> "Clock":
        analyses = list(analyses)
        units = {each.about.time_unit for each in analyses}
        by_frame = [each.times[np.unique(each.frames, return_index=True)[1]] for each in analyses]
        if len(units) > 1 or any((np.diff(times) <= 0).any() for times in by_frame):
            return cls("Frame", None)
        latest = max(np.abs(times).max() for times in by_frame)
        scaled, label = time_axis(Axis([latest], units.pop()))
        return cls(label, float(latest / scaled[0]) if latest else 1.0)

    def at(self, analysis: Any) -> np.ndarray:
        return analysis.frames if self.unit is None else analysis.times / self.unit


def of(overview: Overview, clock: Clock) -> Iterator[Chart]:
    for name in overview.pages:
        yield from of_analysis(overview, name, clock)


def of_analysis(overview: Overview, name: str, clock: Clock) -> Iterator[Chart]:
    """Its charts, with the clock's times in the time series. A run of one frame has no series."""
    at = clock.at(overview.named[name])
    for chart in (each for each in overview.pages[name].charts if each.lines):
        if chart.x_label is not None:
            yield chart
        elif len(at) > 1:
            yield chart._replace(lines=[line._replace(x=at) for line in chart.lines])


def for_page(chart: Chart, clock: Clock) -> dict[str, Any]:
    return {
        "title": chart.title,
        "isSeries": chart.x_label is None,
        "isHistogram": len(chart.lines[0].x) > len(chart.lines[0].y),
        "xLabel": chart.x_label or clock.label,
        "yLabel": chart.y_label,
        "lines": list(map(_line_for_page, chart.lines)),
        "bands": _bands(chart.lines[0].x, np.asarray(chart.names)) if len(chart.names) else [],
    }


def _line_for_page(line: Line) -> dict[str, Any]:
    order = np.argsort(line.x, kind="stable")
    y = line.y[order] if len(line.x) == len(line.y) else np.append(line.y, line.y[-1])
    return line._asdict() | {"x": precise(line.x[order]), "y": precise(y)}


def _bands(x: np.ndarray, names: np.ndarray) -> list[dict[str, Any]]:
    x, names = np.sort(x), names[np.argsort(x, kind="stable")]
    starts = np.flatnonzero(np.append(True, names[1:] != names[:-1]))
    edges = np.concatenate([x[:1], (x[starts[1:]] + x[starts[1:] - 1]) / 2, x[-1:]])
    return [
        {"name": names[start], "from": edges[index], "to": edges[index + 1]}
        for index, start in enumerate(starts)
    ]
