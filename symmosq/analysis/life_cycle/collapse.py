"""A smaller model with the same equilibria: no steps, and no mates.

At rest a stage of n steps lets (q/(q + d))ⁿ through, where q is its pace and d its death rate. And
the sperm that females have stored is in the proportions that the males now offer, so mating once
gives the births of random mating. Time does not pass in it as it should, so it says nothing of
stability.
"""

from dataclasses import replace

import sympy as sp

from symmosq.expressions.named import ByName
from symmosq.expressions.trees import substitute, substitution
from symmosq.model.compartments import Compartment, Compartments, compartments_of
from symmosq.model.dynamics import Dynamics
from symmosq.model.flows import STATED, TERM, flow
from symmosq.model.life_cycle import mosquito_flows
from symmosq.model.model import Model
from symmosq.model.parts import Infection, Life, Mosquitoes, PerState, Stage
from symmosq.model.settling import young_from_births


def collapsed(model: Model) -> Model:
    """Each stage's total is a state, which tends to the sum of its steps at rest."""
    assert model.mosquitoes
    mosquitoes, stages = without_stages(model.mosquitoes), model.mosquitoes.life.stages
    adults = compartments_of(mosquitoes)
    young = young_from_births(model.dynamics) if mosquitoes.release else _young(model)
    others = {s: Compartment() for s in model.states if s not in model.mosquito_states}
    totals = {stage.name: Compartment(stage=stage.name) for stage in stages}
    compartments = Compartments(totals | {**adults.by_state} | others)
    flows = mosquito_flows(mosquitoes, compartments)
    for total in totals:
        steps = sp.Add(*(young[state] for state in model.compartments.of(total)))
        flows += [flow(None, total, steps, "maturing"), flow(total, None, total, "maturing")]
    put = substitution(_in_wholes(model))
    stated = (each for each in model.dynamics.flows if each.kind in (STATED, TERM))
    flows += [replace(each, rate=put(each.rate)) for each in stated]
    dynamics = Dynamics(compartments, tuple(flows), mosquitoes)
    start = dict(
        zip(model.states, map(sp.Rational, map("{:.12g}".format, model.start)), strict=True)
    )
    return replace(
        model,
        dynamics=dynamics,
        infection=model.infection and _infection(model, dynamics),
        space=None,
        initial=ByName({s: substitute(model.written_out(s), start) for s in dynamics.states}),
        releases=(),
        settling=None,
        resting=frozenset(),
    )


def survival(stage: Stage, genotype: sp.Symbol) -> sp.Expr:
    return stage.pace**stage.steps * (stage.pace + stage.death[genotype]) ** -stage.steps


def without_stages(mosquitoes: Mosquitoes) -> Mosquitoes:
    """A survival that all share goes into the birth rate, and any other into fitness."""
    birth, fitness = mosquitoes.birth, dict(mosquitoes.fitness)
    released = dict.fromkeys(mosquitoes.genotypes, sp.S.Zero)
    for stage in mosquitoes.life.stages:
        passing = {genotype: survival(stage, genotype) for genotype in mosquitoes.genotypes}
        released = {
            g: (rate + stage.release.get(g, 0)) * passing[g] for g, rate in released.items()
        }
        if len(alike := set(passing.values())) == 1:
            birth *= alike.pop()
        else:
            fitness = {genotype: weight * passing[genotype] for genotype, weight in fitness.items()}
    release = {g: rate + mosquitoes.release.get(g, 0) for g, rate in released.items()}
    release = {genotype: rate for genotype, rate in release.items() if rate != 0}
    return replace(mosquitoes, life=Life(), birth=birth, fitness=fitness, release=release)


def lifted_point(model: Model, point: PerState) -> PerState:
    """All the states of `model`, from those of its collapsed form."""
    assert model.mosquitoes
    mosquitoes, adults = model.mosquitoes, compartments_of(without_stages(model.mosquitoes))
    wholes = {g: sp.Add(*(point[state] for state in adults.of(g))) for g in mosquitoes.genotypes}
    put = substitution({**point, **wholes}, empty=True)
    has_males = any(put(mosquitoes.fertility[male] * male) != 0 for male in mosquitoes.mates)
    formulas = _in_wholes(model, has_males=has_males)
    meant = substitution(mosquitoes.meanings)
    whole = {state: put(meant(formulas.get(state, state))) for state in model.states}
    # In floating point, a difference that should be 0 may be a hair from it.
    bare = [stage.name for stage in mosquitoes.life.stages if point[stage.name] == 0]
    return whole | dict.fromkeys(model.compartments.of(*bare), sp.S.Zero)


def _young(model: Model) -> PerState:
    """Backwards from the adults: each step passes on just what the next one loses."""
    mosquitoes, young = model.mosquitoes, {}
    assert mosquitoes
    for brood in mosquitoes.life.broods:
        passed = sp.Add(*(mosquitoes.death[g] * g - mosquitoes.release.get(g, 0) for g in brood))
        for stage in reversed(mosquitoes.life.stages):
            for step in reversed(model.compartments.steps(brood[0], stage.name)):
                young[step] = passed / stage.pace
                passed = young[step] * (stage.pace + stage.death[brood[0]])
            passed -= len(brood) * stage.release.get(brood[0], 0)
    return young


def _in_wholes(model: Model, *, has_males: bool = True) -> PerState:
    """The juveniles and the females of each mate, at rest, in the states of the collapsed model."""
    mosquitoes, found = model.mosquitoes, dict(_young(model))
    assert mosquitoes
    adults = compartments_of(without_stages(mosquitoes))
    suitors = {male: mosquitoes.fertility[male] * male for male in mosquitoes.mates}
    for genotype in mosquitoes.genotypes:
        classes = model.compartments.by_mate(genotype)
        for mate, states in classes.items() if len(classes) > 1 else ():
            share = sp.Integer(has_males != (mate is None))
            share *= 1 if mate is None else suitors[mate] / sp.Add(*suitors.values())
            found |= {
                s: share * whole for s, whole in zip(states, adults.of(genotype), strict=True)
            }
    names = model.compartments.sums.keys() - {
        *adults.by_state,
        *(s.name for s in mosquitoes.life.stages),
    }
    return found | {
        name: sp.Add(*(found[s] for s in model.compartments.of(name))) for name in names
    }


def _infection(model: Model, dynamics: Dynamics) -> Infection:
    assert model.infection
    kinds, put = dynamics.compartments.by_state, substitution(_in_wholes(model))
    own = {s: sp.S.Zero for s, each in kinds.items() if each.infection in ("e", "i")}
    own |= {each.targets[0]: each.rate for each in dynamics.flows if each.kind == "infection"}
    sums = {
        sp.Add(*parts): name for name, parts in model.compartments.wholes.items() if name in kinds
    }
    given = {s: put(rate.subs(sums)) for s, rate in model.infection.new.items() if s in kinds}
    hosts = (state for state in model.infection.infected if state in kinds)
    new = {state: dynamics.written_out(rate) for state, rate in (given | own).items()}
    return Infection(tuple(dict.fromkeys([*own, *hosts])), new)
