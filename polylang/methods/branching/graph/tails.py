"""Rows that bound a monomial far out, where its envelopes say nothing, by the highest even powers of its variables.

With P_i = x_i^D_i and t = sum of a_i/D_i, the weighted means give |prod x_i^a_i| <= sum of a_i/(D_i t) * P_i^t.
For t < 1 that is concave in the P_i, so its tangents show that the highest powers win.
"""

from __future__ import annotations

import math
from collections import Counter

from flint import fmpq

from polylang.methods.branching.graph.columns import Applied, Columns, Product
from polylang.methods.branching.graph.curves import POWER
from polylang.methods.branching.graph.sparse import combined, unit

_MOST_MONOMIALS = 200


def _monomials(columns: Columns) -> dict[int, Counter[int]]:
    """The columns that are monomials in the variables, with their exponents."""
    found = {j: Counter({j: 1}) for j in range(columns.one)}
    for k, d in columns.definitions.items():
        if isinstance(d, Product) and d.left in found and d.right in found:
            found[k] = found[d.left] + found[d.right]
        elif isinstance(d, Applied) and d.kind == POWER and d.operand in found and d.exponent > 0 and d.exponent.q == 1:
            found[k] = Counter({j: a * int(d.exponent.p) for j, a in found[d.operand].items()})
    return found


def add_rows_for_tails(columns: Columns) -> None:
    monomials, highest = _monomials(columns), dict[int, tuple[int, int]]()
    for k, powers in monomials.items():
        if len(powers) == 1 and (degree := powers.total()) % 2 == 0:
            highest[min(powers)] = max(highest.get(min(powers), (0, 0)), (degree, k))
    for k, powers in monomials.items() if len(monomials) <= _MOST_MONOMIALS else ():
        is_endless = any(math.isinf(columns.high[j] - columns.low[j]) for j in powers)
        if powers.total() < 2 or not is_endless or not powers.keys() <= highest.keys():
            continue
        shares = {highest[j][1]: fmpq(a, highest[j][0]) for j, a in powers.items()}
        if (t := sum(shares.values(), fmpq(0))) < 1:
            mean = combined((share / t, unit(columns.power(top, t))) for top, share in shares.items())
            for way in (1, -1):
                columns.require(combined([(1, mean), (way, unit(k))]))
