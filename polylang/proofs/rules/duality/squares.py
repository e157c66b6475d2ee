"""The rule for every bound by duality: an identity of sparse polynomials, whose remainder is bounded term by term.

    (offset + |y|^2)^power * gap = the blocks + the multiples of equations + the remainder

Here y are the step's coordinates. A block is a sum of squares times premises, so it is not negative. The remainder
takes up the errors of rounding (after Jansson, Chaykin and Keil, 2007):

- a term c*a*b, with a and b in the basis of a block that has no premise, is at least -|c|(a^2 + b^2)/2;
- a square that then has a positive coefficient is not negative;
- any other term but the constant is charged to the bounds on its coordinates.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import combinations_with_replacement
from typing import NamedTuple

from flint import fmpq, fmpq_mat

from polylang.execution.work import spend
from polylang.proofs.fields import Formula, Index
from polylang.proofs.goals import Goal, Step
from polylang.proofs.invalid import Invalid
from polylang.proofs.rules.duality.expansion import MOST_PRODUCTS, UNIT, Expansion, Monomial, Table, linear, product
from polylang.proofs.terms import FALSE, INEQUALITIES, STRICT, Term, gap, number

_LONGEST_BY_HAND, _HIGHEST_POWER = 4, 64
_ONE = fmpq(1)

Square = tuple[fmpq, tuple[Index, ...], tuple[fmpq, ...]]
"""A weight; and a polynomial, as some places in the basis and their coefficients."""
Multiple = tuple[Index, tuple[Index, ...], fmpq]
"""The place of an equation among the premises, a monomial, and the coefficient of their product."""


class Coordinate(NamedTuple):
    """It is (term - centre)/width. The term lies between the bounds, if it has any."""

    term: Term
    centre: fmpq = fmpq(0)
    width: fmpq = fmpq(1)
    bounds: tuple[fmpq, fmpq] | None = None

    @property
    def reach(self) -> fmpq | None:
        return None if self.bounds is None else max(abs((end - self.centre) / self.width) for end in self.bounds)


class Block(NamedTuple):
    """The product of some inequalities' gaps and a sum of weighted squares.

    With `rows`, its first premise says that a matrix M is semidefinite, and each square is v'Mv instead. The row of
    each element of the basis is the entry of v that it goes to.
    """

    squares: tuple[Square, ...]
    premises: tuple[Index, ...] = ()
    basis: tuple[tuple[Index, ...], ...] = ((),)
    rows: tuple[Index, ...] = ()

    def gram(self) -> Iterator[tuple[int, int, fmpq]]:
        """Terms that add up to its Gram matrix, each with two places in the basis."""
        size, long = len(self.basis), []
        for weight, places, coefficients in self.squares:
            if weight < 0 or len({*places}) != len(coefficients) or len(places) != len(coefficients):
                raise Invalid("a square has a negative weight, or not one coefficient for each place")
            if max(places, default=0) >= size:
                raise Invalid("a square is not in its basis")
            vector = dict(zip(places, coefficients, strict=True))
            if len(places) > _LONGEST_BY_HAND:
                long.append((weight, vector))
            else:
                yield from ((i, j, weight * a * b) for i, a in vector.items() for j, b in vector.items())
        if size * max(size, len(long)) > MOST_PRODUCTS:
            raise Invalid("a block is too large")
        if long:
            spend(len(long) * size * (1 + size / 50))
            factor = fmpq_mat([[vector.get(i, 0) for i in range(size)] for _, vector in long])
            weighted = fmpq_mat([[weight * vector.get(i, 0) for i in range(size)] for weight, vector in long])
            for i, row in enumerate((factor.transpose() * weighted).tolist()):
                yield from ((i, j, 2 * c if j < i else c) for j, c in enumerate(row[: i + 1]) if c)


def _is_a_square(monomial: Monomial) -> bool:
    return monomial[::2] == monomial[1::2]


def _times(first: Monomial, second: Monomial) -> Monomial:
    return tuple(sorted(first + second))


@dataclass(frozen=True)
class Squares(Step):
    """It leaves each premise and each bound that is not a fact, word for word. A false claim stands for 0 > 0."""

    rule = "sum of squares"
    premises: tuple[Formula, ...] = ()
    blocks: tuple[Block, ...] = ()
    multiples: tuple[Multiple, ...] = ()
    coordinates: tuple[Coordinate, ...] = ()
    offset: fmpq = _ONE
    power: Index = 0

    def expansion(self) -> Expansion:
        return Expansion([each[:3] for each in self.coordinates])

    def left(self, goal: Goal) -> list[Goal]:
        """The goals that it leaves, if it holds."""
        ends = (zip((">=", "<="), each.bounds or (), strict=False) for each in self.coordinates)
        pairs = zip(self.coordinates, ends, strict=True)
        bounds = [Term(kind, [each.term, number(end)]) for each, sides in pairs for kind, end in sides]
        claims = dict.fromkeys([*self.premises, *bounds])
        return [Goal(goal.context, claim) for claim in claims if not goal.context.states(claim)]

    def _premise(self, place: int, kinds: Sequence[str]) -> Term:
        if place >= len(self.premises) or self.premises[place].kind not in kinds:
            raise Invalid("a premise is missing, or of the wrong kind")
        return self.premises[place]

    def _monomial(self, places: Monomial) -> Monomial:
        if places and max(places) >= len(self.coordinates):
            raise Invalid("a monomial is not in the coordinates")
        return tuple(sorted(places))

    def _block(self, block: Block, expansion: Expansion) -> Table:
        basis, rows = list(map(self._monomial, block.basis)), block.rows or [0] * len(block.basis)
        if len(rows) != len(basis):
            raise Invalid("each element of the basis needs a row")
        sums: dict[tuple[int, int], dict[Monomial, fmpq]] = defaultdict(lambda: defaultdict(fmpq))
        for i, j, c in block.gram():
            spend(2)
            sums[rows[i], rows[j]][_times(basis[i], basis[j])] += c
        factors = [expansion.of(gap(self._premise(k, INEQUALITIES))) for k in block.premises[bool(block.rows) :]]
        if not block.rows:
            return reduce(product, factors, sums[0, 0])
        if not block.premises or max(rows) >= len(matrix := self._premise(block.premises[0], [">>"]).parts):
            raise Invalid("a block with rows needs a matrix, which has them")
        entries = {(r, s): expansion.of(matrix[r].parts[s]) for r, s in sums}
        if any(entry != expansion.of(matrix[s].parts[r]) for (r, s), entry in entries.items()):
            raise Invalid("a matrix is not symmetric")
        form = linear((1, product(entry, sums[place])) for place, entry in entries.items() if entry)
        return reduce(product, factors, form)

    def right_side(self, expansion: Expansion) -> Table:
        """The sum of the blocks and the multiples."""
        cofactors: dict[int, dict[Monomial, fmpq]] = defaultdict(lambda: defaultdict(fmpq))
        for k, monomial, c in self.multiples:
            cofactors[k][self._monomial(monomial)] += c
        tables = [product(table, expansion.of(gap(self._premise(k, ["=="])))) for k, table in cofactors.items()]
        return linear((1, table) for table in (*tables, *(self._block(block, expansion) for block in self.blocks)))

    def least(self, remainder: Table) -> fmpq:
        """A lower bound on it."""
        bases = (block.basis for block in self.blocks if not block.premises and remainder.keys() - {()})
        halves = {_times(*pair): pair for basis in bases for pair in combinations_with_replacement(basis, 2)}
        spend(len(halves) + 2 * len(remainder))
        terms: dict[Monomial, fmpq] = defaultdict(fmpq)
        for monomial, c in remainder.items():
            if _is_a_square(monomial) or monomial not in halves:
                terms[monomial] += c
            else:
                for half in halves[monomial]:
                    terms[_times(half, half)] -= abs(c) / 2
        least, reaches = terms.pop((), fmpq(0)), {i: each.reach for i, each in enumerate(self.coordinates)}
        for monomial, c in terms.items():
            if c < 0 or (c > 0 and not _is_a_square(monomial)):
                sizes = [size for i in monomial if (size := reaches.get(i)) is not None]
                if len(sizes) < len(monomial) and all(sizes):
                    raise Invalid("the two sides of the identity differ by a term that has no bound")
                least -= math.prod(sizes, start=abs(c))
        return least

    def _is_positive(self, block: Block) -> bool:
        if block.basis != ((),) or not all(self.premises[k].kind in STRICT for k in block.premises):
            return False
        return any(weight and any(coefficients) for weight, _, coefficients in block.squares)

    def _multiplied(self, height: Table, is_strict: bool) -> Table:
        """The left side. If the offset is 0, the multiplier says nothing of the origin, which is checked here."""
        if self.offset < 0 or self.power > _HIGHEST_POWER:
            raise Invalid("the multiplier may be negative, or its power is too high")
        count = len(self.coordinates)
        if self.power and not self.offset:
            at_origin = height.get((), 0)
            if any(m and m[0] >= count for m in height) or at_origin < 0 or (is_strict and not at_origin):
                raise Invalid("the multiplier is 0 at the origin, where the claim may fail")
        sphere = linear([(self.offset, UNIT), (1, {(i, i): fmpq(1) for i in range(count)})])
        return reduce(product, [sphere] * self.power, height)

    def goals(self, goal: Goal) -> list[Goal]:
        if goal.claim.kind not in INEQUALITIES:
            raise Invalid("the claim is not an inequality")
        left, expansion = self.left(goal), self.expansion()
        goal.context.require_defined(*(each.term for each in self.coordinates), *(each.claim for each in left))
        is_strict = goal.claim == FALSE or goal.claim.kind in STRICT
        height = self._multiplied({} if goal.claim == FALSE else expansion.of(goal.gap), is_strict)
        least = self.least(linear([(1, height), (-1, self.right_side(expansion))]))
        if least < 0 or (is_strict and least == 0 and not any(map(self._is_positive, self.blocks))):
            raise Invalid("the remainder may be too low for the claim")
        return left
