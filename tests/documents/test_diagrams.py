"""The compartment diagram and the phase plane."""

from itertools import combinations

import numpy as np
import pytest
from examples import analysed, example
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.patches import FancyArrowPatch
from pytest import approx

import symmosq

COMPETITION = {"equations": {"x": "x*(2 - x - 3*y)", "y": "y*(2 - y - 3*x)"}}


def texts(figure):
    return {each.get_text(): each for each in figure.axes[0].texts}


def drawn(figure, label):
    lines = figure.axes[0].get_lines()
    return np.vstack([line.get_xydata() for line in lines if line.get_label() == label])


def test_each_flow_has_an_arrow_with_its_rate_between_its_boxes():
    figure = symmosq.plot(example("seir-flows"), "flows")
    place = {label: each.get_position()[0] for label, each in texts(figure).items()}
    chain = ["$S$", r"$\lambda\,S$", "$E$", r"$\sigma\,E$", "$I$", r"$\gamma\,I$", "$R$"]
    assert sorted(chain, key=place.get) == chain
    assert sum(isinstance(each, FancyArrowPatch) for each in figure.axes[0].patches) == 8


@pytest.mark.parametrize("name", [*symmosq.models(), "vaccination", "wolbachia-stages"])
def test_no_text_of_a_diagram_hides_another_or_leaves_the_page(name):
    figure = symmosq.plot(example(name), "flows")
    renderer = FigureCanvasAgg(figure).get_renderer()
    boxes = [each.get_window_extent(renderer) for each in figure.axes[0].texts]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_a_rate_that_matplotlib_cannot_set_is_shown_as_typed():
    model = symmosq.load({"flow": [{"to": "u", "rate": "where(t < 1, 1, 0)"}]})
    assert "where(t < 1, 1, 0)" in texts(symmosq.plot(model, "flows"))


def test_equal_competitors_are_parted_by_the_diagonal():
    figure = symmosq.plot(symmosq.load(COMPETITION), "phase")
    x, y = drawn(figure, "separatrix").T
    assert x == approx(y, abs=1e-3)
    assert x.min() < 0.01 and x.max() > 2.9
    assert drawn(figure, "saddle").tolist() == [[0.5, 0.5]]
    assert sorted(drawn(figure, "stable").tolist()) == [[0, 2], [2, 0]]


def contours(figure):
    sets = (each for each in figure.axes[0].collections if hasattr(each, "allsegs"))
    return [np.vstack(each.allsegs[0]).T for each in sets]


def test_the_nullclines_are_where_each_rate_is_zero_and_not_where_it_has_a_pole():
    model = symmosq.load({"equations": {"x": "(1 - x - y)/(x - 0.71)", "y": "x - y"}})
    figure = symmosq.plot(model, "phase", over={"x": (0, 2), "y": (0, 2)})
    (x, y), (u, v) = contours(figure)
    assert x + y == approx(1, abs=0.02)
    assert u == approx(v, abs=1e-6)


def test_the_basins_of_a_map_meet_on_the_diagonal():
    model = symmosq.load({"next": {"x": "2*x/(1 + x + 2*y)", "y": "2*y/(1 + y + 2*x)"}})
    x, y = contours(symmosq.plot(model, "phase"))[-1]
    assert x == approx(y, abs=0.02)


def test_a_total_leaves_two_free_states_and_a_run_is_drawn_on_them():
    run = symmosq.simulate(example("selection"))
    assert drawn(symmosq.plot(run, "phase"), "run") == approx(np.column_stack([run["X"], run["Y"]]))


@pytest.mark.parametrize(("name", "cause"), [("mcr", "has 3"), ("seasonal-malaria", "these do")])
def test_a_model_without_a_phase_plane_says_why(name, cause):
    with pytest.raises(symmosq.ModelError, match=cause):
        symmosq.plot(analysed(name), "phase")
