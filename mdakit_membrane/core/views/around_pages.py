"""What the command and the report show around the protein that takes up most of the membrane."""

from __future__ import annotations

import textwrap
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from mdakit_membrane.core.interface import PerLipid
from mdakit_membrane.errors import MembraneError
from mdakit_membrane.output.lazy import Axes, pd
from mdakit_membrane.output.plots.around_protein import plot_rings
from mdakit_membrane.output.presentation import Panels, Presentation

from . import lipid_maps, lipid_pages
from .around_protein import Measure, NoDirection, Surroundings
from .lipid_values import LipidValues

_CELLS_AVERAGED = 100_000
_SHOWN_BEYOND = 40.0
"""In Å, from the protein's rim."""
_MOST_SPECIES = 3
_PIXEL, _RING = 2.0, 4.0
_MOST_SPECIES_POOLED = 12
_DISTANCE = "Distance from the protein's center (Å)"


def present(analysis: PerLipid, page: Presentation, with_species: bool = False) -> None:
    """The main value in each leaflet, and if asked, the enrichment of the commonest species."""
    analyzed = LipidValues(analysis)
    if page.is_comparison:
        if with_species and page.wants_profiles:
            _add_composition(analyzed, page)
        return
    if not (leaflets := _surroundings(analyzed)):
        return

    def add(title: str, stem: str, measures: dict[str, Measure], label: str) -> None:
        panels = _panels(leaflets, measures, label)
        page.pictures[f"{title} around {leaflets[0].name}"] = page.figures[stem] = panels

    own = Measure(analyzed, None, None)
    add(analyzed.quantity.label, f"{page.name}_around_protein", {"all": own}, own.label)
    names, species = analysis.lipids.distinct_names
    if with_species and len(names) > 1:
        commonest = np.argsort(-np.bincount(species), kind="stable")[:_MOST_SPECIES]
        if len(names) == 2 and leaflets[0].body.has_direction:
            commonest = commonest[1:]  # one map mirrors the other
        shown = [str(names[each]) for each in commonest]
        measures = {name: Measure(analyzed, "enrichment", name) for name in shown}
        add("Enrichment", "enrichment_around_protein", measures, "Enrichment")


def add_profile(analysis: PerLipid, page: Presentation) -> None:
    """For a study, the radial profile of the main value in each leaflet."""
    analyzed = LipidValues(analysis)
    if page.wants_profiles and analyzed.is_by_lipid and analyzed.main_view().output.shown:
        own, basis = Measure(analyzed, None, None), page.estimates[analyzed.main_view().key].basis
        if (table := _rings(analyzed, {"all": own})) is not None:
            table = table.drop(columns="species")
            page.add_profile("radial", own.label, table, "distance", _DISTANCE, basis=basis)


def _add_composition(analyzed: LipidValues, page: Presentation) -> None:
    names, species = analyzed.lipids.distinct_names
    if len(names) > 1:
        commonest = np.sort(np.argsort(-np.bincount(species), kind="stable")[:_MOST_SPECIES_POOLED])
        pooled = [str(names[each]) for each in commonest]
        measures = {name: Measure(analyzed, "enrichment", name) for name in pooled}
        if (table := _rings(analyzed, measures)) is not None:
            page.add_profile("radial_enrichment", "Enrichment", table, "distance", _DISTANCE)


def _rings(analyzed: LipidValues, measures: dict[str, Measure]) -> pd.DataFrame | None:
    """By species and leaflet. None if there is no protein, or no way to look around it."""
    tables = []
    try:
        for around in _surroundings(analyzed, is_steady=True):
            around.keep_frames()
            for name, measure in measures.items():
                table = around.profile(measure, _RING, _radius(around))
                tables.append(table.assign(species=name, leaflet=around.leaflet_name))
    except MembraneError:
        return None
    columns = ["species", "leaflet", "distance", "mean", "sem"]
    return pd.concat(tables, ignore_index=True)[columns] if tables else None


def _surroundings(analyzed: LipidValues, is_steady: bool = False) -> list[Surroundings]:
    """Those of the group with most atoms in the membrane.

    Among chains of about one size that is a matter of chance. So that replicas agree, it is the
    first of them if ``is_steady``.
    """
    if not analyzed.maps or not analyzed.maps.protein_names:
        return []
    try:
        return _around_largest(analyzed, analyzed.maps.protein_names, 0.5 if is_steady else 1.0)
    except MembraneError:  # a shape that allows no such map, or a file without the protein's atoms
        return []


def _around_largest(analyzed: LipidValues, names: list[str], share: float) -> list[Surroundings]:
    """Around the first group that has this share of the largest one's inserted atoms."""
    if (row := lipid_pages.last_mapped_row(analyzed.analysis)) is None:
        return []
    leaflets = lipid_maps.leaflets_in(analyzed, row)
    groups = np.concatenate([np.empty(0, int), *(each.groups for each in leaflets)])
    if not len(groups):
        return []
    sizes = np.bincount(groups)
    group = np.argmax(sizes >= share * sizes.max())
    membrane = max(leaflets, key=lambda each: np.sum(each.groups == group)).membrane
    n_frames = int(np.clip(_CELLS_AVERAGED // len(analyzed.all_lipids), 10, 100))
    return [
        Surroundings(analyzed, names[group], each.side, membrane, n_frames)
        for each in leaflets
        if each.membrane == membrane and np.isin(each.owners, analyzed.analysis.lipid_rows).any()
    ]


def _panels(leaflets: list[Surroundings], measures: dict[str, Measure], label: str) -> Panels:
    """Each is worked out once, when the page or its file first draws it."""
    if leaflets[0].body.has_direction:
        rows = [
            [partial(_map, each, measure) for each in leaflets] for measure in measures.values()
        ]
    else:
        rows = [[partial(_profiles, each, measures, label) for each in leaflets]]
    return [[partial(_draw, cache(drawing)) for drawing in row] for row in rows]


def _radius(around: Surroundings) -> float:
    return min(around.body.radius + _SHOWN_BEYOND, around.half_width)


def _map(around: Surroundings, measure: Measure) -> Callable[[Axes], Any]:
    around.keep_frames()
    try:
        mean = around.average(measure, _PIXEL, _radius(around))
    except NoDirection:  # it changes its shape later in the run
        return _profiles(around, {around.name: measure}, measure.label)
    return partial(around.draw, mean=mean, measure=measure)


def _profiles(
    around: Surroundings, measures: dict[str, Measure], label: str
) -> Callable[[Axes], Any]:
    around.keep_frames()
    tables = {name: around.profile(each, _RING, _radius(around)) for name, each in measures.items()}
    return partial(plot_rings, tables=tables, label=label, title=around.title)


def _draw(drawing: Callable[[], Callable[[Axes], Any]], ax: Axes) -> None:
    """The first and the last frame allowed a map, but another may not."""
    try:
        drawing()(ax)
    except MembraneError as error:
        ax.text(0.5, 0.5, textwrap.fill(str(error), 50), ha="center", va="center")
        ax.set_axis_off()
