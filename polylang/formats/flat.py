"""A query as the polynomials that other tools' formats hold, and its numbers as exact decimals."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from flint import fmpq, fmpz

from polylang.algebra.polynomials.conditions import EQ, GE, Constraint, Relation
from polylang.algebra.polynomials.multivariate import Polynomial, sparse_terms
from polylang.errors import InputError, Refusal
from polylang.expressions.expression import Expression, constant, variable
from polylang.expressions.formulas import (
    All,
    Formula,
    Integral,
    Member,
    Semidefinite,
    Sign,
    conjuncts,
    expressions_in,
    truth,
)
from polylang.formats.models import Column
from polylang.formats.scanning import polynomial_of
from polylang.formats.variables import plain_names, renamed
from polylang.model.query import Query
from polylang.reductions.lowering.epigraphs import as_matrix_inequalities
from polylang.reductions.lowering.program import Lowering

# Where a format can't say what is asked, a comment does. Other tools pass over it.
_MARK = re.compile(r"polylang query: (maximize|find|solve)\b")


def mark(kind: str) -> str:
    return f"polylang query: {kind}" + ", with the objective negated below" * (kind == "maximize")


def marked_kind(text: str) -> str | None:
    return found[1] if (found := _MARK.search(text)) else None


def _places(q: fmpq) -> int | None:
    """How many decimal places it has, if finitely many."""
    rest, places = q.q, 0
    while (common := rest.gcd(10)) > 1:
        rest, places = rest // common, places + 1
    return places if rest == 1 else None


def decimal(q: fmpq) -> str | None:
    """
    >>> decimal(fmpq(-3, 40)), decimal(fmpq(12)), decimal(fmpq(1, 3))
    ('-0.075', '12', None)
    """
    if (places := _places(q)) is None:
        return None
    digits = str(abs(q * fmpz(10) ** places)).rjust(places + 1, "0")
    return "-" * (q < 0) + (f"{digits[:-places]}.{digits[-places:]}" if places else digits)


def _clearing(expressions: Iterable[Expression]) -> int:
    """A positive integer that turns all the coefficients into decimals."""
    return math.lcm(*(int(c.q) for e in expressions for c in e.terms.values() if _places(c) is None))


@dataclass(frozen=True)
class Flat:
    """As `flattened` gives it, every coefficient is a decimal, and every name is plain ASCII."""

    kind: str
    names: Sequence[str]
    objective: Expression
    signs: Sequence[tuple[Expression, Relation]]
    matrices: Sequence[Sequence[Sequence[Expression]]]
    integers: Mapping[str, range | None]
    """None for one with no bounds of its own."""

    @property
    def is_linear(self) -> bool:
        entries = [e for rows in self.matrices for row in rows for e in row]
        return all(e.degree <= 1 for e in [self.objective, *(e for e, _ in self.signs), *entries])

    def with_objective_variable(self) -> Flat:
        """The objective as a new variable, for a format that can't hold it as it is."""
        name = plain_names([*self.names, "objective?"])["objective?"]
        equation = variable(name) - self.objective
        signs = [*self.signs, (equation.scaled(_clearing([equation])), EQ)]
        return replace(self, names=[*self.names, name], objective=variable(name), signs=signs)

    def with_decimal_objective(self) -> Flat:
        """The same problem, with new variables in place of the objective's coefficients that are no decimals.

        Products stay in a quadratic objective: in an equation they would not be convex, and many solvers refuse that.
        So x^2/3 becomes 3u^2, with x == 3u.
        """
        terms = self.objective.terms.items() if self.objective.degree == 2 else ()
        products = polynomial_of((monomial, c) for monomial, c in terms if sum(power for _, power in monomial) == 2)
        flat = replace(self, objective=self.objective - products)
        if _clearing([flat.objective]) > 1:
            flat = flat.with_objective_variable()
        if (k := _clearing([products])) > 1:
            names = plain_names([*flat.names, *(f"{x}?" for x in products.variables)])
            scaled = {x: names[f"{x}?"] for x in products.variables}
            ties = [(variable(x) - variable(u).scaled(k), EQ) for x, u in scaled.items()]
            flat = replace(flat, names=[*flat.names, *scaled.values()], signs=[*flat.signs, *ties])
            products = renamed(products, scaled).scaled(k * k)
        return replace(flat, objective=flat.objective + products)


def _is_polynomial(part: Formula, variables: set[str]) -> bool:
    return all(e.atoms.keys() <= variables for e in expressions_in(part))


def _in_polynomials(query: Query, parts: Sequence[Formula], title: str) -> Flat:
    """With these constraints, and the query's own names and numbers. It is lowered only if it has to be."""
    own = set(query.variables)
    needed = [part for part in parts if not (isinstance(part, Sign) and not part.expression.atoms and truth(part))]
    closed = [part for part in needed if isinstance(part, Sign) and not part.relation.is_open]
    if len(closed) == len(needed) and _is_polynomial(All((*closed, Sign(query.objective, EQ))), own):
        signs = [(sign.expression, sign.relation) for sign in closed]
        return Flat(query.kind, query.variables, query.objective, signs, [], {})
    try:
        program = Lowering(replace(query, constraints=All(tuple(parts)), hidden=()), basic=True).lowered().program
    except Refusal as refusal:
        raise InputError(f"{title} holds only polynomials: {refusal}") from None
    if program.domains or any(not isinstance(c, Constraint) or c.relation.is_open for c in program.conditions):
        raise InputError(f"{title} has no `or`, `<`, `>` or `!=`, no division by a variable, and no long range")

    def expression(p: Polynomial) -> Expression:
        return renamed(polynomial_of(sparse_terms(p).items()), program.labels)

    objective = expression(-program.objective if query.kind == "maximize" else program.objective)
    signs = [(expression(c.polynomial), c.relation) for c in program.constraints]
    matrices = [[list(map(expression, row)) for row in rows] for rows in program.matrices]
    return Flat(query.kind, [program.labels[x] for x in program.variables], objective, signs, matrices, {})


def _as_range(part: Member) -> range | None:
    if isinstance(part.choices, range):
        return part.choices
    return range(2) if {item.rational for item in part.choices.items} == {fmpq(0), fmpq(1)} else None


def without_integers(query: Query) -> tuple[dict[str, range | None], list[Formula]]:
    """The variables that are integers, each with its range if it has one; and the other constraints."""
    own, others = set(query.variables), []
    integers: dict[str, range | None] = {}
    for part in conjuncts(query.constraints):
        name = part.expression.as_atom if isinstance(part, Member | Integral) else None
        if name in own and name not in integers:
            if isinstance(part, Integral):
                integers[str(name)] = None
                continue
            if isinstance(part, Member) and (choices := _as_range(part)) is not None:
                integers[str(name)] = choices
                continue
        others.append(part)
    return integers, others


def columns_and_rows(
    names: Sequence[str], integers: Mapping[str, range | None], signs: Iterable[Sign], is_fit: Callable[[fmpq], bool]
) -> tuple[dict[str, Column], list[Sign]]:
    """The variables with their bounds, and the equations and weak inequalities that are left.

    A bound stays a row if the format can't hold its number, or if it contradicts another, which readers treat in
    different ways.
    """
    columns, rows = {name: Column(is_integer=name in integers) for name in names}, []
    ranges = ((variable(name), choices) for name, choices in integers.items() if choices is not None)
    ends = (gap for x, choices in ranges for gap in (x - constant(choices.start), constant(choices.stop - 1) - x))
    for sign in (*(Sign(gap, GE) for gap in ends), *signs):
        e = sign.expression
        if len(e.atoms) == 1 and e.degree == 1 and (column := columns.get(name := next(iter(e.atoms)))):
            slope = e.terms[(name, 1),]
            level = -e.terms.get((), fmpq(0)) / slope
            lows = [end for end in (column.low, level if slope > 0 or sign.relation == EQ else None) if end is not None]
            highs = [
                end for end in (column.high, level if slope < 0 or sign.relation == EQ else None) if end is not None
            ]
            if is_fit(level) and all(low <= high for low in lows for high in highs):
                column.low, column.high = max(lows, default=None), min(highs, default=None)
                continue
        rows.append(sign)
    return columns, rows


def flattened(query: Query, title: str, has_integers: bool = False) -> Flat:
    """Radicals and the like get variables of their own. `title` names the format."""
    if query.kind not in ("minimize", "maximize", "find", "solve"):
        raise InputError(f"{title} has no way to say `{query.kind}`")
    query, own = as_matrix_inequalities(query), set(query.variables)
    integers, others = without_integers(query) if has_integers else ({}, list(conjuncts(query.constraints)))
    kept = [part for part in others if isinstance(part, Semidefinite) and _is_polynomial(part, own)]
    rest = [part for part in others if not (isinstance(part, Semidefinite) and _is_polynomial(part, own))]
    polynomial = _in_polynomials(query, rest, title)
    names = plain_names(polynomial.names)
    signs = [(renamed(e, names), relation) for e, relation in polynomial.signs]
    blocks = [*polynomial.matrices, *(part.rows for part in kept)]
    matrices = [[[renamed(e, names) for e in row] for row in rows] for rows in blocks]
    factors = [_clearing(e for row in rows for e in row) for rows in matrices]
    flat = Flat(
        query.kind,
        list(names.values()),
        renamed(polynomial.objective, names),
        [(e.scaled(_clearing([e])), relation) for e, relation in signs],
        [[[e.scaled(k) for e in row] for row in rows] for rows, k in zip(matrices, factors, strict=True)],
        {names[name]: choices for name, choices in integers.items()},
    )
    return flat if _clearing([flat.objective]) == 1 else flat.with_decimal_objective()
