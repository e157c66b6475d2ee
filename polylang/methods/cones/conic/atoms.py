"""A function of bound variables stands as one more variable. These are true of it wherever it is defined."""

from __future__ import annotations

from collections.abc import Iterator

from flint import ctx, fmpq

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.polynomials.conditions import EQ, GE
from polylang.errors import Refusal
from polylang.expressions import scalars
from polylang.expressions.evaluation import ball_value
from polylang.expressions.expression import (
    ABS,
    MAX,
    MIN,
    RECIPROCAL,
    ROOT,
    Atom,
    Expression,
    constant,
    of_atom,
    product,
    variable,
)
from polylang.expressions.formulas import Sign
from polylang.reductions.lowering.tower import alternatives

_ONE, _DIGITS = constant(1), 10**12


def _of_constant(u: Expression) -> Iterator[Sign]:
    with ctx.workprec(128):
        ends = Enclosure.of_ball(ball_value(u, 128))
    yield Sign(u - constant(fmpq((ends.low * _DIGITS).floor(), _DIGITS)), GE)
    yield Sign(constant(fmpq((ends.high * _DIGITS).ceil(), _DIGITS)) - u, GE)


def _of_function(kind: str, x: Expression, u: Expression) -> Iterator[Sign]:
    """Tangents and sectors at the origin, where a Lyapunov function needs them."""
    if kind == "sin":
        cosine = scalars.elementary("cos", x)
        yield Sign(u**2 + cosine**2 - _ONE, EQ)
        yield Sign(x**2 - u**2, GE)
        yield Sign(x * u - x**2 + (x**4).scaled(fmpq(1, 6)), GE)
        yield Sign(x * (x - u), GE)
    elif kind == "cos":
        yield Sign(_ONE - u**2, GE)
        yield Sign(u - _ONE + (x**2).scaled(fmpq(1, 2)), GE)
        yield Sign(_ONE - (x**2).scaled(fmpq(1, 2)) + (x**4).scaled(fmpq(1, 24)) - u, GE)
    elif kind in ("tanh", "atan"):
        yield Sign(u * (x - u), GE)
        yield Sign(x * u - x**2 + (x**4).scaled(fmpq(1, 3)), GE)
        yield Sign(constant(1 if kind == "tanh" else fmpq(5, 2)) - u**2, GE)
    elif kind == "exp":
        yield from (Sign(u, GE), Sign(u - _ONE - x, GE), Sign(_ONE - u * (_ONE - x), GE))
    elif kind == "log":
        yield from (Sign(x - _ONE - u, GE), Sign(x * u - x + _ONE, GE), Sign(x, GE))
    else:
        raise Refusal(f"sums of squares know no bounds on {kind}")


def facts(name: str, atom: Atom) -> Iterator[Sign]:
    """The atom is in them as a variable of its name, since arithmetic would reduce its own powers."""
    u, itself = variable(name), of_atom(name, atom)
    if atom.rule or atom.box:
        raise Refusal("sums of squares take no function that is given by a rule")
    if not itself.variables:
        yield from _of_constant(itself)
    elif atom.kind == ROOT:
        yield Sign(u**atom.index - atom.arguments[0], EQ)
        yield from [Sign(u, GE)] * (atom.index % 2 == 0)
    elif atom.kind == RECIPROCAL:
        yield Sign(u * atom.arguments[0] - _ONE, EQ)
    elif atom.kind in (ABS, MAX, MIN):
        gaps = [(u - option).scaled(-1 if atom.kind == MIN else 1) for option in alternatives(atom)]
        yield from (Sign(product(gaps), EQ), *(Sign(gap, GE) for gap in gaps))
    else:
        yield from _of_function(atom.kind, atom.arguments[0], u)
