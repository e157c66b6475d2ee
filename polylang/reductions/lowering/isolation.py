"""The second lowering: one variable for a whole radical expression (Maaz and Strzeboński, sections 3 and 4).

The variable is a root of the defining polynomial p. By Thom's lemma, the signs of p's derivatives pick one root.
The paper finds those signs on each connected component of the set where no resultant of p and a derivative is zero.
Here the regions are the sign conditions of those resultants' factors, and nlsat proves everything that is claimed
of them: that the signs are constant on each, and that their closures cover the domain, which is what the paper's
density condition is for. So the lowering has exactly the expression's graph, or it is refused.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

from polylang.algebra.polynomials.conditions import EQ, GE, NE, AnyOf, Condition, Constraint, mapped, negation
from polylang.algebra.polynomials.multivariate import Polynomial, coefficients_in, degrees, distinct, factors
from polylang.algebra.polynomials.points import Point, sign_at
from polylang.algebra.polynomials.subresultants import resultant
from polylang.algebra.systems import nlsat
from polylang.errors import Refusal
from polylang.expressions.expression import Expression
from polylang.reductions.lowering.defining import on_graph
from polylang.reductions.lowering.tower import Tower

_MOST_REGIONS = 32

Signs = tuple[Condition, ...]


class Branch:
    """The isolation of z = e(x) among the roots of p, where the `context`, conditions on x alone, holds."""

    def __init__(self, tower: Tower, e: Expression, z: str, p: Polynomial, context: Sequence[Condition]) -> None:
        self.tower, self.e, self.z, self.p, self.context = tower, e, z, p, list(context)
        self.radicals = [name for name in e.atoms if name in tower.atoms]
        self.graph = [*context, *tower.definitions(self.radicals)]

    def _find(self, *conditions: Condition) -> Point | None:
        return nlsat.find_point(self.tower.ring, conditions)

    def _at_value(self, p: Polynomial) -> Polynomial:
        return on_graph(p, self.tower, self.e, self.z)

    def _holds_on(self, region: Sequence[Condition], signs: Signs) -> bool:
        return self._find(*self.graph, *region, negation(mapped(signs, self._at_value))) is None

    def conditions(self) -> list[Condition]:
        """Conditions on x and z that say: e is defined at x, and z is its value."""
        if self._find(*self.graph, Constraint(coefficients_in(self.p, self.z)[-1], EQ)) is not None:
            raise Refusal(f"the defining polynomial of `{self.e}` loses degree at some feasible points")
        radicals = {self.tower.names[name] for name in self.radicals}
        guards = {name: self.tower.guard(name) for name in self.radicals}
        direct = [c for guard in guards.values() for c in guard if not radicals & degrees(c.polynomial).keys()]
        base: list[Condition] = [Constraint(self.p, EQ), *direct]
        pieces = [self._shortened([*base, *region], signs, region) for region, signs in self._merged(self._regions())]
        pieces = _joined(pieces)
        result = [*base, *pieces[0]] if len(pieces) == 1 else [*base, AnyOf(tuple(pieces))]
        for i, (name, guard) in enumerate(guards.items()):
            inner = self.tower.definitions(self.radicals[:i])
            if any(c not in direct and self._find(*self.context, *result, *inner, c.negated()) for c in guard):
                raise Refusal(f"the domain of `{name}` can't be said without its inner radicals")
        return result

    def _regions(self) -> list[tuple[Signs, Signs]]:
        """Closed regions that cover the domain, each with the signs of the derivatives' factors on it."""
        derivatives = [self.p.derivative(self.z)]
        while self.z in degrees(derivatives[-1]):
            derivatives.append(derivatives[-1].derivative(self.z))
        separating = distinct(factor for derivative in derivatives for factor in factors(derivative))
        level = self.tower.ring.variable_to_index(self.z)
        resultants = [resultant(self.p, q, level) if self.z in degrees(q) else q for q in separating]
        if any(r.is_zero() for r in resultants):
            raise Refusal(f"the defining polynomial of `{self.e}` shares a factor with a derivative")
        walls = distinct(factor for r in resultants for factor in factors(r))
        regions: list[tuple[Signs, Signs]] = []

        def uncovered(*more: Condition) -> Point | None:
            return self._find(*self.graph, *(negation(region) for region, _ in regions), *more)

        while (point := uncovered(*(Constraint(wall, NE) for wall in walls))) is not None:
            region = tuple(Constraint(wall * sign_at(wall, point), GE) for wall in walls)
            signs = tuple(Constraint(q * sign_at(self._at_value(q), point), GE) for q in separating)
            if len(regions) == _MOST_REGIONS or not self._holds_on(region, signs):
                raise Refusal(f"the signs of the resultants don't separate the branches of `{self.e}`")
            regions.append((region, signs))
        if not regions or uncovered() is not None:
            raise Refusal(f"the density condition fails for `{self.e}`: a feasible point would be lost")
        return regions

    def _merged(self, regions: list[tuple[Signs, Signs]]) -> list[tuple[Signs, Signs]]:
        """Widen each region as far as its signs hold, and drop those that an earlier one then contains."""
        merged: list[tuple[Signs, Signs]] = []
        for region, signs in regions:
            if any(all(wall in region for wall in wider) for wider, _ in merged):
                continue
            kept = [] if self._holds_on((), signs) else list(region)
            for wall in sorted(kept, key=lambda c: len(str(c)), reverse=True):
                if self._holds_on(others := [c for c in kept if c is not wall], signs):
                    kept = others
            merged.append((tuple(kept), signs))
        return merged

    def _shortened(self, known: list[Condition], signs: Signs, region: Signs) -> Signs:
        """The region, and the signs that don't follow from the others."""
        kept = list(signs)
        for sign in sorted(signs, key=lambda c: len(str(c)), reverse=True):
            others = [c for c in kept if c is not sign]
            if self._find(*self.context, *known, *others, negation([sign])) is None:
                kept = others
        return (*region, *kept)


def _joined(pieces: list[Signs]) -> list[Signs]:
    """Two pieces that differ only in the side of one wall are one piece."""
    for first, second in combinations(pieces, 2):
        left, right = [c for c in first if c not in second], [c for c in second if c not in first]
        if len(left) == 1 and tuple(right) == mapped(left, lambda p: -p):
            common = tuple(c for c in first if c in second)
            return _joined([common, *(piece for piece in pieces if piece is not first and piece is not second)])
    return pieces
