"""The time series and distributions that the page draws. They cover every analyzed frame."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mdakit_membrane.analysis.collection import kind_of
from mdakit_membrane.output.groups import BY_BOTH, LEAFLET_NAMES
from mdakit_membrane.output.plots import time_axis
from mdakit_membrane.report.encoding import precise

_MOST_SPECIES = 7
"""As many as there are colors that everyone tells apart. More are pooled by leaflet."""
_FUNCTIONALS = {
    "euler": ("Morphology", "Euler characteristic χ"),
    "area": ("Surface of the aggregate", "Area (Å²)"),
    "volume": ("Volume of the aggregate", "Volume (Å³)"),
    "mean_curvature": ("Curvature of the aggregate", "Integrated mean curvature (Å)"),
}


class Clock(NamedTuple):
    """The horizontal axis: time, or the frame where times repeat or run backwards."""

    label: str
    unit: float | None

    @classmethod
    def of(cls, analyses: Iterable[Any]) -> "Clock":
        by_frame = [each.times[np.unique(each.frames, return_index=True)[1]] for each in analyses]
        if any((np.diff(times) <= 0).any() for times in by_frame):
            return cls("Frame", None)
        latest = max(np.abs(times).max() for times in by_frame)
        scaled, label = time_axis(np.array([latest]))
        return cls(label, float(latest / scaled[0]) if latest else 1.0)

    def at(self, analysis: Any) -> np.ndarray:
        return analysis.frames if self.unit is None else analysis.times / self.unit


class Line(NamedTuple):
    name: str
    x: Any
    """Bin edges, or the analysis whose frames the values belong to."""
    y: np.ndarray
    hue: str
    """Lines with the same one share a color."""
    leaflet: str = "upper"

    def for_page(self, clock: Clock) -> dict[str, Any]:
        is_series = not isinstance(self.x, np.ndarray)
        x = clock.at(self.x) if is_series else self.x
        order = np.argsort(x, kind="stable")
        y = self.y[order] if is_series else np.append(self.y, self.y[-1])
        return self._asdict() | {"x": precise(x[order]), "y": precise(y)}


class Chart(NamedTuple):
    title: str
    y_label: str
    lines: list[Line]
    x_label: str | None = None
    """Only a distribution has its own."""
    names: Sequence[str] | np.ndarray = ()
    """One for each frame of the first line, to draw as bands."""

    def for_page(self, clock: Clock) -> dict[str, Any]:
        return {
            "title": self.title,
            "isSeries": self.x_label is None,
            "xLabel": self.x_label or clock.label,
            "yLabel": self.y_label,
            "lines": [line.for_page(clock) for line in self.lines],
            "bands": self._bands(clock) if len(self.names) else [],
        }

    def _bands(self, clock: Clock) -> list[dict[str, Any]]:
        x = clock.at(self.lines[0].x)
        x, names = np.sort(x), np.asarray(self.names)[np.argsort(x, kind="stable")]
        starts = np.flatnonzero(np.append(True, names[1:] != names[:-1]))
        edges = np.concatenate([x[:1], (x[starts[1:]] + x[starts[1:] - 1]) / 2, x[-1:]])
        return [
            {"name": names[start], "from": edges[index], "to": edges[index + 1]}
            for index, start in enumerate(starts)
        ]


def of(named: Mapping[str, Any], by: Sequence[str] = BY_BOTH) -> list[Chart]:
    """Those that have something to show."""
    charts = []
    for name, analysis in named.items():
        kind = kind_of(analysis)
        for chart in _CHARTS.get(kind, _of_lipids)(analysis, by):
            lines = [line for line in chart.lines if np.isfinite(line.y).any()]
            if kind != "leaflets":  # the few lipids in no leaflet would set the scale
                lines = [line for line in lines if "none" not in (line.leaflet, line.name)]
            if lines and (chart.x_label or len(analysis.frames) > 1):
                title = chart.title + f" ({name})" * (name != kind)
                charts.append(chart._replace(title=title, lines=lines))
    return charts


def _lines(x: Any, values: Mapping[str, np.ndarray]) -> list[Line]:
    lines = []
    for name, y in values.items():
        first, _, last = name.rpartition(" ")
        has_leaflet = first and last in LEAFLET_NAMES.values()
        lines.append(Line(name, x, y, first, last) if has_leaflet else Line(name, x, y, name))
    return lines


def _of_lipids(analysis: Any, by: Sequence[str]) -> Iterator[Chart]:
    if not 1 < len(analysis.lipids.distinct_names[0]) <= _MOST_SPECIES:
        by = [each for each in by if each != "species"]
    quantity = analysis._quantity
    yield Chart(quantity.label, quantity.axis_label(), _lines(analysis, analysis._series(by=by)))
    if kind_of(analysis) != "leaflets":
        edges, densities = analysis._histograms(by, 60)
        yield Chart(
            quantity.label, "Probability density", _lines(edges, densities), quantity.axis_label()
        )


def _of_insertion(insertion: Any, by: Sequence[str]) -> Iterator[Chart]:
    series = insertion._protein_series()
    if len(series) > 2 * _MOST_SPECIES:
        sums = np.asarray(insertion.results.protein_areas).sum(axis=1)
        series = {"all protein upper": sums[:, 0], "all protein lower": sums[:, 1]}
    yield Chart("Protein area", "Area (Å²)", _lines(insertion, series))


def _of_surface(surface: Any, by: Sequence[str]) -> Iterator[Chart]:
    quantity = surface._quantity
    yield Chart(quantity.label, quantity.axis_label(), _lines(surface, surface._series()))


def _of_phases(phases: Any, by: Sequence[str]) -> Iterator[Chart]:
    yield Chart("Phase fractions", "Fraction of lipids", _lines(phases, phases._series()))


def _of_domains(domains: Any, by: Sequence[str]) -> Iterator[Chart]:
    series = domains._by_result()
    for result, title, label in (
        ("largest", "Largest domain", "Lipids"),
        ("registration", "Registration of the leaflets", "Correlation"),
    ):
        own = {phase: values for (name, phase), values in series.items() if name == result}
        yield Chart(title, label, _lines(domains, own))


def _of_morphology(morphology: Any, by: Sequence[str]) -> Iterator[Chart]:
    names = morphology._steady_names(None)
    for result, (title, label) in _FUNCTIONALS.items():
        yield Chart(
            title, label, _lines(morphology, {"all": morphology.results[result]}), names=names
        )


_CHARTS = {
    "insertion": _of_insertion,
    "surface": _of_surface,
    "phases": _of_phases,
    "domains": _of_domains,
    "morphology": _of_morphology,
}
