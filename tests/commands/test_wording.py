"""The command names its options and analyses where a message names Python's."""

import ast
import re
from pathlib import Path

import pytest

import mdakit_membrane
from mdakit_membrane.catalog import own_classes
from mdakit_membrane.commands.choices import keywords_of
from mdakit_membrane.commands.terminal.wording import Wording
from tests.support.own_analyses import Height


@pytest.mark.parametrize(
    ("name", "message", "expected"),
    [
        ("diffusion", "Give fit=.", "Give --set diffusion.fit=VALUE."),
        ("", "fit=(1, 2.5) does not suit", "--set diffusion.fit=1,2.5 does not suit"),
        ("height", "Use n_bins=40.", "Use --set height.n_bins=40."),
        ("", "Height: use select= or temperature=", "height: use --select or --temperature"),
        ("area", "Use geometry='curved'.", "Use --geometry curved."),
        ("surface", "Use VoronoiAPL.", "Use area."),
        ("density", "look at plot()", "look at density.png"),
        ("area", "with -b 300 or start=3.", "with -b 300."),
        ("", "use define_lipid or --lipid.", "use --lipid."),
        ("neighbors", "run with phases=.", "run with --add phases."),
    ],
)
def test_options_are_named(name, message, expected):
    assert Wording({"height": Height})(message, [name]) == expected


@pytest.mark.parametrize(
    "message",
    [
        "Leaflets are unequal.",
        "--set surface.cell_width=x is no number.",
        "There is no file runs/step=2/VoronoiAPL.xtc.",
        "--with mine:LipidTilt cannot be imported.",
    ],
)
def test_other_words_stay(message):
    assert Wording()(message) == message


def texts_in(path):
    tree = ast.parse(path.read_text(encoding="utf-8"))
    docstrings = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    constants = (node for node in ast.walk(tree) if isinstance(node, ast.Constant))
    return [n.value for n in constants if isinstance(n.value, str) and id(n) not in docstrings]


def test_no_message_of_the_package_keeps_a_keyword_or_a_class():
    classes, wording = own_classes(), Wording()
    keywords = "|".join({key for cls in classes.values() for key in keywords_of(cls)})
    not_words = [cls.__name__ for cls in classes.values() if not cls.__name__.istitle()]
    names = "|".join(not_words)
    python = re.compile(rf"(?<![^\s(])(({keywords})=|({names})\b(?!\.\w))")
    files = Path(mdakit_membrane.__file__).parent.rglob("*.py")
    messages = [text for path in files for text in texts_in(path) if python.search(text)]
    assert len(messages) > 30
    assert [text for text in map(wording, messages) if python.search(text)] == []
