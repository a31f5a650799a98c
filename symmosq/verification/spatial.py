"""The closed forms for space, handed to the checks that simulate them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from symmosq.analysis.results import Analysis
from symmosq.analysis.space.fronts import is_homogeneous
from symmosq.model.model import Model
from symmosq.symbolic_numeric.analyzing import wild_type
from symmosq.symbolic_numeric.equilibria import state_of
from symmosq.verification.result import Check, Outcome, Skipped
from symmosq.verification.space.fronts import MOST_STIFFNESS, front_speed_check, stiffness
from symmosq.verification.space.modes import habitat_check, mode_growth_check


def obstacle(model: Model) -> str | None:
    """Why the model has no fronts or modes to measure, if it has none."""
    assert model.space
    if not is_homogeneous(model):
        return "the rates vary with time or place"
    return None if any(map(model.here.real, model.space.diffusion.values())) else "nothing diffuses"


def front_moves_at_its_speed(analysis: Analysis) -> Iterator[Outcome]:
    model, front = analysis.model, analysis.front
    case = front.speed.now(model.here) if front else None
    if not front or not case or (speed := model.here.real(case.value)) is None:
        return
    if not front.behind:
        yield Skipped("no stable state is known to follow the front")
        return
    behind, ahead = (state_of(analysis.equilibria[name]) for name in (front.behind, front.ahead))
    if stiffness(model, behind, ahead) > MOST_STIFFNESS:
        yield Skipped("the front is too slow beside the fastest rates to be simulated")
        return
    kind: Any = case.kind
    yield front_speed_check(
        model, behind=behind, ahead=ahead, tracked=front.tracked, speed=speed, kind=kind
    )


def first_mode_grows_at_its_rate(analysis: Analysis) -> Iterator[Check]:
    for relation in analysis.dispersion:
        uniform = analysis.equilibria[relation.equilibrium]
        if (rate := uniform.here.number(relation.first_mode)) is not None:
            state, growth = state_of(uniform), complex(rate).real
            check = mode_growth_check(analysis.model, uniform=state, rate=growth)
            yield replace(check, name=f"{check.name} on {uniform.name}")


def smallest_habitat_breaks_even(analysis: Analysis) -> Iterator[Check]:
    model, wild = analysis.model, wild_type(analysis)
    length = model.here.real(analysis.habitat.value) if analysis.habitat else None
    if length is not None and (wild or not model.mosquitoes):
        resident = state_of(wild) if wild and model.mosquitoes else np.ones(len(model.states))
        if model.mosquitoes:
            genotypes = [model.compartments.entry(g) for g in model.mosquitoes.wild_type]
            resident = resident * [state in genotypes for state in model.states]
        yield habitat_check(model, resident=resident, length=length)
