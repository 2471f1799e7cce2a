"""Messages are written for Python. The command names its own options and analyses in them."""

import ast
import re
import shlex
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, Self

from mdakit_membrane.catalog import own_classes
from mdakit_membrane.commands.choices import keywords_of

_SHARED = ("select", "protein", "key_atoms", "geometry", "model", "fixed", "experiment")
_FLAGS = {name: f"--{name.replace('_', '-')}" for name in (*_SHARED, "temperature", "step")}
_FLAGS |= {"start": "-b", "begin": "-b", "stop": "-e", "end": "-e"}
_PHRASES = {
    r"(-b(?: \S+)?),? or start=\d*": r"\1",
    r", or start= and stop=": "",
    r"run\(start=[^)]*\), or ": "",
    r"protein=(?:\{[^}]*\})? or (?=--protein)": "",
    r"define_lipid or ": "",
    r", or set_frame_interval\(u, ps\)": "",
    r" or to mdakit_membrane\.load_universe, or add .*?rotateby\(.*?\)": "",
    r"with frames=, or open the Universe with continuous=True": "with -b and -e",
    r"look at \w+\(u\)\.run\(\)": "look at what the command inspect finds",
    r",? or pass leaflets= as an array of 1 and -1": "",
    r"like head='PO4', tails=\[.*?\]|like tails=\[.*?\]": "like --lipid XLP:PO4:C1A,C2A:C1B,C2B",
    r"(?:, or)? pass the Universe to load_results, as universe=": " run analyze again",
    r"pass universe= to load_results": "run analyze again",
    r"a file from PhaseModel\.save": "a file from the command train",
    r"give a PhaseModel, its path, a list of these, or None": "give its file with --model",
    r" \(load it with trained_on=\)": "",
    r"leave geometry out": "leave --geometry out",
    r"the Universe": "the system",
}
"""Where a message gives both ways, or the command's way is no option of an analysis."""
_START = r"(?<![^\s(])"
_VALUE = (
    r"""'[^']*'|"[^"]*"|\((?:[^()]|\([^()]*\))*\)|\[[^\]]*\]|\{[^}]*\}|[-+\w]+(?:\.\d[-+\w]*)?"""
)
_KEYWORD = re.compile(rf"{_START}([a-z]\w*)=({_VALUE})?")
_CALL = re.compile(rf"{_START}([a-z]\w*)\(\)")


class _Known(NamedTuple):
    class_name: str
    keywords: Collection[str]
    takes: Collection[str]
    """The keywords that stand for other analyses."""


class Wording:
    """``classes`` count beside the package's own, and ``flags`` are more options, by keyword."""

    def __init__(
        self, classes: Mapping[str, Any] | None = None, flags: Mapping[str, str] | None = None
    ) -> None:
        self._flags, self._run = _FLAGS | dict(flags or {}), list(classes or ())
        self._known = {
            name: _Known(cls.__name__, keywords_of(cls), (*cls.needs, *cls.takes))
            for name, cls in (own_classes() | dict(classes or {})).items()
        }

    @classmethod
    def of_results(cls, analyses: Mapping[str, Any]) -> Self:
        """A file also tells the name and the keywords of a class that is not imported."""
        wording = cls({name: type(each) for name, each in analyses.items()})
        for name, each in analyses.items():
            _, keywords, takes = wording._known[name]
            keywords = {*keywords, *each.about.parameters}
            wording._known[name] = _Known(each.about.class_name, keywords, takes)
        return wording

    def __call__(self, text: str, names: Sequence[str] = ()) -> str:
        """``names`` are the analyses that the message is about, if that is known."""
        for phrase, ours in _PHRASES.items():
            text = re.sub(phrase, ours, text)
        names = [name for name in names if name in self._known]
        for name, known in self._known.items():
            text, count = re.subn(_as_a_class(known.class_name), name, text)
            names += [name] if count or f"--set for {name}:" in text else []
        text = _CALL.sub(partial(_as_a_file, names), text)
        return _KEYWORD.sub(partial(self._as_an_option, names), text)

    def _as_an_option(self, names: Sequence[str], found: re.Match[str]) -> str:
        keyword, value = found[1], _as_typed(found[2] or "")
        owners = self._owners(keyword, names)
        is_own = keyword not in (*_SHARED, "temperature") and set(owners) & set(names)
        if keyword in self._flags and not is_own:
            return f"{self._flags[keyword]} {value}".strip()
        if not owners:
            return found[0]
        if keyword in self._known[owners[0]].takes and not value:
            return f"--add {keyword}"
        owner = owners[0] if len(owners) == 1 or owners[0] in names else "NAME"
        return f"--set {owner}.{keyword}={value or 'VALUE'}"

    def _owners(self, keyword: str, names: Sequence[str]) -> list[str]:
        """Those that have the keyword: among the named, or else those that run, or else all."""
        for group in (names, self._run, self._known):
            if owners := [name for name in group if keyword in self._known[name].keywords]:
                return owners
        return []


def _as_a_class(name: str) -> str:
    """A pattern. A name with one capital is also a word, so it counts only as the speaker."""
    if sum(map(str.isupper, name)) < 2:
        return rf"^{re.escape(name)}(?=:)"
    return rf"{_START}{re.escape(name)}(?![\w/]|\.\w)"


def _as_a_file(names: Sequence[str], call: re.Match[str]) -> str:
    """What a method of an analysis gives, the command has in a figure or on its page."""
    if not names or call[1] in ("run", "filter"):
        return call[0]
    return f"{names[0]}.png" if call[1] == "plot" else f"the report's {call[1].replace('_', ' ')}"


def _as_typed(literal: str) -> str:
    """A Python value as it is written after an option, in a shell."""
    try:
        value = ast.literal_eval(literal)
    except (ValueError, SyntaxError):
        value = literal
    if isinstance(value, tuple | list) and len(value) > 1:
        return shlex.quote(",".join(map(str, value)))
    if value is None or isinstance(value, bool):
        return literal.lower()
    text = value if isinstance(value, str) else literal
    return f'"{text}"' if re.search(r"[\s'(\[{]", text) else text
