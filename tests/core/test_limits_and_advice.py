"""Tests that limits are counted and quoted as the user gave them, and that advice works."""

import re
import threading

import numpy as np
import pytest
from scipy.linalg import block_diag, expm

from angcore import (
    Linearization,
    angular_spectrum,
    angular_speed,
    angular_value,
    angular_variants,
    periodic,
    spectral_bundles,
)
from angcore.library._base.threads import map_in_threads
from angcore.library._numerics.search.objective import Objective
from angcore.library._numerics.traces import orbit_cost
from angcore.models import coupled_rotations, repeated, rotation


def linear_flow(J, dt, steps=300):
    matrices = repeated(expm(dt * J), steps)
    return Linearization(
        np.zeros((steps + 1, len(J))), matrices, dt, generators=repeated(J, steps + 1)
    )


STIFF = block_diag([[0, -1], [1, 0]], -500.0)


@pytest.mark.parametrize(
    "analyse",
    [
        angular_speed,
        angular_spectrum,
        angular_variants,
        lambda A: angular_value(A, finite_time=True),
    ],
)
def test_a_call_that_refuses_leading_is_advised_to_take_a_shorter_step(analyse):
    with pytest.raises(ValueError, match="shorter step") as caught:
        analyse(linear_flow(STIFF, 0.3))
    assert "leading" not in str(caught.value)
    analyse(linear_flow(STIFF, 0.01))


def test_the_advice_for_one_matrix_gives_the_value_that_was_asked_for():
    matrix = block_diag(2 * rotation(0.5), 1)
    with pytest.raises(ValueError, match=r"angcore.periodic\(A\)"):
        angular_value(matrix, 2)
    assert angular_value(periodic(matrix), 2).value == pytest.approx(0.5)


def test_a_refusal_quotes_the_limit_that_the_user_gave():
    with pytest.raises(ValueError, match=r"the limit is 20,000\."):
        angular_speed(linear_flow(STIFF, 0.01), max_memory=20_000)
    for limit in (1000, 10**7):
        with pytest.raises(ValueError, match=rf"the limit is {limit:,}\."):
            angular_spectrum(repeated(coupled_rotations()), max_work=limit)


def test_max_work_counts_the_preconditioned_searches_but_does_not_refuse_for_them(monkeypatch):
    A = repeated(np.eye(3) + np.eye(3, k=1), 300)
    with pytest.raises(ValueError, match="to search") as caught:
        angular_value(A, max_work=1e6)
    need = float(re.search(r"needs ([\d,]+)", str(caught.value))[1].replace(",", ""))
    with pytest.warns(RuntimeWarning, match="max_work"):
        angular_value(A, max_work=need / 2)

    work = []
    evaluate = Objective.evaluate

    def counted(objective, times, coordinates):
        cost = orbit_cost(objective.splitting, objective.kind)
        work.append(cost * np.prod(coordinates.shape[:2]))
        return evaluate(objective, times, coordinates)

    monkeypatch.setattr(Objective, "evaluate", counted)
    angular_value(A, max_work=need)
    assert need / 2 < sum(work) <= need


def test_the_angular_spectrum_of_the_leading_bundles_is_marked_as_partial():
    A = repeated(block_diag(3, rotation(1)))
    assert "partial" in repr(angular_spectrum(spectral_bundles(A, leading=1)))
    assert "partial" not in repr(angular_spectrum(A))


def test_a_running_search_stops_when_its_caller_is_interrupted(monkeypatch):
    monkeypatch.setattr("os.cpu_count", lambda: 2)
    A = repeated(block_diag(*rotation([0.3, 0.7])), 300)
    started = threading.Event()
    finished = []

    def job(number):
        if number == 0:
            started.wait()
            raise KeyboardInterrupt
        started.set()
        for _ in range(100):
            angular_value(A)
        finished.append(number)

    with pytest.raises(KeyboardInterrupt):
        map_in_threads(job, [0, 1], np.inf)
    assert finished == []
