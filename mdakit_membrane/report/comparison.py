"""Several runs side by side."""

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mdakit_membrane.analysis.collection import Analyses, by_name, kind_of
from mdakit_membrane.analysis.loading import load_results
from mdakit_membrane.errors import MembraneError
from mdakit_membrane.output.statistics import standard_error
from mdakit_membrane.output.writers import PathLike
from mdakit_membrane.report import charts, overview
from mdakit_membrane.report.encoding import json_block
from mdakit_membrane.report.page import Report

Runs = Mapping[str, Analyses | PathLike] | Sequence[PathLike]
Key = tuple[str, str]
"""A quantity and a group."""

_FUNCTIONALS = {
    "volume": "volume (Å³)",
    "area": "area (Å²)",
    "mean_curvature": "curvature (Å)",
    "euler": "χ",
}


def compare_runs(runs: Runs, path: PathLike | None = None) -> pd.DataFrame:
    """The differences of several runs from the first, and a page that overlays them.

    Parameters
    ----------
    runs
        Folders of ``analyze``, or a dict by name of folders or of finished analyses.
    path
        Where to write the page, if anywhere.

    Returns
    -------
    DataFrame
        By ``quantity``, ``group`` and ``run``: the ``mean`` with its ``sem``, and its
        ``difference`` from the first run with ``difference_sem``. The runs count as independent.

    Examples
    --------
    >>> compare_runs(["apo", "bound"], "comparison.html")
    """
    loaded = open_runs(runs)
    table = differences(loaded)
    if path is not None:
        write_comparison(loaded, table, path)
    return table


def open_runs(runs: Runs) -> dict[str, dict[str, Any]]:
    if isinstance(runs, str | os.PathLike) or len(runs) < 2:
        raise MembraneError("A comparison takes two or more runs: give the folders of analyze.")
    given = runs if isinstance(runs, Mapping) else dict(zip(_names(runs), runs, strict=True))
    return {
        str(name): by_name(
            load_results(run, lazy=True) if isinstance(run, str | os.PathLike) else run
        )
        for name, run in given.items()
    }


def _names(paths: Sequence[PathLike]) -> list[str]:
    """The shortest ends of the paths that tell them apart."""
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        raise MembraneError("Runs in memory need names: pass a dict, like {'apo': [apl], ...}.")
    parts = [Path(path).absolute().parts for path in paths]
    for length in range(1, max(map(len, parts)) + 1):
        if len(set(names := ["/".join(each[-length:]) for each in parts])) == len(parts):
            return names
    return [f"{each[-1]} ({number})" for number, each in enumerate(parts, 1)]


def differences(runs: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    means = {name: dict(_means(named)) for name, named in runs.items()}
    first, *others = means.values()
    if not any(first.keys() & other.keys() for other in others):
        raise MembraneError("The runs share no analysis with the first: run the same on each.")
    keys = list(dict.fromkeys(key for own in means.values() for key in own))
    quantities, rows = [quantity for quantity, _ in keys], {}
    for key in sorted(keys, key=lambda key: quantities.index(key[0])):
        for name, own in means.items():
            if key in own:
                base = first[key] if key in first and own is not first else (np.nan, np.nan)
                rows[*key, name] = (
                    *own[key],
                    own[key][0] - base[0],
                    np.hypot(own[key][1], base[1]),
                )
    index = pd.MultiIndex.from_tuples(rows, names=["quantity", "group", "run"])
    return pd.DataFrame(list(rows.values()), index, ["mean", "sem", "difference", "difference_sem"])


def _means(named: Mapping[str, Any]) -> Iterator[tuple[Key, tuple[float, float]]]:
    for name, analysis in sorted(named.items(), key=lambda pair: kind_of(pair[1]) == "leaflets"):
        suffix = f", {name}" * (name != kind_of(analysis))
        for quantity, group, mean, sem in _rows(analysis):
            if np.isfinite(mean):
                yield (quantity + suffix, group), (mean, sem)


def _rows(analysis: Any) -> Iterator[tuple[str, str, float, float]]:
    kind = kind_of(analysis)
    if kind == "surface":
        for side, area in analysis.results.area_per_lipid.items():
            yield "Surface area per lipid (Å²)", side, area, np.nan
    elif kind == "morphology":
        for name, label in _FUNCTIONALS.items():
            values = analysis.results[name]
            yield "Aggregate", label, pd.Series(values).mean(), standard_error(values)
    else:
        label = {"insertion": "Protein area (Å²)", "domains": "Domains"}.get(kind, "")
        for table in _summaries(analysis, kind):
            for key, row in table.iterrows():
                group = (
                    " ".join(key) if isinstance(key, tuple) else key if table.index.name else "all"
                )
                yield label or analysis._quantity.axis_label(), str(group), row["mean"], row["sem"]


def _summaries(analysis: Any, kind: str) -> list[pd.DataFrame]:
    if kind == "insertion":
        return [analysis.protein_summary()]
    if kind == "domains":
        return [analysis.summary().rename(index=overview.DOMAIN_RESULTS, level=0)]
    levels = [(), "species"] if kind == "phases" else [(), "leaflet", ("species", "leaflet")]
    return [analysis.summary(by) for by in levels]


def as_text(table: pd.DataFrame) -> pd.DataFrame:
    """Three decimals for shares and other small values, none for large ones, and two for the rest."""
    size, columns = table["mean"].abs().groupby(["quantity", "group"]).transform("max"), {}
    for name, error in (("mean", "sem"), ("difference", "difference_sem")):
        whole, usual, fine = (overview.with_error(table, each, name, error) for each in (0, 2, 3))
        columns[name] = whole.where(size > 5000, usual.where(size > 2, fine))
    return pd.DataFrame(columns)


def write_comparison(
    runs: Mapping[str, Mapping[str, Any]], table: pd.DataFrame, path: PathLike
) -> None:
    everything = {
        f"{run}: {name}": each for run, named in runs.items() for name, each in named.items()
    }
    clock, texts = charts.Clock.of(everything.values()), as_text(table)
    content = {
        "found": {
            run: "; ".join(
                f"{topic.lower()}: {text}" for topic, text in overview.found(named).items()
            )
            for run, named in runs.items()
        },
        "warnings": [
            *unlike_parameters(runs),
            *(
                f"{run}: {line}"
                for run, named in runs.items()
                for line in overview.warnings_of(named)
            ),
        ],
        "tables": [
            overview.as_page_table(str(quantity), rows.droplevel(0))
            for quantity, rows in texts.groupby("quantity", sort=False)
        ],
        "tableNote": f"Differences are from {next(iter(runs))}, with the runs taken as independent.",
        "clock": clock.label,
        "charts": [chart.for_page(clock) for chart in overlays(runs)],
        "solids": [],
        "map": None,
        "about": overview.about(everything)
        | {"files": {run: overview.title(named) for run, named in runs.items()}},
    }
    Report(path, f"Comparison of {overview.listed(list(runs))}", [json_block("content", content)])


def unlike_parameters(runs: Mapping[str, Mapping[str, Any]]) -> list[str]:
    (first_name, first), *others = runs.items()
    lines = []
    for run, named in others:
        for name in (name for name in first if name in named):
            own, base = (
                each[name]._parameters | {"geometry": each[name].results.get("geometry")}
                for each in (named, first)
            )
            lines += [
                f"{run} and {first_name} differ in {key}: {own.get(key)!r} against {base.get(key)!r}."
                for key in own | base
                if own.get(key) != base.get(key)
            ]
    return list(dict.fromkeys(lines))


def overlays(runs: Mapping[str, Mapping[str, Any]]) -> list[charts.Chart]:
    """A color for each run. Leaflets share a chart, and other groups get one each."""
    merged: dict[tuple[str, str | None], charts.Chart] = {}
    for run, named in runs.items():
        for chart in charts.of(named, by=["leaflet"]):
            for line in chart.lines:
                is_leaflet = line.name in ("upper", "lower", "none")
                title = chart.title + f": {line.hue}" * (not is_leaflet and line.hue != "all")
                leaflet = line.name if is_leaflet else line.leaflet
                name = f"{run} {leaflet}" if is_leaflet or line.name != line.hue else run
                blank = chart._replace(title=title, lines=[], names=())
                own = line._replace(name=name, hue=run, leaflet=leaflet)
                merged.setdefault((title, chart.x_label), blank).lines.append(own)
    return list(merged.values())
