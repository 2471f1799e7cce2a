"""The few numbers that a reader wants first, in the units of papers."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from mdakit_membrane.output.estimates import Estimate
from mdakit_membrane.output.leaflet_names import outer_and_inner
from mdakit_membrane.output.number_text import number_text, rounded_alike
from mdakit_membrane.output.statistics.time_series import poisson_interval

from .overview import Overview

_MOST_GROUPS = 3
_UNIT = re.compile(r"(.*?)\s*\(([^()]*)\)")


class Headline(NamedTuple):
    label: str
    """With its unit in brackets."""
    text: str
    """The mean and its error, or those of a few groups. Each one that is not reliable ends in *."""
    is_reliable: bool


def name_and_unit(label: str) -> tuple[str, str]:
    return (found[1], found[2]) if (found := _UNIT.fullmatch(label)) else (label, "")


def headlines_of(overview: Overview) -> Iterator[tuple[str, Headline]]:
    """Each after the name of its analysis. What has no value is left out."""
    taken = set()
    for name, page in overview.pooled_pages.items():
        is_distrusted = overview.named[name].about.is_distrusted
        for estimate in page.estimates.values():
            if not (estimate.is_headline and (rows := _rows(estimate, overview.is_closed))):
                continue
            label, factor = estimate.in_print or (estimate.label, 1.0)
            label = f"{name}: {label}" if label in taken else label
            taken.add(label)
            is_sound = not (is_distrusted or estimate.is_distrusted)
            yield name, _headline(label, rows, factor, is_sound)


def _rows(estimate: Estimate, is_closed: bool) -> dict[str, Mapping[str, Any]]:
    """Those with a value in its coarsest grouping, by group. A vesicle's leaflets differ."""
    if not estimate.tables:
        return {}
    by = min(estimate.tables, key=len)
    if is_closed and not by and ("leaflet",) in estimate.tables:
        by = ("leaflet",)
    rows = {
        " ".join(str(row[label]) for label in by): row
        for row in estimate.tables[by].to_dict("records")
        if np.isfinite(row["mean"]) and row.get("leaflet") != "none"
    }
    return {outer_and_inner(group): row for group, row in rows.items()} if is_closed else rows


def _headline(
    label: str, rows: Mapping[str, Mapping[str, Any]], factor: float, is_sound: bool
) -> Headline:
    """Of many groups, those with the highest values stand for all."""
    if all(row.get("events") == 0 for row in rows.values()):
        return Headline(label, _none_seen(rows, factor), is_sound)
    groups = [group for group, row in rows.items() if row.get("events") != 0]
    if len(groups) > _MOST_GROUPS:
        groups = sorted(groups, key=lambda group: -rows[group]["mean"])[: _MOST_GROUPS - 1]
    texts, are_reliable = [], []
    for group in groups:
        mean, sem = (factor * rows[group].get(column, np.nan) for column in ("mean", "sem"))
        has_error = np.isfinite(sem) and sem > 0
        value = " ± ".join(rounded_alike([mean, sem], sem)) if has_error else number_text(mean)
        are_reliable.append(is_sound and bool(rows[group].get("reliable", True)))
        texts.append(f"{group} {value}{'' if are_reliable[-1] else '*'}".strip())
    if (n_more := sum(row.get("events") != 0 for row in rows.values()) - len(groups)) > 0:
        texts.append(f"{n_more} lower")
    return Headline(label, ", ".join(texts), all(are_reliable))


def _none_seen(rows: Mapping[str, Mapping[str, Any]], factor: float) -> str:
    """With the upper bound (95 %) of the group that was watched longest, which is the lowest."""
    exposures = {group: row.get("exposure", 0) for group, row in rows.items()}
    group = max(exposures, key=exposures.__getitem__)
    if not exposures[group] > 0:
        return "none seen"
    bound = factor * poisson_interval(np.zeros(1))[0, 1] / exposures[group]
    return f"none seen: {f'{group} < {number_text(bound, 2)}'.strip()}"
