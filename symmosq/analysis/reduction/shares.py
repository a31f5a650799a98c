"""What is left to analyse when births and deaths vary with time or place: the shares."""

from dataclasses import replace

import sympy as sp

from symmosq.analysis.reduction.gamete_pool import shares_are_closed
from symmosq.expressions.named import ByName
from symmosq.expressions.polynomials import factored
from symmosq.expressions.trees import mentions, substitute
from symmosq.model.compartments import Compartment, Compartments
from symmosq.model.dynamics import Dynamics
from symmosq.model.life_cycle import mosquito_flows
from symmosq.model.model import Model
from symmosq.model.parts import TIME, TOTAL, Total, VectorRates


def has_varying_demography(model: Model) -> bool:
    """Whether time or place enters the genotypes, and does so only through a common clock."""
    mosquitoes, varying = model.mosquitoes, [TIME, *model.axes]
    return (
        mosquitoes is not None
        and any(mentions(rate, varying) for rate in (mosquitoes.birth, *mosquitoes.death.values()))
        and shares_are_closed(mosquitoes, [*varying, *model.states])
    )


def in_shares(model: Model) -> Model:
    """The genotype shares alone, with time counted in births per head."""
    assert model.mosquitoes
    births = {g: substitute(each, {TOTAL: sp.S.One}) for g, each in model.mosquitoes.births.items()}
    mosquitoes = replace(
        model.mosquitoes,
        counted=False,
        birth=sp.S.One,
        births=births,
        death=dict.fromkeys(births, sp.S.Zero),
        transmission=VectorRates(),
    )
    compartments = Compartments({genotype: Compartment(genotype) for genotype in births})
    flows = tuple(mosquito_flows(mosquitoes, compartments))
    start = {g: substitute(model.written_out(g), model.mean_initial) for g in births}
    total = sp.Add(*start.values())
    shares = {
        g: factored(v / total) if total != 0 else mosquitoes.wild_type.get(g, v)
        for g, v in start.items()
    }
    return replace(
        model,
        dynamics=Dynamics(compartments, flows, mosquitoes, model.discrete),
        totals=(Total(dict.fromkeys(births, sp.S.One), sp.S.One),),
        infection=None,
        space=None,
        initial=ByName(shares),
        releases=(),
        time_unit="births per head",
    )
