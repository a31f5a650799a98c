"""The limits on a formula. Most are checked before the work that would never end."""

from collections.abc import Callable, Sequence

import sympy as sp

from symmosq import limits
from symmosq.errors import ModelError
from symmosq.expressions.trees import depth, size, special_parts, symbols_of

AT_ONCE = 50  # operands


def joined(operation: Callable[..., sp.Expr], parts: Sequence[sp.Expr]) -> sp.Expr:
    """A sum or a product. A long one goes by halves, so its numbers cannot grow unchecked."""
    if len(parts) <= AT_ONCE:
        return operation(*parts)
    halves = [joined(operation, half) for half in (parts[::2], parts[1::2])]
    for half in halves:
        check_size(half)
    return operation(*halves)


def check_size(value: sp.Basic) -> None:
    if size(value) > limits.FORMULA_NODES or depth(value) > limits.FORMULA_DEPTH:
        raise ModelError(
            f"with its definitions written out, the formula is past the limit of "
            f"{limits.FORMULA_NODES:,} operations, {limits.FORMULA_DEPTH} deep. Simplify it."
        )
    if not symbols_of(value) and depth(value) > limits.NUMBER_DEPTH:
        raise ModelError(
            f"a number is nested deeper than the limit of {limits.NUMBER_DEPTH}. "
            "Write it as a decimal."
        )
    for part in (value, *value.args):
        if isinstance(part, sp.Expr):
            _check_digits(part, 1)
        if part.is_Pow:
            _check_exponent(part.exp.as_coeff_Add()[0])


def check_power(base: sp.Expr, exponent: sp.Expr) -> None:
    """SymPy works out the part of a power that has no symbols in it, exactly."""
    terms = [term for term in sp.Add.make_args(exponent) if not symbols_of(term)]
    if base == sp.E and symbols_of(exponent):  # exp(t - 2000) is left as it is
        terms = [term for term in terms if not term.is_Rational]
    for term in terms:
        _check_exponent(term)
    if exponent.is_Rational:
        _check_digits(base, abs(exponent))


def check_cases(test: sp.Basic) -> None:
    if sum(isinstance(part, sp.Piecewise) for part in special_parts(test)) > limits.CASES:
        raise ModelError(
            f"a condition is past the limit of {limits.CASES} uses of where. Write it with "
            "'and' and 'or'."
        )


def _check_exponent(exponent: sp.Expr) -> None:
    if abs(complex(exponent)) > limits.EXPONENT:
        raise ModelError(f"an exponent is past the limit of {limits.EXPONENT:,}. Lower it.")


def _check_digits(value: sp.Expr, times: sp.Expr | int) -> None:
    number = value.as_coeff_Mul(rational=True)[0]
    if max(number.p.bit_length(), number.q.bit_length()) * times > limits.NUMBER_BITS:
        raise ModelError("a number grows past the limit of 3,000 digits. Rescale the units.")
