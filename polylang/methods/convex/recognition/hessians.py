"""Convexity by second derivatives: of quadratic forms, and of functions of one argument on an interval."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

from flint import arb, fmpq, fmpq_poly

from polylang.algebra.intervals.balls import ball_power
from polylang.algebra.linear.matrices import definiteness
from polylang.algebra.numbers.rationals import to_float
from polylang.algebra.numbers.real import RealAlgebraic, between, real_roots
from polylang.errors import Refusal
from polylang.execution import tasks
from polylang.execution.work import spend
from polylang.expressions import scalars
from polylang.expressions.expression import constant
from polylang.expressions.functions import Arithmetic, Function
from polylang.methods.convex.recognition.forms import (
    ZERO,
    Form,
    Triangle,
    exact_hessian,
    is_rational,
    number,
    scaled,
    sign_of,
)
from polylang.methods.convex.recognition.pieces import NEITHER, Graph, Kind, Piece

_FEW_ROWS = 24  # within these, the characteristic polynomial takes less time than loading NumPy
_HIGHEST_DEGREE = 64
_MARGIN = 1e-9  # the table has the inflections in floating point
INDEFINITE = "a quadratic form in it is indefinite"


def _is_diagonally_dominant(rows: Triangle) -> bool:
    room = {i: 2 * row[i] for i, row in rows.items()}
    for i, row in rows.items():
        for j, c in row.items():
            if i != j:
                room[i], room[j] = room[i] - abs(c), room[j] - abs(c)
        if room[i] < 0:
            return False
    return all(left >= 0 for left in room.values())


def is_semidefinite(rows: Triangle) -> bool | None:
    """Whether a connected form is semidefinite. None if it is so within rounding errors, and too large to decide."""
    spend(sum(map(len, rows.values())))
    if not set[int]().union(*rows.values()) <= rows.keys():
        return False
    if any(sign_of(row.get(i, ZERO)) <= 0 for i, row in rows.items()):
        return False
    if is_rational(rows):
        if _is_diagonally_dominant(rows):
            return True
        if len(rows) <= _FEW_ROWS:
            return definiteness(exact_hessian(rows)) >= 0
    tasks.limit_threads()
    from polylang.methods.convex.recognition.definiteness import is_large_form_semidefinite

    return is_large_form_semidefinite(rows)


def _ends(graph: Graph, form: Form) -> tuple[fmpq | None, fmpq | None]:
    low, high = (end if isinstance(end := graph.least(scaled(form, sign)), fmpq) else None for sign in (1, -1))
    return low, None if high is None else -high


def _curve(graph: Graph, function: Function, form: Form, sample: fmpq) -> Form:
    """The piece of a function whose second derivative has on the whole range the sign that it has at the sample."""
    curvature = sign_of(number(function.curvature(scalars.ARITHMETIC, constant(sample))))
    if not curvature:
        raise Refusal(f"the {function.noun} has no curvature there")
    return graph.added(Piece(Kind.CURVE, (form,), _ends(graph, form), function, curvature), (NEITHER,))


def of_table(graph: Graph, function: Function, form: Form) -> Form:
    """The piece of a function of the table, if the range of its argument has no inflection and no pole inside."""
    low, high = _ends(graph, form)
    left, right = -math.inf if low is None else to_float(low), math.inf if high is None else to_float(high)
    breaks, period = list(function.inflections), function.period
    if period and right - left < period and abs(left) < 1 / math.sqrt(_MARGIN):
        turns = math.floor(left / period)
        breaks += [period / 2] * bool(function.poles)
        breaks = [x + k * period for x in breaks for k in range(turns - 1, turns + 3)]
    elif period:
        raise Refusal(f"the {function.noun} bends both ways")
    has_zero_inside = (low is None or low < 0) and (high is None or high > 0)
    if not left < right or any(left - _MARGIN < x < right + _MARGIN if x else has_zero_inside for x in breaks):
        raise Refusal(f"the {function.noun} bends both ways")
    if left < function.domain[0] or right > function.domain[1]:
        raise Refusal(f"the {function.noun} may be undefined")
    return _curve(graph, function, form, between(*(None if x is None else RealAlgebraic(x) for x in (low, high))))


def _horner(p: fmpq_poly, m: Arithmetic, u: Any) -> Any:
    value = u * m.number(0)
    for c in reversed(p.coeffs()):
        value = value * u + m.number(c)  # type: ignore[arg-type]
    return value


def of_polynomial(graph: Graph, column: int, coefficients: Mapping[int, fmpq]) -> Form:
    """The piece of a polynomial in one variable, if its second derivative has one sign on the variable's range."""
    if max(coefficients) > _HIGHEST_DEGREE:
        raise Refusal("a polynomial in it has too high a degree")
    p, form = fmpq_poly([coefficients.get(k, 0) for k in range(max(coefficients) + 1)]), {column: fmpq(1)}
    bend = p.derivative().derivative()
    spend(100 * p.degree() ** 2)
    low, high = (None if x is None else RealAlgebraic(x) for x in _ends(graph, form))
    if low is not None and high is not None and low >= high:
        raise Refusal("a variable has no range")
    inside = [x for x in real_roots([bend]) if (low is None or low < x) and (high is None or x < high)]
    samples = [between(a, b) for a, b in zip([low, *inside], [*inside, high], strict=True)]
    if len({sign_of(bend(x)) for x in samples}) > 1:
        raise Refusal("a polynomial in it bends both ways")
    function = Function(
        name=str(p),
        noun="polynomial",
        floats=lambda u: sum(to_float(c) * u**k for k, c in coefficients.items()),
        ball=lambda u: sum((ball_power(u, k) * c for k, c in coefficients.items()), arb(0)),
        slope=partial(_horner, p.derivative()),
        curvature=partial(_horner, bend),
    )
    return _curve(graph, function, form, samples[0])
