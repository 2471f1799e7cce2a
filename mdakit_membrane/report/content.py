"""What the report says, and in which section. ``web/main.js`` shows it."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from mdakit_membrane.core.collection import system_lipids
from mdakit_membrane.output.leaflet_names import outer_and_inner
from mdakit_membrane.output.presentation import ERROR_NOTE, Panels, Presentation
from mdakit_membrane.storage.saving import versions

from . import charts
from .brief import Brief
from .methods_text.account import methods_of
from .methods_text.formats import Methods
from .overview import Overview, as_page_table
from .pictures import svg_beside_png

_TOPICS = (
    "Packing and thickness",
    "Order and phases",
    "Shape",
    "Motion and mechanics",
    "Proteins",
    "Water, ions and solutes",
)
"""In the manual's order. Any other comes after them."""
_FINDINGS = "Findings"
_AUTO = "-b auto: "
"""Begins the note on where the analysis began, which is a fact about the frames."""

Naming = Callable[[str], str]


def content_of(
    of: Overview, brief: Brief, clock: charts.Clock, draw: Callable[[Panels], bytes]
) -> dict[str, Any]:
    """Each table, chart, picture and notice names its ``section``."""
    shown: Naming = outer_and_inner if of.is_closed else str
    used = dict.fromkeys(each.topic for each in of.named.values())
    topics = [topic for topic in dict.fromkeys([*_TOPICS, *used]) if topic in used]
    composition = _composition(of)
    starts = [n for n in brief.notices if n.kind == "routine" and n.text.startswith(_AUTO)]
    return {
        "found": brief.system | ({"Start": starts[-1].text.removeprefix(_AUTO)} if starts else {}),
        "composition": composition,
        "hues": [name for name, _ in composition],
        "headlines": [
            {"label": shown(each.label), "text": each.text, "isReliable": each.is_reliable}
            for each in brief.headlines
        ],
        "verdict": brief.verdict,
        "trust": brief.trust,
        "notices": [
            {"kind": each.kind, "text": each.text, "analyses": each.analyses}
            | {
                "sections": list(
                    {of.named[name].topic: 0 for name in each.analyses if name in of.named}
                )
            }
            for each in brief.notices
            if each not in starts
        ],
        "topics": topics,
        "facts": list(_facts(of, brief)),
        "tables": [table for topic in topics for table in _tables(of, topic, shown)],
        "tableNote": ERROR_NOTE,
        "clock": clock.label,
        "charts": [chart for name in of.pages for chart in _charts(of, name, clock, shown)],
        "pictures": [
            {
                "title": shown(title),
                "svg": svg_beside_png(panels, draw),
                "section": _FINDINGS if title in page.findings else of.named[name].topic,
            }
            for name, page in of.pages.items()
            for title, panels in page.pictures.items()
            if panels
        ],
        "methods": methods_for_page(methods_of(of)),
        "about": _about(of),
    }


def methods_for_page(methods: Methods) -> dict[str, Any]:
    return {name: getattr(methods, name) for name in ("paragraphs", "references", "bibtex")}


def _composition(of: Overview) -> list[tuple[str, int]]:
    if not (lipids := system_lipids(of.named)):
        return []
    names, index = lipids.distinct_names
    return list(zip(names, np.bincount(index), strict=True))


def _facts(of: Overview, brief: Brief) -> Iterator[dict[str, str]]:
    """What an analysis found and the opening does not say."""
    said = {*brief.system, "Geometry", "Shape"}
    for name, page in of.pages.items():
        for term in (term for term in page.lines if term not in said):
            said.add(term)
            yield {"term": term, "text": page.lines[term], "section": of.named[name].topic}


def _tables(of: Overview, topic: str, shown: Naming) -> Iterator[dict[str, Any]]:
    findings = {title for page in of.pages.values() for title in page.findings}
    for title, table in of.tables(topic).items():
        own = as_page_table(shown(title), table)
        yield own | {
            "columns": list(map(shown, own["columns"])),
            "rows": [list(map(shown, row)) for row in own["rows"]],
            "section": _FINDINGS if title in findings else topic,
        }


def _charts(
    of: Overview, name: str, clock: charts.Clock, shown: Naming
) -> Iterator[dict[str, Any]]:
    for chart in charts.of_analysis(of, name, clock):
        lines = [line._replace(name=shown(line.name)) for line in chart.lines]
        own = charts.for_page(
            chart._replace(title=shown(chart.title), y_label=shown(chart.y_label), lines=lines),
            clock,
        )
        is_profile = not (own["isSeries"] or own["isHistogram"])
        note = shown(_left_out(of.pages[name])) if is_profile else ""
        yield own | {"section": of.named[name].topic, "note": note}


def _left_out(page: Presentation) -> str:
    """A chart has only lines, while a picture of the same values may have more."""
    fuller = " and ".join(f"“{title}”" for title in page.pictures)
    return f"No errors, fits or experiment here: see {fuller}." if fuller else "Errors not shown."


def _about(of: Overview) -> dict[str, Any]:
    first = next(iter(of.named.values()))
    inputs = [each.inputs() for each in of.named.values()]
    files = (file for each in inputs for file in (each["topology"], *each["trajectories"]) if file)
    sizes = {file["path"]: file["bytes"] for file in files}
    return {
        "versions": first.about.versions or versions(),
        "files": {_told_apart(path, [*sizes]): f"{size:,} bytes" for path, size in sizes.items()},
    }


def _told_apart(path: str, paths: list[str]) -> str:
    """A file's name, with as many of its folders as it takes to tell it from the others."""
    parts = Path(path).parts
    for length in range(1, len(parts)):
        if sum(Path(other).parts[-length:] == parts[-length:] for other in paths) == 1:
            return "/".join(parts[-length:])
    return path
