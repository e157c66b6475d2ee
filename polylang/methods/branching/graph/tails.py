"""Rows that bound a monomial far out, where its envelopes say nothing, by the highest even powers of its variables.

With P_i = x_i^D_i and t = sum of a_i/D_i, the weighted means give |prod x_i^a_i| <= sum of a_i/(D_i t) * P_i^t.
For t < 1 that is concave in the P_i, so its tangents show that the highest powers win.
"""

from __future__ import annotations

import math
from collections import Counter

from flint import fmpq

from polylang.methods.branching.graph.columns import Columns
from polylang.numeric.curves import POWER
from polylang.numeric.sparse import Form, combined, unit
from polylang.numeric.tape import Applied, Product, Sum

_MOST_MONOMIALS = 200
_NARROW = 1e-6


def _monomials(columns: Columns) -> dict[int, Counter[int]]:
    """The columns that are monomials in the variables, with their exponents."""
    found = {j: Counter({j: 1}) for j in range(columns.one)}
    for k, d in columns.definitions.items():
        if isinstance(d, Product) and d.left in found and d.right in found:
            found[k] = found[d.left] + found[d.right]
        elif isinstance(d, Applied) and d.kind == POWER and d.operand in found and d.exponent > 0 and d.exponent.q == 1:
            found[k] = Counter({j: a * int(d.exponent.p) for j, a in found[d.operand].items()})
    return found


class _Means:
    def __init__(self, columns: Columns) -> None:
        self._columns, self.monomials, self._highest = columns, _monomials(columns), dict[int, tuple[int, int]]()
        for k, powers in self.monomials.items():
            if len(powers) == 1 and (degree := powers.total()) % 2 == 0:
                self._highest[min(powers)] = max(self._highest.get(min(powers), (0, 0)), (degree, k))

    def is_endless(self, k: int) -> bool:
        return any(math.isinf(self._columns.high[j] - self._columns.low[j]) for j in self.monomials.get(k, ()))

    def over(self, k: int) -> Form | None:
        """A form that is at least the size of this column, if that is a monomial with t < 1."""
        if k == self._columns.one:
            return unit(k)
        if (powers := self.monomials.get(k)) is None or not powers.keys() <= self._highest.keys():
            return None
        shares = {self._highest[j][1]: fmpq(a, self._highest[j][0]) for j, a in powers.items()}
        if (t := sum(shares.values(), fmpq(0))) >= 1:
            return None
        return combined((share / t, unit(self._columns.power(top, t))) for top, share in shares.items())


def _over_a_multiple(columns: Columns, means: _Means, product: Product) -> Form | None:
    """If it is a constant such as pi, which has a column, times a polynomial in variables with no bounds."""
    for c, other in ((product.left, product.right), (product.right, product.left)):
        if c > columns.one and c not in columns.definitions and columns.high[c] - columns.low[c] < _NARROW:
            terms = d.form if isinstance(d := columns.definitions.get(other), Sum) else unit(other)
            size = math.ceil(max(-columns.low[c], columns.high[c]))
            bounds = {j: means.over(j) for j in terms} if any(map(means.is_endless, terms)) else {}
            if bounds and None not in bounds.values():
                return combined((size * abs(terms[j]), bound) for j, bound in bounds.items() if bound)
    return None


def add_rows_for_tails(columns: Columns) -> None:
    if len((means := _Means(columns)).monomials) > _MOST_MONOMIALS:
        return
    products = {k: d for k, d in columns.definitions.items() if isinstance(d, Product)}
    bounds = {k: means.over(k) for k, powers in means.monomials.items() if powers.total() > 1 and means.is_endless(k)}
    bounds |= {k: _over_a_multiple(columns, means, d) for k, d in products.items() if k not in means.monomials}
    for k, bound in bounds.items():
        for sign in (1, -1) if bound else ():
            columns.require(combined([(1, bound or {}), (sign, unit(k))]))
