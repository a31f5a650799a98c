"""Random equations with symbolic powers, switches and unequal sizes, against plain numerics.

The oracle is Python's reading of the same text, and a scan for changes of sign. Closed forms are
derived at one set of values and tried at others. SYMMOSQ_TEST_MODELS sets how many are drawn.
"""

import numpy as np
import pytest
from examples import SEEDS
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import symmosq

GAINS = [
    *("a*u", "a*u^p", "a", "a*u^2/(c + u^2)", "a*min(u, c)", "a*max(0, u - c)", "a*u*abs(u - c)"),
    *("a*u*where(u < c, 2, 1)", "a*sqrt(u)", "a*u/(1 + u^p)", "a*u*exp(-u)", "a*(u - c)^2"),
]
LOSSES = [
    *("b*u", "b*u^2", "b*u^q", "b*u*(1 + u/c)", "b*max(u, u^2)", "b*u*where(u > 1, u, 1)"),
    *("b*u*min(1 + u, 2)", "b*u^3 + u/5", "b*u/(1 + u)"),
]
FUNCTIONS = {"min": np.minimum, "max": np.maximum, "abs": np.abs, "where": np.where}
FUNCTIONS |= {"sqrt": np.sqrt, "exp": np.exp}
GRID = np.geomspace(1e-7, 1e5, 60_001)


def drawn_values(random):
    values = {name: float(f"{10 ** random.uniform(-0.6, 0.6):.3g}") for name in "abc"}
    whole = random.random() < 0.3
    powers = random.integers(1, 4, 2) if whole else random.uniform(0.3, 3, 2).round(2)
    return values | dict(zip("pq", powers.tolist(), strict=True))


class Trial:
    """The state v is u in units of `size`. It may sit beside M mosquitoes, who rest at K."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        self.rate = f"{random.choice(GAINS)} - ({random.choice(LOSSES)})"
        self.size, self.values = float(random.choice([1, 1e-6, 1e7])), drawn_values(random)
        equations = {"v": f"{self.size}*({self.rate})"}
        if random.random() < 0.5:
            equations = {"M": "(K - M)/9", "v": f"{equations['v']}*M/K"}
        initial = {"M": 1e6, "v": 0.7 * self.size}
        tables = {"definitions": {"u": f"v/{self.size}"}, "equations": equations}
        tables["initial"] = {state: initial[state] for state in equations}
        self.model = symmosq.load({"parameters": {**self.values, "K": 1e6}, **tables})

    def change(self, u, values):
        with np.errstate(all="ignore"):
            return eval(self.rate.replace("^", "**"), {**FUNCTIONS, **values, "u": np.float64(u)})

    def crossings(self, values):
        """Each simple positive root, and whether it attracts. A jump across 0 is no root."""
        rates, found = self.change(GRID, values), {}
        for k in np.flatnonzero(rates[:-1] * rates[1:] < 0):
            root = brentq(self.change, GRID[k], GRID[k + 1], (values,), xtol=1e-300, rtol=1e-14)
            beside = self.change(root * np.array([1 - 1e-12, 1 + 1e-12]), values)
            if abs(beside).max() < 1e-6 * abs(rates[k] - rates[k + 1]):
                found[root] = bool(rates[k] > 0)
        return found

    def hold(self, analysis, values):
        """Gives how many roots were compared."""
        at, crossings = self.model.set(**values).here, self.crossings(values)
        is_current, listed, undecided = values is self.values, {}, False
        for each in analysis.equilibria.values():
            exists = each.exists_now if is_current else None
            if not is_current and each.exists is not None and each.is_closed(each.point["v"]):
                exists = at.holds(each.exists)
            undecided |= exists is None or bool(each.free)
            if exists and not each.free:
                u = (each.values["v"] if is_current else at.real(each.point["v"])) / self.size
                stable = None if each.stable is None else at.holds(each.stable)
                assert not any(u == approx(other, rel=1e-9, abs=0) for other in listed)
                listed[u] = each.stable_now if is_current else stable
        for u, stable in listed.items():
            near = [self.change(u * side, values) for side in (0.99, 1.01)]
            assert abs(self.change(u, values)) <= 1e-7 * max(map(abs, near))
            if u == 0 and stable:
                assert self.change(1e-100, values) < 0
        for root, attracts in crossings.items():
            verdicts = [stable for u, stable in listed.items() if u == approx(root, rel=1e-6)]
            assert verdicts or undecided or not analysis.complete
            assert set(verdicts) <= {None, attracts}
        assert 0 in listed or undecided or not analysis.complete or self.change(0, values) != 0
        return len(listed)


@pytest.mark.parametrize("seed", SEEDS)
def test_closed_forms_hold_here_and_at_other_values(seed):
    trial = Trial(seed)
    analysis = symmosq.analyze(trial.model, timeout=120)
    assert trial.hold(analysis, trial.values) or not trial.crossings(trial.values)
    general = analysis.general or analysis
    for values in (drawn_values(trial.random) for _ in range(8)):
        at = trial.model.set(**values).here
        if all(at.sign(generic) for generic in general.assumed):
            trial.hold(general, values)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_run_and_a_sweep_agree_with_scipy(seed):
    trial = Trial(seed)
    rate = lambda _, u: trial.change(np.maximum(u, 0), trial.values)  # noqa: E731
    until = 0.05 / abs(rate(0, 0.7) or 1)  # short of any blow-up, extinction or sliding
    options = {"method": "DOP853", "rtol": 1e-12, "atol": 1e-14, "max_step": until / 500}
    expected = solve_ivp(rate, (0, until := min(until, 1)), [0.7], **options).y[0, -1] * trial.size
    assert symmosq.simulate(trial.model, until=until)["v"][-1] == approx(expected, rel=1e-7, abs=0)
    swept = symmosq.sweep(trial.model, a=[trial.values["a"]], until=until)
    assert swept["v"][0] == approx(expected, rel=1e-5, abs=0)
