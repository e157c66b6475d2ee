"""Rows that show a polynomial times a decaying exponential to vanish far out, where intervals give infinity times 0.

Let t >= 0 be the distance of a variable from its only bound. If |z| <= C (1 + t)^k exp(-a t), and 0 < b < a, then
|z| <= D exp(-b t), where D/C is the greatest value of (1 + t)^k exp(-(a - b) t). That is linear in a new column.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from flint import arb, ctx, fmpq

from polylang.execution.work import spend
from polylang.expressions.functions import FUNCTIONS
from polylang.methods.branching.graph.columns import Columns
from polylang.numeric.curves import ABS, POWER
from polylang.numeric.intervals import exactly
from polylang.numeric.sparse import combined, unit
from polylang.numeric.tape import Applied, Definition, Product, Sum

_MOST_VARIABLES, _WIDEST_RANGE = 8, 1e30


class _Line(NamedTuple):
    """At each point, the column is start + slope*t for some numbers in these balls."""

    start: arb
    slope: arb

    def times(self, factor: arb | fmpq) -> _Line:
        return _Line(self.start * factor, self.slope * factor)


class _Envelope(NamedTuple):
    """The column's size is at most size * (1 + t)^degree * exp(-rate*t), for some numbers in these balls."""

    size: arb
    degree: fmpq
    rate: arb


def _of_an_exponential(exponent: _Line) -> _Envelope:
    return _Envelope(exponent.start.upper().exp(), fmpq(0), -exponent.slope.upper())


class _Growth:
    """What is known of the columns as one variable runs from its bound, while the bounded ones take any values."""

    def __init__(self, columns: Columns, j: int, bound: float, direction: int) -> None:
        self._definitions = columns.definitions
        self._lines = {j: _Line(arb(bound), arb(direction))}
        self.envelopes: dict[int, _Envelope] = {}
        for k, (low, high) in enumerate(zip(columns.low, columns.high, strict=True)):
            spend(10)
            definition = columns.definitions.get(k)
            if definition is None and math.isfinite(high - low):
                self._lines[k] = _Line(arb(low).union(arb(high)), arb(0))
            elif definition is not None and (line := self._line(definition)):
                self._lines[k] = line
            if line := self._lines.get(k):
                size = abs(line.start).upper().max(abs(line.slope).upper())
                self.envelopes[k] = _Envelope(size, fmpq(0 if line.slope.is_zero() else 1), arb(0))
            elif definition is not None and (envelope := self._envelope(definition)):
                self.envelopes[k] = envelope

    def _line(self, d: Definition) -> _Line | None:
        if isinstance(d, Sum) and d.form.keys() <= self._lines.keys():
            terms = [self._lines[j].times(c) for j, c in d.form.items()]
            return _Line(sum((term.start for term in terms), arb(0)), sum((term.slope for term in terms), arb(0)))
        if isinstance(d, Product) and {d.left, d.right} <= self._lines.keys():
            still, other = sorted((self._lines[d.left], self._lines[d.right]), key=lambda x: not x.slope.is_zero())
            return other.times(still.start) if still.slope.is_zero() else None
        return None

    def _exponent(self, k: int) -> _Line | None:
        """Of a column that is the exponential of a line."""
        d = self._definitions.get(k)
        return self._lines.get(d.operand) if isinstance(d, Applied) and d.kind == "exp" else None

    def _envelope(self, d: Definition) -> _Envelope | None:
        known = self.envelopes
        if isinstance(d, Sum):
            if not d.form.keys() <= known.keys():
                return None
            size = sum((known[j].size * abs(c) for j, c in d.form.items()), arb(0))
            return _Envelope(size, max(known[j].degree for j in d.form), min(known[j].rate.lower() for j in d.form))
        if isinstance(d, Product):
            a, b = known.get(d.left), known.get(d.right)
            return a and b and _Envelope(a.size * b.size, a.degree + b.degree, a.rate + b.rate)
        if exponent := self._exponent(d.column):
            return _of_an_exponential(exponent)
        if d.kind not in (POWER, ABS):
            low, high = FUNCTIONS[d.kind].bounds
            return _Envelope(arb(max(-low, high)), fmpq(0), arb(0)) if math.isfinite(high - low) else None
        if exponent := self._exponent(d.operand):
            return _of_an_exponential(exponent.times(d.exponent))
        if d.exponent > 0 and (base := known.get(d.operand)):
            return _Envelope(base.size.upper() ** d.exponent, base.degree * d.exponent, base.rate * d.exponent)
        return None


def _without_its_degree(envelope: _Envelope) -> tuple[fmpq, fmpq] | None:
    """D and b. The latter is a power of 2, so that many columns share one exponential."""
    if not (envelope.degree > 0 and 1 / _WIDEST_RANGE < envelope.rate < _WIDEST_RANGE):
        return None
    rate = fmpq(2) ** math.floor(math.log2(0.75 * float(envelope.rate.lower())))
    rest, k = envelope.rate.lower() - rate, arb(envelope.degree)
    size = envelope.size * (1 if rest > k else (k / rest) ** k * (rest - k).exp())
    return (exactly(1.01 * float(size.upper())), rate) if 1 / _WIDEST_RANGE < size < _WIDEST_RANGE else None


def add_rows_for_decay(columns: Columns) -> None:
    """For each variable with one bound, if there are few such."""
    sides = list(zip(columns.low, columns.high, strict=True))[: columns.one]
    endless = [j for j, (low, high) in enumerate(sides) if math.isinf(low) != math.isinf(high)]
    has_exponentials = any(isinstance(d, Applied) and d.kind == "exp" for d in columns.definitions.values())
    products = [k for k, d in columns.definitions.items() if isinstance(d, Product)]
    for j in endless if has_exponentials and len(endless) <= _MOST_VARIABLES else ():
        direction, bound = (1, sides[j][0]) if math.isinf(sides[j][1]) else (-1, sides[j][1])
        with ctx.workprec(64):
            envelopes = _Growth(columns, j, bound, direction).envelopes
            found = {k: pair for k in products if k in envelopes and (pair := _without_its_degree(envelopes[k]))}
        distance = combined([(direction, unit(j)), (-direction * exactly(float(bound)), unit(columns.one))])
        for k, (size, rate) in found.items():
            decay = columns.applied("exp", columns.of(combined([(-rate, distance)])))
            for sign in (1, -1):
                columns.require({decay: size, k: fmpq(sign)})
