"""Floquet's numbers, against published values and cases that can be integrated by hand."""

import numpy as np
import pytest
from examples import PATIENT, analysed

import symmosq
from symmosq.documents.records import of_analysis


def seasons_of(infected="", **tables):
    model = symmosq.load(tables, infected=infected)
    return of_analysis(symmosq.analyze(model, timeout=PATIENT)).get("seasons")


def test_bacaers_chikungunya():
    rates = {"e": "p*i - (1/7 + 1/30)*e", "v": "e/7 - v/30", "x": "v/4 - x/4", "i": "x/4 - i/7"}
    wave = {"p": "1.2/7*(0.53 + 0.47*cos(2*pi*t/360))"}
    found = seasons_of("e v x i", definitions=wave, equations=rates)
    assert found["period"] == 360
    assert found["r0_cycle"] == pytest.approx(3.389147, abs=5e-7)
    assert found["averaged"]["r0_cycle"] == pytest.approx(3.867568, abs=5e-7)


def test_the_seasons_lower_the_r0_of_malaria():
    found = of_analysis(analysed("seasonal-malaria"))["seasons"]
    assert found["r0_cycle"] == pytest.approx(2.190, abs=5e-4)
    assert found["r0"] ** 2 == pytest.approx(found["r0_cycle"])
    assert found["averaged"]["r0_cycle"] == pytest.approx(2.25)
    assert found["numerical"]


@pytest.mark.parametrize(("factor", "grows"), [(0.99, False), (1.01, True)])
def test_infection_grows_from_year_to_year_exactly_when_r0_is_above_1(factor, grows):
    model = symmosq.load("seasonal-malaria").set(m=0.5 * factor / 2.190036, X=1e-9)
    run = symmosq.simulate(model, until=3650, frames=11)
    assert (run["X"][-1] > run["X"][-2]) == grows


@pytest.mark.parametrize(
    ("contact", "period", "mean"),
    [
        ("where(mod(t, 12) < 3, 2, 0.4)", 12, 0.8),
        ("1 + sin(2*pi*t/4)/4 + cos(2*pi*t/6)/4", 12, 1),
        ("mod(t, 5)", 5, 2.5),
        ("abs(sin(pi*t/7))", 7, 2 / np.pi),
    ],
)
def test_with_one_infected_state_r0_is_the_ratio_of_the_means(contact, period, mean):
    found = seasons_of("I", equations={"I": f"({contact})*I*(1 - I) - I/2"})
    assert found["period"] == period
    assert found["r0"] == pytest.approx(2 * mean, rel=1e-6)


@pytest.mark.parametrize(
    "contact", ["2 + cos(t) + cos(pi*t)", "exp(-t)*(2 + cos(t))", "where(t < 9, 2 + cos(t), 1)"]
)
def test_rates_that_do_not_repeat_have_no_seasons(contact):
    assert seasons_of("I", equations={"I": f"({contact})*I*(1 - I) - I/2"}) is None


def test_infection_meets_the_periodic_hosts_and_not_their_mean():
    """S is 1 + (cos t + sin t)/2, so the mean of S·(1 + cos t) is 5/4."""
    rates = {"S": "1 + cos(t) - S - (1 + cos(t))*S*I", "I": "(1 + cos(t))*S*I - 2*I"}
    found = seasons_of("I", equations=rates)
    assert found["r0"] == pytest.approx(5 / 8, rel=1e-6)
    assert found["averaged"]["r0"] == pytest.approx(1 / 2)
    assert found["state"]["S"]["most"] == pytest.approx(1 + np.sqrt(0.5), rel=1e-3)


def test_a_map_has_the_geometric_mean_of_its_offspring():
    found = seasons_of(next={"x": "where(mod(t, 2) < 1, 8, 0.5)*x/(1 + x)"}, initial={"x": 1})
    assert (found["period"], found["offspring_number"]) == (2, pytest.approx(2))
    assert found["averaged"]["offspring_number"] == pytest.approx(4.25)


def test_patches_that_mix_fast_feel_the_mean_of_their_seasons():
    patches = [{"name": "a", "to": {"b": 1e3}}, {"name": "b", "to": {"a": 1e3}, "set": {"b": 3}}]
    rates = {"I": "b*(1 + cos(t))*I - I"}
    found = seasons_of("I", parameters={"b": 1}, equations=rates, patch=patches)
    assert found["r0"] == pytest.approx(2, rel=1e-3)


@pytest.mark.parametrize("command", [symmosq.simulate, symmosq.analyze])
def test_a_capacity_that_reaches_0_in_the_dry_season_is_named(command):
    tables = {"parameters": {"K0": 9}, "definitions": {"K": "K0*(1 + cos(2*pi*t/365))"}}
    tables |= {"equations": {"u": "u*(1 - u/K)"}, "initial": {"u": 1}, "simulation": {"until": 400}}
    with pytest.raises(symmosq.ModelError, match=r"K is 0 or less at t = 182\.5"):
        command(symmosq.load(tables))
