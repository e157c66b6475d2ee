"""The functions that cvc5, dReal and z3 add to the standard, with their domains.

In SMT-LIB every term has a value. cvc5 lets a model choose those of its functions outside their domains, as the
standard does for a division by zero. For the other functions the solvers disagree there, so no answer may rest on that.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from flint import fmpq

from polylang.algebra.polynomials.conditions import GE, GT, NE
from polylang.compiler.elementary import OF_ONE_ARGUMENT
from polylang.expressions import scalars
from polylang.expressions.expression import MAX, MIN, Expression, constant
from polylang.expressions.formulas import Sign

_ONE = constant(1)
_SIN, _COS = OF_ONE_ARGUMENT["sin"], OF_ONE_ARGUMENT["cos"]


class Function(NamedTuple):
    value: Callable[..., Expression]
    """It is undefined outside the domain."""
    domain: Callable[..., list[Sign]] = lambda *_: []
    """Conditions that are themselves defined everywhere. They hold where each argument is 1."""
    is_chosen_outside: bool = False
    as_quotient: Callable[[Expression], tuple[Expression, Expression]] | None = None
    """The dividend and divisor, if it is defined as a division."""
    arity: int = 1


def _square_root(x: Expression) -> Expression:
    return scalars.root(x, 2)


def _wave_quotient(name: str, parts: Callable[[Expression], tuple[Expression, Expression]]) -> Function:
    return Function(OF_ONE_ARGUMENT[name], lambda x: [Sign(parts(x)[1], NE)], True, parts)


def _within_one(x: Expression) -> list[Sign]:
    return [Sign(_ONE - x, GE), Sign(_ONE + x, GE)]


def _angle(y: Expression, x: Expression) -> Expression:
    """The angle of the point (x, y), by the tangent of its half. It is undefined on the cut, where it jumps."""
    return OF_ONE_ARGUMENT["atan"](scalars.quotient(y, _square_root(x * x + y * y) + x)).scaled(2)


FUNCTIONS = {
    **{name: Function(OF_ONE_ARGUMENT[name]) for name in ("exp", "sin", "cos", "sinh", "cosh", "tanh")},
    **{name: Function(OF_ONE_ARGUMENT[name]) for name in ("atan", "arctan", "arccot")},
    "min": Function(lambda *pair: scalars.extremum(MIN, pair), arity=2),
    "max": Function(lambda *pair: scalars.extremum(MAX, pair), arity=2),
    "sqrt": Function(_square_root, lambda x: [Sign(x, GE)], is_chosen_outside=True),
    "tan": _wave_quotient("tan", lambda x: (_SIN(x), _COS(x))),
    "cot": _wave_quotient("cot", lambda x: (_COS(x), _SIN(x))),
    "sec": _wave_quotient("sec", lambda x: (_ONE, _COS(x))),
    "csc": _wave_quotient("csc", lambda x: (_ONE, _SIN(x))),
    **{name: Function(OF_ONE_ARGUMENT[name], _within_one, is_chosen_outside=True) for name in ("arcsin", "arccos")},
    **{
        name: Function(OF_ONE_ARGUMENT[name], lambda x: [Sign(x * x - _ONE, GE)], is_chosen_outside=True)
        for name in ("arcsec", "arccsc")
    },
    **{name: Function(OF_ONE_ARGUMENT[name], _within_one) for name in ("asin", "acos")},
    "log": Function(OF_ONE_ARGUMENT["log"], lambda x: [Sign(x, GT)]),
    **{
        name: Function(_angle, lambda y, x: [Sign(_square_root(x * x + y * y) + x, GT)], arity=2)
        for name in ("atan2", "arctan2")
    },
}

POWER = Function(scalars.positive_power, lambda base, _: [Sign(base, GT)], arity=2)
# With a negative exponent, z3 gives a fraction or rounds it, depending on its release.
POWER_OF_INTEGERS = Function(
    lambda base, n: scalars.positive_power(base, n).remembering(_square_root(n)),
    lambda base, n: [Sign(base, GT), Sign(n, GE)],
    arity=2,
)


def fixed_power(exponent: fmpq) -> Function:
    """The power as a function of its base. Solvers disagree on 0^0, and on the odd roots of a negative number."""

    def power(base: Expression) -> Expression:
        return scalars.power(base, constant(exponent))

    if exponent.q == 1 and exponent > 0:
        return Function(power)
    if exponent.q == 1:
        return Function(lambda x: power(x).remembering(scalars.reciprocal(x)), lambda x: [Sign(x, NE)])
    return Function(lambda x: power(x).remembering(_square_root(x)), lambda x: [Sign(x, GE if exponent > 0 else GT)])
