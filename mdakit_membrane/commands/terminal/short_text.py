"""A run on one screen. As much is said of the skips and the notes as there is room for."""

import re
from collections.abc import Collection, Iterator, Sequence
from itertools import chain

from mdakit_membrane.errors import counted
from mdakit_membrane.output.presentation import listed
from mdakit_membrane.report.brief import Brief, Notice

from .screen import NOT_MEASURED, NOTES, WIDTH, Screen, cut, cut_in_the_middle, wrapped

_WIDEST_LABEL, _FEWEST_HEADLINES, _MOST_LINES_OF_NOTES = 40, 6, 3


def show(
    brief: Brief, skipped: Collection[str], ending: list[str], rest: str, screen: Screen
) -> None:
    """``ending`` is printed later, but takes room. ``rest`` says where the full text is."""
    notices = [each for each in brief.notices if not screen.has_shown(each.text)]
    doubts = [str(each) for each in notices if each.kind == "doubt"]
    system = [
        cut(f"{topic}: {line}")
        for topic, line in brief.system.items()
        if topic not in screen.topics
    ]
    numbers, verdict = headline_lines(brief, WIDTH), wrapped(brief.verdict, "")
    n_doubts = len(screen.doubt_lines(doubts))
    room = screen.room - len(system) - len(verdict) - len(ending) - n_doubts - bool(n_doubts)
    forms = list(lesser_notices(notices, skipped, rest))
    n_gaps = 2 + bool(doubts) + bool(forms[0])
    spaced = [form for form in forms[:-1] if len(numbers) + len(form) + n_gaps <= room]
    tight = [form for form in forms if len(numbers) + len(form) <= room]
    gap, lesser = [""] if spaced else [], (spaced or tight or forms[-1:])[0]
    if len(numbers) > (most := max(_FEWEST_HEADLINES, room - len(lesser))):
        numbers = [*numbers[: most - 1], f"  and {len(numbers) - most + 1} more: see {rest}"]
    screen.show([*system, *gap, *numbers, *verdict, *(gap if doubts else [])])
    screen.doubts(doubts)
    screen.show([*(gap if lesser else []), *lesser, *gap])


def headline_lines(brief: Brief, width: int = 10**6) -> list[str]:
    if not brief.headlines:
        return []
    labels = [
        cut_in_the_middle(each.label, max(_WIDEST_LABEL, width - 60)) for each in brief.headlines
    ]
    lines = [
        f"  {label:<{max(map(len, labels))}}  {each.text}"
        for label, each in zip(labels, brief.headlines, strict=True)
    ]
    key = "Means ± standard errors" if any("±" in line for line in lines) else "Means"
    key += "" if all(each.is_reliable for each in brief.headlines) else " (* is not reliable)"
    return [
        f"{key}:",
        *(line if len(line) <= width else f"{line[: width - 3]}..." for line in lines),
    ]


def skip_text(notice: Notice, skipped: Collection[str]) -> str:
    """``skipped`` names the analyses that did not run at all. The others lack a part."""
    is_whole = notice.analyses and all(name in skipped for name in notice.analyses)
    return f"Skipped {notice}" if is_whole else str(notice)


def under(heading: str, texts: Sequence[str]) -> list[str]:
    lines = [line for text in texts for line in wrapped(f"  {text}", "    ")]
    return [heading, *lines] if lines else []


def in_full(notices: Sequence[Notice], skipped: Collection[str]) -> list[str]:
    """The lines on the skips and the notes."""
    skips = [skip_text(each, skipped) for each in notices if each.kind == "skipped"]
    notes = [str(each) for each in notices if each.kind == "routine"]
    return [*under(NOT_MEASURED, skips), *under(NOTES, notes)]


def lesser_notices(
    notices: Sequence[Notice], skipped: Collection[str], rest: str
) -> Iterator[list[str]]:
    """The same, in ever shorter forms."""
    skips = [each for each in notices if each.kind == "skipped"]
    texts = [skip_text(each, skipped) for each in skips]
    notes = under(NOTES, [str(each) for each in notices if each.kind == "routine"])
    n_notes = sum(each.kind == "routine" for each in notices)
    count = [f"{NOTES} {counted(n_notes, 'routine note')}, see {rest}."] if notes else []
    if len(notes) <= _MOST_LINES_OF_NOTES:
        yield [*under(NOT_MEASURED, texts), *notes]
    yield [*under(NOT_MEASURED, texts), *count]
    causes = [_without_the_fix(text, each.text) for text, each in zip(texts, skips, strict=True)]
    yield [*under(NOT_MEASURED, causes), *count]
    yield [*under(NOT_MEASURED, [cut(text, WIDTH - 2) for text in causes]), *count]
    names = listed(list(dict.fromkeys(chain(*(each.analyses for each in skips)))))
    yield [
        *(wrapped(f"{NOT_MEASURED} all or part of {names}; see {rest}.") if skips else []),
        *count,
    ]


def _without_the_fix(line: str, message: str) -> str:
    """A message gives the cause first, and after a colon or a full stop the details and the fix."""
    if len(line) <= WIDTH - 2:
        return line
    end = re.search(r"(?<=.{30})(: |\. )", message)
    return line.removesuffix(message[end.start() :]) + "." if end else line
