"""Bounds on variables that follow from constraints by interval reasoning, in exact arithmetic."""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from functools import lru_cache, reduce
from itertools import chain
from typing import NamedTuple

from flint import fmpq, fmpq_poly, fmpz

from polylang.algebra.numbers.notation import Monomial
from polylang.algebra.numbers.rationals import to_fmpq, to_fraction
from polylang.algebra.numbers.real import enclosure, real_roots
from polylang.algebra.polynomials.conditions import EQ, NE, Condition, Constraint, Relation
from polylang.algebra.polynomials.multivariate import Polynomial, Ring, sparse_terms
from polylang.execution.work import prepaid, spend

End = Fraction | float  # a float is only ever an infinity
Terms = Mapping[Monomial, fmpq]

_ROUNDS = 4
_HIGHEST_DEGREE, _MOST_TERMS_TO_FACTOR = 40, 20
_MOST_BITS = 2**14  # of a bound that is passed on; along a chain of squares they double at each step
_LONGEST_DENOMINATOR = 2**64


class Interval(NamedTuple):
    """A closed interval."""

    low: End = -math.inf
    high: End = math.inf

    @property
    def is_bounded(self) -> bool:
        return self.low != -math.inf and self.high != math.inf

    def plus(self, other: Interval) -> Interval:
        return Interval(_sum([self.low, other.low]), _sum([self.high, other.high]))

    def times(self, other: Interval) -> Interval:
        products = [_product(a, b) for a in self for b in other]
        return Interval(min(products), max(products))

    def power(self, exponent: int) -> Interval:
        ends = sorted(end**exponent for end in self)
        return Interval(Fraction(0) if exponent % 2 == 0 and self.low < 0 < self.high else ends[0], ends[1])

    def meet(self, other: Interval) -> Interval:
        return Interval(max(self.low, other.low), min(self.high, other.high))


Box = dict[str, Interval]
_ZERO = Interval(Fraction(0), Fraction(0))


def _sum(ends: Iterable[End]) -> End:
    """A sum of lower ends, or of upper ends. A huge fraction must never be added to a float."""
    result = Fraction(0)
    for end in ends:
        if isinstance(end, float):
            return end
        result += end
    return result


def _product(a: End, b: End) -> End:
    if not a or not b:
        return Fraction(0)
    if isinstance(a, float) or isinstance(b, float):
        return math.inf if (a > 0) == (b > 0) else -math.inf
    return a * b


def _exactly(q: fmpq) -> Interval:
    return Interval(end := to_fraction(q), end)


def _horner(p: fmpq_poly, x: Interval) -> Interval:
    result = _ZERO
    for coefficient in reversed(p.coeffs()):
        result = result.times(x).plus(_exactly(coefficient))
    return result


@lru_cache(maxsize=256)  # each round, and each step of presolve, meets the same polynomials
def _isolated(coefficients: tuple[fmpz, ...]) -> tuple[Interval, ...]:
    roots = real_roots([fmpq_poly(list(coefficients))])
    return tuple(Interval(*map(to_fraction, enclosure(root, 24))) for root in roots)


def _root_intervals(p: fmpq_poly) -> Iterable[Interval]:
    if p.degree() == 1:
        return [_exactly(-p[0] / p[1])]
    with prepaid(20 * p.degree() ** 2):
        return _isolated(tuple((p / p.leading_coefficient()).numer().coeffs()))


def _limit(p: fmpq_poly, end: End) -> End:
    if isinstance(end, float):
        return _product(to_fraction(p.leading_coefficient()), end ** p.degree())
    return to_fraction(p(to_fmpq(end)))


def _univariate_range(p: fmpq_poly, x: Interval) -> Interval:
    values = [_limit(p, end) for end in x]
    for critical in _root_intervals(p.derivative()) if p.degree() > 1 else ():
        if (inside := critical.meet(x)).low <= inside.high:
            values += [_limit(p, inside.low)] if inside.low == inside.high else _horner(p, inside)
    return Interval(min(values), max(values))


class _Sum:
    """A polynomial, sorted into the kinds of terms that are bounded in different ways."""

    def __init__(self, table: Terms) -> None:
        spend(5 + 4 * len(table))
        self.table = table
        self.slopes: dict[str, Fraction] = {}
        """Of each variable whose only term by itself is linear."""
        self.curves: dict[str, fmpq_poly] = {}
        """Of each other variable, all the terms that have it alone."""
        self.others: list[tuple[Monomial, fmpq]] = []
        for monomial, c in table.items():
            if len(monomial) != 1 or monomial[0][1] > _HIGHEST_DEGREE:
                self.others.append((monomial, c))
            elif (power := monomial[0][1]) == 1:
                self.slopes[monomial[0][0]] = to_fraction(c)
            else:
                name = monomial[0][0]
                self.curves[name] = self.curves.get(name, fmpq_poly()) + fmpq_poly([c]).left_shift(power)
        for name in self.curves.keys() & self.slopes.keys():
            self.curves[name] += fmpq_poly([0, to_fmpq(self.slopes.pop(name))])
        self.is_linear = not self.curves and not any(monomial for monomial, _ in self.others)

    def range_of_others(self, box: Mapping[str, Interval]) -> Interval:
        spend(15 + 12 * len(self.slopes) + 50 * (len(self.curves) + len(self.others)))
        ranges = []
        for monomial, c in self.others:
            ranges.append(reduce(Interval.times, (box[name].power(k) for name, k in monomial), _exactly(c)))
        return reduce(Interval.plus, ranges) if ranges else _ZERO

    def range(self, box: Mapping[str, Interval]) -> Interval:
        lines = (box[name].times(Interval(slope, slope)) for name, slope in self.slopes.items())
        curves = (_univariate_range(curve, box[name]) for name, curve in self.curves.items())
        return reduce(Interval.plus, [*lines, *curves], self.range_of_others(box))


def value_range(p: Polynomial, box: Mapping[str, Interval]) -> Interval:
    """An interval that holds every value of `p` on the box."""
    return _Sum(sparse_terms(p)).range(box)


def _where_nonnegative(p: fmpq_poly, x: Interval) -> Interval:
    """An interval that holds the points of `x` where p >= 0."""
    kept = [end for end in x if _limit(p, end) >= 0]
    kept += [end for root in _root_intervals(p) if (inside := root.meet(x)).low <= inside.high for end in inside]
    return Interval(min(kept, default=math.inf), max(kept, default=-math.inf))


def _half_line(slope: Fraction, constant: Fraction) -> Interval:
    """Where slope*x + constant >= 0."""
    return Interval(low=-constant / slope) if slope > 0 else Interval(high=-constant / slope)


def _from_separate_terms(p: _Sum, box: Box) -> Iterator[tuple[str, Interval]]:
    """Where p >= 0, the terms in one variable make up for the most that all the others can be."""
    highs = {name: _product(c, box[name].high if c > 0 else box[name].low) for name, c in p.slopes.items()}
    highs |= {name: _univariate_range(curve, box[name]).high for name, curve in p.curves.items()}
    infinite = [name for name, high in highs.items() if isinstance(high, float)]
    if len(infinite) > 1 or isinstance(rest := p.range_of_others(box).high, float):
        return
    finite = sum((high for high in highs.values() if not isinstance(high, float)), rest)
    for name in infinite or highs:
        others = finite if infinite else finite - Fraction(highs[name])
        if slope := p.slopes.get(name):
            yield name, _half_line(slope, others)
        else:
            yield name, _where_nonnegative(p.curves[name] + to_fmpq(others), box[name])


def _from_factors(p: _Sum, box: Box) -> Iterator[tuple[str, Interval]]:
    """Where p >= 0, and p is a*x + b for an `a` that keeps its sign, x is on one side of -b/a."""
    if p.is_linear or len(p.table) > _MOST_TERMS_TO_FACTOR:
        return
    powers = {power for monomial in p.table for power in monomial}
    for name in sorted({name for name, _ in powers} - {name for name, k in powers if k > 1}):
        factor = (name, 1)
        a = _Sum({tuple(x for x in m if x != factor): c for m, c in p.table.items() if factor in m}).range(box)
        b = _Sum({m: c for m, c in p.table.items() if factor not in m}).range(box)
        if b.high < 0 <= a.low and a.high > 0:
            yield name, Interval(low=_product(-b.high, 1 / a.high if a.high != math.inf else Fraction(0)))
        elif b.high < 0 and a.low < 0 >= a.high:
            yield name, Interval(high=_product(-b.high, 1 / a.low if a.low != -math.inf else Fraction(0)))
        elif a.low > 0:
            yield name, Interval(low=_product(-b.high, 1 / a.low))
        elif a.high < 0:
            yield name, Interval(high=_product(-b.high, 1 / a.high))


def _shortened(x: Interval) -> Interval:
    """Round outwards, so that repeated narrowing does not make the numbers grow."""

    def down(end: End) -> End:
        if isinstance(end, float) or end.denominator <= _LONGEST_DENOMINATOR:
            return end
        return Fraction(math.floor(end * _LONGEST_DENOMINATOR), _LONGEST_DENOMINATOR)

    return Interval(down(x.low), -down(-x.high))


def _is_huge(x: Interval) -> bool:
    return any(not isinstance(end, float) and end.numerator.bit_length() > _MOST_BITS for end in x)


def _nonnegative(rows: Iterable[tuple[Terms, Relation]]) -> Iterator[Terms]:
    for table, relation in rows:
        if relation != NE:
            yield table
        if relation == EQ:
            yield {monomial: -c for monomial, c in table.items()}


def tightened(start: Mapping[str, Interval], rows: Iterable[tuple[Terms, Relation]]) -> Box | None:
    """A box that holds every point of `start` where each row has its relation to zero; None if there can be none.

    This is bound tightening with an agenda, the shortest row first. A bound that becomes finite wakes its rows at once,
    and one that only moves wakes them for the next of a few rounds. So the work is in proportion to the terms.
    """
    box, sums = dict(start), list[_Sum]()
    rows_with: dict[str, list[int]] = defaultdict(list)
    for p in map(_Sum, sorted(_nonnegative(rows), key=len)):
        if p.table.keys() == {()} and p.table[()] < 0:
            return None
        if p.is_linear and len(p.slopes) == 1:  # a plain bound, which need not be kept
            [(name, slope)] = p.slopes.items()
            narrowed = box[name].meet(_half_line(slope, to_fraction(p.table.get((), fmpq(0)))))
            if narrowed.low > narrowed.high:
                return None
            box[name] = _shortened(narrowed)
            continue
        for name in {name for monomial in p.table for name, _ in monomial}:
            rows_with[name].append(len(sums))
        sums.append(p)
    agenda = [(0, i) for i in range(len(sums))]
    waiting, moved = set(agenda), set[tuple[int, str]]()

    def wake(name: str, round_number: int) -> None:
        for entry in {(round_number, i) for i in rows_with[name]} - waiting:
            heapq.heappush(agenda, entry)
            waiting.add(entry)

    while agenda:
        waiting.remove(entry := heapq.heappop(agenda))
        round_number, p = entry[0], sums[entry[1]]
        for name, bounds in chain(_from_separate_terms(p, box), _from_factors(p, box)):
            if (narrowed := (old := box[name]).meet(bounds)).low > narrowed.high:
                return None
            if narrowed == old or (new := _shortened(narrowed)) == old or _is_huge(bounds):
                continue
            box[name] = new
            if any(isinstance(a, float) != isinstance(b, float) for a, b in zip(old, new, strict=True)):
                wake(name, round_number)
            elif round_number + 1 < _ROUNDS and (round_number, name) not in moved:
                moved.add((round_number, name))
                wake(name, round_number + 1)
    return box


def bounding_box(
    ring: Ring, conditions: Iterable[Condition], start: Mapping[str, Interval] | None = None
) -> Box | None:
    """A box, perhaps unbounded, that holds every point where the conditions hold; None if there can be no point."""
    rows = [(sparse_terms(c.polynomial), c.relation) for c in conditions if isinstance(c, Constraint)]
    return tightened({name: (start or {}).get(name, Interval()) for name in ring.names()}, rows)
