"""Notes on input that keeps its meaning, but that its writer has probably meant otherwise."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from polylang.algebra.polynomials.conditions import GE, GT
from polylang.compiler.values import Value, as_rows, is_matrix
from polylang.model.formulas import All, Either, Formula, Integral, Member, Quantified, Sign, leaves
from polylang.model.query import Query
from polylang.model.shapes import PolynomialShape

ENTRYWISE = (
    "matrices were compared entry by entry, which does not make one definite; "
    "for that write definite(A), and for semidefinite A >> 0"
)


def _is_square(value: Value) -> bool:
    return is_matrix(value) and len(rows := as_rows(value)) == len(rows[0]) > 1


def _is_symmetric(value: Value) -> bool:
    if not _is_square(value):
        return False
    rows = as_rows(value)
    return all(row[j].terms == rows[j][i].terms for i, row in enumerate(rows) for j in range(i))


def may_mean_definite(left: Value, operator: str, right: Value) -> bool:
    """X >= 0 is the usual way to bound entries; X > 0 and X >= eye(n) are how books write definiteness."""
    if operator in ("<", ">"):
        return _is_square(left) or _is_square(right)
    return operator in ("<=", ">=") and _is_symmetric(left) and _is_symmetric(right)


def notes_in(formula: Formula) -> Iterator[str]:
    if isinstance(formula, All | Either):
        yield from [formula.note] if formula.note else ()
        for part in formula.parts:
            yield from notes_in(part)
    elif isinstance(formula, Quantified):
        yield from notes_in(formula.body)


def _is_a_bound(part: Formula, name: str) -> bool:
    if isinstance(part, Member | Integral):
        return part.expression.as_atom == name
    if not isinstance(part, Sign) or part.relation not in (GE, GT):
        return False
    return part.expression.degree == 1 and part.expression.used == {name}


def imaginary_units(undeclared: Collection[str], constraints: Formula) -> Iterator[str]:
    """A variable with bounds of its own is meant to be real, and so are i and j together."""
    for name in ("I",) if "i" in undeclared and "j" in undeclared else ("i", "j", "I"):
        if name in undeclared and not any(_is_a_bound(part, name) for part in leaves(constraints)):
            yield (
                f"`{name}` is a real variable, not the imaginary unit; for that, write {name} = complex(0, 1), "
                f"or else declare the variable: var {name}"
            )


def unquantified_arguments(query: Query) -> Iterator[str]:
    """Books write V >= 0 for a polynomial that is nowhere negative."""
    for shape in query.shapes:
        if isinstance(shape, PolynomialShape):
            own = dict.fromkeys(x for _, monomial in shape.monomials for x, _ in monomial if x in query.variables)
            if listed := ", ".join(own):
                yield (
                    f"the arguments of `{shape.name}` are unknowns here, like its coefficients; "
                    f"for a condition at every point, write forall {listed}: ..."
                )
