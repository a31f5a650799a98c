import io

import numpy as np
import pytest
from examples import analysed, example
from matplotlib.figure import Figure

import symmosq


def lines(figure):
    return {line.get_label(): line for line in figure.axes[0].get_lines()}


def test_a_time_course_has_a_line_for_each_genotype_and_its_units():
    run = symmosq.simulate(example("selection"))
    figure = symmosq.plot(run)
    assert figure.axes[0].get_xlabel() == "time (day)"
    assert lines(figure)["$Y$ (T/T)"].get_ydata().tolist() == run["Y"].tolist()


def test_a_genotype_has_one_colour_whatever_it_is_called():
    first, second = (
        lines(symmosq.plot(symmosq.simulate(example(n)))) for n in ("selection", "mcr")
    )
    assert first["$Y$ (T/T)"].get_color() == second["$u_{3}$ (T/T)"].get_color()
    assert first["$Y$ (T/T)"].get_color() != second["$u_{2}$ (W/T)"].get_color()


def test_allele_frequencies_count_each_copy():
    run = symmosq.simulate(example("selection"))
    drawn = lines(symmosq.plot(run, "alleles"))["T"].get_ydata()
    assert drawn == pytest.approx(run["Y"] + run["Z"] / 2)


def test_the_separatrix_is_upright_at_the_threshold_and_kinds_differ_in_shape():
    drawn = lines(symmosq.plot(analysed("selection", theta=0.99, eta=0.5), "triangle"))
    assert drawn["separatrix"].get_xdata() == pytest.approx([0.5 / 0.99] * 2)
    assert drawn["saddle"].get_xdata() == pytest.approx([0.5 / 0.99])
    assert drawn["saddle"].get_marker() != drawn["stable"].get_marker()


def test_the_map_of_regimes_changes_colour_where_stability_does():
    figure = symmosq.plot(analysed("selection"), over={"theta": (0.5, 1.5), "eta": (0.5, 1.5)})
    image, legend = figure.axes[0].images[0], figure.axes[0].get_legend()
    names = {
        tuple(p.get_facecolor()): t.get_text()
        for p, t in zip(legend.get_patches(), legend.get_texts(), strict=False)
    }
    colours = image.to_rgba(image.get_array())

    def regime(theta, eta):
        row, column = (int((value - 0.5) * len(colours)) for value in (eta, theta))
        return names[tuple(colours[row, column])]

    assert [regime(0.6, 0.9), regime(1.2, 0.9), regime(1.4, 1.1), regime(1.1, 1.4)] == [
        *("E1 stable", "E1 and E2 stable", "E2 stable", "E3 stable")
    ]


def test_the_isoclines_cross_at_the_endemic_state():
    drawn = lines(symmosq.plot(analysed("ross-macdonald"), "isoclines"))
    heights = [
        np.interp(5 / 7, *drawn[f"{side} isocline"].get_data()) for side in ("host", "vector")
    ]
    assert heights == pytest.approx([5 / 12] * 2, rel=1e-3)


def test_elasticity_bars_are_as_long_as_the_elasticities():
    bars = symmosq.plot(analysed("ross-macdonald"), "elasticities").axes[0].patches
    assert sorted(bar.get_width() for bar in bars) == [-0.5, -0.5, 0.5, 0.5, 0.5, 1]


def test_a_sweeps_map_has_the_separatrix_drawn_over_it():
    axes = {"eta": np.linspace(0.9, 0.99, 3), "Y": np.linspace(0.001, 0.2, 3)}
    figure = symmosq.plot(symmosq.sweep(example("selection"), axes, until=10))
    eta, share = lines(figure)["the start is on the separatrix"].get_data()
    known = np.isfinite(eta)
    assert share[known] == pytest.approx((1 - eta[known]) / (2.5 - 2 * eta[known]), abs=1e-5)


def test_a_plot_goes_on_the_axes_that_it_is_given():
    figure = Figure()
    assert symmosq.plot(analysed("wolbachia"), "regimes", ax=figure.add_subplot()) is figure


def test_a_label_with_dollars_stays_text():
    tables = {"time_unit": r"$\oops$", "equations": {"u": "1 - u"}}
    figure = symmosq.plot(symmosq.simulate(symmosq.load(tables), until=1))
    figure.savefig(io.BytesIO())
    assert figure.axes[0].get_xlabel() == r"time (\$\oops\$)"


@pytest.mark.parametrize(
    ("kind", "message"),
    [("triangel", "Did you mean 'triangle'"), ("isoclines", "need an infection.*--infected")],
)
def test_a_plot_that_does_not_apply_says_why(kind, message):
    with pytest.raises(symmosq.ModelError, match=message):
        symmosq.plot(analysed("selection"), kind)
