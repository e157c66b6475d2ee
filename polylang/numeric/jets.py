"""A formula's value with its first two derivatives, by the chain rule, on intervals or on balls."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np
from flint import arb, fmpq

from polylang.algebra.intervals.balls import ball_power
from polylang.errors import Refusal
from polylang.model.straight_line import Step, StraightLine
from polylang.numeric.arrays import Intervals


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


class Arithmetic:
    """Runs a formula in balls. A derivative that may not exist is not finite."""

    def __init__(self, problem: StraightLine, x: Sequence[Any], order: int) -> None:
        self.order = order
        self.jets: list[Jet] = []
        for step in problem.steps:
            self.jets.append(self._run(step, x))

    def number(self, q: fmpq | int) -> Any:
        return arb(q)

    def pi(self) -> Any:
        return arb.pi()

    def power(self, x: Any, k: int) -> Any:
        return ball_power(x, k) if isinstance(x, arb) else x**k

    def reciprocal(self, x: Any) -> Any:
        return 1 / x

    def root(self, x: Any, k: int) -> Any:
        return -(-x).root(k) if k % 2 and x < 0 else x.root(k)

    def kink(self, x: Any) -> tuple[Any, Any]:
        """The first two derivatives of abs."""
        return (x.sgn(), arb(0)) if x > 0 or x < 0 else (arb("nan"), arb("nan"))

    def checked(self, step: Step, x: Any, slope: Any) -> Any:
        """The slope, made unknown where the function may be undefined."""
        return slope

    def _run(self, step: Step, x: Sequence[Any]) -> Jet:
        operands = [self.jets[i] for i in step.operands]
        if step.kind == "variable":
            return Jet(x[int(step.parameter)], {int(step.parameter): self.number(1)} if self.order else {})
        if step.kind in ("constant", "pi"):
            return Jet(self.pi() if step.kind == "pi" else self.number(step.parameter))
        if step.kind == "sum":
            value = reduce(lambda a, b: a + b, (jet.value for jet in operands))
            return Jet(value, _gather(*(jet.gradient for jet in operands)), _gather(*(jet.hessian for jet in operands)))
        return reduce(self._product, operands) if step.kind == "product" else self._composed(step, operands[0])

    def _product(self, a: Jet, b: Jet) -> Jet:
        mixed = [
            {(min(i, j), max(i, j)): p * q * self.number(2) if i == j else p * q}
            for i, p in (a.gradient.items() if self.order > 1 else ())
            for j, q in b.gradient.items()
        ]
        hessian = _gather(_times(a.hessian, b.value), _times(b.hessian, a.value), *mixed)
        return Jet(a.value * b.value, _gather(_times(a.gradient, b.value), _times(b.gradient, a.value)), hessian)

    def _composed(self, step: Step, inner: Jet) -> Jet:
        value, slope, curvature = self._function(step, inner.value)
        slope = self.checked(step, inner.value, slope)
        pairs = (
            (i, p, j, q)
            for i, p in inner.gradient.items()
            for j, q in inner.gradient.items()
            if self.order > 1 and i <= j
        )
        outer = {(i, j): (self.power(p, 2) if i == j else p * q) * curvature for i, p, j, q in pairs}
        return Jet(value, _times(inner.gradient, slope), _gather(_times(inner.hessian, slope), outer))

    def _function(self, step: Step, x: Any) -> tuple[Any, Any, Any]:
        kind, number = step.kind, self.number
        if kind == "power":
            k = int(step.parameter)
            return self.power(x, k), self.power(x, k - 1) * number(k), self.power(x, k - 2) * number(k * (k - 1))
        if kind == "abs":
            return abs(x), *self.kink(x)
        if kind == "root":
            k = int(step.parameter)
            slope = self.reciprocal((y := self.root(x, k)) ** (k - 1)) * number(fmpq(1, k))
            return y, slope, slope * self.reciprocal(x) * number(fmpq(1 - k, k))
        if kind in ("reciprocal", "log"):
            y = self.reciprocal(x)
            return (x.log(), y, -(y**2)) if kind == "log" else (y, -(y**2), y**3 * number(2))
        if kind not in ("exp", "sin", "cos", "atan", "tan", "tanh"):
            raise Refusal(f"no derivative of `{kind}` is known here")
        y = getattr(x, kind)()
        if kind in ("exp", "sin", "cos"):
            return (y, y, y) if kind == "exp" else (y, x.cos() if kind == "sin" else -x.sin(), -y)
        if kind == "atan":
            slope = self.reciprocal(number(1) + self.power(x, 2))
            return y, slope, x * slope**2 * number(-2)
        sign = number(1 if kind == "tan" else -1)
        slope = number(1) + self.power(y, 2) * sign
        return y, slope, y * slope * sign * number(2)


class IntervalArithmetic(Arithmetic):
    """The same on many boxes. `outside` marks those where the formula is nowhere defined, and `doubtful` those
    where it may be undefined somewhere; there the values enclose those of the other points."""

    def __init__(self, problem: StraightLine, low: Any, high: Any, order: int) -> None:
        self.outside, self.doubtful = np.zeros((2, low.shape[1]), dtype=bool)
        with np.errstate(all="ignore"):
            super().__init__(problem, [Intervals(a, b) for a, b in zip(low, high, strict=True)], order)

    def number(self, q: fmpq | int) -> Any:
        return Intervals.of(q)

    def pi(self) -> Any:
        return Intervals.widened(math.pi, math.pi)

    def reciprocal(self, x: Any) -> Any:
        return x.reciprocal()

    def root(self, x: Any, k: int) -> Any:
        return x.root(k)

    def kink(self, x: Any) -> tuple[Any, Any]:
        """Across the kink the slope is Clarke's, for which Fermat's rule and the mean value theorem hold."""
        slope = Intervals(np.where(x.low > 0, 1.0, -1.0), np.where(x.high < 0, -1.0, 1.0))
        return slope, Intervals.of(0).unknown_where(slope.low < slope.high)

    def checked(self, step: Step, x: Any, slope: Any) -> Any:
        if step.kind == "log" or (step.kind == "root" and int(step.parameter) % 2 == 0):
            self.outside |= x.high < 0
            doubt = ~(x.low > 0)
            self.doubtful |= doubt if step.kind == "log" else ~(x.low >= 0)
        elif step.kind in ("reciprocal", "tan"):
            self.doubtful |= (doubt := x.may_hold(math.pi / 2, math.pi) if step.kind == "tan" else ~(abs(x).low > 0))
        else:
            return slope
        return slope.unknown_where(doubt)

    def values(self, steps: Sequence[int]) -> Intervals:
        """Of some steps, as rows."""
        return self.bounds({k: self.jets[k].value for k in steps}, steps)

    def bounds(self, table: dict[Any, Intervals], keys: Sequence[Any]) -> Intervals:
        """Some entries of a table, as rows."""
        zero = Intervals.of(0)
        low, high = (
            [np.broadcast_to(getattr(table.get(key, zero), end), self.outside.shape) for key in keys]
            for end in ("low", "high")
        )
        return Intervals(np.array(low), np.array(high))
