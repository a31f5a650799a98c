"""Movement: the speed of a front, the dispersion relation, and the smallest habitat."""

from collections.abc import Iterator

import sympy as sp

from symmosq.analysis.results import Analysis, Dispersion, Front
from symmosq.documents.phrases import FRONTS, condition, is_readable, number
from symmosq.documents.tree import Block, Heading, Line, equations, listed, paragraph, table
from symmosq.expressions.trees import is_approximate

MOST_ROWS = 4
CUBIC = "A pushed or bistable front has a tanh profile, which solves a cubic equation exactly. "
REASONS = {
    "pulled": "A pulled front moves with its leading edge, where the equation is linear. ",
    "pushed": CUBIC,
    "bistable": CUBIC,
    "linear": "Where only the speed of the leading edge is known, it is a lower bound. ",
}


def spread(analysis: Analysis) -> Iterator[Block]:
    space = analysis.given.space
    if space is None:
        return
    yield Heading("Space")
    domain = (
        p for axis, ends in space.extent.items() for p in (" and ", axis, " in ", sp.Tuple(*ends))
    )
    climbing = (", and climbs the gradient of ", space.toward) if space.toward is not None else ()
    yield paragraph("For ", *[*domain][1:], ", each state also diffuses", *climbing, ".")
    movement = {
        "Diffusion": space.diffusion,
        **({"Sensitivity": space.sensitivity} if climbing else {}),
    }
    groups: dict[tuple[sp.Expr, ...], list[sp.Symbol]] = {}
    for state in analysis.given.states:
        groups.setdefault(tuple(each[state] for each in movement.values()), []).append(state)
    yield table(
        ["States", *movement], ((listed(states), *rates) for rates, states in groups.items())
    )
    if analysis.front:
        yield from _front(analysis, analysis.front)
    for relation in analysis.dispersion:
        yield from _dispersion(analysis, relation)
    if habitat := analysis.habitat:
        yield Heading("The smallest habitat", 2)
        yield paragraph(
            "Between two lethal ends, the slowest mode of a rare ",
            "wild " * bool(analysis.model.mosquitoes),
            "population is half a sine wave. It grows faster than diffusion drains it when ",
            condition(habitat.when),
            " and the length exceeds",
        )
        yield equations([("L_star", habitat.value)])
        yield paragraph(
            "At the current values that is ",
            number(habitat.value, analysis.model.here),
            ".",
            " A population that does better when dense may persist in less.",
        )


def _front(analysis: Analysis, front: Front) -> Iterator[Block]:
    here = analysis.model.here
    yield Heading("The speed of a front", 2)
    behind = front.behind or "the invader"
    if front.variable is not None and front.reaction is not None and front.diffusion is not None:
        u = front.variable
        yield paragraph(f"Where {behind} replaces {front.ahead}, one equation is enough:")
        yield equations([(f"{u}'", front.diffusion * sp.Symbol(f"{u}_xx") + front.reaction)])
    kinds = {case.kind for case in front.speed.cases}
    reasons = dict.fromkeys(why for kind, why in REASONS.items() if kind in kinds)
    yield paragraph(*reasons, "A negative speed is a retreat." * (len(front.speed.cases) > 1))
    rows = (
        (
            FRONTS[c.kind],
            number(c.value, here) if is_approximate(c.value) else c.value,
            condition(c.when),
        )
        for c in front.speed.cases
    )
    yield table(["Front", "Speed", "When"], rows)
    sentences: Line = ()
    if front.stalls is not None:
        sentences += ("It stalls when ", front.stalls, ". ")
    if case := front.speed.now(here):
        sentences += (
            "At the current values the speed is ",
            number(case.value, here),
            f" ({FRONTS[case.kind]}). ",
        )
    if width := analysis.narrowest_release:
        sentences += (
            "Numerically, the narrowest release that spreads has the width ",
            number(float(f"{width:.3g}")),
            ".",
        )
    if sentences:
        yield paragraph(*sentences)


def _dispersion(analysis: Analysis, relation: Dispersion) -> Iterator[Block]:
    here = analysis.equilibria[relation.equilibrium].here
    yield Heading(f"Perturbations of {relation.equilibrium}", 2)
    yield paragraph(
        "A small perturbation with the wavenumber ",
        relation.wavenumber,
        " obeys the Jacobian, less what movement takes from it.",
    )
    if relation.matrix.rows <= MOST_ROWS and is_readable(sp.Tuple(*relation.matrix)):
        yield equations([(f"J({relation.wavenumber})", relation.matrix)])
    if rates := [rate for rate in dict.fromkeys(relation.rates) if is_readable(rate)]:
        yield paragraph("The dispersion relation gives its rates of growth:")
        yield equations(
            (f"sigma_{k}({relation.wavenumber})", rate) for k, rate in enumerate(rates, 1)
        )
    patterns: Line = ()
    if relation.patterns == sp.false:
        patterns = ("No pattern forms, for any values. ",)
    elif relation.patterns is not None:
        patterns = (
            "The uniform state is stable by itself, but movement makes a perturbation grow (a "
            "Turing instability), when ",
            condition(relation.patterns),
            ". ",
        )
    yield paragraph(
        *patterns,
        "At the current values, the first mode of the domain grows at the rate ",
        sp.re(number(relation.first_mode, here)),
        ".",
    )
