"""Forms: sums of rational multiples of products of rational powers of bases.

So exp(2x)/exp(x) is exp(x), and sqrt(2pi)^2 is 2pi, by adding exponents. A form equals the expression that it came
from wherever that is defined, and may be defined in more places: the domain is kept apart. A power with an odd
denominator is the real one. One with an even denominator is only taken of a base that is not negative on the domain.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from functools import cached_property

from flint import arb, fmpq, fmpz

from polylang.algebra.numbers.real import RealAlgebraic
from polylang.errors import Refusal
from polylang.execution.work import spend

VARIABLE, PRIME, NUMBER, PI, IMPLICIT, SUM = "variable", "prime", "number", "pi", "implicit", "sum"
EXP, LOG, SIN, COS, ATAN, ASIN = "exp", "log", "sin", "cos", "atan", "asin"
LAMBERT, LOWER_LAMBERT = "lambertw", "lambertw_lower"
"""These come only from solving an equation with parameters. No expression is read as them."""

Exponent = int | Fraction

_MOST_TERMS, _LONGEST_ARGUMENT = 4000, 10**6


class Undefined(Refusal):
    """A division by zero, or the like: what was asked for lies outside the domain."""


def unknown_function(kind: str) -> Refusal:
    """For a rule that goes by a function's name, and has no case for this one."""
    return Refusal(f"no rule for `{kind}` is known here")


class Base(str):
    """Known by its text. A SUM is any form that stands under a root or a fraction bar; an EXP is of one monomial."""

    kind: str
    argument: Form
    variables: frozenset[str]
    is_algebraic: bool
    exact: Callable[[], RealAlgebraic] | None = None
    """For a NUMBER, and for the sine or cosine of a rational multiple of pi."""
    enclose: Callable[[], arb] | None = None
    """For an IMPLICIT constant, at the precision that is set."""
    cached: tuple[int, arb] | None = None
    """For a constant: a precision, and its ball at that precision."""

    @staticmethod
    def of(kind: str, text: str) -> Base:
        """One with no argument."""
        base = Base(text)
        base.kind, base.argument, base.is_algebraic = kind, ZERO, kind in (VARIABLE, PRIME, NUMBER)
        base.variables = frozenset([text] if kind == VARIABLE else [])
        return base

    @staticmethod
    def applied(kind: str, argument: Form) -> Base:
        if len(argument.key) > _LONGEST_ARGUMENT:
            raise Refusal("the formulas grow too long")
        base = Base(f"{kind}({argument.key})")
        base.kind, base.argument, base.variables = kind, argument, argument.variables
        base.is_algebraic = kind == SUM and argument.is_algebraic
        return base

    def __int__(self) -> int:
        """Of a PRIME. Python's own conversion takes only a few thousand digits."""
        return int(fmpz(str(self)))

    @property
    def is_positive(self) -> bool:
        """Whatever its argument."""
        return self.kind in (PRIME, PI, EXP)

    @property
    def form(self) -> Form:
        return of_powers([(self, 1)])


Monomial = tuple[tuple[Base, Exponent], ...]


class Form:
    """A prime's exponent lies between 0 and 1, a sum's is under 1, and a sine's or cosine's is a natural number."""

    def __init__(self, terms: dict[Monomial, fmpq]) -> None:
        self.terms = terms

    @cached_property
    def key(self) -> str:
        """The same for forms with the same terms."""
        return "+".join(f"{c}" + "".join(f"*{b}^{k}" for b, k in m) for m, c in sorted(self.terms.items())) or "0"

    @cached_property
    def bases(self) -> list[Base]:
        """Those in the terms, sorted."""
        return sorted({base for monomial in self.terms for base, _ in monomial})

    @cached_property
    def variables(self) -> frozenset[str]:
        return frozenset[str]().union(*(base.variables for base in self.bases))

    @property
    def is_algebraic(self) -> bool:
        return all(base.is_algebraic for base in self.bases)

    @property
    def rational(self) -> fmpq | None:
        return self.terms.get(()) if len(self.terms) == 1 else None if self.terms else fmpq(0)

    @property
    def as_base(self) -> Base | None:
        if len(self.terms) != 1:
            return None
        [(monomial, c)] = self.terms.items()
        return monomial[0][0] if c == 1 and len(monomial) == 1 and monomial[0][1] == 1 else None

    @property
    def leading(self) -> fmpq:
        """The coefficient of a term that does not depend on the form's sign."""
        return self.terms[max(self.terms)]

    def powers(self) -> Iterator[tuple[Base, Exponent]]:
        """Every power, however deep, each after those in its argument."""
        for base, k in sorted({power for monomial in self.terms for power in monomial}):
            yield from base.argument.powers()
            yield base, k

    def summands(self) -> list[Form]:
        return [Form({m: c}) for m, c in self.terms.items()]

    def collected(self, is_kept: Callable[[Base], object]) -> dict[Monomial, Form]:
        """Each monomial in the bases that are kept, with its coefficient."""
        spend(8 + 8 * len(self.terms))
        groups: dict[Monomial, dict[Monomial, fmpq]] = {}
        for monomial, c in self.terms.items():
            kept = tuple(power for power in monomial if is_kept(power[0]))
            groups.setdefault(kept, {})[tuple(power for power in monomial if power not in kept)] = c
        return {kept: Form(terms) for kept, terms in groups.items()}

    def in_terms_of(self, name: str) -> dict[Monomial, Form]:
        """The coefficients do not depend on this variable."""
        return self.collected(lambda base: name in base.variables)

    def scaled(self, factor: fmpq | Exponent) -> Form:
        q = fmpq(factor.numerator, factor.denominator)
        return Form({m: c * q for m, c in self.terms.items()} if q else {})

    def __add__(self, other: Form) -> Form:
        return total([self, other])

    def __neg__(self) -> Form:
        return self.scaled(-1)

    def __sub__(self, other: Form) -> Form:
        return total([self, -other])

    def __mul__(self, other: Form) -> Form:
        if (q := other.rational) is not None:
            return self.scaled(q)
        if (q := self.rational) is not None:
            return other.scaled(q)
        if len(self.terms) * len(other.terms) > 10 * _MOST_TERMS:
            raise Refusal("the formulas grow too long")
        return total(of_powers(m + n, a * b) for m, a in self.terms.items() for n, b in other.terms.items())

    def __pow__(self, exponent: int) -> Form:
        """A natural power."""
        if exponent <= 1:
            return self if exponent else ONE
        half = self ** (exponent // 2)
        return half * half * self if exponent % 2 else half * half

    def __bool__(self) -> bool:
        """Whether it has terms. It may be zero all the same."""
        return bool(self.terms)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Form) and self.terms == other.terms

    def __hash__(self) -> int:
        return hash(self.key)

    def __repr__(self) -> str:
        return self.key


ZERO, ONE = Form({}), Form({(): fmpq(1)})


def number(q: fmpq | Exponent) -> Form:
    return ONE.scaled(q)


def variable(name: str) -> Form:
    return Base.of(VARIABLE, name).form


def exponent_of(q: fmpq | Exponent) -> Exponent:
    return int(q.numerator) if q.denominator == 1 else Fraction(int(q.numerator), int(q.denominator))


def is_natural(k: Exponent) -> bool:
    return k >= 0 and k.denominator == 1


def may_be_negative(base: Base, k: Exponent) -> bool:
    """Whether this power has the sign of a base that is not always positive."""
    return bool(k.numerator % 2 and k.denominator % 2) and not base.is_positive


def total(summands: Iterable[Form]) -> Form:
    terms: dict[Monomial, fmpq] = {}
    for summand in summands:
        spend(10 + 2 * len(summand.terms))
        for monomial, c in summand.terms.items():
            terms[monomial] = terms[monomial] + c if monomial in terms else c
    if len(terms) > _MOST_TERMS:
        raise Refusal("the formulas grow too long")
    return Form({m: c for m, c in terms.items() if c})


def product(factors: Iterable[Form]) -> Form:
    return math.prod(factors, start=ONE)


def of_powers(powers: Iterable[tuple[Base, Exponent]], coefficient: fmpq | int = 1) -> Form:
    """Their product. Whole powers of primes and of sums are multiplied out."""
    exponents: dict[Base, Exponent] = {}
    for base, k in powers:
        exponents[base] = exponents[base] + k if base in exponents else k
    kept, expanded, c = [], [], fmpq(coefficient)
    for base, k in sorted(exponents.items()):
        whole = math.floor(k) if base.kind == PRIME or (base.kind == SUM and k >= 1) else 0
        if whole and base.kind == PRIME:
            c *= fmpq(int(base)) ** whole
        elif whole:
            expanded.append(base.argument**whole)
        if k != whole:
            kept.append((base, exponent_of(k - whole)))
    return math.prod(expanded, start=Form({tuple(kept): c}))


def prime_powers(q: fmpq) -> list[tuple[Base, int]]:
    """Of its absolute value. A factor that is hard to split counts as a prime."""
    sides = ((fmpz(abs(q.p)), 1), (fmpz(q.q), -1))
    return [(Base.of(PRIME, str(p)), sign * int(k)) for n, sign in sides for p, k in n.factor_smooth(20)]


def rational_power(q: fmpq, k: Exponent) -> Form:
    """If it is negative, the exponent's denominator is odd."""
    sign = -1 if q < 0 and k.numerator % 2 else 1
    if k.denominator == 1:
        return number(q ** int(k))
    return of_powers([(prime, n * k) for prime, n in prime_powers(q)], sign)


def raised(f: Form, k: Exponent) -> Form:
    """A power, with no attempt to take it apart."""
    if is_natural(k):
        return f ** int(k)
    if q := f.rational:
        return rational_power(q, k)
    base = f.as_base
    return of_powers([(Base.applied(SUM, f) if base is None or base.kind in (SIN, COS) else base, k)])


THE_PI = Base.of(PI, "pi")
HALF_TURN = THE_PI.form
