"""Formulas in negation normal form. A variable is its position in the ring, and no two quantifiers share one."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from polylang.algebra.polynomials.irreducible import Factor, factorization
from polylang.algebra.polynomials.multivariate import Polynomial, product
from polylang.execution.work import prepaid

# A set of signs has a bit for each.
NEGATIVE, ZERO, POSITIVE, ANY = 1, 2, 4, 7
NOT_POSITIVE, NOT_ZERO, NOT_NEGATIVE = 3, 5, 6


def mirrored(signs: int) -> int:
    return (signs & ZERO) | (signs & NEGATIVE) << 2 | (signs & POSITIVE) >> 2


@dataclass(frozen=True)
class Atom:
    """The product of distinct factors, in their order, has one of the signs."""

    factors: tuple[Factor, ...]
    signs: int
    size = 1

    def accepts(self, sign: int) -> bool:
        return bool(self.signs >> (sign + 1) & 1)

    @cached_property
    def variables(self) -> frozenset[int]:
        return frozenset(i for factor in self.factors for i in factor.degrees)

    @cached_property
    def polynomial(self) -> Polynomial:
        with prepaid():
            return product(self.factors[0].polynomial.context(), (factor.polynomial for factor in self.factors))


@dataclass(frozen=True)
class Junction:
    is_and: bool
    parts: tuple[Formula, ...]

    @cached_property
    def variables(self) -> frozenset[int]:
        return frozenset[int]().union(*(part.variables for part in self.parts))

    @cached_property
    def size(self) -> int:
        return sum(part.size for part in self.parts)


@dataclass(frozen=True, eq=False)
class Quantifier:
    is_universal: bool
    variable: int
    body: Formula

    @cached_property
    def variables(self) -> frozenset[int]:
        """The free ones."""
        return self.body.variables - {self.variable}

    @property
    def size(self) -> int:
        return self.body.size


Formula = Atom | Junction | Quantifier
TRUE, FALSE = Junction(True, ()), Junction(False, ())


def parts_of(formula: Formula, is_and: bool = True) -> tuple[Formula, ...]:
    return formula.parts if isinstance(formula, Junction) and formula.is_and == is_and else (formula,)


def junction(is_and: bool, formulas: Iterable[Formula]) -> Formula:
    """Flat, with one atom for each polynomial."""
    neutral, decisive = (ANY, 0) if is_and else (0, ANY)
    atoms: dict[tuple[Factor, ...], int] = {}
    others: dict[Formula, None] = {}
    for part in (part for formula in formulas for part in parts_of(formula, is_and)):
        if isinstance(part, Atom):
            known = atoms.get(part.factors, neutral)
            atoms[part.factors] = known & part.signs if is_and else known | part.signs
        else:
            others[part] = None
        if atoms[part.factors] == decisive if isinstance(part, Atom) else not part.size:
            return Junction(not is_and, ())
    parts = (*(Atom(*each) for each in atoms.items()), *others)
    return parts[0] if len(parts) == 1 else Junction(is_and, parts)


def both(*formulas: Formula) -> Formula:
    return junction(True, formulas)


def either(*formulas: Formula) -> Formula:
    return junction(False, formulas)


def quantified(is_universal: bool, variables: Iterable[int], body: Formula) -> Formula:
    """The first variable is the outermost."""
    for variable in reversed(list(variables)):
        body = Quantifier(is_universal, variable, body) if variable in body.variables else body
    return body


def of_factors(factors: tuple[Factor, ...], signs: int) -> Formula:
    if signs in (0, ANY) or not factors:
        return Junction(bool(signs & POSITIVE), ())
    if signs in (ZERO, NOT_ZERO):
        return junction(signs == NOT_ZERO, (Atom((factor,), signs) for factor in factors))
    return Atom(factors, signs)


def atom(p: Polynomial, signs: int) -> Formula:
    """That the polynomial has one of the signs."""
    sign, powers = factorization(p)
    if not sign:
        return Junction(bool(signs & ZERO), ())
    odd = of_factors(tuple(f for f, k in powers if k % 2), signs if sign > 0 else mirrored(signs))
    squares = (Atom((f,), ZERO if signs & ZERO else NOT_ZERO) for f, k in powers if k % 2 == 0)
    return junction(not signs & ZERO, (odd, *squares))


def negated(formula: Formula) -> Formula:
    if isinstance(formula, Atom):
        return Atom(formula.factors, ANY - formula.signs)
    if isinstance(formula, Junction):
        return Junction(not formula.is_and, tuple(map(negated, formula.parts)))
    return Quantifier(not formula.is_universal, formula.variable, negated(formula.body))


def mapped(formula: Formula, change: Callable[[Atom], Formula]) -> Formula:
    if isinstance(formula, Atom):
        return change(formula)
    if isinstance(formula, Junction):
        return junction(formula.is_and, (mapped(part, change) for part in formula.parts))
    return quantified(formula.is_universal, [formula.variable], mapped(formula.body, change))


def atoms_in(formula: Formula) -> Iterator[Atom]:
    if isinstance(formula, Atom):
        yield formula
    else:
        for part in formula.parts if isinstance(formula, Junction) else [formula.body]:
            yield from atoms_in(part)


def has_quantifiers(formula: Formula) -> bool:
    return any(map(has_quantifiers, formula.parts)) if isinstance(formula, Junction) else not isinstance(formula, Atom)


def block_of(formula: Quantifier) -> tuple[list[int], Formula]:
    """The variables of the leading quantifiers of one kind, and what follows them."""
    variables: list[int] = []
    body: Formula = formula
    while isinstance(body, Quantifier) and body.is_universal == formula.is_universal:
        variables, body = [*variables, body.variable], body.body
    return variables, body
