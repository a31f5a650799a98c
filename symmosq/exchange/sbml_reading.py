"""SBML as the tables of a model file.

A state is what its id means in a formula: a concentration, unless the species is in amounts only.
"""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import sympy as sp

from symmosq.errors import ModelError, located, shortened
from symmosq.exchange.names import Names
from symmosq.exchange.sbml_annotation import carried_tables
from symmosq.exchange.sbml_events import Event, releases_of
from symmosq.exchange.sbml_formulas import (
    CLOCK,
    Formulas,
    as_condition,
    as_number,
    exact,
    written_out,
)
from symmosq.exchange.sbml_library import valid_document, xml_text
from symmosq.expressions.meaning import RESERVED
from symmosq.expressions.trees import mentions, special_parts, substitute, symbols_of
from symmosq.expressions.values import Point
from symmosq.model.parts import TIME
from symmosq.model.reading.tables import as_data


def sbml_tables(content: bytes) -> dict[str, Any]:
    """The model in an SBML file, laid out like a model file. What it cannot hold is refused."""
    text = xml_text(content)
    document = valid_document(text)
    if (carried := carried_tables(text)) is not None:
        return carried
    sbml = document.getModel()
    if unsupported := list(_unsupported(sbml)):
        raise ModelError(
            f"not supported: {shortened('; '.join(unsupported), 600)}. Write the model with "
            "reactions, rate rules, assignment rules and events alone."
        )
    try:
        return dict(as_data(_Reader(sbml).tables()))
    except RecursionError:
        raise ModelError("its formulas are nested too deeply. Simplify them.") from None


def _unsupported(sbml: Any) -> Iterator[str]:
    for rule in sbml.getListOfRules():
        if rule.isAlgebraic() and _has_math(rule):
            yield f"the algebraic rule on line {rule.getLine()}"
    for constraint in filter(_has_math, sbml.getListOfConstraints()):
        yield f"the constraint on line {constraint.getLine()}"
    for reaction in sbml.getListOfReactions():
        if reaction.isSetFast() and reaction.getFast():
            yield f"the fast reaction {reaction.getId()}"
        if not _has_math(reaction.getKineticLaw()):
            yield f"the reaction {reaction.getId()}, which has no kinetic law"


def _called(event: Any) -> str:
    return f"event {event.getId()}" if event.isSetId() else f"the event on line {event.getLine()}"


class _Reader:
    def __init__(self, sbml: Any) -> None:
        self.sbml, self.formulas = sbml, Formulas(sbml)
        self.reactions = {each.getId(): each for each in sbml.getListOfReactions()}
        self.references = [
            (name, sign, reference)
            for name, each in self.reactions.items()
            for sign, side in ((-1, each.getListOfReactants()), (1, each.getListOfProducts()))
            for reference in side
        ]
        listed = (
            *sbml.getListOfSpecies(),
            *sbml.getListOfParameters(),
            *sbml.getListOfCompartments(),
            *(each for *_, each in self.references if each.isSetId() and sbml.getLevel() > 2),
        )
        self.elements = {each.getId(): each for each in listed}
        self.names = Names([*self.elements, *self.reactions], [*RESERVED, TIME.name])
        self.rules = {each.getVariable(): each for each in filter(_has_math, sbml.getListOfRules())}
        self.jumps = Counter(
            name for event in filter(_acts, sbml.getListOfEvents()) for name in _assignments(event)
        )
        self.amounts: dict[str, sp.Symbol] = {}  # of species in compartments that change size
        self.parameters: dict[sp.Symbol, dict[str, Any]] = {}
        self.definitions: dict[sp.Symbol, sp.Expr] = {}
        self.equations: dict[sp.Symbol, sp.Expr] = {}
        self.changes: dict[str, dict[sp.Symbol, sp.Expr]] = {name: {} for name in self.reactions}
        self.initial: dict[sp.Symbol, sp.Expr] = {}
        self.unset: dict[sp.Symbol, str] = {}

    def tables(self) -> dict[str, Any]:
        for name, reaction in self.reactions.items():
            with located(f"reaction {name}"):
                self.definitions[self._symbol(name)] = self._rate(reaction)
        for name, element in self.elements.items():
            with located(f"{element.getElementName()} {name}"):
                self._add(name, element)
        self._check_values_are_set()
        # What is constant but assigned at the start is a definition, of the values at the start.
        self.initial = {symbol: self._at_start(symbol) for symbol in self.initial}
        for symbol in [each for each in self.initial if each not in self.equations]:
            self.definitions[symbol] = self.initial.pop(symbol)
        flows = self._flows()
        releases = self._releases()
        self._name_the_starts()
        if not self.equations:
            raise ModelError("nothing in the model changes. Add a reaction or a rate rule.")
        return {
            "title": self.sbml.getName() or self.sbml.getId() or "SBML model",
            "time_unit": self.sbml.getTimeUnits(),
            "parameters": self.parameters,
            "definitions": self.definitions,
            "equations": self._equations_beside(flows),
            "flow": flows,
            "initial": self.initial,
            "release": releases,
        }

    def _symbol(self, name: str) -> sp.Symbol:
        if name != CLOCK and name not in self.elements and name not in self.reactions:
            raise ModelError(f"'{name}' is not defined. Add it to the model.")
        return TIME if name == CLOCK else sp.Symbol(self.names[name])

    def _math(self, element: Any) -> sp.Expr:
        return as_number(self.formulas.read(element.getMath(), self._symbol))

    def _rate(self, reaction: Any) -> sp.Expr:
        law, local = reaction.getKineticLaw(), {}
        for each in map(law.getParameter, range(law.getNumParameters())):
            symbol = sp.Symbol(self.names.new(f"{reaction.getId()}_{each.getId()}"))
            local[each.getId()] = symbol
            self._constant(symbol, each, exact(each.getValue()) if each.isSetValue() else None)
        rate = self.formulas.read(law.getMath(), lambda name: local.get(name) or self._symbol(name))
        return as_number(rate)

    def _add(self, name: str, element: Any) -> None:
        symbol, rule = self._symbol(name), self.rules.get(name)
        if rule is not None and rule.isAssignment():
            self.definitions[symbol] = self._math(rule)
            return
        assignment, size = self.sbml.getInitialAssignment(name), self._size(element)
        start = self._math(assignment) if _has_math(assignment) else self._declared(element)
        amounts = self._amounts(element)
        if rule is None and size != 1 and self._varies(element.getCompartment()):
            # Reactions change amounts, so the amount is the state, and the concentration follows.
            amount = self.amounts[name] = sp.Symbol(self.names.new(f"{name}_amount"))
            self.definitions[symbol] = amount / size
            symbol, start, size = amount, self._required(start) * size, sp.S.One
        elif rule is None and not amounts and name not in self.jumps:
            self._constant(symbol, element, start)
            return
        self.equations[symbol] = sp.S.Zero if rule is None else self._math(rule)
        self.initial[symbol] = self._required(start)
        for reaction, change in amounts.items():
            self.changes[reaction][symbol] = change / size

    def _flows(self) -> list[dict[str, Any]]:
        """A flow's amounts are fixed, so a reaction with any that vary joins the equations."""
        flows = []
        for name, amounts in self.changes.items():
            rate, change = self._symbol(name), {s: c for s, c in amounts.items() if c != 0}
            if mentions(
                written_out(sp.Tuple(*change.values()), self.definitions), [TIME, *self.equations]
            ):
                self.equations |= {s: self.equations[s] + c * rate for s, c in change.items()}
            elif change:
                backwards = {} if self._is_never_negative(rate) else {"reversible": True}
                flows.append({**_ends(change), "rate": rate, **backwards})
        return flows

    def _is_never_negative(self, rate: sp.Symbol) -> bool:
        """SBML's own `reversible` is true by default, so it says little."""
        here = Point({symbol: each["value"] for symbol, each in self.parameters.items()})
        known = [symbol for symbol, value in here.values.items() if value >= 0]
        known += [s for s, start in self.initial.items() if here.sign(start) in (0, 1)]
        signed = {symbol: sp.Dummy(positive=True) for symbol in (TIME, *known)}
        formula = written_out(rate, self.definitions)
        return not special_parts(formula) - formula.atoms(sp.exp, sp.Pow) and bool(
            substitute(formula, signed).is_nonnegative
        )

    def _equations_beside(self, flows: list[dict[str, Any]]) -> dict[sp.Symbol, sp.Expr]:
        """A rate of 0 is left out, if the flows bring in those states in the file's own order."""
        ruled = {state: rate for state, rate in self.equations.items() if rate != 0}
        named = [s for each in flows for s in each.get("change") or map(each.get, ("from", "to"))]
        order = [state for state in dict.fromkeys([*ruled, *named]) if state is not None]
        return ruled if order == list(self.equations) else self.equations

    def _constant(self, symbol: sp.Symbol, element: Any, value: sp.Expr | None) -> None:
        if value is None:
            self.unset[symbol] = f"{element.getElementName()} {element.getId()}"
        elif symbols_of(value):
            self.initial[symbol] = value
        else:
            about = element.getName() if element.getName() != element.getId() else ""
            self.parameters[symbol] = {"value": value, "about": about}
            self.parameters[symbol] |= {"min": "-inf"} if value < 0 else {}

    def _varies(self, name: str) -> bool:
        return name in self.rules or name in self.jumps

    def _size(self, element: Any) -> sp.Expr:
        """What a species' amount is divided by, to give what its id means."""
        if not _is_species(element) or element.getHasOnlySubstanceUnits():
            return sp.S.One
        point = self.elements[element.getCompartment()].getSpatialDimensionsAsDouble() == 0
        return sp.S.One if point else self._symbol(element.getCompartment())

    def _declared(self, element: Any) -> sp.Expr | None:
        kind = element.getElementName()
        if kind == "parameter":
            return exact(element.getValue()) if element.isSetValue() else None
        if kind == "compartment":
            return exact(element.getSize()) if element.isSetVolume() else None
        if not _is_species(element):
            return exact(element.getStoichiometry()) if element.isSetStoichiometry() else None
        if element.isSetInitialAmount():
            return exact(element.getInitialAmount()) / self._size(element)
        if element.isSetInitialConcentration():
            volume = self._symbol(element.getCompartment())
            return exact(element.getInitialConcentration()) * volume / self._size(element)
        return None

    def _amounts(self, element: Any) -> dict[str, sp.Expr]:
        """How much each reaction that involves a species changes its amount."""
        if not _is_species(element) or element.getBoundaryCondition() or element.getConstant():
            return {}
        factor = element.getConversionFactor() or self.sbml.getConversionFactor()
        scale = self._symbol(factor) if factor else sp.S.One
        amounts: dict[str, sp.Expr] = {}
        for reaction, sign, reference in self.references:
            if reference.getSpecies() == element.getId():
                amount = sign * scale * self._stoichiometry(reference)
                amounts[reaction] = amounts.get(reaction, 0) + amount
        return amounts

    def _stoichiometry(self, reference: Any) -> sp.Expr:
        if reference.isSetStoichiometryMath():
            return self._math(reference.getStoichiometryMath())
        if reference.getId() in self.elements:
            return self._symbol(reference.getId())
        if reference.getLevel() > 2 and not reference.isSetStoichiometry():
            raise ModelError("its stoichiometry in a reaction is not set. Give one.")
        return exact(reference.getStoichiometry()) / reference.getDenominator()

    @staticmethod
    def _required(start: sp.Expr | None) -> sp.Expr:
        if start is None:
            raise ModelError("it has no initial value. Give one.")
        return start

    def _check_values_are_set(self) -> None:
        for formula in (
            *self.definitions.values(),
            *self.equations.values(),
            *(amount for change in self.changes.values() for amount in change.values()),
            *self.initial.values(),
        ):
            for symbol in sorted(symbols_of(formula) & self.unset.keys(), key=str):
                raise ModelError(f"{self.unset[symbol]}: it is used, but has no value. Give one.")

    def _at_start(self, formula: sp.Expr) -> sp.Expr:
        """A formula's value at time 0, in the parameters alone."""
        return written_out(formula, {TIME: sp.S.Zero, **self.definitions, **self.initial})

    def _event(self, event: Any) -> Event:
        def part(element: Any) -> sp.Expr | None:
            return self._meant(element) if _has_math(element) else None

        trigger, assigned = event.getTrigger(), _assignments(event)
        with located(called := _called(event)):
            condition = as_condition(self.formulas.read(trigger.getMath(), self._symbol))
            return Event(
                called,
                written_out(condition, self.definitions),
                self._jump({name: self._meant(each) for name, each in assigned.items()}),
                delay=part(event.getDelay()) or sp.S.Zero,
                priority=part(event.getPriority()),
                is_armed=not trigger.getInitialValue(),
                is_persistent=trigger.getPersistent(),
                looks_back=event.getUseValuesFromTriggerTime(),
            )

    def _meant(self, element: Any) -> sp.Expr:
        return written_out(self._math(element), self.definitions)

    def _jump(self, values: dict[str, sp.Expr]) -> dict[sp.Symbol, sp.Expr]:
        """The states after an event. A compartment that it resizes keeps what is in it."""
        after: dict[sp.Symbol, sp.Expr] = {}
        for name, value in values.items():
            if name in self.amounts:
                size = written_out(self._size(self.elements[name]), self.definitions)
                after[self.amounts[name]] = value * size
            else:
                after[self._symbol(name)] = value
        for name, element in self.elements.items():
            if (state := self._symbol(name)) in self.equations:
                size = written_out(self._size(element), self.definitions)
                if (dilution := size / substitute(size, after)) != 1:
                    after[state] = after.get(state, state) * dilution
        return after

    def _releases(self) -> list[dict[str, Any]]:
        events = [self._event(each) for each in self.sbml.getListOfEvents() if _acts(each)]
        counters = [
            symbol
            for symbol in (self._symbol(name) for name, n in self.jumps.items() if n == 1)
            if self._only_jumps(symbol) and self.initial[symbol] == 0
        ]
        here = Point({symbol: each["value"] for symbol, each in self.parameters.items()})
        releases = releases_of(events, here, counters)
        formulas = sp.Tuple(*self.definitions.values(), *self.equations.values())
        for counter in counters:
            values = (value for each in releases for value in each.get("set", {}).values())
            is_read = mentions(sp.Tuple(formulas, *values), [counter])
            counted = [each for each in releases if "every" in each and counter in each["add"]]
            if not is_read and counted and len(counted[0]["add"]) + len(counted[0]["set"]) > 1:
                del self.equations[counter], self.initial[counter], counted[0]["add"][counter]
        return [{key: value for key, value in each.items() if value != {}} for each in releases]

    def _only_jumps(self, symbol: sp.Symbol) -> bool:
        reacts = any(symbol in change for change in self.changes.values())
        return self.equations.get(symbol) == 0 and not reacts

    def _name_the_starts(self) -> None:
        """A constant that events set is a state. Its first value stays a parameter of formulas."""
        for name in self.jumps:
            symbol, element = self._symbol(name), self.elements[name]
            is_held = self._only_jumps(symbol) and not _is_species(element)
            if is_held and self.initial[symbol].is_Number and self.initial[symbol] != 0:
                first = sp.Symbol(self.names.new(f"{symbol}_0"))
                self._constant(first, element, self.initial[symbol])
                self.initial[symbol] = first


def _ends(change: dict[sp.Symbol, sp.Expr]) -> dict[str, Any]:
    """`from` and `to`, where they say it all."""
    ends = {
        key: s for key, amount in (("from", -1), ("to", 1)) for s in change if change[s] == amount
    }
    return ends if len(ends) == len(change) else {"change": change}


def _has_math(element: Any) -> bool:
    """What has no formula has no effect."""
    return element is not None and element.isSetMath()


def _assignments(event: Any) -> dict[str, Any]:
    listed = event.getListOfEventAssignments()
    return {each.getVariable(): each for each in listed if _has_math(each)}


def _acts(event: Any) -> bool:
    return _has_math(event.getTrigger()) and bool(_assignments(event))


def _is_species(element: Any) -> bool:
    return element.getElementName() in ("species", "specie")
