"""One formula for many rows: a tree whose coefficients are exact, and have an entry for each row."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

from flint import fmpq

from polylang.execution.work import spend
from polylang.expressions.expression import Expression, constant

Exact = fmpq | Expression
"""A rational, or a constant such as log(2)."""
Data = tuple[Exact, ...]
"""An entry for each row, or one for them all."""

UNIT = fmpq(1)
ZEROS: Data = (fmpq(0),)
LOG_OF_ONE_PLUS = "log1p"


@dataclass(frozen=True)
class Call:
    """`kind` is `abs`, `LOG_OF_ONE_PLUS`, or a name in the table of functions."""

    kind: str
    argument: Formula


@dataclass(frozen=True)
class Gap:
    """A sum or a difference of two monomials, which is kept whole since it may be much smaller than they are."""

    argument: Formula


@dataclass(frozen=True)
class ExpDifference:
    """exp(first) - exp(second). `gap` is first - second, with its terms gathered."""

    first: Formula
    second: Formula
    gap: Formula


@dataclass(frozen=True)
class Between:
    """In each row, some number between the least and the greatest of these."""

    ends: tuple[Formula, ...]


class Term(NamedTuple):
    data: Data
    factors: tuple[tuple[Factor, fmpq], ...] = ()
    """Each with its power. A text is a parameter."""

    def times(self, other: Term) -> Term:
        """The product. A factor may occur twice in one term, where two have been rewritten alike."""
        powers = dict[Factor, fmpq]()
        for factor, power in (*self.factors, *other.factors):
            powers[factor] = powers.get(factor, 0) + power
        names = sorted(factor for factor in powers if isinstance(factor, str))
        order: list[Factor] = [*names, *(factor for factor in powers if not isinstance(factor, str))]
        return Term(multiplied(self.data, other.data), tuple((x, powers[x]) for x in order if powers[x]))


@dataclass(frozen=True, eq=False)
class Formula:
    """A sum. Its hash leaves out the data, which are long."""

    terms: tuple[Term, ...] = ()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Formula) and self.terms == other.terms

    def __hash__(self) -> int:
        return hash(tuple(term.factors for term in self.terms))

    @staticmethod
    def of(factor: Factor, power: fmpq = UNIT) -> Formula:
        return Formula((Term((UNIT,), ((factor, power),)),))

    @staticmethod
    def gathered(terms: Iterable[Term]) -> Formula:
        """The sum, in which terms with the same factors are one."""
        sums: dict[tuple[tuple[Factor, fmpq], ...], Data] = {}
        for data, factors in terms:
            sums[factors] = added(sums[factors], data) if factors in sums else data
        return Formula(tuple(Term(data, factors) for factors, data in sums.items() if data != ZEROS))

    def __add__(self, other: Formula) -> Formula:
        return Formula.gathered((*self.terms, *other.terms))

    def __sub__(self, other: Formula) -> Formula:
        return self + other.scaled((-UNIT,))

    def __mul__(self, other: Formula) -> Formula:
        return Formula.gathered(a.times(b) for a, b in product(self.terms, other.terms))

    def scaled(self, data: Data) -> Formula:
        return self * Formula((Term(data),))

    @property
    def as_data(self) -> Data | None:
        """Its values, if it has no parameter."""
        if any(term.factors for term in self.terms) or len(self.terms) > 1:
            return None
        return self.terms[0].data if self.terms else ZEROS

    def factored(self) -> Formula:
        """Terms with the same functions become one: u - c*u is (1 - c)*u, whose enclosure is narrower."""
        alike: dict[tuple[tuple[Factor, fmpq], ...], list[Term]] = {}
        for data, factors in self.terms:
            names = tuple(power for power in factors if isinstance(power[0], str))
            alike.setdefault(factors[len(names) :], []).append(Term(data, names))
        terms = list[Term]()
        for common, own in alike.items():
            parts = [Term((UNIT,), ((Formula(tuple(own)), UNIT),))] if common and len(own) > 1 else own
            terms += [part.times(Term((UNIT,), common)) for part in parts]
        return Formula(tuple(terms))

    def row(self, i: int) -> Formula:
        """The formula of that row alone."""

        def own(factor: Factor) -> Factor:
            if isinstance(factor, Call):
                return Call(factor.kind, factor.argument.row(i))
            return factor.row(i) if isinstance(factor, Formula) else factor

        terms = (Term((data[i % len(data)],), tuple((own(x), p) for x, p in factors)) for data, factors in self.terms)
        return Formula(tuple(terms))

    def factors(self) -> Iterator[Factor]:
        """Those of its terms, and all that are inside them."""
        for factor in (factor for term in self.terms for factor, _ in term.factors):
            yield factor
            for inner in arguments_of(factor):
                yield from inner.factors()


Factor = str | Call | Gap | ExpDifference | Between | Formula


def arguments_of(factor: Factor) -> tuple[Formula, ...]:
    if isinstance(factor, Call | Gap):
        return (factor.argument,)
    if isinstance(factor, ExpDifference):
        return factor.first, factor.second, factor.gap
    if isinstance(factor, Between):
        return factor.ends
    return (factor,) if isinstance(factor, Formula) else ()


def shortest(entries: Iterable[Exact]) -> Data:
    """The entries, or only one if they are all the same."""
    data = tuple(entries)
    return data[:1] if all(x == data[0] for x in data) else data


def as_expression(x: Exact) -> Expression:
    return x if isinstance(x, Expression) else constant(x)


def as_exact(e: Expression) -> Exact:
    return e if (q := e.rational) is None else q


def _pairs(first: Data, second: Data) -> Iterator[tuple[Exact, Exact]]:
    size = max(len(first), len(second))
    spend(5 + size * (1 + 20 * any(isinstance(data[-1], Expression) for data in (first, second))))
    return zip(first * (size // len(first)), second * (size // len(second)), strict=True)


def added(first: Data, second: Data) -> Data:
    return shortest(
        a + b if isinstance(a, fmpq) and isinstance(b, fmpq) else as_exact(as_expression(a) + as_expression(b))
        for a, b in _pairs(first, second)
    )


def multiplied(first: Data, second: Data) -> Data:
    if (UNIT,) in (first, second):
        return second if first == (UNIT,) else first
    return shortest(
        a * b if isinstance(a, fmpq) and isinstance(b, fmpq) else as_exact(as_expression(a) * as_expression(b))
        for a, b in _pairs(first, second)
    )


def inverted(data: Data) -> Data | None:
    """The reciprocals, if all the entries are rationals other than zero."""
    spend(len(data))
    inverses = tuple(1 / x for x in data if isinstance(x, fmpq) and x)
    return inverses if len(inverses) == len(data) else None
