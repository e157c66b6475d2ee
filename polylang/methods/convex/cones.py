"""A program in cones, for Clarabel (Goulart and Chen, 2024). Nothing that it suggests is believed."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from enum import Enum, auto
from itertools import chain
from typing import Any, NamedTuple

import clarabel
import numpy as np
from scipy.sparse import csc_array, csr_array, triu

from polylang.algebra.arrays import Array
from polylang.algebra.polynomials.conditions import EQ
from polylang.execution.work import spend
from polylang.methods.convex.arithmetic import FLOATS
from polylang.methods.convex.faces import Guess
from polylang.methods.convex.recognition.definiteness import float_hessian
from polylang.methods.convex.recognition.forms import ONE
from polylang.methods.convex.recognition.pieces import Kind, Piece
from polylang.methods.convex.tape import Tape
from polylang.numeric.sparse import indices

Vector = dict[int, float]

_ONE = {ONE: 1.0}
_ACCURACY, _MOST_ITERATIONS = 1e-11, 200
_MOST_MODELS = 15  # of the functions that have no cone


class Ending(Enum):
    POINT = auto()
    INFEASIBLE = auto()
    RAY = auto()


class Suggestion(NamedTuple):
    ending: Ending
    guess: Guess
    """For a ray, its direction."""
    tightness: Array
    """For each inequality and each argument of a `max`, its multiplier over its slack, in the program's own scale."""


def _times(vector: Vector, factor: float) -> Vector:
    return {j: c * factor for j, c in vector.items()}


def _plus(*vectors: Vector) -> Vector:
    result: Vector = {}
    for j, c in chain.from_iterable(vector.items() for vector in vectors):
        result[j] = result.get(j, 0.0) + c
    return result


class _Model:
    """Each piece has a variable, which is at least its value if it is convex, and else at most.

    A function with no cone is replaced by its Taylor polynomial at its centre.
    """

    def __init__(self, tape: Tape, centres: Mapping[int, float]) -> None:
        program, self._tape, self._centres = tape.program, tape, centres
        self._places = {j: j for j in range(ONE, tape.size)} | {j: tape.size + k for k, j in enumerate(program.pieces)}
        self.size = tape.size + len(program.pieces)
        self._cones: list[Any] = []
        self._rows: list[Vector] = []
        self._inequalities: list[int] = []
        self._duals: dict[int, tuple[int, float]] = {}
        """For a row of the tape, its weight as a multiple of one of the multipliers."""
        self._hessian: list[tuple[Any, Any, Any]] = [([], [], [])]
        self._cost = self.vector(program.goal)
        inner = set[int]().union(*(row.form for row in program.rows))
        inner.update(*(form for piece in program.pieces.values() for form in piece.arguments))
        for r, row in enumerate(program.rows, tape.FIRST_ROW):
            if not row.is_implied:
                self._duals[r] = (self._equal if row.relation == EQ else self._at_least)(self.vector(row.form)), -1
        for j, piece in program.pieces.items():
            if piece.is_quadratic and j not in inner:
                self._into_goal(self._places[j], piece)
            else:
                self._add(j, piece)

    def vector(self, form: Mapping[int, Any]) -> Vector:
        spend(2 * len(form))
        return {self._places[j]: FLOATS.number(c) for j, c in form.items()}

    def _new(self) -> Vector:
        self.size += 1
        return {self.size - 1: 1.0}

    def _cone(self, cone: Any, *rows: Vector) -> int:
        self._cones.append(cone)
        self._rows += rows
        return len(self._rows) - len(rows)

    def _equal(self, row: Vector) -> int:
        return self._cone(clarabel.ZeroConeT(1), row)

    def _at_least(self, row: Vector) -> int:
        self._inequalities.append(len(self._rows))
        return self._cone(clarabel.NonnegativeConeT(1), row)

    def _second_order(self, top: Vector, *rows: Vector) -> int:
        return self._cone(clarabel.SecondOrderConeT(1 + len(rows)), top, *rows) + 1

    def _rotated(self, first: Vector, second: Vector, *rows: Vector) -> None:
        """The product of the two is at least the sum of the squares."""
        self._second_order(_plus(first, second), _plus(first, _times(second, -1)), *(_times(row, 2) for row in rows))

    def _exponential(self, x: Vector, y: Vector, z: Vector) -> None:
        """y*exp(x/y) <= z"""
        self._cone(clarabel.ExponentialConeT(), x, y, z)

    def _mean(self, factors: Sequence[tuple[Vector, float]], below: Vector) -> None:
        """Their weighted geometric mean is at least the absolute value."""
        halves, means = (factors[: len(factors) // 2], factors[len(factors) // 2 :]), []
        for half in halves:
            means.append(half[0][0] if len(half) == 1 else self._new())
            if len(half) > 1:
                self._mean(half, means[-1])
        first, second = (sum(weight for _, weight in half) for half in halves)
        if math.isclose(first, second):
            self._rotated(means[0], means[1], below)
        else:
            self._cone(clarabel.PowerConeT(first / (first + second)), *means, below)

    def _into_goal(self, t: int, piece: Piece) -> None:
        weight = self._cost.pop(t)
        if piece.is_square:
            self._equal(_plus(self.vector(piece.arguments[0]), {t: -1.0}))
            self._hessian.append(([t], [t], [2 * weight]))
            return
        hessian, columns = float_hessian(dict(zip(piece.numbers, piece.arguments, strict=True))), indices(piece.numbers)
        i, j = np.nonzero(hessian)
        self._hessian.append((columns[i], columns[j], weight * hessian[i, j]))
        self._equal({t: 1.0})

    def _add_monomial(self, t: Vector, u: Sequence[Vector], powers: Sequence[Any]) -> None:
        above = [(v, FLOATS.number(p)) for v, p in zip(u, powers, strict=True) if p > 0]
        below = [(v, -FLOATS.number(p)) for v, p in zip(u, powers, strict=True) if p < 0]
        if not above:
            self._mean([(t, 1.0), *below], _ONE)
        elif above[0][1] > 1:
            self._mean([(t, 1.0), *below, *[(_ONE, float(sum(powers) - 1))] * (sum(powers) > 1)], above[0][0])
        else:
            self._mean([*above, *[(_ONE, float(1 - sum(powers)))] * (sum(powers) < 1)], t)

    def _add_norm(self, t: Vector, u: Sequence[Vector], piece: Piece, rows: Sequence[int]) -> None:
        scales = [FLOATS.number(c) ** float(1 / piece.detail) for c in piece.numbers]
        entries, places = list(map(_times, u, scales)), []
        if piece.detail == 2:
            places = list(range(first := self._second_order(t, *entries), first + len(u)))
        else:
            shares = [self._new() for _ in u]
            for share, entry in zip(shares, entries, strict=True):
                places.append(self._cone(clarabel.PowerConeT(float(1 / piece.detail)), share, t, entry) + 2)
            self._equal(_plus(*shares, _times(t, -1)))
        self._duals |= {r: (place, -scale) for r, place, scale in zip(rows, places, scales, strict=True)}

    def _add_quadratic(self, t: Vector, piece: Piece) -> None:
        spend(len(piece.numbers) ** 3 // 1000)
        values, vectors = np.linalg.eigh(float_hessian(dict(zip(piece.numbers, piece.arguments, strict=True))) / 2)
        factor = (vectors * np.sqrt(values.clip(0))).T[values > 1e-15 * values[-1]]
        factor = np.asarray(np.linalg.qr(factor, mode="r"))  # a triangle has half the entries
        rows = [{j: c for j, c in zip(piece.numbers, row, strict=True) if c} for row in factor.tolist()]
        if piece.detail == 1:
            scale = math.sqrt(values[-1] / len(values))
            self._rotated(_times(t, 1 / scale), {ONE: scale}, *rows)
        else:
            self._second_order(t, *rows)

    def _add_taylor(self, t: Vector, u: Vector, piece: Piece, centre: float) -> None:
        at, function = np.array([centre]), piece.detail
        derivatives = function.floats(at), function.slope(FLOATS, at), function.curvature(FLOATS, at)
        value, slope, bend = (piece.curvature * float(each[0]) for each in derivatives)
        offset = _plus(u, {ONE: -centre})
        excess = _plus(_times(t, piece.curvature), {ONE: -value}, _times(offset, -slope))
        self._rotated(excess, _ONE, _times(offset, math.sqrt(max(bend, abs(slope) / (8 + 8 * abs(centre)), 1e-6) / 2)))

    def _add(self, column: int, piece: Piece) -> None:
        t = {self._places[column]: 1.0}
        u = [] if piece.kind == Kind.QUADRATIC else list(map(self.vector, piece.arguments))
        match piece.kind:
            case Kind.MAX:
                for r, argument in zip(self._tape.arguments[column], u, strict=True):
                    self._duals[r] = self._at_least(_plus(t, _times(argument, -1))), 1
            case Kind.EXP:
                self._exponential(u[0], _ONE, t)
            case Kind.LOG:
                self._exponential(t, _ONE, u[0])
            case Kind.LOG_SUM_EXP:
                shares = [self._new() for _ in u]
                for argument, weight, share in zip(u, piece.numbers, shares, strict=True):
                    self._exponential(
                        _plus(argument, {ONE: math.log(FLOATS.number(weight))}, _times(t, -1)), _ONE, share
                    )
                self._equal(_plus(*shares, {ONE: -1.0}))
            case Kind.RELATIVE_ENTROPY:
                self._exponential(_times(t, -1), *u)
            case Kind.EXP_PERSPECTIVE:
                self._exponential(u[0], u[1], t)
            case Kind.MONOMIAL:
                self._add_monomial(t, u, piece.numbers)
            case Kind.NORM:
                self._add_norm(t, u, piece, self._tape.arguments[column])
            case Kind.QUADRATIC:
                self._add_quadratic(t, piece)
            case Kind.HUBER:  # the least v^2 + 2|u - v|
                inner, excess = self._new(), self._new()
                for way in (1, -1):
                    self._cone(clarabel.NonnegativeConeT(1), _plus(excess, _times(u[0], way), _times(inner, -way)))
                self._rotated(_plus(t, _times(excess, -2)), _ONE, inner)
            case Kind.CURVE:
                self._add_taylor(t, u[0], piece, self._centres[column])

    def solve(self, margin: float) -> Suggestion:
        """Clarabel's suggestion. Each inequality keeps a slack and a multiplier of about the margin's relative size."""
        places = np.repeat(np.arange(len(self._rows)), list(map(len, self._rows)))
        columns = indices(chain.from_iterable(self._rows)) % (self.size + 1)
        entries = np.fromiter(chain.from_iterable(row.values() for row in self._rows), float)
        whole = csr_array((entries, (places, columns)), (len(self._rows), self.size + 1))
        matrix, constants = whole[:, :-1], whole[:, [self.size]].toarray().ravel()
        i, j, bends = (np.concatenate(part) for part in zip(*self._hessian, strict=True))
        hessian, cost = csc_array((bends, (indices(i), indices(j))), (self.size,) * 2), np.zeros(self.size + 1)
        cost[list(self._cost)] = list(self._cost.values())
        scale = max(np.abs(cost[:-1]).max(), np.abs(bends).max(initial=0)) or 1.0
        hessian, cost = hessian / scale, cost[:-1] / scale
        sizes = np.sqrt(matrix.power(2).sum(axis=1))
        sizes[sizes == 0] = 1
        room = np.zeros(len(sizes))
        room[self._inequalities] = margin
        shift = room / sizes / max(1, len(self._inequalities)) ** 0.5
        result = self._run(hessian, cost - shift @ matrix, matrix, constants - room * np.maximum(sizes, abs(constants)))

        x, slacks, multipliers = np.array(result.x), np.array(result.s), np.array(result.z)
        pull = max(np.abs(hessian @ x + cost).max(), 1e-6)
        reach = max(np.abs(x[: self._tape.size]).max(initial=0), 1e-6)
        weights, tightness = np.zeros((2, self._tape.height))
        rows, own = indices(self._duals), indices(place for place, _ in self._duals.values())
        weights[rows] = scale * (multipliers + shift)[own] * [factor for _, factor in self._duals.values()]
        tightness[rows] = (multipliers * sizes / pull)[own] / np.maximum(slacks / sizes / reach, 1e-300)[own]
        status = str(result.status)
        ending = Ending.RAY if "DualInf" in status else Ending.INFEASIBLE if "PrimalInf" in status else Ending.POINT
        return Suggestion(ending, Guess(x[: self._tape.size], weights), tightness)

    def _run(self, hessian: csc_array, cost: Array, matrix: csr_array, constants: Array) -> Any:
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads, settings.max_iter = False, 1, _MOST_ITERATIONS
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = _ACCURACY
        solver = clarabel.DefaultSolver(
            csc_array(triu(hessian)), cost, csc_array(-matrix), constants, self._cones, settings
        )
        entries = solver.get_info().linsolver.nnzL
        spend(1000 + 10 * entries)
        return solver.solve()


def _first_centre(low: Any, high: Any) -> float:
    if low is None or high is None:
        return 0.0 if low is None and high is None else float(high - 1 if low is None else low + 1)
    return float(low + high) / 2


def suggestion(tape: Tape, margin: float = 0.0) -> Suggestion:
    curves = {j: piece for j, piece in tape.program.pieces.items() if piece.kind == Kind.CURVE}
    centres, rows = (
        np.array([_first_centre(*piece.numbers) for piece in curves.values()]),
        [tape.operands[j][0] for j in curves],
    )
    for _ in range(_MOST_MODELS):
        found = _Model(tape, dict(zip(curves, centres.tolist(), strict=True))).solve(margin)
        if not curves or found.ending != Ending.POINT:
            break
        moves = tape.values(FLOATS, found.guess.x)[1][rows] - centres
        if not (np.abs(moves) > 1e-6 * (1 + np.abs(centres))).any():
            break
        centres += moves * 0.9
    return found
