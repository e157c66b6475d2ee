"""Directions in which the feasible set is endless. Along one the goal may have no bound, or may fall for ever.

Floating point suggests a direction, and which forms don't change along it. It is made exact, and then checked.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np
from flint import fmpq
from scipy.linalg import lstsq

from polylang.algebra.arrays import Array
from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.polynomials.conditions import EQ
from polylang.execution.work import spend
from polylang.methods.convex.arithmetic import BALLS, FLOATS
from polylang.methods.convex.exact import solution_near
from polylang.methods.convex.recognition.forms import (
    ONE,
    UNIT,
    ZERO,
    Form,
    Number,
    combined,
    difference,
    exact_hessian,
    fixed,
    is_rational,
    logarithm,
    sign_of,
)
from polylang.methods.convex.recognition.pieces import CONCAVE, Kind, Piece
from polylang.methods.convex.recognition.program import Program

_MOST_ENTRIES = 10**6
_FAR = 12.0  # an exponent that lies so far below another is taken to be on its way to minus infinity


def _greater(a: Number, b: Number) -> Number:
    return a if sign_of(a + -b) >= 0 else b


class Rates:
    """Along a direction, no convex piece rises faster than its rate, and no concave one falls faster."""

    def __init__(self, program: Program, direction: Sequence[fmpq]) -> None:
        self._program, self.direction = program, direction
        self._rates: dict[int, Number | None] = {ONE: ZERO, **dict(enumerate(direction))}
        for j, piece in program.pieces.items():
            rates = list(map(self.of, piece.arguments))
            is_known = j not in program.doubtful and all(rate is not None for rate in rates)
            self._rates[j] = self._of_piece(piece, rates) if is_known else None

    def of(self, form: Form) -> Number | None:
        """The rate of a form, or None if that is not known."""
        spend(len(form))
        if any(self._rates[j] is None for j in form):
            return None
        return combined((self._rates[j], {ONE: c}) for j, c in form.items()).get(ONE, ZERO)

    def _of_piece(self, piece: Piece, rates: Sequence[Number]) -> Number | None:
        if not any(rates):
            return ZERO
        match piece.kind:
            case Kind.MAX | Kind.LOG_SUM_EXP:
                return reduce(_greater, rates)
            case Kind.NORM if all(map(self._program.graph.is_affine, piece.arguments)):
                powers = BALLS.power(np.abs(BALLS.array(rates)), piece.detail) * BALLS.array(piece.numbers)
                return Enclosure.of_ball(BALLS.power(powers.sum(), 1 / piece.detail)).high
            case Kind.QUADRATIC:
                is_bounded = not self.of(
                    combined((rate, {j: UNIT}) for j, rate in zip(piece.numbers, rates, strict=True))
                )
            case Kind.EXP | Kind.LOG:
                is_bounded = sign_of(rates[0]) != piece.curvature
            case Kind.MONOMIAL:
                is_bounded = all(not a or (p < 1 and sign_of(a) > 0) for a, p in zip(rates, piece.numbers, strict=True))
            case _:
                is_bounded = False
        return ZERO if is_bounded else None

    @property
    def stays_feasible(self) -> bool:
        for form, relation, *_ in self._program.rows:
            rate = self.of(form) if self._program.graph.has_curvature(form, CONCAVE) else None
            if rate is None or sign_of(rate) < 0 or (relation == EQ and rate):
                return False
        return True


def _forms_of_rates(program: Program) -> list[Form] | None:
    """The affine forms on whose signs the rates depend. None if a quadratic form is not rational."""
    forms = [row.form for row in program.rows]
    for piece in program.pieces.values():
        if piece.kind == Kind.QUADRATIC:
            rows = dict(zip(piece.numbers, piece.arguments, strict=True))
            if not is_rational(rows) or len(rows) ** 2 > _MOST_ENTRIES:
                return None
            forms += [dict(zip(rows, row, strict=True)) for row in exact_hessian(rows).tolist()]
        elif piece.kind != Kind.LOG_SUM_EXP:
            forms += piece.arguments
    return list(filter(program.graph.is_affine, forms))


def _float_rate(form: Form, x: Array) -> float:
    return float(sum(FLOATS.number(c) * x[j] for j, c in form.items() if j != ONE))


def _along(program: Program, steady: Sequence[Form], x: Array) -> Iterator[Rates]:
    """The rates in directions near x, in which these forms don't change, and all rows keep holding."""
    if len(steady) * len(x) > _MOST_ENTRIES or not all(
        isinstance(c, fmpq) for f in steady for j, c in f.items() if j != ONE
    ):
        return
    spend(3 * len(steady) * len(x))
    rows = [[form.get(j, ZERO) for j in range(len(x))] for form in steady]
    matrix = np.array([FLOATS.array(row) for row in rows]).reshape(len(rows), len(x))
    projected = x - lstsq(matrix, matrix @ x, cond=1e-12)[0] if rows else x
    if not (size := np.abs(projected).max()) > 1e-3 * np.abs(x).max():
        return
    for places in (2, 9):
        direction = solution_near([[*row, ZERO] for row in rows], np.round(projected / size, places))
        if direction and (rates := Rates(program, direction)).stays_feasible:
            yield rates


def descent(program: Program, ray: Array) -> tuple[Sequence[fmpq], Number] | None:
    """A direction, and the goal's rate along it, which is negative."""
    if (forms := _forms_of_rates(program)) is None or not np.isfinite(ray).all():
        return None
    noise = 1e-6 * np.abs(ray).max()
    steady = [
        f for f in forms if abs(_float_rate(f, ray)) <= noise * sum(abs(FLOATS.number(f[j])) for j in f if j != ONE)
    ]
    for rates in _along(program, steady, ray):
        if (rate := rates.of(program.goal)) is not None and sign_of(rate) < 0:
            return rates.direction, rate
    return None


def _fading(program: Program) -> dict[int, Piece]:
    """The terms of the goal that may approach a limit from above."""
    pieces = {j: program.pieces[j] for j in program.goal if j in program.pieces}
    return {
        j: piece
        for j, piece in pieces.items()
        if piece.kind in (Kind.EXP, Kind.LOG_SUM_EXP) and all(map(program.graph.is_affine, piece.arguments))
    }


def _limit(program: Program, piece: Piece, rates: Rates) -> Form | None:
    """What is left of it far along the direction, which is strictly less. None if all is left."""
    own: list[Number] = list(map(rates.of, piece.arguments))
    if piece.kind == Kind.EXP:
        return {} if own[0] else None
    top = reduce(_greater, own)
    kept = [(u, c) for u, c, rate in zip(piece.arguments, piece.numbers, own, strict=True) if not rate + -top]
    if len(kept) == len(own):
        return None
    if len(kept) == 1:
        return combined([(1, kept[0][0]), (1, fixed(logarithm(kept[0][1])))])
    return program.graph.log_sum_exp(*zip(*kept, strict=True))


def at_infinity(program: Program, x: Array) -> tuple[Program, Sequence[fmpq]] | None:
    """The limit program, where a solver has run off towards x, as on separable data (Albert and Anderson, 1984).

    It gives a program whose goal is everywhere less, and a direction in which every feasible point can be bettered.
    """
    fading = _fading(program)
    if not fading or not np.isfinite(x).all() or not x.any():
        return None
    others = replace(program, goal={j: c for j, c in program.goal.items() if j not in fading})
    if (forms := _forms_of_rates(others)) is None:
        return None
    steady = [form for form in forms if abs(_float_rate(form, x)) < _FAR]
    for piece in fading.values():
        top = {} if piece.kind == Kind.EXP else max(piece.arguments, key=lambda form: _float_rate(form, x))
        steady += [gap for u in piece.arguments if (gap := difference(top, u)) and _float_rate(gap, x) < _FAR]
    for rates in _along(program, steady, x):
        if (rate := rates.of(program.goal)) is not None and sign_of(rate) <= 0:
            limits = {j: limit for j, piece in fading.items() if (limit := _limit(program, piece, rates)) is not None}
            goal = combined((c, limits.get(j, {j: UNIT})) for j, c in program.goal.items())
            return (replace(program, goal=goal), rates.direction) if limits else None
    return None
