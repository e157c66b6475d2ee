"""Newton's method in ball arithmetic, for square systems. The caller sets the precision.

By the mean value theorem, every zero in a box X lies in N = m - J(X)^-1 f(m), for its middle m. If all matrices in J(X)
are invertible there is at most one, and if N lies inside X there is one (Moore, Interval Analysis, 1966).
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

from flint import arb, arb_mat

from polylang.algebra.intervals.balls import ball_power
from polylang.algebra.polynomials.multivariate import Polynomial, terms
from polylang.execution.work import spend
from polylang.numeric.prices import ball_price

Balls = Sequence[arb]


class BallPolynomial:
    def __init__(self, p: Polynomial) -> None:
        self._terms = [(c, [(i, e) for i, e in enumerate(m) if e]) for m, c in terms(p)]

    def __call__(self, x: Balls) -> arb:
        spend(len(self._terms) * (3 + 4 * ball_price()))
        return sum(
            (math.prod((ball_power(x[i], e) for i, e in powers), start=arb(c)) for c, powers in self._terms), arb(0)
        )


def solved(matrix: arb_mat, right: Balls) -> list[arb] | None:
    """Encloses the solutions for all matrices in the balls, which proves each invertible; else None."""
    spend(20 + len(right) ** 2 * (1 + len(right) * ball_price() / 2))
    try:
        result = matrix.solve(arb_mat(len(right), 1, list(right)), algorithm="precond").entries()
    except ZeroDivisionError:
        return None
    return list(result) if all(x.is_finite() for x in result) else None


class SquareSystem(ABC):
    """As many equations as `unknowns`, which are positions among the variables. The others stay fixed."""

    unknowns: Sequence[int]

    @abstractmethod
    def values(self, x: Balls) -> Balls: ...

    @abstractmethod
    def jacobian(self, x: Balls) -> arb_mat:
        """In the unknowns. It must not be finite unless the equations are smooth on the whole box."""

    def step(self, box: Balls) -> list[arb] | None:
        """A box that holds every zero in `box`; there is at most one. None if the Jacobian may be singular."""
        result = list(box)
        for i in self.unknowns:
            result[i] = box[i].mid()
        if not self.unknowns:
            return result
        if (change := solved(self.jacobian(box), self.values(result))) is None:
            return None
        for i, delta in zip(self.unknowns, change, strict=True):
            result[i] -= delta
        return result

    def polished(self, x: Balls, bits: int) -> list[arb] | None:
        """Plain Newton steps from a point, until they are shorter than 2^-bits. Fixed coordinates keep their balls."""
        unknowns = set(self.unknowns)
        for _ in range(8 + bits.bit_length()):
            if (moved := self.step(x)) is None:
                return None
            done = all(abs(moved[i].mid() - x[i]) < arb(2) ** -bits for i in unknowns)
            x = [a.mid() if i in unknowns else a for i, a in enumerate(moved)]
            if done:
                return x
        return None

    def proved_zero(self, x: Balls, bits: int) -> list[arb] | None:
        """A small box around a zero near `x`."""
        if (centre := self.polished(x, bits)) is None:
            return None
        box = [c + arb(0, arb(2) ** -bits) if i in self.unknowns else c for i, c in enumerate(centre)]
        return self.zero_in(box)

    def zero_in(self, box: Balls) -> list[arb] | None:
        """A smaller box that holds a zero, which is the only one in `box`. None if that is not proved."""
        inner = self.step(box)
        return inner if inner and all(box[i].contains_interior(inner[i]) for i in self.unknowns) else None

    def narrowed(self, box: Balls, bits: int) -> list[arb] | None:
        """A box with radii under 2^-bits that holds every zero in `box`; there is at most one. None if that fails."""
        for _ in range(12 + bits.bit_length()):
            if (image := self.step(box)) is None or not all(map(arb.overlaps, image, box)):
                return None
            box = [new if old.contains(new) else new.intersection(old) for new, old in zip(image, box, strict=True)]
            if all(box[i].rad() < arb(2) ** -bits for i in self.unknowns):
                return list(box)
        return None
