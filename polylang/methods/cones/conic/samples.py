"""A claim at one rational point that satisfies its premises is a linear constraint that every solution satisfies."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import count, islice

import numpy as np
from flint import fmpq

from polylang.algebra.numbers.rationals import to_float, to_fmpq
from polylang.algebra.polynomials.conditions import EQ, GT
from polylang.algebra.polynomials.floats import Array
from polylang.methods.cones.conic.clauses import Claim
from polylang.methods.cones.conic.forms import at_unknowns
from polylang.numeric.cones.models import Inequality
from polylang.numeric.cones.monomials import Monomial, Table, highest_degree
from polylang.numeric.cones.program import ZERO, combination

Function = Callable[[Array], float]

_STARTS, _DRAWS, _INWARDS, _OPTIONS = 12, 3000, 1e-10, {"ftol": 1e-15, "maxiter": 80}
_NUDGES = (0, 1e-9, 3e-8, 1e-6, 1e-3)
_SHORT = 30  # a denominator


def _rational(rough: Array, denominator: int) -> list[fmpq]:
    return [to_fmpq(Fraction(c).limit_denominator(denominator)) for c in rough.tolist()]


class Sampler:
    """For a claim that `is_exact`, and has no equations, which a rational point would seldom satisfy."""

    def __init__(self, claim: Claim, seed: int) -> None:
        self._claim, self._rng = claim, np.random.default_rng(seed)
        self._places = [*claim.variables, *claim.vector]

    @staticmethod
    def takes(claim: Claim) -> bool:
        return claim.is_exact and not (claim.equations or claim.is_definition) and claim.relation != EQ

    def _powers(self, support: Iterable[Monomial]) -> list[list[int]]:
        return [list(map(monomial.count, self._places)) for monomial in support]

    def _monomials_at(self, support: Iterable[Monomial], x: Sequence[fmpq]) -> Iterator[fmpq]:
        return (math.prod((c**k for c, k in zip(x, row, strict=True)), start=fmpq(1)) for row in self._powers(support))

    def _value(self, table: Table, x: Sequence[fmpq]) -> fmpq:
        return sum((c * m for c, m in zip(table.values(), self._monomials_at(table, x), strict=True)), ZERO)

    def _in_floats(self, table: Table) -> Function:
        """Divided by its largest coefficient."""
        powers = np.array(self._powers(table)).reshape(len(table), len(self._places))
        coefficients = np.array(list(map(to_float, table.values())))
        coefficients /= np.abs(coefficients).max(initial=1e-300)
        return lambda x: float(coefficients @ np.prod(x**powers, axis=1))

    def _satisfies_premises(self, x: Sequence[fmpq]) -> bool:
        claim = self._claim
        holds = all(self._value(g, x) >= 0 for g in claim.inequalities)
        holds = holds and all(self._value(g, x) > 0 for g in claim.positives)
        holds = holds and all(any(self._value(h, x) for h in group) for group in claim.not_all_zero)
        return holds and (not claim.vector or any(x[-len(claim.vector) :]))

    def cut(self, rough: Array, denominator: int) -> Inequality | None:
        """None unless the rounded point satisfies the premises."""
        claim, x = self._claim, _rational(rough, denominator)
        if not self._satisfies_premises(x):
            return None
        form = combination(zip(self._monomials_at(claim.target, x), claim.target.values(), strict=True))
        size = max(map(abs, form.values()), default=fmpq(1))
        return Inequality([[combination([(1 / size, form)])]], claim.relation == GT)

    def _random(self) -> Array:
        return self._rng.normal(size=len(self._places)) * self._rng.choice([0.01, 0.3, 1, 1, 3, 30])  # type: ignore[no-any-return]

    def scattered(self, tries: int) -> Iterator[Inequality]:
        yield from filter(None, (self.cut(self._random(), 1000) for _ in range(tries)))

    def _minimizers(self, goal: Function, conditions: Sequence[Function], starts: Iterable[Array]) -> Iterator[Array]:
        """Local ones, where the conditions are positive."""
        from scipy.optimize import minimize  # it takes longer to load than a small program does to solve

        constraints = [{"type": "ineq", "fun": lambda x, g=g: g(x) - _INWARDS} for g in conditions]
        found: list[Array] = []
        for start in islice(starts, _STARTS if self._places else 0):
            with np.errstate(all="ignore"):
                x = minimize(goal, start, method="SLSQP", constraints=constraints, options=_OPTIONS).x
            if np.abs(x).max() < 1e6 and all(np.abs(x - other).max() > 1e-4 for other in found):
                found.append(x)
                yield x

    def worst(self, values: Sequence[fmpq]) -> Iterator[Inequality]:
        """At local minimizers of the target, for these values of the unknowns. Far away, it is scaled down."""
        target, half = self._in_floats(at_unknowns(self._claim.target, values)), highest_degree(self._claim.target) / 2
        premises = list(map(self._in_floats, self._claim.inequalities))
        starts = (self._random() for _ in count())
        for x in self._minimizers(lambda x: target(x) / float(1 + x @ x) ** half, premises, starts):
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
        i, least = self._places.index(place), direction * to_float(start)
        slopes = [
            {tuple(j for j in m if j != place): direction * c for m, c in g.items() if place in m} for g in tables
        ]
        conditions: list[Function] = [*map(self._in_floats, tables), lambda x: direction * x[i] - least + 2 * _INWARDS]
        draws = [self._random() for _ in range(_DRAWS)]
        for draw in draws:
            draw[i] = to_float(start) + direction * float(draw @ draw)
        likeliest = sorted(draws, key=lambda x: (conditions[0](x) <= 0, direction * x[i]))
        for rough in self._minimizers(lambda x: direction * x[i], conditions, likeliest):
            for nudge in _NUDGES:  # the local search may have ended just outside
                moved = rough * (1 + nudge)
                moved[i] = rough[i] + direction * 8 * nudge * abs(rough[i])
                x = _rational(moved, 10**13)
                is_a_counterexample = self._satisfies_premises(x) and self._value(violation, x) > 0
                if is_a_counterexample and all(self._value(slope, x) >= 0 for slope in slopes):
                    yield x[i]
                    break
