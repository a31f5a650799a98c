"""What is flat at both ends of a long step is still found, by each of the three methods."""

import numpy as np
import pytest
from scipy.special import i0e

import symmosq
from symmosq.numerics.lanes import choice
from symmosq.numerics.sweeps import chunks

COMPANIONS = {"series": "0", "pair": "max(0, -1 - other)", "implicit": "1e6*(1 - other)"}


@pytest.fixture(params=COMPANIONS)
def model_of(request, monkeypatch):
    """With one more state, which brings in the method."""
    monkeypatch.setattr(choice, "BREAK_EVEN", 0)
    monkeypatch.setattr(chunks, "PlainBatch", None)
    other = {"other": COMPANIONS[request.param]}
    return lambda equations, initial, **parameters: symmosq.load(
        {"equations": equations | other, "initial": initial, "parameters": parameters}
    )


@pytest.mark.parametrize(
    ("pulse", "area"),
    [
        ("exp(-((x - c)/0.01)^2)", 0.01 * np.sqrt(np.pi)),
        ("1 - tanh((x - c)/0.01)^2", 0.02),
        ("1/(1 + (x - c)^8)", np.pi / 4 / np.sin(np.pi / 8)),
    ],
)
def test_a_smooth_pulse_in_a_state(model_of, pulse, area):
    model = model_of({"x": "1", "u": pulse}, {"u": 1}, c=50)
    result = symmosq.sweep(model, c=np.linspace(20, 900, 12), until=1000)
    assert result["u"] == pytest.approx(1 + area, rel=2e-5)


def test_a_narrow_season_of_any_period(model_of):
    """The mean of exp(κ(cos − 1)) is I₀(κ)·e^−κ."""
    model = model_of({"u": "exp(1e5*(cos(2*pi*t/T + 1) - 1))"}, {"u": 1}, T=10)
    result = symmosq.sweep(model, T=[1, 10, 50], until=100)
    assert result["u"] == pytest.approx(1 + 100 * i0e(1e5), rel=1e-4)


@pytest.mark.parametrize("tolerance", [1e-6, 1e-3])
@pytest.mark.parametrize("loss", ["x^2/(K^2 + x^2)", "x/(K + x)"])
def test_a_saturating_loss_stops_where_it_meets_the_gain(model_of, loss, tolerance):
    halves = np.geomspace(1e-9, 0.01, 22)
    model = model_of({"x": f"1/2 - {loss}"}, {"x": 1}, K=1)
    result = symmosq.sweep(model, K=halves, until=5, tolerance=tolerance)
    assert result["x"] == pytest.approx(halves, rel=1e-2, abs=0)


def test_a_divisor_may_still_pass_through_zero(model_of):
    """The integral of x/(e^x − 1) from −a to a is a²/2, plus twice that from 0 to a."""
    model = model_of({"x": "r", "u": "x/(exp(x) - 1)"}, {"x": -40}, r=1)
    assert symmosq.sweep(model, r=[1], until=80)["u"] == pytest.approx(800 + np.pi**2 / 3, rel=1e-6)
