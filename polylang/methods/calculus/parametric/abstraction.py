"""Proofs that some tests have no common point, by algebra.

Each exponential, logarithm or wave becomes a new variable, with some polynomial facts that are true of it. If the
polynomial system has no real point, then neither have the tests, where they are defined.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from flint import ctx

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.roots import simplest_between
from polylang.algebra.polynomials.conditions import EQ, GE, GT, AnyOf, Constraint, constraints_in
from polylang.algebra.polynomials.conditions import Condition as PolynomialCondition
from polylang.algebra.systems.nlsat import find_point
from polylang.execution.races import Budget, attempt
from polylang.execution.work import KILO, cached
from polylang.expressions.forms.balls import enclosed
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
    PRIME,
    SIN,
    SUM,
    VARIABLE,
    Base,
    Exponent,
    Form,
    number,
    product,
    total,
    variable,
)
from polylang.expressions.forms.functions import HALF, exp
from polylang.expressions.forms.polynomials import BaseRing
from polylang.methods.calculus.task import Condition, Test

_WORK_FOR_A_QUESTION = 150 * KILO
_BITS_OF_A_CONSTANT = 64
_RIGHT_ANGLE = HALF_TURN.scaled(HALF)


def _either(*options: Sequence[Test]) -> Condition:
    return AnyOf(tuple(map(tuple, options)))


def _by_sign(u: Form, above: list[Form], below: list[Form], at_zero: Form) -> Condition:
    """Where u is positive so are the forms `above`, where it is negative those `below`; else `at_zero` is 0."""
    positive, negative = ([Test(f, GT) for f in forms] for forms in ([u, *above], [-u, *below]))
    return _either(positive, negative, [Test(u, EQ), Test(at_zero, EQ)])


def _of_an_angle(u: Form) -> Iterator[Condition]:
    cosine, sine = Base.applied(COS, u).form, Base.applied(SIN, u).form
    yield Test(cosine**2 + sine**2 - ONE, EQ)
    for wave, rise in ((sine, u), (cosine, u + _RIGHT_ANGLE)):
        yield _by_sign(rise * (HALF_TURN - rise), [wave], [], wave)
    yield _either([Test(u * (u + HALF_TURN), GE)], [Test(-sine, GT)])
    yield _either([Test((u - _RIGHT_ANGLE) * (u - _RIGHT_ANGLE.scaled(3)), GE)], [Test(-cosine, GT)])


def _facts_about(base: Base) -> Iterator[Condition]:
    """For a function of an argument that varies."""
    y, u = base.form, base.argument
    if base.kind == EXP:
        yield Test(y, GT)
        if u.is_algebraic:
            yield _by_sign(u, [y - ONE - u], [y - ONE - u, ONE - y], y - ONE)
    elif base.kind == LOG:
        yield Test(u, GT)
        between = [u - ONE - y, u * y - u + ONE]
        yield _by_sign(u - ONE, between, between, y)
    elif base.kind in (ATAN, ASIN):
        room = GT if base.kind == ATAN else GE
        yield from (Test(_RIGHT_ANGLE - y, room), Test(_RIGHT_ANGLE + y, room), _by_sign(u, [y], [-y], y))
    elif base.kind in (LAMBERT, LOWER_LAMBERT):
        yield _by_sign(ONE + exp(ONE) * u, [(y + ONE).scaled(1 if base.kind == LAMBERT else -1)], [-ONE], y + ONE)
        yield _by_sign(u, [y], [-y], y)
    elif base.kind in (SIN, COS):
        yield from _of_an_angle(u)


def _bounds_on(constant: Form) -> Iterator[Condition]:
    with ctx.workprec(_BITS_OF_A_CONSTANT):
        if (ball := enclosed(constant)).is_finite() and abs(ball) > 0:
            low, high = Enclosure.of_ball(ball).low, Enclosure.of_ball(ball).high
            room = abs(low) / 10**6
            yield Test(constant - number(simplest_between(low - room, low)), GE)
            yield Test(number(simplest_between(high, high + room)) - constant, GE)


class _Abstraction:
    """Its `conditions` are polynomial forms."""

    def __init__(self) -> None:
        self.conditions: list[Condition] = []
        self._symbols: dict[object, Form] = {}

    def add(self, condition: Condition) -> None:
        self.conditions.append(self._condition(condition))

    def _condition(self, condition: Condition) -> Condition:
        if isinstance(condition, AnyOf):
            return AnyOf(tuple(tuple(map(self._condition, option)) for option in condition.options))
        return condition.mapped(self._form)

    def _form(self, f: Form) -> Form:
        return total(product(self._power(base, k) for base, k in m).scaled(c) for m, c in f.terms.items())

    def _is_new(self, key: object) -> bool:
        if is_new := key not in self._symbols:
            self._symbols[key] = variable(f"#{len(self._symbols):04}")
        return is_new

    def _base(self, base: Base) -> Form:
        if base.kind in (VARIABLE, PRIME):
            return base.form
        if base.kind == SUM:
            return self._form(base.argument)
        if self._is_new(base):
            for fact in _facts_about(base) if base.variables else _bounds_on(base.form):
                self.add(fact)
        return self._symbols[base]

    def _power(self, base: Base, k: Exponent) -> Form:
        value, index = self._base(base), k.denominator
        if index > 1:
            if self._is_new((base, index)):
                self.conditions.append(Test(self._symbols[base, index] ** index - value, EQ))
                self.conditions += [Test(self._symbols[base, index], GE)] * (index % 2 == 0)
            value = self._symbols[base, index]
        if k < 0:
            if self._is_new((base, -index)):
                self.conditions.append(Test(self._symbols[base, -index] * value - ONE, EQ))
            value = self._symbols[base, -index]
        return value ** abs(k.numerator)


@cached(4096)
def have_no_point(tests: tuple[Test, ...]) -> bool:
    """Whether it is proved that at no point all of them are defined and hold."""
    abstraction = _Abstraction()
    for test in tests:
        abstraction.add(test)
    anchor = variable("#")  # a ring needs a variable
    ring = BaseRing([anchor, *(test.form for test in constraints_in(abstraction.conditions))])

    def polynomial(condition: Condition) -> PolynomialCondition:
        if isinstance(condition, AnyOf):
            return AnyOf(tuple(tuple(map(polynomial, option)) for option in condition.options))
        return Constraint(ring.polynomial(condition.form), condition.relation)

    def is_empty() -> bool:
        return find_point(ring.polynomial(anchor).context(), list(map(polynomial, abstraction.conditions))) is None

    return bool(attempt(is_empty, Budget().limited(_WORK_FOR_A_QUESTION)))
