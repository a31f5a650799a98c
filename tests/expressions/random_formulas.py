"""Formulas that have a real value wherever a and b are positive."""

import random
from functools import cache

import sympy as sp

a, b = sp.symbols("a b")
AT = {a: sp.Rational(7, 10), b: sp.Rational(13, 9)}
LEAVES = [a, b, a, b, sp.pi, *map(sp.Rational, ["2", "-3", "2/3", "-0.975"])]
FORMS = [
    lambda u, v: u + v,
    lambda u, v: u - v,
    lambda u, v: u * v,
    lambda u, v: -u / (v**2 + a),
    lambda u, v: (u**2 + b) ** sp.Rational(-3, 2) * v,
    lambda u, v: a ** -sp.tanh(u) + sp.sqrt(b) * v,
    lambda u, v: sp.exp(sp.sin(u)) * sp.log(v**2 + b),
    lambda u, v: sp.Max(u, v + a / 7, evaluate=False),
    lambda u, v: sp.Piecewise((u, (a < b) & (b > 1) | (a > 5)), (v, True)),
]


@cache
def formulas(count):
    rng = random.Random(0)

    def formula(depth):
        if depth == 0:
            return rng.choice(LEAVES)
        return rng.choice(FORMS)(formula(depth - 1), formula(rng.randrange(depth)))

    return [formula(3) for _ in range(count)]


def value(formula):
    """By SymPy alone."""
    return float(formula.xreplace(AT))
