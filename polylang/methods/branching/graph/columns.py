"""The columns as they are made. Equal operations on equal operands are one column."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import NamedTuple

from flint import fmpq

from polylang.execution.work import spend
from polylang.expressions.expression import Expression
from polylang.expressions.functions import FUNCTIONS
from polylang.numeric.curves import ABS, POWER
from polylang.numeric.intervals import above, below, exactly
from polylang.numeric.sparse import Form, combined, unit
from polylang.numeric.tape import Applied, Definition, Product, Sum

_ONE = fmpq(1)


class Row(NamedTuple):
    """The form is zero, or else at least zero."""

    form: Form
    is_equation: bool


def _key(form: Form) -> Hashable:
    return frozenset((j, c.p, c.q) for j, c in form.items())


def _finite(ends: tuple[float, float]) -> list[fmpq | None]:
    return [exactly(float(end)) if math.isfinite(end) else None for end in ends]


class Columns:
    """First come the variables, and then the constant `one`."""

    def __init__(self, variables: int) -> None:
        self.low, self.high = [-math.inf] * variables, [math.inf] * variables
        self.is_integer = [False] * variables
        self.definitions: dict[int, Definition] = {}
        self.implied_products: dict[Product, None] = {}
        """They hold, but define nothing."""
        self.rows: list[Row] = []
        self.multiples: list[tuple[Form, Form, Form]] = []
        """The rows that are products of two others, each with those."""
        self.constants: dict[int, Expression] = {}
        self.ends: dict[tuple[int, int], fmpq] = {}
        """The lower end of a column with 1, and the upper with -1, as they were stated."""
        self._known: dict[Hashable, int] = {}
        self.one = self.new(1, 1, is_integer=True)

    def new(self, low: float = -math.inf, high: float = math.inf, is_integer: bool = False) -> int:
        spend(40)
        self.low.append(low)
        self.high.append(high)
        self.is_integer.append(is_integer)
        return len(self.low) - 1

    def restrict(self, j: int, low: fmpq | None, high: fmpq | None) -> None:
        if low is not None:
            self.low[j], self.ends[j, 1] = max(self.low[j], below(low)), max(low, self.ends.get((j, 1), low))
        if high is not None:
            self.high[j], self.ends[j, -1] = min(self.high[j], above(high)), min(high, self.ends.get((j, -1), high))

    def require(self, form: Form, is_equation: bool = False) -> None:
        if len(others := form.keys() - {self.one}) == 1:
            end = -form.get(self.one, fmpq(0)) / (slope := form[j := min(others)])
            self.restrict(j, end if is_equation or slope > 0 else None, end if is_equation or slope < 0 else None)
        elif form:
            self.rows.append(Row(form, is_equation))

    def is_whole(self, form: Form) -> bool:
        return all(c.q == 1 and self.is_integer[j] for j, c in form.items())

    def is_never_negative(self, form: Form) -> bool:
        """By the bounds that are known so far."""
        ends = [(c, self._end(j, 1 if c > 0 else -1)) for j, c in form.items()]
        return all(end is not None for _, end in ends) and sum(c * (end or 0) for c, end in ends) >= 0

    def _end(self, j: int, sign: int) -> fmpq | None:
        """The lower one if the way is 1; as it was stated, if it was."""
        rounded = self.low[j] if sign > 0 else self.high[j]
        return self.ends.get((j, sign), exactly(float(rounded)) if math.isfinite(rounded) else None)

    def new_sum(self, form: Form) -> int:
        k = self.new(0 if self.is_never_negative(form) else -math.inf, is_integer=self.is_whole(form))
        self.definitions[k] = Sum(k, form or {self.one: fmpq(0)})
        self.rows.append(Row(combined([(1, form), (-1, unit(k))]), is_equation=True))
        return k

    def known_sum(self, form: Form) -> int | None:
        return min(form) if list(form.values()) == [1] else self._known.get(_key(form))

    def of(self, form: Form) -> int:
        if (k := self.known_sum(form)) is None:
            k = self._known[_key(form)] = self.new_sum(form)
        return k

    def as_power(self, j: int) -> tuple[int, fmpq]:
        """Its base and exponent."""
        definition = self.definitions.get(j)
        if isinstance(definition, Applied) and definition.kind == POWER:
            return definition.operand, definition.exponent
        return j, _ONE

    def is_binary(self, j: int) -> bool:
        return self.is_integer[j] and self.low[j] >= 0 and self.high[j] <= 1

    def known_product(self, i: int, j: int) -> int | None:
        if self.one in (i, j) or (i == j and self.is_binary(i)):
            return i if j == self.one else j
        return self._known.get((i, POWER, fmpq(2)) if i == j else (min(i, j), max(i, j)))

    def product(self, i: int, j: int) -> int:
        if (k := self.known_product(i, j)) is not None:
            return k
        if i == j:
            return self.power(i, fmpq(2))
        k = self._known[min(i, j), max(i, j)] = self.new(is_integer=self.is_integer[i] and self.is_integer[j])
        self.low[k] = 0 if min(self.low[i], self.low[j]) >= 0 else -math.inf
        self.definitions[k] = Product(k, i, j)
        return k

    def imply(self, product: Product) -> None:
        """Unless it says nothing new."""
        if len(set(product)) == 3 and self.known_product(product.left, product.right) != product.column:
            self.implied_products[product] = None

    def applied(self, kind: str, j: int, exponent: fmpq = _ONE) -> int:
        if (key := (j, kind, exponent)) not in self._known:
            stays_whole = kind in (POWER, ABS) and exponent > 0 and exponent.q == 1
            k = self._known[key] = self.new(is_integer=self.is_integer[j] and stays_whole)
            self.definitions[k] = Applied(k, j, kind, exponent)
            if kind in FUNCTIONS:
                self.restrict(j, *_finite(FUNCTIONS[kind].domain))
                self.restrict(k, *_finite(FUNCTIONS[kind].bounds))
            if exponent.q % 2 == 0:  # only where it is defined
                self.restrict(j, fmpq(0), None)
            if kind == ABS or (kind == POWER and (exponent.p % 2 == 0 or self.low[j] >= 0)):
                self.restrict(k, fmpq(0), None)
        return self._known[key]

    def power(self, j: int, exponent: fmpq) -> int:
        return j if exponent == 1 or (exponent > 0 and self.is_binary(j)) else self.applied(POWER, j, exponent)
