"""R0: the next-generation number of all the infected states, at a disease-free state."""

import math
from dataclasses import replace

import sympy as sp

from symmosq.algebra.names import Naming
from symmosq.analysis.equilibria.finding import Found
from symmosq.analysis.stability.invasion import generation_at, if_long
from symmosq.expressions.trees import symbols_of
from symmosq.model.model import Model
from symmosq.model.parts import PerState

SPELLINGS = ("R0", "R_0")


def with_r0(found: Found, new: PerState, model: Model, naming: Naming, *, is_main: bool) -> Found:
    """At the main disease-free state it is called R0, unless the file has a name for it."""
    equilibrium = found.equilibrium
    about = (f"the basic reproduction number at {equilibrium.name}",)

    def as_r0(number: sp.Expr) -> sp.Expr:
        own = {symbol for symbol in symbols_of(number) if symbol.name in SPELLINGS}
        is_constant = symbols_of(number) <= naming.ranges.here.values.keys()
        if number.is_number or not is_constant or number**2 in own:
            return number
        return naming.name(number, SPELLINGS[0], about)

    label = (
        as_r0
        if is_main
        else if_long(naming, f"R0_{equilibrium.name}", about, rewrites=not found.genotypes)
    )
    present = {state: rate for state, rate in new.items() if state not in found.below.absent}
    if (result := generation_at(found, present, model, naming, label)) is None:
        return found
    generation, exact = result
    if not generation.is_threshold and not any(generation.new):
        return found  # the new infections have been taken for transitions
    r0, at = generation.number, equilibrium.here
    radius = exact.radius_at(at) if r0 is None or not generation.is_threshold else None
    # If K may have negative entries, its largest root need not be the largest in modulus.
    if r0 is None or (
        radius is not None
        and equilibrium.exists_now
        and not math.isclose(at.real(r0) or 0, radius, rel_tol=1e-6)
    ):
        r0, generation = radius, replace(generation, number=None, cycle=None, steps=())
    found = replace(found, new_infections=present)
    return found.with_results(next_generation=generation, r0=r0, r0_cycle=generation.cycle)
