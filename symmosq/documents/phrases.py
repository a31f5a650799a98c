"""How the derivation and the summaries say the same things: numbers, conditions and cases."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

import sympy as sp

from symmosq.analysis.results import Analysis, Equilibrium, Regimes, Suppression
from symmosq.documents.notation import told_apart
from symmosq.documents.tree import Block, Document, Equations, Inline, Line, listed, paragraph
from symmosq.expressions.trees import is_approximate, is_undefined, size, symbols_of
from symmosq.expressions.values import Point
from symmosq.model.model import Model

MOST_NODES = 700  # in a formula that anyone would read

FRONTS = {
    "pulled": "pulled",
    "pushed": "pushed",
    "bistable": "bistable",
    "linear": "linear speed, a lower bound",
}
OUTCOMES = {
    "fixed": "any release is fixed",
    "lost": "any release is lost",
    "threshold": "a release is fixed above a threshold, and lost below",
    "coexistence": "both alleles stay",
    "neutral": "the frequency stays where it starts",
}


def is_readable(value: sp.Basic | None, most: int = MOST_NODES) -> bool:
    if value is None or is_undefined(value) or is_approximate(value):
        return False
    return size(value) <= most


def number(value: sp.Expr | float | None, at: Point | None = None) -> sp.Expr:
    """The value to six digits, so that a document is the same on every machine."""
    found = at.number(value) if at and isinstance(value, sp.Basic) else value
    if found is None or found != found:
        return sp.nan
    whole = complex(found)
    real, imaginary = (
        sp.Float(f"{part:.6g}", 15) if part else sp.S.Zero for part in (whole.real, whole.imag)
    )
    return real + imaginary * sp.I


def as_typed(value: sp.Rational) -> sp.Expr:
    """A parameter's value: 1.5, where a formula would have 3/2."""
    return sp.Float(value) if value.q in (2, 4, 5, 8) and abs(value) < 1_000 else value


def formula_or_number(value: sp.Expr, equilibrium: Equilibrium, most: int = MOST_NODES) -> sp.Expr:
    short = equilibrium.names.short(value)
    shown = is_readable(short, most) and equilibrium.is_closed(value)
    return short if shown else number(value, equilibrium.here)


def condition(value: sp.Basic | None, most: int = MOST_NODES) -> Inline:
    if value is None:
        return "not known in closed form"
    return value if is_readable(value, most) else "a condition too long to print"


def when(verb: str, value: sp.Basic | None) -> Line:
    """A sentence such as "It is stable exactly when η < 1. ", or none if that is not known."""
    if value is None:
        return ()
    if value in (sp.true, sp.false):
        return (f"It {verb} for {'all' if value else 'no'} values in the ranges. ",)
    if not is_readable(value):
        return (f"It {verb} under a condition that is too long to print. ",)
    return (f"It {verb} exactly when ", value, ". ")


def counted(values: Iterable[sp.Expr]) -> Line:
    """Eigenvalues, with a repeated one or a complex pair of numbers given once."""
    parts: list[Inline] = []
    for value, times in Counter(values).items():
        real, imaginary = value.as_real_imag() if is_approximate(value) else (value, 0)
        if imaginary >= 0:
            parts += [", ", real, *((" ± ", imaginary, "i") if imaginary else ())]
            parts += [" (twice)" if times == 2 else f" ({times} times)"] * (times > 1)
    return tuple(parts[1:])


def leading(equilibrium: Equilibrium, count: int = 4) -> Line:
    """The eigenvalues with the largest real parts, where there are too many to list."""
    values = [number(value, equilibrium.here) for value in equilibrium.eigenvalues]
    return counted(sorted((v for v in values if v != sp.nan), key=sp.re, reverse=True)[:count])


def values_now(values: Mapping[sp.Symbol, sp.Expr], at: Point) -> Line:
    return listed(sp.Eq(name, number(value, at), evaluate=False) for name, value in values.items())


def state_now(equilibrium: Equilibrium) -> str:
    """What it is at the current values."""
    if equilibrium.exists_now is None:
        return "undecided"
    kind = (equilibrium.kind or "unknown") if equilibrium.exists_now else "absent"
    return f"{kind} (numerical)" if equilibrium.numerical else kind


def threshold_now(regimes: Regimes, at: Point) -> Line:
    if case := regimes.now(at):
        return ("0: any release spreads",) if case.value == 0 else (number(case.value, at),)
    if regimes.estimate is None:
        return ("no release spreads" if regimes.is_known(at) else "not known",)
    if not regimes.estimate > 0:
        return (f"{'every' if regimes.estimate == 0 else 'no'} release tried spreads (numerical)",)
    return number(regimes.estimate), " (numerical)"


def fate(suppression: Suppression, at: Point) -> str:
    return "eliminates" if at.holds(suppression.eliminates) else "does not eliminate"


def label(model: Model, genotype: sp.Symbol) -> str:
    assert model.mosquitoes
    return model.mosquitoes.table.genome.label(model.mosquitoes.genotypes[genotype])


def next_or_rate(model: Model, name: sp.Symbol) -> sp.Symbol:
    return sp.Symbol(f"{name}(t+1)" if model.discrete else f"{name}'")


def remarks(analysis: Analysis) -> Iterator[Block]:
    yield from map(paragraph, analysis.notes)
    yield from missing(analysis.missing)


def missing(gaps: Sequence[str]) -> list[Block]:
    return [paragraph("Missing: " + "; ".join(gaps) + ".")] if gaps else []


def symbols_for(model: Model) -> dict[sp.Symbol, str]:
    """The LaTeX that the file gives for its parameters, and for names that would look alike."""
    parameters = {**model.parameters, **model.fixed}
    symbols = {symbol: each.latex for symbol, each in parameters.items() if each.latex}
    return symbols | told_apart([*parameters, *model.states, *model.definitions], symbols)


def document(model: Model, blocks: Iterable[Block]) -> Document:
    blocks = tuple(blocks)
    rows = (row for block in blocks if isinstance(block, Equations) for row in block.rows)
    used = frozenset().union(*(symbols_of(row.value) for row in rows))
    return Document(
        model.title, blocks, symbols_for(model), used - {*model.parameters, *model.fixed}
    )
