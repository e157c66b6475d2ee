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
from polylang.algebra.polynomials.conditions import AnyOf, Condition, constraints_in, holds
from polylang.algebra.polynomials.multivariate import Polynomial, Ring, degree, primitive, terms
from polylang.algebra.polynomials.points import Point
from polylang.errors import Refusal
from polylang.execution import progress
from polylang.execution.work import KILO, spend

# What the first order of the variables is allowed, in z3's own units. Each round of orders gets twice as much.
_FIRST_EFFORT, _FIRST_EFFORT_IF_LIGHT, _ROUNDS = 50_000, 200_000, 15
_LIGHT, _HEAVY = 40, 100  # terms times degree, over all the polynomials that are not linear
_SHORT_CONFLICT = 5000  # in z3's units
_CONFLICTS_IF_NONE = 10  # a run that has met none yet is about as safe as one that has met so many
_PRICE_OF_A_CONTEXT = 10 * KILO
_ORDERS: tuple[dict[str, int], ...] = (
    {},
    {"variable_ordering_strategy": 1},
    {"variable_ordering_strategy": 2},
    {"shuffle_vars": True},
)


class _Verdict(NamedTuple):
    """Whether one run came to an end, its point, the conflicts that it met, and the units that it used."""

    has_ended: bool
    point: Point | None
    conflicts: int
    units: int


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


def _counter(solver: Any, name: str) -> int:
    """z3 leaves out those that are zero."""
    return next((int(value) for key, value in solver.statistics() if key == name), 0)


def _verdict(formula: Any, levelwise: bool, turn: int, effort: int, names: Sequence[str]) -> _Verdict:
    import z3

    context, settings = formula.ctx, {"seed": turn, "lws": levelwise, **_ORDERS[turn % len(_ORDERS)]}
    solver = z3.Then("simplify", "tseitin-cnf", z3.With("nlsat", ctx=context, **settings), ctx=context).solver()
    solver.set("rlimit", effort)
    before = _counter(solver, "rlimit count")  # it runs on through the context's life, and wraps around
    solver.add(formula)
    verdict, point = solver.check(), None
    units = (_counter(solver, "rlimit count") - before) % 2**32
    if verdict == z3.sat:
        model = solver.model()
        point = {name: _number(model.eval(z3.Real(name, context), model_completion=True)) for name in names}
    return _Verdict(verdict != z3.unknown, point, _counter(solver, "nlsat conflicts"), units)


def _search(formula: Any, levelwise: bool, first: int, weight: int, names: Sequence[str]) -> tuple[int, Point | None]:
    """The first turn that comes to an end, and its point.

    nlsat's time depends wildly on its order of the variables, so the orders take turns, with growing effort.

    Long numbers come from long conflicts among heavy polynomials, and can hold a run up for minutes while its rivals
    wait. So that risk is paid for beforehand, by the length that the conflicts had when this order last ran.
    """
    least = _FIRST_EFFORT_IF_LIGHT if weight <= _LIGHT else _FIRST_EFFORT
    risk, conflicts = min(1, weight / _HEAVY) ** 2, [0] * len(_ORDERS)
    for turn in range(first, _ROUNDS * len(_ORDERS)):
        effort, order = least << turn // len(_ORDERS), turn % len(_ORDERS)
        spend(KILO + risk * (effort - least) * effort / (conflicts[order] or _CONFLICTS_IF_NONE) / _SHORT_CONFLICT)
        has_ended, point, conflicts[order], units = _verdict(formula, levelwise, turn, effort, names)
        spend(units * (0.3 + risk * bool(conflicts[order])))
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
    weight = sum(len(p) * degree(p) for c in constraints_in(conditions) if degree(p := c.polynomial) > 1)
    try:
        turn, point = _search(formula, True, 0, weight, ring.names())
        if point is None:  # the second opinion starts with the next order of the variables
            _, point = _search(formula, False, turn + 1, weight, ring.names())
    except z3.Z3Exception as error:
        raise Refusal(f"z3 failed: {error}") from None
    if point is not None and not holds(conditions, point):
        raise Refusal("z3's point failed its check")
    return point
