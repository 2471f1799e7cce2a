"""Marks for tests, and for their cases."""

import re
import warnings
from contextlib import contextmanager

import pytest

OF_THE_RAFT = ("beads have no electrons", "the box is too small", "MSD never becomes linear")
"""What the demo earns when every analysis runs on it."""


def _pattern(phrases):
    either = "|".join(map(re.escape, phrases))
    return f".*({either.replace(':', '.')})"  # to pytest, a colon would end it


def may_warn(*phrases):
    """Lets the warnings pass whose message holds one of the phrases. Any other fails the test."""
    return pytest.mark.filterwarnings(f"ignore:{_pattern(phrases)}")


@contextmanager
def passing_over(*phrases):
    """The same for a shared fixture, which runs under the marks of whichever test comes first."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", _pattern(phrases))
        yield


def thorough(*cases):
    """Costly cases that repeat a check at more settings. Only ``pytest -m thorough`` runs them."""
    rows = [case if isinstance(case, tuple) else (case,) for case in cases]
    return [pytest.param(*row, marks=pytest.mark.thorough) for row in rows]
