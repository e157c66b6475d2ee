"""A claim at one rational point that satisfies its premises is a linear constraint that every solution satisfies."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import count, islice

import numpy as np
from flint import fmpq

from polylang.algebra.arrays import Array
from polylang.algebra.numbers.rationals import nearest_fraction, to_float
from polylang.algebra.polynomials.conditions import EQ, GE, GT
from polylang.execution.work import spend
from polylang.expressions.expression import Expression, constant, merged_atoms, total, variable
from polylang.expressions.floats import float_values
from polylang.expressions.formulas import Sign
from polylang.expressions.scalars import power
from polylang.expressions.sparse import monomial_product
from polylang.methods.cones.conic.clauses import Claim
from polylang.methods.cones.conic.forms import at_unknowns
from polylang.numeric.cones.models import Inequality
from polylang.numeric.cones.monomials import Monomial, Table, highest_degree
from polylang.numeric.cones.program import ZERO, combination
from polylang.numeric.points.surface import Region, Surface

_STARTS, _DRAWS, _INWARDS = 12, 3000, fmpq(1, 10**10)
_NUDGES = (0, 1e-9, 3e-8, 1e-6, 1e-3)
_SHORT = 30  # a denominator


def _rational(rough: Array, denominator: int) -> list[fmpq]:
    return [nearest_fraction(c, denominator) for c in rough.tolist()]


class Sampler:
    """For a claim that `is_exact`, and has no equations, which a rational point would seldom satisfy."""

    def __init__(self, claim: Claim, seed: int) -> None:
        self._claim, self._rng = claim, np.random.default_rng(seed)
        self._places = [*claim.variables, *claim.vector]
        self._names = list(map(str, self._places))
        self._unknowns = list(map(variable, self._names))

    @staticmethod
    def takes(claim: Claim) -> bool:
        return claim.is_exact and not (claim.equations or claim.is_definition) and claim.relation != EQ

    def _powers(self, support: Iterable[Monomial]) -> list[list[int]]:
        return [list(map(monomial.count, self._places)) for monomial in support]

    def _monomials_at(self, support: Iterable[Monomial], x: Sequence[fmpq]) -> Iterator[fmpq]:
        return (math.prod((c**k for c, k in zip(x, row, strict=True)), start=fmpq(1)) for row in self._powers(support))

    def _value(self, table: Table, x: Sequence[fmpq]) -> fmpq:
        return sum((c * m for c, m in zip(table.values(), self._monomials_at(table, x), strict=True)), ZERO)

    def _expression(self, table: Table) -> Expression:
        """Divided by its largest coefficient."""
        size = max(map(abs, table.values()), default=fmpq(1))
        terms = {monomial_product(((str(j), 1),) for j in monomial): c / size for monomial, c in table.items()}
        return Expression(terms, merged_atoms(self._unknowns))

    def _satisfies_premises(self, x: Sequence[fmpq]) -> bool:
        claim = self._claim
        holds = all(self._value(g, x) >= 0 for g in claim.inequalities)
        holds = holds and all(self._value(g, x) > 0 for g in claim.positives)
        holds = holds and all(any(self._value(h, x) for h in group) for group in claim.not_all_zero)
        return holds and (not claim.vector or any(x[-len(claim.vector) :]))

    def cut(self, rough: Array, denominator: int) -> Inequality | None:
        """None unless the rounded point satisfies the premises."""
        claim, x = self._claim, _rational(rough, denominator)
        spend(len(x) * (20 + len(claim.target)))
        if not self._satisfies_premises(x):
            return None
        form = combination(zip(self._monomials_at(claim.target, x), claim.target.values(), strict=True))
        size = max(map(abs, form.values()), default=fmpq(1))
        return Inequality([[combination([(1 / size, form)])]], claim.relation == GT)

    def _random(self) -> Array:
        return self._rng.normal(size=len(self._places)) * self._rng.choice([0.01, 0.3, 1, 1, 3, 30])  # type: ignore[no-any-return]

    def scattered(self, tries: int) -> Iterator[Inequality]:
        yield from filter(None, (self.cut(self._random(), 1000) for _ in range(tries)))

    def _minimizers(
        self, goal: Expression, conditions: Sequence[Expression], starts: Iterable[Array]
    ) -> Iterator[Array]:
        """Local ones, where the conditions are positive."""
        signs, found = [Sign(g - constant(_INWARDS), GE) for g in conditions], list[Array]()
        region = Region(Surface(self._names, [goal, *(sign.expression for sign in signs)]), signs, {})
        for start in islice(starts, _STARTS if self._places else 0):
            x = region.descend(start)
            if x is not None and np.abs(x).max() < 1e6 and all(np.abs(x - other).max() > 1e-4 for other in found):
                found.append(x)
                yield x

    def worst(self, values: Sequence[fmpq]) -> Iterator[Inequality]:
        """At local minimizers of the target, for these values of the unknowns. Far away, it is scaled down."""
        target, half = at_unknowns(self._claim.target, values), fmpq(highest_degree(self._claim.target), 2)
        scale = power(total([constant(1), *(x * x for x in self._unknowns)]), constant(-half))
        premises = list(map(self._expression, self._claim.inequalities))
        for x in self._minimizers(self._expression(target) * scale, premises, (self._random() for _ in count())):
            is_simple = np.abs(np.array(list(map(to_float, _rational(x, _SHORT)))) - x).max() < 1e-4
            steps = (0, 0.05) if is_simple else (0, 1e-4, 1e-4, 1e-2)
            nearby = (x + step * self._rng.normal(size=len(x)) for step in steps)
            yield from filter(None, (self.cut(each, _SHORT if is_simple else 10**7) for each in nearby))

    def failures(self, place: int, direction: int, start: fmpq) -> Iterator[fmpq]:
        """For a claim with no unknown: values of one variable past `start`, from which on, that way, it is false."""
        claim = self._claim
        violation = {monomial: -form[0] for monomial, form in claim.target.items()}
        tables, others = [violation, *claim.inequalities], [h for group in claim.not_all_zero for h in group]
        if place not in self._places or any(m.count(place) > 1 for g in tables for m in g):
            return
        if any(place in m for h in others for m in h):
            return
        i = self._places.index(place)
        slopes = [
            {tuple(j for j in m if j != place): direction * c for m, c in g.items() if place in m} for g in tables
        ]
        goal = self._unknowns[i].scaled(direction)
        conditions = [*map(self._expression, tables), goal + constant(2 * _INWARDS - direction * start)]
        draws = [self._random() for _ in range(_DRAWS)]
        for draw in draws:
            draw[i] = to_float(start) + direction * float(draw @ draw)
        violations = float_values(conditions[0], dict(zip(self._names, np.transpose(draws), strict=True)))
        likeliest = (draws[k] for k in np.lexsort((direction * np.array(draws)[:, i], violations <= 0)))
        for rough in self._minimizers(goal, conditions, likeliest):
            for nudge in _NUDGES:  # the local search may have ended just outside
                moved = rough * (1 + nudge)
                moved[i] = rough[i] + direction * 8 * nudge * abs(rough[i])
                x = _rational(moved, 10**13)
                is_a_counterexample = self._satisfies_premises(x) and self._value(violation, x) > 0
                if is_a_counterexample and all(self._value(slope, x) >= 0 for slope in slopes):
                    yield x[i]
                    break
