"""The curves on a sweep's map along which the analysis says that the outcome changes."""

from collections.abc import Iterator

import sympy as sp

from symmosq.analysis.results import Analysis
from symmosq.documents.notation import Notation
from symmosq.expressions.text import text
from symmosq.expressions.trees import mentions, size, substitute, symbols_of
from symmosq.numerics.sweeps.names import parametrised
from symmosq.numerics.sweeps.result import Sweep
from symmosq.symbolic_numeric.analyzing import analyze

SECONDS = 20.0
MOST_NODES = 25  # in a formula that serves as its own label


def analytic_boundaries(result: Sweep) -> list[tuple[str, sp.Expr]]:
    """Each is a label, and a formula that is zero on the curve."""
    found = analyze(result.model, timeout=SECONDS)
    analysis, model = found.general or found, result.model
    swept = [sp.Symbol(head) for head in [*result.columns][: len(result.axes)]]
    curves: dict[sp.Expr, str] = {}
    for label, formula in (*_separatrix(analysis, result), *_stability(analysis), *_r0(analysis)):
        known = symbols_of(formula) <= {*model.parameters, *swept}
        if known and mentions(formula, swept) and -formula not in curves:
            curves.setdefault(formula, label)
    return [(label, formula) for formula, label in curves.items()]


def _separatrix(analysis: Analysis, result: Sweep) -> Iterator[tuple[str, sp.Expr]]:
    """Where the start lies on it. Releases would move the start, so there must be none."""
    line = analysis.line
    if line is None or result.model.releases:
        return
    model, swept = parametrised(result.model, result.axes)
    heads = {
        each.symbol: sp.Symbol(head) for each, head in zip(swept, result.columns, strict=False)
    }
    start = substitute(model.written_out(line.reduction.in_genotypes(line.p)), model.initial)
    p = substitute(start, heads)
    for case in line.outcomes:
        if case.kind == "threshold":
            gap = sp.Piecewise((p - case.value, case.when), (sp.nan, True))
            yield "the start is on the separatrix", gap


def _stability(analysis: Analysis) -> Iterator[tuple[str, sp.Expr]]:
    for name, each in analysis.equilibria.items():
        condition = None if each.endemic else each.stable_but_for_infection
        for relation in sorted(condition.atoms(sp.Rel), key=text) if condition is not None else ():
            gap = relation.lhs - relation.rhs
            own = f"${Notation({}, ()).latex(sp.Eq(*relation.args, evaluate=False))}$"
            yield own if size(gap) <= MOST_NODES else f"a border of {name}", gap


def _r0(analysis: Analysis) -> Iterator[tuple[str, sp.Expr]]:
    """Only where the genetics settle at that equilibrium."""
    for name, each in analysis.equilibria.items():
        settles, measure = each.stable_but_for_infection, each.r0_cycle or each.r0
        if measure and settles not in (None, sp.false) and each.is_closed(measure):
            yield f"$R_0$ = 1 at {name}", sp.Piecewise((measure - 1, settles), (sp.nan, True))
