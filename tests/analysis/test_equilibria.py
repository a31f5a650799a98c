"""Expected values are typed from Ramírez Duque (2011), chapter 5, or worked by hand."""

import numpy as np
import pytest
import sympy as sp
from examples import PATIENT, analysed, formula, same

import symmosq


def plain(equations, parameters, **tables):
    model = symmosq.load({"parameters": parameters, "equations": equations, **tables})
    return symmosq.analyze(model, timeout=PATIENT)


def test_selection_has_two_fixations_and_one_mixture():
    analysis = analysed("selection")
    assert analysis.complete
    assert list(analysis.equilibria) == ["E1", "E2", "E3"]
    mixture, below = analysis.equilibria["E3"].point, "((2*eta - theta - 1)*(eta^2 - theta))"
    assert same(mixture["X"], f"(eta - theta)^2/{below}")
    assert same(mixture["Y"], f"theta*(eta - 1)^2/{below}")
    assert same(mixture["Z"], f"2*eta*(eta - 1)*(eta - theta)/{below}")


@pytest.mark.parametrize("name", ["E1", "E2", "E3"])
def test_eigenvectors_are_scaled_by_their_eigenvalues(name):
    equilibrium = analysed("selection").equilibria[name]
    assert len(equilibrium.eigenvectors) == 2
    for value, vector in equilibrium.eigenvectors:
        assert not vector.is_zero_matrix
        assert sp.simplify(equilibrium.jacobian * vector - value * vector).is_zero_matrix


@pytest.mark.parametrize(
    ("theta", "eta", "kinds"),
    [
        (1.5, 0.99, ["stable node", "stable node", "saddle"]),
        (0.975, 1.5, ["saddle", "saddle", "stable node"]),
        (1.05, 1.01, ["saddle", "stable node", None]),
    ],
)
def test_names_stay_while_kinds_follow_the_values(theta, eta, kinds):
    equilibria = analysed("selection", theta=theta, eta=eta).equilibria
    assert [equilibria[name].kind for name in ("E1", "E2", "E3")] == kinds


def test_three_alleles_have_seven_equilibria_with_the_fewest_alleles_first():
    analysis = analysed("three-alleles")
    present = [sum(value != 0 for value in e.point.values()) for e in analysis.equilibria.values()]
    assert analysis.complete
    assert present == [1, 1, 1, 3, 3, 3, 6]


def test_counts_add_extinction_and_a_steady_size():
    equilibria = analysed("mcr").equilibria
    assert not any(equilibria["E0"].point.values())
    assert equilibria["E0"].stable_now is False
    assert same(equilibria["E2"].point["u3"], "K*((epsilon - delta)/r)^(1/theta)")
    rates = {formula(each) for each in ("-delta*f", "-delta", "-theta*(epsilon - delta)")}
    assert {*map(sp.expand, equilibria["E2"].eigenvalues)} == {*map(sp.expand, rates)}


def test_hardy_weinberg_is_one_neutral_curve_at_the_point_that_the_start_reaches():
    curve = analysed("hardy-weinberg").equilibria["E3"]
    assert len(curve.free) == 1
    assert sp.expand(curve.point["t1"] ** 2 - 4 * curve.point["w"] * curve.point["t2"]) == 0
    assert (curve.kind, curve.stable_now) == ("neutral", False)
    assert curve.values == {"w": 0.5625, "t1": 0.375, "t2": 0.0625}


@pytest.mark.parametrize(
    ("name", "values"), [("selection", {"theta": 1, "eta": 1}), ("mcr", {"f": 0})]
)
def test_special_values_are_derived_again(name, values):
    analysis = analysed(name, **values)
    assert "does not hold" in analysis.notes[0]
    assert any(each.free for each in analysis.equilibria.values())
    assert not any(each.free for each in analysis.general.equilibria.values())


@pytest.mark.parametrize(("theta", "kind"), [(1.5, "repelling"), (0.5, "attracting")])
def test_a_zero_eigenvalue_is_decided_by_the_next_term(theta, kind):
    """With η = 1, p' = λ(θ − 1)·p²·(1 − p)."""
    wild = analysed("selection", theta=theta, eta=1).equilibria["E1"]
    assert wild.kind == kind
    assert "order 2" in wild.argument


def test_volterras_centre_is_shown_by_its_conserved_quantity():
    analysis = analysed("volterra")
    assert analysis.equilibria["E1"].kind == "centre"
    assert same(analysis.conserved[0] ** 2, "(a*log(v) + d*log(u) - b*v - c*u)^2")


def test_no_branch_with_a_state_at_zero_is_dropped():
    analysis = plain({"u": "u*(1 - u - a*v)", "v": "v*(1 - v - b*u)"}, {"a": 0.5, "b": 0.75})
    points = [tuple(each.values.values()) for each in analysis.equilibria.values()]
    assert points == [(0, 0), (1, 0), (0, 1), (0.8, 0.4)]


def test_routh_hurwitz_gives_the_hopf_point_of_the_lorenz_system():
    """ρ = σ(σ + β + 3)/(σ − β − 1), which is 470/19 for the usual values."""
    equations = {"u": "sigma*(v - u)", "v": "u*(rho - w) - v", "w": "u*v - beta*w"}
    stable = plain(equations, {"sigma": 10, "rho": 28, "beta": "8/3"}).equilibria["E1"].stable
    rho = 470 / 19 + np.array([-1e-9, 1e-9])
    assert symmosq.lambdify(stable)(sigma=10, beta=8 / 3, rho=rho).tolist() == [True, False]


def test_a_root_with_no_formula_comes_with_its_polynomial():
    (point,) = plain({"u": "a - u - u^5"}, {"a": 34.5}).equilibria.values()
    (root,) = point.roots
    assert same(root.polynomial.subs(root.symbol, sp.Symbol("u")) ** 2, "(u^5 + u - a)^2")
    assert point.values["u"] ** 5 + point.values["u"] == pytest.approx(34.5, rel=1e-14)
    assert not point.is_closed(point.point["u"])


def test_what_algebra_cannot_solve_is_numerical_and_not_complete():
    analysis = plain({"u": "2*sin(u) - u"}, {})
    largest = max(analysis.equilibria.values(), key=lambda each: each.values["u"])
    assert not analysis.complete
    assert analysis.missing
    assert largest.numerical
    assert largest.values["u"] == pytest.approx(1.895494267, abs=1e-9)


def test_long_decimals_do_not_overflow_the_factoring():
    a, b = "123456.789012345", "987654.321098765"
    analysis = plain({"u": f"({a}*k - u)*({b}*k + 1 - u)"}, {"k": 1})
    found = sorted(each.values["u"] for each in analysis.equilibria.values())
    assert found == pytest.approx([float(a), float(b) + 1], rel=1e-15)


def test_a_seasonal_model_is_analysed_in_its_shares_and_says_so():
    analysis = analysed("seasonal")
    assert "vary with time" in analysis.notes[0]
    assert [float(share) for share in analysis.limit.shares.values()] == [0.5625, 0.375, 0.0625]


def test_the_reduction_is_not_used_where_deaths_differ():
    assert analysed("unequal-deaths").reduction is None


@pytest.mark.parametrize(
    ("rate", "point"),
    [("u*log(a/u)", "a"), ("a*sqrt(u) - u", "a^2"), ("u*(1 - a*exp(-u))", "log(a)")],
)
def test_a_logarithm_a_root_or_an_exponential_is_undone(rate, point):
    *_, largest = plain({"u": rate}, {"a": 3}).equilibria.values()
    assert largest.point["u"] == formula(point)


def test_a_root_that_squaring_brought_in_exists_only_where_it_is_one():
    (point,) = plain({"u": "a - 2 - sqrt(u)"}, {"a": 3}).equilibria.values()
    assert symmosq.lambdify(point.exists)(a=[1, 3]).tolist() == [False, True]


def test_a_point_on_a_kink_is_not_called_stable():
    (point,) = plain({"u": "-abs(u - 1)"}, {}).equilibria.values()
    assert (point.kind, point.stable_now) == ("unknown", None)


def test_with_no_births_nothing_moves():
    analysis = analysed("selection", **{"lambda": 0})
    assert max(len(each.free) for each in analysis.equilibria.values()) == 2
    assert analysis.thresholds["Y"] == sp.nan


def test_a_complex_eigenvalue_keeps_its_imaginary_part_as_a_function():
    values = symmosq.lambdify(analysed("volterra").equilibria["E1"].eigenvalues)(a=2, d=8)
    assert sorted(values.imag) == [-4, 4]
