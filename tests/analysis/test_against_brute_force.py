"""Closed forms, derived at one set of values, must hold at any other."""

import numpy as np
import pytest
from brute_force import Dynamics
from examples import PATIENT, analysed

import symmosq


def random_genetics(seed):
    """One locus with random rules: some numbers, and two of them left as parameters."""
    random = np.random.default_rng(seed)
    alleles = ["W", "A", "B"][: random.choice([2, 2, 3])]
    genotypes = [f"{a}/{b}" for i, a in enumerate(alleles) for b in alleles[i:]]

    def number(low, high):
        return f"{random.uniform(low, high):.2f}"

    genetics = {"alleles": alleles, "fitness": {g: number(0.4, 1.6) for g in genotypes[2:]}}
    genetics["fitness"]["W/A"] = "w"
    rule = random.integers(4)
    if rule == 1:
        genetics["gametes"] = {"W/A": {"W": "(1 - c)/2", "A": "(1 + c)/2"}}
    elif rule == 2:
        genetics["conversion"] = {"W/A": {"A/A": "c"}}
    elif rule == 3 and len(alleles) == 2:
        genetics["cross"] = [{"mother": "A/*", "survival": {"W/W": "1 - c"}}]
    population = [
        {"scale": "frequency", "birth": number(0.1, 2)},
        {"scale": "frequency", "generations": "discrete"},
        {"scale": "count", "birth": "6/(1 + N)", "death": number(0.5, 1)},
    ][random.integers(3)]
    parameters = {"w": number(0.4, 1.6), "c": {"value": number(0.1, 0.9), "max": 1}}
    initial = {"W/W": 0.7, "A/A": 0.3}
    tables = {"genetics": genetics, "population": population, "initial": initial}
    return symmosq.load({"parameters": parameters, **tables})


def elsewhere(model, random):
    """Each parameter within a factor of 2 of its value, and inside its range."""
    values = {
        symbol.name: random.uniform(float(p.value) / 2, min(2 * float(p.value), float(p.max)))
        for symbol, p in model.parameters.items()
    }
    return model.set(**{name: f"{value:.4g}" for name, value in values.items()})


def point_at(equilibrium, model):
    return np.array([model.here.number(value) for value in equilibrium.point.values()], complex)


def hold_against_brute_force(analysis, random, *, trials):
    """Gives how many equilibria were compared."""
    model, compared = analysis.model, 0
    here = Dynamics(model)
    listed = [np.array([*e.values.values()]) for e in analysis.equilibria.values() if e.exists_now]
    for root in here.roots(random):
        assert any(np.allclose(root, each, rtol=1e-5, atol=1e-6) for each in listed), root
    for each in analysis.equilibria.values():
        point = np.array([*each.values.values()], float)
        if each.exists_now and point.any():
            assert np.abs(here.residual(point)).max() < 1e-9 * max(point.max(), 1)
            if abs(margin := here.margin(point)) > 1e-6:
                assert each.stable_now == (margin < 0), each.name
    closed = [e for e in analysis.equilibria.values() if e.exists is not None and not e.free]
    for other in (elsewhere(model, random) for _ in range(trials)):
        there = Dynamics(other)
        for each in closed:
            point = point_at(each, other)
            present = np.array([value != 0 for value in each.point.values()])
            exists = not point.imag.any() and (point.real[present] > 0).all()
            assert bool(other.here.holds(each.exists)) == exists, (each.name, other.values)
            if exists and present.any() and each.stable is not None:
                compared += 1
                if abs(margin := there.margin(point.real)) > 1e-6:
                    assert other.here.holds(each.stable) == (margin < 0), (each.name, other.values)
    return compared


@pytest.mark.parametrize("seed", range(12))
def test_random_genetics_miss_no_root_and_get_every_condition_right(seed):
    analysis = symmosq.analyze(random_genetics(seed), timeout=PATIENT)
    assert hold_against_brute_force(analysis, np.random.default_rng(seed), trials=6) > 0


@pytest.mark.parametrize(
    "name",
    [
        *("three-alleles", "unequal-deaths", "rare-advantage", "ricker", "drive-malaria"),
        *("seir", "host-vector", "vaccination", "predator-prey", "ridl", "x-shredder"),
        *("life-stages", "reinfection", "leaky-vaccine", "rosenzweig-macarthur"),
    ],
)
def test_models_from_the_literature_do_too(name):
    analysis = analysed(name)
    assert analysis.complete
    assert hold_against_brute_force(analysis, np.random.default_rng(1), trials=6) > 0
