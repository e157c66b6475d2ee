"""How far each constraint is from its bound, at an answer's first point."""

from __future__ import annotations

from collections.abc import Mapping

from flint import fmpq

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.algebra.polynomials.conditions import EQ, NE
from polylang.expressions.evaluation import exact_value, is_algebraic
from polylang.expressions.expression import Expression
from polylang.expressions.formulas import All, Between, Formula, Sign
from polylang.model.answer import Number
from polylang.model.multipliers import Entry
from polylang.numeric.multipliers.conditions import ball_at


def _excess(e: Expression, point: Mapping[str, Number]) -> Number | None:
    """The value of an expression that is known not to be negative there. None if the point lacks a variable of it."""
    e = e.pruned()
    if any(name not in point for name in e.variables):
        return None
    own = {name: point[name] for name in e.variables}
    exact = {name: x for name, x in own.items() if isinstance(x, RealAlgebraic)}
    if len(exact) == len(own) and is_algebraic(e):
        return exact_value(e, exact)
    bounded = {
        name: RealAlgebraic(fmpq(*x.as_integer_ratio())) if isinstance(x, float) else x for name, x in own.items()
    }
    if not (ball := ball_at(e, bounded)).is_finite():
        return None
    if any(isinstance(x, float) for x in own.values()):
        return max(float(ball.mid()), 0.0)
    bounds = Enclosure.of_ball(ball)
    return Enclosure(max(bounds.low, fmpq(0)), max(bounds.high, fmpq(0)))


def _lesser(a: Entry, b: Entry) -> Entry:
    if isinstance(a, tuple) or isinstance(b, tuple):
        return tuple(map(_lesser, a, b)) if isinstance(a, tuple) and isinstance(b, tuple) else None
    if a is None or b is None:
        return None
    if isinstance(a, Enclosure) and isinstance(b, Enclosure):
        return Enclosure(min(a.low, b.low), min(a.high, b.high))
    if isinstance(a, RealAlgebraic) and isinstance(b, RealAlgebraic):
        return min(a, b)
    return min(a, b, key=float)


def slack_of(formula: Formula, point: Mapping[str, Number]) -> Entry:
    """Nested as the multipliers are. Of two bounds the nearer counts, and what is no comparison has None."""
    if isinstance(formula, Sign) and formula.relation != NE:
        return RealAlgebraic(0) if formula.relation == EQ else _excess(formula.expression, point)
    if not isinstance(formula, All):
        return None
    parts = tuple(slack_of(part, point) for part in formula.parts)
    if isinstance(formula, Between) and parts:
        return _lesser(*parts) if parts[1:] else parts[0]
    return parts
