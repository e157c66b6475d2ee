"""The face on which a floating-point candidate lies: its linear equations solved exactly, and the others kept."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from polylang.algebra.linear.charts import Chart, affine_chart
from polylang.algebra.numbers.rationals import to_float
from polylang.algebra.polynomials.multivariate import Polynomial, degree, degrees, distinct, factors, terms
from polylang.errors import Refusal
from polylang.expressions.calculus import substitute
from polylang.expressions.expression import AtomRing, Expression, variable


class Face:
    """Where some expressions vanish, near a point. `symbols` has the value there of each variable and atom.

    With the `images` substituted, each of the `equations` is zero, or a multiple of one that is `curved`. So is each
    of the `edges`, which are tight inequalities, unless the earlier ones rule that out.
    """

    def __init__(
        self,
        variables: Sequence[str],
        symbols: Mapping[str, float],
        equations: Sequence[Expression],
        edges: Sequence[Expression],
    ) -> None:
        self._atoms = AtomRing([*map(variable, variables), *equations, *edges], variables)
        ring = self._atoms.ring
        self._values = dict(zip(ring.names(), map(symbols.__getitem__, self._atoms.names), strict=True))
        self._variables = set(ring.names()[: len(variables)])
        self._chart, self._curved = Chart(ring, ring, {}), list[Polynomial]()
        self._require([*map(self._atoms.polynomial, equations)])
        is_at_once = self._hold([*map(self._atoms.polynomial, edges)])
        self.held = [e for e in edges if is_at_once or self._hold([self._atoms.polynomial(e)])]
        """The edges on which the face lies."""
        labels = dict(zip(ring.names(), self._atoms.names, strict=True))
        self.images = {labels[x]: self._expression(image) for x, image in self._chart.images.items()}
        """The variables that are linear in the others."""
        self.free = [name for name in variables if name not in self.images]

    def _expression(self, p: Polynomial) -> Expression:
        return self._atoms.expression(p.project_to_context(self._atoms.ring)).pruned()

    def _relative_size(self, p: Polynomial) -> float:
        point = [self._values[x] for x in p.context().names()]
        value = sum(to_float(c) * math.prod(x**k for x, k in zip(point, m, strict=True) if k) for m, c in terms(p))
        return abs(value) / max(abs(to_float(c)) for c in p.coeffs())

    def _vanishing_factor(self, p: Polynomial) -> Polynomial:
        found = factors(p)
        return found[0] if len(found) == 1 else min(found, key=self._relative_size)

    def _is_linear(self, p: Polynomial) -> bool:
        return degree(p) == 1 and degrees(p).keys() <= self._variables

    def _require(self, polynomials: Sequence[Polynomial]) -> None:
        """Of a product, only the factor that is nearest to zero need vanish."""
        pending = [*self._curved, *map(self._chart.pull, polynomials)]
        while True:
            if any(p.is_constant() and not p.is_zero() for p in pending):
                raise Refusal("the equations contradict each other on this face")
            pending = distinct(self._vanishing_factor(p) for p in pending if not p.is_zero())
            if not (linear := list(filter(self._is_linear, pending))):
                self._curved = pending
                return
            if (step := affine_chart(self._chart.ring, linear)) is None:
                raise Refusal("the linear equations contradict each other on this face")
            self._chart, pending = self._chart.then(step), [step.pull(p) for p in pending if not self._is_linear(p)]

    def _hold(self, edges: Sequence[Polynomial]) -> bool:
        before = self._chart, self._curved
        try:
            self._require(edges)
        except Refusal:
            self._chart, self._curved = before
            return False
        return True

    def curved(self) -> list[Expression]:
        """The equations that are left, in the free variables. Raises `InputError` if one is undefined on the face."""
        inside = (substitute(self._expression(p), self.images) for p in self._curved)
        return [e for e in inside if e.terms]
