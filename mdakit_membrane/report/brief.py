"""A run in one minute, for the terminal and the page's first screen."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

from mdakit_membrane.core.collection import system_lipids
from mdakit_membrane.core.run.result_checks import DRIFT

from .headlines import Headline, headlines_of, name_and_unit
from .notices import Notice, notices_of
from .overview import Overview
from .system_lines import model_line, protein_line

__all__ = ["Brief", "Headline", "Notice"]
_MOST_NAMED = 3


@dataclass(frozen=True)
class Brief:
    system: dict[str, str]
    """A line for each topic: the lipids, their model, the protein, the membrane and the frames."""
    headlines: list[Headline]
    verdict: str
    """One sentence on whether the run is long enough."""
    trust: str
    """``"good"``, ``"short"`` or ``"doubtful"``."""
    notices: list[Notice]

    @classmethod
    def of(
        cls, overview: Overview, notes: Sequence[str] = (), skipped: Mapping[str, str] | None = None
    ) -> Self:
        """``notes`` are about the input, and ``skipped`` says why analyses were not run, by name."""
        notices, headlines = notices_of(overview, notes, skipped), list(headlines_of(overview))
        trust, verdict = _judged(overview, headlines, notices)
        return cls(_system(overview), [each for _, each in headlines], verdict, trust, notices)


def _system(overview: Overview) -> dict[str, str]:
    found = overview.found()
    if lipids := system_lipids(overview.named):
        found["Model"] = model_line(lipids)
    if mapped := [each.maps for each in overview.named.values() if each.maps is not None]:
        found["Protein"] = protein_line(max((each.protein_names for each in mapped), key=len))
    if "Membrane" in found:  # the brief itself says outer and inner
        found["Membrane"] = found["Membrane"].partition(" (upper means")[0]
    if found.get("Shape", "lamellar") in ("lamellar", found.get("Membrane", "").removeprefix("a ")):
        found.pop("Shape", None)
    topics = ("Lipids", "Model", "Protein", "Membrane", "Shape", "Frames")
    return {topic: found[topic] for topic in topics if found.get(topic)}


def _judged(
    overview: Overview, headlines: list[tuple[str, Headline]], notices: list[Notice]
) -> tuple[str, str]:
    """The trust and the verdict. A mean that failed a check says nothing of the run's length."""
    failed = {
        name
        for name, page in overview.pooled_pages.items()
        if overview.named[name].about.is_distrusted
        or any(each.is_distrusted for each in page.estimates.values())
    }
    judged = [each for name, each in headlines if name not in failed]
    long = [each for each in judged if each.is_reliable and "±" in each.text]
    short = [each for each in judged if not each.is_reliable]
    doubts = [notice for notice in notices if notice.kind == "doubt"]
    is_single = all(len(each.frames) < 2 for each in overview.named.values())
    drifts = any(DRIFT.search(notice.text) for notice in doubts)
    if is_single:
        verdict = "One frame gives no errors, and cannot show whether the membrane has settled"
    elif long and short:
        verdict = f"The run is long enough for {_named(long)}, but not for {_named(short)}"
    elif short:
        verdict = f"The run is too short or unsettled for {_named(short)}"
    elif long:
        verdict = f"The run is long enough for {_named(long)}"
    else:
        verdict = "These results cannot tell whether the run is long enough"
    if drifts:
        verdict += "; it drifts at the start"
    if failed:
        verdict += f"; a warning casts doubt on {_joined(sorted(failed))}"
    elif any(not notice.analyses for notice in doubts):
        verdict += "; a warning casts doubt on the input"
    if failed or any(not notice.analyses for notice in doubts):
        return "doubtful", f"{verdict}."
    if is_single or short or drifts or not long:
        return "short", f"{verdict}."
    return "doubtful" if doubts else "good", f"{verdict}."


def _named(headlines: list[Headline]) -> str:
    names = [name_and_unit(each.label)[0] for each in headlines]
    return _joined([name if _is_proper(name) else name[0].lower() + name[1:] for name in names])


def _is_proper(name: str) -> bool:
    """Whether it keeps its capital in a sentence."""
    return not name[1:2].islower() or name.startswith(("Luzzati", "Gauss", "Euler", "Voronoi"))


def _joined(names: list[str]) -> str:
    if len(names) > _MOST_NAMED:
        names = [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
