"""The README and the manual's pages, and the examples, commands and links that they hold."""

import re
import shlex
from pathlib import Path

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES = {"README.md": ROOT / "README.md"} | {
    path.relative_to(DOCS).as_posix(): path for path in sorted(DOCS.rglob("*.md"))
}
ANALYSIS_PAGES = [
    f"{name}.md"
    for name in (
        "leaflets", "area", "thickness", "insertion", "curved", "surface-area", "morphology",
        "phases", "neighbors", "domains", "order", "tilt", "density", "diffusion", "flip-flop",
        "compressibility", "bending", "curvature", "contacts", "around-proteins",
    )
]  # fmt: skip

_BLOCK = re.compile(r"^(<!-- not run: .+\n)?```(?:\{code-cell\} )?(.*)\n((?s:.*?))^```", re.M)


def text_of(page):
    return PAGES[page].read_text(encoding="utf-8")


def prose_of(page):
    return _BLOCK.sub("", text_of(page))


def blocks_of(page, language="python", marked=False):
    """Those that run, or those under a line ``<!-- not run: the reason -->``."""
    found = _BLOCK.findall(text_of(page))
    return [code for mark, kind, code in found if kind == language and bool(mark) == marked]


def commands_in(text):
    """The arguments of each call of the command in some lines of a shell."""
    calls = re.findall(r"(?:^|&& )mdakit-membrane ([^&|>\n]*)", text.replace("\\\n", " "), re.M)
    return [tuple(shlex.split(call, comments=True)) for call in calls]


def commands_in_prose(page):
    spans = re.findall(r"`([^`]+)`", prose_of(page))
    return [each for span in spans for each in commands_in(" ".join(span.split()))]


def links_of(page):
    """The targets of links and images, but for those on the web."""
    targets = re.findall(r"\]\(([^)\s]+)\)", prose_of(page))
    return [each for each in targets if not re.match(r"\w+:", each)]


def anchors_of(path):
    """Those of the headings, as GitHub and MyST make them."""
    headings = re.findall(r"^#{1,3} (.+)", _BLOCK.sub("", path.read_text(encoding="utf-8")), re.M)
    return {re.sub(r"[^\w\- ]", "", each.lower()).replace(" ", "-") for each in headings}
