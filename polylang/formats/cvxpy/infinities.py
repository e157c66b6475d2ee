"""Infinite data, as in `x <= np.inf`. Infinity is read as a variable, until a comparison or an extremum drops it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from flint import fmpq

from polylang.algebra.polynomials.conditions import GE, Relation
from polylang.errors import InputError
from polylang.expressions.calculus import at_values
from polylang.expressions.expression import Expression, variable
from polylang.expressions.formulas import Sign
from polylang.formats.cvxpy.tables import ONE

_NAME = "∞"


def signed(x: float) -> Expression:
    return variable(_NAME).scaled(1 if x > 0 else -1)


def _side(e: Expression) -> int:
    """1 or -1 if the expression is a finite one plus or minus infinity, and else 0."""
    if _NAME not in e.atoms or any(_NAME in part.atoms for atom in e.atoms.values() for part in atom.arguments):
        return 0
    terms = {monomial: c for monomial, c in e.terms.items() if _NAME in dict(monomial)}
    return 0 if list(terms) != [alone := ((_NAME, 1),)] else 1 if terms[alone] > 0 else -1


def compared(e: Expression, relation: Relation) -> Sign:
    """That the expression has this relation to zero. An infinite one leaves only its domain, or no point."""
    if not (side := _side(e)):
        return Sign(e, relation)
    holds = side > 0 and relation == GE
    return Sign((ONE if holds else -ONE).remembering(at_values(e, {_NAME: fmpq(0)})), GE)


def without(options: Sequence[Expression], side: int) -> Sequence[Expression]:
    """The options of an extremum, less the constants that are infinite on this side, if it has others."""
    return [e for e in options if _side(e) != side or len(e.atoms) > 1] or options


def refuse(expressions: Iterable[Expression]) -> None:
    if any(_NAME in e.atoms for e in expressions):
        raise InputError("an infinite number may only be a bound, or an option that a minimum or maximum never takes")
