"""Rigorous ranges of polynomials on many boxes at once, by one product of matrices. A tape takes six times as long."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from polylang.algebra.arrays import Array
from polylang.algebra.numbers.notation import Exponents
from polylang.algebra.numbers.rationals import to_fraction
from polylang.algebra.polynomials.multivariate import Polynomial, degree, terms
from polylang.errors import Refusal
from polylang.execution.work import spend
from polylang.numeric.intervals import EPSILON

# With coefficients and monomials within this factor of 1, nothing overflows, and underflow is covered by its inverse.
LARGEST = 1e100
_COLUMNS_IN_CACHE = 2048


class Ranges:
    """Some polynomials, ready to be bounded on boxes.

    The arithmetic rounds to nearest. The result is then widened by the a priori bound on the error of products
    and of a scalar product (Higham, Accuracy and Stability of Numerical Algorithms, chapter 3).
    """

    def __init__(self, polynomials: Sequence[Polynomial]) -> None:
        self.degree = max(map(degree, polynomials))
        # Each monomial is an earlier one times a power of one variable.
        self._steps: list[tuple[int, int, int]] = []
        self._position: dict[Exponents, int] = {(0,) * polynomials[0].context().nvars(): 0}
        entries = [(i, self._place(m), to_fraction(c)) for i, p in enumerate(polynomials) for m, c in terms(p)]
        if not all(1 / LARGEST < abs(c) < LARGEST for _, _, c in entries):
            raise Refusal("a coefficient is outside the range of floating point")
        self._coefficients = np.zeros((len(polynomials), len(self._position)))
        for i, j, c in entries:
            self._coefficients[i, j] = float(c)

    @property
    def size(self) -> int:
        return len(self._position)

    def _place(self, monomial: Exponents) -> int:
        if monomial not in self._position:
            i = max(i for i, e in enumerate(monomial) if e)
            self._steps.append((self._place((*monomial[:i], 0, *monomial[i + 1 :])), i, monomial[i]))
            self._position[monomial] = len(self._steps)
        return self._position[monomial]

    def on(self, low: Array, high: Array) -> tuple[Array, Array]:
        """Lower and upper bounds, a row for each polynomial. The boxes are the columns of `low` and `high`."""
        if low.shape[1] > _COLUMNS_IN_CACHE:
            starts = range(0, low.shape[1], _COLUMNS_IN_CACHE)
            parts = [self.on(low[:, i : i + _COLUMNS_IN_CACHE], high[:, i : i + _COLUMNS_IN_CACHE]) for i in starts]
            return np.hstack([part[0] for part in parts]), np.hstack([part[1] for part in parts])
        if max(np.abs(low).max(), np.abs(high).max()) > LARGEST ** (1 / max(self.degree, 1)):
            raise Refusal("a box is outside the range of floating point")
        spend((self.size + self.degree) * (10 + low.shape[1] * (1 / 25 + len(self._coefficients) / 1500)))
        powers, at_low, at_high = [], np.ones_like(low), np.ones_like(low)
        for exponent in range(1, self.degree + 1):
            at_low, at_high = at_low * low, at_high * high
            through_zero = (low < 0) & (high > 0) & (exponent % 2 == 0)
            powers.append((np.where(through_zero, 0, np.minimum(at_low, at_high)), np.maximum(at_low, at_high)))
        lows, highs = np.ones((2, self.size, low.shape[1]))
        for k, (parent, i, exponent) in enumerate(self._steps, 1):
            a, b, c, d = lows[parent], highs[parent], powers[exponent - 1][0][i], powers[exponent - 1][1][i]
            ac, ad, bc, bd = a * c, a * d, b * c, b * d
            lows[k] = np.minimum(np.minimum(ac, ad), np.minimum(bc, bd))
            highs[k] = np.maximum(np.maximum(ac, ad), np.maximum(bc, bd))
        middle, radius = (lows + highs) / 2, (highs - lows) / 2
        error = 2 * (self.degree + self.size + 8) * EPSILON * (np.abs(middle) + radius) + 1 / LARGEST
        value, spread = self._coefficients @ middle, np.abs(self._coefficients) @ (radius + error)
        return value - spread, value + spread
