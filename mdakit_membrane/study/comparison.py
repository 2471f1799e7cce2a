"""Several runs side by side."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mdakit_membrane.catalog import load_results
from mdakit_membrane.core.base import MembraneAnalysis
from mdakit_membrane.core.collection import Analyses, by_name
from mdakit_membrane.errors import MembraneError
from mdakit_membrane.output.files.writers import PathLike
from mdakit_membrane.output.presentation import ERROR_NOTE, Chart, digits_for, listed, with_error
from mdakit_membrane.output.tables import TRUST

from . import charts, overview
from .encoding import json_block
from .overview import Overview
from .page import Report

Runs = Mapping[str, Analyses | PathLike] | Sequence[PathLike]


def compare_runs(runs: Runs, path: PathLike | None = None) -> pd.DataFrame:
    """The differences of several runs from the first, and a page that overlays them.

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
    loaded = open_runs(runs)
    table = differences(loaded)
    if path is not None:
        write_comparison(loaded, table, path)
    return table


def open_runs(runs: Runs) -> dict[str, Overview]:
    if isinstance(runs, str | os.PathLike) or len(runs) < 2:
        raise MembraneError("A comparison takes two or more runs: give the folders of analyze.")
    given = runs if isinstance(runs, Mapping) else dict(zip(_names(runs), runs, strict=True))
    loaded = {
        str(name): load_results(run, lazy=True) if isinstance(run, str | os.PathLike) else run
        for name, run in given.items()
    }
    return {name: Overview(by_name(run), is_comparison=True) for name, run in loaded.items()}


def _names(paths: Sequence[PathLike]) -> list[str]:
    """The shortest ends of the paths that tell them apart."""
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        raise MembraneError("Runs in memory need names: pass a dict, like {'apo': [apl], ...}.")
    parts = [Path(path).absolute().parts for path in paths]
    for length in range(1, max(map(len, parts)) + 1):
        if len(set(names := ["/".join(each[-length:]) for each in parts])) == len(parts):
            return names
    return [f"{each[-1]} ({number})" for number, each in enumerate(parts, 1)]


def differences(runs: Mapping[str, Overview]) -> pd.DataFrame:
    means = {name: _means(run) for name, run in runs.items()}
    first, *others = means.values()
    if not any(first.keys() & other.keys() for other in others):
        raise MembraneError("The runs share no analysis with the first: run the same on each.")
    keys = list(dict.fromkeys(key for own in means.values() for key in own))
    quantities, rows = [quantity for quantity, _ in keys], {}
    for key in sorted(keys, key=lambda key: quantities.index(key[0])):
        for name, own in means.items():
            if key in own:
                mean, sem, *trust = own[key]
                base = first[key] if key in first and own is not first else (np.nan, np.nan)
                rows[*key, name] = (mean, sem, mean - base[0], np.hypot(sem, base[1]), *trust)
    index = pd.MultiIndex.from_tuples(rows, names=["quantity", "group", "run"])
    columns = ["mean", "sem", "difference", "difference_sem", *TRUST]
    return pd.DataFrame(list(rows.values()), index, columns)


def _means(run: Overview) -> dict[tuple[str, str], tuple]:
    """The mean, its error and how far they can be trusted, by quantity and group."""
    pages = sorted(run.pages.values(), key=lambda page: not page.columns)  # what is mapped leads
    rows = {key: row for page in pages for key, row in page.means.items()}
    return {
        key: (row["mean"], row["sem"], row.get("n_independent", np.nan), row.get("reliable", False))
        for key, row in rows.items()
        if np.isfinite(row["mean"])
    }


def _digits(size: float) -> int:
    """The decimals to show: none for large values, two for usual ones, and more for small ones."""
    if size > 2:
        return 0 if size > 5000 else 2
    return max(3, digits_for(size) - 1)


def as_text(table: pd.DataFrame) -> pd.DataFrame:
    """The table of differences as text, with the same decimals for each group's runs."""
    texts = []
    for _, rows in table.groupby(["quantity", "group"], sort=False):
        digits, plain = _digits(rows["mean"].abs().max()), rows.drop(columns=list(TRUST))
        change = with_error(plain, digits, "difference", "difference_sem")
        texts.append(pd.DataFrame({"mean": with_error(rows, digits), "difference": change}))
    return pd.concat(texts)


def write_comparison(runs: Mapping[str, Overview], table: pd.DataFrame, path: PathLike) -> None:
    everything = {
        f"{run}: {name}": each for run, own in runs.items() for name, each in own.named.items()
    }
    clock, texts = charts.Clock.of(everything.values()), as_text(table)
    content = {
        "found": {
            run: "; ".join(f"{topic.lower()}: {text}" for topic, text in own.found().items())
            for run, own in runs.items()
        },
        "warnings": [
            *unlike_parameters(runs),
            *(f"{run}: {line}" for run, own in runs.items() for line in own.warnings()),
        ],
        "tables": [
            overview.as_page_table(str(quantity), rows.droplevel(0))
            for quantity, rows in texts.groupby("quantity", sort=False)
        ],
        "tableNote": f"{ERROR_NOTE} Differences are from {next(iter(runs))}, "
        "with the runs taken as independent.",
        "clock": clock.label,
        "charts": [charts.for_page(chart, clock) for chart in overlays(runs, clock)],
        "isComparison": True,
        "pictures": [],
        "solids": [],
        "map": None,
        "about": overview.about(everything)
        | {"files": {run: own.title() for run, own in runs.items()}},
    }
    Report(path, f"Comparison of {listed(list(runs))}", [json_block("content", content)])


def unlike_parameters(runs: Mapping[str, Overview]) -> list[str]:
    """A line for each setting in which a run differs from the first."""
    (first_name, first), *others = runs.items()
    lines = []
    for run, other in others:
        for name in (name for name in first.named if name in other.named):
            own, base = _settings(other.named[name]), _settings(first.named[name])
            lines += [
                f"{run} and {first_name} differ in {key}: {own[key]!r} against {base[key]!r}."
                for key in own
                if key in base and (own[key] or None) != (base[key] or None)
            ]
    return list(dict.fromkeys(lines))


def _settings(analysis: MembraneAnalysis) -> dict[str, Any]:
    """What should agree between runs. The class is among it, as a user's may have one of our names."""
    about = analysis.about
    found = {"geometry": analysis.results.get("geometry"), "class": about.lineage[0]}
    return {"atoms": "all"} | about.parameters | found


def overlays(runs: Mapping[str, Overview], clock: charts.Clock) -> list[Chart]:
    """The runs' charts overlaid, a color for each run. Only leaflets share a chart."""
    merged: dict[tuple[str, str | None], Chart] = {}
    for run, analyses in runs.items():
        for chart in charts.of(analyses, clock):
            for line in chart.lines:
                is_leaflet = line.name in ("upper", "lower", "none")
                title = (
                    chart.title if is_leaflet or line.hue == "all" else f"{chart.title}: {line.hue}"
                )
                leaflet = line.name if is_leaflet else line.leaflet
                name = f"{run} {leaflet}" if is_leaflet or line.name != line.hue else run
                joined = merged.get((title, chart.x_label), chart._replace(lines=[], names=()))
                own = line._replace(name=name, hue=run, leaflet=leaflet)
                merged[title, chart.x_label] = joined._replace(
                    title=title, lines=[*joined.lines, own]
                )
    return list(merged.values())
