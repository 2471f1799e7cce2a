"""What an analysis hands to the command, the report and ``compare``, which know no class."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .estimates import Estimate, Profile
from .lazy import pd
from .number_text import column_texts
from .plots.meshes import Mesh
from .sources import Source, as_source, citation_mark
from .statistics.groups import LEAFLET_NAMES, Histograms

MOST_HUES = 7
"""As many as there are colors that everyone tells apart. More species are pooled by leaflet."""
_MOST_LISTED = 8
ERROR_NOTE = (
    "± is the standard error, allowing for correlation in time. In brackets is n_independent, the "
    "number of independent samples. * marks a mean that is not reliable, as the run is too short for "
    "it or drifts, or as a warning says: its true error may be much larger."
)

Panels = list[list[Callable[..., Any]]]
"""A figure, row by row. Each panel is called with ``ax=``."""


class Line(NamedTuple):
    name: str
    x: Any
    """None in a time series, until the report has chosen its clock."""
    y: np.ndarray
    hue: str
    """Lines with the same one share a color."""
    leaflet: str = "upper"


class Chart(NamedTuple):
    title: str
    y_label: str
    lines: Sequence[Line]
    x_label: str | None = None
    """A time series has none of its own."""
    names: Sequence[str] | np.ndarray = ()
    """One for each frame of a time series, to draw as bands."""


class Column(NamedTuple):
    """A per-lipid result on the page's map. Of several with one key and label, the first is shown."""

    key: str
    label: str
    unit: str = ""
    digits: int = 0
    categories: Sequence[str] = ()
    lowest: float = -np.inf
    """Codes below this stand for none."""
    is_essential: bool = True
    """Whether a page that is short of room keeps it."""


class Solid(NamedTuple):
    title: str
    mesh: Mesh
    values: Mapping[str, Any]
    """By label, one for each vertex."""
    is_signed: bool = False
    leads: bool = False
    """Whether it goes before the views of the leaflets."""


@dataclass
class Presentation:
    name: str
    """The stem of the analysis's files."""
    is_comparison: bool = False
    """Whether runs are overlaid. Only then are ``means`` needed, and charts pool the species."""
    protein_colors: dict[str, str] = field(default_factory=dict)
    """Those that the user chose for its maps, by group."""
    agreed: Mapping[str, Any] = field(default_factory=dict)
    """In a study, what ``_among_replicas`` has settled for the run's condition."""
    wants_profiles: bool = True
    """If not, ``profiles`` will not be read, so those that take long may be left out."""
    lines: dict[str, str] = field(default_factory=dict)
    """What was found, by topic."""
    cautions: list[str] = field(default_factory=list)
    """What it found that bears on the numbers of per-lipid analyses."""
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    """Of text, by title. Those of several analyses with one title stand side by side."""
    charts: list[Chart] = field(default_factory=list)
    columns: dict[str, Column] = field(default_factory=dict)
    """By the name of their result."""
    solids: list[Solid] = field(default_factory=list)
    pictures: dict[str, Panels] = field(default_factory=dict)
    """Figures that the page shows as they are, by title."""
    means: dict[tuple[str, str], Mapping[str, Any]] = field(default_factory=dict)
    """``mean`` and ``sem``, by quantity and group."""
    estimates: dict[str, Estimate] = field(default_factory=dict)
    """The same for a study, by a short name. The first is the analysis's main quantity."""
    profiles: dict[str, Profile] = field(default_factory=dict)
    """The curves that a study pools, by a short name. The first is the main one."""
    figures: dict[str, Panels] = field(default_factory=dict)
    """By the stem of their file. One that ends in ``_3d`` has 3D axes."""
    files: dict[str, Callable[[Path], None]] = field(default_factory=dict)
    findings: list[str] = field(default_factory=list)
    """The titles of the tables and pictures that answer a question, and so come early."""
    methods: list[str] = field(default_factory=list)
    """Its sentences for a paper's methods."""
    sources: list[Source] = field(default_factory=list)

    def describe(self, *sentences: str) -> None:
        """Add to the methods text: whole sentences in the past tense, with the values really used."""
        self.methods += filter(None, sentences)

    def cite(self, *papers: Any) -> str:
        """A citation of sources, or of the class's ``paper``, for such a sentence. It has brackets."""
        cited = list(map(as_source, papers))
        self.sources += cited
        return citation_mark(cited)

    def add_table(self, title: str, table: pd.DataFrame) -> None:
        """Its rows and columns join those that the title has already."""
        self.tables[title] = (
            merged_tables([self.tables[title], table]) if title in self.tables else table
        )

    def add_chart(
        self,
        title: str,
        y_label: str,
        values: Mapping[str, Any],
        x: Any = None,
        with_none: bool = False,
        **more: Any,
    ) -> None:
        """A time series, or with ``x`` and ``x_label`` a profile. One more ``x`` makes bin edges.

        The few lipids in no leaflet would set the scale, so they are left out unless ``with_none``.
        """
        if lines := _lines(values, x, with_none):
            self.charts.append(Chart(title, y_label, lines, **more))

    def add_column(self, result: str, *fields: Any, **named: Any) -> None:
        """Show a result for each lipid on the map. The other arguments are the fields of `Column`."""
        self.columns[result] = Column(*fields, **named)

    def add_distribution(self, title: str, x_label: str, make: Callable[[], Histograms]) -> None:
        """``make`` is called only when the chart is drawn, as it reads every value."""
        self.charts.append(Chart(title, "Probability density", _LinesOnDemand(make), x_label))

    def add_means(
        self, quantity: str, table: pd.DataFrame, key: str | None = "", **more: Any
    ) -> None:
        """From a summary, with a group for each row. ``compare`` lists it, and a study pools it.

        The study knows it as ``key``, or else as ``quantity``. With None, a study leaves it out.
        """
        names = table.columns.tolist()
        for labels, values in zip(table.index, table.to_numpy(object).tolist(), strict=True):
            is_many = isinstance(labels, tuple)
            group = " ".join(labels) if is_many else labels if table.index.name else "all"
            self.means[quantity, str(group)] = dict(zip(names, values, strict=True))
        if key is not None:
            self.add_estimate(key or quantity, quantity, table, **more)

    def add_estimate(
        self, key: str, label: str, table: pd.DataFrame | None = None, **more: Any
    ) -> None:
        """As `add_means`, for a study alone. ``more`` are the fields of `Estimate`.

        The first call with a key sets them, and its place. Each table adds a grouping.
        """
        estimate = self.estimates.setdefault(key, Estimate(label, **more))
        if table is not None:
            estimate.add(table)

    def add_profile(self, key: str, *fields: Any, **named: Any) -> None:
        """Curves for a study and for ``compare``. The other arguments are the fields of `Profile`."""
        self.profiles[key] = Profile(*fields, **named)


def _lines(values: Mapping[str, Any], x: Any, with_none: bool) -> list[Line]:
    lines = []
    for name, y in values.items():
        first, _, last = name.rpartition(" ")
        has_leaflet = first and last in LEAFLET_NAMES.values()
        line = Line(name, x, y, first, last) if has_leaflet else Line(name, x, y, name)
        if np.isfinite(y).any() and (with_none or last != "none"):
            lines.append(line)
    return lines


class _LinesOnDemand(Sequence[Line]):
    def __init__(self, make: Callable[[], Histograms]) -> None:
        self._make = make

    @cached_property
    def _made(self) -> list[Line]:
        edges, densities = self._make()
        return _lines(densities, edges, with_none=False)

    def __len__(self) -> int:
        return len(self._made)

    def __getitem__(self, index: Any) -> Any:
        return self._made[index]


def merged_tables(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """In the order of their rows and columns. Where two have a cell, the first counts."""
    rows = pd.concat(tables, sort=False)
    return rows.groupby(level=list(range(rows.index.nlevels)), sort=False).first()


def listed(items: list[str]) -> str:
    first, n_more = ", ".join(items[:_MOST_LISTED]), len(items) - _MOST_LISTED
    return f"{first} and {n_more} more" if n_more > 0 else first


def digits_for(values: Any) -> int:
    """The decimals that show four digits of a usual value."""
    sizes = np.abs(np.asarray(values, float))
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    return int(np.clip(3 - np.floor(np.log10(np.median(sizes))), 1, 12)) if len(sizes) else 2


def with_error(
    table: pd.DataFrame,
    digits: int | None = None,
    column: str = "mean",
    error: str = "sem",
    factor: float = 1,
) -> pd.Series:
    """Each row's value as text, with its error and what `ERROR_NOTE` explains if it has them.

    Without ``digits``, the decimals are those that the errors justify.
    """
    means, sems = ((factor * table[name].to_numpy(float)).tolist() for name in (column, error))
    if digits is None:
        texts = column_texts(means, sems)
    else:
        texts = [_fixed(*pair, digits) for pair in zip(means, sems, strict=True)]
    for index, row in enumerate(table.to_dict("records")):
        if np.isfinite(means[index] + sems[index]):
            mark = "" if row.get("reliable", True) else "*"
            is_counted = np.isfinite(row.get("n_independent", np.nan))
            texts[index] += f" ({row['n_independent']:.0f}{mark})" if is_counted else mark
    return pd.Series(texts, index=table.index, dtype=object)


def _fixed(mean: float, sem: float, digits: int) -> str:
    known = [each for each in (mean, sem) if np.isfinite(each)] if np.isfinite(mean) else []
    return " ± ".join(f"{round(each, digits) + 0.0:.{digits}f}" for each in known)
