"""The shared text of parameters is added to a class's docstring."""

import inspect
import re

import pytest

from mdakit_membrane.core.docstrings import with_shared_parameters


def documented(text):
    class Mine:
        def __init__(self, universe, select=None, *, cutoff=1.0, verbose=None, **options):
            pass

    Mine.__doc__ = text
    return Mine


def unindented(text):
    return [line for line in text.splitlines() if re.match(r"[^\s-]", line)]


UNIVERSE, SELECT = "universe : Universe or AtomGroup", "select : str, optional"
VERBOSE = "verbose : bool, optional"


def test_shared_and_own_parameters_come_in_the_order_of_the_signature():
    mine = documented(
        """A count.

        Parameters
        ----------
        **options
            The rest.
        cutoff : float
            In Å.

            A second paragraph.

        Attributes
        ----------
        universe : the attribute
        """
    )
    text = with_shared_parameters(mine)
    assert unindented(text) == [
        "A count.", "Parameters", UNIVERSE, SELECT, "cutoff : float", VERBOSE, "**options",
        "Attributes", "universe : the attribute",
    ]  # fmt: skip
    assert "cutoff : float\n    In Å.\n\n    A second paragraph.\nverbose" in text
    assert f"{VERBOSE}\n    Whether to show a progress bar." in text


@pytest.mark.parametrize("header", ["universe, select", "universe, select : mine"])
def test_a_class_words_a_parameter_in_its_own_way(header):
    text = with_shared_parameters(documented(f"A count.\n\nParameters\n---\n{header}\n    Mine."))
    assert unindented(text) == ["A count.", "Parameters", header, VERBOSE]
    assert f"{header}\n    Mine.\n" in text


@pytest.mark.parametrize("rest", ["", "\n\nExamples\n--------\n>>> 1"])
def test_a_missing_section_comes_after_the_description(rest):
    text = with_shared_parameters(documented(f"A count.\n\nOf lipids.{rest}"))
    assert text.startswith(f"A count.\n\nOf lipids.\n\nParameters\n----------\n{UNIVERSE}\n")
    assert text.endswith(f"show one.{rest}")


def test_a_subclass_gets_those_of_the_constructor_that_it_inherits():
    class Derived(documented("A count.")):
        """Another count."""

    lines = unindented(with_shared_parameters(Derived))
    assert lines == ["Another count.", "Parameters", UNIVERSE, SELECT, VERBOSE]


def test_adding_twice_changes_nothing():
    once = with_shared_parameters(documented("A count."))
    assert with_shared_parameters(documented(once)) == once
    assert inspect.cleandoc(once) == once


@pytest.mark.parametrize("text", [None, "", " \n ", 3, property(str)])
def test_no_docstring_gives_none(text):
    assert with_shared_parameters(documented(text)) is None


@pytest.mark.parametrize(
    "text",
    ["Parameters", "Parameters\n----------", "Parameters\n---\n   odd", "A.\n\n---\n---\n:\n,", "{0} \\1"],
)  # fmt: skip
def test_an_odd_docstring_gets_the_shared_text(text):
    assert UNIVERSE in with_shared_parameters(documented(text))


def test_a_class_without_a_signature_or_shared_parameters_keeps_its_docstring():
    class Plain:
        """A count."""

    class Unsigned(dict):
        """A table."""

    assert with_shared_parameters(Plain) == "A count."
    assert with_shared_parameters(Unsigned) == "A table."
