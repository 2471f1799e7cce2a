"""What a command prints: in lines that fit a terminal, counted, and each message once."""

import re
import textwrap
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Self

WIDTH, HEIGHT = 100, 35
_OF_OTHERS = 2
"""The lines of the progress bar, and of the news that kernels are compiled."""
_OPTION = re.compile(
    r"""(?<!\S)--?[a-z][\w-]* (?:[\w.]*=?"[^"]{,60}"|'[^']{,60}'|\S{1,40}(?!\S))"""
)
_TIE = "\0"
ATTENTION, NOT_MEASURED, NOTES = "Needs attention:", "Not measured:", "Notes:"


def wrapped(text: str, indent: str = "  ") -> list[str]:
    """Paths and options stay whole, so that they can be copied."""
    if len(text) <= WIDTH:
        return [text]
    tied = _OPTION.sub(lambda found: found[0].replace(" ", _TIE), text)
    lines = textwrap.wrap(
        tied, WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
    return [line.replace(_TIE, " ") for line in lines]


def _below(line: str) -> str:
    return " " * (len(line) - len(line.lstrip()) + 2)


def cut_in_the_middle(text: str, width: int) -> str:
    """It keeps both ends, as the last holds the unit or the number that tells it from others."""
    text = " ".join(text.split())
    return text if len(text) <= width else f"{text[: width - 15]}...{text[-12:]}"


def cut(text: str, width: int = WIDTH) -> str:
    return text if len(text) <= width else textwrap.shorten(text, width, placeholder=" ...")


class Screen:
    """Call it with a text to print. ``out`` and ``err`` write a line to the two streams."""

    def __init__(
        self,
        out: Callable[[str], None],
        err: Callable[[str], None],
        is_verbose: bool = False,
        flags: Mapping[str, str] | None = None,
    ) -> None:
        self._out, self._err, self.is_verbose, self._flags = out, err, is_verbose, flags
        self._n_lines, self._is_under_attention = 0, False
        self._shown: set[str] = set()
        self.classes: Mapping[str, Any] = {}
        """The analyses that are run, by name."""
        self.topics: set[str] = set()
        """Those of the system's description that were printed before the run."""
        self.notices: list[Any] = []
        """Those of a study's run, which prints no outcome of its own."""

    @classmethod
    def of(cls, say: Callable[[str], None]) -> Self:
        """``say`` itself if it is one, or else one that prints all through it."""
        return say if isinstance(say, cls) else cls(say, say)

    @property
    def room(self) -> int:
        """The lines that are left."""
        return HEIGHT - _OF_OTHERS - self._n_lines

    def __call__(self, text: str) -> None:
        self._shown.add(text)
        self.show(piece for line in text.split("\n") for piece in wrapped(line, _below(line)))

    def show(self, lines: Iterable[str]) -> None:
        """Print lines as they are."""
        for line in lines:
            self._n_lines, self._is_under_attention = self._n_lines + 1, False
            self._out(line)

    def has_shown(self, text: str) -> bool:
        return text in self._shown

    def reworded(self, message: str) -> str:
        from .wording import Wording  # which imports all analyses

        return Wording(self.classes, self._flags)(message)

    def doubt_lines(self, texts: Iterable[str]) -> list[str]:
        """What `doubts` would print, without the heading."""
        new = [text for text in dict.fromkeys(texts) if text not in self._shown]
        return [line for text in new for line in wrapped(f"Warning: {text}")]

    def doubts(self, texts: list[str]) -> None:
        """Print what may make a number wrong, in full and under its heading, to the error stream."""
        if lines := self.doubt_lines(texts):
            for line in lines if self._is_under_attention else [ATTENTION, *lines]:
                self._n_lines += 1
                self._err(line)
            self._is_under_attention = True
        self._shown.update(texts)

    def warning(self, message: str) -> None:
        """Print one that Python's `warnings` brought."""
        from mdakit_membrane.core.run.result_checks import kind_of

        text = self.reworded(" ".join(message.split()))
        if kind_of(text) == "doubt":
            self.doubts([text])
        elif text not in self._shown:
            self._shown.add(text)
            self(f"Note: {text}")
