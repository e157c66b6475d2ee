"""What the search knows of the points of which some facts are true: the facts as forms, and some of those points."""

from __future__ import annotations

import contextlib
import itertools
import random
from collections.abc import Iterator
from functools import cached_property

from flint import arb, ctx

from polylang.algebra.numbers.roots import sign
from polylang.algebra.polynomials.conditions import EQ, GE, GT, NE
from polylang.errors import Refusal
from polylang.expressions.forms.balls import enclosed
from polylang.expressions.forms.conversion import is_explicit
from polylang.expressions.forms.form import COS, EXP, SIN, Form, of_powers
from polylang.expressions.forms.functions import log
from polylang.expressions.forms.polynomials import vanishing_factors
from polylang.expressions.forms.signs import EVIDENT, Oracle
from polylang.methods.calculus.arguments.terms import form_of
from polylang.methods.calculus.facts import Facts
from polylang.methods.calculus.line.cells import signs
from polylang.methods.calculus.line.zeros import without_logarithms
from polylang.methods.calculus.points import Span, order
from polylang.methods.calculus.ranges import Range, ranges
from polylang.methods.calculus.steps.elimination import solved_for
from polylang.methods.calculus.task import Test, is_bound
from polylang.proofs.context import Context
from polylang.proofs.terms import COMPARISONS, Term, gap

RELATIONS = {">=": GE, "<=": GE, ">": GT, "<": GT, "==": EQ, "!=": NE}
_SAMPLES, _MOST_DRAWS, _BITS, _BITS_OF_A_CONSTANT = 20, 240, 128, 1024

Sample = tuple[float, ...]
Signs = dict[tuple[Form, tuple[str, ...], Sample], int | None]
"""Of forms at samples, with None where one is undefined. The scenes of a search share them."""


def _drawn(low: float | None, high: float | None, generator: random.Random) -> float:
    """A number between the ends, at any scale, and often near one of them."""
    share, size, side = generator.random(), 10 ** generator.uniform(-1.7, 1.3), generator.choice((1, -1))
    if low is not None and high is not None:
        share = share if size > 0.3 else size / 4 if side > 0 else 1 - size / 4
        return low + (high - low) * share
    return low + size if low is not None else high - size if high is not None else side * size


class Scene:
    def __init__(self, context: Context, known: Signs) -> None:
        self.context, self._signs = context, known

    def _tests(self, oracle: Oracle) -> Iterator[Test]:
        for fact in (fact for fact in self.context.facts if fact.kind in COMPARISONS and fact.names):
            with contextlib.suppress(Refusal):
                if (f := form_of(gap(fact), oracle)).variables:
                    yield Test(f, RELATIONS[fact.kind])

    @cached_property
    def tests(self) -> list[Test]:
        return [test for test in self._all_tests if test not in self.equations_for_roots]

    @cached_property
    def _all_tests(self) -> list[Test]:
        return list(dict.fromkeys(self._tests(Facts(filter(is_bound, self._tests(EVIDENT))))))

    @cached_property
    def equations_for_roots(self) -> list[Test]:
        """Those that are not algebraic and have one variable. No sample would satisfy them, so `tests` lacks them."""
        equations = (test for test in self._all_tests if test.relation == EQ and not is_bound(test))
        return [test for test in equations if len(test.form.variables) == 1 and not test.form.is_algebraic]

    @cached_property
    def bounds(self) -> list[Test]:
        return [test for test in self.tests if is_bound(test) and test.relation != NE]

    @cached_property
    def ranges(self) -> dict[str, Range]:
        return ranges(self.context.names, self.bounds)

    @cached_property
    def oracle(self) -> Facts:
        return Facts([*self.tests, *(test for name, within in self.ranges.items() for test in within.tests(name))])

    def form(self, term: Term) -> Form:
        return form_of(term, self.oracle)

    def _sign_at(self, f: Form, sample: Sample) -> int | None:
        if (key := (f, self.context.names, sample)) not in self._signs:
            with ctx.workprec(_BITS if f.variables else _BITS_OF_A_CONSTANT):
                value = enclosed(f, dict(zip(self.context.names, map(arb, sample), strict=True)))
            self._signs[key] = sign(value) if value.is_finite() else None
        return self._signs[key]

    def _is_inside(self, sample: Sample) -> bool:
        return all((found := self._sign_at(f, sample)) is not None and r.accepts(found) for f, r in self.tests)

    @cached_property
    def samples(self) -> list[Sample]:
        generator = random.Random(0)
        with ctx.workprec(_BITS):
            sides = [[None if x is None else float(enclosed(x)) for x in each] for each in self.ranges.values()]
        draws = (tuple(_drawn(low, high, generator) for low, high in sides) for _ in range(_MOST_DRAWS))
        return list(itertools.islice(filter(self._is_inside, draws), _SAMPLES))

    def may_be_positive(self, f: Form, is_strict: bool = False) -> bool:
        """Whether no sample shows it to be undefined or negative, or 0 if that matters."""
        samples = self.samples if f.variables else self.samples[:1]
        return all(self._sign_at(f, sample) in ((1,) if is_strict else (0, 1)) for sample in samples)

    def seems_zero(self, f: Form) -> bool:
        return all(self._sign_at(f, sample) == 0 for sample in self.samples)

    def seeming_sign(self, f: Form) -> int:
        """The side of 0 on which it is at every sample, or else 0."""
        if not self.samples:
            return self.oracle(f)
        return 1 if self.may_be_positive(f) else -1 if self.may_be_positive(-f) else 0

    def _plainer(self, f: Form, name: str) -> Form:
        """A form with the same zeros: two powers are compared by their logarithms, and logarithms without them."""
        parts = [of_powers(monomial) * c for monomial, c in f.in_terms_of(name).items()]
        sides = list(map(self.seeming_sign, parts))
        if sorted(sides) == [-1, 1] and any(base.kind == EXP for base in f.bases):
            first, second = (log(part.scaled(side), self.oracle) for part, side in zip(parts, sides, strict=True))
            return first - second
        return without_logarithms(f) or f

    def roots_of(self, f: Form, name: str) -> list[Form]:
        """Some formulas for the variable at which the form may be zero."""
        has_waves = any(base.kind in (SIN, COS) for base, _ in f.powers())
        with contextlib.suppress(Refusal):
            if f.variables != {name}:
                plain = (self._plainer(g, name) for g in vanishing_factors(f) if name in g.variables)
                factors = (g for each in plain for g in vanishing_factors(each) if name in g.variables)
                ways = (solved_for(g, name, self.oracle) for g in factors)
                return [image for branches in ways for image, _ in branches or () if image is not None]
            if (span := self.span(name)) and (span.is_bounded or not has_waves):
                zeros = (cell for cell, sign in signs(f, span) if not sign)
                return [x for x in zeros if isinstance(x, Form) and is_explicit(x)]
        return []

    @cached_property
    def open_choice(self) -> Term | None:
        """A fact with `or`, of which no part is known to hold. The samples take no heed of it."""
        choices = (fact for fact in self.context.facts if fact.kind == "or")
        return next((fact for fact in choices if not any(map(self.context.holds, fact.parts))), None)

    @property
    def has_clashing_bounds(self) -> bool:
        return any(low is not None and high is not None and order(low, high) > 0 for low, high in self.ranges.values())

    def span(self, name: str) -> Span | None:
        """The inside of a variable's range. None if it has none."""
        low, high = self.ranges[name]
        return Span(low, high) if low is None or high is None or order(low, high) < 0 else None
