"""A tape's columns with their first two derivatives, enclosed by the chain rule, in balls or in intervals."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import reduce
from itertools import islice
from operator import add
from typing import Any

import numpy as np
from flint import arb, ctx, fmpq

from polylang.algebra.arrays import Array
from polylang.algebra.intervals.balls import ball_power
from polylang.algebra.numbers.decimals import Enclosure
from polylang.execution.work import spend
from polylang.expressions.evaluation import ball_value
from polylang.expressions.expression import Expression
from polylang.expressions.functions import FUNCTIONS
from polylang.numeric.curves import ABS, POWER, curve
from polylang.numeric.intervals import Intervals
from polylang.numeric.prices import ball_price
from polylang.numeric.recording import Recording
from polylang.numeric.tape import Applied, Definition, Product, Sum

_EXTRA_BITS = (32, 1024, 2**14)


@dataclass
class Jet:
    """Derivatives that are zero are left out. The Hessian has its entries (i, j) with i <= j."""

    value: Any
    gradient: dict[int, Any] = field(default_factory=dict)
    hessian: dict[tuple[int, int], Any] = field(default_factory=dict)


def _gather(*tables: dict[Any, Any]) -> dict[Any, Any]:
    result: dict[Any, Any] = {}
    for table in tables:
        for key, x in table.items():
            result[key] = result[key] + x if key in result else x
    return result


def _times(table: dict[Any, Any], factor: Any) -> dict[Any, Any]:
    return {key: x * factor for key, x in table.items()}


def accurate_ball(e: Expression, bits: int) -> arb:
    """A constant, to that relative accuracy if it can be had. One such as sin(10^120) takes far more precision."""
    for extra in _EXTRA_BITS:
        if (ball := ball_value(e, bits + extra)).is_finite() and ball.rel_accuracy_bits() >= bits:
            break
    return ball


class _Run(ABC):
    """The jets of a recording's `outputs`, with the derivatives up to an order."""

    def __init__(self, recording: Recording, x: Sequence[Any], order: int, price: float) -> None:
        """The price is that of one operation on its numbers."""
        self._order, one = order, self.number(fmpq(1))
        self._jets = {j: Jet(value, {j: one} if order else {}) for j, value in enumerate(x)}
        self._jets[recording.one] = Jet(one)
        self._jets |= {j: Jet(self._constant(e)) for j, e in recording.constants.items()}
        for j, definition in recording.definitions.items():
            jet = self._jets[j] = self._defined(definition)
            operations = len(definition.form) * (1 + order) if isinstance(definition, Sum) else 2 + order
            spend(price * (operations + len(jet.gradient) + len(jet.hessian)))
        self.outputs = [self._jets[j] for j in recording.outputs]

    @abstractmethod
    def number(self, q: Any) -> Any: ...

    @abstractmethod
    def _constant(self, e: Expression) -> Any: ...

    @abstractmethod
    def _square(self, x: Any) -> Any: ...

    @abstractmethod
    def _derivatives(self, use: Applied, x: Any) -> Iterator[Any]:
        """The function's value, slope and curvature. A derivative that may not exist is not finite."""

    def _defined(self, definition: Definition) -> Jet:
        if isinstance(definition, Sum):
            jets = [self._scaled(self._jets[j], c) for j, c in definition.form.items()]
            value = reduce(add, (jet.value for jet in jets))
            return Jet(value, _gather(*(jet.gradient for jet in jets)), _gather(*(jet.hessian for jet in jets)))
        if isinstance(definition, Product):
            return self._product(self._jets[definition.left], self._jets[definition.right])
        return self._composed(definition, self._jets[definition.operand])

    def _scaled(self, jet: Jet, c: fmpq) -> Jet:
        if c == 1:
            return jet
        weight = self.number(c)
        return Jet(jet.value * weight, _times(jet.gradient, weight), _times(jet.hessian, weight))

    def _product(self, a: Jet, b: Jet) -> Jet:
        mixed = [
            {(min(i, j), max(i, j)): p * (q + q if i == j else q)}
            for i, p in (a.gradient.items() if self._order > 1 else ())
            for j, q in b.gradient.items()
        ]
        hessian = _gather(_times(a.hessian, b.value), _times(b.hessian, a.value), *mixed)
        return Jet(a.value * b.value, _gather(_times(a.gradient, b.value), _times(b.gradient, a.value)), hessian)

    def _composed(self, use: Applied, inner: Jet) -> Jet:
        value, *derivatives = islice(self._derivatives(use, inner.value), self._order + 1 if inner.gradient else 1)
        if len(derivatives) < 2:
            return Jet(value, _times(inner.gradient, derivatives[0]) if derivatives else {})
        (slope, curvature), entries = derivatives, inner.gradient.items()
        outer = {(i, j): (self._square(p) if i == j else p * q) for i, p in entries for j, q in entries if i <= j}
        hessian = _gather(_times(inner.hessian, slope), _times(outer, curvature))
        return Jet(value, _times(inner.gradient, slope), hessian)


class BallJets(_Run):
    """On one box, at the precision that the caller sets. It is the table's `Arithmetic` on balls too."""

    def __init__(self, recording: Recording, x: Sequence[arb], order: int) -> None:
        super().__init__(recording, x, order, 1 + 4 * ball_price())

    def number(self, q: int | Fraction | fmpq) -> arb:
        return arb(fmpq(q.numerator, q.denominator) if isinstance(q, Fraction) else q)

    def pi(self) -> arb:
        return arb.pi()

    def power(self, u: arb, k: int | Fraction | fmpq) -> arb:
        p, q = int(k.numerator), int(k.denominator)
        if q == 1:
            return ball_power(u, p) if p >= 0 else 1 / ball_power(u, -p)
        if u > 0 or (u < 0 and q % 2):
            return abs(u) ** self.number(k) * (-1 if u < 0 and p % 2 else 1)
        return arb(0 if u.is_zero() and p > 0 else "nan")

    def call(self, name: str, u: arb) -> arb:
        return FUNCTIONS[name].ball(u)

    def _constant(self, e: Expression) -> arb:
        return accurate_ball(e, ctx.prec)

    def _square(self, x: arb) -> arb:
        return ball_power(x, 2)

    def _derivatives(self, use: Applied, x: arb) -> Iterator[arb]:
        if use.kind == ABS:
            yield from (abs(x), *((x.sgn(), arb(0)) if x > 0 or x < 0 else [arb("nan")] * 2))
        elif use.kind == POWER:
            yield self.power(x, p := use.exponent)
            yield self.power(x, p - 1) * p
            yield self.power(x, p - 2) * (p * (p - 1))
        else:
            function = FUNCTIONS[use.kind]
            yield function.ball(x)
            yield function.slope(self, x)
            yield function.curvature(self, x)


class IntervalJets(_Run):
    """On many boxes. `outside` marks those where some column is nowhere defined, and `doubtful` those where one may
    be undefined somewhere; there the values enclose those of the other points."""

    def __init__(self, recording: Recording, low: Array, high: Array, order: int, shape: Sequence[int] = ()) -> None:
        """`shape` is that to which the values broadcast, if the constants are arrays too."""
        self.outside, self.doubtful = np.zeros((2, *(shape or low.shape[1:])), dtype=bool)
        with np.errstate(all="ignore"):
            sides = [Intervals(np.array(ends)) for ends in zip(low, high, strict=True)]
            super().__init__(recording, sides, order, 30 + self.outside.size / 20)

    def number(self, q: fmpq) -> Intervals:
        return Intervals.around(q)

    def _constant(self, e: Expression) -> Intervals:
        if not (ball := accurate_ball(e, 60)).is_finite():
            self.doubtful[:] = True
            return Intervals.at(np.full(1, np.nan))
        ends = Enclosure.of_ball(ball)
        return Intervals(np.array([Intervals.around(ends.low).low, Intervals.around(ends.high).high]))

    def _square(self, x: Intervals) -> Intervals:
        return Intervals(curve(POWER, fmpq(2)).image(x.ends))

    def _derivatives(self, use: Applied, x: Intervals) -> Iterator[Intervals]:
        """Across a kink the slope is Clarke's, for which Fermat's rule and the mean value theorem hold."""
        function, ends = curve(use.kind, use.exponent), x.ends[:, None]
        is_defined = function.is_defined(ends)[0]
        self.outside |= ((ends[1] < function.domain[0]) | (ends[0] > function.domain[1]))[0]
        self.doubtful |= ~is_defined
        yield Intervals(function.image(ends)[:, 0])
        yield Intervals(np.where(is_defined, function.slopes(ends)[:, 0], np.nan))
        yield Intervals(function.curvatures(ends)[:, 0])

    def stacked(self, table: dict[Any, Intervals], keys: Sequence[Any]) -> Intervals:
        """Some entries of a gradient or a Hessian, as rows."""
        rows = [np.broadcast_to(table[key].ends if key in table else 0.0, (2, len(self.outside))) for key in keys]
        return Intervals(np.stack(rows, axis=1))
