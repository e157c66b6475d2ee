"""Bounds for rational approximation: at a fixed error, and with the divisors' signs fixed, the cuts are linear.

A divisor has no zero in its box, so it has one sign there. If no choice of signs leaves a point, no point has an error
so small.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from flint import fmpq

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.notation import Monomial
from polylang.algebra.polynomials.conditions import EQ, GE, GT
from polylang.engine.ask import ask
from polylang.engine.interface import Need
from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.expressions import scalars
from polylang.expressions.calculus import at_values, derivative, linear_parts
from polylang.expressions.evaluation import ball_value, constant_sign
from polylang.expressions.expression import RECIPROCAL, Expression, constant, total, variable, variables_in
from polylang.expressions.formulas import All, Sign
from polylang.methods.exchange.program import Family, SemiInfinite, is_linear
from polylang.methods.exchange.search import Cut
from polylang.model.findings import Finding, as_enclosure
from polylang.model.problem import Problem
from polylang.model.query import Query, Wanted

_MOST_DIVISORS, _MOST_CORNERS = 3, 64


class _Fraction(NamedTuple):
    """A slack `rest + numerator/divisor`. Only the rest has the error, and it has no other unknown."""

    rest: Expression
    numerator: Expression
    divisor: Expression
    key: tuple[str, int] | None
    """It is the same where the divisor and the domain are. None if there is no divisor."""


def _as_a_fraction(family: Family, error: str, others: Sequence[str]) -> _Fraction | None:
    slack, unknowns = family.slack.pruned(), {error, *others}
    kept = {x: atom for x, atom in family.slack.atoms.items() if x in slack.atoms or atom.is_partial}
    moving = [x for x, atom in kept.items() if any(unknowns & set(e.atoms) for e in atom.arguments)]
    whole, numerator, divisor, key = slack, constant(0), constant(1), None
    if moving:
        if len(moving) > 1 or kept[moving[0]].kind != RECIPROCAL or (parts := linear_parts(slack, moving[0])) is None:
            return None
        (whole, numerator), [divisor], key = parts, kept[moving[0]].arguments, (moving[0], id(family.domain))
    rest = at_values(whole, dict.fromkeys(others, fmpq(0))).pruned()
    numerator = (numerator + (whole - rest) * divisor).pruned()
    is_apart = error not in numerator.atoms and error not in divisor.atoms and is_linear(rest, [error])
    return _Fraction(rest, numerator, divisor, key) if is_apart and is_linear(divisor, others) else None


def _with_a_weight(e: Expression, unknowns: Sequence[str]) -> tuple[Expression, Expression] | None:
    """A constant and a linear form with rational coefficients, whose product is a polynomial in the unknowns.

    Each product of unknowns counts as a variable of its own, which only adds points.
    """
    weights, terms = set[Monomial](), list[Expression]()
    for monomial, c in e.terms.items():
        weights.add(tuple(power for power in monomial if power[0] not in unknowns))
        name = " ".join(x for x, k in monomial if x in unknowns for _ in range(k))
        terms.append((variable(name) if name else constant(1)).scaled(c))
    if len(weights) > 1:
        return None
    return Expression({next(iter(weights), ()): fmpq(1)}, e.atoms).pruned(), total(terms)


class Fractions:
    """The goal is a multiple of one unknown, the error."""

    def __init__(self, query: Query, program: SemiInfinite, fractions: Sequence[_Fraction], budget: Budget) -> None:
        self._program, self._fractions, self._budget = program, fractions, budget
        [self._error] = query.goal.used
        self._goal, self._others = query.goal, [name for name in query.variables if name != self._error]
        self._rate = query.goal.terms[((self._error, 1),)]
        self._keys = list(dict.fromkeys(each.key for each in fractions if each.key))

    @staticmethod
    def of(query: Query, program: SemiInfinite, budget: Budget) -> Fractions | None:
        """None unless each slack is such a fraction."""
        if len(query.goal.used) != 1:
            return None
        [error] = query.goal.used
        others = [name for name in query.variables if name != error]
        found = [each for family in program.families if (each := _as_a_fraction(family, error, others))]
        is_small = len({each.key for each in found}) <= _MOST_DIVISORS
        return Fractions(query, program, found, budget) if is_small and len(found) == len(program.families) else None

    def _at_level(self, e: Expression, level: fmpq) -> Expression:
        return at_values(e, {self._error: (level - self._goal.terms.get((), 0)) / self._rate})

    def _loosens(self, e: Expression) -> bool:
        """Whether it does not fall as the goal rises. It has no quantified variable."""
        return constant_sign(derivative(e, self._error).scaled(self._rate)) >= 0

    def _rows(self, cut: Cut, level: fmpq, signs: Mapping[object, int], bits: int) -> Iterator[Sign]:
        """With rational coefficients: a common factor of the numerator is divided out, and the rest is rounded up."""
        fraction = self._fractions[cut.family]
        parts = fraction.rest, fraction.numerator, fraction.divisor
        rest, numerator, divisor = (at_values(e, cut.place).pruned() for e in parts)
        split = _with_a_weight(numerator, self._others)
        if split is None or not divisor.used <= set(self._others) or not self._loosens(rest):
            return
        (weight, numerator), sense = split, signs.get(fraction.key, 1)
        if side := constant_sign(weight):
            top = ball_value(scalars.quotient(self._at_level(rest, level), weight.scaled(side)), bits)
            yield Sign((divisor.scaled(Enclosure.of_ball(top).high) + numerator.scaled(side)).scaled(sense), GE)
            yield Sign(divisor.scaled(sense), GT)

    def _polyhedra(self, cuts: Sequence[Cut], level: fmpq, bits: int) -> Iterator[tuple[dict[object, int], list[Sign]]]:
        """For each choice of signs, one that holds every feasible point with a goal of at most this level."""
        kept = (s for s in self._program.fixed if self._error not in s.expression.used or s.relation != EQ)
        fixed = [Sign(self._at_level(s.expression, level), s.relation) for s in kept if self._loosens(s.expression)]
        for senses in product((1, -1), repeat=len(self._keys)):
            signs: dict[object, int] = dict(zip(self._keys, senses, strict=True))
            yield signs, [*fixed, *(row for cut in cuts for row in self._rows(cut, level, signs, bits))]

    def _least(self, rows: Sequence[Sign], goal: Expression | None = None) -> Finding:
        wanted = Wanted.POINT if goal is None else Wanted.OPTIMUM
        names = dict.fromkeys([*self._others, *variables_in(row.expression for row in rows)])
        return ask(Problem.posed(wanted, All(tuple(rows)), names, goal), self._budget)

    def excludes(self, cuts: Sequence[Cut], level: fmpq, bits: int) -> bool:
        """Whether every feasible point is proved to have a greater goal."""
        return all(self._least(rows).is_infeasible for _, rows in self._polyhedra(cuts, level, bits))

    def _side(self, rows: Sequence[Sign], name: str) -> list[fmpq]:
        closed = [Sign(row.expression, GE) if row.relation == GT else row for row in rows]
        ends = [self._least(closed, variable(name).scaled(sense)).value for sense in (1, -1)]
        if ends[0] is None or ends[1] is None:
            raise Refusal("the good points may have no bound")
        return [as_enclosure(ends[0], 64).low, -as_enclosure(ends[1], 64).low]

    def _is_positive(self, e: Expression, family: Family | None, box: Mapping[str, Sequence[fmpq]]) -> bool:
        """On the box and the family's domain. It is linear in the unknowns, so the corners decide."""
        names = [name for name in box if name in e.used]
        if 2 ** len(names) > _MOST_CORNERS:
            return False
        corners = (
            at_values(e, dict(zip(names, z, strict=True))).pruned() for z in product(*map(box.__getitem__, names))
        )
        if family is None:
            return all(constant_sign(each) > 0 for each in corners)
        misses = (Problem.posed(Wanted.POINT, All((family.domain, Sign(-x, GE))), family.names) for x in corners)
        return all(ask(miss, self._budget, Need.DIGITS).is_infeasible for miss in misses)

    def attains(self, cuts: Sequence[Cut], lower: fmpq, upper: fmpq, bits: int) -> bool:
        """Whether the points between these bounds are proved to be a compact set.

        They are if they lie in a box on which no divisor is zero and no strict inequality is tight.
        """
        pairs = zip(self._fractions, self._program.families, strict=True)
        divisors = {fraction.key: (fraction.divisor, family) for fraction, family in pairs if fraction.key}
        strict = [s.expression for s in self._program.fixed if s.relation == GT]
        for signs, rows in self._polyhedra(cuts, upper, bits):
            if self._least(rows).is_infeasible:
                continue
            box = {name: self._side(rows, name) for name in self._others}
            if not all(self._is_positive(self._at_level(e, end), None, box) for e in strict for end in (lower, upper)):
                return False
            if not all(self._is_positive(e.scaled(signs[key]), on, box) for key, (e, on) in divisors.items()):
                return False
        return True
