import pytest
import sympy as sp

from symmosq.algebra.ranges import POSITIVE, UNIT, Ranges
from symmosq.algebra.smt import Encoding, bracket
from symmosq.errors import Intractable
from symmosq.expressions.values import Point

a, b, f = sp.symbols("a b f")
RANGES = Ranges({a: POSITIVE, b: POSITIVE, f: UNIT}, Point({}))


def search(condition, *, abstract=False):
    encoding = Encoding(RANGES, abstract=abstract)
    return encoding.search(encoding.condition(condition))


@pytest.mark.parametrize(
    "condition",
    [
        a <= 0,
        f >= 1,
        a**2 + b**2 < 2 * a * b,
        sp.Eq(a, 1) & (1 / (a - 1) >= 0),
        sp.Eq(a, 1) & (1 / (a - 1) <= 0),
        (a < 1) & (sp.sqrt(a - 1) >= 0),
        (a < 1) & (sp.log(a - 1) < 5),
        sp.sqrt(a * b) > (a + b) / 2,
        (a > 1) & (a**b <= 1),
        sp.Max(a, b) < sp.Min(a, b),
        sp.Piecewise((a, a > 1), (sp.nan, True)) < 1,
        a * sp.pi < 3 * a,
    ],
)
def test_z3_finds_no_point_where_there_is_none(condition):
    assert search(condition).found is False


@pytest.mark.parametrize("abstract", [False, True])
@pytest.mark.parametrize(
    "condition",
    [
        (a - 1) * (b - 2) / (a - b) ** 3 < 0,
        (a > 1) & (a < 1 + sp.Rational(1, 10**30)),
        sp.Eq(a**3, 2) & sp.Eq(b**2, b + 1),
        sp.sqrt(a - 1) + sp.cbrt(b - a) < f,
        sp.Eq(a, 128)
        & sp.Eq(b, 2)
        & sp.Eq((1 + sp.sqrt(a / b)) * (1 + sp.cbrt(a / b)) ** 2, 225, evaluate=False),
    ],
)
def test_z3_finds_a_point_where_there_is_one(condition, abstract):
    found = search(condition, abstract=abstract)
    assert found.found
    assert abstract or condition.subs(found.point).simplify() == sp.true


def test_a_float_is_refused_since_it_is_not_exact():
    with pytest.raises(Intractable):
        search(a > sp.Float(0.1) * b)


def test_a_constant_lies_inside_its_bracket():
    low, high = bracket(sp.log(2), 6)
    assert 0.69314 < low < 0.6931471805599453 < high < 0.69315
