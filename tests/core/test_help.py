"""``help()`` of each analysis stands by itself."""

import inspect
import pydoc
import re

import pytest

import mdakit_membrane as mm

BASES = (mm.MembraneAnalysis, mm.LipidAnalysis)
ANALYSES = [
    each
    for each in (getattr(mm, name) for name in mm.__all__)
    if isinstance(each, type) and issubclass(each, BASES) and each not in BASES
]
each_analysis = pytest.mark.parametrize("cls", ANALYSES, ids=lambda cls: cls.__name__)


def section(cls, title):
    """As ``help()`` shows it."""
    sections = re.split(r"\n\n(?=\w+\n-{3,}\n)", pydoc.getdoc(cls))
    (found,) = [each for each in sections if each.startswith(f"{title}\n---")]
    return found.split("\n", 2)[2]


def test_all_analyses_are_found():
    assert len(ANALYSES) >= 18


@each_analysis
def test_the_first_line_is_one_short_sentence_with_no_formula(cls):
    first, second, *_ = pydoc.getdoc(cls).splitlines()
    assert len(first) <= 80 and first.endswith(".") and not second
    assert first.isascii() and "=" not in first  # the command prints it, on any terminal


@each_analysis
def test_every_parameter_has_a_type_and_a_text_in_the_order_of_the_signature(cls):
    described = re.findall(r"^(\w+) : \S.*\n    \S", section(cls, "Parameters"), re.MULTILINE)
    assert described == list(inspect.signature(cls).parameters)


@each_analysis
def test_a_paper_is_cited(cls):
    assert re.search(r"\w\s\((19|20)\d\d\)\.", section(cls, "References"))


@each_analysis
def test_the_reader_is_not_sent_to_another_class(cls):
    assert not re.search(r"\bas\s+(for|in)\s+`+[A-Z]\w+`", pydoc.getdoc(cls).replace("As ", "as "))


def test_a_users_class_shows_the_shared_parameters():
    class Documented(mm.LipidAnalysis):
        """A quantity of my own."""

    assert "leaflets : " in section(Documented, "Parameters")
