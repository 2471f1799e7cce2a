import re

import numpy as np
import pandas as pd
import pytest

from mdakit_membrane.output.number_text import column_texts
from mdakit_membrane.output.presentation import with_error

NAN = np.nan


@pytest.mark.parametrize(
    ("values", "errors", "texts"),
    [
        ([61.953, 35.7], [0.59, 1.2], ["61.95 ± 0.59", "35.70 ± 1.20"]),
        ([-3e-7, 2.2e-6], [2e-7, 8e-7], ["(-0.30 ± 0.20)×10⁻⁶", "(2.20 ± 0.80)×10⁻⁶"]),
        ([120.0, 96.0], [NAN, NAN], ["120.0", "96.0"]),
        (
            [526.8, 0.781, 0.9],
            [9.3, 0.012, 0.011],
            ["526.8 ± 9.3", "0.781 ± 0.012", "0.900 ± 0.011"],
        ),
        ([-1e-9, 2.0, NAN], [0.11, 0.0, 1.0], ["0.00 ± 0.11", "2.00 ± 0.00", ""]),
        ([0.0], [0.0], ["0 ± 0"]),
        ([], [], []),
    ],
)
def test_a_column_has_the_digits_that_its_errors_justify(values, errors, texts):
    assert column_texts(values, errors) == texts


@pytest.mark.parametrize("seed", range(20))
def test_the_text_is_the_value_within_a_fraction_of_its_error(seed):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=6) * 10.0 ** (rng.integers(-9, 9) + rng.integers(0, 3, 6))
    errors = np.abs(values) * 10 ** rng.uniform(-2, 0.5, 6)
    for value, error, text in zip(values, errors, column_texts(values, errors), strict=True):
        mean, sem, power = re.fullmatch(r"\(?(\S+) ± ([\d.]+)\)?(?:×10(.+))?", text).groups()
        factor = 10.0 ** int((power or "⁰").translate(str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")))
        assert float(mean) * factor == pytest.approx(value, abs=0.35 * error)
        assert float(sem) * factor == pytest.approx(error, rel=0.35)


def test_a_mean_that_is_not_reliable_is_marked_with_or_without_its_samples():
    table = pd.DataFrame({"mean": 1.0, "sem": 0.25, "n_independent": [7, NAN], "reliable": False})
    assert with_error(table).tolist() == ["1.00 ± 0.25 (7*)", "1.00 ± 0.25*"]
