"""From a box that holds a point to the steps by which the checker sees that it does."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from flint import arb, arb_mat, ctx, fmpq, fmpq_mat

from polylang.algebra.linear.sparse_linear import Elimination
from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.roots import simplest_between
from polylang.execution.work import spend
from polylang.proofs.goals import Goal, Step
from polylang.proofs.intervals.enclosures import Box, Span, centre, enclosure, holds_on, jet
from polylang.proofs.invalid import Invalid
from polylang.proofs.rules.comparisons import Identity
from polylang.proofs.rules.krawczyk import Krawczyk, bits_for
from polylang.proofs.rules.logic import Each
from polylang.proofs.terms import Term, added, conjuncts, gap, number

_MOST_UNKNOWNS, _BITS_OF_THE_INVERSE, _MOST_ITERATIONS = 200, 80, 40
_LEAST_BITS, _MOST_BITS, _BITS_TO_SPARE = 100, 2000, 32
_DEPENDENT = fmpq(1, 10**14)  # of a gradient's largest entry: what is left of one that follows from others

Gradient = dict[str, fmpq]


def _radius(claim: Term, box: Box) -> fmpq:
    """A power of 2 that is far below every width, and below the last digit of each bound in the claim."""
    bounds = [side.number for part in conjuncts(claim.parts[0]) for side in part.parts if side.number is not None]
    ends = (end for side in box.values() for end in side)
    bits = max([_LEAST_BITS, *(x.q.bit_length() for x in (*bounds, *ends))])
    return fmpq(1, 2 ** (min(bits, _MOST_BITS) + _BITS_TO_SPARE))


def _undecided(formula: Term, box: Box, bits: int) -> Iterator[Term]:
    """The weak comparisons that may hold with equality. Of an `or`, those of the first part that may hold."""
    if holds_on(formula, box, bits):
        return
    if formula.kind in ("==", ">=", "<="):
        yield formula
    elif formula.kind in ("and", "or"):
        parts = [list(_undecided(part, box, bits)) for part in formula.parts]
        possible = [own for own in parts if own and all(0 in enclosure(gap(each), box, bits).signs for each in own)]
        yield from (each for own in (parts if formula.kind == "and" else possible[:1]) for each in own)


def _gradient(term: Term, box: Box) -> Gradient:
    """Roughly, at the middle of a small box."""
    return {x: slope.middle for x, slope in (jet(term, box).slopes or {}).items() if 0 not in slope.signs}


def _square_system(terms: Sequence[Term], box: Box) -> tuple[list[Term], list[str]]:
    """Independent equations, the earlier ones first, and unknowns for them that have the most room in the box."""

    def pivot_of(rest: dict[str, arb]) -> str | None:
        large = [x for x, c in rest.items() if abs(c) > _DEPENDENT]
        return max(large, key=lambda x: (abs(rest[x]) * (box[x].high - box[x].low)).mid(), default=None)

    gradients = [_gradient(term, box) for term in terms]
    scaled = [{x: c / max(map(abs, each.values())) for x, c in each.items()} for each in gradients]
    with ctx.workprec(2 * _BITS_OF_THE_INVERSE):
        balls = [{x: arb(c) for x, c in each.items()} for each in scaled]
        basis = Elimination(balls, order=dict.fromkeys(range(len(terms))), pivot_of=pivot_of)
    return [terms[i] for i in basis.pivot_columns], list(map(str, basis.pivot_rows))


def _by_newton(equations: Sequence[Term], unknowns: Sequence[str], box: Box, radius: fmpq) -> Krawczyk:
    """The inverse is that at the start, which is close to the zero already."""
    point, rows = centre(box), [_gradient(each, box) for each in equations]
    spend(20 * len(rows) ** 2 + len(rows) ** 3 / 2)
    with ctx.workprec(_BITS_OF_THE_INVERSE):
        rough = arb_mat([[row.get(x, 0) for x in unknowns] for row in rows]).solve(
            arb_mat([[int(x == y) for x in unknowns] for y in unknowns]), algorithm="approx"
        )
    inverse = [[each.mid().fmpq() for each in row] for row in rough.tolist()]
    grid, bits = radius.q << _BITS_TO_SPARE, bits_for(radius)
    for _ in range(_MOST_ITERATIONS):
        moves = (fmpq_mat(inverse) * fmpq_mat([[jet(each, point, bits).values.middle] for each in equations])).entries()
        for x, move in zip(unknowns, moves, strict=True):
            point[x] = Span.at(fmpq(((point[x].low - move) * grid).floor(), grid))
        if max(map(abs, moves)) < radius / 4:
            break
    middle = tuple(side.low for side in point.values())
    return Krawczyk(middle, radius, tuple(unknowns), tuple(equations), tuple(map(tuple, inverse)))


def _by_the_equations(goal: Goal, box: Box) -> list[Step]:
    """For a constraint that is a linear combination of the equations. Raises `Invalid` if it is not."""
    if goal.claim.kind == "==":
        return [Each(), *(step for part in Each().goals(goal) for step in _by_the_equations(part, box))]
    equations = [fact.parts[0] for fact in goal.context.facts if fact.kind == "=="]
    weights = Elimination([_gradient(each, box) for each in equations]).divide(_gradient(goal.gap, box))[0]
    are_exact = all(
        slope.low == slope.high for each in (goal.gap, *equations) for slope in (jet(each, box).slopes or {}).values()
    )
    weights = (
        weights if are_exact else {i: simplest_between(c - _DEPENDENT, c + _DEPENDENT) for i, c in weights.items()}
    )
    step = Identity(vanishing=added(Term("*", [number(c), equations[i]]) for i, c in weights.items() if c))
    step.goals(goal)
    return [step]


def in_a_box(goal: Goal, near: Mapping[str, Enclosure]) -> list[Step] | None:
    """Steps that prove the claim that some point exists, from a small box around it. None if the test fails."""
    claim = goal.claim
    box = {x.name: Span(near[x.name].low, near[x.name].high) for x in claim.parts[1:]}
    radius = _radius(claim, box)
    active = sorted(_undecided(claim.parts[0], box, bits_for(radius)), key=lambda comparison: comparison.kind != "==")
    equations, unknowns = _square_system(list(dict.fromkeys(map(gap, active))), box)
    if len(unknowns) > _MOST_UNKNOWNS:
        return None
    try:
        middle = tuple(side.middle for side in box.values())
        step = _by_newton(equations, unknowns, box, radius) if unknowns else Krawczyk(middle, radius, (), (), ())
        return [step, *(each for left in step.goals(goal) for each in _by_the_equations(left, box))]
    except (Invalid, ZeroDivisionError):
        return None
