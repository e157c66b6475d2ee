"""The size of an objective, for when that is so small that bounds which agree to 10^-6 say nothing of the optimum.

It is sampled. The samples only decide whether closer bounds are wanted: every bound stays proved.
"""

from __future__ import annotations

import random
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

from flint import fmpq

from polylang.algebra.intervals.bounds import Interval
from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.rationals import to_fmpq
from polylang.execution.work import spend
from polylang.expressions.formulas import conjuncts
from polylang.expressions.substitution import Substitution
from polylang.model.answer import Number
from polylang.model.findings import as_enclosure
from polylang.model.problem import implied_bounds
from polylang.model.query import Query

Point = Mapping[str, Number]

_SHARE_OF_THE_SIZE = fmpq(1, 1000)
_SAMPLES, _BITS = 16, 64
_PRICE_OF_A_TERM = 10


def _towards(centre: fmpq, bounds: Interval, share: fmpq, draw: random.Random) -> Enclosure:
    """A share of the way from the centre to a random number within the bounds."""
    reach = max(abs(centre), fmpq(1))
    low = to_fmpq(bounds.low) if isinstance(bounds.low, Fraction) else centre - reach
    high = to_fmpq(bounds.high) if isinstance(bounds.high, Fraction) else centre + reach
    target = low + (high - low) * fmpq(draw.getrandbits(20), 2**20)
    x = centre + share * (target - centre)
    return Enclosure(x, x)


def _sizes(query: Query, best: Point, shares: Sequence[fmpq]) -> Iterator[fmpq]:
    """The objective's absolute values at random points round the best one, where it is defined."""
    box = implied_bounds(query.variables, list(conjuncts(query.constraints))) or {}
    centre = {name: as_enclosure(x, _BITS).low for name, x in best.items()}
    atoms, draw = query.objective.reached(), random.Random(0)
    for share in shares:
        spend(_PRICE_OF_A_TERM * (len(centre) + len(atoms) + len(query.objective.terms)))
        point = {name: _towards(x, box.get(name, Interval()), share, draw) for name, x in centre.items()}
        if (value := Substitution(atoms, point, _BITS).value(query.objective)).is_finite():
            yield Enclosure.of_ball(abs(value)).high


def size_if_too_small(query: Query, lower: fmpq, upper: fmpq, best: Point) -> fmpq | None:
    """The objective's size, if the bounds lie over a thousandth of that apart.

    Where the optimum may be 0, the size is the greatest value, far from the best point or near it. Otherwise it is the
    median value, or the optimum if that is larger, as at the peak of a likelihood.
    """
    needed = (upper - lower) / _SHARE_OF_THE_SIZE
    if needed <= (nearer := min(abs(lower), abs(upper))):
        return None
    if lower <= 0 <= upper:
        size = fmpq(0)
        for each in _sizes(query, best, [fmpq(1, 2 ** (k // 2)) for k in range(2 * _SAMPLES)]):
            if (size := max(size, each)) >= needed:
                return None
        return size or None
    sizes = sorted(_sizes(query, best, [fmpq(1)] * _SAMPLES))
    size = max(nearer, sizes[len(sizes) // 2]) if sizes else needed
    return size if size < needed else None
