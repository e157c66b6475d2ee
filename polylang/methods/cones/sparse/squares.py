"""A polynomial that is plainly a number plus squares, as it was typed."""

from __future__ import annotations

from typing import NamedTuple

from flint import fmpq

from polylang.expressions.expression import Expression, as_product, combination, product, summands, variable


class PlainSquares(NamedTuple):
    """The polynomial is at least the constant, and equals it just where the roots are all zero."""

    constant: fmpq
    roots: list[Expression]


def plain_squares(e: Expression) -> PlainSquares | None:
    """For a polynomial in variables. None unless each summand is a number, or a positive one times even powers."""
    roots, others = [], {}
    for part, weight in summands(e).items():
        coefficient, powers = as_product(part) if part.depth else (fmpq(0), [])
        if weight * coefficient > 0 and all(k % 2 == 0 for _, k in powers):
            roots.append(product(factor for factor, k in powers if k))
        else:
            others[part] = weight
    rest = combination(tuple(others), tuple(others.values())).terms
    for monomial, c in rest.items():
        if monomial and (c < 0 or any(k % 2 for _, k in monomial)):
            return None
    roots += (product(variable(name) for name, _ in monomial) for monomial in rest if monomial)
    return PlainSquares(rest.get((), fmpq(0)), roots)
