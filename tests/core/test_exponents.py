"""Tests of the local and mean Lyapunov exponents, their error bars, and how they print."""

import numpy as np
import pytest

from angcore import Linearization, dichotomy_spectrum, linearize_flow, models
from angcore.models import repeated
from tests.systems import turned
from tools.validation import coverage


@pytest.mark.parametrize("frame", ["generic", "identity"])
def test_exponents_omit_exactly_the_buffer_at_each_end(frame):
    logs = np.arange(30.0) ** 2 / 100
    spectrum = dichotomy_spectrum(np.exp(logs)[:, None, None], buffer=4, window=5, frame=frame)
    assert spectrum.local_exponents[:, 0] == pytest.approx(logs[4:26])
    assert spectrum.lyapunov_exponents == pytest.approx([logs[4:26].mean()])
    assert np.log(spectrum.intervals[0]) == pytest.approx([logs[4:9].mean(), logs[21:26].mean()])


def test_local_exponents_match_a_plain_qr_iteration():
    A, Q, rates = models.henon3(1500).matrices, np.eye(3), []
    for matrix in A:
        Q, R = np.linalg.qr(matrix @ Q)
        rates.append(np.log(abs(R.diagonal())))
    spectrum = dichotomy_spectrum(A, buffer=400)
    assert abs(spectrum.local_exponents - rates[400:-400]).max() < 1e-9
    assert spectrum.local_exponents.mean(axis=0) == pytest.approx(spectrum.lyapunov_exponents)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "width"),
    [(coverage.henon_orbits, 0.03), (coverage.coin_tosses, 0.03), (coverage.narrow_gaps, 0.003)],
)
def test_exponent_error_bars_cover_the_limits_and_are_narrow(family, width):
    share, median = coverage.of_exponents(family(100))
    assert share >= 0.9
    assert median < width


@pytest.mark.slow
@pytest.mark.parametrize("periods", [1, 5])
def test_exponent_error_bars_cover_a_short_run_of_the_mathieu_equation(periods):
    def field(t, x):
        return x[1], -(1 + 0.4 * np.cos(2 * t)) * x[0]

    spectrum = dichotomy_spectrum(linearize_flow(field, [1, 0], 100 * periods, np.pi / 100))
    misses = abs(spectrum.exponents_per_time - [0.0995, -0.0995])
    assert (misses < spectrum.exponent_errors / spectrum.dt).all()


def test_exponent_error_bars_are_tiny_for_exact_exponents_and_infinite_for_few_steps():
    for matrix in (turned(np.diag([2, 3])), models.rotation(0.7)):
        assert dichotomy_spectrum(repeated(matrix)).exponent_errors.max() < 1e-12
    assert "+- inf" in repr(dichotomy_spectrum(repeated(np.diag([2, 3]), 10), buffer=0))


@pytest.mark.parametrize(
    ("rates", "dt", "shown"),
    [
        ([1e-5, -2e-5], 86400, ["1.00000000e-05 +- 1e-13", "-2.00000000e-05 +- 1e-13"]),
        ([3e-4, -2], 1, ["0.00030000 +- 1e-08", "-2.00000000 +- 1e-08"]),
        ([0, -1], 1, [" 0 +- 1e-08"]),
    ],
)
def test_small_exponents_print_with_their_significant_digits(rates, dt, shown):
    A = repeated(np.diag(np.exp(np.multiply(rates, dt))))
    text = repr(dichotomy_spectrum(Linearization(np.zeros((2101, 2)), A, dt)))
    assert all(part in text for part in shown), text
