"""What the command and the report show around the protein that takes up most of the membrane."""

from __future__ import annotations

import textwrap
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from mdakit_membrane.core import lipid_pages
from mdakit_membrane.core.around import Measure, NoDirection, Surroundings
from mdakit_membrane.errors import MembraneError
from mdakit_membrane.output.around import plot_rings
from mdakit_membrane.output.lazy import Axes
from mdakit_membrane.output.presentation import Panels, Presentation

_CELLS_AVERAGED = 100_000
_SHOWN_BEYOND = 40.0
"""In Å, from the protein's rim."""
_MOST_SPECIES = 3
_PIXEL, _RING = 2.0, 4.0


def present(analysis: Any, page: Presentation, with_species: bool = False) -> None:
    """The main value in each leaflet, and if asked, the enrichment of the commonest species."""
    if page.is_comparison or not analysis.maps or not analysis.maps.protein_names:
        return
    try:
        leaflets = _surroundings(analysis)
    except MembraneError:  # a shape that allows no such map, or a file without the protein's atoms
        return
    if not leaflets:
        return

    def add(title: str, stem: str, measures: list[Measure]) -> None:
        panels = _panels(leaflets, measures)
        page.pictures[f"{title} around {leaflets[0].name}"] = page.figures[stem] = panels

    label = analysis._quantity.label
    add(label, f"{page.name}_around_protein", [Measure(analysis, None, None)])
    names, species = analysis.lipids.distinct_names
    if with_species and len(names) > 1:
        commonest = np.argsort(-np.bincount(species), kind="stable")[:_MOST_SPECIES]
        shown = commonest[1:] if len(names) == 2 else commonest  # one of two mirrors the other
        measures = [Measure(analysis, "enrichment", str(names[each])) for each in shown]
        add("Enrichment", "enrichment_around_protein", measures)


def _surroundings(analysis: Any) -> list[Surroundings]:
    if (row := lipid_pages.last_mapped_row(analysis)) is None:
        return []
    (leaflets,) = analysis.maps.leaflets_at(analysis.frames[[row]])
    groups = np.concatenate([np.empty(0, int), *(each.groups for each in leaflets)])
    if not len(groups):
        return []
    group = np.bincount(groups).argmax()
    membrane = max(leaflets, key=lambda each: np.sum(each.groups == group)).membrane
    n_frames = int(np.clip(_CELLS_AVERAGED // len(analysis.all_lipids), 10, 100))
    return [
        Surroundings(analysis, analysis.maps.protein_names[group], each.side, membrane, n_frames)
        for each in leaflets
        if each.membrane == membrane and np.isin(each.owners, analysis.lipid_rows).any()
    ]


def _panels(leaflets: list[Surroundings], measures: list[Measure]) -> Panels:
    """Each is worked out once, when the page or its file first draws it."""
    return [
        [partial(_draw, cache(partial(_drawing, each, measure))) for each in leaflets]
        for measure in measures
    ]


def _drawing(around: Surroundings, measure: Measure) -> Callable[[Axes], Any]:
    around.keep_frames()
    radius = min(around.body.radius + _SHOWN_BEYOND, around.half_width)
    try:
        return partial(around.draw, mean=around.average(measure, _PIXEL, radius), measure=measure)
    except NoDirection:
        table = around.profile(measure, _RING, radius)
        return partial(plot_rings, table=table, label=measure.label, title=around.title)


def _draw(drawing: Callable[[], Callable[[Axes], Any]], ax: Axes) -> None:
    """The first and the last frame allowed a map, but another may not."""
    try:
        drawing()(ax)
    except MembraneError as error:
        ax.text(0.5, 0.5, textwrap.fill(str(error), 50), ha="center", va="center")
        ax.set_axis_off()
