"""The main results, with which a derivation opens."""

from collections.abc import Iterator

import sympy as sp

from symmosq.analysis.results import Analysis, Equilibrium
from symmosq.documents.derivation import surroundings
from symmosq.documents.derivation.glossary import Glossary
from symmosq.documents.derivation.stability import global_label
from symmosq.documents.layout import fits
from symmosq.documents.phrases import fate, label, number, state_now
from symmosq.documents.tree import Block, Heading, Inline, Line, Reference, listed, paragraph, table

MOST_THRESHOLDS = 3


def main_results(analysis: Analysis, glossary: Glossary) -> Iterator[Block]:
    if not (analysis.equilibria or analysis.seasons):
        return
    yield Heading("Main results")
    yield from surroundings.headlines(analysis)
    if not analysis.equilibria:
        return
    yield from _numbers(analysis, glossary)
    yield paragraph(
        "These are ",
        "all the equilibria." if analysis.complete else "the equilibria that were found.",
    )
    rows = [
        (name, _exists(each, glossary), _cell(each.stable, each, glossary), state_now(each))
        for name, each in analysis.equilibria.items()
    ]
    yield table(["", "Exists", "Stable", "At the current values"], rows)
    yield from glossary.where()
    for each in analysis.equilibria.values():
        if each.globally_stable is not None:
            opening: Line = (
                "By ",
                Reference(global_label(each)),
                f", {each.name} is globally stable when",
            )
            yield from glossary.statement(opening, each.globally_stable)
        if each.backward not in (None, sp.false) and glossary.short(each.backward) is not None:
            opening = (
                f"The bifurcation from {each.name} is backward, so that infection can persist "
                "where it cannot invade, when",
            )
            yield from glossary.statement(opening, each.backward)
    yield from _releases(analysis, glossary)


def _numbers(analysis: Analysis, glossary: Glossary) -> Iterator[Block]:
    numbers = []
    if analysis.offspring:
        numbers.append(("The offspring number", analysis.offspring.measure, analysis.model.here))
    if analysis.transmission and (reference := analysis.transmission.reference):
        healthy = analysis.equilibria[reference]
        numbers.append((f"The basic reproduction number at {reference}", healthy.r0, healthy.here))
    for what, value, at in numbers:
        if value is None or not value.free_symbols or (short := glossary.short(value)) is None:
            continue
        yield paragraph(f"{what}, which is ", number(value, at), " at the current values, is")
        if short in analysis.model.constants:
            yield from glossary.display([(short, analysis.model.constants[short])])
        else:
            yield from glossary.display(
                [(short if short in analysis.names.meanings else None, value)]
            )


def _exists(equilibrium: Equilibrium, glossary: Glossary) -> Inline | Line:
    if equilibrium.exists is None and equilibrium.exists_if is not None:
        return "at least when ", _cell(equilibrium.exists_if, equilibrium, glossary)
    return _cell(equilibrium.exists, equilibrium, glossary)


def _cell(condition: sp.Basic | None, equilibrium: Equilibrium, glossary: Glossary) -> Inline:
    if condition is None:
        return "not known"
    is_short = fits(equilibrium.names.short(condition), 3, room=13)
    short = glossary.short(condition) if is_short else None
    return "see below" if short is None else short


def _releases(analysis: Analysis, glossary: Glossary) -> Iterator[Block]:
    here = analysis.model.here
    cases = [
        (g, case)
        for g, each in analysis.releases.items()
        if (case := each.now(here)) and case.value != 0
    ]
    for genotype, case in cases[:MOST_THRESHOLDS]:
        if (short := glossary.short(case.value, 1)) is not None:
            opening: Line = (
                f"One release of {label(analysis.model, genotype)} spreads if its share exceeds ",
                short,
                *((", now ", number(case.value, here)) if short.free_symbols else ()),
            )
            if case.when == sp.true:
                yield paragraph(*opening, ".")
            else:
                yield from glossary.statement((*opening, ", when"), case.when)
    free = [
        g for g, each in analysis.releases.items() if (case := each.now(here)) and case.value == 0
    ]
    if 0 < len(free) <= MOST_THRESHOLDS:
        yield paragraph(
            "At the current values, any release of ",
            *listed((label(analysis.model, g) for g in free), " or "),
            " spreads.",
        )
    for rate, value in analysis.elimination.items():
        yield paragraph(
            "The critical release is ",
            rate,
            " = ",
            glossary.inline(value),
            ", now ",
            number(value, here),
            ".",
        )
    if found := analysis.suppression:
        yield paragraph(
            f"The drive {fate(found, here)} the population, with a load of ",
            number(found.load, here),
            " (numerical).",
        )
    if analysis.front and (case := analysis.front.speed.now(here)) and case.kind != "linear":
        yield paragraph("A front travels at the speed ", glossary.inline(case.value), ".")
    yield from glossary.where()
