"""Real emptiness by z3's nlsat (Jovanović and de Moura): complete, and slow beyond a few variables.

A point is checked by substitution. An empty set can't be, and z3 has called sets empty that are not: a wrong
lemma from its projection, which often shows under just one order of the variables. So two runs must agree, one with
each of z3's two projections: the levelwise one, and the older one that it replaced as the default.

z3 can overrun its own time limit, so callers run this in a process that they can stop.
"""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import Any

from flint import fmpq, fmpq_poly

from polylang.algebra.numbers.real import RealAlgebraic, real_roots
from polylang.algebra.polynomials.conditions import AnyOf, Condition, holds
from polylang.algebra.polynomials.multivariate import Polynomial, Ring, primitive, terms
from polylang.algebra.polynomials.points import Point
from polylang.errors import Refusal
from polylang.execution import progress

# The work allowed to the first variable order, in z3's own units; each round of orders gets 4 times more.
_FIRST_EFFORT, _ROUNDS = 200_000, 10
_ORDERS: tuple[dict[str, int], ...] = (
    {},
    {"variable_ordering_strategy": 1},
    {"variable_ordering_strategy": 2},
    {"shuffle_vars": True},
)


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


def _verdict(formula: Any, levelwise: bool, turn: int, names: Sequence[str]) -> tuple[bool, Point | None]:
    """Whether one run came to an end, and the point that it found."""
    import z3

    settings = {"seed": turn, "lws": levelwise, **_ORDERS[turn % len(_ORDERS)]}
    solver = z3.Then("simplify", "tseitin-cnf", z3.With("nlsat", **settings)).solver()
    solver.set("rlimit", min(_FIRST_EFFORT * 4 ** (turn // len(_ORDERS)), 2**32 - 1))
    solver.add(formula)
    if (verdict := solver.check()) != z3.sat:
        return verdict == z3.unsat, None
    model = solver.model()
    return True, {name: _number(model.eval(z3.Real(name), model_completion=True)) for name in names}


def _search(formula: Any, levelwise: bool, first_turn: int, names: Sequence[str]) -> tuple[int, Point | None]:
    """The first turn that comes to an end, and its point.

    nlsat's time depends wildly on its order of the variables, so the orders take turns, with growing effort.
    """
    for turn in range(first_turn, _ROUNDS * len(_ORDERS)):
        has_ended, point = _verdict(formula, levelwise, turn, names)
        if has_ended:
            return turn, point
    raise Refusal("z3 gave up")


def find_point(ring: Ring, conditions: Sequence[Condition]) -> Point | None:
    """A point where all the conditions hold, or None if there is none."""
    import z3

    progress.stage("testing whether a set is empty, with nlsat")
    sys.set_int_max_str_digits(0)
    declarations = "".join(f"(declare-const {name} Real)" for name in ring.names())
    formula = z3.parse_smt2_string(f"{declarations}(assert {_formula(conditions)})")
    try:
        turn, point = _search(formula, True, 0, ring.names())
        if point is None:  # the second opinion starts with the next order of the variables
            _, point = _search(formula, False, turn + 1, ring.names())
    except z3.Z3Exception as error:
        raise Refusal(f"z3 failed: {error}") from None
    if point is not None and not holds(conditions, point):
        raise Refusal("z3's point failed its check")
    return point
