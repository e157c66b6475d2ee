"""Real emptiness by z3's nlsat (Jovanović and de Moura): complete, and slow beyond a few variables.

A point is checked by substitution. An empty set can't be, and z3 has called sets empty that are not: a wrong
lemma from its projection, which often shows under just one order of the variables. So two runs must agree, one with
each of z3's two projections: the levelwise one, and the older one that it replaced as the default.

Each run has a limit in z3's own count of resources, and each question a fresh context, so that it ends the same way
every time. That count follows time only while the numbers are short: a step on long ones counts no more than any other.
"""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import Any, NamedTuple

from flint import fmpq, fmpq_poly

from polylang.algebra.numbers.real import RealAlgebraic, real_roots
from polylang.algebra.polynomials.conditions import AnyOf, Condition, holds
from polylang.algebra.polynomials.multivariate import Polynomial, Ring, primitive, terms
from polylang.algebra.polynomials.points import Point
from polylang.errors import Refusal
from polylang.execution import progress
from polylang.execution.work import KILO, spend

# The work allowed to the first variable order, in z3's own units; each round of orders gets twice as much.
_FIRST_EFFORT, _ROUNDS = 50_000, 17
_SHORT_CONFLICT = 5000  # in the same units
_PRICE_OF_A_CONTEXT, _PRICE_OF_A_RUN = 10 * KILO, KILO
_PRICE_OF_A_UNIT, _PRICE_BEFORE_A_CONFLICT = 1.0, 0.2
_ORDERS: tuple[dict[str, int], ...] = (
    {},
    {"variable_ordering_strategy": 1},
    {"variable_ordering_strategy": 2},
    {"shuffle_vars": True},
)


class _Verdict(NamedTuple):
    """Whether one run came to an end, the point that it found, and how many conflicts it met."""

    has_ended: bool
    point: Point | None
    conflicts: int = 0


def _term(p: Polynomial) -> str:
    names, products = p.context().names(), []
    for exponents, c in terms(primitive(p)):
        powers = (f" {name}" * e for name, e in zip(names, exponents, strict=True))
        products.append(f"(* 1 {c if c > 0 else f'(- {-c})'}{''.join(powers)})")
    return f"(+ 0 {' '.join(products)})"


def _formula(conditions: Sequence[Condition]) -> str:
    parts = [
        f"(or false {' '.join(map(_formula, c.options))})"
        if isinstance(c, AnyOf)
        else f"({ {'==': '=', '!=': 'distinct'}.get(c.relation.value, c.relation.value) } {_term(c.polynomial)} 0)"
        for c in conditions
    ]
    return f"(and true {' '.join(parts)})"


def _number(value: Any) -> RealAlgebraic:
    import z3

    if z3.is_rational_value(value):
        return RealAlgebraic(fmpq(value.as_string()))
    roots = real_roots([fmpq_poly([fmpq(c.as_string()) for c in value.poly()])])
    return roots[int(value.index()) - 1]


def _effort(turn: int) -> int:
    return _FIRST_EFFORT << turn // len(_ORDERS)


def _counter(solver: Any, name: str) -> int:
    """z3 leaves out those that are zero."""
    return next((int(value) for key, value in solver.statistics() if key == name), 0)


def _verdict(formula: Any, levelwise: bool, turn: int, names: Sequence[str]) -> _Verdict:
    import z3

    context, settings = formula.ctx, {"seed": turn, "lws": levelwise, **_ORDERS[turn % len(_ORDERS)]}
    solver = z3.Then("simplify", "tseitin-cnf", z3.With("nlsat", ctx=context, **settings), ctx=context).solver()
    solver.set("rlimit", _effort(turn))
    before = _counter(solver, "rlimit count")  # it runs on through the context's life
    solver.add(formula)
    verdict = solver.check()
    units, conflicts = (_counter(solver, "rlimit count") - before) % 2**32, _counter(solver, "nlsat conflicts")
    spend(_PRICE_OF_A_RUN + units * (_PRICE_OF_A_UNIT if conflicts else _PRICE_BEFORE_A_CONFLICT))
    if verdict != z3.sat:
        return _Verdict(verdict == z3.unsat, None, conflicts)
    model = solver.model()
    return _Verdict(True, {name: _number(model.eval(z3.Real(name, context), model_completion=True)) for name in names})


def _search(formula: Any, levelwise: bool, first_order: int, names: Sequence[str]) -> tuple[int, Point | None]:
    """The first turn that comes to an end, and its point.

    nlsat's time depends wildly on its order of the variables, so the orders take turns, with growing effort.

    Long numbers come from long explanations of a conflict, and can hold a run up for minutes while its rivals wait. So
    that risk is paid for beforehand, by the length that the conflicts had when this order last ran.
    """
    conflicts = [0] * len(_ORDERS)
    for turn in range(first_order, _ROUNDS * len(_ORDERS)):
        effort, order = _effort(turn), turn % len(_ORDERS)
        spend((effort - _FIRST_EFFORT) * effort / max(conflicts[order], 1) / _SHORT_CONFLICT)
        has_ended, point, conflicts[order] = _verdict(formula, levelwise, turn, names)
        if has_ended:
            return turn, point
    raise Refusal("z3 gave up")


def find_point(ring: Ring, conditions: Sequence[Condition]) -> Point | None:
    """A point where all the conditions hold, or None if there is none."""
    import z3

    progress.stage("testing whether a set is empty, with nlsat")
    sys.set_int_max_str_digits(0)
    declarations = "".join(f"(declare-const {name} Real)" for name in ring.names())
    text = f"{declarations}(assert {_formula(conditions)})"
    spend(_PRICE_OF_A_CONTEXT + len(text) / 5)
    formula = z3.parse_smt2_string(text, ctx=z3.Context())
    try:
        turn, point = _search(formula, True, 0, ring.names())
        if point is None:  # the second opinion starts with the next order of the variables
            _, point = _search(formula, False, (turn + 1) % len(_ORDERS), ring.names())
    except z3.Z3Exception as error:
        raise Refusal(f"z3 failed: {error}") from None
    if point is not None and not holds(conditions, point):
        raise Refusal("z3's point failed its check")
    return point
