import io

import numpy as np
import pytest
import sympy as sp

import symmosq
from symmosq.documents.plots import style
from symmosq.documents.plots.sweep import sweep_map
from symmosq.numerics.sweeps.sweeping import sweep

MODEL = symmosq.load("selection").set(theta=1.5)
theta, eta, start = sp.symbols("theta eta initial_Y")
THRESHOLD = (1 - eta) / (theta + 1 - 2 * eta)


def drawn(result, **options):
    sweep_map(result, ax := style.new_axes(), **options)
    ax.figure.savefig(io.BytesIO(), format="png")
    return ax


def curve(ax, label):
    (line,) = (line for line in ax.lines if line.get_label() == label)
    points = line.get_xydata()
    return points[np.isfinite(points[:, 0])].T


def test_a_map_has_the_first_axis_across_and_the_threshold_over_it():
    result = sweep(MODEL, Y=[0.6, 0.01, 0.3], eta=[0.7, 1.4], until=5)
    ax = drawn(result, column="Y", boundaries=[("threshold", THRESHOLD - start)])
    assert (ax.collections[0].get_array() == result["Y"][[1, 2, 0]].T).all()
    assert ax.get_xlabel() == "$Y$ at the start"
    x, y = curve(ax, "threshold")  # and not its pole, at η = 1.25
    np.testing.assert_allclose(x, (1 - y) / (2.5 - 2 * y), atol=1e-5)


def test_one_axis_gives_a_line_with_upright_boundaries():
    result = sweep(MODEL, eta=[0.8, 1.0, 1.4], until=5, peak="Z")
    ax = drawn(result, boundaries=[("threshold", THRESHOLD - 0.1), ("elsewhere", eta - 7)])
    assert (ax.lines[0].get_ydata() == result["peak_Z"]).all()
    assert curve(ax, "threshold")[0] == pytest.approx(0.9375)
    assert ax.get_legend_handles_labels()[1] == ["threshold"]


def test_a_sample_gives_dots_and_says_why_some_are_grey():
    result = sweep(MODEL, theta=(0.9, 1.5), eta=(0.9, 1.5), samples=8, reach={"Y": 0.9})
    ax = drawn(result)
    assert (ax.collections[0].get_offsets()[:, 1] == result["eta"]).all()
    assert ax.get_legend_handles_labels()[1] == ["not reached"]


def test_values_in_geometric_progression_get_a_logarithmic_axis():
    assert drawn(sweep(MODEL, Y=[1e-3, 1e-2, 0.1], eta=[1], until=5)).get_xscale() == "log"


def test_three_axes_are_refused():
    with pytest.raises(symmosq.ModelError, match="one or two axes"):
        drawn(sweep(MODEL, theta=[1, 2], eta=[1, 2], Y=[0, 1], until=1))
