"""Constraints at a point, in ball arithmetic, and exactly where balls can't tell and that is cheap.

A point may be a box, and a tie may be too costly to settle. So each answer here is the set of what is still possible.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence

from flint import arb, arb_mat, ctx, fmpq_mat

from polylang.algebra.linear.balls import least_rank, semidefiniteness
from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.real import RealAlgebraic, ball, compare, field_degree, known_rational
from polylang.algebra.polynomials.conditions import EQ, NE
from polylang.errors import InputError, Refusal
from polylang.expressions import scalars
from polylang.expressions.calculus import at_values
from polylang.expressions.evaluation import atom_balls, ball_of_terms, exact_value, is_algebraic, rational_value
from polylang.expressions.expression import PIECEWISE, POWER, ROOT_OF, VARIABLE, Atom, Expression, merged_atoms
from polylang.expressions.formulas import (
    All,
    Assumed,
    Either,
    FiniteSet,
    Formula,
    Fractional,
    Integral,
    Member,
    OfMatrix,
    Quantified,
    RankBound,
    Rows,
    Sign,
    SumOfSquares,
    truth,
)

Truths = set[bool]
_CHEAP_DEGREE = 16
_LARGEST_MATRIX = 100


def real_guard(atom: Atom) -> Sign | None:
    """Where it is defined, given that its arguments are. That of a tangent has an atom of its own, the cosine."""
    if atom.poles:
        return Sign(scalars.elementary(atom.poles, atom.arguments[0]), NE)
    return Sign(atom.arguments[0], atom.guard) if atom.guard else None


def guards(atoms: Mapping[str, Atom]) -> Iterator[Sign]:
    """Where the atoms are defined, the inner ones first."""
    return filter(None, map(real_guard, atoms.values()))


def unguarded(atoms: Mapping[str, Atom]) -> str | None:
    """The name of one that may be undefined though all the `guards` hold, if there is such an atom."""
    return next((name for name, atom in atoms.items() if atom.kind in (PIECEWISE, ROOT_OF, POWER)), None)


def failure(guard: Sign) -> Sign:
    """Where a guard is defined and does not hold."""
    return Sign(-guard.expression, guard.relation.opposite)


def exact_coordinates(point: Mapping[str, RealAlgebraic | Enclosure]) -> dict[str, RealAlgebraic]:
    """Those that are algebraic numbers, or enclosures of no width."""
    return {
        name: x if isinstance(x, RealAlgebraic) else RealAlgebraic(x.low)
        for name, x in point.items()
        if isinstance(x, RealAlgebraic) or x.low == x.high
    }


class Substitution:
    """Expressions in some atoms, and the guards of those, at one point."""

    def __init__(self, atoms: Mapping[str, Atom], point: Mapping[str, RealAlgebraic | Enclosure], bits: int) -> None:
        self._bits = bits
        self._exact = exact_coordinates(point)
        self._rational = {name: q for name, x in self._exact.items() if (q := known_rational(x)) is not None}
        poles = {name: atom for name, atom in atoms.items() if atom.poles}
        atoms = {**atoms, **merged_atoms(guard.expression for guard in guards(poles))} if poles else atoms
        with ctx.workprec(bits):
            self._balls = atom_balls(atoms, {name: self.ball(x) for name, x in point.items()}, bits)

    @property
    def is_finite(self) -> bool:
        """Whether every atom has an enclosure, so that the point is clear of all poles."""
        return all(value.is_finite() for value in self._balls.values())

    def ball(self, x: RealAlgebraic | Enclosure) -> arb:
        with ctx.workprec(self._bits):
            return ball(x, self._bits) if isinstance(x, RealAlgebraic) else x.to_ball()

    def value(self, e: Expression) -> arb:
        """It is not finite where nothing is known."""
        with ctx.workprec(self._bits):
            return ball_of_terms(e, self._balls)

    def _signs(self, e: Expression, insist: bool) -> Sequence[int]:
        if (value := self.value(e)) > 0 or value < 0 or value.is_zero():
            return [(value > 0) - (value < 0)]
        if (exact := rational_value(e, self._rational)) is not None:
            return [(exact > 0) - (exact < 0)]
        atoms = e.reached()
        coordinates = [self._exact.get(name) for name, atom in atoms.items() if atom.kind == VARIABLE]
        known = [x for x in coordinates if x is not None]
        is_cheap = len(known) == len(atoms) and math.prod(map(field_degree, known)) <= _CHEAP_DEGREE
        if len(known) == len(coordinates) and is_algebraic(e) and (insist or is_cheap):
            return [compare(exact_value(e, self._exact), RealAlgebraic(0))]
        return [0] if insist and self._is_zero_by_an_identity(e) else [-1, 0, 1]

    def _is_zero_by_an_identity(self, e: Expression) -> bool:
        """At a rational point, as cos(pi*n/2) is at n = 1."""
        if not self._rational.keys() >= set((e := e.pruned()).variables):
            return False
        try:
            return bool(truth(Sign(at_values(e, self._rational), EQ)))
        except (InputError, Refusal):
            return False

    def _matrix(self, rows: Rows) -> arb_mat | None:
        if max(len(rows), len(rows[0])) > _LARGEST_MATRIX:
            return None
        matrix = arb_mat([list(map(self.value, row)) for row in rows])
        return matrix if all(x.is_finite() for x in matrix.entries()) else None

    def _of_matrix(self, formula: OfMatrix) -> Truths:
        with ctx.workprec(self._bits):
            if (matrix := self._matrix(formula.rows)) is None:
                return {True, False}
            if not isinstance(formula, RankBound):  # one that is surely semidefinite is here surely definite
                return semidefiniteness(matrix)
            return {not formula.at_most} if least_rank(matrix) > formula.bound else {True, False}

    def _of_member(self, formula: Member, wanted: bool) -> Truths:
        e, choices = formula.expression, formula.choices
        if isinstance(choices, FiniteSet):
            signs = [self._signs(e - choice, not wanted) for choice in choices.items]
            return {any(0 in possible for possible in signs), [0] in signs}
        value = self.value(e)
        return {False} if value < choices.start or value > choices.stop - 1 else self._of_integral(e)

    def _of_integral(self, e: Expression) -> Truths:
        if not (value := self.value(e)).is_finite():
            return {True, False}
        return {True, value.is_exact()} if value.contains_integer() else {False}

    def _truths(self, formula: Formula, wanted: bool) -> Truths:
        if isinstance(formula, All | Either):
            parts, decisive = [self._truths(part, wanted) for part in formula.parts], isinstance(formula, Either)
            may_be_decided = any(decisive in part for part in parts)
            may_be_undecided = all((not decisive) in part for part in parts)
            return {verdict for verdict, may in ((decisive, may_be_decided), (not decisive, may_be_undecided)) if may}
        if isinstance(formula, OfMatrix):
            return self._of_matrix(formula)
        if isinstance(formula, Member):
            return self._of_member(formula, wanted)
        if isinstance(formula, Integral):
            return self._of_integral(formula.expression)
        if isinstance(formula, Assumed | Fractional | Quantified | SumOfSquares):
            return {True, False}
        # Where a tie would be a fault, ties are rare, and each is worth settling.
        signs = self._signs(formula.expression, insist=formula.relation.accepts(0) != wanted)
        return set(map(formula.relation.accepts, signs))

    def may_be(self, verdict: bool, formula: Formula) -> bool:
        """For a formula whose `guards` may hold."""
        return verdict in self._truths(formula, verdict)


def rational_matrix(rows: Rows, point: Mapping[str, Enclosure]) -> fmpq_mat | None:
    """The matrix at a point, if its entries are polynomials in coordinates that are rational."""
    known = {name: x.low for name, x in point.items() if x.low == x.high}
    values = [value for row in rows for e in row if (value := rational_value(e, known)) is not None]
    return fmpq_mat(len(rows), len(rows[0]), values) if len(values) == len(rows) * len(rows[0]) else None


def enclosed(e: Expression, point: Mapping[str, Enclosure], bits: int) -> Enclosure:
    """The value where it is defined on a box; exactly, if it is a polynomial in coordinates that are rational."""
    if (exact := rational_matrix([[e]], point)) is not None:
        return Enclosure(exact[0, 0], exact[0, 0])
    atoms = e.reached()
    if not (
        value := Substitution(atoms, {x: point[x] for x in atoms.keys() & point.keys()}, bits).value(e)
    ).is_finite():
        raise Refusal("a value could not be enclosed at the point that was found")
    return Enclosure.of_ball(value)


def rank_at(rows: Rows, point: Mapping[str, Enclosure]) -> int:
    """At a point of a certified method. Where the matrix is not rational, such a method has proved it definite."""
    matrix = rational_matrix(rows, point)
    return len(rows) if matrix is None else matrix.rank()
