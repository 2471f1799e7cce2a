"""What a study's page holds. ``report/web/study.js`` shows it."""

import os
from collections.abc import Callable, Iterable, Sequence
from itertools import takewhile
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
import pandas as pd

from mdakit_membrane.output.number_text import number_text, rounded_alike
from mdakit_membrane.output.presentation import digits_for, listed
from mdakit_membrane.report import bundle
from mdakit_membrane.report.content import methods_for_page
from mdakit_membrane.report.encoding import json_block, precise
from mdakit_membrane.report.pictures import as_svg

from . import paper_tables
from .plots import figures, look
from .plots.profile import Overlay
from .plots.trend import Trend
from .pool import Pool
from .replica import Replica
from .text import KEY

_MOST_CONDITIONS_ACROSS = 8
_MISSING = "–"

Cell = str | dict[str, str]
Naming = Callable[[str], Cell]
"""Gives a condition's cell, with its color."""


def study_page(pool: Pool, folder: Path) -> str:
    """``folder`` is where it will lie."""
    colors = look.condition_colors(pool.conditions)

    def named(condition: str) -> Cell:
        if condition not in colors:
            return condition
        return {"condition": condition, "color": colors[condition]}

    main, others = paper_tables.main_quantities(pool), paper_tables.other_quantities(pool)
    content = {
        "table": _values("Means over the replicas", paper_tables.value_texts(pool, main), named),
        "tableNote": KEY,
        "remarks": _remarks(paper_tables.remarks(pool, main), named),
        "trends": [_trend(trend) for each, _ in main for trend in figures.trends(pool, each)],
        "diagrams": [
            {"title": stem.replace("_", " "), "svg": as_svg(panels)}
            for stem, panels in figures.figures(pool).items()
            if stem.endswith("_diagram")
        ],
        "differences": _differences(paper_tables.differences(pool), named),
        "differencesNote": "By Welch's test between the replicas. p is adjusted by Holm's method "
        "within each quantity. * marks a difference of values that are not both reliable.",
        "profiles": [
            [_profile(name, each) for each in overlays]
            for name in pool.names
            for overlays in figures.profiles(pool, name)
        ],
        "others": [
            _values("Means over the replicas", paper_tables.value_texts(pool, others), named),
            *_remarks(paper_tables.remarks(pool, others), named),
        ]
        if others
        else [],
        "pooled": [
            _pooled(title, table, named)
            for name in pool.names
            for title, table in pool.pooled_tables(name).items()
            if len(table)
        ],
        "notices": pool.notices(),
        "runs": _runs(pool, folder, named),
        "methods": methods_for_page(pool.methods()),
    }
    title = f"Study of {listed(list(pool.conditions))}"
    return "".join(bundle.page(title, [json_block("content", content)], bundle.STUDY))


def _table(
    title: str, columns: Sequence[Cell], rows: Iterable[Sequence[Cell]], n_labels: int | None = None
) -> dict[str, Any]:
    """The first ``n_labels`` columns are text, and by default all."""
    n_labels = len(columns) if n_labels is None else n_labels
    return {"title": title, "columns": columns, "rows": list(rows), "nLabels": n_labels}


def _values(title: str, texts: pd.DataFrame, named: Naming) -> dict[str, Any]:
    cells = texts.replace("", _MISSING)
    if texts.shape[1] > max(_MOST_CONDITIONS_ACROSS, len(texts)):
        rows = [[named(name), *cells[name]] for name in cells]
        return _table(title, ["Condition", *cells.index], rows, 1)
    return _table(title, ["Quantity", *map(named, cells)], cells.itertuples(name=None), 1)


def _remarks(remarks: list[tuple[str, str, str]], named: Naming) -> list[dict[str, Any]]:
    rows = [[named(condition), *texts] for condition, *texts in remarks]
    return [_table("What is missing", ["Condition", "Quantity", "Why"], rows)] if rows else []


def _differences(table: pd.DataFrame, named: Naming) -> list[dict[str, Any]]:
    rows = []
    is_ambiguous = table.groupby("quantity")["analysis"].nunique() > 1
    for row in table.to_dict("records"):
        parts = [row["quantity"], row["analysis"] if is_ambiguous[row["quantity"]] else ""]
        name = ", ".join(filter(None, [*parts, "" if row["group"] == "all" else row["group"]]))
        change, interval = _MISSING, _MISSING
        if np.isfinite(numbers := [row["difference"], row["low"], row["high"]]).all():
            change, low, high = rounded_alike(numbers, (row["high"] - row["low"]) / 2)
            interval = f"{low} to {high}"
        elif np.isfinite(row["difference"]):
            change = number_text(row["difference"])
        change += "" if row["reliable"] or change == _MISSING else "*"
        p_values = [_p_text(row["p"]), _p_text(row["p_adjusted"])]
        rows.append([name, named(row["condition"]), row["note"], change, interval, *p_values])
    columns = ["Quantity", "Condition", "", "Difference", "95 % interval", "p", "p, adjusted"]
    return [_table(f"From {table['reference'].iloc[0]}", columns, rows, 3)] if rows else []


def _p_text(p: float) -> str:
    if not np.isfinite(p):
        return _MISSING
    return "< 0.0001" if p < 1e-4 else number_text(p, 2)


def _pooled(title: str, table: pd.DataFrame, named: Naming) -> dict[str, Any]:
    columns: list[list[Any]] = [list(map(named, table["condition"]))]
    for name in table.columns[1:]:
        form = f"{{:.{digits_for(table[name])}f}}" if table[name].dtype.kind == "f" else "{}"
        gaps = table[name].isna()
        columns.append([_MISSING if gaps[at] else form.format(x) for at, x in table[name].items()])
    n_labels = len(
        list(takewhile(lambda kind: kind not in "fiub", (each.kind for each in table.dtypes)))
    )
    return _table(title, list(map(str, table)), zip(*columns, strict=True), n_labels)


def _trend(trend: Trend) -> dict[str, Any]:
    series = [
        {
            "name": each.name,
            "line": each.line,
            "points": [
                {
                    **{key: getattr(point, key) for key in ("x", "y", "low", "high", "replicas")},
                    "condition": point.condition,
                    "color": trend.colors[point.condition],
                    "text": point.text,
                    "isReliable": point.is_reliable,
                    "isBound": point.is_bound,
                }
                for point in each.points
            ],
        }
        for each in trend.series
    ]
    return {
        "title": trend.label,
        "xLabel": trend.x_label or None,
        "yLabel": "mean, 95 % interval",
        "categories": trend.categories,
        "series": series,
        "conditions": list(trend.legend.items()),
    }


def _profile(name: str, overlay: Overlay) -> dict[str, Any]:
    lines = [
        {
            "name": f"{curve.condition} {curve.kind}".strip(),
            "kind": curve.kind,
            "color": overlay.colors[curve.condition],
            "x": precise(curve.x),
            "y": precise(curve.mean),
            "sem": precise(curve.sem),
        }
        for curve in overlay.curves
    ]
    return {
        "title": ", ".join(filter(None, [f"{name}: {overlay.label}", overlay.title])),
        "group": overlay.title,
        "xLabel": overlay.x_label,
        "yLabel": overlay.label,
        "categories": overlay.categories,
        "lines": lines,
        "kinds": overlay.kinds(),
        "conditions": list(overlay.legend().items()),
    }


def _runs(pool: Pool, folder: Path, named: Naming) -> list[dict[str, Any]]:
    runs = [(condition, run) for condition, own in pool.conditions.items() for run in own]
    rows = [
        [
            named(condition),
            *(f"{values[condition]:g}" for values in pool.variables.values()),
            _linked(run, folder),
            run.found.get("Frames", ""),
            run.found.get("Lipids", ""),
        ]
        for condition, run in runs
    ]
    warned: dict[str, list[str]] = {}
    for _, run in runs:
        for line in run.warnings:
            warned.setdefault(line, []).append(run.name)
    warnings = [
        ["all" if len(names) == len(runs) else listed(names), line]
        for line, names in warned.items()
    ]
    tables = [
        _table("Replicas", ["Condition", *pool.variables, "Run", "Frames", "Lipids"], rows),
        _table("Their own warnings", ["Runs", "Warning"], warnings),
    ]
    return [table for table in tables if table["rows"]]


def _linked(run: Replica, folder: Path) -> Cell:
    """A file saved under another name than the command's is not what a report beside it shows."""
    if run.path is None or run.path.name != "results.h5":
        return run.name
    if not (report := run.path.with_name("report.html")).is_file():
        return run.name
    try:
        link = quote(
            os.fsencode(Path(os.path.relpath(report.resolve(), folder.resolve())).as_posix())
        )
    except ValueError:  # on another drive
        link = report.resolve().as_uri()
    return {"text": run.name, "link": link}
