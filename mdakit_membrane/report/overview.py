"""What the analyses present, joined into the text of the page and the terminal."""

import copy
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from mdakit_membrane import citations
from mdakit_membrane.core.collection import system_lipids
from mdakit_membrane.output.plots.protein_colors import ColorChoice, checked
from mdakit_membrane.output.presentation import Presentation, merged_tables
from mdakit_membrane.storage.saving import versions

from .system_lines import lipids_line

_SHARED_TABLE = "Lipids"


class Overview:
    """Finished analyses of one system. ``pages`` holds what each presents, by its name.

    ``agreed`` holds, by the same names, what the run shares with the other replicas of a study.
    ``reword`` takes a message and the names of its analyses. With it the command names its options.
    If the analyses ``are_frozen``, the statistics that they have kept serve again.
    """

    def __init__(
        self,
        named: Mapping[str, Any],
        is_comparison: bool = False,
        protein_colors: ColorChoice = None,
        agreed: Mapping[str, Mapping[str, Any]] | None = None,
        reword: Callable[[str, Sequence[str]], str] = lambda text, _: text,
        are_frozen: bool = False,
    ) -> None:
        self.named, self.pages, self.reword = named, {}, reword
        self._is_comparison, self._are_frozen = is_comparison, are_frozen
        groups = {name: each.maps.protein_names for name, each in named.items() if each.maps}
        chosen = checked(protein_colors, list(dict.fromkeys(chain(*groups.values()))))
        taken: set[str] = set()
        for name, analysis in named.items():
            colors = {group: chosen[group] for group in groups.get(name, ()) if group in chosen}
            page = Presentation(name, is_comparison, colors, (agreed or {}).get(name, {}))
            (_frozen(analysis) if is_comparison else analysis).present(page)
            taken |= _tell_apart(page, taken, name != analysis.about.name)
            self.pages[name] = page
        self._first = next(iter(named.values()))

    @property
    def is_closed(self) -> bool:
        """Whether the leaflets are outer and inner."""
        return any(each.about.is_closed for each in self.named.values())

    @cached_property
    def pooled_pages(self) -> dict[str, Presentation]:
        """What each analysis hands to a study, without its profiles. These have all its means."""
        if self._is_comparison:
            return self.pages
        pages = {name: Presentation(name, True, wants_profiles=False) for name in self.named}
        for name, analysis in self.named.items():
            (analysis if self._are_frozen else _frozen(analysis)).present(pages[name])
        return pages

    def title(self) -> str:
        inputs = self._first.inputs()
        files = [each for each in (*inputs["trajectories"], inputs["topology"]) if each]
        return "/".join(Path(files[0]["path"]).parts[-2:]) if files else "Membrane report"

    def found(self) -> dict[str, str]:
        """A line for each topic."""
        lines, times = {}, self._first.times
        if lipids := system_lipids(self.named):
            n_reported = min(len(each.lipids or lipids) for each in self.named.values())
            lines["Lipids"] = lipids_line(lipids, n_reported)
        for name, page in self.pages.items():
            for topic, text in page.lines.items():
                lines.setdefault(topic, self.reword(text, [name]))
        first, last = self._first.time_text(0), self._first.time_text(-1)
        span = f"from {first.removesuffix(' ps')} to" if len(times) > 1 else "at"
        return lines | {"Frames": f"{len(times)}, {span} {last}"}

    def warnings(self) -> list[str]:
        """The analyses' warnings. One that several give is listed once, with all their names."""
        speakers: dict[str, list[str]] = {}
        every = (line for each in self.named.values() for line in each.about.warnings)
        for line in dict.fromkeys(every):
            speaker, _, message = line.partition(": ")
            speakers.setdefault(message, []).append(speaker)
        lines = [f"{', '.join(names)}: {text}" for text, names in speakers.items()]
        if any(each.has_lipid_views for each in self.named.values()):
            lines[:0] = [line for page in self.pages.values() for line in page.cautions]
        return [line.removeprefix("Input: ") for line in lines]

    def tables(self, topic: str | None = None) -> dict[str, pd.DataFrame]:
        """The tables of all analyses, or of one topic's, joined by title. The cells are text."""
        found: dict[str, list[pd.DataFrame]] = {_SHARED_TABLE: []}
        for name, page in self.pages.items():
            if topic not in (None, self.named[name].topic):
                continue
            for title, table in page.tables.items():
                found.setdefault(title, []).extend([table] if len(table) else [])
        return {title: merged_tables(own).fillna("") for title, own in found.items() if own}


def _frozen(analysis: Any) -> Any:
    """A twin that works out each statistic once. The results of the user's own may still change."""
    if not analysis.has_lipid_views:
        return analysis
    twin = copy.copy(analysis)
    twin.freeze()
    return twin


def _tell_apart(page: Presentation, taken: set[str], is_renamed: bool) -> set[str]:
    """Add the analysis's name to titles that another has, or that a second of its kind would have."""
    titles = set()

    def own(title: str, form: str = "{} ({})") -> str:
        titles.add(title)
        is_shared = title in (_SHARED_TABLE, "lipids") or not (is_renamed or title in taken)
        return title if is_shared else form.format(title, page.name)

    if (shared := page.tables.get(_SHARED_TABLE)) is not None:
        page.tables[_SHARED_TABLE] = shared.rename(columns=lambda name: own(name, "{}, {}"))
    page.tables = {own(title): table for title, table in page.tables.items()}
    page.pictures = {own(title): panels for title, panels in page.pictures.items()}
    page.charts = [chart._replace(title=own(chart.title)) for chart in page.charts]
    page.means = {(own(key[0], "{}, {}"), key[1]): row for key, row in page.means.items()}
    return titles


def as_page_table(heading: str, table: pd.DataFrame) -> dict[str, Any]:
    labels = table.index.to_frame().to_numpy(str).tolist()
    return {
        "title": heading,
        "columns": [*map(str, table.index.names), *map(str, table.columns)],
        "rows": [a + b for a, b in zip(labels, table.to_numpy(str).tolist(), strict=True)],
        "nLabels": table.index.nlevels,
    }


def about(named: Mapping[str, Any]) -> dict[str, Any]:
    first = next(iter(named.values()))
    papers = [*filter(None, (each.about.paper for each in named.values())), *citations.MDANALYSIS]
    return {
        "versions": first.about.versions or versions(),
        "papers": [paper._asdict() for paper in dict.fromkeys(papers)],
    }
