"""The optimum of a quadratic program in rationals. On a face, its conditions are linear."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from flint import arb, fmpq, fmpq_mat

from polylang.algebra.arrays import Array
from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.roots import simplest_between
from polylang.execution.work import spend
from polylang.methods.convex.arithmetic import RATIONALS, Values, each, objects
from polylang.methods.convex.faces import Face, Guess, State
from polylang.methods.convex.optimum import Optimum, has_signs, is_feasible
from polylang.methods.convex.recognition.forms import Form
from polylang.methods.convex.systems import System
from polylang.numeric.intervals import Indices, exactly

_MOST_UNKNOWNS, _MOST_ENTRIES = 400, 10**6
# By Hadamard's bound. The second is for a large program, all of whose coefficients get multiplied by such fractions.
_MOST_BITS, _MOST_BITS_IF_LARGE, _MANY_COEFFICIENTS = 10_000, 400, 25_000
_FEW_VARIABLES = 150
_SHORT_BITS = 48


def _matrix(face: Face, forms: Sequence[Form]) -> fmpq_mat:
    """The forms' coefficients of the free variables."""
    places, matrix = {j: k for k, j in enumerate(face.free.tolist())}, fmpq_mat(len(forms), len(face.free))
    spend(len(forms) * (1 + len(places)))
    for i, form in enumerate(forms):
        for j in form.keys() & places.keys():
            matrix[i, places[j]] = form[j]
    return matrix


def _jacobian(face: Face, state: State) -> list[list[fmpq]] | None:
    """The exact Jacobian of the face's conditions. None if their solution would be long."""
    firsts, seconds, bends = face.second_derivatives(RATIONALS, state)
    curved = [k for k, bend in enumerate(bends) if bend]
    if len(curved) * len(face.free) > _MOST_ENTRIES:
        return None
    left = _matrix(face, [face.form(firsts[k]) for k in curved])
    right = _matrix(face, [{j: c * bends[k] for j, c in face.form(seconds[k]).items()} for k in curved])
    hessian, normals = left.transpose() * right, _matrix(face, list(map(face.equation, face.equations)))
    upper = [a + b for a, b in zip(hessian.tolist(), normals.transpose().tolist(), strict=True)]
    rows = upper + [row + [fmpq(0)] * len(face.equations) for row in normals.tolist()]
    bits = sum(max(abs(c).bit_length() for c in fmpq_mat([row]).numer_denom()[0].entries()) for row in rows)
    is_large = face.tape.size > _FEW_VARIABLES and sum(map(len, face.tape.forms)) > _MANY_COEFFICIENTS
    if bits > (_MOST_BITS_IF_LARGE if is_large else _MOST_BITS):
        return None
    spend(len(rows) ** 2 * (1 + bits / 1000))
    return rows


def _rank(rows: list[list[fmpq]]) -> int:
    return int(fmpq_mat(rows).rref()[1]) if rows and rows[0] else 0


def _short(x: float) -> fmpq:
    room = exactly(abs(x) * 1e-10 + 1e-300)
    return simplest_between(exactly(x) - room, exactly(x) + room)


def _checked(face: Face, guess: Guess) -> State | None:
    state = face.state(RATIONALS, guess)
    is_optimal = not face.residuals(state).any() and has_signs(RATIONALS, face, state) and is_feasible(face, state)
    return state if is_optimal else None


def _count(face: Face, state: State, jacobian: list[list[fmpq]]) -> float | None:
    """The number of minimizers. They differ where the Hessian and the weighted rows are zero (Mangasarian, 1988)."""
    n, tape = len(face.free), face.tape
    hessian, normals = ([row[:n] for row in part] for part in (jacobian[:n], jacobian[n:]))

    def holds(rows: Indices) -> Values:
        """Whether each stays active at every minimizer."""
        is_pulling = (state.weights[rows] != 0) & (
            (face.bases[rows] == tape.NOTHING) | (state.weights[face.bases[rows]] != 0)
        )
        return np.asarray((tape.sides[rows] == 0) | is_pulling)

    is_strict = has_signs(RATIONALS, face, state, is_strict=True) and is_feasible(face, state, is_strict=True)
    if is_strict:
        return 1 if _rank(hessian + normals) == n else math.inf
    pins = np.array([r for r, _, _ in face.pins.values()], dtype=np.intp)
    if tape.maxima or not holds(pins).all():
        return None
    firm = [row for row, is_firm in zip(normals, holds(face.equations), strict=True) if is_firm]
    return 1 if _rank(hessian + firm) == n else None


def solution_near(rows: Sequence[Sequence[fmpq]], start: Array) -> list[fmpq] | None:
    """A solution of linear equations, each with its constant last. A free unknown stays near its start."""
    size, pivots = len(start), list[int]()
    if rows:
        echelon, rank = fmpq_mat(list(rows)).rref()
        pivots = [next(k for k in range(i, size + 1) if echelon[i, k]) for i in range(rank)]
    if size in pivots:
        return None
    loose = {k: _short(float(start[k])) for k in sorted(set(range(size)).difference(pivots))}
    spend(len(loose) * len(pivots))
    solved = {k: -sum((echelon[i, j] * c for j, c in loose.items()), echelon[i, size]) for i, k in enumerate(pivots)}
    return [(loose if k in loose else solved)[k] for k in range(size)]


def by_elimination(system: System) -> Optimum | None:
    face, n = system.face, len(system.face.free)
    if len(system.equations) > _MOST_UNKNOWNS or not all(np.isfinite(part).all() for part in system.start):
        return None
    x, weights = face.pinned(RATIONALS, Guess(RATIONALS.zeros(face.tape.size), RATIONALS.zeros(face.tape.height)))
    state = face.state(RATIONALS, Guess(x, weights))
    if (jacobian := _jacobian(face, state)) is None:
        return None
    rows = [[*row, residual] for row, residual in zip(jacobian, face.residuals(state), strict=True)]
    start = np.concatenate([system.start.x[face.free], system.start.weights[face.equations]])
    if (z := solution_near(rows, start)) is None:
        return None
    x[face.free], weights[face.equations] = objects(z[:n]), objects(z[n:])
    if (checked := _checked(face, Guess(x, weights))) is None:
        return None
    is_independent = _rank(jacobian[n:]) == len(face.equations)
    has_room = is_feasible(face, checked, is_strict=True)
    return Optimum(face, Guess(x, weights), checked, _count(face, checked, jacobian), not (is_independent and has_room))


def by_rounding(optimum: Optimum) -> Optimum | None:
    """The optimum in rationals, if its boxes hold short ones that meet the conditions exactly."""

    def simplest(ball: arb) -> fmpq:
        bounds = Enclosure.of_ball(ball)
        spend(50)
        q = bounds.low if bounds.low == bounds.high else simplest_between(bounds.low, bounds.high)
        if q.q.bit_length() > _SHORT_BITS and bounds.low < bounds.high:
            raise OverflowError
        return q

    try:
        guess = optimum.face.pinned(RATIONALS, Guess(*(each(simplest, part) for part in optimum.guess)))
    except OverflowError:
        return None
    state = _checked(optimum.face, guess)
    return state and optimum._replace(guess=guess, state=state)
