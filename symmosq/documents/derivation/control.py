"""Pontryagin's conditions for the model's [control]."""

from collections.abc import Iterator, Mapping

import sympy as sp

from symmosq.analysis.pontryagin import Conditions, Law, conditions_of
from symmosq.analysis.residents import in_play
from symmosq.documents.layout import fits
from symmosq.documents.phrases import is_readable, next_or_rate
from symmosq.documents.tree import Block, Heading, Line, equations, listed, paragraph
from symmosq.expressions.trees import size
from symmosq.model.control import Constraint, Control
from symmosq.model.model import Model
from symmosq.model.parts import PerState

MOST_STATES = 24
LINES = 8


def optimal_control(whole: Model) -> Iterator[Block]:
    if whole.control is None or whole.landscape:
        return
    model = in_play(whole)
    control, derived = model.control, conditions_of(model)
    assert control
    yield Heading("Optimal control")
    yield from _problem(control, derived, model)
    if absent := len(whole.states) - len(model.states):
        yield paragraph(
            f"From this start, and while there are males, {absent} states stay at 0 whatever is "
            "chosen. They are left out, which changes nothing for the others."
        )
    step = ", which with no time beside it is that at t + 1" * model.discrete
    yield paragraph(f"With an adjoint for each state{step}, the Hamiltonian is")
    yield from _shown({sp.Symbol("H"): _hamiltonian(derived, model)}, "hamiltonian", model)
    yield paragraph(
        "By Pontryagin's principle, along the best schedule each adjoint ",
        "equals the slope of H in its state:"
        if model.discrete
        else "falls at the slope of H in its state:",
    )
    mark = "(t)" if model.discrete else "'"
    yield from _shown(_by_costate(derived.adjoints, derived, mark), "adjoint.STATE", model)
    if any(value != 0 for value in derived.ends.values()):
        yield paragraph("At the end, each is the slope of the final cost and the weighted goals:")
        yield from _shown(_by_costate(derived.ends, derived, "(T)"), "transversality.STATE", model)
    else:
        yield paragraph("No cost or goal depends on the final state, so every adjoint is 0 at T.")
    yield from _laws(derived.laws, model, "H")
    for number, jump in enumerate(derived.jumps, 1):
        changed = {s: value for s, value in jump.adjoints.items() if value != derived.costates[s]}
        if changed:
            yield paragraph(
                f"At each time t of release {number}, the adjoints jump. On the left are those "
                "just before it, and on the right those just after:"
            )
            yield from _shown(_by_costate(changed, derived, "(t)"), "", model)
        if jump.laws:
            yield paragraph(
                f"For the size of release {number}, let G be its cost plus the sum of each adjoint "
                "times its state, both just after it."
            )
            yield from _laws(jump.laws, model, "G")
    held = " Where a value is held for a time, its slope is added up over that time."
    yield paragraph(
        "These conditions are necessary, and not sufficient: a schedule that meets them may be "
        "only a local optimum." + held * (control.every is not None)
    )


def _hamiltonian(derived: Conditions, model: Model) -> sp.Expr:
    """If it is long, each rate stands by its name."""
    if _is_printable(_named(derived.hamiltonian, model)):
        return derived.hamiltonian
    rest = derived.hamiltonian.xreplace(dict.fromkeys(derived.costates.values(), sp.S.Zero))
    return rest + sp.Add(*(own * next_or_rate(model, s) for s, own in derived.costates.items()))


def _problem(control: Control, derived: Conditions, model: Model) -> Iterator[Block]:
    adding = "sum over the steps" if model.discrete else "integral over time"
    parts: Line = ("the ", adding, " of ", control.steady_part(control.cost))
    parts = parts if control.steady_part(control.cost) != 0 else ()
    for amount, when in (
        (control.cost - control.steady_part(control.cost), " at each release"),
        (control.final_cost, " at the end"),
    ):
        parts += (", plus " * bool(parts), amount, when) if amount != 0 else ()
    yield paragraph(
        "Up to the time T, choose ", *listed(control.vary), " to minimise ", *parts, "."
    )
    for price, each in derived.multipliers.items():
        sign = "" if each.is_equation else ", which is not negative, and is 0 unless that binds"
        yield paragraph(*_demand(each, control), ". Its multiplier is ", price, sign, ".")
    for name, value in control.starts.items():
        yield paragraph("Here ", name, " is the value of ", value, " at the start.")


def _demand(goal: Constraint, control: Control) -> Line:
    if any(goal is each for each in control.budgets):
        return "Added up over the run, ", goal.left, " must not exceed ", goal.right
    when = "At the end, " if any(goal is each for each in control.require) else "At all times, "
    relation = (sp.Eq if goal.is_equation else sp.Le)(goal.left, goal.right, evaluate=False)
    return when, relation, " must hold"


def _laws(laws: Mapping[sp.Symbol, Law], model: Model, whole: str) -> Iterator[Block]:
    for name, law in laws.items():
        best, slope = sp.Symbol(f"{name}_star"), sp.Symbol(f"phi_{name}")
        if law.optimal is not None:
            yield paragraph(
                "In ", name, f", {whole} is a parabola. Within the range, it is least at"
            )
            yield from _shown({best: law.optimal}, f"optimal.{name}", model)
            continue
        shape = (
            "linear. Its slope is the switching function"
            if law.is_linear
            else "neither linear, nor known to be a parabola that opens upwards. Its slope is"
        )
        yield paragraph("In ", name, f", {whole} is {shape}")
        yield from _shown({slope: law.slope}, f"switching.{name}", model)
        low, high = model.parameters[name].min, model.parameters[name].max
        ends: Line = (
            ("So ", name, " is ", low, " where the slope is positive") if low.is_finite else ()
        )
        if high.is_finite:
            ends += (", and ", high) if ends else ("So ", name, " is ", high)
            ends += (" where it is negative",)
        between = (
            "only on a singular arc, where the slope stays 0"
            if law.is_linear
            else "only where the slope is 0"
        )
        yield paragraph(*ends, ". " * bool(ends), f"It lies inside its range {between}.")


def _by_costate(formulas: PerState, derived: Conditions, mark: str) -> PerState:
    return {sp.Symbol(f"{derived.costates[state]}{mark}"): v for state, v in formulas.items()}


def _named(value: sp.Expr, model: Model) -> sp.Expr:
    """With the file's own names for sums of states, the longest first."""
    totals = {name: model.written_out(name) for name in model.stages}
    totals |= {name: model.written_out(each) for name, each in model.definitions.items()}
    sums = ((n, v) for n, v in totals.items() if v.is_Add and set(v.args) <= set(model.states))
    if not is_readable(value):
        return value
    for name, parts in sorted(sums, key=lambda pair: -len(pair[1].args)):
        value = min(value, value.subs(parts, name), key=size)
    return value


def _is_printable(value: sp.Expr) -> bool:
    return is_readable(value) and fits(value, LINES)


def _shown(formulas: PerState, claimed: str, model: Model) -> Iterator[Block]:
    """Those that are 0 share a sentence, and so do those that are too long."""
    zeros = [name for name, value in formulas.items() if value == 0] if len(formulas) > 3 else []
    named = ((name, _named(value, model)) for name, value in formulas.items() if name not in zeros)
    rows = [(name, value) for name, value in named if _is_printable(value)]
    if rows := rows[:MOST_STATES]:
        yield equations(rows)
    if zeros:
        yield paragraph("For every other state it is 0.")
    if left := len(formulas) - len(rows) - len(zeros):
        where = f" Analysis.formulas has {'them' if left > 1 else 'it'}, as {claimed}." * bool(
            claimed
        )
        yield paragraph(
            f"{left} more are" if left > 1 else "One formula is", f" too long to print.{where}"
        )
