"""Products of powers, taken apart down to their bases, and sums that are one quotient."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from flint import fmpq

from polylang.algebra.numbers.notation import Monomial
from polylang.expressions import sparse
from polylang.expressions.expression import (
    ABS,
    RECIPROCAL,
    ROOT,
    Atom,
    Expression,
    constant,
    factors,
    merged_atoms,
    of_atom,
    summands,
)


class Factor(NamedTuple):
    """Up to its sign, a product is that of the powers of the absolute values of its factors' bases."""

    base: Expression
    """A sum, a rational, or an atom that is no root, reciprocal or absolute value."""
    power: fmpq
    is_signed: bool
    """Whether the product changes its sign with the base."""


def term(monomial: Monomial, atoms: Mapping[str, Atom]) -> Expression:
    """The monomial as an expression. It shares the table of atoms, which may have others too."""
    return Expression({monomial: fmpq(1)}, atoms)


def trimmed(e: Expression) -> Expression:
    """The expression with a table of its own atoms. Unlike `pruned`, it is quick even if its table is long."""
    return Expression(e.terms, merged_atoms(of_atom(name, e.atoms[name]) for name in sorted(e.used)))


def _parts(e: Expression) -> list[Factor] | None:
    """The factors of an expression, one level down. None for a base."""
    if e.depth and len(parts := summands(e)) == 1:
        [(part, weight)] = parts.items()
        if (powers := factors(part)).keys() != {e}:
            return [Factor(x, fmpq(k), k % 2 == 1) for x, k in [(constant(weight), 1), *powers.items()]]
    if len(e.terms) != 1 or e.rational is not None:
        return None
    if (name := e.as_atom) is None:
        [(monomial, c)] = e.terms.items()
        atoms = (Factor(term(((name, 1),), e.atoms), fmpq(k), k % 2 == 1) for name, k in monomial)
        return [Factor(constant(c), fmpq(1), True), *atoms]
    atom = e.atoms[name]
    if atom.kind == ROOT and atom.value is None:
        return [Factor(atom.arguments[0], fmpq(1, atom.index), atom.index % 2 == 1)]
    if atom.kind in (RECIPROCAL, ABS):
        return [Factor(atom.arguments[0], fmpq(1 if atom.kind == ABS else -1), atom.kind == RECIPROCAL)]
    return None


def factors_of(powers: Iterable[tuple[Expression, int]]) -> list[Factor]:
    found, pending = [], [Factor(e, fmpq(k), k % 2 == 1) for e, k in powers]
    for outer in pending:
        if (parts := _parts(outer.base)) is None:
            found.append(outer)
        else:
            pending += [Factor(e, k * outer.power, is_signed and outer.is_signed) for e, k, is_signed in parts]
    return found


def as_quotient(e: Expression) -> tuple[Expression, Expression] | None:
    """The numerator and the divisor of a sum that has one reciprocal, to the first power."""
    divisors = {(name, k) for monomial in e.terms for name, k in monomial if e.atoms[name].kind == RECIPROCAL}
    if len(divisors) != 1 or (power := min(divisors))[1] != 1:
        return None
    divisor = e.atoms[power[0]].arguments[0]
    above = {tuple(x for x in monomial if x != power): c for monomial, c in e.terms.items() if power in monomial}
    whole = {monomial: c for monomial, c in e.terms.items() if power not in monomial}
    expanded = sparse.multiplied(whole, divisor.terms, sparse.Room())
    return Expression(sparse.combination([(above, 1), (expanded, 1)]), e.atoms), divisor
