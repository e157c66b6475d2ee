"""Real algebraic numbers."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cached_property, total_ordering
from numbers import Integral
from typing import Any

from flint import arb, ctx, fmpq, fmpq_poly, fmpz, fmpz_poly

from polylang.algebra import prices
from polylang.algebra.numbers import fields
from polylang.algebra.numbers.closed_form import HIGHEST_DEGREE, Form, form_in_sympy, form_of, form_text
from polylang.algebra.numbers.decimals import Enclosure, decimal_text, rounded_ball
from polylang.algebra.numbers.fields import Quotient
from polylang.algebra.numbers.notation import univariate_text
from polylang.algebra.numbers.python_number import PythonNumber, in_floats
from polylang.algebra.numbers.rationals import to_fmpq, to_fraction
from polylang.algebra.numbers.roots import Root, irreducible_factors, roots_of_irreducible, sign, simplest_between
from polylang.errors import OutOfDomain
from polylang.execution.work import spend

_X, _ONE = fmpz_poly([0, 1]), fmpz_poly([1])
# Balls are tried up to this precision before an exact test, which is certain but slow.
_BITS_BEFORE_EXACT = 256
LONGEST_FORM = 72
# For a/b and c/d, a numerator and a denominator.
_RULES: dict[Callable[[Any, Any], Any], Callable[[Any, Any, Any, Any], tuple[Any, Any]]] = {
    operator.add: lambda a, b, c, d: (a + c, b) if b == d else (a * d + c * b, b * d),
    operator.sub: lambda a, b, c, d: (a - c, b) if b == d else (a * d - c * b, b * d),
    operator.mul: lambda a, b, c, d: (a * c, b * d),
    operator.truediv: lambda a, b, c, d: (a * d, b * c),
}


@total_ordering
class RealAlgebraic(PythonNumber):
    """A real algebraic number. Arithmetic with others, `int` and `Fraction` is exact; with a float, it gives a float.

    >>> two = RealAlgebraic(2).root(2)
    >>> (two + 1).minpoly, two * two == 2, two.decimal(10), str(1 / two)
    ((-1, -2, 1), True, '1.414213562', 'sqrt(2)/2')

    Inside, an irrational number is an element of a field Q(θ). The coordinates of a point share their θ, and each
    finds its own minimal polynomial only when asked.
    """

    def __init__(self, value: int | Fraction | fmpq | fmpz | Root = 0) -> None:
        self._theta = value if isinstance(value, Root) else None
        self._rational = None if isinstance(value, Root) else to_fmpq(value)
        self._quotient: Quotient = (_X, _ONE)

    @property
    def minpoly(self) -> tuple[int, ...]:
        """The irreducible primitive integer polynomial, constant first, leading coefficient positive."""
        return tuple(int(c) for c in minimal_polynomial(self).coeffs())

    @property
    def degree(self) -> int:
        return minimal_polynomial(self).degree()

    @property
    def interval(self) -> tuple[Fraction, Fraction]:
        """A closed interval that holds this root of `minpoly` and no other."""
        own = self._own
        if not isinstance(own, Root):
            return to_fraction(own), to_fraction(own)
        low, high = own.isolating
        while 4 * (high - low) > min(abs(low), abs(high)):
            middle = (low + high) / 2
            low, high = (middle, high) if self > middle else (low, middle)
        return to_fraction(low), to_fraction(high)

    def decimal(self, digits: int = 30) -> str:
        """The number rounded to `digits` significant digits."""
        if digits < 1:
            raise OutOfDomain("digits must be at least 1")
        bits = int(digits * 3.33) + 16
        while self._rational is None:
            if text := rounded_ball(ball(self, bits), digits):
                return text
            bits *= 2
            if bits > 16 * digits + _BITS_BEFORE_EXACT:
                rational(self)  # only a rational can lie on the boundary between two roundings
        return decimal_text(self._rational, digits)

    def to_fraction(self) -> Fraction:
        """The number itself if it is rational; otherwise a `ValueError`."""
        if (value := rational(self)) is None:
            raise OutOfDomain(f"{self} is not rational")
        return to_fraction(value)

    def to_sympy(self) -> Any:
        """The same number in SymPy: radicals where there is a short closed form, else a `CRootOf`."""
        import sympy

        if form := radical_form(self):
            return form_in_sympy(form)
        return sympy.CRootOf(sympy.Poly(self.minpoly[::-1], sympy.Symbol("t")), root_position(self))

    _sympy_ = to_sympy

    def _repr_latex_(self) -> str:
        import sympy

        if closed_form(self):
            return f"${sympy.latex(self.to_sympy())}$"
        return f"$\\approx {sympy.latex(sympy.Float(self.decimal(15), 15))}$"

    def root(self, index: int) -> RealAlgebraic:
        """The real root of an odd index, or the non-negative root of an even one."""
        if self < 0:
            if index % 2 == 0:
                raise OutOfDomain("an even root of a negative number is not real")
            return -(-self).root(index)
        if self == 0:
            return self

        def enclosure(bits: int) -> arb:
            with ctx.workprec(bits + 16):
                return ball(self, bits).root(index)

        return RealAlgebraic(fields.locate(fields.roots_of(minimal_polynomial(self).inflate(index)), enclosure))

    @property
    def _is_deferred(self) -> bool:
        return False

    def _estimate(self, bits: int) -> arb | None:
        """An enclosure that needs no exact form, for `deferred.Deferred`."""
        return None

    @cached_property
    def _own(self) -> Root | fmpq:
        """The number as a root of its own minimal polynomial."""
        if self._rational is not None:
            return self._rational
        assert self._theta
        numerator, denominator = self._quotient
        if numerator == denominator.left_shift(1):
            return self._theta
        p = fields.minimal_polynomial(self._quotient, self._theta.polynomial)
        if p.degree() == 1:
            self._rational, self._theta = fmpq(-p[0], p[1]), None
            return self._rational
        return fields.locate(roots_of_irreducible(p), lambda bits: ball(self, bits))

    def _combine(self, other: object, operation: Callable[[Any, Any], Any]) -> RealAlgebraic:
        """With an operator of `_RULES`."""
        if (right := _coerced(other)) is None:
            return in_floats(operation, self, other)  # type: ignore[no-any-return]
        spend(6)
        rule = _RULES[operation]
        if self._rational is not None and right._rational is not None:
            return RealAlgebraic(fmpq(*rule(self._rational.p, self._rational.q, right._rational.p, right._rational.q)))
        theta, (first, second) = common_field([self, right])
        assert theta
        return element(theta, fields.reduced(rule(*first, *second), theta.polynomial))

    def __add__(self, other: object) -> RealAlgebraic:
        return self._combine(other, operator.add)

    def __sub__(self, other: object) -> RealAlgebraic:
        return self._combine(other, operator.sub)

    def __mul__(self, other: object) -> RealAlgebraic:
        return self._combine(other, operator.mul)

    def __truediv__(self, other: object) -> RealAlgebraic:
        if _coerced(other) == 0:
            raise ZeroDivisionError("division by zero")
        return self._combine(other, operator.truediv)

    __radd__, __rmul__ = __add__, __mul__

    def __rsub__(self, other: object) -> RealAlgebraic:
        return in_floats(operator.sub, other, self) if (left := _coerced(other)) is None else left - self

    def __rtruediv__(self, other: object) -> RealAlgebraic:
        return in_floats(operator.truediv, other, self) if (left := _coerced(other)) is None else left / self

    def __neg__(self) -> RealAlgebraic:
        if self._theta and self._quotient[0] == self._quotient[1].left_shift(1) and self._theta.polynomial.degree() > 8:
            # The mirror image needs no search for a minimal polynomial.
            p, (low, high) = self._theta.polynomial(-_X), self._theta.isolating
            return RealAlgebraic(Root(p if p.leading_coefficient() > 0 else -p, -high, -low))
        return self * -1

    def __abs__(self) -> RealAlgebraic:
        return -self if self < 0 else self

    def __pow__(self, exponent: int) -> RealAlgebraic:
        if not isinstance(exponent, int):
            return in_floats(operator.pow, self, exponent)
        if exponent < 0:
            return (1 / self) ** -exponent
        if exponent == 0:
            return RealAlgebraic(1)
        half = self ** (exponent // 2)
        return half * half * self if exponent % 2 else half * half

    def __eq__(self, other: object) -> bool:
        right = _comparable(other)
        return NotImplemented if right is None else compare(self, right) == 0

    def __lt__(self, other: object) -> bool:
        if isinstance(other, float) and math.isinf(other):
            return other > 0
        right = _comparable(other)
        return NotImplemented if right is None else compare(self, right) < 0

    def __hash__(self) -> int:
        return hash(to_fraction(self._own) if isinstance(self._own, fmpq) else self.minpoly)

    def __bool__(self) -> bool:
        return self != 0 if self._rational is None else bool(self._rational)

    def __float__(self) -> float:
        return float(self.decimal(30))

    def _stand_in(self, places: int) -> Fraction:
        if (q := self._rational) is None:
            bits, scale = 64, fmpz(10) ** (places + 1)
            while (cell := _common_floor(enclosure(self, bits), scale)) is None:
                if bits >= _BITS_BEFORE_EXACT and rational(self) is not None:
                    return self.to_fraction()
                bits *= 2
            q = fmpq(2 * cell + 1, 2 * scale)
        return to_fraction(q)

    def __str__(self) -> str:
        """Text that the language reads back: a closed form, or `root_of(polynomial, k)` for the k-th real root."""
        return closed_form(self) or root_text(self)

    __repr__ = __str__


def _coerced(value: object) -> RealAlgebraic | None:
    if isinstance(value, RealAlgebraic):
        return value
    if isinstance(value, int | Fraction | fmpq | fmpz):
        return RealAlgebraic(value)
    return RealAlgebraic(int(value)) if isinstance(value, Integral) else None


def _common_floor(bounds: tuple[fmpq, fmpq], scale: fmpz) -> fmpz | None:
    """The integer k with both bounds strictly between k/scale and (k + 1)/scale, if there is one."""
    low, high = (x * scale for x in bounds)
    return low.floor() if low.floor() == high.floor() and low.q != 1 else None


def _comparable(value: object) -> RealAlgebraic | None:
    return _coerced(Fraction(value) if isinstance(value, float) and math.isfinite(value) else value)


def element(theta: Root | fmpq, quotient: Quotient) -> RealAlgebraic:
    """The number numerator(θ) / denominator(θ), whose denominator is not zero."""
    numerator, denominator = quotient
    if not isinstance(theta, Root):
        return RealAlgebraic(numerator(theta) / denominator(theta))
    top, bottom = numerator.leading_coefficient(), denominator.leading_coefficient()
    if numerator * bottom == denominator * top:
        return RealAlgebraic(fmpq(top, bottom))
    if fields.divides(theta.polynomial, numerator):
        return RealAlgebraic(0)
    number = RealAlgebraic(theta)
    number._quotient = quotient
    return number


def among_roots(x: RealAlgebraic, roots: Sequence[Root | fmpq]) -> RealAlgebraic:
    """The same number, known to be one of `roots`, so that its minimal polynomial needs no search."""
    if not isinstance(own := fields.locate(roots, lambda bits: ball(x, bits)), Root):
        return RealAlgebraic(own)
    vars(x)["_own"] = own
    return x


def known_rational(x: RealAlgebraic) -> fmpq | None:
    """The number as a rational, if that is known without any work."""
    return x._rational


def rational(x: RealAlgebraic) -> fmpq | None:
    return x._own if isinstance(x._own, fmpq) else None


def integer(x: RealAlgebraic) -> int | None:
    return int(q.p) if (q := rational(x)) is not None and q.q == 1 else None


def own_root(x: RealAlgebraic) -> Root | fmpq:
    return x._own


def in_own_field(x: RealAlgebraic) -> RealAlgebraic:
    return RealAlgebraic(x._own)


def field_degree(x: RealAlgebraic) -> int:
    """A multiple of the degree that costs nothing to find."""
    return x._theta.polynomial.degree() if x._theta else 1


def degree_exceeds(x: RealAlgebraic, bound: int) -> bool:
    """True if one prime shows that the degree is over the bound, which is far cheaper than finding the degree."""
    if x._theta is None or field_degree(x) <= bound:
        return False
    if isinstance(own := vars(x).get("_own"), Root):
        return own.polynomial.degree() > bound
    image = fields.minimal_polynomial_modulo(x._quotient, x._theta.polynomial, fields.PRIME, bound + 1)
    return image is not None and image.degree() > bound


def minimal_polynomial(x: RealAlgebraic) -> fmpz_poly:
    return x._own.polynomial if isinstance(x._own, Root) else fmpz_poly([-x._own.p, x._own.q])


def ball(x: RealAlgebraic, bits: int) -> arb:
    """An enclosure with `bits` of relative accuracy. `element` has made sure that an irrational form is not zero."""
    if (estimate := x._estimate(bits)) is not None:
        return estimate
    precision = bits + 16
    while x._theta:
        spend(25 + 3 * x._quotient[0].length() * prices.of_numbers(precision))
        theta = x._theta.ball(precision)
        with ctx.workprec(precision):
            value: arb = x._quotient[0](theta) / x._quotient[1](theta)
        if value.is_finite() and value.rel_accuracy_bits() >= bits:
            return value
        precision *= 2
    with ctx.workprec(precision):
        return arb(x._rational or 0)


def enclosure(x: RealAlgebraic, bits: int) -> tuple[fmpq, fmpq]:
    """Rational bounds with `bits` of relative accuracy."""
    if x._rational is not None:
        return x._rational, x._rational
    bounds = Enclosure.of_ball(ball(x, bits))
    return bounds.low, bounds.high


def compare(x: RealAlgebraic, y: RealAlgebraic) -> int:
    """The sign of x - y."""
    spend(3)
    if x._rational is not None and y._rational is not None:
        return sign(x._rational - y._rational)
    bits = 32
    while True:
        left, right = ball(x, bits), ball(y, bits)
        if not left.overlaps(right):
            return -1 if left.mid() < right.mid() else 1
        if bits == _BITS_BEFORE_EXACT and _equal(x, y):
            return 0
        bits *= 2


def _equal(x: RealAlgebraic, y: RealAlgebraic) -> bool:
    if x._theta and y._theta and not x._theta.same(y._theta):
        left, right = x._own, y._own
        return left.same(right) if isinstance(left, Root) and isinstance(right, Root) else left == right
    theta, ((a, b), (c, d)) = common_field([x, y])
    return fields.divides(theta.polynomial, a * d - b * c) if theta else a * d == b * c


def common_field(numbers: Sequence[RealAlgebraic]) -> tuple[Root | None, list[Quotient]]:
    """One θ, and each number in terms of it."""
    thetas = [x._theta for x in numbers if x._theta]
    if any(not thetas[0].same(other) for other in thetas):
        numbers = _in_smaller_fields(numbers)
    theta: Root | None = None
    known: list[tuple[Root, Quotient]] = []
    for x in numbers:
        if x._theta is None or any(x._theta.same(old) for old, _ in known):
            continue
        if theta is None:
            theta, new = x._theta, (_X, _ONE)
        else:
            theta, previous, new = fields.compositum(theta, x._theta)
            known = [(old, _rewritten(value, previous, theta)) for old, value in known]
        known.append((x._theta, new))

    def quotient(x: RealAlgebraic) -> Quotient:
        if x._rational is not None:
            return fmpz_poly([x._rational.p]), fmpz_poly([x._rational.q])
        assert theta and x._theta
        if len(known) == 1:
            return x._quotient
        return _rewritten(x._quotient, next(value for old, value in known if old.same(x._theta)), theta)

    return theta, [quotient(x) for x in numbers]


def _in_smaller_fields(numbers: Sequence[RealAlgebraic]) -> list[RealAlgebraic]:
    """A number that shares its field with no other moves to the field that it generates itself."""
    thetas = [x._theta for x in numbers if x._theta]
    alone = [x._theta is not None and sum(x._theta.same(other) for other in thetas) == 1 for x in numbers]
    return [in_own_field(x) if move else x for x, move in zip(numbers, alone, strict=True)]


def _rewritten(value: Quotient, old_theta: Quotient, theta: Root) -> Quotient:
    (a, b), (c, d) = (fields.composed(p, old_theta) for p in value)
    return fields.reduced((a * d, b * c), theta.polynomial)


def real_roots(polynomials: Iterable[fmpz_poly | fmpq_poly]) -> list[RealAlgebraic]:
    """The distinct real roots of any of the polynomials, increasing.

    >>> real_roots([fmpz_poly([0, -2, 0, 1])])
    [-sqrt(2), 0, sqrt(2)]
    """
    irreducible = {tuple(factor.coeffs()): factor for p in polynomials for factor in irreducible_factors(p)}
    return sorted(RealAlgebraic(root) for factor in irreducible.values() for root in fields.roots_of(factor))


def between(low: RealAlgebraic | None, high: RealAlgebraic | None) -> fmpq:
    """A simple rational strictly between two distinct numbers. None stands for infinity."""
    if low is None:
        return fmpq(0) if high is None else fmpq(min(enclosure(high, 8)[0].ceil() - 1, fmpz(0)))
    if high is None:
        return -between(None, -low)
    bits = 8
    while (left := enclosure(low, bits)[1]) >= (right := enclosure(high, bits)[0]):
        bits *= 2
    return simplest_between(left, right)


def separators(numbers: Sequence[RealAlgebraic]) -> list[fmpq]:
    """A rational in each of the open intervals into which increasing numbers cut the line."""
    return [between(low, high) for low, high in zip([None, *numbers], [*numbers, None], strict=True)]


def is_long(x: RealAlgebraic) -> bool:
    """Whether anything but its digits would take long to find, or to read."""
    return x._is_deferred or degree_exceeds(x, HIGHEST_DEGREE)


def radical_form(x: RealAlgebraic) -> Form | None:
    return None if is_long(x) else form_of(fmpq_poly(minimal_polynomial(x)), lambda: ball(x, ctx.prec))


def closed_form(x: RealAlgebraic) -> str | None:
    """A rational in full, or a short expression in radicals that has exactly this value.

    >>> closed_form((5 + 2 * RealAlgebraic(6).root(2)).root(2))
    'sqrt(2) + sqrt(3)'
    """
    if x._rational is not None:
        return str(x._rational)
    form = radical_form(x)
    text = form_text(form) if form else None
    return text if text and (x.degree == 1 or len(text) <= LONGEST_FORM) else None


def root_position(x: RealAlgebraic) -> int:
    """How many real roots of its minimal polynomial lie below `x`."""
    return real_roots([minimal_polynomial(x)]).index(x)


def root_text(x: RealAlgebraic) -> str:
    return f"root_of({univariate_text(x.minpoly)}, {root_position(x) + 1})"
