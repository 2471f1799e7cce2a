"""The messages of a run by their kind, with each cause once."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from mdakit_membrane.core.run.result_checks import DRIFT, MISSING, kind_of
from mdakit_membrane.output.leaflet_names import outer_and_inner

from .overview import Overview

HEADINGS = {"doubt": "Needs attention", "skipped": "Skipped", "routine": "Notes"}
"""By kind: what may make a number wrong, what was not measured, and what is routine."""
_EFFECT_AND_CAUSE = re.compile(r"([^.]+?), as (?!in |where |when |under |at |from )(.+)")
_NUMBER = re.compile(r"(?<![\w.])-?\d+(\.\d+)?(e[-+]?\d+)?")


class Notice(NamedTuple):
    kind: str
    """A key of `HEADINGS`."""
    text: str
    analyses: tuple[str, ...] = ()
    """The names of those that it is about. Empty if it is about the input."""

    def __str__(self) -> str:
        return f"{', '.join(self.analyses)}: {self.text}" if self.analyses else self.text


def notices_of(
    overview: Overview, notes: Sequence[str] = (), skipped: Mapping[str, str] | None = None
) -> list[Notice]:
    """Doubts first. ``notes`` are about the input, and ``skipped`` has the reasons by name."""
    own = {line for each in overview.named.values() for line in each.about.warnings}
    every = [Notice(kind_of(note), note) for note in notes if note not in own]
    if any(each.has_lipid_views for each in overview.named.values()):
        every += [
            Notice("doubt", line) for page in overview.pages.values() for line in page.cautions
        ]
    every += [Notice("skipped", why, (name,)) for name, why in (skipped or {}).items()]
    every += _of_the_analyses(overview)
    shown = outer_and_inner if overview.is_closed else str
    return [
        notice._replace(text=shown(overview.reword(notice.text, notice.analyses)))
        for notice in each_cause_once(every)
    ]


def _of_the_analyses(overview: Overview) -> Iterator[Notice]:
    for name, analysis in overview.named.items():
        for line in analysis.about.warnings:
            speaker, _, text = line.partition(": ")
            kind = analysis.about.kinds.get(line) or kind_of(text)
            yield Notice(kind, text, () if speaker == "Input" else (name,))


def without_numbers(text: str) -> str:
    return _NUMBER.sub("#", text)


def each_cause_once(notices: Iterable[Notice]) -> list[Notice]:
    """In the order of `HEADINGS`. Those of several analyses with one cause become one."""
    alike: dict[tuple[str, str, bool], list[Notice]] = {}
    for notice in dict.fromkeys(part for each in notices for part in _by_cause(each)):
        cause = cause_of(notice.text) if notice.analyses else notice.text
        alike.setdefault((notice.kind, cause, bool(notice.analyses)), []).append(notice)
    joined = [notice for own in alike.values() for notice in _joined(own)]
    return sorted(joined, key=lambda notice: list(HEADINGS).index(notice.kind))


def _by_cause(notice: Notice) -> list[Notice]:
    """A count of NaN becomes one for each of its causes, with no word for what was measured."""
    found = MISSING.fullmatch(notice.text)
    causes = found["causes"].split("; ") if found else []
    parts = [re.fullmatch(r"(\d+) (for lipids .+)", cause) for cause in causes]
    if not (found and all(parts)):
        return [notice]
    texts = [f"{part[1]} of {found['size']} values are NaN, {part[2]}." for part in parts if part]
    return [notice._replace(text=text + (found["rest"] or "")) for text in texts]


def cause_of(text: str) -> str:
    """The same for messages that have one cause."""
    if DRIFT.search(text):
        return DRIFT.pattern
    if " are NaN" in text:
        return without_numbers(re.sub(r"^\d+ of \d+ .*? are NaN", "", text))
    return found[2] if (found := _EFFECT_AND_CAUSE.fullmatch(text)) else text


def _joined(alike: list[Notice]) -> list[Notice]:
    names = tuple(dict.fromkeys(name for each in alike for name in each.analyses))
    first, texts = alike[0], list(dict.fromkeys(each.text for each in alike))
    if len(texts) == 1:
        text = first.text
    elif DRIFT.search(first.text):  # leaving out the most frames serves all
        text = max(texts, key=lambda each: int(re.findall(r"\d+", each)[-1]))
    elif all(re.match(r"\d+ of \d+ .*are NaN", each) for each in texts):
        text = f"up to {max(texts, key=lambda each: int(each.split()[0]))}"
    elif len(parts := list(filter(None, map(_EFFECT_AND_CAUSE.fullmatch, texts)))) == len(texts):
        if len({part[2] for part in parts}) > 1:
            return alike
        text = f"{', and '.join(part[1] for part in parts)}, as {parts[0][2]}"
    else:
        return alike
    return [Notice(first.kind, text, names)]
