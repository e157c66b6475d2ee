"""Conditions, `N` and `minpoly`, for numbers that come from a certified answer."""

from __future__ import annotations

from functools import wraps

from polylang.compiler import symbolic
from polylang.compiler.values import Complex, List, Native, Value
from polylang.errors import InputError
from polylang.expressions.enclosed import ENCLOSED, bounds_of, has_kind, is_inexact
from polylang.expressions.expression import Expression, Rounded, constant
from polylang.expressions.formulas import Formula, expressions_in, truth


def hangs_on_digits(condition: Formula) -> bool:
    """Whether it has a certified number, and balls alone don't decide it."""
    if not any(has_kind(e, ENCLOSED) for e in expressions_in(condition)):
        return False
    try:
        return truth(condition) is None
    except InputError:
        return True


def _rounded(value: Value) -> Value:
    if isinstance(value, List):
        return List(tuple(map(_rounded, value.items)), value.first, reading=value.reading)
    if isinstance(value, Complex):
        return Complex(*(Rounded(constant(0), bounds_of(e)) if is_inexact(e) else e for e in (value.real, value.imag)))
    return Rounded(constant(0), bounds_of(value)) if isinstance(value, Expression) and is_inexact(value) else value


@wraps(symbolic.numerical, assigned=("__doc__",))
def _numerical(value: Value, digits: Value | None = None) -> Value:
    return symbolic.numerical(_rounded(value), digits)


@wraps(symbolic.minpoly, assigned=("__doc__",))
def _minpoly(value: Value, name: Value | None = None) -> Value:
    return symbolic.minpoly(_rounded(value), name)


OF_REUSED = {"N": Native(_numerical), "minpoly": Native(_minpoly)}
