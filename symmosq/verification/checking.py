"""`check`: a verdict on each claim, and the solvers held against the closed forms."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np
import sympy as sp

from symmosq.analysis.results import Analysis
from symmosq.claims.glossary import Glossary
from symmosq.claims.verdicts import Verdict, judge
from symmosq.display import Displayed
from symmosq.errors import ModelError, SimulationError, located, shortened
from symmosq.model.flattening import can_be_flat, flat
from symmosq.model.model import Model
from symmosq.model.reading.tables import as_data, string
from symmosq.model.required import require_model
from symmosq.processes.budget import TIMEOUT, Budget, allowing
from symmosq.processes.interrupts import interruptible
from symmosq.symbolic_numeric.analyzing import analysis_within
from symmosq.verification.result import Check, Outcome, Skipped

Claim: TypeAlias = str | sp.Basic
RANKS = ("refuted", "unknown", "agrees", "proved")


@dataclass(frozen=True, repr=False)
class Report(Displayed):
    """`verdict` and `counterexample` are those of the claim that fared worst."""

    title: str
    claims: tuple[Verdict, ...]
    checks: tuple[Check, ...]
    missing: tuple[str, ...]
    faults: tuple[str, ...] = ()  # why each claim that could not be read is bad input

    @property
    def passed(self) -> bool:
        """No claim is refuted or unreadable, and no check has failed."""
        sound = self.verdict != "refuted" and not self.faults
        return sound and all(each.passed for each in self.checks)

    @property
    def verdict(self) -> str | None:
        return min((claim.verdict for claim in self.claims), key=RANKS.index, default=None)

    @property
    def counterexample(self) -> dict[str, float] | None:
        return next((c.counterexample for c in self.claims if c.verdict == "refuted"), None)

    def __repr__(self) -> str:
        failed = sum(not each.passed for each in self.checks)
        verdicts = ", ".join(claim.verdict for claim in self.claims) or "no claims"
        return f"<Report: {verdicts}; {failed} of {len(self.checks)} checks failed>"


@interruptible
def check(
    model: Model | Analysis,
    claims: Claim | Sequence[Claim] | Mapping[str, Claim] | None = None,
    *,
    timeout: float = TIMEOUT,
) -> Report:
    """Judge the given claims; or, given none, judge the model's own and check the solvers.

    An analysis may stand for its model, and is then not derived again.
    """
    written = model.written if isinstance(model, Analysis) else model
    require_model(written)
    given = flat(written) if can_be_flat(written) else written
    statements = given.claims if claims is None else _named(claims)
    with allowing(timeout) as budget:
        analysis = None
        if claims is None or _names_results(statements, given):
            analysis = (
                model if isinstance(model, Analysis) else analysis_within(written, budget.part(0.5))
            )
            budget.lacks(*analysis.cut_short)
        verdicts, faults = _judged(statements, given, analysis, budget, 2 * (claims is None))
        if faults and len(faults) == len(statements):
            raise ModelError(faults[0])
        checks = None
        if analysis and claims is None:
            checks = budget.spend("the solver checks", partial(solver_checks, analysis))
    return Report(given.title, (*verdicts,), (*(checks or ()),), (*budget.missing,), (*faults,))


def _names_results(statements: Mapping[str, str], model: Model) -> bool:
    glossary, needs = Glossary(model), []
    for name, statement in statements.items():
        with located(_place(name, model)):
            needs.append(glossary.names_results(string(statement)))
    return any(needs)


def _judged(
    statements: Mapping[str, str],
    model: Model,
    analysis: Analysis | None,
    budget: Budget,
    reserve: int,
) -> tuple[list[Verdict], list[str]]:
    """Each claim may take thrice its share of the time left. `reserve` shares are kept back."""
    verdicts, faults = [], []
    general = analysis and (analysis.general or analysis)
    for number, (name, statement) in enumerate(statements.items()):
        share = min(0.9, 3 / (len(statements) - number + reserve))
        what = f'a verdict on the claim "{shortened(name)}"'
        verdict, note = None, "It is too large, or too hard for the time allowed."
        try:
            judging = partial(judge, name, statement, model, general)
            verdict = budget.attempt(what, judging, share=share)
        except ModelError as error:
            faults.append(f"{_place(name, model)}: {error}")
            budget.lacks(f"{what}: it cannot be read")
            note = f"It cannot be read: {error}"
        if verdict and verdict.verdict == "agrees":
            budget.lacks(f'a proof of the claim "{shortened(name)}"')
        verdicts.append(verdict or Verdict(name, statement, "unknown", note=note))
    return verdicts, faults


def _place(claim: str, model: Model) -> str:
    return f'{model.source.name}, [claims] "{shortened(claim)}"'


def _named(claims: Claim | Sequence[Claim] | Mapping[str, Claim]) -> dict[str, str]:
    """A claim without a name is called by its own text."""
    plain = as_data(claims)
    if isinstance(plain, dict):
        return plain
    return {str(claim): claim for claim in (plain if isinstance(plain, list) else [plain])}


def solver_checks(analysis: Analysis, budget: Budget) -> list[Check]:
    """What is skipped, or cut short, is recorded in `budget`."""
    from symmosq.numerics.system import System
    from symmosq.verification import births, courses, equilibria, releases, structure
    from symmosq.verification.mixing import well_mixed

    given, system = analysis.given, well_mixed(analysis.model)
    whole = system if given is analysis.model else well_mixed(given)
    local = System(analysis.in_patches) if analysis.in_patches else whole
    groups: dict[str, Callable[[], Iterable[Outcome]]] = {
        "births": partial(births.births_match_the_matings, local, analysis.written),
        "equilibria": partial(equilibria.equilibria_are_fixed, analysis, system),
        "eigenvalues": partial(equilibria.disturbances_follow_eigenvalues, analysis, system),
        "thresholds": partial(releases.thresholds_match_bisection, analysis, system),
        "N(t)": partial(courses.total_follows_its_formula, analysis, system),
        "R0": partial(equilibria.r0_is_the_growth_per_generation, analysis, system),
        "RK4": partial(courses.rk4_has_order_four, whole),
    }
    if analysis.establishment or analysis.outbreak:
        from symmosq.verification.chances import chances_match_runs

        groups["the chances"] = partial(chances_match_runs, analysis)
    if analysis.collapsed:
        groups["R0"] = partial(structure.numbers_hold_in_the_whole_cycle, analysis)
    if analysis.in_patches and can_be_flat(analysis.in_patches):
        groups["movement"] = partial(structure.patches_match_the_flat_model, analysis.in_patches)
    if given.space:
        from symmosq.verification import spatial
        from symmosq.verification.space.schemes import scheme_checks

        groups["the scheme"] = partial(scheme_checks, given)
        if obstacle := spatial.obstacle(given):
            budget.lacks(f"the checks of fronts, modes and habitats are skipped: {obstacle}")
        else:
            groups |= {
                "the first mode": partial(spatial.first_mode_grows_at_its_rate, analysis),
                "the habitat": partial(spatial.smallest_habitat_breaks_even, analysis),
                "the front": partial(spatial.front_moves_at_its_speed, analysis),
            }
    checks = []
    for what, group in groups.items():
        running = partial(_outcomes, group)
        for outcome in budget.attempt(f"the check of {what}", running, share=0.7) or ():
            if isinstance(outcome, Check):
                checks.append(outcome)
            else:
                budget.lacks(f"the check of {what} is skipped: {outcome.reason}")
    return checks


def _outcomes(group: Callable[[], Iterable[Outcome]]) -> list[Outcome]:
    outcomes: list[Outcome] = []
    try:
        with np.errstate(all="ignore"):  # a NaN fails its check
            outcomes.extend(group())
    except SimulationError as error:
        outcomes.append(Skipped(str(error).removesuffix(".")))
    return outcomes
