"""Facial reduction (Borwein and Wolkowicz, 1981): a point of a side that may have no interior, or a proof of none.

To find a point, a face may be guessed, since the point is checked. To refute, each face is proved.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from flint import fmpq, fmpq_mat, fmpz_mat
from scipy.linalg import qr

from polylang.algebra.arrays import Array
from polylang.algebra.linear.sparse_linear import reduced_rows
from polylang.algebra.numbers.rationals import to_fmpq
from polylang.execution.work import spend
from polylang.numeric.cones.guesses import Floats, Guess, Numbers, in_floats
from polylang.numeric.cones.precise import precise_path
from polylang.numeric.cones.program import ONE, Program, margin_program
from polylang.numeric.cones.sides import Kernel, Point, Primal, Side, power_of_ten_under

_Side = TypeVar("_Side", bound=Side)

_WEIGHTS, _LEAST_JUMP, _LARGEST_LATTICE = (1e3, 1e4, 1e5, 1e6, 1e8, 1e10), 2.0, 60
_MOST_STEPS, _FEW_ROWS, _MANY_BLOCKS = 12, 200, 15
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


class Inside(NamedTuple, Generic[_Side]):
    """A face, and a point in its relative interior."""

    side: _Side
    point: Point


def _rational_kernel(vectors: Array) -> Kernel | None:
    """The span of these columns, if it seems to be rational."""
    pivots = qr(vectors.T, mode="r", pivoting=True)[1][: vectors.shape[1]]
    echelon = np.linalg.solve(vectors[pivots].T, vectors.T)
    for nearness, denominator in _NEARNESS:
        kernel: dict[int, dict[int, fmpq]] = {pivot: {} for pivot in pivots.tolist()}
        for r, i in np.argwhere(np.abs(echelon) > nearness).tolist():
            spend(15)
            q = Fraction(echelon[r, i]).limit_denominator(denominator)
            if abs(q - echelon[r, i]) > nearness:
                break
            kernel[int(pivots[r])][i] = to_fmpq(q)
        else:
            return kernel
    return None


def _lattice_kernel(vectors: Array) -> Kernel | None:
    """The span of these orthonormal columns, from short whole vectors that are orthogonal to it.

    Lattice reduction finds those from far fewer digits than fractions need (Monniaux and Corbineau, 2011).
    """
    size, rank, best, clearest = len(vectors), len(vectors) - vectors.shape[1], None, _LEAST_JUMP
    for weight in _WEIGHTS if size <= _LARGEST_LATTICE else ():
        spend(50 + size**3 / 3)
        lattice = fmpz_mat(np.hstack([np.eye(size), np.round(weight * vectors)]).astype(int).tolist())
        rows = sorted(np.array(lattice.lll().tolist(), float).tolist(), key=lambda row: math.hypot(*row))
        if (jump := math.hypot(*rows[rank]) / math.hypot(*rows[rank - 1])) > clearest:
            best, clearest = fmpz_mat([list(map(int, row[:size])) for row in rows[:rank]]), jump
    return None if best is None else reduced_rows(fmpq_mat(best.nullspace()[0].transpose()))


def _exposed(own: Array, other: Array, scale: float, noise: float) -> Kernel | None:
    """The part of a block where the other side's matrix is large, and so every matrix of this side is zero."""
    values, vectors = np.linalg.eigh(other)
    values, vectors = values[::-1] / scale, vectors[:, ::-1]
    sizes = np.einsum("ip,ij,jp->p", vectors, own, vectors)
    count = int(np.cumprod((values > 30 * np.abs(sizes)) & (values > noise**0.5)).sum())
    following = np.append(np.abs(values[1:]), 0)
    for k in range(count, 0, -1):
        if values[k - 1] > 30 * following[k - 1] and (
            kernel := _rational_kernel(vectors[:, :k]) or _lattice_kernel(vectors[:, :k])
        ):
            return kernel
    return {i: {i: ONE} for i in np.flatnonzero(np.abs(np.diag(own)) < 100 * noise).tolist()} or None


class _Centre(NamedTuple):
    """A guess at a point of the greatest rank. The last coordinate, and the last matrix, multiply the constants."""

    coordinates: Numbers
    own: Sequence[Numbers]
    other: Sequence[Numbers]
    """The other side's matrices, which are large where this side's must vanish."""
    error: float
    room: float
    """The least eigenvalue, or 0 if that may be noise."""
    is_empty: bool = False

    @classmethod
    def of_margin(cls, cone: Side, guess: Guess) -> _Centre:
        n, t, shift = cone.program.order, guess.u[-1], guess.y[-1]
        primal = [x + np.eye(len(x), dtype=int) * t for x in guess.primal]
        dual = [n * (z - np.eye(len(z)) * float(in_floats(guess.y[-1:])[0])) for z in guess.dual]
        mine, theirs = in_floats(np.array([t, -n * shift], guess.y.dtype)).tolist()
        if isinstance(cone, Primal):
            coordinates, own, other = np.append(guess.u[:-1], primal[-1]), primal, dual
        else:
            coordinates, own, other, mine, theirs = guess.y[:-1], dual, primal, theirs, mine
        noise = max(guess.gap / 3, 10 * guess.residual, 0 if guess.is_precise else 1e-14)
        return cls(coordinates, own, other, guess.error, mine if mine > noise else 0.0, theirs > 10 * guess.error)

    @classmethod
    def of_primal(cls, guess: Guess) -> _Centre:
        own, other = [*guess.primal, np.ones((1, 1))], [*guess.dual, np.zeros((1, 1))]
        least = min(np.linalg.eigvalsh(x)[0] for x in own if x.size)
        room = least if least > max(1e4 * guess.residual, 1e-9) else 0.0
        return cls(np.append(guess.u, 1), own, other, guess.error, room)

    def simplest(self, side: Side) -> Point | None:
        """The point with the fewest digits that is found."""
        unit = self.coordinates[-1]
        coordinates = self.coordinates[:-1] / unit
        matrices = [x / unit for x in self.own[:-1]] if isinstance(side, Primal) else []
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


def _centres(side: Side, effort: Effort) -> Iterator[_Centre]:
    """By the margin program; but that ties all blocks together, so a sparse primal is solved with no objective."""
    program = side.program
    is_sparse = program.height > _FEW_ROWS and program.order > _MANY_BLOCKS * program.largest
    if isinstance(side, Primal) and not effort.bits and is_sparse:
        return map(_Centre.of_primal, effort.path(replace(program.without_weights(), costs={})))
    cone, start = side.homogenized(), 10 if effort.bits else 3 / (1 + program.order)  # the trace is about 1
    return (_Centre.of_margin(cone, guess) for guess in effort._replace(start=start).path(margin_program(cone.program)))


def inside(side: _Side, effort: Effort, strict: Collection[int] = ()) -> Inside[_Side] | None:
    """A point whose matrices have the highest ranks that guesses find. The `strict` blocks are definite."""
    for _ in range(_MOST_STEPS):
        if not all(map((side := side.pruned()).is_whole, strict)):
            return None
        best, tries = None, 3
        for centre in _centres(side, effort):
            if centre.is_empty:
                return None
            if centre.room and (tries := tries - 1) >= 0 and (point := centre.simplest(side)):
                return Inside(side, point)
            best = centre if best is None or centre.error < best.error else best
        kernels = best.kernels(bool(effort.bits)) if best else {}
        if not kernels or len(side.frames) in kernels:
            return None
        side = side.restricted(kernels)
    return None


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
        ranges = (reduced_rows(frame.transposed) if frame.basis else {} for frame in found.point.frames)
        cone = cone.restricted({k: kernel for k, kernel in enumerate(ranges) if kernel})
    return steps
