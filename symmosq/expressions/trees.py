"""Walks over expressions that visit a shared part once.

The equations of a large Punnett table repeat the same few sums thousands of times. SymPy's own
walks visit every copy.
"""

from collections.abc import Callable, Iterable, Mapping
from functools import cache, lru_cache

import sympy as sp

Substitution = Mapping[sp.Basic, sp.Basic]


@lru_cache(maxsize=100_000)
def size(expression: sp.Basic) -> int:
    """The number of nodes in the tree."""
    return 1 + sum(map(size, expression.args))


@lru_cache(maxsize=100_000)
def depth(expression: sp.Basic) -> int:
    return 1 + max(map(depth, expression.args), default=0)


@lru_cache(maxsize=100_000)
def symbols_of(expression: sp.Basic) -> frozenset[sp.Symbol]:
    if expression.is_Symbol:
        return frozenset({expression})
    return frozenset().union(*map(symbols_of, expression.args))


@lru_cache(maxsize=100_000)
def numbers_in(expression: sp.Basic) -> frozenset[sp.Number]:
    if expression.is_Number:
        return frozenset({expression})
    return frozenset().union(*map(numbers_in, expression.args))


@lru_cache(maxsize=100_000)
def special_parts(expression: sp.Basic) -> frozenset[sp.Basic]:
    """What is not a ratio of polynomials: roots, functions, cases, floats and undefined values."""
    inner = frozenset().union(*map(special_parts, expression.args))
    ordinary = (
        expression.is_Symbol or expression.is_Rational or expression.is_Add or expression.is_Mul
    )
    whole_power = expression.is_Pow and expression.exp.is_Integer
    special = isinstance(expression, sp.Expr) and not (ordinary or whole_power)
    return inner | {expression} if special else inner


def is_undefined(expression: sp.Basic) -> bool:
    return not special_parts(expression).isdisjoint((sp.nan, sp.zoo))


def is_approximate(expression: sp.Basic) -> bool:
    return any(part.is_Float for part in special_parts(expression))


def mentions(expression: sp.Basic, symbols: Iterable[sp.Symbol]) -> bool:
    return not symbols_of(expression).isdisjoint(symbols)


def divisors_in(expressions: Iterable[sp.Expr], among: Iterable[sp.Symbol]) -> list[sp.Expr]:
    """Those, of these symbols alone, whose 0 makes a term infinite. In 1/(1 + N/K) it does not."""
    allowed, found = frozenset(among), dict[sp.Expr, None]()

    @cache
    def visit(node: sp.Expr) -> None:
        is_power = node.is_Pow and node.exp.is_Integer
        if is_power and node.exp < 0:
            found.update({node.base: None} if symbols_of(node) <= allowed else {})
        elif node.is_Add or node.is_Mul or is_power:
            for part in node.args:
                visit(part)

    for expression in expressions:
        visit(expression)
    return list(found)


def substitute(expression: sp.Basic, values: Substitution) -> sp.Basic:
    """`expression` with symbols replaced, all at once."""
    return substitution(values)(expression)


def substitution(values: Substitution, *, empty: bool = False) -> Callable[[sp.Basic], sp.Basic]:
    """A function that replaces symbols, and remembers its work from one call to the next.

    With `empty`, a product with a zero factor is zero even if it also divides by zero: nobody
    is born to, or bitten by, a population that is not there.
    """
    keys = frozenset(values)

    @cache
    def replaced(node: sp.Basic) -> sp.Basic:
        if keys.isdisjoint(symbols_of(node)):
            return node
        if node.is_Symbol:
            return sp.sympify(values[node], strict=True)
        parts = [replaced(part) for part in node.args]
        if empty and node.is_Mul and sp.S.Zero in parts:
            return sp.S.Zero
        if isinstance(node, sp.Min | sp.Max) and not all(part.is_number for part in parts):
            return node.func(*parts, evaluate=False)
        return power(*parts) if node.is_Pow else node.func(*parts)

    return replaced


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """base^exponent. For 24^(p/q) SymPy would compute 3^p, so a long q goes prime by prime."""
    if not (exponent.is_Rational and exponent.q > 1_000):
        return base**exponent
    number, rest = base.as_coeff_Mul(rational=True)
    primes = sp.factorrat(abs(number), limit=2**15).items()
    return sp.Mul(
        *(sp.Pow(prime, times * exponent) for prime, times in primes),
        (-rest if number < 0 else rest) ** exponent,
    )


def derivative(expression: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    return _differentiation(variable)(expression)


def jacobian(expressions: Iterable[sp.Expr], variables: Iterable[sp.Symbol]) -> sp.ImmutableMatrix:
    columns = [_differentiation(variable) for variable in variables]
    rows = [[column(expression) for column in columns] for expression in expressions]
    return sp.ImmutableMatrix(rows) if columns else sp.ImmutableMatrix(len(rows), 0, [])


def _differentiation(variable: sp.Symbol) -> Callable[[sp.Expr], sp.Expr]:
    @cache
    def slope(node: sp.Expr) -> sp.Expr:
        if variable not in symbols_of(node):
            return sp.S.Zero
        parts = node.args
        if node.is_Symbol:
            return sp.S.One
        if node.is_Add:
            return sp.Add(*map(slope, parts))
        if node.is_Mul:
            slopes = [(i, slope(part)) for i, part in enumerate(parts)]
            return sp.Add(*(sp.Mul(*parts[:i], s, *parts[i + 1 :]) for i, s in slopes if s != 0))
        if node.is_Pow and node.base == 0:  # it is flat wherever it has a slope
            return sp.S.Zero
        if node.is_Pow:
            base, exponent = parts
            along_base = exponent * base ** (exponent - 1) * slope(base)
            return along_base + (node * sp.log(base) * slope(exponent) if slope(exponent) else 0)
        if isinstance(node, sp.Min | sp.Max):
            return slope(as_cases(node))
        if isinstance(node, sp.Piecewise):
            return sp.Piecewise(*((slope(value), test) for value, test in parts))
        if isinstance(node, sp.floor):
            return sp.S.Zero
        return node.fdiff() * slope(parts[0])

    return slope


def as_cases(extreme: sp.Min | sp.Max) -> sp.Piecewise:
    """A least or greatest value, as cases."""
    beats = sp.Le if isinstance(extreme, sp.Min) else sp.Ge
    parts = extreme.args
    tests = [sp.And(*(beats(a, b) for b in parts[i + 1 :])) for i, a in enumerate(parts)]
    return sp.Piecewise(*zip(parts, tests, strict=True))


def fresh(name: str, taken: Iterable[sp.Symbol]) -> sp.Symbol:
    """A symbol called `name`, or as near to it as is not taken."""
    names = {symbol.name for symbol in taken}
    while name in names:
        name += "0" if "_" in name else "_0"
    return sp.Symbol(name)
