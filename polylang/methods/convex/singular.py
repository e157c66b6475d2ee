"""Large quadratic forms that are only known to be semidefinite within rounding errors, such as singular covariances.

Such a form is definite once a little is added to its diagonal. Within the ranges of the variables, that is paid for.
"""

from __future__ import annotations

import numpy as np
from flint import arb

from polylang.algebra.arrays import Array
from polylang.methods.convex.arithmetic import BALLS, Values
from polylang.methods.convex.faces import Face, State
from polylang.methods.convex.recognition.definiteness import float_hessian
from polylang.methods.convex.recognition.pieces import Piece
from polylang.numeric.definiteness import is_surely_definite
from polylang.numeric.intervals import EPSILON


def _live(face: Face) -> dict[int, Piece]:
    program = face.tape.program
    return {j: program.pieces[j] for j in sorted(program.doubtful) if face.is_live[j]}


def _hessian(piece: Piece) -> Array:
    return float_hessian(dict(zip(piece.numbers, piece.arguments, strict=True)))


def _range(face: Face, j: int) -> arb:
    """A ball that holds the variable at each feasible point."""
    ends = face.tape.program.ranges[j]
    return BALLS.number(ends.low).union(BALLS.number(ends.high))


def is_global(face: Face, state: State) -> bool:
    """Whether at a point of Karush, Kuhn and Tucker the multipliers of the bounds pay for it.

    A variable that is d away from its bound adds m*d to the Lagrangian. That is at least m*d^2/w, if w is its range.
    """
    tape, live = face.tape, _live(face)
    for column, piece in live.items():
        hessian, weight = _hessian(piece), abs(arb(state.adjoints[column])) * len(live)
        for k, j in enumerate(piece.numbers):
            if j in face.pins and (r := face.pins[j][0]) in tape.constraints:
                width = 2 * _range(face, j).union(BALLS.number(face.pins[j][2])).rad()
                gain = abs(state.weights[r] * BALLS.number(face.pins[j][1])) / (weight * width)
                if r in tape.equations or width.is_zero() or gain > hessian[k, k]:
                    hessian[k, k] *= 2
                elif gain > 0:
                    hessian[k, k] += float(gain.lower())
        if not is_surely_definite(hessian):
            return False
    return True


def shortfall(face: Face, state: State, x: Values) -> arb:
    """How far the Lagrangian may lie under its tangent plane at x. It is not finite if that is not known."""
    total = arb(0)
    for column, piece in _live(face).items():
        hessian = _hessian(piece)
        added = hessian.diagonal() * (32 * (len(hessian) + 8) ** 2 * EPSILON)
        if not is_surely_definite(hessian + np.diag(added)):
            return arb("nan")
        distances = [abs(_range(face, j) - x[j]).upper() for j in piece.numbers]
        total += (
            abs(state.adjoints[column]) * sum(c * d * d for c, d in zip(added.tolist(), distances, strict=True)) / 2
        )
    return total
