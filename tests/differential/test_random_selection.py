"""Random strong selection at one locus, against equations typed by hand and solved by SciPy."""

import numpy as np
import pytest
from examples import SEEDS
from scipy.integrate import solve_ivp

import symmosq

GENOTYPES = ("WW", "WD", "DD")


def drawn_values(random):
    """Fitness and fertility are anything from a thirtieth of the wild type's to thirty times."""
    values = {name: float(f"{30 ** random.uniform(-1, 1):.3g}") for name in ("h", "w", "f")}
    return values | {"c": round(random.uniform(0.01, 0.99), 2)}


def offspring(shares, h, w, f, c):
    """Each genotype's surviving young, with fertility f and homing c in W/D."""
    ww, wd, dd = shares
    wild, drive = ww + f * wd * (1 - c) / 2, dd + f * wd * (1 + c) / 2
    return np.array([wild**2, 2 * h * wild * drive, w * drive**2]) / (wild + drive)


def is_lost(genotype, share, values, discrete):
    shares = (1 - share) * np.eye(3)[0] + share * np.eye(3)[GENOTYPES.index(genotype)]
    if discrete:
        for _ in range(4000):
            shares = (young := offspring(shares, **values)) / young.sum()
    else:  # time runs in births per head, which changes no orbit

        def rates(_, x):
            return (young := offspring(x, **values)) / young.sum() - x

        shares = solve_ivp(rates, (0, 4000), shares, "LSODA", rtol=1e-10, atol=1e-14).y[:, -1]
    return shares[1:].sum() < share * 1e-3


@pytest.mark.parametrize("seed", SEEDS)
def test_a_release_is_lost_just_below_its_threshold_and_not_just_above(seed):
    random = np.random.default_rng(seed)
    discrete, fertile = random.random(2) < 0.5
    fixed = {} if fertile else {"f": 1}
    values = drawn_values(random) | fixed
    genetics = {"alleles": ["W", "D"], "fitness": {"W/D": "h", "D/D": "w"}}
    genetics["gametes"] = {"W/D": {"W": "(1 - c)/2", "D": "(1 + c)/2"}}
    genetics["fertility"] = {"W/D": "f" if fertile else 1}
    population = {"scale": "frequency", "generations": "discrete" if discrete else "overlapping"}
    parameters = values | {"c": {"value": values["c"], "max": 1}}
    tables = {"genetics": genetics, "population": population, "initial": {"W/W": 1}}
    model = symmosq.load({"parameters": parameters, **tables})
    analysis, compared = symmosq.analyze(model, timeout=120), 0
    for other in (values, *(drawn_values(random) | fixed for _ in range(4))):
        at = model.set(**other).here
        for state, regimes in analysis.releases.items():
            case = regimes.now(at)
            estimate = regimes.estimate if other is values else None
            threshold = at.real(case.value) if case else estimate
            if threshold is None and not regimes.exhaustive:
                continue
            if threshold is None or np.isnan(threshold):
                trials = {0.5: True, 0.99: True}
            else:
                trials = {0.97 * threshold: True, threshold + 0.03 * (1 - threshold): False}
            for share in filter(None, trials):
                assert is_lost(state.name, share, other, discrete) == trials[share], (state, other)
                compared += 1
    assert compared
