"""No false claim is proved, and every counterexample is one.

The judge here is Python's own arithmetic, on formulas typed from the studies.
"""

import itertools
import random
import re
from fractions import Fraction
from functools import cache

import mpmath
import pytest

import symmosq

TOKEN = re.compile(r"[A-Za-z_][\w.]*(?:\[[^]]*\])?|\d+|[<>=!]=|\S")
CLOSE = mpmath.mpf(10) ** -40


class NoValue(ArithmeticError):
    pass


@cache
def analysis(name):
    return symmosq.analyze(symmosq.load(name))


def selection(lam, theta, eta):
    """Ramírez Duque (2011), chapter 5."""
    d = 2 * eta - theta - 1

    def threshold():
        if eta < 1 and eta < theta:
            return (eta - 1) / d
        return 0 if eta > 1 or (eta == 1 and theta > 1) else mpmath.nan

    return {
        "E1.stable": lambda: eta < 1,
        "E2.stable": lambda: theta > eta,
        "E3.stable": lambda: eta > 1 and eta > theta,
        "E3.exists": lambda: (eta - 1) * (eta - theta) > 0,
        "E3.X": lambda: (eta - theta) ** 2 / (d * (eta**2 - theta)),
        "E3.jacobian[0, 1]": lambda: -lam * (eta - theta) / d,
        "threshold.Y": threshold,
    }


def mcr(epsilon, r, delta, K, theta, f):
    """Meneses (2018), equation (3.4)."""
    return {
        "E1.u1": lambda: K * power((epsilon - delta) / r, 1 / theta),
        "E2.stable": lambda: epsilon > delta,
    }


def ross_macdonald(a, b, c, m, gamma, mu):
    cycle = a**2 * b * c * m / (gamma * mu)
    return {"E0.r0": lambda: mpmath.sqrt(cycle), "E0.stable": lambda: cycle < 1}


RESULTS = {"selection": selection, "mcr": mcr, "ross-macdonald": ross_macdonald}
TRUE = [
    ("selection", "E1.stable == (eta < 1)"),
    ("selection", "E3.stable == (eta > 1 and eta > theta)"),
    ("selection", "E3.exists == ((eta - 1)*(eta - theta) > 0)"),
    ("selection", "E3.X == (eta - theta)^2/((2*eta - theta - 1)*(eta^2 - theta))"),
    ("selection", "E3.jacobian[0, 1] == lambda*(theta - eta)/(2*eta - theta - 1)"),
    ("selection", "implies(eta < 1 and eta < theta, threshold.Y == (1 - eta)/(theta + 1 - 2*eta))"),
    ("selection", "implies(eta < 1 and theta > 1, threshold.Y < 1/2)"),
    ("selection", "implies(E1.stable and E2.stable, E3.exists and theta + 1 > 2*eta)"),
    ("mcr", "E1.u1 == K*((epsilon - delta)/r)^(1/theta)"),
    ("mcr", "implies(E2.stable and epsilon < delta + r, E1.u1 < K)"),
    ("ross-macdonald", "E0.r0 == a*sqrt(b*c*m/(gamma*mu))"),
    ("ross-macdonald", "(E0.r0 < 1) == E0.stable"),
]


class Real:
    """A real number to 60 digits. What is complex or divided by zero has no value."""

    def __init__(self, value):
        value = value.value if isinstance(value, Real) else mpmath.mpmathify(value)
        if isinstance(value, mpmath.mpc) or mpmath.isinf(value):
            raise NoValue
        self.value = mpmath.mpf(0) if abs(value) < CLOSE**2 else value

    def sign(self, other):
        gap = self.value - other.value
        return 0 if abs(gap) <= CLOSE * (abs(self.value) + abs(other.value)) else mpmath.sign(gap)

    __add__ = lambda a, b: Real(0 if a.sign(-b) == 0 else a.value + b.value)  # noqa: E731
    __sub__ = lambda a, b: a + -b  # noqa: E731
    __neg__ = lambda a: Real(-a.value)  # noqa: E731
    __mul__ = lambda a, b: Real(a.value * b.value)  # noqa: E731
    __truediv__ = lambda a, b: Real(a.value / b.value)  # noqa: E731
    __pow__ = lambda a, b: Real(power(a.value, b.value))  # noqa: E731
    __abs__ = lambda a: Real(abs(a.value))  # noqa: E731
    __lt__ = lambda a, b: a.sign(b) < 0  # noqa: E731
    __le__ = lambda a, b: a.sign(b) <= 0  # noqa: E731
    __eq__ = lambda a, b: a.sign(b) == 0  # noqa: E731
    __hash__ = None


def power(base, exponent):
    return Real(base**exponent).value


def holds(claim, values, results=None):
    """True, False, or None where the claim has no value."""
    with mpmath.workdps(60):
        numbers = {name: mpmath.mpmathify(Fraction(value)) for name, value in values.items()}
        formulas = results(*numbers.values()) if results else {}

        def named(name):
            value = formulas[name]() if name in formulas else numbers[name]
            return value if isinstance(value, bool) else Real(value)

        scope = {"named": named, "Real": Real}
        scope |= {f: lambda a, f=f: Real(getattr(mpmath, f)(a.value)) for f in FUNCTIONS}
        try:
            return bool(eval(in_python(claim), scope))
        except (NoValue, ZeroDivisionError):
            return None


FUNCTIONS = ("sqrt", "exp", "log")


@cache
def in_python(claim):
    if claim.startswith("implies("):
        premise, conclusion = claim.removeprefix("implies(").removesuffix(")").split(", ", 1)
        claim = f"not ({premise}) or ({conclusion})"
    kept = (*FUNCTIONS, "abs", "min", "max", "and", "or", "not")

    def spelled(token):
        if token.isdigit():
            return f"Real({token})"
        return f"named({token!r})" if token[0].isalpha() and token not in kept else token

    return compile(" ".join(map(spelled, TOKEN.findall(claim))).replace("^", "**"), "", "eval")


def mutated(claim, names, chance):
    """With one sign, number, relation or parameter changed."""
    tokens = TOKEN.findall(claim)
    swaps = [{"+", "-"}, {"*", "/"}, {"1", "2", "3"}, {"<", "<=", ">", ">="}, {"and", "or"}, names]
    choices = [
        (i, new) for i, t in enumerate(tokens) for s in swaps if t in s for new in sorted(s - {t})
    ]
    i, new = chance.choice(choices)
    return " ".join([*tokens[:i], new, *tokens[i + 1 :]]).replace(" (", "(").replace(" ,", ",")


def points(model, chance):
    """Half of them on a coarse grid, where parameters coincide."""
    for i in range(120):
        shares = (
            Fraction(chance.randint(1, 3), 4) if i % 2 else Fraction(chance.randint(1, 999), 1000)
            for _ in model.parameters
        )
        yield {
            symbol.name: share * (1 if each.max == 1 else 2)
            for (symbol, each), share in zip(model.parameters.items(), shares, strict=True)
        }


def assert_refutes(verdict, model, results=None):
    for symbol, each in model.parameters.items():
        assert each.min < verdict.counterexample.get(symbol.name, each.value) < each.max
    if "exact values" not in verdict.note:
        truth = holds(verdict.statement, model.values | verdict.counterexample, results)
        # A result that is real also differs from a formula that is not.
        assert truth is False or (truth is None and results and "==" in verdict.statement), verdict


@pytest.mark.parametrize(("name", "claim"), TRUE)
def test_a_true_claim_is_proved_and_a_mutation_only_if_it_is_still_true(name, claim):
    chance, model = random.Random(claim), analysis(name).model
    assert symmosq.check(analysis(name), claim).verdict == "proved"
    claims = sorted({mutated(claim, set(model.values), chance) for _ in range(14)})
    verdicts = symmosq.check(analysis(name), claims, timeout=300).claims
    assert sum(each.verdict == "refuted" for each in verdicts) >= len(verdicts) / 4
    for each in verdicts:
        truths = {holds(each.statement, at, RESULTS[name]) for at in points(model, chance)}
        if each.verdict == "refuted":
            assert_refutes(each, model, RESULTS[name])
        else:
            assert False not in truths, each
            assert True in truths or each.verdict != "proved", each


FORMS = ["(A+B)", "(A-B)", "(A*B)", "(A/B)", "(A/B)", "(A)^2", "sqrt(A)", "sqrt(A)", "abs(A)"]
FORMS += ["min(A,B)", "max(A,B)", "exp(A)", "log(A)", "(A)^a", "(A)^(1/3)"]


def formula(chance, depth):
    if depth == 0:
        return chance.choice(["a", "b", "a", "b", "1", "2", "(a - 1)", "(a - b)"])
    form = chance.choice(FORMS)
    parts = (formula(chance, chance.randrange(depth)) for _ in "AB")
    return form.replace("A", "{0}").replace("B", "{1}").format(*parts)


LAWS = [  # each is true only for some signs, if at all
    "sqrt({0}^2) R {0}",
    "sqrt({0})^2 R {0}",
    "sqrt({0}*{1}) R sqrt({0})*sqrt({1})",
    "sqrt({0}^2*a) R {0}*sqrt(a)",
    "{0}*{1}/{1} R {0}",
    "log({0}^2) R 2*log(abs({0}))",
    "({0}^2)^(b/2) R abs({0})^b",
    "({0}^2)^(b/2) R {0}^b",
    "exp(log({0})) R {0}",
    "exp({0}) R 1 + {0}",
    "{0}^2 + {1}^2 R 2*{0}*{1}",
    "{0} R {1}",
    "{0} R 0",
]


@pytest.mark.parametrize("seed", range(4))
def test_a_random_claim_is_proved_only_if_it_has_a_value_and_is_true_everywhere(seed):
    chance = random.Random(seed)
    model = symmosq.load({"parameters": {"a": 1.5, "b": 0.7}, "equations": {"u": "a - b*u"}})
    grid = [Fraction(n, 4) for n in (1, 2, 3, 4, 5, 8, 12)]
    seen = set()
    for _ in range(25):
        law = chance.choice(LAWS).replace("R", chance.choice(["==", "==", ">=", ">", "<=", "!="]))
        claim = law.format(*(f"({formula(chance, chance.randrange(3))})" for _ in "AB"))
        try:
            (verdict,) = symmosq.check(model, claim, timeout=5).claims
        except symmosq.ModelError:  # such as a plain division by zero
            continue
        seen.add(verdict.verdict)
        if verdict.verdict == "refuted":
            assert_refutes(verdict, model)
        for a, b in itertools.product(grid, grid) if verdict.verdict == "proved" else ():
            at = {"a": a, "b": b}
            both_fail = "==" in claim and not any(
                holds(f"{side} == {side}", at) for side in claim.split("==")
            )
            assert holds(claim, at) or both_fail, (claim, at)
    assert seen >= {"proved", "refuted"}
