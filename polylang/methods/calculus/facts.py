"""Signs that plainly follow from some conditions, term by term or factor by factor."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

from polylang.algebra.polynomials.conditions import EQ, GT, NE
from polylang.expressions.forms.form import ASIN, ATAN, COS, LOG, ONE, SIN, SUM, ZERO, Base, Exponent, Form
from polylang.expressions.forms.polynomials import factored
from polylang.methods.calculus.points import settled_sign
from polylang.methods.calculus.task import Test


class Known(NamedTuple):
    sign: int = 0
    """1 if it is nowhere negative, -1 if it is nowhere positive, and 0 if neither is known."""
    is_strict: bool = False
    """Whether it is nowhere zero."""


def _parted(f: Form) -> tuple[Form, Form]:
    """Its moving part and its constant, each divided by the size of the first's leading coefficient."""
    fixed = f.collected(lambda base: base.variables).get((), ZERO)
    size = 1 / abs((f - fixed).leading)
    return (f - fixed).scaled(size), fixed.scaled(size)


def _raised(known: Known, k: Exponent) -> Known:
    return Known(1 if k.numerator % 2 == 0 or k.denominator % 2 == 0 else known.sign, known.is_strict or k < 0)


def _product(factors: list[Known]) -> Known:
    return Known(math.prod(factor.sign for factor in factors), all(factor.is_strict for factor in factors))


class Facts:
    """About the points where these tests hold and the form in question is defined. It serves as an oracle."""

    def __init__(self, tests: Iterable[Test]) -> None:
        self._offsets: dict[Form, list[Test]] = {}
        self._known: dict[Form, Known] = {}
        for f, relation in (test for test in tests if test.form.variables):
            for sign in (1, -1) if relation in (EQ, NE) else (1,):
                moving, fixed = _parted(f.scaled(sign))
                self._offsets.setdefault(moving, []).append(Test(fixed, relation))

    def __call__(self, f: Form) -> int:
        return self.of(f).sign

    def of(self, f: Form) -> Known:
        if not f.variables:
            return Known(sign := settled_sign(f), bool(sign))
        if f not in self._known:
            self._known[f] = Known()  # against circles
            sign, is_strict = 0, False
            for rule in (self._as_given, self._by_terms, self._by_factors):
                found = Known() if sign and is_strict else rule(f)
                sign, is_strict = sign or found.sign, is_strict or found.is_strict
            self._known[f] = Known(sign, is_strict)
        return self._known[f]

    def verdict(self, test: Test) -> bool | None:
        if not test.form.variables:
            return test.relation.accepts(settled_sign(test.form))
        direction, is_strict = self.of(test.form)
        verdicts = {
            test.relation.accepts(sign) for sign in [*([direction] if direction else [1, -1]), *[0] * (not is_strict)]
        }
        return verdicts.pop() if len(verdicts) == 1 else None

    def _as_given(self, f: Form) -> Known:
        sign, is_strict = 0, False
        for side in (1, -1):
            moving, fixed = _parted(f.scaled(side))
            for offset, relation in self._offsets.get(moving, ()):
                room = settled_sign(fixed - offset)
                sign = side if relation != NE and room >= 0 else sign
                is_strict |= room == 0 if relation == NE else room > 0 or (room == 0 and relation == GT)
        return Known(sign, is_strict)

    def _of_base(self, base: Base) -> Known:
        if base.is_positive:
            return Known(1, True)
        if base.kind in (SUM, ATAN, ASIN, LOG):
            return self.of(base.argument - ONE if base.kind == LOG else base.argument)
        return self._as_given(base.form)

    def _by_terms(self, f: Form) -> Known:
        groups = f.collected(lambda base: base.variables)
        terms = [_product([self.of(c), *(_raised(self._of_base(b), k) for b, k in m)]) for m, c in groups.items()]
        if len(terms) == 1:
            return terms[0]
        if len(ways := {term.sign for term in terms}) == 1 and (sign := ways.pop()):
            return Known(sign, any(term.is_strict for term in terms))
        return self._by_amplitude(f)

    def _by_amplitude(self, f: Form) -> Known:
        """For a constant plus waves."""
        groups = f.collected(lambda base: base.variables)
        if any(base.kind not in (SIN, COS) for m in groups for base, _ in m) or () not in groups:
            return Known()
        sign = settled_sign(groups[()])
        sizes = (c.scaled(settled_sign(c)) for m, c in groups.items() if m)
        room = settled_sign(groups[()].scaled(sign) - sum(sizes, ZERO))
        return Known(sign, room > 0) if room >= 0 else Known()

    def _by_factors(self, f: Form) -> Known:
        c, parts = factored(f)
        return (
            _product([Known(1 if c > 0 else -1, True), *(_raised(self.of(p), k) for p, k in parts)]) if c else Known()
        )
