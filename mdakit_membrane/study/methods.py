"""The methods text of a study: its runs' sentences, merged, and the statistics between replicas."""

import re
from collections.abc import Mapping, Sequence

from mdakit_membrane.errors import counted
from mdakit_membrane.output import sources
from mdakit_membrane.output.sources import citation_mark
from mdakit_membrane.output.wording import joined
from mdakit_membrane.report.methods_text.account import ERRORS, Account, by_topic
from mdakit_membrane.report.methods_text.formats import Methods

_NUMBER = re.compile(r"(?<![\w.@-])(\d+(?:\.\d+)?)(?!\w|\.\d)")
_MEANS = (
    "Each replica gave one mean. A condition's value is the mean of those, with their standard error "
    "and a 95 % confidence interval from Student's t distribution."
)
_TESTS = (
    f"Conditions were compared by Welch's t test {citation_mark([sources.WELCH_1947])}, with the p "
    f"values of each quantity adjusted by Holm's method {citation_mark([sources.HOLM_1979])}."
)
_RATES = (
    "Rates are all events of a condition over its total time, with exact Poisson intervals "
    f"{citation_mark([sources.GARWOOD_1936])} that were widened where the replicas' counts scattered "
    "more than Poisson's."
)
_CITED = [sources.WELCH_1947, sources.HOLM_1979, sources.GARWOOD_1936, sources.GEYER_1992]


def study_methods(accounts: Mapping[str, Sequence[Account]], has_rates: bool) -> Methods:
    """``accounts`` holds each condition's replicas."""
    runs = [each for own in accounts.values() for each in own]
    topics = {name: topic for each in runs for name, topic in each.topics.items()}

    def merged(part: str) -> list[str]:
        return _merged(
            {name: [getattr(run, part) for run in own] for name, own in accounts.items()}
        )

    analyses = {
        name: _merged(
            {key: [run.analyses.get(name, []) for run in own] for key, own in accounts.items()}
        )
        for name in topics
    }
    frames = [line.replace("It covered", "Each run gave") for line in merged("frames")]
    frames = [line.replace("it covered", "each run gave") for line in frames]
    general = [*merged("software"), _conditions(accounts), *frames, *merged("lipids")]
    sizes = [len(own) for own in accounts.values()]
    statistics = [
        *[_MEANS] * (max(sizes) > 1),
        *["A condition with one run has that run's own error.", ERRORS] * (min(sizes) == 1),
        *[_RATES] * has_rates,
        *[_TESTS] * (len(sizes) > 1),
    ]
    cited = [source for each in runs for source in each.sources]
    return Methods([general, *by_topic(analyses, topics), statistics], [*cited, *_CITED])


def _conditions(accounts: Mapping[str, Sequence[Account]]) -> str:
    parts = []
    for name, own in accounts.items():
        held = " or ".join(_with_ranges([each.composition for each in own if each.composition]))
        parts.append(f"{name} ({counted(len(own), 'run')}{' of ' if held else ''}{held})")
    return f"The study had {counted(len(parts), 'condition')}: {joined(parts)}."


def _merged(sentences: Mapping[str, Sequence[Sequence[str]]]) -> list[str]:
    """From each condition's runs' sentences. One that not all have says where it holds."""
    alike: dict[tuple[str, ...], dict[str, list[str]]] = {}
    for condition, runs in sentences.items():
        for sentence in (each for run in runs for each in dict.fromkeys(run)):
            alike.setdefault(_wording(sentence), {}).setdefault(condition, []).append(sentence)
    found = []
    for own in alike.values():
        (sentence,) = _with_ranges([each for texts in own.values() for each in texts])
        places = [
            name if len(texts) >= len(sentences[name]) else f"some runs of {name}"
            for name, texts in own.items()
        ]
        found.append(sentence if places == list(sentences) else _in(places, sentence))
    return found


def _wording(sentence: str) -> tuple[str, ...]:
    """What stands between its numbers."""
    return tuple(_NUMBER.split(sentence)[::2])


def _with_ranges(texts: Sequence[str]) -> list[str]:
    """Texts that differ only in their numbers become one, with the range of each number."""
    numbers: dict[tuple[str, ...], list[list[str]]] = {}
    for text in texts:
        numbers.setdefault(_wording(text), []).append(_NUMBER.findall(text))
    merged = []
    for words, rows in numbers.items():
        ends = [(min(each, key=float), max(each, key=float)) for each in zip(*rows, strict=True)]
        ranges = [low if low == high else f"{low}–{high}" for low, high in ends]
        merged.append("".join(a + b for a, b in zip(words, [*ranges, ""], strict=True)))
    return merged


def _in(places: list[str], sentence: str) -> str:
    return f"{sentence.removesuffix('.')} (in {joined(places)})."
