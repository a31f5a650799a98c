"""`check`: a verdict on each claim, and the solvers held against the closed forms."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache, partial

import sympy as sp

from symmosq.analysis.budget import TIMEOUT, Budget
from symmosq.analysis.claims import Verdict, judge
from symmosq.analysis.glossary import Glossary
from symmosq.analysis.results import Analysis
from symmosq.display import Displayed
from symmosq.errors import SimulationError, located, shortened
from symmosq.estimates.analyzing import analyze
from symmosq.model.model import Model
from symmosq.model.tables import as_data, string
from symmosq.verification.result import Check

RANKS = ("refuted", "unknown", "agrees", "proved")


@dataclass(frozen=True, repr=False)
class Report(Displayed):
    """`verdict` and `counterexample` are those of the claim that fared worst."""

    title: str
    claims: tuple[Verdict, ...]
    checks: tuple[Check, ...]
    missing: tuple[str, ...]

    @property
    def passed(self) -> bool:
        """No claim is refuted, and no check has failed."""
        return self.verdict != "refuted" and all(each.passed for each in self.checks)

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


def check(
    model: Model | Analysis,
    claims: str | sp.Basic | Mapping[str, str | sp.Basic] | None = None,
    *,
    timeout: float = TIMEOUT,
) -> Report:
    """Judge the given claims; or, given none, judge the model's own and check the solvers.

    An analysis may stand for its model, and is then not derived again.
    """
    budget = Budget(timeout)
    given = model.given if isinstance(model, Analysis) else model
    analysed = cache(
        lambda: model if isinstance(model, Analysis) else analyze(model, timeout=timeout / 2)
    )
    if claims is None:
        statements = given.claims
    else:
        statements = as_data(claims if isinstance(claims, Mapping) else {claims: claims})
    glossary = Glossary(given, lambda: analysed().general or analysed())
    verdicts = []
    for number, (name, statement) in enumerate(statements.items()):
        with located(f'{given.source.name}, [claims] "{shortened(name)}"'):
            glossary.prepare(string(statement))
            share = min(1.0, 3 / (len(statements) - number + 2 * (claims is None)))
            judged = budget.attempt(
                f"the claim {name}", partial(judge, name, statement, glossary), share=share
            )
        verdicts.append(
            judged
            or Verdict(name, statement, "unknown", note="It is too hard for the time allowed.")
        )
    checks = solver_checks(analysed(), budget) if claims is None else []
    missing = analysed().missing if claims is None or glossary.used else ()
    return Report(given.title, tuple(verdicts), tuple(checks), (*missing, *budget.missing))


def solver_checks(analysis: Analysis, budget: Budget) -> list[Check]:
    from symmosq.verification import dynamics

    given = analysis.given
    groups: dict[str, Callable[[], Iterable[Check]]] = {
        "equilibria": partial(dynamics.equilibria_are_fixed, analysis),
        "eigenvalues": partial(dynamics.disturbances_follow_eigenvalues, analysis),
        "thresholds": partial(dynamics.thresholds_match_bisection, analysis),
        "N(t)": partial(dynamics.total_follows_its_formula, analysis),
        "R0": partial(dynamics.r0_is_the_growth_per_generation, analysis),
        "RK4": partial(dynamics.rk4_has_order_four, given),
    }
    if given.space:
        from symmosq.verification import spatial
        from symmosq.verification.space.schemes import scheme_checks

        groups |= {
            "the front": partial(spatial.front_moves_at_its_speed, analysis),
            "the first mode": partial(spatial.first_mode_grows_at_its_rate, analysis),
            "the habitat": partial(spatial.smallest_habitat_breaks_even, analysis),
            "the scheme": partial(scheme_checks, given),
        }
    checks = []
    for what, group in groups.items():
        checks += budget.attempt(f"the check of {what}", partial(_run, what, group, budget)) or []
    return checks


def _run(what: str, group: Callable[[], Iterable[Check]], budget: Budget) -> list[Check]:
    try:
        return list(group())
    except SimulationError as error:
        budget.lacks(f"the check of {what}: {error}")
        return []
