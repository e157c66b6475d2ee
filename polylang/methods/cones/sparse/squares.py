"""A polynomial that is plainly a number plus squares, as it was typed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from flint import fmpq

from polylang.algebra.polynomials.conditions import EQ, GE, GT
from polylang.expressions.evaluation import is_constant
from polylang.expressions.expression import (
    Expression,
    as_product,
    combination,
    constant,
    of_atom,
    product,
    summands,
    variable,
)
from polylang.expressions.formulas import Sign, truth


class Square(NamedTuple):
    """A positive weight times even powers of some factors."""

    weight: fmpq
    powers: Sequence[tuple[Expression, int]]


class PlainSquares(NamedTuple):
    least: fmpq
    squares: Sequence[Square]

    @property
    def zeros(self) -> list[Sign]:
        """The equations that hold just where the polynomial has the value `least`."""
        return [Sign(product(factor for factor, _ in powers), EQ) for _, powers in self.squares]

    def up_to(self, value: fmpq) -> Iterator[Sign]:
        """Inequalities that hold wherever the polynomial is at most this value, which is no less than `least`."""
        for weight, powers in self.squares:
            reach = constant(int(((value - self.least) / weight).ceil().isqrt()) + 1)
            root = product(factor ** (k // 2) for factor, k in powers)
            yield from (Sign(reach - root, GE), Sign(reach + root, GE))


def _are_even(powers: Sequence[tuple[object, int]]) -> bool:
    return all(k > 0 and k % 2 == 0 for _, k in powers)


def plain_squares(e: Expression) -> PlainSquares | None:
    """For a polynomial in variables. None unless each summand is a number, or a positive one times even powers."""
    squares, others = [], {}
    for part, weight in summands(e).items():
        coefficient, powers = as_product(part) if part.depth else (fmpq(0), [])
        if weight * coefficient > 0 and _are_even(powers):
            squares.append(Square(weight * coefficient, powers))
        else:
            others[part] = weight
    rest = dict(combination(tuple(others), tuple(others.values())).terms)
    least = rest.pop((), fmpq(0))
    if not all(c > 0 and _are_even(monomial) for monomial, c in rest.items()):
        return None
    squares += (Square(c, [(variable(name), k) for name, k in monomial]) for monomial, c in rest.items())
    return PlainSquares(least, squares)


def typed_products(e: Expression) -> Iterator[tuple[fmpq, Sequence[tuple[Expression, int]]]]:
    """The coefficient and the powers of each summand, as it was typed."""
    for part, weight in summands(e).items():
        if part.depth:
            coefficient, powers = as_product(part)
            yield weight * coefficient, powers
        else:
            yield from ((weight * c, [(of_atom(x, part.atoms[x]), k) for x, k in m]) for m, c in part.terms.items())


def is_plainly_not_negative(e: Expression) -> bool:
    """Whether each summand is a product of even powers and of positive constants, such as `pi*(x - y)^2`."""
    return all(
        c >= 0 and all(k % 2 == 0 or (is_constant(factor) and truth(Sign(factor, GT))) for factor, k in powers)
        for c, powers in typed_products(e)
    )
