"""Enclosures up to scale, which stay narrow on regions that have no end.

A value is an interval times exp(c1*g1 + c2*g2 + ...), where each g is a monomial in the parameters and their
logarithms, and each c a number. Values are multiplied by adding their c, and added in the scale of the larger one. A
column is at last divided by the scale of its largest row, which changes no span. So exp(-b*x) for b >= 10 becomes
exp(-b*(x - x1)), in which one row is 1 and the others are small.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from operator import add, mul
from typing import NamedTuple

import numpy as np
from flint import fmpq

from polylang.algebra.arrays import Array
from polylang.execution.work import spend
from polylang.expressions.functions import FUNCTIONS
from polylang.methods.regression.coordinates import Monomial, Region, applied, ratio
from polylang.methods.regression.formulas import (
    LOG_OF_ONE_PLUS,
    UNIT,
    Between,
    Call,
    Data,
    Exact,
    ExpDifference,
    Factor,
    Formula,
    Term,
)
from polylang.methods.regression.table import enclosed, middle, power, side_by_side
from polylang.numeric.curves import ABS, curve
from polylang.numeric.intervals import EPSILON, FINEST, HUGE, Indices, IntervalArray, Intervals, Mask, meet, without_nan

Multiple = Array
"""A number c, as three arrays: a float; a bound on its error; and a tag. Numbers with one tag are equal, opposite tags
are those of opposite numbers, and NaN is no tag. So c - c is exactly zero, as it must be to meet an infinite end."""
Exponent = dict[Monomial, Multiple]

_NEAR_ZERO, _MODEST = 0.05, 2.0  # the sizes of u between which exp(u) - 1 may be written either way


class Scaled(NamedTuple):
    """Its arrays broadcast to boxes by rows."""

    mantissa: Intervals
    exponent: Exponent

    def mapped(self, change: Callable[[Array], Array]) -> Scaled:
        return Scaled(Intervals(change(self.mantissa.ends)), {g: change(c) for g, c in self.exponent.items()})

    def __mul__(self, other: Scaled) -> Scaled:  # type: ignore[override]
        return Scaled(self.mantissa * other.mantissa, _added(self.exponent, other.exponent))


def _exact(x: Array | float) -> Multiple:
    x = np.atleast_2d(x)
    return np.array([x, 0 * x, np.where(x == 0, 0, np.nan)])


def _sum(a: Multiple, b: Multiple) -> Multiple:
    value = a[0] + b[0]
    lost = (a[0] - (value - (value - a[0]))) + (b[0] - (value - a[0]))  # Knuth's exact error of a sum
    tag = np.where(a[2] == 0, b[2], np.where(b[2] == 0, a[2], np.nan))
    error = (a[1] + b[1] + np.abs(lost)) * (1 + 4 * EPSILON)
    return np.where((a[2] == -b[2]) | ((value == 0) & (error == 0)), 0, np.array([value, error, tag]))


def _added(first: Exponent, second: Exponent) -> Exponent:
    return first | {g: _sum(first[g], c) if g in first else c for g, c in second.items()}


def _times(c: Multiple, p: fmpq) -> Multiple:
    if abs(p) == 1:
        return np.asarray(c * np.reshape([int(p), 1, int(p)], (3, 1, 1)))
    (value, error, tag), factor = c, float(p)
    is_exact = (np.abs(value) < 2**20) & (value * 2**10 % 1 == 0) & (2**10 % p.q == 0 and abs(p) < 2**10)
    error = abs(factor) * (error * (1 + 4 * EPSILON) + np.where(is_exact, 0, 4 * EPSILON * np.abs(value)))
    return np.array([value * factor, error, np.where(tag == 0, 0, np.nan)])


def _scaled(exponent: Exponent, p: fmpq) -> Exponent:
    return {g: _times(c, p) for g, c in exponent.items()}


def _interval(c: Multiple) -> Intervals:
    room = np.where(c[1] == 0, 0, c[1] + 4 * EPSILON * (c[1] + np.abs(c[0])))
    return Intervals(np.array([c[0] - room, c[0] + room]))


def _chosen(is_first: Mask, first: Scaled, second: Scaled) -> Scaled:
    zero = _exact(0.0)
    exponent = {
        g: np.where(is_first, first.exponent.get(g, zero), second.exponent.get(g, zero))
        for g in first.exponent | second.exponent
    }
    return Scaled(Intervals(np.where(is_first, first.mantissa.ends, second.mantissa.ends)), exponent)


def _number(x: float) -> Scaled:
    return Scaled(Intervals(np.full((2, 1, 1), x)), {})


class Numbers:
    """The data of formulas, rounded once. Equal numbers get one tag."""

    def __init__(self) -> None:
        self._known: dict[int, tuple[Data, IntervalArray, Multiple]] = {}
        self._tags: dict[tuple[int, int] | str, int] = {}

    def _tag(self, x: Exact) -> int:
        if isinstance(x, fmpq):
            return self._tags.setdefault((abs(int(x.p)), int(x.q)), len(self._tags) + 1) * ((x > 0) - (x < 0))
        is_positive = x.ordered_terms()[0][1] > 0
        return self._tags.setdefault((x if is_positive else -x).key, len(self._tags) + 1) * (1 if is_positive else -1)

    def of(self, data: Data, rows: slice) -> tuple[Intervals, Multiple]:
        if id(data) not in self._known:
            spend(2 * len(data))
            ends = enclosed(data).ends[:, None]
            self._known[id(data)] = (
                data,
                ends,
                np.array([middle(ends), ends[1] - ends[0], [list(map(self._tag, data))]]),
            )
        _, ends, multiple = self._known[id(data)]
        return (Intervals(ends[..., rows]), multiple[..., rows]) if len(data) > 1 else (Intervals(ends), multiple)


class Scales:
    """Formulas on many regions. A function with a closed domain is extended by its values at the edge."""

    def __init__(
        self, region: Region, numbers: Numbers, rows: slice, shapes: Sequence[tuple[int, int]], end: int = 1
    ) -> None:
        """`shapes` has the number of regions and of rows, for each group. Of two terms, the larger is that which may be
        so; or with the `end` 0, that which surely is, so that their sum stays clear of zero."""
        self._end = end
        self._region, self._numbers, self._rows, self._shapes = region, numbers, rows, shapes

    def _termwise(self, exponent: Exponent) -> Intervals:
        return reduce(add, (_interval(c) * self._region.of(g) for g, c in exponent.items()), _number(0.0).mantissa)

    def _ways(self, exponent: Exponent) -> Iterator[Intervals]:
        """Term by term; with each monomial as a common factor; and with logarithms as that of a coordinate."""
        region, coordinates = self._region, self._region.coordinates
        yield self._termwise(exponent)
        if len(exponent) == 1:
            return
        if not exponent.keys() <= set(map(coordinates.logarithm, range(coordinates.plain))):
            for common in filter(None, exponent):
                yield region.of(common) * self._termwise({ratio(g, common): c for g, c in exponent.items()})
        for monomial in coordinates.monomials[coordinates.plain :]:
            powers = {coordinates.logarithm(base): k for base, k in monomial}
            for pivot in powers if powers.keys() <= exponent.keys() else ():
                share = _times(exponent[pivot], fmpq(1, powers[pivot]))
                rest = _added(exponent, {g: _times(share, fmpq(-k)) for g, k in powers.items()})
                yield _interval(share) * applied("log", applied(ABS, region.of(monomial))) + self._termwise(rest)

    def _enclosure(self, exponent: Exponent) -> Intervals:
        if not (exponent := {g: c for g, c in exponent.items() if c[:2].any()}):
            return _number(0.0).mantissa
        ways = [x.ends for x in self._ways(exponent)]
        spend(len(ways) * len(exponent) * (130 + ways[0].size / 15))
        return Intervals(without_nan(reduce(meet, ways)))

    def _flat(self, x: Scaled) -> Intervals:
        return x.mantissa * applied("exp", self._enclosure(x.exponent)) if x.exponent else x.mantissa

    def _is_larger(self, first: Scaled, second: Scaled, end: int) -> Mask:
        """A guess, from that end of the sizes of their mantissas."""
        one, other = (applied(ABS, x.mantissa).ends[end] for x in (first, second))
        lead = self._enclosure(_added(first.exponent, _scaled(second.exponent, -UNIT))).ends.clip(-1e300, 1e300)
        return np.asarray((other == 0) | ((one > 0) & ~(middle(lead) + np.log(one) - np.log(other) < 0)))

    def _in_scale(self, x: Scaled, exponent: Exponent) -> Intervals:
        return self._flat(Scaled(x.mantissa, _added(x.exponent, _scaled(exponent, -UNIT))))

    def _plus(self, first: Scaled, second: Scaled) -> Scaled:
        is_first = self._is_larger(first, second, self._end)
        larger, smaller = _chosen(is_first, first, second), _chosen(is_first, second, first)
        return Scaled(larger.mantissa + self._in_scale(smaller, larger.exponent), larger.exponent)

    def _base(self, place: int) -> Scaled:
        """Where its sign is known, it is that times the exponential of its logarithm."""
        ends = self._region.of(((place, 1),)).ends
        sign = np.sign(np.sign(ends[0]) + np.sign(ends[1]))
        logarithm = self._region.coordinates.logarithm(place)
        return Scaled(Intervals(np.where(sign == 0, ends, sign)), {logarithm: _exact(np.abs(sign))})

    def _exp_of_a_term(self, term: Term) -> Scaled:
        """Its monomial goes into the exponent, unless the rest of it is of no known size."""
        monomial, rest = self._region.coordinates.split(term)
        if not rest.factors:
            return Scaled(_number(1.0).mantissa, {monomial: self._numbers.of(term.data, self._rows)[1]})
        ends = self._flat(self._term(rest)).ends
        sizes = np.abs(ends).max(axis=0)
        multiple = np.array([middle(ends), np.ptp(ends, axis=0) / 2 + 4 * EPSILON * sizes + FINEST, np.nan * sizes])
        is_narrow = (sizes < HUGE) & (sizes < 1e6 * np.abs(ends).min(axis=0))
        plain = Scaled(applied("exp", self._flat(self._term(term))), {})
        return _chosen(is_narrow, Scaled(_number(1.0).mantissa, {monomial: multiple}), plain)

    def _exp(self, argument: Formula) -> Scaled:
        return reduce(mul, map(self._exp_of_a_term, argument.terms), _number(1.0))

    def _through_zero(self, kind: str, shift: float, u: Scaled) -> Scaled:
        """A function that vanishes at the shift, at the shift plus u. Near 0 that is u times one of its slopes."""
        flat, origin = self._flat(u), _number(shift).mantissa
        way = Intervals(np.array([np.minimum(flat.low, 0), np.maximum(flat.high, 0)])) + origin
        slopes = Intervals(curve(kind, UNIT).slopes(way.ends[:, None])[:, 0])
        sizes = applied(ABS, flat)
        is_near = (sizes.low < _NEAR_ZERO) & (sizes.high < 1 / _MODEST)
        return _chosen(is_near, u * Scaled(slopes, {}), Scaled(applied(kind, flat + origin), {}))

    def _exp_difference(self, factor: ExpDifference) -> Scaled:
        """Near 0, (exp(u) - 1)/u lies between exp(u/2) and (1 + exp(u))/2, by Hermite's and Hadamard's inequality."""
        first, second, gap = self._exp(factor.first), self._exp(factor.second), self.of(factor.gap)
        one, half, u = _number(1.0).mantissa, _number(0.5).mantissa, self._flat(gap)
        slope = Intervals(np.array([applied("exp", half * u).low, (half * (one + applied("exp", u))).high]))
        far = _chosen(
            middle(without_nan(u.ends).clip(-1e300, 1e300)) > 0,
            first * Scaled(one - applied("exp", -u), {}),
            second * Scaled(applied("exp", u) - one, {}),
        )
        sizes = applied(ABS, u)
        return _chosen((sizes.low < _NEAR_ZERO) & (sizes.high < _MODEST), second * gap * Scaled(slope, {}), far)

    def _factor(self, factor: Factor) -> Scaled:
        if isinstance(factor, Formula):
            return self.of(factor)
        if isinstance(factor, Between):
            ends = np.broadcast_arrays(*(without_nan(self._flat(self.of(x)).ends) for x in factor.ends))
            return Scaled(Intervals(np.array([np.min(ends, axis=0)[0], np.max(ends, axis=0)[1]])), {})
        if isinstance(factor, ExpDifference):
            return self._exp_difference(factor)
        if not isinstance(factor, Call):
            return self._base(self._region.coordinates.bases.index(factor))
        if factor.kind == "exp":
            return self._exp(factor.argument)
        inner = self.of(factor.argument)
        if factor.kind == ABS:
            return Scaled(applied(ABS, inner.mantissa), inner.exponent)
        if factor.kind == "log":
            return Scaled(applied("log", inner.mantissa) + self._enclosure(inner.exponent), {})
        if factor.kind == LOG_OF_ONE_PLUS:
            return self._through_zero("log", 1.0, inner)
        if FUNCTIONS[factor.kind].rational_values.get(0) == 0 and FUNCTIONS[factor.kind].domain[0] < 0:
            return self._through_zero(factor.kind, 0.0, inner)
        return Scaled(applied(factor.kind, self._flat(inner)), {})

    def _term(self, term: Term) -> Scaled:
        result = Scaled(self._numbers.of(term.data, self._rows)[0], {})
        for factor, p in term.factors:
            x = self._factor(factor)
            spend(100 + x.mantissa.ends.size / 15)
            result *= x if p == UNIT else Scaled(power(x.mantissa, p), _scaled(x.exponent, p))
        return result

    def of(self, formula: Formula) -> Scaled:
        return reduce(self._plus, map(self._term, formula.terms)) if formula.terms else _number(0.0)

    def offset(self, formulas: Sequence[Formula]) -> IntervalArray:
        """From each group's formula, the enclosures of all the rows."""
        return side_by_side([self._flat(self.of(formula)).ends for formula in formulas], self._shapes)

    def column(self, formulas: Sequence[Formula]) -> tuple[IntervalArray, IntervalArray]:
        """The same after division by a positive scale, and that scale's enclosure on each region."""
        groups, zero = list(map(self.of, formulas)), _exact(0.0)
        exponent = {
            g: np.concatenate(
                [np.broadcast_to(x.exponent.get(g, zero), (3, *n)) for x, n in zip(groups, self._shapes, strict=True)],
                -1,
            )
            for g in dict.fromkeys(g for x in groups for g in x.exponent)
        }
        whole = Scaled(Intervals(side_by_side([x.mantissa.ends for x in groups], self._shapes)), exponent)
        if not exponent:
            return whole.mantissa.ends, np.ones((2, self._shapes[0][0]))
        leader = self._leader(whole)
        scale = whole.mapped(lambda x: np.take_along_axis(x, leader[None], axis=-1)).exponent
        is_leader = np.arange(whole.mantissa.ends.shape[-1]) == leader
        ends = np.where(is_leader, whole.mantissa.ends, self._in_scale(whole, scale).ends)
        return ends, np.broadcast_to(applied("exp", self._enclosure(scale)).ends[..., 0], ends.shape[:2])

    def _leader(self, column: Scaled) -> Indices:
        """On each region, the row that seems the largest: the winner of a knockout."""
        places = np.broadcast_to(np.arange(column.mantissa.ends.shape[-1]), column.mantissa.ends.shape[1:])
        while (size := places.shape[1]) > 1:
            left, right = slice((size + 1) // 2), slice(size // 2, None)
            first, second = (column.mapped(lambda x, half=half: x[..., half]) for half in (left, right))  # type: ignore[misc]
            wins = self._is_larger(first, second, 0)
            column, places = _chosen(wins, first, second), np.where(wins, places[:, left], places[:, right])
        return places
