import math

import pytest

from mdakit_membrane.study.text import value_text


@pytest.mark.parametrize(
    ("row", "text"),
    [
        ({"mean": 63.2149, "sem": 0.1432}, "63.21 ± 0.14"),
        ({"mean": 63.2149, "sem": 0.0996, "reliable": False}, "63.21 ± 0.10*"),
        ({"mean": 1234.5, "sem": 321}, "1230 ± 320"),
        ({"mean": -0.0001, "sem": 0.25}, "0.00 ± 0.25"),
        ({"mean": 3.21e-7, "sem": 1.4e-8}, "(3.21 ± 0.14)×10⁻⁷"),
        ({"mean": 64.0, "sem": 1e-14}, "64.00 ± 0.00"),
        ({"mean": 0.0, "sem": 0.0}, "0 ± 0"),
        ({"mean": 0.123456, "sem": math.nan}, "0.1235"),
        ({"mean": 0.0, "sem": 0.0, "high": 0.000372, "note": "upper bound"}, "< 0.00037"),
        ({"mean": math.nan, "sem": math.nan}, ""),
    ],
)
def test_a_value_has_the_digits_that_its_error_allows(row, text):
    assert value_text(row) == text
