"""The flows of the mosquitoes: births, releases, infection and deaths."""

from collections.abc import Iterator

import sympy as sp

from symmosq.model.compartments import Compartments
from symmosq.model.flows import Flow, flow
from symmosq.model.parts import Mosquitoes


def mosquito_flows(mosquitoes: Mosquitoes, compartments: Compartments) -> list[Flow]:
    """With rates in the gamete pools. A share falls by dilution, where a count falls by death."""
    loss = "death" if mosquitoes.counted or mosquitoes.discrete else "dilution"
    flows = []
    for genotype, born in mosquitoes.born.items():
        entry, states = compartments.entry(genotype), compartments.of(genotype)
        flows.append(flow(None, entry, born, "birth"))
        flows.append(flow(None, entry, mosquitoes.release.get(genotype, sp.S.Zero), "release"))
        if genotype in mosquitoes.transmission.force:
            flows += _infection(mosquitoes, genotype, states)
        flows += [flow(s, None, mosquitoes.turnover[genotype] * s, loss) for s in states]
    return [each for each in flows if each.rate != 0]


def _infection(
    mosquitoes: Mosquitoes, genotype: sp.Symbol, states: tuple[sp.Symbol, ...]
) -> Iterator[Flow]:
    """Those who emerge in excess of `birth` displace as many, from each state in proportion."""
    rates, (susceptible, exposed, infectious) = mosquitoes.transmission, states
    yield flow(susceptible, exposed, rates.force[genotype] * susceptible, "infection")
    yield flow(exposed, infectious, rates.incubation[genotype] * exposed, "incubation")
    if rates.emergence is not None:
        excess = (rates.emergence - mosquitoes.birth) * mosquitoes.recruits[genotype]
        yield flow(None, susceptible, excess, "emergence")
        yield from (flow(state, None, excess * state / genotype, "crowding") for state in states)
