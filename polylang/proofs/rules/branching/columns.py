"""Numbered columns that stand for terms: the variables, then 1, and sums, products and functions of earlier ones."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

from flint import fmpq

from polylang.proofs.fields import Index
from polylang.proofs.intervals.enclosures import (
    BITS,
    INFINITY,
    UNIT,
    WAVE,
    WHOLE,
    End,
    Span,
    image,
    jet,
    slopes,
)
from polylang.proofs.invalid import Invalid
from polylang.proofs.terms import FUNCTIONS, ONE, Term, guards, named, number, substituted

Form = tuple[tuple[Index, fmpq], ...]
"""Columns with their coefficients."""

POWER, ABS, ENTROPY = "power", "abs", "entropy"
_HIGHEST_EXPONENT, _PIECES, _BITS_OF_A_CONSTANT = 10_000, 16, 640
_NULL = Span.at(0)


class Constant(NamedTuple):
    constant: Term

    @property
    def operands(self) -> Sequence[int]:
        return ()

    def term(self, terms: Sequence[Term]) -> Term:
        return self.constant

    def values(self, box: Sequence[Span], bits: int = BITS) -> Span:
        return jet(self.constant, {}, _BITS_OF_A_CONSTANT).values


class Sum(NamedTuple):
    form: Form

    @property
    def operands(self) -> Sequence[int]:
        return [j for j, _ in self.form]

    def term(self, terms: Sequence[Term]) -> Term:
        return Term(
            "+", [terms[j] if c == 1 else Term("*", [number(c), terms[j]]) for j, c in self.form] or [number(0)]
        )

    def values(self, box: Sequence[Span], bits: int = BITS) -> Span:
        return sum((box[j].scaled(c) for j, c in self.form), _NULL)


class Product(NamedTuple):
    left: Index
    right: Index

    @property
    def operands(self) -> Sequence[int]:
        return self

    def term(self, terms: Sequence[Term]) -> Term:
        return Term("*", [terms[self.left], terms[self.right]])

    def values(self, box: Sequence[Span], bits: int = BITS) -> Span:
        return box[self.left] * box[self.right]


def _entropy(x: Span, bits: int) -> Span:
    """-x*log(x) is concave, tends to 0 at 0, and is greatest at 1/e."""
    x, top = x.clipped(fmpq(0)), image("exp", -UNIT, bits)
    ends = [end for u in x if u != INFINITY for end in -Span.at(u) * image("log", Span.at(u), bits)]
    return Span.over(*ends, *[-INFINITY] * (not x.is_bounded), *[top.high] * (x.low <= top.high and top.low <= x.high))


def _curvatures(kind: str, x: Span) -> Span:
    """The second derivative of one of the `FUNCTIONS`. It is `WHOLE` on a span that reaches past the domain."""
    if kind in ("exp", "sin", "cos", "sinh", "cosh"):
        return -image(kind, x) if kind in ("sin", "cos") else image(kind, x)
    rates = slopes(kind, x)
    if kind in ("tan", "tanh"):
        return (image(kind, x) * rates).scaled(fmpq(2 if kind == "tan" else -2))
    if kind in ("asin", "acos"):
        return x * rates.power(fmpq(3)) if x == x.clipped(*WAVE) else WHOLE
    if kind == "log":
        return -rates.power(fmpq(2)) if x.low >= 0 else WHOLE
    return (x * (rates if kind == "erf" else rates.power(fmpq(2)))).scaled(fmpq(-2))


class Curve(NamedTuple):
    """One of the `FUNCTIONS`, a rational power, the absolute value, or the entropy -x*log(x)."""

    function: str
    operand: Index
    exponent: fmpq = fmpq(1)

    @property
    def operands(self) -> Sequence[int]:
        return [self.operand]

    def term(self, terms: Sequence[Term]) -> Term:
        u = terms[self.operand]
        if self.function == ENTROPY:
            return Term("*", [number(-1), u, Term("log", [u])])
        return Term("^", [u, number(self.exponent)]) if self.function == POWER else Term(self.function, [u])

    def values(self, box: Sequence[Span], bits: int = BITS) -> Span:
        return self.image(box[self.operand], bits)

    def image(self, x: Span, bits: int = BITS) -> Span:
        if self.function == POWER:
            return x.power(self.exponent, bits)
        return (
            abs(x)
            if self.function == ABS
            else _entropy(x, bits)
            if self.function == ENTROPY
            else image(self.function, x, bits)
        )

    def slopes(self, x: Span, bits: int = BITS) -> Span:
        """The first derivative, on a span that has `curvatures`. At a kink, any slope of a supporting line."""
        if self.function == POWER:
            return x.power(self.exponent - 1, bits).scaled(self.exponent)
        if self.function == ABS:
            return UNIT if x.low >= 0 else -UNIT if x.high < 0 else WAVE
        return -image("log", x, bits) - UNIT if self.function == ENTROPY else slopes(self.function, x, bits)

    def curvatures(self, x: Span) -> Span:
        """The second derivative. It has one sign only if the function is convex or concave on the span, and it is
        bounded only if the function has two continuous derivatives there."""
        if self.function == ABS:
            return Span(fmpq(0), INFINITY) if 0 in x.signs else _NULL
        if self.function == ENTROPY:
            return -x.reciprocal() if x.low >= 0 else WHOLE
        if self.function != POWER:
            return _curvatures(self.function, x)
        p = self.exponent
        if x.low < 0 and (p.q % 2 == 0 or (p < 1 and x.high > 0)):
            return WHOLE
        return x.power(p - 2).scaled(p * (p - 1))

    def misses(self, x: Span, values: Span, without_zero: bool) -> bool:
        """Whether it has none of these values on the span, from which 0 may be left out."""
        if x.low < 0 < x.high:
            return all(self.misses(half, values, False) for half in (Span(x.low, fmpq(0)), Span(fmpq(0), x.high)))
        own = self.image(x)
        low, high = max(own.low, values.low), min(own.high, values.high)
        keeps_signs = self.function in (POWER, ABS, "asin", "atan", "sinh", "tanh", "erf")
        return bool(low > high or (low == high == 0 and without_zero and keeps_signs))

    def least(self, x: Span, weight: fmpq, slope: fmpq, near: fmpq) -> End:
        """A lower bound on weight * (f(x) - slope * x). It is sharp if that is concave, or convex and least `near`."""

        def value(u: fmpq) -> End:
            return (self.image(Span.at(u)) - Span.at(slope * u)).scaled(weight).low

        def rates(span: Span) -> Span:
            return (self.slopes(span) - Span.at(slope)).scaled(weight)

        bends = self.curvatures(x).scaled(weight)
        if bends.low >= 0:
            near = min(max(near, x.low), x.high)
            left, right = near - 1 - abs(near), near + 1 + abs(near)
            low = left if left > x.low and rates(Span.at(left)).high <= 0 else x.low
            high = right if right < x.high and rates(Span.at(right)).low >= 0 else x.high
            return value(near) + (rates(Span.at(near)) * Span(low + -near, high + -near)).low
        if bends.high <= 0:
            falls_away = (x.low == -INFINITY and rates(x).high > 0) or (x.high == INFINITY and rates(x).low < 0)
            return -INFINITY if falls_away else min((value(u) for u in x if isinstance(u, fmpq)), default=-INFINITY)
        if not (x.is_bounded and bends.is_bounded):
            return -INFINITY
        step = (x.high - x.low) / _PIECES  # below a chord it sags by at most its curvature times step^2/8
        return min(value(x.low + k * step) for k in range(_PIECES + 1)) + -bends.high * step**2 / 8


Column = Sum | Product | Curve | Constant


class Columns:
    """The term that each column stands for, whether it is an integer, and the guards under which all are defined."""

    def __init__(self, names: Sequence[str], integers: set[str], definitions: Sequence[Column]) -> None:
        self.one, self.definitions = len(names), dict(enumerate(definitions, len(names) + 1))
        self.terms, self.is_integer = [*map(named, names), ONE], [*(x in integers for x in names), True]
        self.guards: list[Term] = []
        for column in definitions:
            self._add(column)

    def _add(self, column: Column) -> None:
        if max(column.operands, default=0) >= len(self.terms) or (
            isinstance(column, Constant) and column.constant.names
        ):
            raise Invalid("a column is not made of earlier ones")
        is_integer = all(self.is_integer[j] for j in column.operands)
        if isinstance(column, Curve):
            p, is_a_power = column.exponent, column.function == POWER
            is_known = 0 < max(abs(p.p), p.q) <= _HIGHEST_EXPONENT if is_a_power else p == 1
            if not is_known or column.function not in (POWER, ABS, ENTROPY, *FUNCTIONS):
                raise Invalid("a column has no known function")
            is_integer &= column.function in (POWER, ABS) and p > 0 and p.q == 1
            own = guards(column._replace(operand=0).term([named("u")]))
            self.guards += (substituted(guard, {"u": self.terms[column.operand]}) for guard in own)
        elif isinstance(column, Constant):
            is_integer = False
            self.guards += guards(column.constant)
        elif isinstance(column, Sum):
            is_integer &= all(c.q == 1 for _, c in column.form)
        self.is_integer.append(is_integer)
        self.terms.append(column.term(self.terms))


class Row(NamedTuple):
    """The form is at least 0, more than 0, or 0."""

    form: Form
    relation: str = ">="
    is_rounded: bool = False
    """Whether it follows from a weaker row, since its columns are integers."""

    def claim(self, columns: Columns) -> Term:
        """The comparison from which it follows."""
        if self.relation not in (">=", ">", "==") or any(j >= len(columns.terms) for j, _ in self.form):
            raise Invalid("a row has no known relation, or no known column")
        term = Sum(self.form).term(columns.terms)
        if not self.is_rounded:
            return Term(self.relation, [term, number(0)])
        if self.relation != ">=" or not all(columns.is_integer[j] for j, _ in self.form):
            raise Invalid("a row is rounded that does not move in steps")
        return Term(">", [term, number(-self.step)])

    @property
    def step(self) -> fmpq:
        """The greatest number of which all its coefficients are whole multiples."""
        return reduce(fmpq.gcd, (c for _, c in self.form), fmpq(0))
