"""A model as SBML Level 3 Version 2: a species for each state, and a reaction for each flow.

Releases are events. So are the steps of discrete time, one at each whole time.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any
from xml.sax.saxutils import escape

import sympy as sp

from symmosq.errors import ModelError
from symmosq.exchange.listing import listing
from symmosq.exchange.names import Names
from symmosq.exchange.sbml_annotation import PLACEHOLDER, annotated
from symmosq.exchange.sbml_library import library
from symmosq.expressions.programs import EMPTY, head_power, per_head
from symmosq.expressions.text import is_decimal, is_negative
from symmosq.expressions.trees import substitute, symbols_of
from symmosq.model.flattening import flat
from symmosq.model.flows import STATED, TERM, Flow
from symmosq.model.model import Model
from symmosq.model.parts import TIME, Release

_CLOCK = sp.Dummy()
_ATOMS = {
    _CLOCK: '<csymbol encoding="text" '
    'definitionURL="http://www.sbml.org/sbml/symbols/time">time</csymbol>',
    sp.pi: "<pi/>",
    sp.E: "<exponentiale/>",
    sp.true: "<true/>",
    sp.false: "<false/>",
}
_OPERATORS = {
    **{f: f.__name__.lower() for f in (sp.exp, sp.sin, sp.cos, sp.tan, sp.tanh)},
    **{f: f.__name__ for f in (sp.floor, sp.ceiling)},
    **{f: f.__name__.lower() for f in (sp.Abs, sp.Min, sp.Max, sp.And, sp.Or, sp.Not, sp.Xor)},
    sp.Lt: "lt",
    sp.Le: "leq",
    sp.Gt: "gt",
    sp.Ge: "geq",
    sp.Eq: "eq",
    sp.Ne: "neq",
    sp.log: "ln",
    sp.Pow: "power",
}
_SIZE, _POWER = sp.symbols("n e")
_IS_REAL = (
    (_SIZE >= EMPTY) | ((_SIZE <= -EMPTY) & sp.Eq(_POWER, sp.floor(_POWER))) | sp.Eq(_POWER, 0)
)
_GUARDS = {
    per_head: ([_SIZE], sp.Piecewise((1 / _SIZE, abs(_SIZE) >= EMPTY), (0, True))),
    head_power: ([_SIZE, _POWER], sp.Piecewise((_SIZE**_POWER, _IS_REAL), (0, True))),
}


def sbml_text(written: Model) -> str:
    """The text of an SBML file that gives the model's trajectory."""
    model = flat(written)
    if model.space:
        raise ModelError(
            f"{model.source.name}, [space]: core SBML has no space. Remove that table, and any "
            "use of position, to export the rest."
        )
    for number, release in enumerate(model.releases if model.discrete else (), 1):
        if release.every is not None and model.here.sign(release.every - 1) == -1:
            raise ModelError(
                f"{model.source.name}, [[release]] {number}, every: an SBML event cannot happen "
                "twice in a generation. Make it 1 or more, with larger amounts."
            )
    document = library().SBMLDocument(3, 2)
    writer = _Writer(model, document.createModel())
    writer.describe()
    writer.declare()
    writer.dynamics()
    for number, release in enumerate(model.releases, 1):
        writer.release(number, release)
    return annotated(library().writeSBMLToString(document), written)


class _Writer:
    def __init__(self, model: Model, sbml: Any) -> None:
        self.model, self.sbml = model, sbml
        own = (*model.states, *model.parameters)
        self.names = Names((symbol.name for symbol in own), ["time"])
        self.ids = {symbol: sp.Symbol(self.names[symbol]) for symbol in own}
        self.guards: dict[Any, str] = {}

    def describe(self) -> None:
        model, sbml = self.model, self.sbml
        sbml.setId(self.names.new("model"))
        sbml.setName(model.title)
        unit = f"The unit of time is the {model.time_unit}." if model.time_unit else ""
        if notes := "".join(f"<p>{escape(each)}</p>" for each in (model.about, unit) if each):
            sbml.setNotes(f'<body xmlns="http://www.w3.org/1999/xhtml">{notes}</body>')
        sbml.setAnnotation(PLACEHOLDER)

    def declare(self) -> None:
        model, place = self.model, self.sbml.createCompartment()
        place.setId(self.names.new("habitat"))
        place.setSize(1)
        place.setSpatialDimensions(3)
        place.setConstant(True)
        for symbol, each in model.parameters.items():
            parameter = self._parameter(self.names[symbol], float(each.value), constant=True)
            parameter.setName(each.about or symbol.name)
        for state, start in zip(model.states, model.start, strict=True):
            species = self.sbml.createSpecies()
            species.setId(self.names[state])
            species.setName(state.name)
            species.setCompartment(place.getId())
            species.setInitialAmount(float(start))
            species.setHasOnlySubstanceUnits(True)
            species.setBoundaryCondition(False)
            species.setConstant(False)
            if symbols_of(model.initial[state]) and not model.settling:
                assignment = self.sbml.createInitialAssignment()
                assignment.setSymbol(species.getId())
                self._set_math(assignment, substitute(model.initial[state], self.ids))

    def dynamics(self) -> None:
        model = self.model
        now = self._counter("generation") if model.discrete else _CLOCK
        flows = (
            [] if model.discrete else [part for each in model.flows for part in _in_numbers(each)]
        )
        rates = model.equations.values() if model.discrete else [each.rate for each in flows]
        shared, formulas = listing(rates, {TIME: now, **self.ids}, model.states, self.names.new)
        for part, value in shared.items():
            self._parameter(part.name, None, constant=False)
            self._assign(self.sbml.createAssignmentRule(), part, value)
        if model.discrete:
            changes = dict(zip((self.ids[state] for state in model.states), formulas, strict=True))
            self._event("next_generation", now + 1 <= _CLOCK, 0, changes | {now: now + 1})
            return
        inside = model.ranges.with_positive(model.states)
        for each, law in zip(flows, formulas, strict=True):
            is_forward = each.kind != TERM or inside.evident_sign(each.rate) == 1
            self._reaction(each, law, reversible=each.reversible or not is_forward)

    def _reaction(self, flow: Flow, law: sp.Expr, *, reversible: bool) -> None:
        reaction = self.sbml.createReaction()
        ends = ("_".join(self.names[s] for s in states) for states in (flow.sources, flow.targets))
        plain = "flow" if flow.kind in (STATED, TERM) else flow.kind
        words = (
            f"{word}_{names}" for word, names in zip(("from", "to"), ends, strict=True) if names
        )
        reaction.setId(self.names.new("_".join([plain, *words])))
        reaction.setReversible(reversible)
        for state, amount in flow.change.items():
            reference = reaction.createReactant() if amount < 0 else reaction.createProduct()
            reference.setSpecies(self.names[state])
            reference.setStoichiometry(float(abs(amount)))
            reference.setConstant(True)
        for state in self.model.states:
            if state not in flow.change and self.ids[state] in symbols_of(law):
                reaction.createModifier().setSpecies(self.names[state])
        self._set_math(reaction.createKineticLaw(), law)

    def release(self, number: int, release: Release) -> None:
        due = substitute(release.time, self.ids)
        changes = {self.ids[s]: substitute(new, self.ids) for s, new in release.after.items()}
        more = sp.true
        if release.every is not None:
            done = self._counter(f"release_{number}_count")
            due, changes[done] = due + done * substitute(release.every, self.ids), done + 1
            more = done < release.times if release.times else more
        if self.model.discrete:  # the margin keeps rounding from putting it off by a generation
            due = sp.ceiling(due - sp.Rational(1, 10**9), evaluate=not symbols_of(due))
        self._event(f"release_{number}", sp.And(sp.Ge(_CLOCK, due), more), -number, changes)

    def _event(
        self, name: str, when: sp.Basic, priority: int, changes: Mapping[sp.Symbol, sp.Expr]
    ) -> None:
        """Events that fall together happen in order of priority, each on the result of the last."""
        event = self.sbml.createEvent()
        event.setId(self.names.new(name))
        event.setUseValuesFromTriggerTime(False)
        trigger = event.createTrigger()
        trigger.setInitialValue(False)  # so that it can fire at time 0
        trigger.setPersistent(True)
        self._set_math(trigger, when)
        self._set_math(event.createPriority(), sp.Integer(priority))
        for variable, value in changes.items():
            self._assign(event.createEventAssignment(), variable, value)

    def _counter(self, name: str) -> sp.Symbol:
        return sp.Symbol(self._parameter(self.names.new(name), 0, constant=False).getId())

    def _parameter(self, name: str, value: float | None, *, constant: bool) -> Any:
        parameter = self.sbml.createParameter()
        parameter.setId(name)
        parameter.setConstant(constant)
        if value is not None:
            parameter.setValue(value)
        return parameter

    def _assign(self, element: Any, variable: sp.Symbol, value: sp.Expr) -> None:
        element.setVariable(variable.name)
        self._set_math(element, value)

    def _set_math(self, element: Any, formula: sp.Basic | str) -> None:
        content = formula if isinstance(formula, str) else self._mathml(formula)
        math = f'<math xmlns="http://www.w3.org/1998/Math/MathML">{content}</math>'
        namespaces = self.sbml.getSBMLNamespaces().getNamespaces()
        element.setMath(library().readMathMLFromStringWithNamespaces(math, namespaces))

    def _guard(self, function: Any) -> str:
        """The id of a function that is 0 for an empty population, defined when first needed."""
        if function not in self.guards:
            arguments, body = _GUARDS[function]
            bound = "".join(f"<bvar>{self._mathml(each)}</bvar>" for each in arguments)
            definition = self.sbml.createFunctionDefinition()
            definition.setId(self.guards.setdefault(function, self.names.new(function.__name__)))
            self._set_math(definition, f"<lambda>{bound}{self._mathml(body)}</lambda>")
        return self.guards[function]

    def _mathml(self, node: sp.Basic) -> str:
        def applied(operator: str, *parts: sp.Basic) -> str:
            return _joined(operator, [*map(self._mathml, parts)])

        if node in _ATOMS:
            return _ATOMS[node]
        if node.is_Symbol:
            return f"<ci>{node.name}</ci>"
        if node.is_Integer or node.is_Float or is_decimal(node):
            return f"<cn>{float(node)!r}</cn>"
        if node.is_Add:
            return applied("plus", *sorted(node.args, key=is_negative))
        if node.is_Mul or node.is_Rational or _divides(node):
            if is_negative(node):
                return f"<apply><minus/>{self._mathml(-node)}</apply>"
            factors = sp.Mul.make_args(node)
            above = [node.p] if node.is_Rational else [f for f in factors if not _divides(f)]
            below = (
                [node.q] if node.is_Rational else [f.base**-f.exp for f in factors if _divides(f)]
            )
            lines = [applied("times", *map(sp.S, line)) for line in (above or [1], below) if line]
            return _joined("divide", lines)
        if isinstance(node, sp.Piecewise):
            cases = (
                f"<otherwise>{self._mathml(value)}</otherwise>"
                if test == sp.true
                else f"<piece>{self._mathml(value)}{self._mathml(test)}</piece>"
                for value, test in node.args
            )
            return f"<piecewise>{''.join(cases)}</piecewise>"
        arguments = "".join(map(self._mathml, node.args))
        if node.func in _GUARDS:
            return f"<apply><ci>{self._guard(node.func)}</ci>{arguments}</apply>"
        if node.func in _OPERATORS:
            return f"<apply><{_OPERATORS[node.func]}/>{arguments}</apply>"
        if not isinstance(node, sp.Expr):
            return self._mathml(node.to_nnf(simplify=False))
        raise ModelError(
            f"{self.model.source.name}: SBML has no form for {node.func.__name__}. Rewrite the "
            "formula that leads to it."
        )


def _in_numbers(flow: Flow) -> list[Flow]:
    """The flow with plain numbers as its amounts: one for each factor of parameters in them."""
    groups: dict[sp.Expr, dict[sp.Symbol, sp.Expr]] = {}
    for state, amount in flow.change.items():
        number, factor = amount.as_coeff_Mul()
        groups.setdefault(factor, {})[state] = number
    return [
        replace(flow, rate=factor * flow.rate, change=change) for factor, change in groups.items()
    ]


def _joined(operator: str, parts: list[str]) -> str:
    return parts[0] if len(parts) == 1 else f"<apply><{operator}/>{''.join(parts)}</apply>"


def _divides(factor: sp.Basic) -> bool:
    return bool(factor.is_Pow and is_negative(factor.exp))
