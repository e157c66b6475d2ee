"""The determinant of a symmetric matrix of unknowns. Under a logarithm it is concave, so its matrix is kept."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from flint import arb, arb_mat, fmpq_mat

from polylang.algebra.linear import matrices
from polylang.algebra.numbers.notation import natural_order
from polylang.execution.work import prepaid
from polylang.expressions import calculus
from polylang.expressions.evaluation import atom_balls, ball_of_terms
from polylang.expressions.expression import (
    DETERMINANT,
    Atom,
    AtomRing,
    Expression,
    constant,
    of_atom,
    variable,
    variables_in,
)
from polylang.expressions.formulas import Rows

_LARGEST_TO_EXPAND = 5  # a symmetric one has 73 terms there, 388 with 6 rows, and 18,155 with 8


def expanded(rows: Rows) -> Expression:
    if not any(e.atoms for row in rows for e in row):
        return constant(fmpq_mat([[e.rational or 0 for e in row] for row in rows]).det())
    ring = AtomRing([entry for row in rows for entry in row])
    polynomial = matrices.determinant([[ring.polynomial(entry) for entry in row] for row in rows])
    return ring.expression(polynomial) * constant(1)


class Expanded(Expression):
    """A determinant as a polynomial, with its matrix."""

    __slots__ = ("rows",)

    def __init__(self, rows: Rows) -> None:
        whole = expanded(rows)
        super().__init__(whole.terms, whole.atoms)
        self.rows = rows


@dataclass(frozen=True)
class Unexpanded:
    """The rule of a determinant that is too large to expand unless a method needs that."""

    rows: Rows

    @cached_property
    def polynomial(self) -> Expression:
        with prepaid():  # it outlives the statement
            return expanded(self.rows)

    def applied(self, images: Mapping[str, Expression]) -> Expression:
        return with_its_matrix([[calculus.substitute(e, images) for e in row] for row in self.rows])

    def derivative(self, name: str) -> Expression:
        return calculus.derivative(self.polynomial, name)

    def floats(self, coordinates: Mapping[str, Any]) -> Any:
        import numpy as np

        from polylang.expressions.floats import float_values

        entries = np.array(np.broadcast_arrays(*(float_values(e, coordinates) for row in self.rows for e in row)))
        return np.linalg.det(entries.T.reshape(-1, len(self.rows), len(self.rows)))

    def ball(self, coordinates: Mapping[str, arb], bits: int) -> arb:
        return arb_mat(
            [[ball_of_terms(e, atom_balls(e.reached(), coordinates, bits)) for e in row] for row in self.rows]
        ).det()

    def to_sympy(self) -> Any:
        import sympy

        return sympy.Determinant(sympy.Matrix([[e.to_sympy() for e in row] for row in self.rows]))


def with_its_matrix(rows: Rows) -> Expression:
    entries = [e for row in rows for e in row]
    names = sorted(variables_in(entries), key=natural_order)
    is_linear = all(e.degree <= 1 and len(e.atoms) == len(e.variables) for e in entries)
    is_symmetric = all(row[j].terms == rows[j][i].terms for i, row in enumerate(rows) for j in range(i))
    if not (names and is_linear and is_symmetric):
        return expanded(rows)
    if len(rows) <= _LARGEST_TO_EXPAND or len(names) <= _LARGEST_TO_EXPAND:
        return Expanded(rows)
    text = ", ".join(f"[{', '.join(map(str, row))}]" for row in rows)
    return of_atom(f"det([{text}])", Atom(DETERMINANT, tuple(map(variable, names)), rule=Unexpanded(rows)))


def matrix_of(e: Expression) -> Rows | None:
    """The symmetric matrix, linear in its variables, of which this was made as the determinant."""
    if isinstance(e, Expanded):
        return e.rows
    return rule.rows if e.as_atom and isinstance(rule := e.atoms[e.as_atom].rule, Unexpanded) else None
