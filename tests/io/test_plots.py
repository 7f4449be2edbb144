"""Tests of the data, labels and colours that the plotting functions draw."""

from itertools import pairwise

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.linalg import block_diag

from angcore import (
    ConvergenceWarning,
    angular_map,
    angular_spectrum,
    angular_value,
    models,
    periodic,
    plots,
)

VALUE_PLOTS = [plots.plot_spectrum, plots.plot_running_average, plots.plot_candidates]


@pytest.fixture(scope="module")
def result():
    return angular_value(models.henon3(), 2)


@pytest.mark.slow
@pytest.mark.parametrize("plot", VALUE_PLOTS)
def test_plots_return_their_axes_and_reject_other_results(plot, result):
    _, ax = plt.subplots()
    assert plot(result, ax=ax) is ax
    assert ax.get_xlabel()
    assert plot(angular_value(models.repeated([[2.0]], 3))).figure is not ax.figure
    with pytest.raises(ValueError, match="angular_value"):
        plot(models.henon())


def test_plot_spectrum_draws_one_bar_per_interval(result):
    bars = plots.plot_spectrum(result.spectrum).patches
    ends = [x for bar in bars for x in (bar.get_x(), bar.get_x() + bar.get_width())]
    assert ends == pytest.approx(result.spectrum.intervals.ravel())


def test_plot_running_average_ends_at_the_value_and_its_error_bar(result):
    ax = plots.plot_running_average(result)
    x, y = ax.collections[0].get_paths()[0].vertices.T
    assert ax.lines[0].get_ydata()[-1] == pytest.approx(result.value)
    assert y[x == x.max()].max() == pytest.approx(result.value + result.error)


def test_plot_candidates_sorts_and_labels_the_bars(result):
    ax = plots.plot_candidates(result)
    assert [bar.get_width() for bar in ax.patches] == sorted(result.candidates.values())[::-1]
    assert ax.get_yticklabels()[0].get_text() == "W2 + W3"


@pytest.mark.parametrize("matrix", [np.diag([2, 1]), models.rotation(0.3), models.rotation(1e-3)])
def test_tick_labels_of_a_constant_matrix_are_short_and_apart(matrix):
    result = angular_value(periodic(matrix))
    figure, axes = plt.subplots(1, 3, figsize=(8, 2.5), layout="constrained")
    for plot, ax in zip(VALUE_PLOTS, axes, strict=True):
        plot(result, ax=ax)
    figure.draw_without_rendering()
    for ax in axes:
        low, high = ax.get_xlim()
        drawn = [label for label in ax.get_xticklabels() if low <= label.get_position()[0] <= high]
        boxes = [label.get_window_extent() for label in drawn]
        assert boxes
        assert not any(left.overlaps(right) for left, right in pairwise(boxes))
    assert max(len(label.get_text()) for label in axes[1].get_yticklabels()) <= 8


def test_plot_angular_spectrum_draws_each_kind_and_each_interval():
    result = angular_spectrum(models.repeated(block_diag(models.reflection(1), 3), 300))
    bars = plots.plot_angular_spectrum(result).patches
    assert [bar.get_width() for bar in bars] == pytest.approx([np.pi / 2, 0, np.pi / 2], abs=1e-6)


def test_plot_map_sorts_the_axes_and_masks_failed_cells():
    result = angular_map(
        lambda phi, r: models.repeated(r * models.rotation(phi), 20), [0.3, 0.1], [2, 0]
    )
    mesh = plots.plot_map(result).collections[0]
    assert mesh.get_array().mask.tolist() == [[True, True], [False, False]]
    assert mesh.get_array()[1].tolist() == pytest.approx([0.1, 0.3])
    growth = plots.plot_map(result, quantity="exponents").collections[0].get_array()
    assert growth[1, 0] == pytest.approx(np.log(2))
    with pytest.raises(ValueError, match="'exponents'"):
        plots.plot_map(result, quantity="speed")


@pytest.mark.parametrize("finite_time", [False, True])
def test_plot_map_labels_finite_time_exponents(finite_time):
    result = angular_map(lambda x, y: models.henon(60), [0], [0], finite_time=finite_time)
    label = plots.plot_map(result, quantity="exponents").figure.axes[1].get_ylabel()
    assert ("finite-time Lyapunov exponent" in label) == finite_time


def test_plot_map_marks_warnings_and_centres_the_colours_at_zero():
    def spiral(phi, growth):
        return models.repeated(growth * models.rotation(phi), 1 if phi == 0.2 else 100)

    with pytest.warns(ConvergenceWarning):
        result = angular_map(spiral, [0.2, 0.1], [0.9, 1, 2])
    ax = plots.plot_map(result, quantity="exponents")
    assert ax.lines[0].get_xydata().tolist() == [[0.2, 0.9], [0.2, 1], [0.2, 2]]
    below, zero, above = ax.collections[0].to_rgba(np.array([-0.1, 0, 0.1]))[:, :3]
    assert zero.min() > 0.95
    assert (below.argmax(), above.argmax()) == (2, 0)
    assert not plots.plot_map(angular_map(spiral, [0.1], [1])).lines
    plt.close("all")
