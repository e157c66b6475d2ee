"""A query near one point: its goal and its conditions without kinks, and where their multipliers are shown."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from flint import arb, ctx

from polylang.algebra.linear.matrices import definiteness
from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.algebra.polynomials.conditions import EQ, GE
from polylang.errors import Refusal
from polylang.execution.work import spend
from polylang.expressions.calculus import substitute
from polylang.expressions.expression import ABS, LAMBDA_MAX, MAX, MIN, Atom, Expression, of_atom
from polylang.expressions.formulas import (
    All,
    Between,
    Definite,
    Either,
    Formula,
    Integral,
    Member,
    Rows,
    Semidefinite,
    Sign,
    conjuncts,
)
from polylang.expressions.substitution import Substitution, guards
from polylang.model.answer import Number
from polylang.model.multipliers import Entry, is_zero, of_both_bounds
from polylang.model.query import Query
from polylang.reductions.lowering.quadratics import gram_matrix
from polylang.reductions.lowering.tower import alternatives

Point = Mapping[str, RealAlgebraic | Enclosure]
Matrix = Sequence[Sequence[Number]]

BITS = 256
AT_A_KINK = "the point is on a kink of `abs`, `min` or `max`, where the gradients of what is active are dependent"


def ball_at(e: Expression, point: Point) -> arb:
    atoms = e.reached()
    spend(30 + 10 * len(atoms) + 4 * len(e.terms))
    return Substitution(atoms, {name: point[name] for name in atoms if name in point}, BITS).value(e)


class Condition(NamedTuple):
    """A matrix is semidefinite, or an expression, as a matrix of one entry, is not negative or is zero."""

    rows: Rows
    is_equation: bool = False


class _Slot(NamedTuple):
    """The multiplier of this condition, times `sign`. With no condition, zero."""

    condition: int | None
    sign: int = 1
    size: int | None = None
    """For a matrix."""


@dataclass(frozen=True)
class _Sum:
    """Of the two bounds of one constraint. At most one of them is active."""

    lower: _Layout
    upper: _Layout


_Layout = _Slot | _Sum | list["_Layout"] | None


def radicands(query: Query) -> list[Expression]:
    """What must not be negative for the query to be defined. The rest of its domain is open."""
    return [guard.expression.pruned() for guard in guards(query.atoms) if guard.relation == GE]


def _is_a_sum_of_squares(e: Expression) -> bool:
    """Term by term, or as a quadratic."""
    if all(c > 0 and all(k % 2 == 0 for _, k in monomial) for monomial, c in e.terms.items()):
        return True
    return e.degree == 2 and definiteness(gram_matrix(e, sorted(e.used))) >= 0


class Local:
    """`vanishes` tells whether an expression counts as zero at the point."""

    def __init__(self, query: Query, point: Point, vanishes: Callable[[Expression], bool]) -> None:
        spend(10 * len(point) + sum(10 + 2 * len(e.terms) for e in query.expressions))
        self.point, self.vanishes, self._way = point, vanishes, query.sense
        self.at = Substitution(query.atoms, point, BITS)
        self.conditions: list[Condition] = []
        """Those that may be active."""
        self.held: set[str] = set()
        """The variables that take separate values."""
        self.has_kinks = False
        """The equation of a kink has a multiplier with bounds. Those are sure to hold only if it is unique."""
        self._branches: dict[str, Expression] = {}
        self.goal = self._smooth(query.goal)
        assert isinstance(query.constraints, All), "a query that was written has a list of constraints"
        self._layout = list(map(self._read, query.constraints.parts))[: query.written]
        self.variables = [name for name in query.variables if name not in self.held]
        self._require_no_jump(query.atoms)
        for radicand in filter(self._is_an_edge, radicands(query)):
            self._slot([[radicand]], is_equation=False, is_mirrored=False)

    def _require_no_jump(self, atoms: Mapping[str, Atom]) -> None:
        """A constraint with room to spare may still hold the point, if it jumps there."""
        for text, atom in (pair for pair in atoms.items() if pair[1].rule):
            from polylang.expressions.rules import may_jump

            balls = {name: self.at.ball(self.point[name]) for name in of_atom(text, atom).variables}
            with ctx.workprec(BITS):
                if any(may_jump(atom, name, balls, BITS) for name in balls if name not in self.held):
                    raise Refusal(f"`{text}` may jump at the point")

    def _is_an_edge(self, radicand: Expression) -> bool:
        """Whether it may be zero at the point, and negative beside it. It then holds the point as a constraint does."""
        moves = not self.held.issuperset(radicand.variables)
        return moves and self.vanishes(radicand) and not _is_a_sum_of_squares(radicand)

    def _smooth(self, e: Expression) -> Expression:
        """With the branch of each kink that is taken. That others are tied with it is one more equation."""
        for name, atom in e.reached().items():
            if atom.kind == LAMBDA_MAX or atom.rule:
                raise Refusal(f"no derivative of `{atom.kind}` is known here; write it as constraints")
            if atom.kind in (ABS, MAX, MIN) and name not in self._branches:
                options, sense = alternatives(atom), -1 if atom.kind == MIN else 1
                best = max(options, key=lambda option: sense * self.at.value(option).mid())
                self._branches[name] = substitute(best, self._branches).pruned()
                tied = [other - best for other in options if other is not best and self.vanishes(other - best)]
                self.has_kinks |= bool(tied)
                self.conditions += (Condition([[substitute(gap, self._branches).pruned()]], True) for gap in tied)
        return substitute(e, self._branches).pruned() if self._branches else e

    def _slot(self, rows: Rows, is_equation: bool, is_mirrored: bool) -> _Slot:
        smooth = [list(map(self._smooth, row)) for row in rows]
        self.conditions.append(Condition(smooth, is_equation))
        return _Slot(len(self.conditions) - 1, -self._way if is_mirrored else self._way)

    def _read(self, formula: Formula) -> _Layout:
        if isinstance(formula, Between) and len(formula.parts) == 2:
            return _Sum(*map(self._read, formula.parts))
        if isinstance(formula, Between) and formula.parts:
            return self._read(formula.parts[0])
        if isinstance(formula, All):
            return list(map(self._read, formula.parts))
        if isinstance(formula, Sign):
            is_active = formula.relation == EQ or (formula.relation == GE and self.vanishes(formula.expression))
            rows = [[formula.expression]]
            return self._slot(rows, formula.relation == EQ, formula.is_mirrored) if is_active else _Slot(None)
        if isinstance(formula, Semidefinite):
            return self._slot(formula.rows, False, formula.is_mirrored)._replace(size=len(formula.rows))
        if isinstance(formula, Definite):
            return _Slot(None, size=len(formula.rows))
        if isinstance(formula, Member | Integral):
            self.held.update(formula.expression.variables)
            return None
        if isinstance(formula, Either):
            return self._of_choice(formula)
        raise Refusal("a constraint with a quantifier, a sum of squares or a rank has no single multiplier")

    def _of_choice(self, formula: Either) -> _Layout:
        """Nearby, it is the one part that holds."""
        parts = [part for part in formula.parts if self.at.may_be(True, part)]
        if len(parts) != 1 or not all(isinstance(leaf, Sign) for leaf in conjuncts(parts[0])):
            raise Refusal("more than one side of an `or` may hold at the point")
        return self._read(parts[0])

    def entries(self, found: Sequence[Matrix], zero: Number) -> tuple[Entry, ...]:
        """From the multiplier of each condition."""

        def entry(layout: _Layout) -> Entry:
            if layout is None or isinstance(layout, list):
                return None if layout is None else tuple(map(entry, layout))
            if isinstance(layout, _Sum):
                return of_both_bounds(entry(layout.lower), entry(layout.upper))
            n = layout.size or 1
            matrix = [[zero] * n] * n if layout.condition is None else found[layout.condition]
            rows = tuple(tuple(x if layout.sign > 0 or is_zero(x) else -x for x in row) for row in matrix)
            return rows if layout.size else rows[0][0]

        return tuple(map(entry, self._layout))
