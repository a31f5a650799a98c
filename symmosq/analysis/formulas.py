"""The results of an analysis by name, such as `E3.X` or `front.speed`."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import sympy as sp

from symmosq.analysis.arguments import Critical
from symmosq.analysis.pontryagin import of_control
from symmosq.analysis.results import RARELY, Analysis, Case, Equilibrium, Regimes
from symmosq.expressions.trees import (
    is_approximate,
    is_undefined,
    substitution,
)
from symmosq.expressions.unknown import NOT_KNOWN
from symmosq.model.parts import TOTAL


@dataclass(frozen=True)
class Entry:
    """`absent` is where the thing described does not exist, as far as that is `decided`."""

    value: sp.Basic
    absent: sp.Basic = sp.false
    decided: sp.Basic = sp.true
    none_is_an_answer: bool = False  # as for a threshold: no release is large enough


def closed_forms(analysis: Analysis) -> dict[str, sp.Basic]:
    """Every result that is a formula, by the name that a claim uses."""
    return of_control(analysis.given) | {
        name: entry.value if entry.decided == sp.true else entry.value.xreplace({sp.nan: NOT_KNOWN})
        for name, entry in entries(analysis)
        if entry
        and ("." in name or name == "offspring_number")
        and not isinstance(entry.value, sp.Dummy)
        and not (name.endswith(".exists") and entry.decided != sp.true)
    }


def named_equilibria(analysis: Analysis) -> dict[str, Equilibrium]:
    """In plain equations too, the only endemic state may be called after the disease-free one."""
    equilibria = dict(analysis.equilibria)
    endemic = [each for each in equilibria.values() if each.endemic]
    if analysis.transmission and len(endemic) == 1 and not analysis.model.mosquitoes:
        equilibria[f"{analysis.transmission.reference}_endemic"] = endemic[0]
    return equilibria


def entries(analysis: Analysis) -> Iterator[tuple[str, Entry | None]]:
    for name, equilibrium in named_equilibria(analysis).items():
        yield from ((symbol.name, Entry(symbol)) for symbol in equilibrium.free)
        absent = sp.false if equilibrium.exists is None else sp.Not(equilibrium.exists)
        for part, value in _parts(equilibrium, analysis):
            closed = value is not None and equilibrium.is_closed(value) and not is_undefined(value)
            yield f"{name}.{part}", Entry(value, absent) if closed else None
        if equilibrium.exists is None and (enough := equilibrium.exists_if) is not None:
            yield f"{name}.exists", Entry(enough, decided=enough)
    yield from ((symbol.name, Entry(each.long)) for symbol, each in analysis.names.meanings.items())
    if analysis.offspring and analysis.offspring.measure is not None:
        yield "offspring_number", _if_exact(analysis.offspring.measure)
    yield from ((f"capacity.{p}", Entry(value)) for p, value in analysis.capacity.items())
    yield from _critical_values(analysis)
    for genotype, regimes in analysis.releases.items():
        entry = _by_cases(regimes)
        yield f"threshold.{genotype}", entry and replace(entry, none_is_an_answer=True)
    yield from (
        (f"elimination.{rate}", Entry(value)) for rate, value in analysis.elimination.items()
    )
    yield from _chances(analysis)
    if analysis.releases:
        yield "allele.invades", None if analysis.invades is None else Entry(analysis.invades)
    if analysis.front:
        yield "front.speed", _by_cases(analysis.front.speed)
    if analysis.habitat:
        alone = bool(analysis.model.mosquitoes) or len(analysis.model.states) == 1
        yield "habitat.length", _by_cases(Regimes((analysis.habitat,), exhaustive=alone))
    if analysis.growth and analysis.growth.solution is not None:
        yield analysis.growth.start.name, Entry(analysis.growth.start)
        yield "total.N", Entry(analysis.growth.solution)
    for each in analysis.transmission.isoclines if analysis.transmission else ():
        for part in ("host", "vector", "host_slope", "vector_slope"):
            yield f"{each.equilibrium}.isocline.{part}", Entry(getattr(each, part))
    for relation in analysis.dispersion:
        yield (
            f"{relation.equilibrium}.patterns",
            None if relation.patterns is None else Entry(relation.patterns),
        )


def _chances(analysis: Analysis) -> Iterator[tuple[str, Entry | None]]:
    model = analysis.model
    founders = {
        "establishment": (analysis.establishment, model.mosquitoes and model.mosquitoes.releasable),
        "outbreak": (analysis.outbreak, model.infection and model.infection.infected),
    }
    for head, (branching, names) in founders.items():
        for name in names or ():
            regimes = branching.chances.get(name) if branching else None
            entry = _by_cases(regimes) if regimes else None
            if branching and entry:
                exists = analysis.equilibria[branching.equilibrium].exists
                entry = replace(entry, absent=sp.false if exists is None else sp.Not(exists))
            yield f"{head}.{name}", entry
            if head == "establishment":
                yield f"release95.{name}", _release(regimes, entry) if regimes and entry else None


def release_for(chance: sp.Expr) -> sp.Expr:
    """The fewest of whom some last with a chance of 95%."""
    return sp.S.One if chance == 1 else -sp.floor(sp.log(RARELY) / sp.log(1 - chance))


def _release(regimes: Regimes, chance: Entry) -> Entry | None:
    cases = tuple(Case(release_for(c.value), c.when) for c in regimes.cases if c.value != 0)
    entry = _by_cases(Regimes(cases, regimes.exhaustive))
    return entry and replace(entry, absent=entry.absent | chance.absent)


def _if_exact(value: sp.Expr) -> Entry | None:
    return None if is_approximate(value) else Entry(value)


def _critical_values(analysis: Analysis) -> Iterator[tuple[str, Entry | None]]:
    """`fold.alpha` names nothing in closed form if two folds have different values of alpha."""
    found: dict[str, list[Critical]] = {}
    for bifurcation in analysis.bifurcations:
        for parameter, critical in bifurcation.at.items():
            found.setdefault(f"{bifurcation.kind}.{parameter}", []).append(critical)
    for name, (first, *others) in found.items():
        is_one = all(other.value == first.value for other in others) and not is_approximate(
            first.value
        )
        yield name, Entry(first.value, sp.Not(first.when)) if is_one else None


def _parts(equilibrium: Equilibrium, analysis: Analysis) -> Iterator[tuple[str, sp.Basic | None]]:
    model, at_rest = analysis.model, substitution(equilibrium.point)
    wholes = (*model.stages, *([TOTAL] if model.mosquitoes and not analysis.in_shares else []))
    named = (s for s in (*model.states, *wholes) if not model.landscape)
    yield from ((s.name, equilibrium.wholes.get(s) or at_rest(model.written_out(s))) for s in named)
    yield from (("exists", equilibrium.exists), ("stable", equilibrium.stable))
    yield from ((f"eigenvalues[{i}]", value) for i, value in enumerate(equilibrium.eigenvalues))
    if (matrix := equilibrium.jacobian) is not None:
        indices = range(matrix.rows)
        yield from ((f"jacobian[{i}, {j}]", matrix[i, j]) for i in indices for j in indices)
    optional = {"r0": equilibrium.r0, "r0_cycle": equilibrium.r0_cycle, "load": equilibrium.load}
    optional |= {"backward": equilibrium.backward, "globally_stable": equilibrium.globally_stable}
    for group in equilibrium.invasions:
        optional |= {f"invasion.{state}": group.number for state in (*group.fed, *group.states)}
    yield from ((name, value) for name, value in optional.items() if value is not None)


def _by_cases(regimes: Regimes) -> Entry | None:
    """A linear speed is only a lower bound, so it is not the speed's formula."""
    exact = [c for c in regimes.cases if c.kind != "linear" and not is_approximate(c.value)]
    exhaustive = regimes.exhaustive and len(exact) == len(regimes.cases)
    if not exact and not exhaustive:
        return None
    somewhere = sp.Or(*(case.when for case in exact))
    # With no case at all, the value is a name that nothing defines.
    value = Regimes(tuple(exact)).expression if exact else sp.Dummy("none")
    return Entry(value, sp.Not(somewhere), sp.true if exhaustive else somewhere)
