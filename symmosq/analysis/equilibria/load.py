"""The genetic load: how far births fall short of those of a wild population."""

import sympy as sp

from symmosq.algebra.tidying import tidy
from symmosq.analysis.equilibria.classification import Survey
from symmosq.analysis.equilibria.finding import Found
from symmosq.analysis.reduction.gamete_pool import dies_alike
from symmosq.expressions.trees import mentions, substitute, substitution
from symmosq.model.parts import TOTAL, Mosquitoes, PerState, combination


def with_loads(found: list[Found], survey: Survey) -> list[Found]:
    mosquitoes = survey.model.mosquitoes
    varying = frozenset({TOTAL, *survey.layers.rest, *survey.model.compartments.young})
    if mosquitoes is None or mosquitoes.rules_mention(varying):
        return found
    births, shares = mosquitoes.mean_fitness / TOTAL, _wild_shares(mosquitoes)
    if survey.is_collapsed:
        deaths = sp.Tuple(*mosquitoes.death.values())
        if mosquitoes.release or (not dies_alike(mosquitoes) and mentions(deaths, varying)):
            return found
        births, shares = _for_each_death(mosquitoes)
    per_head = substitute(births, mosquitoes.meanings)
    wild = substitute(per_head, shares)

    def loaded(each: Found) -> Found:
        if wild == 0 or not any(each.genotypes.values()):
            return each
        # The size cancels, and is shorter with its root behind a name.
        adults = each.rise.values if each.rise else each.genotypes
        load = 1 - substitution(adults, empty=True)(per_head) / wild
        is_long = each.is_long and not each.rise
        return each.with_results(load=load if is_long else tidy(load, each.equilibrium.here))

    return [loaded(each) for each in found]


def _wild_shares(mosquitoes: Mosquitoes) -> PerState:
    return {**dict.fromkeys(mosquitoes.genotypes, sp.S.Zero), **mosquitoes.wild_type}


def _for_each_death(mosquitoes: Mosquitoes) -> tuple[sp.Expr, PerState]:
    """In a life cycle, so that 1 − load is the share of the offspring number that is left."""
    even, alike = _wild_shares(mosquitoes), dies_alike(mosquitoes)
    deaths = dict.fromkeys(mosquitoes.genotypes, sp.S.One) if alike else mosquitoes.death
    born = {
        g: substitute(mosquitoes.recruits[g], mosquitoes.meanings) for g in mosquitoes.wild_type
    }
    wild = {g: substitute(new, even) / deaths[g] for g, new in born.items()}
    return mosquitoes.mean_fitness / combination(deaths), {**even, **wild}
