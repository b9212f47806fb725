import math

import pytest

from quabimo_gpu.support.text import with_error


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (46.51, 1.04, "46.5 ± 1.0"),
        (1046.3, 74.4, "1046 ± 74"),
        (0.312, 0.102, "0.31 ± 0.10"),
        (0.312, 0.0996, "0.31 ± 0.10"),
        (-140.26, 9.96, "-140 ± 10"),
        (-0.004, 0.1, "0.00 ± 0.10"),
        (0.123456, 0.000316, "0.12346 ± 0.00032"),
        (5432.1, 123.4, "5430 ± 120"),
        (1.2343e12, 2.76e10, "1234000000000 ± 28000000000"),
        (math.nan, math.nan, ""),
    ],
)
def test_a_value_has_the_digits_that_its_error_leaves(value, error, text):
    assert with_error(value, error) == text
