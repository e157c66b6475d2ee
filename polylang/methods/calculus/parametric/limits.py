"""Limits of forms with parameters, from their leading terms.

A function of t, as t goes to infinity, is written c*exp(G) in the limit, with a constant c that is not zero. Of two
such, the greater is told by the limit of the difference of their G, as in Gruntz's thesis (1996). There are no series,
so leading terms that cancel are a refusal, unless l'Hôpital's rule gives the next.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from polylang.algebra.polynomials.conditions import GT
from polylang.errors import Refusal
from polylang.expressions.forms.asymptotics.ends import End, Limit
from polylang.expressions.forms.calculus import applied, derivative, substituted
from polylang.expressions.forms.form import (
    ATAN,
    EXP,
    HALF_TURN,
    LOG,
    ONE,
    SUM,
    VARIABLE,
    ZERO,
    Base,
    Exponent,
    Form,
    Monomial,
    Undefined,
    of_powers,
    product,
    total,
    variable,
)
from polylang.expressions.forms.functions import HALF, exp, log, power, quotient
from polylang.expressions.forms.polynomials import factored
from polylang.methods.calculus.facts import Facts
from polylang.methods.calculus.parametric.normal import all_edges, normal, of_monomial
from polylang.methods.calculus.parametric.regions import Region
from polylang.methods.calculus.task import Test

_T = "a large number"
_LOG_T = Base.applied(LOG, variable(_T)).form
_MOST_STEPS, _STEPS_OF_A_DERIVATIVE, _MOST_OPENINGS = 2000, 300, 4


class NoLimit(Refusal):
    """None was found."""


class _Lead(NamedTuple):
    """The function is asymptotic to coefficient*exp(growth)."""

    coefficient: Form
    growth: Form


def _tower(base: Base | None) -> int | None:
    """How many logarithms of t it is, if it is no more than that."""
    if base is None or base.kind != LOG:
        return 0 if base == _T else None
    inner = _tower(base.argument.as_base)
    return None if inner is None else inner + 1


class _Asymptotics:
    def __init__(self, region: Region) -> None:
        self._region, self._steps = region, 0
        self._late = Facts([*region.facts, Test(variable(_T), GT)])

    def oracle(self, f: Form) -> int:
        return self._late(f) if _T in f.variables else self._region(f)

    def _sign(self, f: Form) -> int:
        return self._region.sign(normal(f, self._region))

    def _of_a_function(self, base: Base) -> _Lead:
        """One that is analytic at the limit of its argument, or an arctangent."""
        if isinstance(inner := self.limit(base.argument), float):
            if base.kind != ATAN:
                raise NoLimit
            return _Lead(HALF_TURN.scaled(HALF if inner > 0 else -HALF), ZERO)
        if self._sign(value := applied(base.kind, inner, self._region)):
            return _Lead(value, ZERO)
        rate = substituted(derivative(Base.applied(base.kind, variable(_T)).form, _T), {_T: inner}, self._region)
        if not self._region.defines(rate) or not self._sign(rate):
            raise NoLimit
        coefficient, growth = self.lead(base.argument - inner)
        return _Lead(rate * coefficient, growth)

    def _of_a_base(self, base: Base) -> _Lead:
        if _tower(base) is not None:
            return _Lead(ONE, Base.applied(LOG, base.form).form)
        if base.kind == EXP:
            return _Lead(ONE, base.argument)
        if base.kind == SUM:
            return self.lead(base.argument)
        if base.kind == LOG and isinstance(self.limit(growth := self.lead(base.argument).growth), float):
            return self.lead(growth)
        return self._of_a_function(base)

    def _product(self, powers: list[tuple[_Lead, Exponent]]) -> _Lead:
        coefficient = product(power(lead.coefficient, k, self._region) for lead, k in powers)
        return _Lead(coefficient, total(lead.growth.scaled(k) for lead, k in powers))

    def _of_a_monomial(self, monomial: Monomial) -> _Lead:
        return self._product([(self._of_a_base(base), k) for base, k in monomial])

    def _of_a_sum(self, f: Form) -> _Lead:
        top: _Lead | None = None
        for monomial, c in f.in_terms_of(_T).items():
            own = self._of_a_monomial(monomial)
            gap = math.inf if top is None else self.limit(own.growth - top.growth)
            if isinstance(gap, Form):
                assert top
                top = top._replace(coefficient=top.coefficient + c * own.coefficient * exp(gap, self._region))
            elif gap > 0 and self._sign(c):
                top = _Lead(c * own.coefficient, own.growth)
        if top is None:
            raise NoLimit
        if self._sign(top.coefficient):
            return top
        coefficient, growth = self._by_lhopital(f * exp(-top.growth, self.oracle))
        return _Lead(coefficient, growth + top.growth)

    def _by_lhopital(self, f: Form) -> _Lead:
        """A function that goes to 0, with a derivative like c*t^p and p < -1, is like c*t^(p + 1)/(p + 1)."""
        self._steps += _STEPS_OF_A_DERIVATIVE
        if (value := self._term_by_term(f)) is None or isinstance(value, float) or self._sign(value):
            raise NoLimit
        coefficient, growth = self.lead(normal(derivative(f, _T), self.oracle))
        p = self.limit(quotient(growth, _LOG_T))
        if isinstance(p, float) or isinstance(self.limit(growth - p * _LOG_T), float) or self._sign(p + ONE) >= 0:
            raise NoLimit
        return _Lead(quotient(coefficient, p + ONE), growth + _LOG_T)

    def lead(self, f: Form) -> _Lead:
        """Raises `NoLimit` for a function that is zero."""
        c, parts = factored(f)
        if not c:
            raise NoLimit
        coefficient, growth = self._product([(self._of_a_sum(piece), k) for piece, k in parts])
        return _Lead(coefficient.scaled(c), growth)

    def _limit_of(self, lead: _Lead, weight: Form = ONE) -> Limit:
        if isinstance(size := self.limit(lead.growth), Form):
            return weight * lead.coefficient * exp(size, self._region)
        sign = self._sign(weight * lead.coefficient) if size > 0 else 0
        return sign * math.inf if sign else ZERO

    def _term_by_term(self, f: Form) -> Limit | None:
        """None if two terms go to opposite infinities."""
        limits = [self._limit_of(self._of_a_monomial(m), c) for m, c in f.in_terms_of(_T).items()]
        infinite = {each for each in limits if isinstance(each, float)}
        if infinite:
            return infinite.pop() if len(infinite) == 1 else None
        return total(each for each in limits if isinstance(each, Form))

    def _with_logarithms_opened(self, f: Form) -> Form:
        """A form with the same limit. The logarithm of c*exp(G)*r, where r goes to 1, is log(c) + G + log(r)."""

        def opened(base: Base, k: Exponent, is_alone: bool) -> Form:
            if base.kind != LOG or k != 1 or _T not in base.variables or _tower(base) is not None:
                return of_powers([(base, k)])
            coefficient, growth = self.lead(base.argument)
            ratio = ONE if is_alone else quotient(base.argument * exp(-growth, self.oracle), coefficient)
            rest = Base.applied(LOG, ratio).form if _T in ratio.variables else log(ratio, self._region)
            return log(coefficient, self._region) + growth + rest

        groups = f.in_terms_of(_T).items()
        return total(c * product(opened(base, k, len(m) == 1) for base, k in m) for m, c in groups)

    def limit(self, f: Form) -> Limit:
        self._steps += 1
        if self._steps > _MOST_STEPS:
            raise NoLimit
        groups = f.in_terms_of(_T)
        rest = groups.pop((), ZERO)
        towers = {height: c for m, c in groups.items() if (height := _tower(of_monomial(m).as_base)) is not None}
        if len(towers) == len(groups):
            return next((sign * math.inf for k in sorted(towers) if (sign := self._sign(towers[k]))), rest)
        opened = f
        for _ in range(_MOST_OPENINGS):
            if (found := self._term_by_term(opened)) is not None:
                return found
            opened, before = self._with_logarithms_opened(opened), opened
            if opened == before:
                break
        return self._limit_of(self.lead(f))


def _by_continuity(f: Form, name: str, at: Form, region: Region) -> Form | None:
    """Its value at the point, if it is proved to be defined there. A form is continuous on its domain."""
    try:
        for edge in (g for g, relation in all_edges(f) if name in g.variables and relation.is_open):
            if not region.has_no_zero(normal(substituted(edge, {name: at}, region), region)):
                return None
        return substituted(f, {name: at}, region)
    except Undefined:
        return None


def limit(f: Form, name: str, end: End, region: Region) -> Limit:
    """Of a form that is defined near the end, on its side. Raises `NoLimit`, or `Split` if it depends on a sign."""
    found: Limit | None = None if end.at is None else _by_continuity(f, name, end.at, region)
    if found is None:
        t, asymptotics = Base.of(VARIABLE, _T).form, _Asymptotics(region)
        point = t.scaled(end.side) if end.at is None else end.at + power(t, -1).scaled(end.side)
        found = asymptotics.limit(normal(substituted(f, {name: point}, asymptotics.oracle), asymptotics.oracle))
    return normal(found, region) if isinstance(found, Form) else found
