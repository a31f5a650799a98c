"""Results as JSON. The keys are a contract: add to them, and never change one."""

import json
import math
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import sympy as sp

from symmosq.algebra.names import Names
from symmosq.analysis.arguments import Bifurcation, Critical
from symmosq.analysis.formulas import release_for
from symmosq.analysis.gaps import MOST_NODES
from symmosq.analysis.results import (
    Analysis,
    Branching,
    Equilibrium,
    Numbers,
    Regimes,
    Seasons,
    Suppression,
    Transmission,
)
from symmosq.expressions.meaning import is_condition
from symmosq.expressions.text import text
from symmosq.expressions.trees import is_approximate, is_undefined, mentions, size
from symmosq.expressions.values import Point
from symmosq.model.model import Model

if TYPE_CHECKING:
    from symmosq.numerics.continuation import Diagram
    from symmosq.verification.checking import Report

Record = dict[str, Any]

FORMAT = 1


def dumped(record: Record) -> str:
    return json.dumps({"format": FORMAT, **record}, indent=1, allow_nan=False)


def of_analysis(analysis: Analysis) -> Record:
    given, here = analysis.given, analysis.model.here
    fixed = {s.name: float(each.value) for s, each in analysis.model.fixed.items()}
    growth, limit, habitat = analysis.growth, analysis.limit, analysis.habitat
    names, offspring = analysis.names, analysis.offspring
    quantity = partial(_quantity, at=here, names=names)
    optional = {
        "fixed": fixed,
        "names": {symbol.name: text(each.value) for symbol, each in names.meanings.items()},
        "offspring_number": offspring and quantity(offspring.measure),
        "bifurcations": [_bifurcation(each, here, names) for each in analysis.bifurcations],
        "thresholds": {
            g.name: _by_cases(each, here, names) for g, each in analysis.releases.items()
        },
        "invades": _invades(analysis),
        "establishment": _chances(analysis, analysis.establishment),
        "elimination": {p.name: quantity(v) for p, v in analysis.elimination.items()},
        "capacity": {p.name: quantity(v) for p, v in analysis.capacity.items()},
        "suppression": analysis.suppression and _suppression(analysis.suppression, here, names),
        "patches": analysis.in_patches and _patches(analysis, analysis.in_patches),
        "seasons": analysis.seasons and _seasons(analysis.seasons, analysis.written),
        "conserved": [text(each) for each in analysis.conserved],
        "total": text(growth.solution) if growth and growth.solution is not None else None,
        "limit": limit
        and _present(
            equilibrium=limit.equilibrium,
            shares={g.name: quantity(share) for g, share in limit.shares.items()},
            numerical=limit.numerical,
        ),
        "infection": analysis.transmission and _infection(analysis, analysis.transmission),
        "front": _front(analysis),
        "dispersion": [
            {
                "equilibrium": each.equilibrium,
                "rates": [_formula(rate) for rate in each.rates],
                "wavenumber": each.wavenumber.name,
                "patterns": quantity(each.patterns, at=analysis.equilibria[each.equilibrium].here),
                "first_mode": quantity(
                    each.first_mode, at=analysis.equilibria[each.equilibrium].here
                ),
            }
            for each in analysis.dispersion
        ],
        "habitat": habitat and _by_cases(Regimes((habitat,)), here, names),
        "notes": list(analysis.notes),
        "missing": list(analysis.missing),
    }
    return {
        "states": [state.name for state in given.states],
        "parameters": {**given.values, **fixed},
        "equations": {state.name: text(rate) for state, rate in given.equations.items()},
        "complete": analysis.complete,
        "equilibria": [_equilibrium(each) for each in analysis.equilibria.values()],
        **_present(**optional),
    }


def _invades(analysis: Analysis) -> Record | None:
    if analysis.invades is not None:
        return _quantity(analysis.invades, analysis.model.here, analysis.names)
    numbers = analysis.seasons.numbers.invasions if analysis.seasons else analysis.invaders
    return {"expr": None, "value": max(numbers.values()) > 1 + 1e-7} if numbers else None


def _chances(analysis: Analysis, branching: Branching | None) -> Record:
    """One with no closed form has a `formula`, in unknowns that are the roots of `equations`."""
    if branching is None:
        return {}
    at, records = branching.here, {}
    roots = {
        name.name: {"equals": _formula(formula), "value": branching.values[name]}
        for name, formula in branching.roots.items()
    }
    for name, regimes in branching.chances.items():
        record, case = _by_cases(regimes, at, analysis.names), regimes.now(at)
        if case is None and mentions(formula := branching.formulas[name], branching.roots):
            record |= {"formula": _formula(formula), "equations": roots}
        if branching is analysis.establishment:
            enough = release_for(case.value) if case and case.value != 0 else None
            record["release95"] = {"expr": _formula(enough), "value": branching.release(name)}
        records[name.name] = record
    return records


def _suppression(suppression: Suppression, at: Point, names: Names) -> Record:
    keys = ("load", "offspring_number", "eliminates")
    return {key: _quantity(getattr(suppression, key), at, names) for key in keys}


def _patches(analysis: Analysis, model: Model) -> Record:
    assert model.landscape
    confinement = {p.name: {"expr": None, "value": v} for p, v in analysis.confinement.items()}
    return {"names": list(model.landscape.names)} | _present(
        invasion=_invasions(analysis.invaders), confinement=confinement
    )


def _invasions(numbers: Mapping[tuple[sp.Symbol, ...], float]) -> list[Record]:
    return [
        {"states": [state.name for state in states], "number": {"expr": None, "value": number}}
        for states, number in numbers.items()
    ]


def _seasons(seasons: Seasons, model: Model) -> Record:
    def numbers(found: Numbers) -> Record:
        named = {key: getattr(found, key) for key in ("r0", "r0_cycle", "offspring_number")}
        known = {key: value for key, value in named.items() if value is not None}
        return known | _present(invasion=_invasions(found.invasions))

    state = {
        name.name: dict(zip(("least", "mean", "most"), each, strict=True))
        for name, each in seasons.extremes(model).items()
    }
    return {
        "period": seasons.period,
        **numbers(seasons.numbers),
        "averaged": numbers(seasons.averaged),
        "state": state,
        "numerical": True,
    }


def of_report(report: "Report") -> Record:
    claims = [
        {"name": each.name, "statement": each.statement, "verdict": each.verdict}
        | ({} if each.counterexample is None else {"counterexample": each.counterexample})
        | _present(
            correct={name: text(value) for name, value in each.correct.items()}, note=each.note
        )
        for each in report.claims
    ]
    checks = [
        {"name": c.name, "error": _number(c.error), "tolerance": c.tolerance, "passed": c.passed}
        for c in report.checks
    ]
    return {"claims": claims, "checks": checks, **_present(missing=list(report.missing))}


def of_diagram(diagram: "Diagram") -> Record:
    names = [state.name for state in diagram.model.states]
    return {
        "parameter": diagram.parameter,
        **_present(missing=list(diagram.missing)),
        "branches": [
            {
                "at": each.at.tolist(),
                "points": dict(zip(names, each.states.T.tolist(), strict=True)),
                "stable": each.stable.tolist(),
            }
            for each in diagram.branches
        ],
        "bifurcations": [
            {"kind": b.kind, "at": b.at, "point": b.point} for b in diagram.bifurcations
        ],
    }


def _present(**entries: Any) -> Record:
    """Keys that do not apply are left out."""
    return {key: value for key, value in entries.items() if value}


def _number(value: float | complex | None) -> float | list[float] | None:
    if isinstance(value, complex):
        return [value.real, value.imag]
    return float(value) if value is not None and math.isfinite(value) else None


def _formula(value: sp.Basic | None) -> str | None:
    if value is None or is_approximate(value) or is_undefined(value) or size(value) > MOST_NODES:
        return None
    return text(value)


def _quantity(value: sp.Basic | None, at: Point, names: Names, *, closed: bool = True) -> Record:
    if value is None:
        return {"expr": None, "value": None}
    now = at.holds(value) if is_condition(value) else _number(at.number(value))
    return _forms(value if closed else None, names) | {"value": now}


def _forms(value: sp.Basic | None, names: Names) -> Record:
    return {"expr": _formula(value)} | _present(
        short=value is not None and _formula(names.short(value))
    )


def _bifurcation(bifurcation: Bifurcation, at: Point, names: Names) -> Record:
    def quantity(critical: Critical) -> Record:
        applies = {} if at.holds(critical.when) else {"value": None}
        return _quantity(critical.value, at, names) | applies | {"when": _formula(critical.when)}

    return {
        "kind": bifurcation.kind,
        "equilibria": list(bifurcation.equilibria),
        "condition": _forms(bifurcation.condition, names),
        "at": {parameter.name: quantity(each) for parameter, each in bifurcation.at.items()},
    }


def _by_cases(regimes: Regimes, at: Point, names: Names) -> Record:
    if case := regimes.now(at):
        return _quantity(case.value, at, names) | {"when": _formula(case.when)}
    marks = _present(numerical=regimes.estimate is not None, unknown=not regimes.is_known(at))
    return {"expr": None, "value": _number(regimes.estimate)} | marks


def _equilibrium(equilibrium: Equilibrium) -> Record:
    def quantity(value: sp.Basic | None) -> Record | None:
        if value is None:
            return None
        return _quantity(
            value, equilibrium.here, equilibrium.names, closed=equilibrium.is_closed(value)
        )

    def truth(test: sp.Basic | None, now: bool | None) -> Record:
        closed = test is not None and equilibrium.is_closed(test)
        return _forms(test if closed else None, equilibrium.names) | {"value": now}

    matrix = equilibrium.jacobian
    roots = [
        {
            "symbol": root.symbol.name,
            "polynomial": _formula(root.polynomial.xreplace(equilibrium.aliases)),
            "value": _number(equilibrium.here.number(root.symbol)),
        }
        for root in equilibrium.roots
    ]
    return {
        "name": equilibrium.name,
        "point": {state.name: quantity(value) for state, value in equilibrium.point.items()},
        **_present(
            totals={name.name: quantity(value) for name, value in equilibrium.wholes.items()}
        ),
        "free": [symbol.name for symbol in equilibrium.free],
        "exists": truth(equilibrium.exists, equilibrium.exists_now),
        "stable": truth(equilibrium.stable, equilibrium.stable_now),
        **_present(
            kind=equilibrium.kind,
            jacobian=None if matrix is None else [[*map(quantity, row)] for row in matrix.tolist()],
            eigenvalues=[quantity(value) for value in equilibrium.eigenvalues],
            r0=quantity(equilibrium.r0),
            r0_cycle=quantity(equilibrium.r0_cycle),
            load=quantity(equilibrium.load),
            invasion=[
                {
                    "states": [s.name for s in (*group.states, *group.fed)],
                    "number": quantity(group.number),
                }
                for group in equilibrium.invasions
            ],
            backward=quantity(equilibrium.backward),
            globally_stable=quantity(equilibrium.globally_stable),
            exists_if=quantity(equilibrium.exists_if),
            roots=roots,
            numerical=equilibrium.numerical,
        ),
    }


def _infection(analysis: Analysis, transmission: Transmission) -> Record:
    def at(name: str | None) -> Point:
        return analysis.equilibria[name].here if name else analysis.model.here

    isoclines = [
        {
            "equilibrium": each.equilibrium,
            "host": _formula(each.host),
            "vector": _formula(each.vector),
        }
        | {
            "ratio": _quantity(each.ratio, at(each.equilibrium), analysis.names),
            "agrees": each.agrees,
        }
        for each in transmission.isoclines
    ]
    targets = [
        {
            "equilibrium": each.equilibrium,
            "release" if each.is_release else "symbol": each.symbol.name,
        }
        | {
            "above": each.above,
            "critical": _quantity(each.value, at(each.equilibrium), analysis.names),
        }
        for each in transmission.targets
    ]
    reference = transmission.reference
    return _present(
        new={state.name: text(rate) for state, rate in transmission.new.items()},
        reference=reference,
        elasticities={
            p.name: _quantity(e, at(reference), analysis.names)
            for p, e in transmission.elasticities.items()
        },
        isoclines=isoclines,
        targets=targets,
        outbreak=_chances(analysis, analysis.outbreak),
    )


def _front(analysis: Analysis) -> Record | None:
    front, here = analysis.front, analysis.model.here
    if front is None or (case := front.speed.now(here)) is None:
        return None
    return {"kind": case.kind, "speed": _by_cases(front.speed, here, analysis.names)} | _present(
        stalls=None if front.stalls is None else _quantity(front.stalls, here, analysis.names),
        narrowest_release=analysis.narrowest_release,
    )
