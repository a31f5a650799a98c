import numpy as np
import pytest
from numpy.testing import assert_allclose

import symmosq
from symmosq.numerics.roots import spectrum, steady_states


def plain(initial=None, **equations):
    return symmosq.load({"equations": equations, "initial": initial or {}})


def test_selection_has_two_fixations_and_the_saddle_of_ramirez_duque():
    rate, theta, eta = 0.13, 1.5, 0.99
    d = 2 * eta - theta - 1
    mixture = [(eta - theta) ** 2, theta * (eta - 1) ** 2, 2 * eta * (eta - 1) * (eta - theta)]
    model = symmosq.load("selection")
    found = steady_states(model)
    assert_allclose(found, [[1, 0, 0], [0, 1, 0], np.divide(mixture, d * (eta**2 - theta))])
    assert_allclose(
        spectrum(model, found[2]),
        [-rate * (eta - 1) * (eta - theta) / d, -rate * (eta**2 - theta) / d],
    )


@pytest.mark.parametrize(("low", "high"), [(1e-9, 1e-6), (1e-3, 1e9), (2e11, 3e11)])
def test_an_allee_threshold_is_found_on_any_scale(low, high):
    found = steady_states(plain(u=f"u*(u/{low} - 1)*(1 - u/{high})"))
    assert_allclose(sorted(u for (u,) in found), [0, low, high], rtol=1e-10)


def test_states_of_very_different_sizes_are_each_right():
    model = plain(u="u*(1 - u/1e9 - 1e6*v)", v="v*(u/4e8 - 1)")
    assert_allclose(steady_states(model), [[0, 0], [1e9, 0], [4e8, 6e-7]], rtol=1e-10)


def test_weak_competitors_coexist_on_every_face():
    model = plain(**{s: f"{s}*(1 - {s}/2 - (a + b + c + d)/2)" for s in "abcd"})
    found = steady_states(model)
    assert len({tuple(state > 0) for state in found}) == len(found) == 16
    for state in found:
        assert_allclose(state[state > 0], 2 / (1 + np.count_nonzero(state)))


def test_a_multiple_root_is_listed_once():
    assert_allclose(steady_states(plain(u="u^2*(u^2 - 4*u + 4)")), [[0], [2]], rtol=1e-5)
    recessive = symmosq.load("selection").set(eta=1)
    assert_allclose(steady_states(recessive), [[1, 0, 0], [0, 1, 0]])


def test_a_curve_of_equilibria_gives_its_ends_and_a_point_between():
    *ends, (x, y, z) = steady_states(symmosq.load("hardy-weinberg"))
    assert_allclose(ends, [[1, 0, 0], [0, 0, 1]])
    assert y**2 == pytest.approx(4 * x * z)


def test_a_conserved_total_keeps_its_value_at_the_start():
    model = plain({"S": 990, "I": 10}, S="I - S*I/250", I="S*I/250 - I")
    found = steady_states(model)
    assert_allclose(found, [[1000, 0], [250, 750]])
    assert_allclose(spectrum(model, found[0]), [3])


def test_discrete_generations_give_multipliers():
    model = symmosq.load("wolbachia").set(s_f=0.1, s_h=0.8)
    found = steady_states(model)
    assert_allclose(found, [[1, 0], [0, 1], [7 / 8, 1 / 8]])
    assert_allclose(spectrum(model, found[0]), [0.9])
    assert_allclose(spectrum(model, found[1]), [0.2 / 0.9])


@pytest.mark.parametrize("epsilon", [4.0, 5.1])
def test_an_empty_population_grows_at_birth_less_death(epsilon):
    model = symmosq.load("mcr").set(epsilon=epsilon)
    assert spectrum(model, [0, 0, 0])[0] == pytest.approx(epsilon - 4.4)


def test_a_model_that_depends_on_time_is_refused():
    with pytest.raises(symmosq.ModelError, match=r"seasonal.*depends on time.*simulate"):
        steady_states(symmosq.load("seasonal"))
