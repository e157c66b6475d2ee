"""The coordinates of a region: the searched parameters, and monomials in them that tell their limits apart.

As m and s both grow, exp(-(x - m)^2/s^2) can near any exponential, and only m/s^2 says which. So a region has bounds
on such monomials too, and the search cuts along them. That is a toric compactification of the parameters' space.

These bounds speak of the *generic* points, at which no base is zero. The goal is continuous where it is defined, so a
lower bound on it at the generic points of every region holds for their limits too.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import combinations, permutations
from operator import mul
from typing import NamedTuple

import numpy as np
from flint import fmpq

from polylang.execution.work import spend
from polylang.methods.regression.formulas import UNIT, Call, ExpDifference, Factor, Formula, Gap, Term, arguments_of
from polylang.methods.regression.table import power
from polylang.numeric.curves import ABS, curve
from polylang.numeric.intervals import IntervalArray, Intervals, meet, without_nan

Monomial = tuple[tuple[int, int], ...]
"""The places of some bases, in rising order, with their powers."""


class Logarithm(NamedTuple):
    """Of the size of another base."""

    base: int


Base = str | Gap | Logarithm


def ratio(first: Monomial, second: Monomial) -> Monomial:
    powers = dict(first)
    for base, k in second:
        powers[base] = powers.get(base, 0) - k
    return tuple(sorted((base, k) for base, k in powers.items() if k))


def applied(kind: str, x: Intervals) -> Intervals:
    return Intervals(curve(kind, UNIT).image(x.ends[:, None])[:, 0])


class Coordinates:
    """Each is a monomial in the `bases`. The searched parameters come first among both."""

    def __init__(self, searched: Sequence[str], formulas: Sequence[Formula], others: Sequence[Formula]) -> None:
        """The `formulas` are those of the largest group. The `others` bring no monomials of their own."""
        gaps = dict.fromkeys(x for formula in (*formulas, *others) for x in formula.factors() if isinstance(x, Gap))
        self.bases: list[Base] = [*searched, *gaps]
        self.plain = len(self.bases)
        """How many bases there are before their logarithms. They are the first coordinates."""
        self.bases += map(Logarithm, range(self.plain))
        self.monomials: list[Monomial] = [((j, 1),) for j in range(self.plain)]
        for monomial in (monomial for formula in formulas for monomial in self._telling(formula)):
            if len(monomial) > 1 and not {monomial, ratio((), monomial)} & set(self.monomials):
                self.monomials.append(monomial)

    def logarithm(self, base: int) -> Monomial:
        return ((self.plain + base, 1),)

    def base_of(self, factor: Factor) -> int | None:
        """Its place among the bases. Where log(k) is defined, it is the logarithm of the size of k."""
        if isinstance(factor, str | Gap):
            return self.bases.index(factor)
        if isinstance(factor, Call) and factor.kind == "log":
            own = (j for j, x in enumerate(self.bases) if isinstance(x, str) and factor.argument == Formula.of(x))
            return next((self.plain + j for j in own), None)
        return None

    def monomial_of(self, term: Term) -> Monomial | None:
        """The term without its data, if it is a monomial in the bases."""
        powers = [(base, int(p)) for x, p in term.factors if p.q == 1 and (base := self.base_of(x)) is not None]
        return ratio((), ratio((), tuple(powers))) if powers and len(powers) == len(term.factors) else None

    def _exponents(self, formula: Formula) -> list[Monomial]:
        """The monomials in the arguments of its exponentials."""
        calls = (x for x in formula.factors() if isinstance(x, ExpDifference) or getattr(x, "kind", "") == "exp")
        terms = (term for call in calls for argument in arguments_of(call)[:2] for term in argument.terms)
        return list(dict.fromkeys(filter(None, map(self.monomial_of, terms))))

    def _telling(self, formula: Formula) -> Iterator[Monomial]:
        """The monomials on which it depends which of two of its terms is the larger, or which of two rows."""
        yield from (exponents := self._exponents(formula))
        yield from (ratio(a, b) for a, b in combinations(exponents, 2))
        for each in (formula, *(inner for factor in formula.factors() for inner in arguments_of(factor))):
            if len(each.terms) > 1:
                multipliers = dict.fromkeys(self._multipliers(each))
                yield from (ratio(((a, 1),), ((b, 1),)) for a, b in combinations(multipliers, 2))
                yield from (ratio(self.logarithm(a), e) for a in multipliers for e in self._exponents(each))

    def _multipliers(self, formula: Formula) -> Iterator[int]:
        """The parameters that occur outside its functions."""
        for factor in (factor for term in formula.terms for factor, _ in term.factors):
            if isinstance(factor, str):
                yield self.bases.index(factor)
            elif isinstance(factor, Formula):
                yield from self._multipliers(factor)


class Region:
    """Enclosures of monomials on many regions. `box` has a row for each coordinate, and is narrowed in place."""

    def __init__(self, coordinates: Coordinates, box: IntervalArray) -> None:
        self.coordinates, self._box, self._known = coordinates, box, dict[Monomial, Intervals]()

    def _base(self, j: int) -> Intervals:
        if isinstance(base := self.coordinates.bases[j], Logarithm):
            return applied("log", applied(ABS, self._base(base.base)))
        return Intervals(self._box[:, j, :, None])

    def _ways(self, monomial: Monomial) -> Iterator[Intervals]:
        """From the bases alone, and from each coordinate that is a product of several and helps."""
        yield reduce(mul, (power(self._base(j), fmpq(k)) for j, k in monomial), Intervals.at(np.ones(1)))
        for place, own in list(enumerate(self.coordinates.monomials))[self.coordinates.plain :]:
            for sign, factor in ((1, own), (-1, ratio((), own))):
                if len(rest := ratio(monomial, factor)) < len(monomial):
                    yield power(Intervals(self._box[:, place, :, None]), fmpq(sign)) * self.of(rest)

    def of(self, monomial: Monomial) -> Intervals:
        """Its arrays have a row for each region, and one column."""
        if monomial not in self._known:
            ways = [np.broadcast_to(x.ends.reshape(2, -1, 1), (2, self._box.shape[2], 1)) for x in self._ways(monomial)]
            spend(150 * len(ways))
            self._known[monomial] = Intervals(without_nan(reduce(meet, ways)))
        return self._known[monomial]

    def _gap(self, gap: Gap) -> Intervals:
        first, second = (self.of(self.coordinates.monomial_of(term) or ()) for term in gap.argument.terms)
        is_known = all(self.coordinates.monomial_of(term) or not term.factors for term in gap.argument.terms)
        return first - second if is_known else Intervals.at(np.full((1, 1), np.nan))

    def _narrow(self, place: int, x: Intervals) -> None:
        self._box[:, place] = meet(self._box[:, place], x.ends[..., 0])
        self._known.clear()

    def narrow(self) -> None:
        """Each coordinate meets what the others imply of it."""
        monomials = self.coordinates.monomials
        for place, base in enumerate(self.coordinates.bases):
            if isinstance(base, Gap):
                self._narrow(place, self._gap(base))
        for place in range(self.coordinates.plain, len(monomials)):
            self._narrow(place, self.of(monomials[place]))
        for i, j in permutations(range(len(monomials)), 2):
            for sign, factor in ((1, monomials[j]), (-1, ratio((), monomials[j]))):
                rest = ratio(monomials[i], factor)
                is_at_hand = len(rest) == 1 or rest in monomials or ratio((), rest) in monomials
                if j >= self.coordinates.plain and is_at_hand:
                    self._narrow(i, power(Intervals(self._box[:, j, :, None]), fmpq(sign)) * self.of(rest))
