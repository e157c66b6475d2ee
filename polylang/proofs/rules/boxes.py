"""Branch and bound: a tree of boxes, on each of whose leaves interval arithmetic proves the claim.

A leaf has weights for the gap and for the premises. If gap * weight - sum of weight * premise is positive on its box,
then at any point of it where the premises hold, the gap is positive; and there is no such point if its weight is 0.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from flint import fmpq

from polylang.proofs.fields import Formula, Name
from polylang.proofs.goals import Goal, Step
from polylang.proofs.intervals.enclosures import Box, Span, enclosure
from polylang.proofs.invalid import Invalid
from polylang.proofs.signs import ACCEPTED, NONZERO, NULL, POSITIVE
from polylang.proofs.terms import COMPARISONS, Term, gap, integers, named, number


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
        signs = enclosure(Term("+", [*parts, number(0)]), box).signs
        return signs == POSITIVE or (weights[0] > 0 and signs <= ACCEPTED[goal.claim.kind])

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
