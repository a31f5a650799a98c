"""The chances of the branching process, against exact runs of the model's own flows."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import sympy as sp

from symmosq.analysis.results import Analysis, Branching
from symmosq.expressions.named import ByName
from symmosq.expressions.trees import substitution
from symmosq.expressions.values import Point
from symmosq.model.compartments import Compartment, Compartments
from symmosq.model.dynamics import Dynamics
from symmosq.model.flows import JOINED, Flow, flow
from symmosq.model.individuals import heads_of, individual_flows
from symmosq.model.model import Model
from symmosq.model.parts import PerState
from symmosq.numerics.chance.conditions import read_condition
from symmosq.numerics.chance.experiment import Experiment
from symmosq.numerics.chance.gathering import Workers, gathered
from symmosq.numerics.chance.layout import MET
from symmosq.verification.result import Check, Outcome, Skipped

FEWEST_RUNS, MOST_RUNS = 1_000, 10_000
WORK = 150_000  # runs, over the least chance: a line with small chances must grow large
DEVIATIONS = 4.5  # that chance alone exceeds about once in 150,000 checks
SLIGHT = sp.Rational(1, 10**9)  # one individual, as a share of the least resident state, or of 1
SURE = 8.0  # a line has lasted once its chance of ending is below exp(−SURE)
LEAST = 0.02  # a smaller chance takes too many runs to tell from 0
MOST_CHECKS = 2


def chances_match_runs(analysis: Analysis) -> Iterator[Outcome]:
    lines = {"establishes": analysis.establishment, "starts an outbreak": analysis.outbreak}
    for verb, branching in lines.items():
        if branching is None:
            continue
        at = branching.here
        likely = {n: p for n in branching.chances if (p := branching.number(n)) >= LEAST}
        if not likely and any(branching.values.values()):
            yield Skipped(f"one {verb} with a chance below {LEAST}")
        if likely:
            yield from _checks(verb, likely, branching, analysis.model, at)


def _checks(
    verb: str, chances: Mapping[sp.Symbol, float], branching: Branching, model: Model, at: Point
) -> Iterator[Check]:
    by_state = {state: branching.values[unknown] for state, unknown in branching.unknowns.items()}
    weights = {state: min(p, 0.9) for state, p in by_state.items() if p > 0}
    alone = _among_residents(model, list(weights), branching.point, at)
    runs = int(np.clip(WORK * min(weights.values()), FEWEST_RUNS, MOST_RUNS))
    for name, chance in list(chances.items())[:MOST_CHECKS]:
        shares = {s: at.real(w) or 0.0 for s, w in branching.founders[name].items() if s in weights}
        found = sum(w * _share_that_lasts(alone, s, weights, runs) for s, w in shares.items())
        tolerance = round(DEVIATIONS * math.sqrt(chance * (1 - chance) / runs) + 5 / runs, 4)
        yield Check(f"one {name} {verb} as often as derived", abs(found - chance), tolerance)


def _among_residents(model: Model, rare: list[sp.Symbol], point: PerState, at: Point) -> Model:
    """The rare states alone, in a population so large that they are a billionth of it."""
    heads, resting = heads_of(model), {s: sp.Rational(at.real(v) or 0) for s, v in point.items()}
    unit = SLIGHT * min(value for value in (*resting.values(), sp.S.One) if value > 0)
    put = substitution(resting | {state: unit * state / heads[state] for state in rare}, empty=True)
    if model.discrete:
        flows = [flow(None, s, put(heads[s] * model.equations[s]) / unit, JOINED) for s in rare]
        flows += [flow(state, None, state, JOINED) for state in rare]
    else:
        own = (
            (f, {s: n for s, n in f.change.items() if s in rare}) for f in individual_flows(model)
        )
        flows = [Flow(put(each.rate) / unit, change, JOINED) for each, change in own if change]
    compartments = Compartments(dict.fromkeys(rare, Compartment()))
    return replace(
        model,
        dynamics=Dynamics(
            compartments, tuple(f for f in flows if f.rate != 0), None, model.discrete
        ),
        definitions={},
        totals=(),
        infection=None,
        space=None,
        releases=(),
        settling=None,
    )


def _share_that_lasts(
    model: Model, first: sp.Symbol, weights: Mapping[sp.Symbol, float], runs: int
) -> float:
    """A line is followed until it ends, or has so many members that it is sure to last."""
    started = replace(model, initial=ByName({s: sp.Integer(s == first) for s in model.states}))
    strength = " + ".join(f"{weight:.6e}*{state}" for state, weight in weights.items())
    decided = read_condition(started, f"{strength} == 0 or {strength} > {SURE}")
    until = np.array([0, 1e6 if model.discrete else 1e30])
    experiment = Experiment(started, "exact", 0, until, 0.0, 1.0, keeps=False, condition=decided)
    batch = gathered(experiment, runs, Workers(1))
    return float(np.where(batch.outcomes == MET, batch.counts.any(axis=(1, 2, 3)), np.nan).mean())
