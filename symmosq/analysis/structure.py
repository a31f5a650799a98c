"""What the structure of a model adds to its list of equilibria: invasions, and root counts."""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from symmosq.analysis.arguments import Polynomial
from symmosq.analysis.bifurcations.backward import backward
from symmosq.analysis.equilibria.classification import Survey
from symmosq.analysis.equilibria.finding import Found
from symmosq.analysis.equilibria.naming import names_for
from symmosq.analysis.equilibria.root_counting import counted
from symmosq.analysis.stability.invasion import invasions
from symmosq.expressions.trees import size, substitute

HIGHEST_DEGREE = 3  # of a root that the solver gave, for the reduction to be tried again
MOST_NODES_FOR_Z3 = 300
INDEX = (
    "Orbits stay in a bounded convex set, so the indices of its equilibria add up to 1. That of "
    "the disease-free state is 0 once infection can invade it, so there must be another."
)


def with_invasions(found: list[Found], survey: Survey) -> list[Found]:
    def invaded(each: Found) -> Found:
        what, naming = f"what invades {each.equilibrium.name}", survey.naming
        each = each.with_results(
            invasions=survey.attempt(what, invasions, each, survey.layers, naming) or ()
        )
        if each.equilibrium.next_generation is None or not each.equilibrium.exists_now:
            return each
        what = f"the direction of the bifurcation at {each.equilibrium.name}"
        condition = survey.attempt(what, backward, each, naming)
        if condition is not None and size(condition) < MOST_NODES_FOR_Z3:
            condition = survey.shortened(condition)
        return each.with_results(backward=condition)

    return [invaded(each) for each in found]


def with_root_counts(found: list[Found], survey: Survey) -> tuple[list[Found], list[Polynomial]]:
    """Each face whose equilibria are the roots of one polynomial, with what that decides."""
    by_name, polynomials = {each.equilibrium.name: each for each in found}, []
    for family in _families(found):
        base = _invaded_by(family[0], found)
        measure = base and base[1]
        if _is_worth_reducing(family, base is not None):
            what = f"one polynomial for {family[0].equilibrium.name}"
            result = survey.attempt(what, counted, family, measure, survey.layers, survey.naming)
            if result:
                family = [_examined(each, by_name, survey) for each in result.found]
                names = tuple(each.equilibrium.name for each in family)
                polynomials.append(replace(result.polynomial, equilibria=names))
        first = family[0].equilibrium
        if (
            base
            and first.exists is None
            and first.exists_if is None
            and _is_the_only_way(family, base[0], found, survey)
        ):
            healthy = base[0].equilibrium
            assert healthy.next_generation
            invades = sp.And(healthy.next_generation.above_one, healthy.exists)
            by_name[first.name] = family[0].with_results(
                exists_if=invades, reasons=(*_constant_term(family[0], base[1]), INDEX)
            )
    return list(by_name.values()), polynomials


def _constant_term(found: Found, measure: sp.Expr) -> list[str]:
    """What the solver's own polynomial shows, if its variable is an infected state."""
    for root in found.equilibrium.roots:
        constant = substitute(root.coefficients[0], found.below.aliases)
        if size(constant) < MOST_NODES_FOR_Z3 and found.ranges.evident_sign(
            constant / (1 - measure)
        ):
            return [
                "The polynomial's constant term changes sign where the reproduction number is 1."
            ]
    return []


def _families(found: list[Found]) -> Iterator[list[Found]]:
    """Those with the same genotypes and the same states present."""
    families: dict[object, list[Found]] = {}
    for each in found:
        present = tuple(state for state, value in each.rest.items() if value != 0)
        is_rooted = any(not each.equilibrium.is_closed(g) for g in each.genotypes.values())
        if present and not (each.equilibrium.free or each.equilibrium.provisional or is_rooted):
            families.setdefault((*each.genotypes.values(), present), []).append(each)
    yield from families.values()


def _invaded_by(each: Found, found: list[Found]) -> tuple[Found, sp.Expr] | None:
    """The equilibrium that lacks just one group of its states, and that group's number."""
    present = {state for state, value in each.rest.items() if value != 0}
    for other in reversed([e for e in found if e.genotypes == each.genotypes]):
        own = {state for state, value in other.rest.items() if value != 0}
        for group in other.equilibrium.invasions:
            is_just_lacking = own < present and set(group.states) <= present - own <= {
                *group.states,
                *group.fed,
                *_uninfected(each, other),
            }
            if is_just_lacking and group.is_threshold and group.measure is not None:
                return other, group.measure
    return None


def _uninfected(each: Found, other: Found) -> set[sp.Symbol]:
    """Such as the recovered, who are there only where infection is."""
    generation = other.equilibrium.next_generation
    return (
        set(each.rest) - set(generation.states)
        if generation and each.equilibrium.endemic
        else set()
    )


def _is_worth_reducing(family: list[Found], has_threshold: bool) -> bool:
    first = family[0].equilibrium
    if first.roots:
        return all(len(root.coefficients) - 1 <= HIGHEST_DEGREE for root in first.roots)
    return has_threshold or len(family) > 1 or first.stable is None


def _examined(each: Found, by_name: dict[str, Found], survey: Survey) -> Found:
    """A point with a new formula gets its eigenvalues afresh, and a twin gets a name."""
    old = by_name.get(each.equilibrium.name)
    if old is None:
        point = {**each.genotypes, **each.equilibrium.point}
        (name,) = names_for([point], [each.equilibrium.endemic], survey.model, list(by_name))
        each = each.with_results(name=_twin_name(name, each, by_name))
    if old is None or old.equilibrium.point is not each.equilibrium.point:
        known = each.equilibrium
        blank = each.with_results(
            kind=None, argument="", jacobian=None, eigenvalues=(), stable_now=None
        )
        (each,) = survey.examined([blank])
        each = each.with_results(stable=known.stable)
    by_name[each.equilibrium.name] = each
    return each


def _twin_name(fresh: str, each: Found, by_name: dict[str, Found]) -> str:
    """With genetics, it is called after its genotypes, as its sibling is."""
    siblings = [
        name
        for name, other in by_name.items()
        if each.genotypes and other.genotypes == each.genotypes
    ]
    if not siblings:
        return fresh
    stem = siblings[0].partition("_")[0] + "_endemic" * each.equilibrium.endemic
    return next(f"{stem}_{k}" for k in range(2, len(by_name) + 3) if f"{stem}_{k}" not in by_name)


def _is_the_only_way(family: list[Found], base: Found, found: list[Found], survey: Survey) -> bool:
    """Whether the index argument applies, and can point to no other equilibrium than these."""
    model, healthy = survey.model, base.equilibrium
    held = {
        state
        for total in base.below.totals
        for state in total.weights
        if total.weights[state].is_positive
    }
    is_bounded = base.below.equations.keys() <= held | model.mosquito_states
    alike = [each for each in found if each.genotypes == base.genotypes]
    is_alone = survey.coverage.complete and len(alike) == len(family) + 1 and not healthy.free
    is_sound = (
        healthy.exists is not None
        and healthy.next_generation is not None
        and healthy.jacobian is not None
    )
    is_sound &= sum(not set(g.states) & base.genotypes.keys() for g in healthy.invasions) == 1
    return is_bounded and is_alone and is_sound and not model.discrete and survey.keeps_signs
