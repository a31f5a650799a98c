"""`branch`: numerical continuation, holding fixed what algebra shows to be conserved."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import sympy as sp

from symmosq.analysis.invariance.conserved import conserved_shares
from symmosq.analysis.reduction.gamete_pool import reduction, shares_are_closed
from symmosq.errors import ModelError, located
from symmosq.expressions.meaning import resolve
from symmosq.model.flattening import flat
from symmosq.model.model import Model
from symmosq.model.parts import TIME
from symmosq.model.reading.scope import constant
from symmosq.model.required import require_model
from symmosq.numerics.continuation import Diagram, follow
from symmosq.processes.budget import TIMEOUT, Budget, allowing
from symmosq.processes.interrupts import interruptible


@interruptible
def branch(
    model: Model,
    over: Mapping[str, tuple[float, float]] | None = None,
    /,
    *,
    timeout: float = TIMEOUT,
    **span: tuple[float, float],
) -> Diagram:
    """Every branch of equilibria over one parameter: `branch(model, eta=(0.9, 1.6))`."""
    require_model(model)
    model, given = flat(model), {**(over or {}), **span}
    if len(given) != 1 or np.shape(ends := next(iter(given.values()))) != (2,):
        raise ModelError("branch follows one parameter. Give its range, such as eta=(0.9, 1.6).")
    (written,) = given
    name = (
        resolve(written, model.values)
        or resolve(written.removesuffix("_"), model.values)
        or written
    )
    with located(f"the range of {name}"):
        low, high = (float(constant(end)) for end in ends)
    with allowing(timeout) as budget:
        diagram = budget.spend("the branches", partial(_diagram, model, name, low, high))
    return replace(diagram or Diagram(model, name, (), ()), missing=tuple(budget.missing))


def _diagram(model: Model, name: str, low: float, high: float, budget: Budget) -> Diagram:
    finding = partial(_invariants, model, name)
    invariants = budget.attempt("what is conserved", finding, share=0.2) or []
    diagram = follow(model, name, low, high, invariants=invariants, deadline=budget.deadline)
    budget.lacks(*diagram.missing)
    return diagram


def _invariants(model: Model, followed: str) -> list[sp.Expr]:
    """The allele frequencies that never change while the other parameters keep their values."""
    fixed = model.fix(
        **{s.name: p.value for s, p in model.parameters.items() if s.name != followed}
    )
    mosquitoes = fixed.mosquitoes
    if mosquitoes is None or not shares_are_closed(mosquitoes, [TIME, *model.axes, *model.states]):
        return []
    return conserved_shares(reduction(mosquitoes), fixed)
