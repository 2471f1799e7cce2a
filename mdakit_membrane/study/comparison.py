"""Several single runs side by side, by the rules of a study."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mdakit_membrane.catalog import load_results
from mdakit_membrane.core.collection import Analyses, by_name
from mdakit_membrane.errors import MembraneError, warn
from mdakit_membrane.output.files.writers import PathLike
from mdakit_membrane.output.leaflet_names import outer_and_inner
from mdakit_membrane.output.number_text import number_text
from mdakit_membrane.output.presentation import (
    ERROR_NOTE,
    Chart,
    Line,
    Presentation,
    digits_for,
    listed,
    with_error,
)
from mdakit_membrane.output.tables import TRUST
from mdakit_membrane.report import charts, overview
from mdakit_membrane.report.encoding import json_block
from mdakit_membrane.report.overview import Overview
from mdakit_membrane.report.page import Report

from . import orientation
from .conditions import unlike_settings
from .replica import from_several_runs, names_of, settings_of

Runs = Mapping[str, Analyses | PathLike] | Sequence[PathLike]
_COLUMNS = ["mean", "sem", "difference", "difference_sem", *TRUST]
_UNLIKE = "unlike quantities"


def compare_runs(runs: Runs, path: PathLike | None = None) -> pd.DataFrame:
    """The differences of several runs from the first, and a page that overlays them.

    Each is a single run. For replicas, use `Study`.

    Parameters
    ----------
    runs : sequence of paths, or dict
        Folders of ``analyze``, or a dict by name of folders or of finished analyses.
    path : str or path, optional
        Where to write the page, if anywhere.

    Returns
    -------
    DataFrame
        By ``quantity``, ``group`` and ``run``: the ``mean`` with its ``sem``, and its
        ``difference`` from the first run with ``difference_sem``. The runs count as independent.
        ``n_independent`` and ``reliable`` are those of the mean, as in its summary.

    Examples
    --------
    >>> compare_runs(["apo", "bound"], "comparison.html")
    """
    comparison = Comparison(runs)
    for line in comparison.doubts:
        warn(line)
    if path is not None:
        comparison.write(path)
    return comparison.table


class Comparison:
    """``doubts`` say what was not simply subtracted, and ``notices`` add the settings that differ."""

    def __init__(self, runs: Runs) -> None:
        self._runs = _open_runs(runs)
        asymmetries = [
            orientation.asymmetry_of(each.named.values()) for each in self._runs.values()
        ]
        is_turned = orientation.upside_down(asymmetries)
        self._turned = [name for name, turn in zip(self._runs, is_turned, strict=True) if turn]
        self._shown = outer_and_inner if all(run.is_closed for run in self._runs.values()) else str
        self._rows = _differences({name: self._means(name) for name in self._runs})
        self.table = self._rows[_COLUMNS]
        self.doubts = self._doubts()
        settings = {
            run: {name: settings_of(each) for name, each in own.named.items()}
            for run, own in self._runs.items()
        }
        self.notices = [*self.doubts, *unlike_settings(settings)]

    def _upright(self, run: str, label: str) -> str:
        return orientation.turned(label) if run in self._turned else label

    def _means(self, run: str) -> dict[tuple[str, str], dict[str, Any]]:
        """By quantity and group. What is mapped leads."""
        pages = sorted(self._runs[run].pages.values(), key=lambda page: not page.columns)
        return {
            (quantity, self._upright(run, group)): {
                "mean": row["mean"],
                "sem": row["sem"],
                "n_independent": row.get("n_independent", np.nan),
                "reliable": row.get("reliable", False),
                "bound": row["high"] if row.get("events") == 0 and "high" in row else np.nan,
                "basis": _basis(page, quantity),
            }
            for page in pages
            for (quantity, group), row in page.means.items()
            if np.isfinite(row["mean"])
        }

    def _doubts(self) -> list[str]:
        lines = [
            f"{run} holds {listed(names)} of several trajectories, which are listed apart and not "
            "averaged: for replicas, use Study."
            for run, own in self._runs.items()
            if (names := from_several_runs(own.named))
        ]
        first = next(iter(self._runs))
        for run, rows in self._rows[self._rows["is_unlike"]].groupby("run", sort=False):
            quantities = listed(list(rows.index.unique("quantity")))
            lines.append(
                f"{run} and {first} measure unlike things in {quantities} ({rows['basis'].iloc[0]} "
                f"against {rows['first_basis'].iloc[0]}), so these are not subtracted."
            )
        return [*lines, *orientation.notice(self._turned)]

    def as_text(self) -> pd.DataFrame:
        """The table as text, with the same decimals for each group's runs."""
        texts = []
        for _, rows in self._rows.groupby(["quantity", "group"], sort=False):
            digits = _digits(rows["mean"].abs().max())
            bounds = rows["bound"].dropna().map(lambda bound: f"< {number_text(bound, 2)}")
            means = with_error(rows, digits).mask(rows["bound"].notna(), bounds)
            changes = with_error(
                rows.drop(columns=list(TRUST)), digits, "difference", "difference_sem"
            )
            is_sound = rows["reliable"] & rows["reliable"].iloc[0]
            changes = changes.where(is_sound | (changes == ""), changes + "*")
            if rows["bound"].notna().iloc[0]:  # two bounds have no difference
                changes = changes.mask(rows["bound"].notna(), "")
            changes = changes.mask(rows["is_unlike"], _UNLIKE)
            texts.append(pd.DataFrame({"mean": means, "difference": changes}))
        return pd.concat(texts).rename(index=self._shown, level="group")

    def write(self, path: PathLike) -> None:
        runs = self._runs
        everything = {
            f"{run}: {name}": each for run, own in runs.items() for name, each in own.named.items()
        }
        clock = charts.Clock.of(everything.values())
        content = {
            "found": {
                run: "; ".join(f"{topic.lower()}: {text}" for topic, text in own.found().items())
                for run, own in runs.items()
            },
            "warnings": [
                *self.notices,
                *(f"{run}: {line}" for run, own in runs.items() for line in own.warnings()),
            ],
            "tables": [
                overview.as_page_table(str(quantity), rows.droplevel(0))
                for quantity, rows in self.as_text().groupby("quantity", sort=False)
            ],
            "tableNote": f"{ERROR_NOTE} < is an upper bound (95 %). Differences are from "
            f"{next(iter(runs))}, with the runs taken as independent, and have * if either mean has.",
            "clock": clock.label,
            "charts": [charts.for_page(chart, clock) for chart in self._overlays(clock)],
            "hues": list(runs),
            "isComparison": True,
            "pictures": [],
            "solids": [],
            "map": None,
            "about": overview.about(everything)
            | {"files": {run: own.title() for run, own in runs.items()}},
        }
        Report(path, f"Comparison of {listed(list(runs))}", [json_block("content", content)])

    def _overlays(self, clock: charts.Clock) -> list[Chart]:
        """The runs' charts overlaid, a color for each run. Only leaflets share a chart."""
        merged: dict[tuple[str, str, str | None], Chart] = {}
        for run, analyses in self._runs.items():
            pages = analyses.pages.values()
            across = {
                own.x_label for page in pages for own in page.profiles.values() if own.is_across
            }
            for chart in charts.of(analyses, clock):
                for line in chart.lines:
                    if run in self._turned:
                        line = _turned_line(line, chart.x_label in across)
                    title, own = _in_overlay(run, chart.title, line)
                    own = own._replace(name=run + self._shown(own.name.removeprefix(run)))
                    key = title, chart.y_label, chart.x_label
                    joined = merged.get(key, chart._replace(title=title, lines=[], names=()))
                    merged[key] = joined._replace(lines=[*joined.lines, own])
        return list(merged.values())


def _open_runs(runs: Runs) -> dict[str, Overview]:
    if isinstance(runs, str | os.PathLike) or len(runs) < 2:
        raise MembraneError("A comparison takes two or more runs: give the folders of analyze.")
    if not isinstance(runs, Mapping):
        if not all(isinstance(path, str | os.PathLike) for path in runs):
            raise MembraneError("Runs in memory need names: pass a dict, like {'apo': [apl], ...}.")
        runs = dict(zip(names_of(runs), runs, strict=True))
    opened = {}
    for name, run in runs.items():
        if isinstance(run, list | tuple) and any(
            isinstance(each, str | os.PathLike) for each in run
        ):
            raise MembraneError(f"{name} lists several runs: for replicas, use Study.")
        analyses = load_results(run, lazy=True) if isinstance(run, str | os.PathLike) else run
        opened[str(name)] = Overview(by_name(analyses), is_comparison=True)
    return opened


def _basis(page: Presentation, quantity: str) -> str:
    """The name of a second analysis of a kind follows the label of its quantity."""
    labels = (quantity, quantity.removesuffix(f", {page.name}"))
    return next((each.basis for each in page.estimates.values() if each.label in labels), "")


def _differences(means: Mapping[str, Mapping[tuple[str, str], dict[str, Any]]]) -> pd.DataFrame:
    first, *others = means.values()
    if not any(first.keys() & other.keys() for other in others):
        raise MembraneError("The runs share no analysis with the first: run the same on each.")
    keys = list(dict.fromkeys(key for own in means.values() for key in own))
    quantities, rows = [quantity for quantity, _ in keys], {}
    for key in sorted(keys, key=lambda key: quantities.index(key[0])):
        for name, own in means.items():
            if row := own.get(key):
                base = first.get(key, row)
                is_unlike = base["basis"] != row["basis"]
                is_subtracted = base is not row and not is_unlike
                rows[*key, name] = row | {
                    "difference": row["mean"] - base["mean"] if is_subtracted else np.nan,
                    "difference_sem": np.hypot(row["sem"], base["sem"])
                    if is_subtracted
                    else np.nan,
                    "is_unlike": is_unlike,
                    "first_basis": base["basis"],
                }
    index = pd.MultiIndex.from_tuples(rows, names=["quantity", "group", "run"])
    return pd.DataFrame(list(rows.values()), index)


def _digits(size: float) -> int | None:
    """The decimals to show: none for large values, two for usual ones, and more for small ones.

    Very small ones get a power of ten, and the digits of their errors.
    """
    if size > 2:
        return 0 if size > 5000 else 2
    return max(3, digits_for(size) - 1) if size >= 1e-3 or size == 0 else None


def _turned_line(line: Line, is_across: bool) -> Line:
    name, hue, leaflet = map(orientation.turned, (line.name, line.hue, line.leaflet))
    x = -np.asarray(line.x) if is_across else line.x
    return Line(name, x, line.y, hue, leaflet if line.name != line.hue else line.leaflet)


def _in_overlay(run: str, title: str, line: Line) -> tuple[str, Line]:
    """The title of the chart in which a run's line goes, and the line as it is there."""
    is_leaflet = line.name in ("upper", "lower", "none")
    leaflet = line.name if is_leaflet else line.leaflet
    name = f"{run} {leaflet}" if is_leaflet or line.name != line.hue else run
    title = title if is_leaflet or line.hue == "all" else f"{title}: {line.hue}"
    return title, line._replace(name=name, hue=run, leaflet=leaflet)
