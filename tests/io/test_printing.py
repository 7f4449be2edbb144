"""A printed result shows the digits that its error bar supports, and none of its round-off."""

from dataclasses import replace

import pytest

from angcore import angular_spectrum, angular_value, models

ROTATIONS = models.repeated(models.rotation(0.0999), 300)


@pytest.mark.parametrize(
    ("value", "error", "shown"),
    [
        (0.123456789, 0.0229, "0.1235 +- 0.0229"),
        (0.123456789, 2.1e-5, "0.12346 +- 0.00003"),
        (0.123456789, 4.5e-7, "0.1234568 +- 5e-07"),
        (0.123456789, 2e-15, "0.12345679 +- 1e-08"),
        (0.123456789, 0.0, "0.12345679 +- 1e-08"),
        (3e-16, 7e-13, "0 +- 1e-08"),
    ],
)
def test_value_is_printed_to_the_first_digit_of_its_error_bar(value, error, shown):
    result = replace(angular_value(ROTATIONS), value=value, error=error)
    assert f"Angular value {shown} (" in repr(result)


def test_exact_results_are_printed_with_eight_decimals():
    assert "0.09990000 +- 1e-08" in repr(angular_value(ROTATIONS))
    ranges = repr(angular_spectrum(ROTATIONS))
    assert "each end +- 1e-08" in ranges
    assert "0.09990000  0.09990000" in ranges
