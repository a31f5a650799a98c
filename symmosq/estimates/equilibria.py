"""The equilibria that exact algebra could not reach, by Newton's method."""

from dataclasses import replace

import numpy as np
import sympy as sp

from symmosq.analysis.naming import in_order, names_for
from symmosq.analysis.results import Analysis, Equilibrium
from symmosq.analysis.spectrum import floats, kind_of
from symmosq.analysis.stability import general_jacobian
from symmosq.expressions.named import ByName
from symmosq.expressions.programs import Array
from symmosq.expressions.trees import substitution
from symmosq.model.model import Model
from symmosq.numerics.roots import spectrum, steady_states
from symmosq.numerics.system import System


def state_of(equilibrium: Equilibrium) -> Array:
    return np.array(list(equilibrium.values.values()), float)


def with_numerical_equilibria(analysis: Analysis) -> Analysis:
    model, known = analysis.model, list(analysis.equilibria.values())
    states = [s for s in steady_states(model) if not any(_is_at(each, s, model) for each in known)]
    found = [_described(state, model) for state in sorted(states, key=np.sum)]
    wholes = [*(model.mosquitoes.genotypes if model.mosquitoes else ()), *model.states]
    points = [{s: substitution(each.point)(model.written_out(s)) for s in wholes} for each in found]
    names = names_for(points, [each.endemic for each in found], model, list(analysis.equilibria))
    every = {
        **analysis.equilibria,
        **{n: replace(e, name=n) for n, e in zip(names, found, strict=True)},
    }
    return replace(analysis, equilibria={name: every[name] for name in sorted(every, key=in_order)})


def _is_at(equilibrium: Equilibrium, state: Array, model: Model) -> bool:
    """Whether `state` is this point, or lies on this curve."""
    numbers = substitution(dict(zip(model.states, map(sp.Float, state), strict=True)), empty=True)
    where = {name: numbers(model.written_out(of)) for name, of in equilibrium.coordinates.items()}
    values = state_of(replace(equilibrium, here=equilibrium.here.extended(where)))
    return bool(np.allclose(values, state, rtol=1e-5, atol=1e-5 * np.abs(state).max()))


def _described(state: Array, model: Model) -> Equilibrium:
    point = {s: sp.Float(v) if v else sp.S.Zero for s, v in zip(model.states, state, strict=True)}
    general, eigenvalues = general_jacobian(model), spectrum(model, state)
    slopes = System(model).function(general)(0, state).reshape(general.shape)
    # Rounding cannot tell a small eigenvalue from zero, so one near the border is put on it.
    margins = np.abs(eigenvalues) - 1 if model.discrete else eigenvalues.real
    borderline = np.abs(margins) < 1e-7 * np.abs(eigenvalues).max(initial=0)
    kind = kind_of(list(eigenvalues), discrete=model.discrete)
    if borderline.any() and not (margins[~borderline] > 0).any():
        kind = "non-hyperbolic"
    return Equilibrium(
        name="",
        point=ByName(point),
        here=model.here,
        exists=None,
        exists_now=True,
        stable_now=None if kind == "non-hyperbolic" else kind.startswith("stable"),
        kind=kind,
        jacobian=sp.ImmutableMatrix(slopes) if np.isfinite(slopes).all() else None,
        eigenvalues=tuple(floats(eigenvalues)),
        endemic=any(point[s] != 0 for s in model.infection.infected) if model.infection else False,
        numerical=True,
    )
