"""The messages of a study's runs and conditions, with each cause once."""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain

from mdakit_membrane.errors import counted
from mdakit_membrane.output.presentation import listed
from mdakit_membrane.report.notices import Notice, cause_of, without_numbers

from .runs import StudyRun

_MOST_NAMED = 3
_SPECIES = re.compile(r"((?:[^\s:,]+, )*[^\s:,]+): (.*)")
"""Some species, and what is said of them."""


def among_runs(by_run: Mapping[StudyRun, Sequence[Notice]]) -> list[Notice]:
    """Each ends with its runs. Of those that differ in their numbers, the first stands for all."""
    alike: dict[tuple[str, str], list[tuple[StudyRun, Notice]]] = {}
    for run, notices in by_run.items():
        for notice in notices:
            cause = without_numbers(cause_of(_species_and_rest(notice)[1]))
            alike.setdefault((notice.kind, cause), []).append((run, notice))
    return [_of_some_runs(*zip(*pairs, strict=True)) for pairs in alike.values()]


def _species_and_rest(notice: Notice) -> tuple[list[str], str]:
    found = _SPECIES.fullmatch(notice.text) if notice.analyses else None
    return (found[1].split(", "), found[2]) if found else ([], notice.text)


def _of_some_runs(runs: Sequence[StudyRun], notices: Sequence[Notice]) -> Notice:
    species, texts = zip(*map(_species_and_rest, notices), strict=True)
    first, *others = dict.fromkeys(runs)
    where = _names([first, *others])
    if others and len(set(texts)) > 1:
        where = f"{first.name}, and likewise {_names(others)}"
    start = f"{listed(_each_once(chain(*species)))}: " if any(species) else ""
    analyses = _each_once(chain(*(each.analyses for each in notices)))
    return Notice(notices[0].kind, f"{start}{texts[0]} ({where})", tuple(analyses))


def _names(runs: Sequence[StudyRun]) -> str:
    if len(runs) > _MOST_NAMED:
        return counted(len(runs), "run")
    return ", ".join(run.name for run in runs)


def _each_once(names: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(names))


def among_conditions(lines: Iterable[str], conditions: Iterable[str]) -> list[str]:
    """Lines that read "condition, quantities: doubt" are joined where only the condition differs."""
    longest_first = sorted(conditions, key=len, reverse=True)
    alike: dict[str, list[str]] = {}
    for line in lines:
        name = next((each for each in longest_first if line.startswith(f"{each}, ")), None)
        rest = line if name is None else line.removeprefix(f"{name}, ")
        alike.setdefault(rest, []).extend([] if name is None else [name])
    return [f"{rest} ({listed(names)})" if names else rest for rest, names in alike.items()]
