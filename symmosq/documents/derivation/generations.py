"""The next-generation argument: its theorem, and the matrices and the cycle of any one group."""

from collections.abc import Iterator

import sympy as sp

from symmosq.analysis.arguments import NextGeneration
from symmosq.analysis.results import Analysis
from symmosq.documents.derivation.glossary import Glossary
from symmosq.documents.phrases import number
from symmosq.documents.tree import Block, Heading, Line, listed, paragraph, table, theorem
from symmosq.expressions.trees import fresh
from symmosq.expressions.values import Point

THRESHOLD = "next-generation"
MOST_ROWS = 9


def has_threshold_theorem(analysis: Analysis) -> bool:
    groups = (g for e in analysis.equilibria.values() for g in (*e.invasions, e.next_generation))
    return any(
        group and group.is_threshold and group.new.rows for group in (analysis.offspring, *groups)
    )


def next_generations(analysis: Analysis, glossary: Glossary) -> Iterator[Block]:
    if not has_threshold_theorem(analysis):
        return
    yield Heading("Next generations")
    staying = " with no diagonal entry above 1" * analysis.model.discrete
    statement = paragraph(
        "Let a group of states be absent at an equilibrium. Linearise what is new to it as a "
        "matrix F, and all its other changes as −V. If F has no negative entry, and V is a "
        f"non-singular M-matrix{staying}, the group dies out when the spectral radius of F·V⁻¹ is "
        "below 1, and invades when it is above."
    )
    proof = paragraph(
        "F − V has no negative entry off its diagonal, so its leading eigenvalue is real, by the "
        "Perron–Frobenius theorem. That eigenvalue is negative exactly when V − F is a "
        "non-singular M-matrix, and since V⁻¹ has no negative entry, that is when the radius is "
        "below 1. Wherever this theorem is cited, the signs have been proved on the ranges.",
        " The map's own block is the identity plus F − V, which has no negative entry, so its "
        "leading multiplier is 1 plus that eigenvalue." * analysis.model.discrete,
    )
    yield from theorem(THRESHOLD, [statement], [proof])
    if (offspring := analysis.offspring) and offspring.states and offspring.measure is not None:
        yield Heading("The offspring number", 2)
        yield paragraph(
            "This is for a rare population with nothing else present, and so with no crowding."
        )
        yield from working(offspring, analysis, analysis.model.here, glossary)
        yield paragraph(
            "In all, each leaves ", glossary.inline(offspring.measure), " in the next generation."
        )
        yield from glossary.where()


def working(
    generation: NextGeneration, analysis: Analysis, at: Point | None, glossary: Glossary
) -> Iterator[Block]:
    """F and V, and the factors along the cycle. Numbers are for the values `at` a point."""
    taken = [*analysis.model.parameters, *analysis.model.states, *analysis.names.meanings]
    matrices = [(fresh("F", taken), generation.new), (fresh("V", taken), generation.transitions)]
    if 0 < generation.new.rows <= MOST_ROWS and all(
        glossary.short(m) is not None for _, m in matrices
    ):
        order: Line = (
            "In the order " if len(generation.states) > 1 else "For ",
            *listed(generation.states),
            ",",
        )
        yield paragraph(*order)
        yield from glossary.display(
            (name, matrix[0] if matrix.rows == 1 else matrix) for name, matrix in matrices
        )
    if len(generation.steps) > 1:
        power = "The square of the radius" if generation.cycle is not None else "The radius"
        yield paragraph(f"{power} is the product of these factors, once round the cycle.")
        longs = {symbol: each.long for symbol, each in analysis.names.meanings.items()}
        rows = [
            (
                ("new ", step.target, " from one ", step.source)
                if step.is_birth
                else ("share of ", step.source, " that reach ", step.target),
                glossary.inline(step.value),
                "" if at is None else number(sp.S(step.value).xreplace(longs), at),
            )
            for step in generation.steps
        ]
        yield table(["Meaning", "Factor", "At the current values"], rows)
        yield from glossary.where()
