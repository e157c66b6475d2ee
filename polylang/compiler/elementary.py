"""The elementary functions under all their names, in terms of those that are atoms."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from flint import fmpq

from polylang.errors import Refusal, UndefinedValue
from polylang.expressions import scalars
from polylang.expressions.evaluation import is_algebraic, is_constant
from polylang.expressions.expression import Expression, constant
from polylang.expressions.functions import FUNCTIONS

Function = Callable[[Expression], Expression]

_ONE = constant(1)


def folded(e: Expression) -> Expression:
    """A constant such as sin(pi/6) or asin(1) as radicals and multiples of pi, if it is that."""
    if not is_constant(e) or is_algebraic(e) or (len(e.reached()) == 1 and not _is_an_angle(e)):
        return e
    from polylang.expressions.forms.conversion import expression_of, form_of
    from polylang.expressions.forms.form import PI, PRIME, SUM, Undefined

    try:
        f = form_of(e)
    except Undefined:
        raise UndefinedValue(f"`{e}` is undefined") from None
    except Refusal:
        return e
    if any(base.kind not in (PRIME, SUM, PI) for base, _ in f.powers()):
        return e
    return expression_of(f).remembering(e) if e.variables else expression_of(f)


def _is_an_angle(e: Expression) -> bool:
    return any(e.atoms[name].kind in ("atan", "asin", "acos") for name in e.used)


def _atom(kind: str, x: Expression) -> Expression:
    return folded(scalars.elementary(kind, x))


def _ratio(above: str | None, below: str, x: Expression) -> Expression:
    divisor = _atom(below, x)
    if divisor.rational == 0:
        raise UndefinedValue(f"this is undefined, since {below}({x}) is 0")
    return scalars.quotient(_atom(above, x) if above else _ONE, divisor)


def logarithm(x: Expression, base: Expression | None = None) -> Expression:
    if base is None:
        return _atom("log", x)
    if base.rational == 1:
        raise UndefinedValue("the base of a logarithm can't be 1")
    return folded(scalars.quotient(_atom("log", x), _atom("log", base)))


_INVERSES: dict[str, Function] = {
    **{kind: partial(_atom, f"a{kind}") for kind in ("sin", "cos", "tan")},
    "sec": lambda x: _atom("acos", scalars.reciprocal(x)),
    "csc": lambda x: _atom("asin", scalars.reciprocal(x)),
    "cot": lambda x: scalars.named_constant("pi").scaled(fmpq(1, 2)) - _atom("atan", x),
    "sinh": lambda x: logarithm(x + scalars.root(x**2 + _ONE, 2)),
    "cosh": lambda x: logarithm(x + scalars.root(x**2 - _ONE, 2)),
    "tanh": lambda x: (logarithm(_ONE + x) - logarithm(_ONE - x)).scaled(fmpq(1, 2)),
}
_INVERSES |= {
    "sech": lambda x: _INVERSES["cosh"](scalars.reciprocal(x)),
    "csch": lambda x: _INVERSES["sinh"](scalars.reciprocal(x)),
    "coth": lambda x: _INVERSES["tanh"](scalars.reciprocal(x)),
}

OF_ONE_ARGUMENT: dict[str, Function] = {
    **{kind: partial(_atom, kind) for kind in FUNCTIONS},
    "ln": logarithm,
    "log2": lambda x: logarithm(x, constant(2)),
    "log10": lambda x: logarithm(x, constant(10)),
    "sec": partial(_ratio, None, "cos"),
    "csc": partial(_ratio, None, "sin"),
    "cot": partial(_ratio, "cos", "sin"),
    "sech": partial(_ratio, None, "cosh"),
    "csch": partial(_ratio, None, "sinh"),
    "coth": partial(_ratio, "cosh", "sinh"),
    **{prefix + name: function for name, function in _INVERSES.items() for prefix in ("a", "arc")},
}
