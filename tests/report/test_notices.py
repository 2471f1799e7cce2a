"""Messages by their kind, with each cause once."""

import pytest

from mdakit_membrane.core.run.result_checks import kind_of
from mdakit_membrane.report.notices import Notice, each_cause_once


def nan(count, noun):
    return f"{count} of 1000 {noun} are NaN: {count} for lipids in no leaflet."


@pytest.mark.parametrize(("count", "kind"), [(4, "routine"), (20, "routine"), (21, "doubt")])
def test_a_few_nan_are_routine(count, kind):
    assert kind_of(nan(count, "areas")) == kind


def test_what_is_not_recognized_is_a_doubt():
    assert kind_of("Something is odd.") == "doubt"


def test_a_cause_is_said_once_whatever_the_counts_and_nouns():
    given = [
        Notice("routine", nan(4, "areas"), ("area",)),
        Notice("routine", nan(6, "tilts"), ("tilt",)),
        Notice("skipped", "there is no a, as the box is small.", ("a",)),
        Notice("skipped", "there is no b, as the box is small.", ("b",)),
        Notice("doubt", nan(300, "orders"), ("order",)),
    ]
    assert list(map(str, each_cause_once(given))) == [
        "order: 300 of 1000 values are NaN, for lipids in no leaflet.",
        "a, b: there is no a, and there is no b, as the box is small.",
        "area, tilt: up to 6 of 1000 values are NaN, for lipids in no leaflet.",
    ]


def test_of_several_drifts_the_longest_is_named():
    text = "{} drifts at the start, and looks settled from {} ps. Use -b {} or start={}."
    early, late = text.format("Area", 900, 900, 9), text.format("Order", 1200, 1200, 12)
    given = [Notice("doubt", early, ("area",)), Notice("doubt", late, ("order",))]
    assert each_cause_once(given) == [Notice("doubt", late, ("area", "order"))]


def test_doubts_that_differ_all_stay():
    given = [Notice("doubt", f"protein {n} is split.", ("contacts",)) for n in (1, 2)]
    assert each_cause_once(given) == given
