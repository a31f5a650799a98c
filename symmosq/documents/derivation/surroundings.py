"""Patches and seasons: how they enter the model, and the numbers that they lead to."""

from collections.abc import Iterator

import sympy as sp

from symmosq.analysis.results import Analysis, Numbers
from symmosq.documents.phrases import as_typed, number
from symmosq.documents.tree import Block, Heading, Inline, Line, equations, listed, paragraph, table
from symmosq.model.landscape import DISTANCE, Landscape, Patch
from symmosq.model.model import Model
from symmosq.model.terrain import terrain_of

MOST_PATCHES = 12
MOST_HEADLINES = 3
Row = tuple[Inline | Line, ...]


def patches(model: Model) -> Iterator[Block]:
    if (landscape := model.landscape) is None:
        return
    count, links = len(landscape.patches), terrain_of(model).links.nnz
    who = "Adults" if model.mosquitoes else "All states"
    meaning = (
        "the share of a patch that is replaced by a sample of another"
        if landscape.mixes
        else "the share that leaves for another patch"
        if model.discrete
        else "the rate at which each one leaves for another patch"
    )
    yield Heading("Patches")
    yield paragraph(
        f"Those equations hold in each of {count:,} patches, with {links:,} links. {who} move",
        ", after each step" * model.discrete,
        f". A link gives {meaning}.",
    )
    if count <= MOST_PATCHES:
        rows = ((each.name, _values(each), _links(each, landscape)) for each in landscape.patches)
        yield table(["Patch", "Its own values", "From" if landscape.mixes else "To"], rows)
    if landscape.movement != 0:
        yield paragraph(
            "The links that are not listed are", ", with distance in km" * landscape.is_geographic
        )
        yield equations(
            [("movement", landscape.movement.xreplace({DISTANCE: sp.Symbol("distance")}))]
        )
    own = {model.compartments.whole(s): m for s, m in landscape.mobility.items() if m not in (0, 1)}
    for mobility in dict.fromkeys(own.values()):
        movers = [name for name, each in own.items() if each == mobility]
        yield paragraph("For ", *listed(movers), ", each link is multiplied by ", mobility, ".")


def headlines(analysis: Analysis) -> Iterator[Block]:
    if found := analysis.seasons:
        mean = _named(found.averaged)
        for name, value in list(_named(found.numbers).items())[:MOST_HEADLINES]:
            beside = (", against ", number(mean[name]), " for mean rates") if name in mean else ()
            yield paragraph(
                "With the seasons, ", *name, ": ", number(value), *beside, " (numerical)."
            )
    for parameter, value in analysis.confinement.items():
        yield paragraph(
            "A drive stays in one patch while ",
            parameter,
            " is below ",
            number(value),
            " (numerical).",
        )


def in_patches(analysis: Analysis) -> Iterator[Row]:
    for states, value in analysis.invaders.items():
        yield ("invasion by ", *listed(states, ", ")), (number(value), " (numerical)")
    for parameter, value in analysis.confinement.items():
        yield (
            "a drive stays confined while",
            (parameter, " is below ", number(value), " (numerical)"),
        )


def across_patches(analysis: Analysis) -> Iterator[Block]:
    if rows := list(in_patches(analysis)):
        yield Heading("Across the patches")
        yield paragraph(
            "Each invasion number is the spectral radius of F·V⁻¹ at the wild type, with movement "
            "among the transitions.",
            " Confinement is found by following the stable state that has the drive in one patch "
            "alone, as movement rises from 0, until it is lost." * bool(analysis.confinement),
        )
        yield table(["", ""], rows)


def through_the_seasons(analysis: Analysis) -> list[Block]:
    if (found := analysis.seasons) is None:
        return []
    periodic, mean = _named(found.numbers), _named(found.averaged)
    rows = [
        (name, *(number(each[name]) if name in each else "not known" for each in (periodic, mean)))
        for name in {**periodic, **mean}
    ]
    ranges = [(name, *map(number, each)) for name, each in found.extremes(analysis.written).items()]
    return [
        paragraph(
            "The rates repeat with the period ", number(found.period), ". All of this is numerical."
        ),
        *[table(["", "With the seasons", "For mean rates"], rows)] * bool(rows),
        *[table(["Periodic state", "Least", "Mean", "Most"], ranges)] * bool(ranges),
    ]


def seasons(analysis: Analysis) -> Iterator[Block]:
    if blocks := through_the_seasons(analysis):
        yield from (Heading("Seasons"), *blocks)
        yield paragraph(
            "The periodic state has no infection and no transgene. It is the fixed point of the "
            "map over one period. Along it, linearise what is new to a group as F(t), and its "
            "other changes as −V(t). The group's number is the λ at which F(t)/λ − V(t) has the "
            "leading Floquet multiplier 1, so the group grows exactly when that number is above "
            "1. For mean rates, the right-hand sides are averaged over a period."
        )


def _named(numbers: Numbers) -> dict[Line, float]:
    named: dict[Line, float | None] = {
        ("offspring number",): numbers.offspring_number,
        ("R0, next-generation",): numbers.r0,
        ("R0, whole cycle",): numbers.r0_cycle,
        **{("invasion by ", *listed(s, ", ")): value for s, value in numbers.invasions.items()},
    }
    return {name: value for name, value in named.items() if value is not None}


def _values(patch: Patch) -> Line:
    typed = ((s, as_typed(v) if v.is_Rational else v) for s, v in patch.values.items())
    return listed((sp.Eq(symbol, value, evaluate=False) for symbol, value in typed), ", ")


def _links(patch: Patch, landscape: Landscape) -> Line:
    parts = [("; ", f"{landscape.names[other]}: ", rate) for other, rate in patch.links.items()]
    return tuple(part for each in parts for part in each)[1:]
