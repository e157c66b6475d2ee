"""Forms whose exponents are formulas, written so that the laws of powers are plain to see.

A form has x^a as exp(a*log(x)). Here each exponent becomes a polynomial plus a proper fraction, so that
x^(a/(a - 1)) and x*x^(1/(a - 1)) are one form.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator

from flint import fmpq

from polylang.algebra.polynomials.conditions import GE, GT
from polylang.execution.work import cached
from polylang.expressions.forms import signs
from polylang.expressions.forms.calculus import applied
from polylang.expressions.forms.conversion import exponent_in
from polylang.expressions.forms.form import (
    ASIN,
    ATAN,
    COS,
    EXP,
    HALF_TURN,
    LAMBERT,
    LOG,
    LOWER_LAMBERT,
    ONE,
    SIN,
    SUM,
    VARIABLE,
    Base,
    Exponent,
    Form,
    Monomial,
    of_powers,
    product,
    raised,
    total,
)
from polylang.expressions.forms.functions import HALF, exp, power
from polylang.expressions.forms.polynomials import BaseRing, Factors, by_pythagoras, factored, pulled_out
from polylang.expressions.forms.signs import Oracle
from polylang.methods.calculus.task import Test, edges

BRANCHES = (LAMBERT, LOWER_LAMBERT)
_PASSES = 3  # each may bring powers out of a sum, for the next to gather


class StrictOracle(ABC):
    """An oracle that also knows some forms to have no zero."""

    @abstractmethod
    def __call__(self, f: Form) -> int: ...

    @abstractmethod
    def has_no_zero(self, f: Form) -> bool: ...


def of_monomial(monomial: Monomial) -> Form:
    return Form({monomial: fmpq(1)})


def multiplied(parts: Factors) -> Form:
    return product(raised(piece, k) for piece, k in parts)


def all_edges(f: Form) -> Iterator[Test]:
    """Its `edges`, and those of Lambert's W. The inner ones come first."""
    for base, k in dict.fromkeys(f.powers()):
        if base.kind in BRANCHES and base.variables:
            yield Test(ONE + exp(ONE) * base.argument, GE)
            yield from [Test(-base.argument, GT)] * (base.kind == LOWER_LAMBERT)
        yield from edges(Form({((base, k),): fmpq(1)}))


def _has_a_divisor(f: Form) -> bool:
    return any(k < 0 and base.kind in (SUM, VARIABLE) for monomial in f.terms for base, k in monomial)


@cached(2048)
def _with_a_proper_fraction(f: Form) -> Form:
    if not _has_a_divisor(f):
        return f
    c, parts = factored(f)
    above, below = [(p, k) for p, k in parts if k > 0], [(p, -k) for p, k in parts if k < 0]
    numerator, denominator = multiplied(above).scaled(c), multiplied(below)
    if not below or not c:
        return numerator
    has_negative_powers = any(k < 0 for g in (numerator, denominator) for m in g.terms for _, k in m)
    if has_negative_powers or not (ring := BaseRing([numerator, denominator])).is_tractable:
        return f
    whole, rest = divmod(ring.polynomial(numerator), ring.polynomial(denominator))
    return ring.form(whole) + ring.form(rest) * multiplied([(p, -k) for p, k in below])


def _by_logarithms(f: Form) -> dict[Monomial, Form]:
    return f.collected(lambda base: base.kind == LOG)


def in_lowest_terms(f: Form) -> Form:
    """Over one denominator, with the common factors cancelled."""
    if len(f.terms) < 2 or not any(base.kind == SUM for base in f.bases):
        return f
    c, parts = factored(f)
    return multiplied(parts).scaled(c)


class _Normalizer:
    def __init__(self, oracle: Oracle) -> None:
        self._oracle = oracle
        self._powers: dict[tuple[Base, Exponent], Form] = {}

    def _angle(self, kind: str, ratio: Form) -> Form | None:
        """The u of asin(sin(u)) or atan(tan(u)), if it is known to be within a right angle of 0."""
        for sine in (base for base in ratio.bases if base.kind == SIN) if kind in (ASIN, ATAN) else ():
            u = sine.argument
            own = sine.form if kind == ASIN else sine.form * power(Base.applied(COS, u).form, -1)
            if ratio == own and all(self._oracle(HALF_TURN.scaled(HALF) + side) > 0 for side in (u, -u)):
                return u
        return None

    def _power(self, base: Base, k: Exponent) -> Form:
        if not base.variables or base.kind in (VARIABLE, EXP):
            return of_powers([(base, k)])
        if (base, k) not in self._powers:
            argument = self.form(base.argument)
            value = self._angle(base.kind, argument) or applied(base.kind, argument, self._oracle)
            self._powers[base, k] = power(value, k, self._oracle)
        return self._powers[base, k]

    def _has_no_zero(self, f: Form) -> bool:
        return isinstance(self._oracle, StrictOracle) and self._oracle.has_no_zero(f)

    def _exponential(self, exponent: Form) -> Form:
        """It uses that exp(W(z)) is z/W(z), if z has no zero."""
        groups = _by_logarithms(self._by_terms(exponent)).items()
        exponent = total(of_monomial(m) * _with_a_proper_fraction(c) for m, c in groups)
        factors = []
        for monomial, c in exponent.terms.items():
            base = of_monomial(monomial).as_base
            if base and base.kind in BRANCHES and c.q == 1 and self._has_no_zero(base.argument):
                factors.append(power(base.argument * power(base.form, -1), int(c)))
            else:
                factors.append(exp(Form({monomial: c}), self._oracle))
        return product(factors)

    def _by_terms(self, f: Form) -> Form:
        def of_term(monomial: Monomial) -> Form:
            others = product(self._power(base, k) for base, k in monomial if base.kind != EXP)
            return others * self._exponential(exponent) if (exponent := exponent_in(monomial)) else others

        return total(of_term(m).scaled(c) for m, c in f.terms.items())

    def form(self, f: Form) -> Form:
        for _ in range(_PASSES):
            groups = _by_logarithms(self._by_terms(f)).items()
            shorter = (of_monomial(m) * min(c, in_lowest_terms(c), key=lambda g: len(g.key)) for m, c in groups)
            f, before = by_pythagoras(total(shorter)), f
            if f == before:
                break
        return f


def normal(f: Form, oracle: Oracle) -> Form:
    """The same function, where it is defined and the oracle is right."""
    return _Normalizer(oracle).form(f)


def vanishes(f: Form, oracle: Oracle) -> bool:
    """Whether it is proved to be zero wherever it is defined and the oracle is right."""
    return signs.is_zero(f) or signs.is_zero(normal(pulled_out(normal(f, oracle))[0], oracle))
