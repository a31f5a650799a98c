import numpy as np
import pytest
import sympy as sp
from scipy import sparse
from scipy.integrate import solve_ivp
from space_models import built_in

from symmosq.numerics.space.release_width import narrowest_release


def narrowest(theta, eta):
    model = built_in("selection", space={"x": [0, 1], "diffusion": 0.13}).set(theta=theta, eta=eta)
    return narrowest_release(
        model, behind=[0, 1, 0], ahead=[1, 0, 0], tracked=sp.sympify("Y + Z/2")
    )


def nagumo_spreads(width, theta, eta):
    """p_t = p_xx + k·p(1 − p)(p − threshold), in units of 1/λ, by SciPy on half of the line."""
    k, dx = theta + 1 - 2 * eta, width / 2 / 30
    n = round(30 / dx)
    second = sparse.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(n, n)).tolil()
    second[0, 0] = second[-1, -1] = -1
    second = second.tocsr() / dx**2

    def rate(t, p):
        return second @ p + k * p * (1 - p) * (p - (1 - eta) / k)

    start = 1.0 * (np.arange(n) < 30)
    return solve_ivp(rate, (0, 150), start, "BDF", jac_sparsity=second, rtol=1e-6).y[0, -1] > 0.9


def test_a_patch_just_wider_than_the_narrowest_spreads_and_one_just_narrower_does_not():
    width = narrowest(1.5, 0.6)
    assert nagumo_spreads(1.01 * width, 1.5, 0.6)
    assert not nagumo_spreads(0.99 * width, 1.5, 0.6)


@pytest.mark.parametrize(("theta", "eta", "width"), [(0.8, 0.5, None), (1.5, 1.1, 0)])
def test_no_width_is_enough_above_one_half_and_any_is_without_a_threshold(theta, eta, width):
    assert narrowest(theta, eta) == width
