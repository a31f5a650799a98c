import random
from contextlib import suppress

import pytest
import sympy as sp

from symmosq import ModelError
from symmosq.expressions.meaning import FUNCTIONS, meaning, parse
from symmosq.expressions.programs import array_function
from symmosq.expressions.syntax import read
from symmosq.expressions.text import text

a, b, c, theta = sp.symbols("a b c theta")
SCOPE = {symbol.name: symbol for symbol in (a, b, c, theta)}


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("a - b - c", a - (b + c)),
        ("a/b/c", a / (b * c)),
        ("a/b*c", (a * c) / b),
        ("-a^2", -(a**2)),
        ("a^-b*c", c / a**b),
        ("2^3**2", 512),
        ("a*-b", -a * b),
        ("0.1 + 0.2", sp.Rational(3, 10)),
        (".5 + 5. + 1E-2", sp.Rational(551, 100)),
        ("[a + b]*c", (a + b) * c),
        ("abs(-2) + min(3, 1, 2) + max(3, pi)", 3 + sp.pi),
        ("exp(a - 2000)", sp.exp(a - 2000)),
        ("where(0 < a <= 1, b, c)", sp.Piecewise((b, (a > 0).reversed & (a <= 1)), (c, True))),
    ],
)
def test_a_formula_means_what_it_does_in_mathematics(formula, expected):
    assert parse(formula, SCOPE) == expected


@pytest.mark.parametrize(
    ("pasted", "expected"),
    [
        ("a − b – c", a - b - c),
        ("2×a·b÷c", 2 * a * b / c),
        ("a²·b⁻¹", a**2 / b),
        ("a¹⁰", a**10),
        ("2ᵃ⁺ᵇ", 2 ** (a + b)),
        ("a/½", 2 * a),
        ("a^½", sp.sqrt(a)),
        ("√(a + b)", sp.sqrt(a + b)),
        ("θ + ϑ + 𝜃", 3 * theta),
        ("2·π·𝑎", 2 * sp.pi * a),
        ("3.704 × 10⁻³", sp.Rational(3704, 10**6)),
        ("where(a ≥ b, 1, 0)", sp.Piecewise((1, a >= b), (0, True))),
    ],
)
def test_a_formula_pasted_from_a_pdf_means_what_it_shows(pasted, expected):
    assert parse(pasted, SCOPE) == expected


def test_not_binds_tighter_than_and_and_and_tighter_than_or():
    found = meaning(read("not a > 0 and b > 0 or c > 0"), SCOPE)
    assert found == ((a <= 0) & (b > 0)) | (c > 0)


def test_a_power_with_a_long_decimal_exponent_keeps_its_value():
    assert float(parse("(24/500)^0.7654321987", {})) == pytest.approx(0.048**0.7654321987)
    found = parse("(-24*a)^0.7654321987", SCOPE).xreplace({a: -1})
    assert float(found) == pytest.approx(24**0.7654321987)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("", "empty"),
        ("a +", "a value after '\\+' is missing"),
        ("a)", "unexpected '\\)'"),
        ("(a)(b)", "no operator"),
        ("e^a", "write exp"),
        ("exp", "is a function"),
        ("exp(0,5)", "takes 1 argument, not 2.*a decimal needs a point"),
        ("where(a, 1, 0)", "a number stands where a condition should"),
        ("(a > 0) < 1", "Compare like with like"),
        ("sqrt(-1)", "negative number"),
        ("log(0)", "log\\(0\\)"),
        ("5%", "as a decimal"),
        ("\\frac{a}{b}", "LaTeX is not read"),
        ("a.__class__", "unknown name"),
    ],
)
def test_what_is_not_a_formula_is_refused_with_its_cause(formula, message):
    with pytest.raises(ModelError, match=message):
        parse(formula, SCOPE)


def test_any_row_of_tokens_gives_a_formula_or_a_model_error(seed=0, count=1_500):
    rng, formulas = random.Random(seed), 0
    values = [*SCOPE, "0", "1", "2", "0.5", "999", "1e300", "1e-300", "pi", "true"]
    joints = [*"+-*/^<>,", "==", "!=", " and ", " or ", " not "]
    noise = [*values, *joints, *FUNCTIONS, *"()[]²½√.\"'\\\0 θ", "\ud800"]

    def tokens(depth):
        if rng.random() < 0.03:
            return rng.choice(noise)
        if depth == 0 or rng.random() < 0.2:
            return rng.choice(values)
        if rng.random() < 0.4:
            return f"{rng.choice([*FUNCTIONS, '', '-'])}({tokens(depth - 1)})"
        return tokens(depth - 1) + rng.choice(joints[:5] * 3 + joints) + tokens(depth - 1)

    for _ in range(count):
        with suppress(ModelError):
            formula = parse(tokens(4), SCOPE)
            text(formula)
            if (formulas := formulas + 1) % 5 == 0:
                array_function(list(SCOPE.values()), [formula])(0, 1, -1, [0.5, 2])
    assert count / 10 < formulas < count
