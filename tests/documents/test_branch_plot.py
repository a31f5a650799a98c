import numpy as np
import pytest
from numpy.testing import assert_allclose

import symmosq
from symmosq.documents.plots.branches import bifurcation_diagram
from symmosq.documents.plots.style import new_axes
from symmosq.numerics.continuation import follow


def drawn(diagram, state=None):
    bifurcation_diagram(diagram, ax := new_axes(), state)
    return ax


def curves(ax, label):
    return [line for line in ax.lines if line.get_label() == label]


def of_equation(rate, low, high):
    parameters = {"p": {"value": 1, "min": "-inf"}}
    return follow(
        symmosq.load({"parameters": parameters, "equations": {"u": rate}}), "p", low, high
    )


@pytest.fixture(scope="module")
def malaria():
    return follow(symmosq.load("selection-malaria").set(theta=0.975), "eta", 0.98, 1.6)


def test_the_solid_and_the_dashed_half_of_a_fold_meet_at_its_mark():
    ax = drawn(of_equation("p - (u - 2)^2", -1, 1))
    (upper,), (lower,), (mark,) = (curves(ax, label) for label in ("stable", "unstable", "fold"))
    assert (upper.is_dashed(), lower.is_dashed()) == (False, True)
    assert_allclose(np.sort(upper.get_ydata())[[0, -1]], [2, 3])
    assert_allclose(np.sort(lower.get_ydata())[[0, -1]], [1, 2])
    assert_allclose(mark.get_xydata(), [[0, 2]], atol=1e-8)
    assert [each.get_text() for each in ax.get_legend().get_texts()] == [
        "stable",
        "unstable",
        "fold",
    ]


def test_kinds_of_bifurcation_differ_in_shape():
    ax = drawn(of_equation("p*u + u^3 - u^5", -1, 1))
    assert curves(ax, "fold")[0].get_marker() != curves(ax, "pitchfork")[0].get_marker()


def test_a_disease_model_shows_its_infectious_hosts(malaria):
    ax = drawn(malaria)
    assert ax.get_ylabel().startswith("$h_{i}$")
    assert "fitness of a heterozygote" in ax.get_xlabel()


def test_the_default_state_tells_the_branches_apart():
    released_males_are_alike_on_all = follow(symmosq.load("ridl"), "rho", 0, 3000)
    assert drawn(released_males_are_alike_on_all).get_ylabel().startswith("W/W female")


def test_a_genotype_is_the_sum_of_its_stages(malaria):
    endemic_and_wild = curves(drawn(malaria, "X"), "stable")
    assert any(np.allclose(line.get_ydata(), 1) for line in endemic_and_wild)


def test_dashed_lines_at_one_level_are_drawn_once(malaria):
    level = [line for line in curves(drawn(malaria), "unstable") if not line.get_ydata().any()]
    assert [tuple(line.get_xdata()) for line in level] == [(0.98, 1.6)]


def test_a_pole_does_not_flatten_the_rest():
    assert drawn(of_equation("1 - p*u", 0, 1)).get_ylim()[1] < 50


def test_an_empty_diagram_says_so():
    assert "no isolated equilibrium" in drawn(of_equation("1 + p^2", 0, 1)).texts[0].get_text()


def test_an_unknown_state_is_refused(malaria):
    with pytest.raises(symmosq.ModelError, match=r"unknown state 'H_i'\. Did you mean 'h_i'"):
        drawn(malaria, "H_i")
