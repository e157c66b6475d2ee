"""From a close approximation to the exact optimum: a guess that is feasible, and has multipliers, is optimal."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

from flint import arb, ctx, fmpq

from polylang.algebra.numbers.real import RealAlgebraic
from polylang.algebra.numbers.recognition import recognized
from polylang.algebra.polynomials.conditions import EQ
from polylang.algebra.polynomials.points import Point
from polylang.engine.ask import ask
from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.expressions import scalars
from polylang.expressions.calculus import derivative
from polylang.expressions.evaluation import exact_value
from polylang.expressions.expression import Expression
from polylang.methods.exchange.program import METHOD, SemiInfinite
from polylang.model.outcome import Outcome
from polylang.model.query import Query
from polylang.model.status import Status

_Vector = list[RealAlgebraic]


def _gradient(e: Expression, names: Sequence[str], place: Point) -> _Vector:
    return [exact_value(derivative(e, name), place) for name in names]


def _active(program: SemiInfinite, point: Point, budget: Budget) -> Iterator[_Vector]:
    """The gradients of the constraints that hold with equality. Raises `Refusal` if one fails."""
    for sign in program.fixed:
        if (slack := exact_value(sign.expression, point)) < 0 or (sign.relation == EQ and slack):
            raise Refusal("the guess is not feasible")
        for direction in () if slack else (1, -1) if sign.relation == EQ else (1,):
            yield _gradient(sign.expression.scaled(direction), list(point), {})
    for family in program.families:
        found = ask(family.at({name: scalars.number(x) for name, x in point.items()}), budget)
        if not found.attained or found.value is None or found.value < 0:
            raise Refusal("the guess is not feasible")
        yield from (_gradient(family.slack, list(point), place) for place in found.points if not found.value)


def _multipliers(gradients: Sequence[_Vector], target: _Vector) -> _Vector | None:
    """Those with which they add up to the target, by Gauss and Jordan. None if they are dependent."""
    rows = [[*(gradient[i] for gradient in gradients), x] for i, x in enumerate(target)]
    for j in range(len(rows)):
        if (i := next((i for i in range(j, len(rows)) if rows[i][j]), None)) is None:
            return None
        rows[i], rows[j] = rows[j], [x / rows[i][j] for x in rows[i]]
        rows = [
            row if i == j else [x - row[j] * y for x, y in zip(row, rows[j], strict=True)] for i, row in enumerate(rows)
        ]
    return [row[-1] for row in rows]


def exact_optimum(query: Query, program: SemiInfinite, near: Mapping[str, fmpq], bits: int, budget: Budget) -> Outcome:
    """Positive multipliers of independent gradients show too that it is the only one."""
    with ctx.workprec(2 * bits):
        if (guess := recognized(list(map(arb, near.values())), bits)) is None:
            raise Refusal("the optimum was not recognized")
    point, goal = dict(zip(near, guess, strict=True)), query.goal
    target, best = _gradient(goal, list(point), {}), None
    for gradients in combinations(list(_active(program, point, budget)), len(point)):
        if (weights := _multipliers(gradients, target)) and min(weights) >= 0:
            best = Outcome(Status.OPTIMAL, (METHOD,), exact_value(goal, point), (point,), 1 if all(weights) else None)
            if best.count:
                break
    if best is None:
        raise Refusal("the guess has no multipliers")
    return best
