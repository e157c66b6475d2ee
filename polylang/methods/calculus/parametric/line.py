"""The line of one variable, over a region of the other names: the cells on which a form has one sign."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

from polylang.algebra.polynomials.conditions import GT
from polylang.expressions.forms.asymptotics.ends import Limit
from polylang.expressions.forms.calculus import derivative, substituted
from polylang.expressions.forms.form import ONE, ZERO, Form, Undefined, number, variable
from polylang.expressions.forms.functions import HALF, quotient
from polylang.methods.calculus.facts import Facts
from polylang.methods.calculus.parametric.equations import RULES, NoClosedForm
from polylang.methods.calculus.parametric.limits import NoLimit, limit
from polylang.methods.calculus.parametric.normal import StrictOracle, all_edges, normal, vanishes
from polylang.methods.calculus.parametric.regions import Region, Split, linear_in, prime_factors, with_signs
from polylang.methods.calculus.parametric.waves import as_one_wave, in_one_function
from polylang.methods.calculus.points import Cell, Span
from polylang.methods.calculus.task import Test

Chart = list[tuple[Cell, int]]
"""Cells in their order, each with a sign."""

_DEEPEST, _MOST_DERIVATIVES, _MOST_RULES = 7, 2, 400


def sample(span: Span) -> Form:
    low, high = span
    if low is None or high is None:
        return low + ONE if low is not None else ZERO if high is None else high - ONE
    return (low + high).scaled(HALF)


class _Cell(StrictOracle):
    """What is known on one cell. If a sign is asked for that may change inside it, that is a `Split` too."""

    def __init__(self, name: str, region: Region, cell: Cell, known: dict[Form, int]) -> None:
        self._name, self._region, self._cell, self.known = name, region, cell, known
        self._facts: Facts | None = None

    def bounds(self) -> list[Test]:
        assert isinstance(self._cell, Span)
        ends = zip(self._cell, (1, -1), strict=True)
        return [Test((variable(self._name) - end).scaled(side), GT) for end, side in ends if end is not None]

    @property
    def facts(self) -> Facts:
        if self._facts is None:
            known = [with_signs(f, {sign}) for f, sign in self.known.items()]
            self._facts = Facts([*self._region.facts, *known, *self.bounds()])
        return self._facts

    def learn(self, known: dict[Form, int]) -> None:
        self.known, self._facts = self.known | known, None

    def __call__(self, f: Form) -> int:
        if self._name not in f.variables:
            return self._region(f)
        return 0 if isinstance(self._cell, Form) else self.known.get(f) or self.facts(f)

    def has_no_zero(self, f: Form) -> bool:
        return self._name not in f.variables and self._region.has_no_zero(f)

    def _of_a_factor(self, f: Form) -> int:
        if f in self.known or self._name not in f.variables:
            return self.known[f] if f in self.known else self._region.sign(f)
        if isinstance(self._cell, Form):
            return self._region.sign(normal(substituted(f, {self._name: self._cell}, self._region), self._region))
        sign, is_strict = self.facts.of(f)
        if not (sign and is_strict):
            raise Split(f)
        return sign

    def sign(self, f: Form) -> int:
        if self._name not in f.variables:
            return self._region.sign(normal(f, self._region))
        sign, factors = prime_factors(f)
        for piece, counts in sorted(factors, key=lambda factor: self.known.get(factor[0]) != 0):
            own = self._of_a_factor(piece) if sign else 0
            sign *= own if counts else abs(own)
        return sign


class Line:
    """Its methods take forms that are defined throughout the cell. They raise `Split` if the region is too large."""

    def __init__(self, name: str, region: Region) -> None:
        self.name, self.region = name, region
        self._cells: dict[Cell, _Cell] = {}
        self._open: list[Form] = []
        """The forms whose zeros are being sought."""
        self._derivatives = self._rules = 0

    def on(self, cell: Cell) -> _Cell:
        if cell not in self._cells:
            self._cells[cell] = _Cell(self.name, self.region, cell, {})
        return self._cells[cell]

    def value(self, f: Form, point: Form) -> Form:
        return normal(substituted(f, {self.name: point}, self.region), self.region)

    def limit(self, f: Form, span: Span, side: int) -> Limit:
        """At its upper end if the side is 1, and at its lower end if that is -1."""
        return limit(f, self.name, span.ends[side > 0], self.region)

    def chart(self, f: Form, cell: Cell) -> Chart:
        try:
            return [(cell, self.on(cell).sign(f))]
        except Split as split:
            if self.name not in (factor := split.form).variables:
                raise
        assert isinstance(cell, Span)
        return [each for part in self._cut(factor, cell) for each in self.chart(f, part)]

    def slopes(self, f: Form, span: Span) -> Chart:
        """Cells, such that on each span it rises strictly, falls strictly or is constant. Points have the sign 0."""
        cells: list[Cell] = [span]
        for edge in (edge.form for edge in all_edges(f) if self.name in edge.form.variables):
            charts = (self.chart(edge, cell) if isinstance(cell, Span) else [(cell, 1)] for cell in cells)
            signed = [each for chart in charts for each in chart]
            if any(isinstance(cell, Span) and not sign for cell, sign in signed):
                raise NoClosedForm
            cells = [cell for cell, _ in signed]
        found: Chart = []
        for cell in cells:
            if isinstance(cell, Span):
                rate = normal(derivative(normal(f, self.on(cell)), self.name), self.on(cell))
                found += [(part, sign * isinstance(part, Span)) for part, sign in self.chart(rate, cell)]
            else:
                found.append((cell, 0))
        return found

    def _cut(self, f: Form, span: Span) -> list[Cell]:
        """Cells on which the sign of a factor is known from now on."""
        line = linear_in(f, self.name)
        chart = self._at_a_root(*line, span) if line else self._by_rules(f, span)
        inherited = self.on(span).known
        for cell, sign in chart:
            self.on(cell).learn(inherited | {f: sign})
        return [cell for cell, _ in chart]

    def _at_a_root(self, slope: Form, rest: Form, span: Span) -> Chart:
        if not (direction := self.region.sign(normal(slope, self.region))):
            return [(span, self.region.sign(normal(rest, self.region)))]
        root = normal(quotient(-rest, slope), self.region)
        ends = zip(span, (1, -1), strict=True)
        gaps = [(normal((root - end).scaled(side), self.region), side) for end, side in ends if end is not None]
        for gap, side in sorted(gaps, key=lambda each: 1 in self.region.possible(each[0])):
            if 1 not in self.region.possible(gap) or self.region.sign(gap) <= 0:
                return [(span, direction * side)]
        return [(Span(span.low, root), -direction), (root, 0), (Span(root, span.high), direction)]

    def _of_a_product(self, factors: list[Form], span: Span) -> Chart:
        chart: Chart = [(span, 1)]
        for factor in (normal(factor, self.on(span)) for factor in factors):
            parts = ((sign, self.chart(factor, cell) if sign else [(cell, 0)]) for cell, sign in chart)
            chart = [(cell, sign * own) for sign, part in parts for cell, own in part]
        return chart

    def _proposals(self, f: Form, span: Span) -> Iterator[list[Form]]:
        yield from as_one_wave(f, self.name, span, self.on(span), self.region)
        for rule in (in_one_function, *RULES):
            yield from rule(f, self.name, self.on(span))

    def _by_rules(self, f: Form, span: Span) -> Chart:
        self._rules += 1
        if f in self._open or len(self._open) > _DEEPEST or self._rules > _MOST_RULES:
            raise NoClosedForm
        self._open.append(f)
        try:
            for factors in self._proposals(f, span):
                with contextlib.suppress(NoClosedForm):
                    return self._of_a_product(factors, span)
            return self._by_algebra(f, span) or self._by_monotonicity(f, span)
        except Split as split:
            if self.name not in split.form.variables:
                raise
            parts = self._cut(split.form, span)
        finally:
            self._open.pop()
        return [each for part in parts for each in self.chart(f, part)]

    def _by_algebra(self, f: Form, span: Span) -> Chart | None:
        """For one that has no zero in the span."""
        for sign in (1, -1) if f.is_algebraic else ():
            if self.region.excludes(*self.on(span).bounds(), with_signs(f, {0, -sign})):
                return [(span, sign)]
        return None

    def _by_monotonicity(self, f: Form, span: Span) -> Chart:
        if self._derivatives >= _MOST_DERIVATIVES:
            raise NoClosedForm
        self._derivatives += 1
        try:
            slopes = self.slopes(f, span)
        finally:
            self._derivatives -= 1
        return [each for cell, direction in slopes for each in self._of_a_monotone_form(f, cell, direction)]

    def _of_a_monotone_form(self, f: Form, cell: Cell, direction: int) -> Chart:
        """Its limits tell whether it has a zero, which must then be a plain one: 0, 1, -1 or a name."""
        if isinstance(cell, Form) or not direction:
            return [(cell, self.region.sign(self.value(f, cell if isinstance(cell, Form) else sample(cell))))]
        for guess in (ZERO, ONE, number(-1), *map(variable, sorted(f.variables - {self.name}))):
            with contextlib.suppress(Undefined):
                if vanishes(self.value(f, guess), self.region):
                    chart = self._at_a_root(ONE, -guess, cell)
                    if len(chart) > 1:
                        return [(part, sign * direction) for part, sign in chart]
        for side in (-1, 1):
            with contextlib.suppress(NoLimit):
                value = self.limit(f, cell, side)
                sign = self.region.sign(value) if isinstance(value, Form) else 1 if value > 0 else -1
                if sign != side * direction:
                    return [(cell, -side * direction)]
        raise NoClosedForm
