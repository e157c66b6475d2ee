"""Linear forms in numbered columns, whose coefficients are exact constants."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property
from typing import Any

from flint import fmpq, fmpq_mat

from polylang.errors import Refusal
from polylang.expressions import scalars
from polylang.expressions.evaluation import ball_value
from polylang.expressions.expression import Expression, constant, total

_BITS = 256
_HIGHEST_PLAIN_POWER = 100


class Irrational:
    """A constant that is not known to be rational, such as log(2). Its arithmetic with rationals is exact."""

    def __init__(self, expression: Expression) -> None:
        self.expression = expression

    @cached_property
    def sign(self) -> int:
        if not abs(ball := ball_value(self.expression, _BITS)) > 0:
            raise Refusal(f"the sign of `{self.expression}` is not known")
        return 1 if ball > 0 else -1

    def __float__(self) -> float:
        return float(ball_value(self.expression, _BITS))

    def __add__(self, other: Number) -> Number:
        return number(self.expression + as_expression(other))

    def __mul__(self, other: Number) -> Number:
        return number(self.expression * as_expression(other))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Number:
        return Irrational(-self.expression)


Number = Any
"""An `fmpq` or an `Irrational`."""
Form = dict[int, Number]
"""The coefficient of each column. None is zero."""
Triangle = Mapping[int, Form]
"""A quadratic form: the sum of each column times its form. No product of two columns is in it twice."""

ONE = -1
"""The column whose value is 1."""
ZERO, UNIT = fmpq(0), fmpq(1)


def number(e: Expression) -> Number:
    return Irrational(e) if (q := e.rational) is None else q


def as_expression(c: Number) -> Expression:
    return c.expression if isinstance(c, Irrational) else constant(c)


def sign_of(c: Number) -> int:
    return c.sign if isinstance(c, Irrational) else (c > 0) - (c < 0)


def raised(c: Number, k: fmpq) -> Number:
    """The k-th power of the absolute value of c."""
    c = c * sign_of(c)
    if c == 1 or k == 1:
        return c
    if isinstance(c, fmpq) and c and k.q == 1 and abs(k) <= _HIGHEST_PLAIN_POWER:
        return c ** int(k.p)
    return number(scalars.power(as_expression(c), constant(k)))


def inverse(c: Number) -> Number:
    return 1 / c if isinstance(c, fmpq) else raised(c, -UNIT) * sign_of(c)


def logarithm(c: Number) -> Number:
    """The logarithm of the absolute value of c."""
    return ZERO if c == 1 else number(scalars.elementary("log", as_expression(c * sign_of(c))))


def fixed(c: Number) -> Form:
    return {ONE: c} if c else {}


def scaled(form: Form, c: Number) -> Form:
    return form if c == 1 else {j: a * c for j, a in form.items()} if c else {}


def combined(summands: Iterable[tuple[Number, Form]]) -> Form:
    """The weighted sum of forms. Irrational parts are added at once, so that a long sum is not copied for each."""
    result: Form = {}
    irrational: dict[int, list[Expression]] = {}
    for weight, form in summands:
        for j, c in scaled(form, weight).items():
            if isinstance(c, Irrational):
                irrational.setdefault(j, []).append(c.expression)
            else:
                result[j] = result[j] + c if j in result else c
    for j, parts in irrational.items():
        result[j] = number(total([*parts, constant(result.get(j, ZERO))]))
    return {j: c for j, c in result.items() if c}


def difference(first: Form, second: Form) -> Form:
    return combined([(1, first), (-1, second)])


def columns_of(form: Form) -> list[int]:
    return sorted(j for j in form if j != ONE)


def direction(form: Form) -> Hashable:
    """What two forms share if one is a multiple of the other plus a constant. Few others share it."""
    columns = columns_of(form)
    leading = [form[j] for j in columns[:2]]
    is_rational = len(leading) == 2 and all(isinstance(c, fmpq) for c in leading)
    return tuple(columns), str(leading[1] / leading[0]) if is_rational else ""


def as_multiple(form: Form, base: Form) -> tuple[Number, Number] | None:
    """The numbers a and b for which it is a*base + b, with a not zero."""
    columns = columns_of(base)
    if not columns or columns != columns_of(form):
        return None
    factor = form[columns[0]] * inverse(base[columns[0]])
    if any(form[j] + -factor * base[j] for j in columns[1:]):
        return None
    return factor, form.get(ONE, ZERO) + -factor * base.get(ONE, ZERO)


def ratio(form: Form, base: Form) -> Number | None:
    """The number a for which it is a*base."""
    found = as_multiple(form, base)
    return found[0] if found and not found[1] else None


def exact_hessian(rows: Triangle) -> fmpq_mat:
    place = {i: k for k, i in enumerate(rows)}
    half = fmpq_mat(len(rows), len(rows))
    for i, row in rows.items():
        for j, c in row.items():
            half[place[i], place[j]] = c
    return half + half.transpose()


def is_rational(rows: Triangle) -> bool:
    return all(isinstance(c, fmpq) for row in rows.values() for c in row.values())
