"""Points at which a function has a derivative, though the rules of differentiation give it a pole there."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, cast

from flint import fmpq

from polylang.algebra.polynomials.conditions import EQ, NE
from polylang.algebra.polynomials.multivariate import univariate
from polylang.compiler.host import HOST
from polylang.errors import InputError, Refusal, UndefinedValue
from polylang.expressions import scalars
from polylang.expressions.calculus import derivative, substitute
from polylang.expressions.expression import ABS, PIECEWISE, ROOT, VARIABLE, AtomRing, Expression, constant, variable
from polylang.expressions.formulas import All, Formula, Sign

if TYPE_CHECKING:
    from polylang.expressions.rules import Piecewise

_MOST_POINTS = 16


def _suspects(f: Expression, name: str) -> Iterator[fmpq]:
    """The rational zeros of the polynomials under its roots and absolute values."""
    for atom in f.reached().values():
        if atom.kind in (ROOT, ABS) and not atom.is_bracket and (inner := atom.arguments[0]).used == {name}:
            yield from (root for root, _ in univariate(AtomRing([inner]).polynomial(inner)).roots())
        elif atom.kind == PIECEWISE:
            yield from (x for _, value in cast("Piecewise", atom.rule).pieces for x in _suspects(value, name))


def _is_defined(e: Expression, name: str, point: Expression) -> bool:
    try:
        substitute(e, {name: point})
    except UndefinedValue:
        return False
    return True


def _slope(f: Expression, name: str, point: Expression) -> Expression | None:
    """The limit of the difference quotient, if that is known and finite. Terms that are polynomials need none."""
    is_plain = {monomial: all(f.atoms[x].kind == VARIABLE for x, _ in monomial) for monomial in f.terms}
    plain = Expression({m: c for m, c in f.terms.items() if is_plain[m]}, f.atoms).pruned()
    try:
        there, rest = substitute(f, {name: point}), (f - plain).pruned()
        quotient = scalars.quotient(rest - substitute(rest, {name: point}), variable(name) - point)
        slope = HOST.get().finite_limit(quotient, name, point)
    except (InputError, Refusal):
        return None
    return None if slope is None else (slope + substitute(derivative(plain, name), {name: point})).remembering(there)


def completed(rate: Expression, f: Expression, name: str) -> Expression:
    """The derivative, with a case for each such point. That of abs(x^3) is 0 at 0."""
    if not HOST.get(None) or len(suspects := sorted(set(_suspects(f, name)))) > _MOST_POINTS:
        return rate
    gaps = (point for point in map(constant, suspects) if not _is_defined(rate, name, point))
    slopes = [(variable(name) - point, slope) for point in gaps if (slope := _slope(f, name, point)) is not None]
    if not slopes:
        return rate
    from polylang.expressions.rules import piecewise

    cases: list[tuple[Formula, Expression]] = [(Sign(distance, EQ), slope) for distance, slope in slopes]
    return piecewise([*cases, (All(tuple(Sign(distance, NE) for distance, _ in slopes)), rate)])
