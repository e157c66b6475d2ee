"""The translations of the bounds by duality: sums of squares, linear programs, and tangents."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import combinations_with_replacement

from flint import fmpq

from polylang.formats.rocq.cells import over_the_integers
from polylang.formats.rocq.comparisons import by_a_multiple
from polylang.formats.rocq.goals import Task
from polylang.formats.rocq.matrices import form_at
from polylang.formats.rocq.notation import Unsupported, minus, opposite, power, unfolded
from polylang.formats.rocq.points import Point, gap_of
from polylang.formats.rocq.script import Sign, constant, product, to_the, total
from polylang.proofs.goals import Goal
from polylang.proofs.invalid import Invalid
from polylang.proofs.rules.duality import expansion
from polylang.proofs.rules.duality.expansion import UNIT, Monomial, Table
from polylang.proofs.rules.duality.squares import Block, Square, Squares
from polylang.proofs.rules.duality.tangents import Branch, Tangent
from polylang.proofs.rules.linear.log import Linear
from polylang.proofs.signs import POSITIVE, UPWARD
from polylang.proofs.terms import COMPARISONS, FALSE, ONE, ZERO, Term, added, integers, multiplied, number


class _Squares:
    """The right side of the identity, as terms that are each evidently at least 0."""

    def __init__(self, step: Squares, point: Point) -> None:
        self._step, self._point = step, point
        self.coordinates = [(x.term - number(x.centre)) / number(x.width) for x in step.coordinates]
        self._sizes: dict[int, tuple[Term, fmpq, str]] = {}

    def _monomial(self, places: Monomial) -> Term:
        if any(i >= len(self.coordinates) for i in places):
            raise Unsupported("a sum of squares whose remainder is not in its coordinates")
        return multiplied(self.coordinates[i] ** places.count(i) for i in dict.fromkeys(places))

    def _square(self, weight: fmpq, basis: Sequence[Monomial], coefficients: Sequence[fmpq]) -> Sign:
        """Its coefficients are made integers, which `ring` is quicker with."""
        unit = reduce(fmpq.gcd, coefficients, fmpq(0)) or fmpq(1)
        base = added(number(c / unit) * self._monomial(m) for m, c in zip(basis, coefficients, strict=True))
        sign = self._point.unknown(base) if base.number is None else constant(base.number)
        return product([constant(weight * unit**2), to_the(sign, 2)])

    def _premise(self, place: int) -> Sign:
        premise = self._step.premises[place]
        return gap_of(premise, self._point.require(premise))

    def _form(self, block: Block, square: Square) -> Sign:
        """The square as v'Mv, for the matrix that is the block's first premise."""
        (weight, places, coefficients), matrix = square, self._step.premises[block.premises[0]]
        vector = [ZERO] * len(matrix.parts)
        for i, c in zip(places, coefficients, strict=True):
            vector[block.rows[i]] += number(c) * self._monomial(block.basis[i])
        return product([constant(weight), form_at(self._point, matrix, self._point.require(matrix), vector)])

    def _block(self, block: Block) -> Sign:
        if block.rows:
            forms = total(self._form(block, square) for square in block.squares)
            return product([forms, *map(self._premise, block.premises[1:])])
        squares = (self._square(w, [block.basis[i] for i in places], cs) for w, places, cs in block.squares)
        return product([total(squares), *map(self._premise, block.premises)])

    def _size(self, place: int) -> tuple[Term, fmpq, str]:
        if place not in self._sizes:
            point, own, y = self._point, self._step.coordinates[place], self.coordinates[place]
            ends = zip((">=", "<="), own.bounds or (), strict=True)
            bounds = ", ".join(point.require(Term(kind, [own.term, number(end)])) for kind, end in ends)
            bound = Term("<=", [Term("abs", [y]), number(reach := own.reach or fmpq(0))])
            self._sizes[place] = y, reach, point.have(bound, f"apply Rabs_le; generalize {bounds}; clear; lra")
        return self._sizes[place]

    def _remainder(self, remainder: Table) -> Iterator[Sign]:
        bases = (block.basis for block in self._step.blocks if not block.premises and remainder.keys() - {()})
        halves = {tuple(sorted(a + b)): (a, b) for basis in bases for a, b in combinations_with_replacement(basis, 2)}
        terms: dict[Monomial, fmpq] = defaultdict(fmpq)
        for monomial, c in remainder.items():
            if monomial[::2] == monomial[1::2] or monomial not in halves:
                terms[monomial] += c
            else:
                yield self._square(abs(c) / 2, halves[monomial], [fmpq(1), c / abs(c)])
                for half in halves[monomial]:
                    terms[tuple(sorted(half + half))] -= abs(c) / 2
        least = terms.pop((), fmpq(0))
        for monomial, c in terms.items():
            if c > 0 and monomial[::2] == monomial[1::2]:
                yield self._square(c, [monomial[::2]], [fmpq(1)])
            elif c:
                if any(i >= len(self.coordinates) or not self._step.coordinates[i].bounds for i in monomial):
                    raise Unsupported("a sum of squares whose remainder has a factor with no bound")
                yield self._point.room(c, sizes := list(map(self._size, monomial)))
                least -= math.prod((size for _, size, _ in sizes), start=abs(c))
        yield constant(least)

    def right_side(self, goal: Goal) -> Sign:
        step, tables = self._step, self._step.expansion()
        sphere = expansion.linear([(step.offset, UNIT), (1, {(i, i): fmpq(1) for i in range(len(step.coordinates))})])
        height = reduce(expansion.product, [sphere] * step.power, {} if goal.claim == FALSE else tables.of(goal.gap))
        cofactors = defaultdict(list)
        for k, monomial, c in step.multiples:
            cofactors[k].append(number(c) * self._monomial(monomial))
        multiples = (product([self._point.unknown(added(xs)), self._premise(k)]) for k, xs in cofactors.items())
        remainder = expansion.linear([(1, height), (-1, step.right_side(tables))])
        return total([*map(self._block, step.blocks), *multiples, *self._remainder(remainder)])


def squares(step: Squares, task: Task) -> str:
    point, claim, terms = task.point, task.goal.claim, _Squares(step, task.point)
    for then in task.left:
        then.use(point)
    right = terms.right_side(task.goal)
    if claim == FALSE:
        return point.shown(point.both(point.same(ZERO, right), constant(0)))
    sphere = added([number(step.offset), *(power(y, 2) for y in terms.coordinates)])
    if step.offset or not step.power:
        return by_a_multiple(point, claim, power(sphere, step.power) if step.power else ONE, right)

    def at_the_origin(there: Point) -> str:
        """All coordinates are 0 there, so the gap is its constant term."""
        signs = [there.shown(to_the(there.unknown(y), 2)) for y in terms.coordinates]
        nulls = []
        for y in terms.coordinates:
            square = there.linearly(Term("==", [power(y, 2), ZERO]), there.require(Term("==", [sphere, ZERO])), *signs)
            null = there.have(Term("==", [y, ZERO]), f"exact (square_null {square})")
            nulls.append(gap_of(Term("==", [y, ZERO]), null))
        table = step.expansion().of(task.goal.gap)
        rests = ((number(c) * multiplied(terms.coordinates[i] for i in m[1:]), m) for m, c in table.items() if m)
        multiples = (product([there.unknown(rest), nulls[m[0]]]) for rest, m in rests)
        return there.conclude(claim, total([constant(table.get((), 0)), *multiples]))

    def elsewhere(there: Point) -> str:
        return by_a_multiple(there, claim, power(sphere, step.power), right)

    cases = [(Term("==", [sphere, ZERO]), at_the_origin), (Term("!=", [sphere, ZERO]), elsewhere)]
    return point.by_cases(claim, cases)


def _rows_of_kinks(point: Point, term: Term) -> Iterator[str]:
    """That an absolute value, a maximum or a minimum lies beyond each of its options."""
    for part in (term := unfolded(term)).parts:
        yield from _rows_of_kinks(point, part)
    if term.kind in ("abs", "max", "min"):
        options = " ".join(map(point.notation.argument, term.parts))
        lemmas = ["abs_bounds"] if term.kind == "abs" else [f"R{term.kind}_l", f"R{term.kind}_r"]
        yield from (f"({lemma} {options})" for lemma in lemmas)


def linear(step: Linear, task: Task) -> str:
    """The log shows that the facts imply the claim. `lra` decides that, unless the log rounds to integers."""
    point, (context, claim) = task.point, task.goal
    rows = [fact for fact, _ in point.facts.values() if fact.kind in COMPARISONS and fact.kind != "!="]
    if integers(context.facts):
        try:
            step.goals(Goal(context.anew(context.names, map(_relaxed, context.facts)), claim))
        except Invalid:
            return over_the_integers(point, context.names, claim)
    kinks = (row for formula in (*rows, claim) if not formula.is_polynomial for row in _rows_of_kinks(point, formula))
    return point.linearly(claim, *dict.fromkeys([*map(point.require, rows), *kinks]))


def _relaxed(fact: Term) -> Term:
    """A fact with the same rows, in the same order, which confines nothing to integers."""
    return (
        Term(fact.kind, [minus(fact.parts[0], ZERO), *fact.parts[1:]])
        if fact.kind in ("integer", "range", "in")
        else fact
    )


def tangent(step: Tangent, task: Task) -> str:
    point, t, s, c = task.point, step.argument, number(step.slope), number(step.offset)
    for then in task.left:
        then.use(point)
    if step.function == "exp":
        signs = [point.notation.argument(t), point.proved(s, POSITIVE)]
        highest = Term("*", [s, minus(ONE, Term("log", [s]))])
    elif step.function == "log":
        signs = [point.proved(x, POSITIVE) for x in (t, opposite(s))]
        highest = Term("+", [ONE, Term("log", [opposite(s)])])
    else:
        a, b = t.parts if t.kind == "/" else (t, ONE)
        signs = [point.proved(t, POSITIVE), point.proved(b, UPWARD), point.equal(a, Term("*", [t, b]))]
        highest = opposite(Term("exp", [minus(s, ONE)]))
    return f"(tangent_{step.function} {' '.join(signs)} {point.require(Term('>=', [highest, c]))})"


def branch(step: Branch, task: Task) -> str:
    point, claim = task.point, task.goal.claim
    if task.left:
        return f"(sqrt_above {task.left[0].at(point)})"
    return point.linearly(claim, *_rows_of_kinks(point, claim.parts[0]))
