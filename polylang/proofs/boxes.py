"""Branch and bound: a tree of boxes, on each of whose leaves interval arithmetic proves the claim.

A leaf has weights for the gap and for the premises. If gap * weight - sum of weight * premise is positive on its box,
then at any point of it where the premises hold, the gap is positive; and there is no such point if its weight is 0.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add, mul
from typing import NamedTuple

from flint import fmpq, fmpz

from polylang.execution.work import spend
from polylang.proofs.fields import Formula, Name
from polylang.proofs.goals import Goal, Step
from polylang.proofs.identity import Invalid
from polylang.proofs.signs import ACCEPTED, NONZERO, NULL, UPWARD
from polylang.proofs.terms import COMPARISONS, GROUP_SUMS, Term, gap, integers, named, number

_BITS_OF_A_ROOT = 80


class Unbounded(Exception):
    """A term has no enclosure on a box."""


class Span(NamedTuple):
    low: fmpq
    high: fmpq

    @classmethod
    def at(cls, x: fmpq | int) -> Span:
        return cls(fmpq(x), fmpq(x))

    def __add__(self, other: Span) -> Span:  # type: ignore[override]
        return Span(self.low + other.low, self.high + other.high)

    def __mul__(self, other: Span) -> Span:  # type: ignore[override]
        ends = [a * b for a in self for b in other]
        return Span(min(ends), max(ends))

    def power(self, exponent: fmpq, bits: int = _BITS_OF_A_ROOT) -> Span:
        """Of its points where that is defined."""
        base, p, q = self, int(exponent.p), int(exponent.q)
        if q > 1:
            low, high = (max(end, fmpq(0)) for end in self) if q % 2 == 0 else self
            base = Span(_root(low, q, bits)[0], _root(high, q, bits)[1])
        if p < 0 and base.low <= 0 <= base.high:
            raise Unbounded
        ends = [base.low**p, base.high**p, *[fmpq(0)] * (p > 0 and base.low < 0 < base.high)]
        return Span(min(ends), max(ends))


def _root(x: fmpq, index: int, bits: int) -> tuple[fmpq, fmpq]:
    if x < 0:
        low, high = _root(-x, index, bits)
        return -high, -low
    unit = fmpz(2) ** bits
    low = fmpq((x * unit**index).floor().root(index), unit)
    return low, low if low**index == x else low + fmpq(1, unit)


class Jet(NamedTuple):
    """A function's values on a box, and its slopes in each variable. It has none where it may not be Lipschitz."""

    values: Span
    slopes: dict[str, Span] | None

    def _chained(self, factor: Span) -> dict[str, Span] | None:
        return None if self.slopes is None else {x: slope * factor for x, slope in self.slopes.items()}

    def __add__(self, other: Jet) -> Jet:  # type: ignore[override]
        return Jet(self.values + other.values, _merged(self.slopes, other.slopes))

    def __mul__(self, other: Jet) -> Jet:  # type: ignore[override]
        return Jet(self.values * other.values, _merged(self._chained(other.values), other._chained(self.values)))

    def __neg__(self) -> Jet:
        return self * Jet(Span.at(-1), {})

    def __abs__(self) -> Jet:
        low, high = self.values
        if low >= 0 or high <= 0:
            return self if low >= 0 else -self
        return Jet(Span(fmpq(0), max(-low, high)), self._chained(Span(fmpq(-1), fmpq(1))))

    def power(self, exponent: fmpq, bits: int = _BITS_OF_A_ROOT) -> Jet:
        values = self.values.power(exponent, bits)
        if not self.slopes or not exponent:
            return Jet(values, self.slopes and {})
        if exponent.q > 1 and self.values.low <= 0 and (self.values.high >= 0 or exponent.q % 2 == 0):
            return Jet(values, None)
        return Jet(values, self._chained(self.values.power(exponent - 1) * Span.at(exponent)))


def _merged(first: dict[str, Span] | None, second: dict[str, Span] | None) -> dict[str, Span] | None:
    if first is None or second is None:
        return None
    return {**first, **second, **{x: first[x] + second[x] for x in first.keys() & second.keys()}}


Box = dict[str, Span]


def jet(term: Term, box: Box, bits: int = _BITS_OF_A_ROOT) -> Jet:
    spend(15)
    kind = term.kind
    if term.number is not None:
        return Jet(Span.at(term.number), {})
    if term.name in box:
        return Jet(side := box[term.name], {term.name: Span.at(1)} if side.low < side.high else {})
    if kind in ("^", "root") and (exponent := term.parts[1].number) is not None:
        return jet(term.parts[0], box, bits).power(exponent if kind == "^" else 1 / exponent, bits)
    parts = [jet(part, box, bits) for part in term.operands]
    if kind in ("+", "*", *GROUP_SUMS):
        return reduce(mul if kind == "*" else add, parts)
    if kind in ("-", "abs", "/"):
        return -parts[0] if kind == "-" else abs(parts[0]) if kind == "abs" else parts[0] * parts[1].power(fmpq(-1))
    if kind in ("min", "max"):
        half, sense = Jet(Span.at(fmpq(1, 2)), {}), Jet(Span.at(1 if kind == "max" else -1), {})
        return reduce(lambda a, b: (a + b + sense * abs(a + -b)) * half, parts)
    raise Unbounded


def centre(box: Box) -> Box:
    return {x: Span.at((side.low + side.high) / 2) for x, side in box.items()}


def least(term: Term, box: Box) -> fmpq:
    """A lower bound where it is defined: the better of the plain one and that of the mean value theorem."""
    values, slopes = jet(term, box)
    if slopes is None:
        return values.low
    middle = centre(box)
    changes = (slope * (box[x] + Span.at(-middle[x].low)) for x, slope in slopes.items())
    return max(values.low, reduce(add, changes, jet(term, middle).values).low)


def just_below(constant: Term, within: fmpq) -> fmpq:
    """Large parts of a constant may cancel, so its roots get more bits if it needs them."""
    for factor in (1, 4, 16):
        low, high = jet(constant, {}, factor * _BITS_OF_A_ROOT).values
        if high - low <= within:
            break
    return low


def halves(box: Box, name: str, cut: fmpq, is_integer: bool) -> list[Box]:
    low, high = box[name]
    end, start = (fmpq(cut.floor()), fmpq(cut.floor() + 1)) if is_integer else (cut, cut)
    if end < low or start > high:
        raise Invalid("a cut lies outside its box")
    return [{**box, name: Span(low, end)}, {**box, name: Span(start, high)}]


class Cut(NamedTuple):
    name: Name
    at: fmpq


Node = Cut | tuple[fmpq, ...]


@dataclass(frozen=True)
class Tree(Step):
    rule = "tree"
    lows: tuple[fmpq, ...]
    highs: tuple[fmpq, ...]
    premises: tuple[Formula, ...]
    nodes: tuple[Node, ...]
    """A cut is followed by its lower half, and then its upper one. A leaf has the gap's weight first."""

    def closes(self, goal: Goal, weights: Sequence[fmpq], box: Box) -> bool:
        signed = [goal.gap, *(-gap(premise) for premise in self.premises)]
        may_be_negative = [False, *(ACCEPTED[premise.kind] == NULL for premise in self.premises)]
        if len(weights) != len(signed) or any(
            w < 0 and not free for w, free in zip(weights, may_be_negative, strict=True)
        ):
            raise Invalid("a leaf has a negative weight, or too many or too few")
        parts = [Term("*", [number(w), term]) for w, term in zip(weights, signed, strict=True) if w]
        try:
            bound = least(Term("+", [*parts, number(0)]), box)
        except Unbounded:
            return False
        return bound > 0 or (bound == 0 < weights[0] and ACCEPTED[goal.claim.kind] == UPWARD)

    def goals(self, goal: Goal) -> list[Goal]:
        context, whole = goal.context, integers(goal.context.facts)
        if not len(self.lows) == len(self.highs) == len(context.names) or goal.claim.kind in ("==", "!="):
            raise Invalid("it needs an inequality, and bounds for each variable")
        pending = [dict(zip(context.names, map(Span, self.lows, self.highs), strict=True))]
        for x, (low, high) in pending[0].items():
            context.require(Term("and", [Term(">=", [named(x), number(low)]), Term("<=", [named(x), number(high)])]))
        for premise in self.premises:
            context.require(premise)
            if premise.kind not in COMPARISONS or ACCEPTED[premise.kind] == NONZERO:
                raise Invalid("a premise is not an inequality or an equation")
        for node in self.nodes:
            if not pending or (isinstance(node, Cut) and node.name not in context.names):
                raise Invalid("a node has no place in the tree")
            box = pending.pop()
            if isinstance(node, Cut):
                pending += reversed(halves(box, node.name, node.at, node.name in whole))
            elif not self.closes(goal, node, box):
                raise Invalid("the claim is not proved on one of its boxes")
        if pending:
            raise Invalid("its boxes do not cover the whole")
        return []
