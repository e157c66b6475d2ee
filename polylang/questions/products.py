"""The greatest value of a long product, such as a likelihood, from that of its logarithm.

Where no factor is negative, the two have the same maximizers, if the product is positive anywhere. The product itself
may be too small for floating point, and then all its values would agree within the tolerance.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from dataclasses import replace

from flint import ctx

from polylang.algebra.intervals.balls import hull
from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.rationals import to_fmpq, to_fraction
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.algebra.polynomials.conditions import GE, GT
from polylang.errors import InputError
from polylang.execution.races import Budget
from polylang.execution.work import MEGA
from polylang.expressions import scalars
from polylang.expressions.calculus import at_values
from polylang.expressions.expression import Expression, as_product, combination
from polylang.expressions.formulas import All, Either, Sign
from polylang.model.findings import agree
from polylang.model.query import Query
from polylang.model.status import Guarantee, Status
from polylang.questions.plain_signs import Signs
from polylang.result import Result, without_evidence

Solver = Callable[[Query, Budget], Result]
Powers = list[tuple[Expression, int]]

_WORK = 60 * MEGA  # then the methods take the product as it is
_BITS_OF_AN_EXACT_VALUE = 4000


def _is_for_others(query: Query) -> bool:
    """Algebra is quick on a polynomial in one variable, and calculus on the powers of a root of high index."""
    atoms = query.objective.atoms.values()
    if any(atom.is_bracket for atom in atoms):
        return False
    return any(atom.is_unwieldy for atom in atoms) or (len(query.variables) == 1 and len(atoms) == 1)


def _has_no_negative_factor(query: Query, powers: Powers, budget: Budget, solve: Solver) -> bool:
    signs = Signs(query.constraints)
    doubtful = tuple(Sign(-u, GT) for u, _ in powers if not signs.imply(Sign(u, GE)))
    search = Query("find", query.objective.scaled(0), All((query.constraints, Either(doubtful))), query.variables)
    return not doubtful or solve(search, budget).status == Status.INFEASIBLE


def _exactly(query: Query, result: Result) -> Result | None:
    """If all its points are rational, and the value is short."""
    boxes = [x for point in result.points for x in point.values()]
    if result.count != len(result.points) or not all(isinstance(x, Enclosure) and x.low == x.high for x in boxes):
        return None
    rationals = [{name: x.low for name, x in point.items() if isinstance(x, Enclosure)} for point in result.points]
    with contextlib.suppress(InputError):
        value = at_values(query.objective, rationals[0]).rational
        if value is not None and value.height_bits() <= _BITS_OF_AN_EXACT_VALUE:
            points = tuple({name: RealAlgebraic(q) for name, q in point.items()} for point in rationals)
            return replace(
                result, guarantee=Guarantee.EXACT, value=RealAlgebraic(value), points=points, lower=None, upper=None
            )
    return None


def by_logarithms(query: Query, budget: Budget, solve: Solver) -> Result | None:
    """None if the objective is no such product, or if that way gives no optimum."""
    if query.method or not query.is_plain:
        return None
    coefficient, powers = as_product(query.objective)
    if coefficient * query.sense >= 0 or len(powers) < 2 or _is_for_others(query):
        return None
    brief = budget.limited(_WORK, 0.6)
    if not all(u.variables for u, _ in powers) or not _has_no_negative_factor(query, powers, brief, solve):
        return None
    logarithms = tuple(scalars.elementary("log", u) for u, _ in powers)
    objective = combination(logarithms, tuple(k for _, k in powers)).remembering(query.objective)
    result = solve(replace(query, kind="maximize", objective=objective, gap=None), brief)
    if result.status != Status.OPTIMAL or result.lower is None or result.upper is None:
        return None
    with ctx.workprec(budget.bits + 32):
        value = Enclosure.of_ball(hull(to_fmpq(result.lower), to_fmpq(result.upper)).exp() * coefficient)
    if not agree(value.low, value.high):
        return None
    result = replace(without_evidence(result), query=query.kind)
    if (exact := _exactly(query, result)) is not None:
        return exact
    return replace(result, value=value, lower=to_fraction(value.low), upper=to_fraction(value.high))
