"""Models that differ from a given one only in the last digits of its data, each in the way that tests a verdict."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from statistics import median_low

from flint import fmpq

from polylang.algebra.numbers.notation import Monomial
from polylang.algebra.numbers.rationals import parse_number
from polylang.algebra.polynomials.conditions import EQ, GE, GT, NE
from polylang.expressions import scalars
from polylang.expressions.expression import VARIABLE, Expression, constant, product, total
from polylang.expressions.formulas import (
    All,
    Between,
    Formula,
    Integral,
    Leaf,
    Member,
    Semidefinite,
    Sign,
    conjuncts,
    expressions_in,
    leaves,
    mapped,
    with_leaves,
)
from polylang.expressions.substitution import Substitution
from polylang.formats.floats.numbers import SLACK, Rounding
from polylang.model.answer import Number
from polylang.model.query import Query

Point = Mapping[str, Number]
_HUGE = 1e300
_FAIR = 2**8


def size_of(c: fmpq) -> float:
    return min(abs(float(c)), _HUGE) if c.height_bits() < 1000 else _HUGE if abs(c) > 1 else 0.0


def _short(x: float) -> fmpq:
    return parse_number(f"{min(x, _HUGE):.0e}")


def _degree(m: Monomial) -> int:
    return sum(k for _, k in m)


def term_sizes(e: Expression, point: Point) -> dict[Monomial, float]:
    """Of each monomial at a point, without its coefficient. One that has no value there counts as 1."""
    exact = {name: x for name, x in point.items() if not isinstance(x, float)}
    atoms = e.reached()
    if any(name not in exact for name, atom in atoms.items() if atom.kind == VARIABLE):
        return dict.fromkeys(e.terms, 1.0)
    at = Substitution(atoms, {name: exact[name] for name in atoms if name in exact}, 64)
    balls = {m: at.value(Expression({m: fmpq(1)}, atoms)) for m in e.terms}
    return {m: min(abs(float(ball)), _HUGE) if ball.is_finite() else 1.0 for m, ball in balls.items()}


def _is_slack(leaf: Leaf, point: Point) -> bool:
    """Whether it is an inequality that the point meets with no margin."""
    if not isinstance(leaf, Sign) or leaf.relation not in (GE, GT):
        return False
    e, exact = leaf.expression, {name: x for name, x in point.items() if not isinstance(x, float)}
    return exact.keys() >= set(e.variables) and bool(Substitution(e.reached(), exact, 128).value(e) > 0)


def _with_raised_diagonal(leaf: Semidefinite, margin_of: Callable[[Expression], Expression]) -> Semidefinite:
    """By Gershgorin's theorem, the margins of a row cover any change of its entries within them."""
    margins = [total(list(map(margin_of, row))) for row in leaf.rows]
    rows = [[e + margins[i] if i == j else e for j, e in enumerate(row)] for i, row in enumerate(leaf.rows)]
    return replace(leaf, rows=rows)


class Neighbours:
    def __init__(self, query: Query, rounding: Rounding) -> None:
        self._query, self._rounding = query, rounding

    def errors(self, e: Expression) -> dict[Monomial, float]:
        """How far each rounded coefficient may be off."""
        return {m: SLACK * error for m, c in e.terms.items() if (error := self._rounding.error(c))}

    def is_rounded(self, expressions: Iterable[Expression]) -> bool:
        return any(self._rounded_atoms(e) or any(map(self._rounding.error, e.terms.values())) for e in expressions)

    def _rounded_atoms(self, e: Expression) -> set[str]:
        found: set[str] = set()
        for name, atom in e.atoms.items():
            if any(self.errors(argument) or not found.isdisjoint(argument.used) for argument in atom.arguments):
                found.add(name)
        return found

    def _all_errors(self, e: Expression) -> dict[Monomial, float]:
        """A function of rounded numbers counts as a rounded coefficient."""
        if not (atoms := self._rounded_atoms(e)):
            return self.errors(e)
        inner = (m for m in e.terms if any(name in atoms for name, _ in m))
        return {m: SLACK * self._rounding.unit * size_of(e.terms[m]) for m in inner} | self.errors(e)

    @cached_property
    def scale(self) -> float:
        """The usual size of a variable, as the constants in the constraints suggest it."""
        rows = [e for e in expressions_in(self._query.constraints) if () in e.terms and len(e.terms) > 1]
        rows = [e for e in rows if len(e.terms) > 2] or rows
        ratios = [size_of(e.terms[()] / max(abs(c) for m, c in e.terms.items() if m)) ** (1 / e.degree) for e in rows]
        return float(median_low(ratios or [1.0]))

    def _margin(self, e: Expression, point: Point | None, is_generous: bool) -> float:
        """How far its value may be off at the point; if `is_generous`, also at any point of the usual size."""
        if not (errors := self._all_errors(e)):
            return 0.0
        sizes, scale = term_sizes(e, point) if point else {}, min(max(self.scale, 1e-30), 1e30)
        usual = {m: scale ** min(_degree(m), 10) if is_generous or not m else 0.0 for m in errors}
        margin = sum(error * max(sizes.get(m, 0.0), usual[m]) for m, error in errors.items())
        return margin + SLACK * self._rounding.unit * size_of(e.terms.get((), fmpq(0)))

    def are_margins_fair(self, taken_at: Point | None, is_generous: bool, point: Point) -> bool:
        """Whether the margins of a looser query are about the rounding errors at its own point."""
        return all(
            self._margin(e, taken_at, is_generous) <= _FAIR * self._margin(e, point, False) or _is_slack(leaf, point)
            for leaf in leaves(self._query.constraints)
            for e in expressions_in(leaf)
        )

    def loosened(
        self, point: Point | None, is_generous: bool, with_equations: bool, has_implied_ranges: bool
    ) -> Query | None:
        """Each rounded constraint is relaxed by its margin. None if there is no such constraint."""
        relaxed: list[Leaf] = []
        with_matrices = not (point and is_generous)

        def margin_of(e: Expression) -> Expression:
            return constant(_short(self._margin(e, point, is_generous)))

        def looser(leaf: Leaf) -> Formula:
            if isinstance(leaf, Member) and isinstance(leaf.choices, range) and has_implied_ranges:
                return Integral(leaf.expression)
            if isinstance(leaf, Semidefinite) and with_matrices and self.is_rounded(expressions_in(leaf)):
                relaxed.append(leaf)
                return _with_raised_diagonal(leaf, margin_of)
            if not isinstance(leaf, Sign) or leaf.relation not in ((GE, EQ) if with_equations else (GE,)):
                return leaf
            if not (margin := margin_of(e := leaf.expression)).terms:
                return leaf
            relaxed.append(leaf)
            above = replace(leaf, expression=e + margin, relation=GE)
            return above if leaf.relation == GE else Between((above, Sign(margin - e, GE, is_mirrored=True)))

        constraints = with_leaves(self._query.constraints, looser)
        return replace(self._query, constraints=constraints) if relaxed else None

    @cached_property
    def _nonnegative(self) -> set[str]:
        """The variables with a bound that says so."""
        signs = (part for part in conjuncts(self._query.constraints) if isinstance(part, Sign) and part.relation != NE)
        bounds = (sign.expression for sign in signs if sign.expression.degree == len(sign.expression.used) == 1)
        return {x for e in bounds for x in e.used if e.terms[((x, 1),)] > 0 >= e.terms.get((), 0)}

    def _spread(self, e: Expression, errors: Mapping[Monomial, float]) -> Expression:
        """The sum of the errors, each times the absolute value of its monomial."""

        def size(name: str, power: int) -> Expression:
            atom = Expression({((name, 1),): fmpq(1)}, e.atoms)
            return (atom if power % 2 == 0 or name in self._nonnegative else scalars.absolute(atom)) ** power

        return total([product(size(*power) for power in m).scaled(_short(error)) for m, error in errors.items()])

    def _errors_among_peers(self, e: Expression) -> dict[Monomial, float]:
        """A rounded coefficient may have cancelled from numbers as large as the others of its degree, up to 1."""
        largest: dict[int, float] = {}
        for m, c in e.terms.items():
            largest[_degree(m)] = max(largest.get(_degree(m), 0.0), size_of(c))
        own = self.errors(e).items()
        return {m: max(error, SLACK * self._rounding.unit * min(largest[_degree(m)], 1.0)) for m, error in own if m}

    def _without_noise(self, e: Expression) -> Expression:
        noise = {m for m, error in self._errors_among_peers(e).items() if size_of(e.terms[m]) <= error}
        return Expression({m: c for m, c in e.terms.items() if m not in noise}, e.atoms) if noise else e

    def without_noise(self) -> Query | None:
        """Each coefficient that is 0 within rounding is 0. None if there is no such coefficient."""
        query = self._query
        if all(self._without_noise(e) is e for e in query.expressions):
            return None
        constraints = mapped(query.constraints, self._without_noise)
        return replace(query, objective=self._without_noise(query.objective), constraints=constraints)

    def cautious(self) -> Query:
        """Each rounded coefficient of the objective, and of an inequality, errs to the worse side."""

        def tighter(leaf: Leaf) -> Formula:
            if not isinstance(leaf, Sign) or leaf.relation not in (GE, GT) or len(leaf.expression.used) < 2:
                return leaf
            return replace(leaf, expression=(e := leaf.expression) - self._spread(e, self._errors_among_peers(e)))

        query, f = self._query, self._query.objective
        objective = f + self._spread(f, self._errors_among_peers(f)).scaled(query.sense)
        return replace(query, objective=objective, constraints=with_leaves(query.constraints, tighter))

    def lenient_claim(self) -> Formula:
        """The claim, with each of its rounded numbers allowed its error."""

        def looser(leaf: Leaf) -> Formula:
            if isinstance(leaf, Semidefinite):
                return _with_raised_diagonal(leaf, spread)
            if not isinstance(leaf, Sign) or leaf.relation == NE:
                return leaf
            e, margin = leaf.expression, spread(leaf.expression)
            if leaf.relation == EQ:
                return All((Sign(margin + e, GE), Sign(margin - e, GE)))
            return replace(leaf, expression=e + margin)

        def spread(e: Expression) -> Expression:
            return self._spread(e, self._all_errors(e))

        return with_leaves(self._query.claim, looser)
