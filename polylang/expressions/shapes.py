"""Matrices and polynomials that were declared as unknowns. A point has their entries and coefficients one by one."""

from __future__ import annotations

from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass

from polylang.algebra.numbers.notation import Monomial
from polylang.expressions.expression import Expression, constant, product, total, variable
from polylang.storable import Storable


@dataclass(frozen=True)
class MatrixShape(Storable):
    name: str
    rows: tuple[tuple[str, ...], ...]

    @property
    def coordinates(self) -> list[str]:
        return [entry for row in self.rows for entry in row]


@dataclass(frozen=True)
class PolynomialShape(Storable):
    name: str
    monomials: tuple[tuple[str, Monomial], ...]
    """For each coefficient, with the highest degrees first."""

    @property
    def coordinates(self) -> list[str]:
        return [coefficient for coefficient, _ in self.monomials]

    def at(self, values: Mapping[str, Expression]) -> Expression:
        """A coefficient that has no value was free in the query, and is 0."""
        return total(
            [
                product([values.get(coefficient, constant(0)), *(variable(x) ** k for x, k in monomial)])
                for coefficient, monomial in self.monomials
            ]
        )


Shape = MatrixShape | PolynomialShape


class UnknownPolynomial(Expression):
    """The value of a name that was declared as a polynomial."""

    __slots__ = ("shape",)

    def __init__(self, shape: PolynomialShape) -> None:
        whole = shape.at({name: variable(name) for name in shape.coordinates})
        super().__init__(whole.terms, whole.atoms)
        self.shape = shape


def shapes_within(shapes: Iterable[Shape], names: Container[str]) -> tuple[Shape, ...]:
    """The matrices that are wholly among these coordinates, and the polynomials that are at least in part."""
    return tuple(
        shape
        for shape in shapes
        if (all if isinstance(shape, MatrixShape) else any)(name in names for name in shape.coordinates)
    )
