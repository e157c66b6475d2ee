"""Laurent series with exact coefficients, which may have parameters, and a known order of the remainder."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce

from flint import fmpq

from polylang.compiler.elementary import folded
from polylang.errors import Refusal, UndefinedValue
from polylang.expressions import scalars
from polylang.expressions.calculus import derivative, substitute
from polylang.expressions.expression import (
    MAX,
    MIN,
    POWER,
    RECIPROCAL,
    Atom,
    Expression,
    constant,
    of_atom,
    total,
    variable,
)
from polylang.expressions.simplification import is_zero
from polylang.questions.analysis.parts import depends_on, domain_without

_ARGUMENT = "the argument"  # as a variable, which no script can name
_SPARE_ORDERS = (1, 3, 9, 27)


class _TooShort(Exception):
    """All the known terms of a divisor have cancelled."""


@dataclass(frozen=True)
class Series:
    """The sum of its terms c*t^k, and O(t^order). No coefficient is known to be 0."""

    terms: dict[int, Expression]
    order: int

    @property
    def valuation(self) -> int:
        return min(self.terms, default=self.order)

    def __mul__(self, other: Series) -> Series:
        order = min(self.order + other.valuation, other.order + self.valuation)
        pairs = ((i + j, a * b) for i, a in self.terms.items() for j, b in other.terms.items() if i + j < order)
        return _collected(pairs, order)


def _collected(terms: Iterable[tuple[int, Expression]], order: int) -> Series:
    groups: dict[int, list[Expression]] = {}
    for k, c in terms:
        groups.setdefault(k, []).append(c)
    sums = {k: total(groups[k]) for k in sorted(groups) if k < order}
    return Series({k: Expression(c.terms, c.atoms) for k, c in sums.items() if not is_zero(c)}, order)


def _sum(summands: list[Series], order: int) -> Series:
    return _collected(
        (term for each in summands for term in each.terms.items()), min([order, *(s.order for s in summands)])
    )


class _Expansion:
    """Of functions of one variable, whose own series is given. `domain` has what the parameters must keep defined."""

    def __init__(self, name: str, x: Series) -> None:
        self._name, self._order, self._known = name, x.order, {name: x}
        self.domain: list[Expression] = []

    def _constant(self, c: Expression) -> Series:
        self.domain.append(c)
        return _collected([(0, c)], self._order)

    def of(self, e: Expression) -> Series:
        for text, atom in e.atoms.items():
            if text not in self._known:
                varies = depends_on(self._name, atom)
                self._known[text] = self._of_atom(text, atom) if varies else self._constant(of_atom(text, atom))
        summands = []
        for monomial, c in e.terms.items():
            factors = (self._known[text] for text, k in monomial for _ in range(k))
            summands.append(reduce(Series.__mul__, factors, Series({0: constant(c)}, self._order)))
        return _sum(summands, self._order)

    def _composed(self, function: Expression, inner: Series) -> Series:
        """By Taylor's theorem. A function of the language is analytic wherever its first derivative is defined."""
        if inner.order <= 0:
            raise _TooShort
        if inner.valuation < 0:
            raise UndefinedValue("its argument has a pole")
        centre = {_ARGUMENT: inner.terms.get(0, constant(0))}
        small = Series({k: c for k, c in inner.terms.items() if k}, inner.order)
        summands, power = [], Series({0: constant(1)}, self._order)
        for k in range(max(2, math.ceil(inner.order / small.valuation))):
            value = folded(substitute(function, centre)).scaled(fmpq(1, math.factorial(k)))
            summands.append(self._constant(value) * power)
            function, power = derivative(function, _ARGUMENT), power * small
        return _sum(summands, inner.order)

    def _reciprocal(self, divisor: Series) -> Series:
        if not divisor.terms:
            raise _TooShort
        shift = divisor.valuation
        unit = Series({k - shift: c for k, c in divisor.terms.items()}, divisor.order - shift)
        inverse = self._composed(scalars.reciprocal(variable(_ARGUMENT)), unit)
        return Series({k - shift: c for k, c in inverse.terms.items()}, inverse.order - shift)

    def _of_atom(self, text: str, atom: Atom) -> Series:
        first, *others = atom.arguments
        try:
            if atom.kind == POWER:
                return self.of(scalars.positive_power(*atom.arguments))
            if atom.kind in (MIN, MAX):
                for other in others:
                    spread = scalars.absolute(first - other).scaled(1 if atom.kind == MAX else -1)
                    first = (first + other + spread).scaled(fmpq(1, 2))
                return self.of(first)
            if atom.kind == RECIPROCAL:
                return self._reciprocal(self.of(first))
            if atom.is_bracket:
                return self.of(first)
            if atom.kind == "tan":
                return self.of(scalars.quotient(*(scalars.elementary(wave, first) for wave in ("sin", "cos"))))
            if (atom.is_partial and atom.rule) or atom.box or (others and atom.kind not in ("asin", "acos")):
                raise Refusal(f"no series of `{text}` is known")
            inner = self.of(first)
            if atom.rule and inner.terms.get(0, constant(0)).variables:
                raise Refusal(f"`{text}` may jump there")
            return self._composed(scalars.rebuilt(atom, [variable(_ARGUMENT)]), inner)
        except UndefinedValue:
            raise Refusal(f"`{text}` has no power series there") from None


def expanded(e: Expression, name: str, point: Expression | int, order: int) -> tuple[Series, Expression]:
    """To this order in t, where the variable is point + t; or, for an integer sign in place of a point, sign/t.

    With it comes a 0 that is defined exactly at the parameters for which the series is proved.
    """
    for spare in _SPARE_ORDERS:
        x = [(-1, constant(point))] if isinstance(point, int) else [(0, point), (1, constant(1))]
        expansion = _Expansion(name, _collected(x, max(order, 1) + spare))
        try:
            series = expansion.of(e)
        except _TooShort:
            continue
        if series.order >= order:
            domain = domain_without(e, name).remembering(*expansion.domain, *(c for _, c in x))
            return _collected(series.terms.items(), order), domain
    raise Refusal("too many terms of its series cancel")


def taylor_polynomial(e: Expression, name: str, point: Expression, degree: int) -> Expression:
    """At a pole, it has negative powers too."""
    series, domain = expanded(e, name, point, degree + 1)
    offset = variable(name) - point
    terms = [c * scalars.power(offset, constant(k)) for k, c in series.terms.items()]
    return total(terms).remembering(domain)
