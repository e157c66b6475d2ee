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

    def __init__(self, searched: Sequence[str], telling: Sequence[Formula], every: Sequence[Formula]) -> None:
        """The bases come from `every` formula, and the monomials from the `telling` ones."""
        gaps = dict.fromkeys(x for formula in every for x in formula.factors() if isinstance(x, Gap))
        self.bases: list[Base] = [*searched, *gaps]
        self._has_a_shift = any(not gap.argument.terms[1].factors for gap in gaps)
        self.plain = len(self.bases)
        """How many bases there are before their logarithms. They are the first coordinates."""
        self.bases += map(Logarithm, range(self.plain))
        self.monomials: list[Monomial] = [((j, 1),) for j in range(self.plain)]
        for monomial in (monomial for formula in telling for monomial in self._telling(formula)):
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

    def split(self, term: Term) -> tuple[Monomial, Term]:
        """Its monomial in the bases, and the rest of it."""
        bases = {x: base for x, p in term.factors if p.q == 1 and (base := self.base_of(x)) is not None}
        monomial = tuple(sorted((bases[x], int(p)) for x, p in term.factors if x in bases))
        return monomial, Term(term.data, tuple((x, p) for x, p in term.factors if x not in bases))

    def _exponent_terms(self, formula: Formula) -> list[tuple[Monomial, Term]]:
        """Those in the arguments of its exponentials, each `split`."""
        calls = (x for x in formula.factors() if isinstance(x, ExpDifference) or getattr(x, "kind", "") == "exp")
        return [self.split(term) for call in calls for argument in arguments_of(call)[:2] for term in argument.terms]

    def _exponents(self, formula: Formula) -> list[Monomial]:
        return list(dict.fromkeys(g for g, rest in self._exponent_terms(formula) if g and not rest.factors))

    def _telling(self, formula: Formula) -> Iterator[Monomial]:
        """The monomials on which it depends which of two of its terms is the larger, or which of two rows."""
        logs = [x.argument for x in formula.factors() if isinstance(x, Call) and x.kind == "log"]
        yield from (exponents := self._exponents(formula))
        gaps = [{self.split(term)[0] for term in x.argument.terms} for x in self.bases if isinstance(x, Gap)]
        yield from (ratio(a, b) for a, b in combinations(exponents, 2) if {a, b} not in gaps)
        for outer, rest in self._exponent_terms(formula):  # as in exp(b*exp(c*x)), and exp(b/(x + c))
            for inner in self._exponents(Formula((rest,))):
                yield ratio(outer, ratio((), inner))
                yield from (ratio(self.logarithm(base), inner) for base, _ in outer if base < self.plain)
            yield from (ratio(outer, ((base, k),)) for base in self._multipliers(Formula((rest,))) for k in (1, 2))
        for each in (formula, *(factor for factor in formula.factors() if isinstance(factor, Formula)), *logs):
            if len(each.terms) > 1:
                multipliers = dict.fromkeys(self._multipliers(each))
                yield from (ratio(((a, 1),), ((b, 1),)) for a, b in combinations(multipliers, 2))
                yield from (ratio(self.logarithm(a), e) for a in multipliers for e in self._exponents(each))

    def _multipliers(self, formula: Formula) -> Iterator[int]:
        """The plain bases that occur outside its functions."""
        for factor in (factor for term in formula.terms for factor, _ in term.factors):
            if isinstance(factor, str | Gap):
                yield self.bases.index(factor)
            elif isinstance(factor, ExpDifference) and self._has_a_shift:
                yield from self._multipliers(factor.gap)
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

    def _narrow_by_a_gap(self, place: int, gap: Gap) -> None:
        first, second = (self.coordinates.split(term)[0] for term in gap.argument.terms)
        sign = Intervals.at(np.full(1, 1.0 if gap.argument.terms[1].data == (UNIT,) else -1.0))
        self._narrow(place, self.of(first) + sign * self.of(second))
        own, monomials = self.of(((place, 1),)), self.coordinates.monomials
        if first in monomials:
            self._narrow(monomials.index(first), own - sign * self.of(second))
        if second in monomials:
            self._narrow(monomials.index(second), sign * (own - self.of(first)))

    def _narrow(self, place: int, x: Intervals) -> None:
        self._box[:, place] = meet(self._box[:, place], x.ends[..., 0])
        self._known.clear()

    def narrow(self) -> None:
        """Each coordinate meets what the others imply of it."""
        monomials = self.coordinates.monomials
        for place, base in enumerate(self.coordinates.bases):
            if isinstance(base, Gap):
                self._narrow_by_a_gap(place, base)
        for place in range(self.coordinates.plain, len(monomials)):
            self._narrow(place, self.of(monomials[place]))
        for i, j in permutations(range(len(monomials)), 2):
            for sign, factor in ((1, monomials[j]), (-1, ratio((), monomials[j]))):
                rest = ratio(monomials[i], factor)
                is_at_hand = len(rest) == 1 or rest in monomials or ratio((), rest) in monomials
                if j >= self.coordinates.plain and is_at_hand:
                    self._narrow(i, power(Intervals(self._box[:, j, :, None]), fmpq(sign)) * self.of(rest))
