"""The translations of the steps on boxes: trees of them, and a zero in one."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from flint import fmpq

from polylang.formats.rocq.calculus import MOVING, function_of, moved_to, slope_of, tidied
from polylang.formats.rocq.goals import Task
from polylang.formats.rocq.laws import times
from polylang.formats.rocq.logic import exhibited
from polylang.formats.rocq.notation import Unsupported, minus
from polylang.formats.rocq.points import Point, Prover, gap_of, instance
from polylang.formats.rocq.script import constant, difference, product, total
from polylang.proofs.intervals.enclosures import Span, enclosure
from polylang.proofs.rules.boxes import Cut, Node, Tree
from polylang.proofs.rules.krawczyk import Krawczyk
from polylang.proofs.signs import NONZERO, UPWARD
from polylang.proofs.terms import COMPARISONS, ZERO, Term, named, number, sides

_MARGIN = fmpq(1, 2**40)  # around an irrational end


def on_its_box(task: Task) -> str:
    """A proof by enclosures alone, on the box that the facts give."""
    point, lows, highs = task.point, dict[str, tuple[fmpq, str]](), dict[str, tuple[fmpq, str]]()
    for fact, proof in list(point.facts.values()):
        if fact.kind in COMPARISONS[:4]:
            for (x, end), ends, side in ((sides(fact), lows, 1), (sides(fact)[::-1], highs, -1)):
                if x.name and not end.names and (span := enclosure(end, {})).is_bounded:
                    value = span.middle if span.low == span.high else span.middle - side * _MARGIN
                    if x.name not in ends or side * value > side * ends[x.name][0]:
                        outward = point.require(Term(">=", [end, number(value)][::side]))
                        ends[x.name] = value, f"{proof}, {outward}"
    for name in sorted(lows.keys() & highs.keys()):
        point.confine(name, Span(lows[name][0], highs[name][0]), lows[name][1], highs[name][1])
    return point.require(task.goal.claim)


def _subtree(nodes: Iterator[Node]) -> list[Node]:
    node = next(nodes)
    return [node, *_subtree(nodes), *_subtree(nodes)] if isinstance(node, Cut) else [node]


def tree(step: Tree, task: Task) -> str:
    """Its cuts are followed only until the leaves have the same weights. Interval then cuts by itself."""
    claim = task.goal.claim

    def prove(nodes: list[Node], point: Point) -> str:
        if isinstance(cut := nodes[0], Cut) and len({node for node in nodes if not isinstance(node, Cut)}) > 1:
            rest, pair = iter(nodes[1:]), [named(cut.name), number(cut.at)]
            halves = [(Term(kind, pair), partial(half, kind, cut, _subtree(rest))) for kind in ("<=", ">=")]
            return point.by_cases(claim, halves)
        weight, *weights = next(node for node in nodes if not isinstance(node, Cut))
        premises = [gap_of(fact, point.require(fact)) for fact in step.premises]
        used = total(product([constant(w), premise]) for w, premise in zip(weights, premises, strict=True) if w)
        whole = times(difference(claim), number(weight))
        positive = total([point.having(tidied(minus(whole, used.term)), UPWARD), used])
        return point.conclude(claim, point.cofactor(point.same(whole, positive), constant(weight)))

    def half(kind: str, cut: Cut, nodes: list[Node], point: Point) -> str:
        span, proof = point.box[cut.name]
        span = Span(span.low, cut.at) if kind == "<=" else Span(cut.at, span.high)
        point.confine(cut.name, span, proof, point.require(Term(kind, [named(cut.name), number(cut.at)])))
        return prove(nodes, point)

    for x, low, high in zip(task.goal.context.names, step.lows, step.highs, strict=True):
        ends = (task.point.require(Term(kind, [named(x), number(end)])) for kind, end in ((">=", low), ("<=", high)))
        task.point.confine(x, Span(low, high), *ends)
    return prove(list(step.nodes), task.point)


def krawczyk(step: Krawczyk, task: Task) -> str:
    """With one equation, the zero is that of the intermediate value theorem."""
    point, claim = task.point, task.goal.claim
    centre = {x.name: c for x, c in zip(claim.parts[1:], step.centre, strict=True)}
    if len(step.unknowns) > 1:
        raise Unsupported("the rule `Krawczyk` in several unknowns")
    values = {x: MOVING if x in step.unknowns else number(c) for x, c in centre.items()}

    def at_the_point(there: Point) -> str:
        for then in task.left:
            then.use(there, dict.fromkeys(step.unknowns, MOVING))
        return exhibited(there, claim, list(values.values()))

    if not step.unknowns:
        return at_the_point(point)
    f, span = instance(step.equations[0], values), Span(*(centre[step.unknowns[0]] + k * step.radius for k in (-1, 1)))
    low, high = (number(centre[step.unknowns[0]] + k * step.radius) for k in (-1, 1))
    bounds = [Term("<=", [low, MOVING]), Term("<=", [MOVING, high])]

    def inside(prove: Prover, there: Point) -> str:
        there.confine(MOVING.name, span, *map(there.require, bounds))
        return prove(there)

    def continuous(there: Point) -> str:
        return f"(slope_continuous {slope_of(there, f)[1]})"

    continuity = f"continuity_pt {function_of(point, f)} {point.notation(MOVING)}"
    proofs = [
        point.require(Term("<", [low, high])),
        point.given([MOVING.name], bounds, continuity, partial(inside, continuous)),
        point.shown(product(point.having(moved_to(f, x), NONZERO) for x in (low, high))),
        point.given([MOVING.name], [*bounds, Term("==", [f, ZERO])], claim, partial(inside, at_the_point)),
    ]
    return f"(at_a_zero {function_of(point, f)} {' '.join(proofs)})"
