"""Facial reduction (Borwein and Wolkowicz, 1981): a point of a side that may have no interior, or a proof of none.

To find a point, a face may be guessed, since the point is checked. To refute, each face is proved.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat
from scipy.linalg import qr

from polylang.algebra.numbers.rationals import to_fmpq
from polylang.algebra.polynomials.floats import Array
from polylang.numeric.cones.guesses import Floats, Guess, Numbers, in_floats
from polylang.numeric.cones.precise import precise_path
from polylang.numeric.cones.program import ONE, Program, margin_program
from polylang.numeric.cones.sides import Kernel, Point, Primal, Side, power_of_ten_under

_MOST_STEPS = 12
# How far a kernel's entries may be from fractions, and then how large their denominators may be.
_NEARNESS = ((1e-13, 300_000), (1e-10, 10_000), (1e-7, 300), (1e-5, 40), (1e-3, 4))


class Effort(NamedTuple):
    bits: int | None = None
    """None for double precision."""
    solver: str | None = None
    start: float = 10

    def path(self, program: Program) -> Iterator[Guess]:
        if self.bits:
            return precise_path(program, self.bits, self.start)
        return Floats(program).path(self.solver, self.start)


class Inside(NamedTuple):
    """A face, and a point in its relative interior."""

    side: Side
    point: Point


def _rational_kernel(vectors: Array) -> Kernel | None:
    """The span of these columns, if it seems to be rational."""
    pivots = qr(vectors.T, mode="r", pivoting=True)[1][: vectors.shape[1]]
    echelon = np.linalg.solve(vectors[pivots].T, vectors.T)
    for nearness, denominator in _NEARNESS:
        kernel: dict[int, dict[int, fmpq]] = {pivot: {} for pivot in pivots.tolist()}
        for r, i in np.argwhere(np.abs(echelon) > nearness).tolist():
            q = Fraction(echelon[r, i]).limit_denominator(denominator)
            if abs(q - echelon[r, i]) > nearness:
                break
            kernel[int(pivots[r])][i] = to_fmpq(q)
        else:
            return kernel
    return None


def _exposed(own: Array, other: Array, scale: float, noise: float) -> Kernel | None:
    """The part of a block where the other side's matrix is large, and so every matrix of this side is zero."""
    values, vectors = np.linalg.eigh(other)
    values, vectors = values[::-1] / scale, vectors[:, ::-1]
    sizes = np.einsum("ip,ij,jp->p", vectors, own, vectors)
    count = int(np.cumprod((values > 30 * np.abs(sizes)) & (values > noise**0.5)).sum())
    following = np.append(np.abs(values[1:]), 0)
    for k in range(count, 0, -1):
        if values[k - 1] > 30 * following[k - 1] and (kernel := _rational_kernel(vectors[:, :k])):
            return kernel
    return {i: {i: ONE} for i in np.flatnonzero(np.abs(np.diag(own)) < 100 * noise).tolist()} or None


class _Margin:
    """What a guess at the margin program says of a side's cone."""

    def __init__(self, cone: Side, guess: Guess) -> None:
        n, is_primal, t = cone.program.order, isinstance(cone, Primal), guess.u[-1]
        shift = guess.y[-1]
        primal = [x + np.eye(len(x), dtype=int) * t for x in guess.primal]
        dual = [n * (z - np.eye(len(z)) * float(in_floats(guess.y[-1:])[0])) for z in guess.dual]
        self.own: Sequence[Numbers] = primal if is_primal else dual
        self.other: Sequence[Numbers] = dual if is_primal else primal
        self.coordinates: Numbers = guess.u[:-1] if is_primal else guess.y[:-2]
        self._unit = primal[-1][0, 0] if is_primal else guess.y[-2]
        self._is_primal = is_primal
        mine, theirs = in_floats(np.array([t, -n * shift] if is_primal else [-n * shift, t], guess.y.dtype)).tolist()
        self.error = max(guess.gap, guess.residual)
        self.room = mine if mine > max(guess.gap / 3, 10 * guess.residual, 1e-14 * (not guess.is_precise)) else 0.0
        self.is_empty = theirs > 10 * self.error

    def simplest(self, side: Side) -> Point | None:
        """The point with the fewest digits that is found."""
        coordinates = self.coordinates / self._unit
        matrices = [x / self._unit for x in self.own[:-1]] if self._is_primal else []
        largest = float(np.abs(in_floats(coordinates)).max(initial=0)) or 1.0
        step, finest = power_of_ten_under(min(largest, 1)), power_of_ten_under(self.room * 1e-8)
        rough = (in_floats(coordinates), list(map(in_floats, matrices)))
        for divisor in (1, 2, 10, 100, 10**3, 10**4, 10**6, 10**9) if self.room > 1e-12 else ():
            if point := side.rounded(*rough, step / divisor):
                return point
        return side.rounded(coordinates, matrices, min(finest, step / 10**13))

    def kernels(self, is_precise: bool) -> dict[int, Kernel]:
        own, other = list(map(in_floats, self.own)), list(map(in_floats, self.other))
        scale = max(float(np.abs(x).max(initial=0)) for x in other) or 1.0
        noise = max(self.error, 1e-24 if is_precise else 1e-12)
        found = (_exposed(x, z, scale, noise) if len(x) else None for x, z in zip(own, other, strict=True))
        if kernels := {k: kernel for k, kernel in enumerate(found) if kernel}:
            return kernels
        # The face does not seem to be rational. The rows that the other side leaves alone span a smaller one that is.
        touched = (np.flatnonzero(np.diag(z) > noise**0.5 * scale).tolist() for z in other)
        return {k: {i: {i: ONE} for i in places} for k, places in enumerate(touched) if places}


def inside(side: Side, effort: Effort, strict: Collection[int] = ()) -> Inside | None:
    """A point whose matrices have the highest ranks that guesses find. The `strict` blocks are definite."""
    effort = effort._replace(start=10 if effort.bits else 3 / (1 + side.program.order))  # the trace is about 1
    for _ in range(_MOST_STEPS):
        if not all(map((side := side.pruned()).is_whole, strict)):
            return None
        cone, best, tries = side.homogenized(), None, 3
        for guess in effort.path(margin_program(cone.program)):
            if (margin := _Margin(cone, guess)).is_empty:
                return None
            if margin.room and (tries := tries - 1) >= 0 and (point := margin.simplest(side)):
                return Inside(side, point)
            best = margin if best is None or margin.error < best.error else best
        kernels = best.kernels(bool(effort.bits)) if best else {}
        if not kernels or len(side.frames) in kernels:
            return None
        side = side.restricted(kernels)
    return None


def _row_space(matrix: fmpq_mat) -> Kernel:
    echelon, rank = matrix.rref()
    rows = [{i: c for i, c in enumerate(row) if c} for row in echelon.tolist()[:rank]]
    return {min(row): row for row in rows}


def refutation(side: Side, effort: Effort, strict: Collection[int] = ()) -> Sequence[Point] | None:
    """A proof that the side has no point at which the `strict` blocks are definite; None if none is found.

    Each of its points is one of the other side of the homogeneous program. It is orthogonal to every point of this
    side, whose matrices therefore vanish on its range. The last makes a strict block singular, or the constant 1 zero.
    """
    cone, needed, steps = side.homogenized(), [*strict, len(side.frames)], list[Point]()
    while all(map((cone := cone.pruned()).is_whole, needed)):
        if len(steps) == _MOST_STEPS or (found := inside(cone.opposite().normalized(), effort)) is None:
            return None
        steps.append(found.point)
        ranges = (_row_space(frame.transposed) if frame.basis else {} for frame in found.point.frames)
        cone = cone.restricted({k: kernel for k, kernel in enumerate(ranges) if kernel})
    return steps
