"""The equilibria that exact algebra could not reach, by Newton's method."""

from dataclasses import replace

import numpy as np
import sympy as sp

from symmosq.algebra.spectrum import floats, kind_of
from symmosq.analysis.equilibria.naming import in_order, names_for
from symmosq.analysis.results import Analysis, Equilibrium
from symmosq.analysis.stability.jacobian import general_jacobian
from symmosq.expressions.named import ByName
from symmosq.expressions.programs import Array
from symmosq.expressions.switches import switches_in
from symmosq.expressions.trees import substitution
from symmosq.model.model import Model
from symmosq.numerics.roots import SAME, is_smooth, spectrum, steady_states
from symmosq.numerics.system import System

IN_DOUBT = {
    "non-hyperbolic": "An eigenvalue is within its error of the border of stability.",
    "unknown": "There is no Jacobian here.",
}


def state_of(equilibrium: Equilibrium) -> Array:
    return np.array(list(equilibrium.values.values()), float)


def with_numerical_equilibria(analysis: Analysis) -> Analysis:
    model, known = analysis.model, list(analysis.equilibria.values())
    states = [s for s in steady_states(model) if not any(is_at(each, s, model) for each in known)]
    found = [_with_proof(_described(state, model), analysis) for state in states]
    found += [each for each in known if each.provisional]
    found.sort(key=lambda each: state_of(each).sum())
    settled = {name: each for name, each in analysis.equilibria.items() if not each.provisional}
    wholes = [*(model.mosquitoes.genotypes if model.mosquitoes else ()), *model.states]
    points = [{s: substitution(each.point)(model.written_out(s)) for s in wholes} for each in found]
    names = names_for(points, [each.endemic for each in found], model, list(settled))
    every = {
        **settled,
        **{n: replace(e, name=n) for n, e in zip(names, found, strict=True)},
    }
    return replace(analysis, equilibria={name: every[name] for name in sorted(every, key=in_order)})


def with_numerical_stability(analysis: Analysis) -> Analysis:
    """For the points of a life cycle that algebra could not judge."""
    equilibria, known = dict(analysis.equilibria), ("kind", "stable_now", "argument", "eigenvalues")
    for name, each in analysis.equilibria.items():
        is_open = each.numerical or (
            each.kind == "unknown" and switches_in(analysis.model.change.values())
        )
        if is_open and each.kind in (None, "unknown") and any(each.point.values()):
            judged = _described(state_of(each), analysis.model)
            equilibria[name] = replace(each, **{key: getattr(judged, key) for key in known})
    return replace(analysis, equilibria=equilibria)


def _with_proof(found: Equilibrium, analysis: Analysis) -> Equilibrium:
    """Where there is shown to be one positive equilibrium, this is it."""
    proved = analysis.positive_state
    if proved is None or not all(found.point.values()):
        return found
    known = ("exists", "stable", "reasons", "globally_stable", "attraction")
    return replace(found, names=analysis.names, **{name: getattr(proved, name) for name in known})


def with_doubts_settled(analysis: Analysis, exact: Analysis) -> Analysis:
    """`exact` is for the current values alone, where algebra may reach further."""
    equilibria = dict(analysis.equilibria)
    for name in in_doubt(analysis):
        state = state_of(equilibria[name])
        for twin in (e for e in exact.equilibria.values() if e.exists_now and not e.free):
            if twin.kind and is_at(twin, state, exact.model, 100 * SAME):
                equilibria[name] = _as_numbers(twin, name)
    return replace(analysis, equilibria=equilibria)


def in_doubt(analysis: Analysis) -> list[str]:
    return [name for name, e in analysis.equilibria.items() if e.numerical and e.kind in IN_DOUBT]


def is_at(equilibrium: Equilibrium, state: Array, model: Model, share: float = SAME) -> bool:
    """Whether `state` is this point, or lies on this curve, to a share of each state's own size."""
    numbers = substitution(dict(zip(model.states, map(sp.Float, state), strict=True)), empty=True)
    where = {name: numbers(model.written_out(of)) for name, of in equilibrium.coordinates.items()}
    values = state_of(replace(equilibrium, here=equilibrium.here.extended(where)))
    on_curve = (
        bool(equilibrium.free) and np.abs(values) * (state == 0) < 1e-12 * np.abs(state).max()
    )
    return bool(((np.abs(values - state) <= share * np.abs(state)) | on_curve).all())


def _described(state: Array, model: Model) -> Equilibrium:
    model = replace(model, space=None) if model.space else model
    point = {s: sp.Float(v) if v else sp.S.Zero for s, v in zip(model.states, state, strict=True)}
    general, eigenvalues = general_jacobian(model), floats(spectrum(model, state))
    slopes = System(model).function(general)(0, state).reshape(general.shape)
    kind = kind_of(eigenvalues, model.here, discrete=model.discrete)
    if not is_smooth(model, state):
        kind, eigenvalues, slopes = "unknown", [], slopes * np.nan
    return Equilibrium(
        name="",
        point=ByName(point),
        here=model.here,
        exists=None,
        exists_now=True,
        stable_now=None if kind in IN_DOUBT else kind.startswith("stable"),
        kind=kind,
        argument=IN_DOUBT.get(kind, ""),
        jacobian=sp.ImmutableMatrix(slopes) if np.isfinite(slopes).all() else None,
        eigenvalues=tuple(eigenvalues),
        endemic=any(point[s] != 0 for s in model.infection.infected) if model.infection else False,
        numerical=True,
    )


def _as_numbers(exact: Equilibrium, name: str) -> Equilibrium:
    """It says nothing of other values, so it is given as numbers, like its numerical twin."""

    def number(value: sp.Expr) -> sp.Expr:
        found = exact.here.number(value)
        return sp.nan if found is None else floats([found])[0]

    return Equilibrium(
        name=name,
        point=ByName({s: number(v) if v != 0 else v for s, v in exact.point.items()}),
        here=exact.here,
        exists=None,
        exists_now=True,
        stable_now=exact.stable_now,
        kind=exact.kind,
        argument=exact.argument,
        jacobian=None if exact.jacobian is None else exact.jacobian.applyfunc(number),
        eigenvalues=tuple(map(number, exact.eigenvalues)),
        endemic=exact.endemic,
        numerical=True,
    )
