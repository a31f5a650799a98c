"""The closed forms for space, handed to the checks that simulate them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from symmosq.analysis.results import Analysis
from symmosq.estimates.analyzing import wild_type
from symmosq.estimates.equilibria import state_of
from symmosq.verification.result import Check
from symmosq.verification.space.fronts import front_speed_check
from symmosq.verification.space.modes import habitat_check, mode_growth_check


def front_moves_at_its_speed(analysis: Analysis) -> Iterator[Check]:
    model, front = analysis.model, analysis.front
    case = front.speed.now(model.here) if front else None
    if front and case and front.behind and (speed := model.here.real(case.value)) is not None:
        behind, ahead = (
            state_of(analysis.equilibria[name]) for name in (front.behind, front.ahead)
        )
        kind: Any = case.kind
        yield front_speed_check(
            model, behind=behind, ahead=ahead, tracked=front.tracked, speed=speed, kind=kind
        )


def first_mode_grows_at_its_rate(analysis: Analysis) -> Iterator[Check]:
    for ripple in analysis.dispersion:
        uniform = analysis.equilibria[ripple.equilibrium]
        if (rate := uniform.here.number(ripple.first_mode)) is not None:
            yield mode_growth_check(
                analysis.model, uniform=state_of(uniform), rate=complex(rate).real
            )


def smallest_habitat_breaks_even(analysis: Analysis) -> Iterator[Check]:
    model, wild = analysis.model, wild_type(analysis)
    length = model.here.real(analysis.habitat.value) if analysis.habitat else None
    if length is not None and (wild or not model.mosquitoes):
        resident = state_of(wild) if wild and model.mosquitoes else np.ones(len(model.states))
        if model.mosquitoes:
            genotypes = [model.stages.get(g, [g])[0] for g in model.mosquitoes.wild_type]
            resident = resident * [state in genotypes for state in model.states]
        yield habitat_check(model, resident=resident, length=length)
