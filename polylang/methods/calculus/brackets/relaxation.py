"""A query with a variable for each constant that is not algebraic."""

from __future__ import annotations

from flint import fmpq

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.polynomials.conditions import GE
from polylang.errors import Refusal
from polylang.expressions.evaluation import ball_value, is_constant
from polylang.expressions.expression import ALGEBRAIC_KINDS, Expression, constant, of_atom, total, variable
from polylang.expressions.formulas import All, Sign
from polylang.model.problem import Problem
from polylang.model.query import Query, Wanted
from polylang.reductions.lowering.boxes import goal_of

_BITS = 44  # of the brackets; more cost algebra time, and a point from floating point has no more


def constants_in(problem: Problem) -> dict[str, Expression]:
    """Those that are not algebraic. There are none if something that varies is not algebraic either."""
    others = {name: of_atom(name, atom) for name, atom in problem.atoms.items() if atom.kind not in ALGEBRAIC_KINDS}
    return others if all(map(is_constant, others.values())) else {}


def _bracket(e: Expression, x: Expression) -> list[Sign]:
    if not (ball := ball_value(e, 256)).is_finite():
        raise Refusal(f"`{e}` could not be enclosed")
    ends = Enclosure.of_ball(ball)
    wider = ends.widened((abs(ends.low) + ends.high - ends.low or fmpq(1)) / 2**_BITS)
    return [Sign(x - constant(wider.low), GE), Sign(constant(wider.high) - x, GE)]


def relaxed(problem: Problem) -> Problem:
    constants = constants_in(problem)
    images = {name: variable(f"constant {i}") for i, name in enumerate(constants)}
    brackets = [side for name, e in constants.items() for side in _bracket(e, images[name])]
    return problem.with_images(images).extended(brackets, (name for x in images.values() for name in x.variables))


def farthest_good_point(query: Query, infimum: fmpq) -> Problem:
    """It is unbounded unless the points whose values are near the infimum stay in a ball."""
    level = constant(infimum + (1 + abs(infimum)) / 64)
    constraints = All((query.constraints, Sign(level - goal_of(query), GE)))
    return Problem.posed(
        Wanted.OPTIMUM, constraints, query.variables, -total([variable(x) ** 2 for x in query.variables])
    )
