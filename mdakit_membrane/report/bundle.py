"""The files of ``web`` joined into one page that loads nothing."""

import html
import re
from collections.abc import Iterable, Iterator
from importlib import resources
from typing import NamedTuple

_IMPORT = re.compile(r'^import (\{[^}]*\}) from "\./([\w-]+\.js)";$', re.MULTILINE)
_EXPORT = re.compile(r"^export ((?:async )?(?:function|const|class) (\w+))", re.MULTILINE)
_LIBRARIES = ("vendor/d3.min.js", "vendor/plot.umd.min.js")


class Layout(NamedTuple):
    """A kind of page: its HTML, and the script that fills it."""

    html: str
    script: str


REPORT, STUDY = Layout("page.html", "main.js"), Layout("study.html", "study.js")


def _source(name: str) -> str:
    return (resources.files(__package__) / "web" / name).read_text(encoding="utf-8")


def _styles() -> str:
    """Every style sheet. The general one comes first, so that the others can refine it."""
    names = {each.name for each in (resources.files(__package__) / "web").iterdir()}
    others = sorted(name for name in names - {"style.css"} if name.endswith(".css"))
    return "".join(map(_source, ["style.css", *others]))


def _add_module(name: str, modules: dict[str, str]) -> None:
    """Browsers import no modules from disk, so each becomes a function that returns its exports."""
    source = _source(name)
    for _, needed in _IMPORT.findall(source):
        if needed not in modules:
            _add_module(needed, modules)
    exports = ", ".join(exported for _, exported in _EXPORT.findall(source))
    body = _EXPORT.sub(r"\1", _IMPORT.sub(r'const \1 = modules["\2"];', source))
    modules[name] = f'modules["{name}"] = (() => {{\n{body}return {{ {exports} }};\n}})();\n'


def _scripts(first: str) -> str:
    modules: dict[str, str] = {}
    _add_module(first, modules)
    own = f'"use strict";\nconst modules = {{}};\n{"".join(modules.values())}'
    return "".join(f"<script>\n{code}</script>\n" for code in (*map(_source, _LIBRARIES), own))


def page(title: str, blocks: Iterable[str], layout: Layout = REPORT) -> Iterator[str]:
    """The page's HTML in pieces, so that the data need not be in memory at once."""
    values = {
        "title": html.escape(title),
        "style": f"<style>\n{_styles()}</style>",
        "licences": html.escape(_source("vendor/LICENSES.txt")),
        "scripts": _scripts(layout.script),
    }
    for index, piece in enumerate(re.split(r"\{\{(\w+)\}\}", _source(layout.html))):
        if index % 2 and piece == "data":
            yield from blocks
        else:
            yield values[piece] if index % 2 else piece
