"""The flows of the mosquitoes: births, maturing, mating, releases, infection and deaths."""

from collections.abc import Callable, Iterator
from functools import cache

import sympy as sp

from symmosq.genetics.genome import FEMALE
from symmosq.genetics.punnett import Pool
from symmosq.model.compartments import Compartments
from symmosq.model.flows import Flow, flow
from symmosq.model.parts import Brood, Mosquitoes, PerState, Stage

EAGERNESS = 50  # a female who has had to wait mates at this multiple of her death rate


def mosquito_flows(mosquitoes: Mosquitoes, compartments: Compartments) -> list[Flow]:
    """With rates in the gamete pools. A share falls by dilution, where a count falls by death."""
    loss = "death" if mosquitoes.counted or mosquitoes.discrete else "dilution"
    born, life = births(mosquitoes, compartments), mosquitoes.life
    joining = _joining(mosquitoes, compartments)
    flows: list[Flow] = []
    for brood in life.broods if life.stages else ():
        flows += _young(brood, born[brood[0]], life.stages, compartments, joining)
    for genotype in mosquitoes.genotypes:
        states = compartments.of(genotype)
        flows += [] if life.stages else joining(None, genotype, born[genotype], "birth")
        flows += joining(None, genotype, mosquitoes.release.get(genotype, sp.S.Zero), "release")
        if genotype in mosquitoes.transmission.force:
            for classes in compartments.by_mate(genotype).values():
                flows += _infection(mosquitoes, genotype, classes)
        flows += [flow(s, None, mosquitoes.turnover[genotype] * s, loss) for s in states]
    for waiting, mated, chance in _matings(mosquitoes, compartments):
        haste = EAGERNESS * mosquitoes.death[compartments.whole(waiting)]
        flows.append(flow(waiting, mated, haste * chance * waiting, "mating"))
    return [each for each in flows if each.rate != 0]


def births(mosquitoes: Mosquitoes, compartments: Compartments) -> PerState:
    """The eggs of each genotype that survive. A mother who mates once uses her own mate's sperm."""
    if not mosquitoes.life.mates_once:
        return mosquitoes.born
    names = {genotype: name for name, genotype in mosquitoes.genotypes.items()}

    @cache
    def stored(mother: sp.Symbol, sperm: Pool) -> sp.Expr:
        mated = compartments.by_mate(mother)
        shares = ((names[father], share) for father, share in sperm.sources.items())
        return sp.Add(*(share * sp.Add(*mated.get(father, ())) for father, share in shares))

    def meeting(egg: Pool, sperm: Pool) -> sp.Expr:
        mothers = ((names[mother], share) for mother, share in egg.sources.items())
        return sp.Add(*(w * mosquitoes.fertility[m] * stored(m, sperm) for m, w in mothers))

    zygotes = mosquitoes.table.births(meeting)
    return {
        name: mosquitoes.eggs * mosquitoes.fitness[name] * zygotes[g] for g, name in names.items()
    }


def after_mating(mosquitoes: Mosquitoes, compartments: Compartments) -> PerState:
    """The females' states once all who were waiting have mated, if there is a male for them."""
    after, unmet = dict[sp.Symbol, sp.Expr](), _nobody(_suitors(mosquitoes))
    for waiting, mated, chance in _matings(mosquitoes, compartments):
        after |= {waiting: waiting * unmet, mated: mated + chance * waiting}
    return after


Joining = Callable[[sp.Symbol | None, sp.Symbol, sp.Expr, str], list[Flow]]


def _joining(mosquitoes: Mosquitoes, compartments: Compartments) -> Joining:
    """The flows into the adults of a genotype. A female who mates once does so as she joins."""
    suitors = _suitors(mosquitoes)
    chances = {None: _nobody(suitors)} | _chances(suitors)

    def joining(
        source: sp.Symbol | None, genotype: sp.Symbol, rate: sp.Expr, kind: str
    ) -> list[Flow]:
        classes = compartments.by_mate(genotype)
        if len(classes) == 1:
            return [flow(source, compartments.entry(genotype), rate, kind)]
        return [flow(source, own[0], rate * chances[mate], kind) for mate, own in classes.items()]

    return joining


def _young(
    brood: Brood,
    born: sp.Expr,
    stages: tuple[Stage, ...],
    compartments: Compartments,
    joining: Joining,
) -> Iterator[Flow]:
    """`born` is for one of the brood's genotypes."""
    source, inflow, kind = None, len(brood) * born, "birth"
    for stage in stages:
        steps = compartments.steps(brood[0], stage.name)
        yield flow(None, steps[0], len(brood) * stage.release.get(brood[0], sp.S.Zero), "release")
        for step in steps:
            yield flow(source, step, inflow, kind)
            yield flow(step, None, stage.death[brood[0]] * step, "death")
            source, inflow, kind = step, stage.pace * step, "maturing"
    for genotype in brood:
        yield from joining(source, genotype, inflow / len(brood), kind)


def _suitors(mosquitoes: Mosquitoes) -> PerState:
    """Each male's number times his fertility."""
    return {male: mosquitoes.fertility[male] * male for male in mosquitoes.mates}


def _chances(suitors: PerState) -> dict[sp.Symbol | None, sp.Expr]:
    """With one kind of male the ratio would cancel, and be 1 even where there is none."""
    if len(suitors) == 1:
        return dict.fromkeys(suitors, 1 - _nobody(suitors))
    return {male: weight / sp.Add(*suitors.values()) for male, weight in suitors.items()}


def _nobody(suitors: PerState) -> sp.Expr:
    """0ⁿ is 1 where n is 0, and else 0. Unlike a `where`, it is no switch for a solver to find."""
    return sp.S.Zero ** sp.Add(*suitors.values())


def _matings(
    mosquitoes: Mosquitoes, compartments: Compartments
) -> Iterator[tuple[sp.Symbol, sp.Symbol, sp.Expr]]:
    """Each state of waiting females, each state that mating leads to, and its chance."""
    chances = _chances(_suitors(mosquitoes))
    for female in (g for g, each in mosquitoes.genotypes.items() if each.sex == FEMALE):
        classes = compartments.by_mate(female)
        for mate in mosquitoes.mates:
            for waiting, mated in zip(classes[None], classes[mate], strict=True):
                yield waiting, mated, chances[mate]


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
