"""A methods text with its citations, as plain text, Markdown, LaTeX and BibTeX."""

import re
import textwrap
from collections.abc import Callable, Iterable, Sequence

from mdakit_membrane.output.latex_text import escaped
from mdakit_membrane.output.sources import Source
from mdakit_membrane.output.wording import joined

_CITATION = re.compile(r"\[(@\w+(?:; @\w+)*)\]")


class Methods:
    """Paragraphs of sentences with citation marks. Only the sources that they cite are listed."""

    def __init__(self, paragraphs: Iterable[Sequence[str]], sources: Iterable[Source]) -> None:
        self._texts = [" ".join(dict.fromkeys(each)) for each in paragraphs if each]
        known = {each.key: each for each in sources}
        cited = re.findall(r"\w+", " ".join(_CITATION.findall(" ".join(self._texts))))
        self._sources = {key: known[key] for key in sorted(cited) if key in known}

    def _rendered(self, plain: Callable[[str], str], cite: Callable[[list[str]], str]) -> list[str]:
        def piece(index: int, text: str) -> str:
            keys = re.findall(r"\w+", text)
            if index % 2 and set(keys) <= self._sources.keys():
                return cite(keys)
            return plain(f"[{text}]" if index % 2 else text)

        return [
            "".join(map(piece, range(len(parts)), parts))
            for parts in map(_CITATION.split, self._texts)
        ]

    def _by_author(self, keys: list[str]) -> str:
        return f"({'; '.join(_short(self._sources[key]) for key in keys)})"

    @property
    def paragraphs(self) -> list[str]:
        """Plain text, which cites by author and year."""
        return self._rendered(str, self._by_author)

    @property
    def references(self) -> list[str]:
        return sorted(map(_reference, self._sources.values()), key=str.lower)

    @property
    def bibtex(self) -> str:
        return "\n".join(map(_entry, self._sources.values()))

    def as_text(self, width: int | None = None) -> str:
        """Without a ``width`` each paragraph is one line, as a word processor wants it."""
        blocks = [*self.paragraphs, "References", *self.references]
        return (
            "\n\n".join(
                textwrap.fill(each, width, break_on_hyphens=False) if width else each
                for each in blocks
            )
            + "\n"
        )

    def as_markdown(self) -> str:
        paragraphs = self._rendered(_for_markdown, self._by_author)
        references = "\n".join(f"- {_for_markdown(each)}" for each in self.references)
        return "\n\n".join(["## Methods", *paragraphs, "## References", references]) + "\n"

    def as_latex(self) -> str:
        paragraphs = self._rendered(_for_latex, lambda keys: f"\\cite{{{','.join(keys)}}}")
        return "\n\n".join(paragraphs) + "\n"


def _for_markdown(text: str) -> str:
    return re.sub(r"([\\*`\[\]]|<(?=\S)|(?<!\w)_|_(?!\w))", r"\\\1", text)


def _for_latex(text: str) -> str:
    """`escaped` would drop the spaces beside a citation."""
    return " " * text.startswith(" ") + escaped(text) + " " * text.endswith(" ")


def _names(source: Source) -> list[str]:
    return [name.strip() for name in source.authors.split(",")]


def _short(source: Source) -> str:
    names = _names(source)
    authors = joined(names) if len(names) < 3 and "others" not in names else f"{names[0]} et al."
    return f"{authors}, {source.year}" if source.year else authors


def _reference(source: Source) -> str:
    authors = joined(_names(source)).replace(" and others", " et al.")
    place = ", ".join(filter(None, [f"{source.journal} {source.volume}".strip(), source.pages]))
    parts = [f"{authors} ({source.year})" if source.year else authors, source.title, place]
    text = " ".join(f"{part.rstrip('.')}." for part in parts if part)
    return f"{text} doi:{source.doi}" if source.doi else text


def _entry(source: Source) -> str:
    """Braces keep a name of several words whole, and a title's capitals."""
    names = [name if name == "others" else f"{{{escaped(name)}}}" for name in _names(source)]
    fields = {
        "author": " and ".join(names),
        "title": f"{{{escaped(source.title)}}}" if source.title else "",
        "journal": escaped(source.journal),
        "year": source.year,
        "volume": escaped(source.volume),
        "pages": re.sub(r"(?<=\d)-(?=\d)", "--", source.pages),
        "doi": source.doi,
    }
    lines = "".join(f"  {name} = {{{value}}},\n" for name, value in fields.items() if value)
    return f"@{'article' if source.journal else 'misc'}{{{source.key},\n{lines.replace('-{}', '-')}}}\n"
